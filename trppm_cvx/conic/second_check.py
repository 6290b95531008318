"""A second, plain test of the optimality conditions, which every verified point must also pass.

It reads the program as CVXPY compiled it, shares no code with the solver, and can only refuse.
It tests the componentwise backward error (Oettli and Prager, 1964). Each entry gets an error bound,
`rtol` times its own terms, and each condition must hold within the bounds of its entries. A point
that passes solves a program whose entries each differ from these by about that fraction.
"""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.special import rel_entr

from trppm_cvx.conic.program import ConeProgram

Vector = NDArray[np.float64]

# Linear cones are solved to rounding, and curved ones that are degenerate to its square root.
# Equalities that were reconciled hold only as well as their data.
LINEAR_RTOL, CURVED_RTOL, RECONCILED_RTOL = 1e-10, 1e-7, 1e-6
# Where two columns are nearly parallel, a false minimiser shows only in the dual's last digits.
LINEAR_DUAL_RTOL = 1e-11
# A minimum's duality gap may be this fraction of the objective's terms.
GAP_RTOL = 1e-6
# A plain sum, such as that gap or x + u, is right to this fraction of its own terms.
SUM_RTOL = 1e-13
# An entry that should be zero has no terms of its own, so it counts as this much of the largest.
LEAST_ENTRY = 1e-3
# An inexact step may have all of its error in one entry, up to this many times the mean.
UNEVEN = 30
# At the origin of a model without constants, nothing has a size. This stands in for one.
NO_SCALE = 1e-90


@dataclass(frozen=True, slots=True, eq=False)
class Claim:
    """That (w, y, mu) solves the step from x, with w[:n] = x + u, up to `error` times |u|."""

    x: Vector
    radius: float
    lam: float
    w: Vector
    u: Vector
    y: Vector
    mu: float
    error: float


class SecondCheck:
    """The test on one program, with its data and their magnitudes. Threads may share it."""

    def __init__(self, program: ConeProgram, reconciled: bool = False) -> None:
        cones, rows = program.cones, program.b.size
        self.cones = _Cones(program)
        self._is_small = (rows + program.q.size) * program.q.size < 10_000
        is_linear = cones.zero + cones.nonneg == rows
        self.rtol = LINEAR_RTOL if is_linear else CURVED_RTOL
        self.dual_rtol = LINEAR_DUAL_RTOL if is_linear else CURVED_RTOL
        self.b_rtol = np.zeros(rows)
        self.b_rtol[: cones.zero] = RECONCILED_RTOL if reconciled else 0.0
        self._take_matrix(program.A)
        self._take(program)

    def revised(self, program: ConeProgram) -> "SecondCheck":
        """The test on a program with the same sizes and cones, which was not reconciled."""
        other = copy.copy(self)
        other.b_rtol = 0 * self.b_rtol
        if program.A is not self._given_A:
            other._take_matrix(program.A)
        other._take(program)
        return other

    def _take_matrix(self, A: sp.csc_array) -> None:
        self._given_A, self.A = A, self._stored(A)
        self.abs_A = abs(self.A)
        self.At, self.abs_At = self.A.T, self.abs_A.T
        # Times its largest coefficient, a column is free of its variable's unit.
        self.slope_in_A, is_used = np.zeros(A.shape[1]), np.diff(A.indptr) > 0
        self.slope_in_A[is_used] = np.maximum.reduceat(np.abs(A.data), A.indptr[:-1][is_used])

    def _take(self, program: ConeProgram) -> None:
        self.n, self.P, self.q, self.b = program.n, self._stored(program.P), program.q, program.b
        self.abs_P, self.abs_q, self.abs_b = abs(self.P), np.abs(self.q), np.abs(self.b)
        self.has_cost = self.q.any() or program.P.data.any()
        self.least_b = self.abs_b[self.b != 0].min() if self.b.any() else NO_SCALE
        self.slope = np.where(self.slope_in_A, self.slope_in_A, np.sqrt(program.P.diagonal()))
        self.slope[self.slope == 0] = 1.0

    def _stored(self, matrix: sp.sparray) -> Any:
        return matrix.toarray() if self._is_small else matrix

    def objection(self, claim: Claim) -> str:
        """The first condition that fails, or nothing. With mu = 0 the claim is of a minimiser."""
        point = _Point(self, claim)
        if not point.is_x_plus_step():
            return "the point is not x plus the step"
        if not claim.mu >= claim.lam:
            return "mu is below lam"
        if not point.meets_ball():
            return "the step is outside the ball, or inside one that has a multiplier"
        if not point.has_zero_gradient():
            return "the gradient of the Lagrangian is not zero"
        if not point.is_primal_feasible():
            return "the slack is outside the cones"
        if not point.is_dual_feasible():
            return "the dual is outside the dual cones"
        if claim.mu and not point.is_complementary():
            return "the slack and the dual are not complementary"
        return "" if claim.mu or point.has_zero_gap() else "the duality gap is not zero"


