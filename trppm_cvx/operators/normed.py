"""The step in a norm N other than the Euclidean one, as the nearest minimiser of

    f(z) + lam/2 s^2   subject to   N(z - x) <= s <= t.

Its columns are those of f, then s, then those that N adds. Only b depends on x and t.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic import ACCURATE, Array, ConeProgram, Cones, Solution, Solver, Stepper
from trppm_cvx.conic.floats import ROUNDING
from trppm_cvx.errors import UnboundedError
from trppm_cvx.model import Oracle, Snapshot
from trppm_cvx.model.norms import Norm


class NormedStepper:
    """Takes steps on one program in one norm, each from the work of the last."""

    def __init__(self, program: ConeProgram, model: Snapshot, norm: Norm) -> None:
        """The program is in the coordinates of the model, whose solver it takes."""
        self.program, self.gauge = program, norm.program(model)
        self._solver, self._length = model.solver, partial(norm.length, model)
        self._forms: dict[bool, _Form] = {}
        self._last: tuple[Array, float, float, Solution] | None = None

    def step(self, x: Array, radius: float, lam: float) -> Solution:
        """The step, whose `length` is still the Euclidean one, as its `error` needs."""
        if self._last and self._last[1] == radius and np.array_equal(self._last[0], x):
            _, _, before, last = self._last
            # On the ball, any lam up to lam + c gives the same step.
            if last.accurate and last.multiplier and lam <= (mu := before + last.multiplier):
                return replace(last, multiplier=mu - lam, solver_calls=0, factorizations=0)
        has_ball = radius < math.inf
        if has_ball not in self._forms:
            self._forms[has_ball] = _Form(self.program, self.gauge, has_ball, self._solver)
        form = self._forms[has_ball]
        found = form.solve(x, radius, lam)
        y, w = found.dual(), found.primal_dual.w[: self.program.q.size]
        length = self._length(found.primal_dual.u)
        rounding = ROUNDING * self._length(x)
        is_active = length >= radius * (1 - ACCURATE) - rounding
        # By convexity, a point that is lowest in the ball and lies within it is a minimiser.
        is_minimiser = found.stationary and lam == 0 and not is_active
        solution = replace(
            found,
            value=float(w @ (self.program.P @ w / 2 + self.program.q) + self.program.offset),
            multiplier=max(float(y[form.ball]), 0.0) / radius if is_active else 0.0,
            subgradient=0 * x if is_minimiser else 0.0 - y @ form.shift,
            stationary=is_minimiser,
            witness=found.witness if is_minimiser else None,
        )
        self._last = x.copy(), radius, lam, solution
        return solution


def solve_in(
    norm: Norm, oracle: Oracle, plain: Stepper, x: Array, radius: float, lam: float, cold: bool
) -> Solution:
    """The finished step, with its length in the norm. The `plain` stepper is the Euclidean one."""
    model = oracle.model
    if radius == math.inf and lam == 0:
        found = plain.step(x, radius, lam)
    else:
        found = _stepper(oracle, norm, cold).step(x, radius, lam)
        if found.stationary or not found.accurate or found.length <= ACCURATE * np.abs(x).max():
            found = _beside_plain(found, plain, x, radius, lam, partial(norm.length, model))
    finished = oracle.finish(found)
    length = norm.length(model, found.primal_dual.u + (finished.point - found.point))
    if found.multiplier and found.accurate:
        # Such a step is on the ball, though x plus a short one cannot hold all its digits.
        doubt = found.error * length + ROUNDING * norm.length(model, x)
        length = radius if abs(length - radius) <= doubt else length
    return replace(finished, length=length)


def _beside_plain(
    found: Solution,
    plain: Stepper,
    x: Array,
    radius: float,
    lam: float,
    length: Callable[[Array], float],
) -> Solution:
    """Neither the nearest minimiser nor a step that stays where it is depends on the norm."""
    try:
        other = plain.step(x, math.inf, lam)
    except UnboundedError:
        is_refuted = found.stationary
    else:
        stays = (
            lam and other.accurate and max(other.length, found.length) <= ROUNDING * np.abs(x).max()
        )
        if (other.stationary or stays) and length(other.primal_dual.u) <= radius:
            return other.after(found)
        # Where the ball is too small to change f's digits, x looks like a minimiser.
        expected = min(radius, length(other.primal_dual.u))
        is_stalled = length(found.primal_dual.u) < ACCURATE * expected
        is_refuted = other.accurate and (found.stationary or is_stalled)
    return replace(found, accurate=False, stationary=False, error=math.inf) if is_refuted else found


def _stepper(oracle: Oracle, norm: Norm, cold: bool) -> NormedStepper:
    """The workspace's stepper on f in this norm, or a new one that has taken no step."""
    model = oracle.model
    kept: dict[str, Any] = {} if cold else oracle.warm_starts[model.prepared]
    stepper = kept.get("normed")
    gauge = norm.program(model)
    if stepper is None or stepper.program is not model.program or stepper.gauge is not gauge:
        stepper = kept["normed"] = NormedStepper(model.program, model, norm)
    return stepper


