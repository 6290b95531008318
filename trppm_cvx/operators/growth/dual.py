"""The growth of f, proven from the dual of its minimum.

Let w minimise the cone program, with the dual y and the dual residual r = P w + q + A'y. Then any
feasible w + dw, with the slack s, has

    gap >= dw'P dw / 2 + y's + r'dw - excess,

where `excess` bounds how far w is from optimal. No cone's share of y's is negative, so only the
inequalities with y > 0 are kept, and B holds their rows times y.
Those rows are tight at w, so y_j s_j = -B_j dw. Every move respects the equalities.

The simplex. If the rows determine the move dz of the point, a left inverse of B gives vectors M_j
with dz = sum M_j y_j s_j. So |dz| <= max |M_j| gap, and alpha >= 1 / max |M_j| holds down to d = 0.
At a nondegenerate vertex the M_j are the edges, and the longest attains the bound. At a degenerate
one, the left inverse is that of least squares. This costs one sparse factorisation, and a solve
for each variable of the largest group that the rows couple.

The ellipsoid. If P is needed too, fix a height delta. Below it each y_j s_j lies between 0 and
delta, and so is at least (y_j s_j)^2 / delta. The points with gap <= delta therefore satisfy

    dw'H dw <= delta,        H = P / 2 + B'B / delta,

and their radius R has R^2 = delta times the largest eigenvalue of the block of H^-1 for z. A lower
height lies in the same ellipsoid, shrunk by the root of the ratio, so gap >= delta (d / R)^2 for
d <= R. If many variables are coupled, the power method from a random start bounds that eigenvalue.
That bound is up to a third looser, and the chance that it fails is below 1e-13.

Errors count against the bound: r, the residual of each linear solve, and the rounding of the data.
A bound holds down to d = 0 only if the rows of B meet in a feasible point, each to the rounding of
its own terms. So kinks within about 1e-14 of those terms count as one, in any units.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic import Array, Solution
from trppm_cvx.conic.floats import EPS, ROUNDING, TINY, Mask, norm
from trppm_cvx.conic.linalg.exact import exact_affine
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING
from trppm_cvx.operators.growth.bound import Level
from trppm_cvx.operators.growth.extent import Extent, Extents
from trppm_cvx.operators.growth.flat import FLAT
from trppm_cvx.runtime.cached import cached_property

# In balanced units, a dual below the first share of the largest is noise. So is one below the
# second, if its row's relative slack is larger still.
NOISE, SMALL = 1e-13, 1e-6
# The ellipsoid's height is changed this often at most, until its radius is within this factor of
# the one that is wanted. A few rounds of the power method tell that radius well enough.
MOST_AIMS, AIM_FACTOR, AIM_ROUNDS = 8, 1.1, 12
# Up to this many coupled variables, one solve for each costs no more than a few steps.
MOST_COUPLED = 1000


class DualProof:
    """The levels that one minimiser and its dual give. It takes no step, and calls no solver."""

    def __init__(self, minimum: Solution, excess: float) -> None:
        """`excess` bounds the error of the minimum's value."""
        presolved, w, y = minimum.program, minimum.primal_dual.w, minimum.primal_dual.y
        self._program, self._w, self._excess = presolved.data, w, excess
        program, row = self._program, np.arange(y.size)
        self.extents, self._A = Extents(program), sp.csr_array(program.A)
        self._is_linear, is_equality = row < presolved.linear.rows.stop, row < program.cones.zero
        self._slack = -exact_affine(presolved.entries, w, -program.b)
        self._row_terms = abs(self._A) @ np.abs(w) + np.abs(program.b)

        is_real = self._are_real(y)
        self._weighted = np.flatnonzero(self._is_linear & ~is_equality & is_real & (y > 0))
        self.is_binding = is_equality.copy()
        """The equalities, and the inequalities with a dual."""
        self.is_binding[self._weighted] = True
        self._has_curved_dual = bool(is_real[~self._is_linear].any())
        self._y = y = y * np.where(self._is_linear, self.is_binding, self._has_curved_dual)
        self._B = sp.diags_array(y[self._weighted]) @ self._A[self._weighted]
        self._E = self._A[is_equality]
        self._residual = exact_affine(presolved.gradient_entries, np.r_[w, y], program.q)
        self._terms = abs(program.P) @ np.abs(w) + np.abs(program.q) + abs(self._A).T @ np.abs(y)

    def _are_real(self, y: Array) -> Mask:
        """The duals that are more than noise. Dropping the others only adds to the residual."""
        sizes = np.abs(y) * self.extents.row_unit
        relative_slack = self._is_linear * np.abs(self._slack) / (self._row_terms + TINY)
        return sizes > np.clip(relative_slack, NOISE, SMALL) * sizes.max(initial=0.0)

    def along_edges(self, nearest: float) -> Level | None:
        """The level from the distance `nearest` on, or from 0, if the rows alone determine z."""
        if self.simplex is None:
            return None
        level, error = self.simplex
        if not error:
            return level
        slope = level.slope * (1 - error / nearest)
        return Level(slope, nearest, level.direction) if slope > 0 else None

    def on_ellipsoid(self, radius: float, height: float) -> Level | None:
        """A level of about this radius, if P and the rows determine z. `height` is a guess."""
        if not self._program.P.count_nonzero():
            return None
        best: tuple[Extent, float] | None = None
        last, order = None, 2.0
        for _ in range(MOST_AIMS):
            extent = self.extents.bounded(self._program.P / (2 * height), self._B / height, self._E)
            if extent is None or extent.seems_fixed:
                break
            best, miss = (extent, height), radius / extent.by_power_method(AIM_ROUNDS).lower
            if abs(math.log(miss)) <= math.log(AIM_FACTOR):
                break
            if last and miss != last[1]:
                # The height grows with a power of the radius between 1 and 2.
                order = np.clip(math.log(height / last[0]) / math.log(last[1] / miss), 1, 2)
            last, height = (height, miss), height * miss**order
        return self._ellipsoid(*best) if best else None

    def _ellipsoid(self, extent: Extent, height: float) -> Level | None:
        """The level of the extent's unit ball, widened by the errors of w and y.

        In units of the height, let |r'dw| <= tilt |dw|, and T = gap + excess + tilt |dw|. Then

            |dw| <= max(T, sqrt(T)) + excess.

        So |dw| <= `widest` up to the gap 1, and below it |dw| <= sqrt(widest gap) + `error`.
        """
        system = extent.system
        found = system.solve(system.unit[:, None] * self._residual[:, None] / height)
        v, m = found.v[:, 0], found.m[system.is_weighted, 0]
        tilt = math.sqrt(abs(v @ (system.P @ v)) + m @ m)
        excess = self._excess / height + self._unexplained(extent, found.f_residual[:, 0])
        if not tilt + excess < 1 / 2:
            return None
        widest = (1 + 2 * excess) / (1 - tilt)
        error = math.sqrt(widest * (excess + tilt * widest)) + excess
        axis = extent.of_ellipsoid() if extent.can_list(MOST_COUPLED) else extent.by_power_method()
        # The error counts twice, since the true minimisers are within it too.
        inner = 2 * error * axis.upper
        radius = math.sqrt(widest) * axis.upper + inner
        return Level(height / radius, radius, axis.direction, inner)

    @cached_property
    def simplex(self) -> tuple[Level, float] | None:
        """A level from the simplex, and the error of its distance: gap >= slope (d - error)."""
        no_curvature = sp.csr_array(self._program.P.shape)
        if not self._B.shape[0] + self._E.shape[0]:
            return None
        if (extent := self.extents.bounded(no_curvature, self._B, self._E)) is None:
            return None
        if self.extents.is_fixed(extent, self._E):
            return Level(math.inf, 0.0, np.zeros(self._program.n)), 0.0
        system, P, vertex = extent.system, self._program.P, self._vertex(extent)
        residual = system.unit * (self._residual + P @ vertex.move)
        terms = system.unit * (self._terms + abs(P) @ vertex.spread * (ROUNDING / EPS))
        found = system.solve(residual[:, None])
        left = np.abs(found.f_residual[:, 0])
        # The share of each dual that the residual, or the rounding of the data, may take away.
        tilt = np.abs(found.m[system.is_weighted]).max(initial=0.0)
        tilt += extent.column_ranges @ left + EPS * norm(extent.column_ranges * terms)
        edge = extent.of_simplex()
        if not (slope := float(1 - tilt) / edge.upper) > 0:
            return None
        is_dual_feasible = (left <= FLAT * (terms + terms[system.unit > 0].min())).all()
        level = Level(slope, 0.0, edge.direction)
        if self._has_curved_dual or not (vertex.exists and is_dual_feasible):
            return level, 4 * (self._excess + self._unexplained(extent, left)) / slope
        if edge.lower and self._is_linear.all() and vertex.is_strict:
            # No other row is in the way, so f itself has this edge.
            level = replace(level, edge_slope=float((1 + tilt) / edge.lower))
        return level, 0.0

    def _unexplained(self, extent: Extent, residual: Array) -> float:
        """The cost of a residual in columns that only curved cones hold, over their size."""
        unit = extent.system.unit
        return float(np.abs(residual[unit > 0]) @ np.abs(self._w[unit > 0] / unit[unit > 0]))

    def _vertex(self, extent: Extent) -> "_Vertex":
        """Bring the binding rows to zero by least squares, and judge each by its own terms."""
        system, abs_A = extent.system, abs(self._A)
        rows = np.r_[self._weighted, np.arange(self._E.shape[0])]
        weight = np.where(system.is_weighted, self._y[rows], 1.0) / system.row_unit
        terms = self._row_terms.copy()
        dw = system.unit * system.solve(g=(weight * self._slack[rows])[:, None]).v[:, 0]
        # The rounding of one row reaches those that share its columns.
        spread = system.unit * extent.response(weight * terms[rows])
        terms += abs_A @ spread
        slack = self._slack - self._A @ dw
        # A column that no binding row holds can follow the move, and so mend its other rows.
        is_loose = abs_A @ (system.abs_C.sum(axis=0) == 0) > 0
        allowed = POINT_ROUNDING * terms + is_loose * (abs_A @ np.abs(dw))
        is_feasible = (slack >= -allowed)[self._is_linear].all()
        do_meet = (np.abs(slack) <= ROUNDING * terms)[rows].all()
        is_strict = bool((slack > allowed)[~self.is_binding].all())
        return _Vertex(dw, spread, bool(is_feasible and do_meet), is_strict)


@dataclass(frozen=True, eq=False)
class _Vertex:
    """The point in which the binding rows meet."""

    move: Array
    """From the computed minimiser."""
    spread: Array
    """How far each column moves if every row changes by the size of its terms."""
    exists: bool
    """Whether they do meet, to rounding and in the domain."""
    is_strict: bool
    """Whether every other row is slack there."""