class _Point:
    """A claim's columns w, slack s and dual y, with the error bounds dw, ds and dy by entries."""

    def __init__(self, data: SecondCheck, claim: Claim) -> None:
        self._data, self._claim, self._error = data, claim, UNEVEN * claim.error
        self._abs_w, self._abs_u = np.abs(claim.w), np.abs(claim.u)
        self._length = float(np.hypot.reduce(claim.u))

        # The largest entries of u and of w, in units in which each column has a slope of 1.
        step = (data.slope[: data.n] * self._abs_u).max()
        self._largest = max((data.slope * self._abs_w).max(), step, data.least_b) / data.slope
        size = self._abs_w + LEAST_ENTRY * self._largest
        self.dw = data.rtol * size + self._error * step / data.slope
        self.s = data.b - data.A @ claim.w
        self.ds = data.abs_A @ self.dw + (data.rtol + data.b_rtol) * data.abs_b
        # With nothing to balance, the dual is zero, and has no scale to tell its noise by.
        self.y = claim.y if data.has_cost or claim.mu * self._length else 0 * claim.y
        self.dy = self._dual_bound()

    def _dual_bound(self) -> Vector:
        data, size = self._data, np.abs(self.y)
        largest = size.max(initial=0.0)
        dy = (data.dual_rtol + self._error) * size
        dy += (data.rtol * LEAST_ENTRY + self._error) * largest
        # At a minimum of zero, the whole dual may be within the error bound of the costs.
        costs = data.abs_P @ self.dw + data.rtol * LEAST_ENTRY * data.abs_q
        is_noise = largest <= (costs * (data.slope_in_A > 0) / data.slope).max()
        return dy + largest * is_noise

    def is_x_plus_step(self) -> bool:
        """z = x + u."""
        claim, n = self._claim, self._data.n
        bound = SUM_RTOL * (self._abs_w[:n] + self._abs_u) + self._error * self._length
        return _is_zero(claim.w[:n] - claim.x - claim.u, bound)

    def meets_ball(self) -> bool:
        """|u| <= t, with equality if mu > lam."""
        claim = self._claim
        excess = self._length / claim.radius - 1
        return (abs(excess) if claim.mu > claim.lam else excess) <= CURVED_RTOL + self._error

    def has_zero_gradient(self) -> bool:
        """P w + q + A'y + mu u = 0."""
        data, claim = self._data, self._claim
        du = data.rtol * self._abs_u + (SUM_RTOL + self._error) * self._length
        gradient = data.P @ claim.w + data.q + data.At @ self.y
        bound = data.abs_P @ self.dw + data.rtol * data.abs_q + data.abs_At @ self.dy
        gradient[: data.n] += claim.mu * claim.u
        bound[: data.n] += claim.mu * du
        return _is_zero(gradient, bound)

    def is_primal_feasible(self) -> bool:
        """s is in K."""
        return self._data.cones.contain(self.s, self.ds, is_dual=False)

    def is_dual_feasible(self) -> bool:
        """y is in K*."""
        return self._data.cones.contain(self.y, self.dy, is_dual=True)

    def is_complementary(self) -> bool:
        """s'y = 0 for each constraint, with y normal to its cone at s."""
        cones, both = self._data.cones, (self.s, self.ds, self.y, self.dy)
        return _is_zero(*cones.gaps(*both)) and cones.are_aligned(*both)

    def has_zero_gap(self) -> bool:
        """s'y = 0 for a minimiser, where it is held against the terms of the objective."""
        data, size = self._data, self._abs_w
        gaps, bounds = data.cones.gaps(self.s, self.ds, self.y, self.dy)
        bound = GAP_RTOL * size @ (data.abs_P @ size + data.abs_q)
        # Each product has its own rounding, and that of a slack which should be zero.
        bound += SUM_RTOL / data.rtol * bounds.sum()
        rounding = SUM_RTOL * (data.abs_A @ self._largest) + data.b_rtol * data.abs_b
        return bool(np.abs(gaps).sum() <= bound + np.abs(self.y) @ rounding)