def on_domain(model: Snapshot, norm: Norm, g: Array) -> NormedStepper:
    """A stepper on the linear function <g, z>, within the domain of f."""
    domain = model.domain.stepper.program
    linear = replace(domain, q=np.r_[g, np.zeros(domain.q.size - g.size)])
    return NormedStepper(linear, model, norm)


def steepest(model: Snapshot, norm: Norm, g: Array, error: Array | float = 0.0) -> Array:
    """The nearest v in the unit ball that maximises <g, v>, for a g with this error."""
    if (known := norm.steepest(model.space, g, error) if g.any() else g) is not None:
        return known
    n = model.space.size
    free = ConeProgram(sp.csc_array((n, n)), -g, 0.0, sp.csc_array((0, n)), np.zeros(0), Cones(), n)
    return NormedStepper(free, model, norm).step(0 * g, 1.0, 0.0).point


class _Form:
    """The cone data of the steps with a ball, or of those without one."""

    def __init__(self, f: ConeProgram, gauge: ConeProgram, has_ball: bool, solver: Solver) -> None:
        n, own, added = f.n, f.q.size, gauge.q.size - gauge.n
        # The rows N(v) <= s and s <= t, in the columns of N and then s.
        bounds = sp.csc_array(np.array([[*gauge.q, -1.0], [*(0 * gauge.q), 1.0]])[: 1 + has_ball])
        rows = sp.vstack([bounds, sp.hstack([gauge.A, sp.csc_array((gauge.b.size, 1))])], "csc")
        blank = sp.csc_array((rows.shape[0], own - n))
        new = sp.hstack([rows[:, :n], blank, rows[:, [-1]], rows[:, n:-1]])
        A = sp.vstack([sp.hstack([f.A, sp.csc_array((f.b.size, 1 + added))]), new], "csr")
        b = np.r_[f.b, [-gauge.offset, 0.0][: 1 + has_ball], gauge.b]
        cones, order = _merged(f.cones, Cones(nonneg=1 + has_ball), gauge.cones)
        self.shift = sp.vstack([sp.csr_array((f.b.size, n)), rows[:, :n]], "csr")[order]
        """The columns of z in the rows of the norm. Through them x enters b."""
        self.ball = int(np.flatnonzero(order == f.b.size + has_ball)[0])
        self._f, self._added, self._solver, self._lam = f, added, solver, math.nan
        q = np.r_[f.q, np.zeros(1 + added)]
        self._data = ConeProgram(f.P, q, f.offset, sp.csc_array(A[order]), b[order], cones, n)
        self._stepper: Stepper | None = None

    def solve(self, x: Array, radius: float, lam: float) -> Solution:
        if lam != self._lam:
            weights = sp.diags_array(np.r_[lam, np.zeros(self._added)])
            P = sp.csc_array(sp.block_diag([self._f.P, weights]))
            P.eliminate_zeros()
            self._lam, self._data = lam, replace(self._data, P=P)
        b = self._data.b + self.shift @ x
        if radius < math.inf:
            b[self.ball] = radius
        earlier = self._stepper
        self._stepper = Stepper(replace(self._data, b=b), self._solver, earlier).fresh(earlier)
        return self._stepper.step(x, math.inf, 0.0)


def _merged(*parts: Cones) -> tuple[Cones, np.ndarray]:
    """The product of the cones, and the order that brings their stacked rows into its own."""
    counts = [
        [
            cones.zero,
            cones.nonneg,
            sum(cones.second_order),
            sum(side * (side + 1) // 2 for side in cones.semidefinite),
            3 * cones.exponential,
            3 * len(cones.power),
        ]
        for cones in parts
    ]
    kinds = np.concatenate([np.repeat(np.arange(len(each)), each) for each in counts])
    product = {
        name: sum((getattr(cones, name) for cones in parts), empty)
        for name, empty in vars(Cones()).items()
    }
    return Cones(**product), np.argsort(kinds, kind="stable")