class _Cones:
    """The first row of each curved cone by kind, and the conditions that depend on that kind."""

    def __init__(self, program: ConeProgram) -> None:
        self._cones = cones = program.cones
        sizes = [*cones.second_order, *(k * (k + 1) // 2 for k in cones.semidefinite)]
        sizes += [3] * (cones.exponential + len(cones.power))
        each = np.r_[np.ones(cones.zero + cones.nonneg), sizes].astype(np.intp)
        self._owner, first = np.repeat(np.arange(each.size), each), np.cumsum(each) - each
        counts = [cones.zero + cones.nonneg, len(cones.second_order), len(cones.semidefinite)]
        _, self._soc, psd, self._exp, self._pow = np.split(
            first, np.cumsum([*counts, cones.exponential])
        )
        sides = np.array(cones.semidefinite)
        self._psd = {side: psd[sides == side] for side in set(cones.semidefinite)}
        self._tails = np.flatnonzero(np.isin(first[self._owner], self._soc))
        self._tails = np.setdiff1d(self._tails, self._soc)
        self._heads, self._p = first[self._owner[self._tails]], np.array(cones.power)

    def contain(self, v: Vector, dv: Vector, is_dual: bool) -> bool:
        """Whether v is in the cones or their duals, once each entry has moved in its favour."""
        cones = self._cones
        high, small = v + dv, np.maximum(np.abs(v) - dv, 0.0)
        holds: list[Any] = [is_dual or not small[: cones.zero].any()]
        holds.append((high[cones.zero : cones.zero + cones.nonneg] >= 0).all())
        if self._soc.size:
            squares = np.bincount(self._heads, small[self._tails] ** 2, v.size)
            holds.append((np.sqrt(squares[self._soc]) <= high[self._soc]).all())
        for side, first in self._psd.items():
            matrices, each = _matrices(v, first, side), np.arange(side)
            largest = np.abs(matrices).max(axis=(1, 2))
            matrices[:, each, each] += _matrices(dv, first, side).sum(axis=2)
            least = np.linalg.eigvalsh(np.nan_to_num(matrices))[:, 0]
            holds.append((least >= -SUM_RTOL * largest).all())
        if self._exp.size:
            (a, b, c), (da, db, dc) = _triples(v, self._exp), _triples(dv, self._exp)
            if is_dual:
                a, b, da, db = a - b, -a, da + db, da
            # The cone is b log(b / c) <= -a, whose left side is least at b = c / e.
            b = np.clip((c + dc) / np.e, b - db, b + db)
            holds.append((rel_entr(b, c + dc) <= da - a).all())
        if self._pow.size:
            (a, b, _), p = _triples(high, self._pow), self._p
            a, b = (a / p, b / (1 - p)) if is_dual else (a, b)
            holds.append((a**p * b ** (1 - p) >= small[self._pow + 2]).all())
        return all(holds)

    def gaps(self, s: Vector, ds: Vector, y: Vector, dy: Vector) -> list[NDArray]:
        """s'y for each constraint, and its error bound."""
        return [np.bincount(self._owner, part) for part in _products(s, ds, y, dy)]

    def are_aligned(self, s: Vector, ds: Vector, y: Vector, dy: Vector) -> bool:
        """Whether y is normal to each curved cone at s. In s'y, a tilt shows only as its square."""

        def cancel(i: NDArray, j: NDArray, k: NDArray, m: NDArray, weight: Any = 1) -> bool:
            """Whether s_i y_j + weight s_k y_m = 0."""
            if not i.size:
                return True
            one, bound = _products(s[i], ds[i], y[j], dy[j])
            other, more = _products(s[k], ds[k], y[m], dy[m])
            return _is_zero(one + weight * other, bound + weight * more)

        holds = [cancel(self._heads, self._tails, self._tails, self._heads)]
        holds.append(cancel(self._exp + 1, self._exp, self._exp + 2, self._exp + 2))
        holds.append(cancel(self._pow, self._pow, self._pow + 2, self._pow + 2, self._p))
        for side, first in self._psd.items():
            S, dS, Y, dY = (_matrices(v, first, side) for v in (s, ds, y, dy))
            holds.append(_is_zero(S @ Y, (np.abs(S) + dS) @ dY + dS @ np.abs(Y)))
        return all(holds)


def _is_zero(v: NDArray, bound: NDArray) -> bool:
    return bool((np.abs(v) <= bound).all())


def _products(a: Vector, da: Vector, b: Vector, db: Vector) -> tuple[Vector, Vector]:
    """The products of the entries, and their error bounds."""
    return a * b, (np.abs(a) + da) * db + da * np.abs(b)


def _triples(v: Vector, first: NDArray) -> tuple[Vector, Vector, Vector]:
    return v[first], v[first + 1], v[first + 2]


def _matrices(v: Vector, first: NDArray, side: int) -> Vector:
    i, j = np.triu_indices(side)
    entries = v[first[:, None] + np.arange(i.size)] / np.where(i == j, 1.0, np.sqrt(2))
    matrices = np.empty((first.size, side, side))
    matrices[:, i, j] = matrices[:, j, i] = entries
    return matrices
