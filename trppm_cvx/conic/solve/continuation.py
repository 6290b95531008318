"""Continuation in lam: the step at a zero or tiny lam, as the limit of steps at larger ones.

It serves where the optimal face cannot, as at the flat minimum of z^4. A stage whose ball is active
is the step. At any other, the checker estimates how far the prox still is from a minimiser.
"""

from dataclasses import replace

import numpy as np

from trppm_cvx.conic.floats import TINY, Array, norm
from trppm_cvx.conic.scaling.units import first_guess, solver_scaling
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.loop import Attempt, Loop
from trppm_cvx.conic.solve.start import Iterate
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import OPTIMAL
from trppm_cvx.conic.verify.check import Verdict, check_beside, check_minimiser, check_nearest

# Each stage has this fraction of the lam before. z^8, whose prox then shrinks by 0.37, takes 26.
SHRINK = 1e-3
# The first stage would move this many times the expected length, if f did not level off.
FIRST_REACH = 100
# A first stage that is too low is raised until its pull is this fraction of the gradient's terms.
CLEAR_PULL = 0.01


def lower_lam(loop: Loop, subproblem: Subproblem, budget: Budget) -> Attempt | None:
    """The best point of the stages, none of which has a lam below the subproblem's."""
    scaling = solver_scaling(loop.kkt.graph, *first_guess(loop.kkt.program, subproblem), rough=True)
    lam = scaling.gradient / scaling.length / FIRST_REACH
    stages, may_raise = _Stages(loop, subproblem, budget), True
    while lam >= subproblem.lam and lam > 0 and budget.can_factor:
        stage = replace(subproblem, lam=lam, accuracy=None)
        prox = loop.solve(stage, budget.share(loop.kkt.policy.stage_share))
        if prox is None or not prox.verdict.accurate:
            break
        if prox.point.mu > lam:
            return replace(prox, route=f"continuation, {prox.route}")
        if may_raise and (factor := _raising(prox.verdict)) > 1:
            lam *= factor
        elif stages.add(prox):
            lam *= SHRINK
        else:
            break
        may_raise = False
    return stages.limit()


def _raising(prox: Verdict) -> float:
    """Too low a start would hide which of several minimisers is the nearest. This mends it."""
    length = norm(prox.point.u)
    pull = prox.point.mu * length / prox.scaling.gradient
    has_lost_digits = not prox.exact and OPTIMAL * length > prox.rounding
    return min(CLEAR_PULL / pull, SHRINK**-4) if has_lost_digits and 0 < pull < SHRINK else 1.0


class _Stages:
    """The proxes so far, the best point among them, and the last three of a flat minimum."""

    def __init__(self, loop: Loop, subproblem: Subproblem, budget: Budget) -> None:
        self._loop, self._subproblem, self._budget = loop, subproblem, budget
        self._points, self._trail = list[PrimalDual](), list[PrimalDual]()
        self._exact_in_a_row = 0
        self._best: Attempt | None = None

    def add(self, prox: Attempt) -> bool:
        """Take in a stage, and say whether a lower one is worth its work."""
        loop, subproblem, points = self._loop, self._subproblem, self._points
        points.append(prox.point)
        verdict, flat = _nearest(loop, subproblem, prox.verdict, self._budget)
        self._exact_in_a_row = self._exact_in_a_row + 1 if prox.verdict.exact else 0
        if self._best is None or not verdict.distance > self._best.verdict.distance:
            self._best = Attempt(verdict, prox.solver, "continuation")
            # Only a flat minimum needs extrapolating, and only exact stages can bear it.
            if not flat:
                self._trail = []
            elif self._exact_in_a_row >= 3:
                self._trail = points[-3:]
        elif self._best.verdict.accurate:
            return False
        best = self._best.verdict
        # Once the error of a stage is more than what is left to gain, a lower one is no better.
        is_spent = best.distance <= max(verdict.goal, 2 * prox.verdict.distance)
        is_done = prox.point.mu == 0 or best.error < loop.enough(subproblem)
        if is_spent or is_done:
            return False
        if flat and len(points) >= 3:
            guess = _extrapolated(subproblem.x, points[-3:])
            loop.warm.remember(subproblem.x, Iterate(guess, loop.kkt.scaling(guess)))
        return True

    def limit(self) -> Attempt | None:
        """The best point, or at a flat minimum the limit that the trail leads to."""
        best, loop, subproblem = self._best, self._loop, self._subproblem
        if not (best and best.verdict.accurate and self._trail):
            return best
        limit = loop.tidied(_limit(subproblem.x, self._trail), best.verdict.scaling)
        verdict = check_beside(loop.kkt, subproblem, limit, best.verdict)
        return replace(best, verdict=verdict) if verdict.accurate else best


def _limit(x: Array, stages: list[PrimalDual]) -> PrimalDual:
    """Aitken's extrapolation: at a flat minimum the stages' moves shrink by a fixed ratio."""
    first, second, last = stages
    ratio = norm(last.z - second.z) / (norm(second.z - first.z) + TINY)
    return last.moved(x, (last.w - second.w) * (ratio / (1 - ratio) if ratio < 1 else 0), last.y, 0)


def _nearest(
    loop: Loop, subproblem: Subproblem, prox: Verdict, budget: Budget
) -> tuple[Verdict, bool]:
    """The prox, or a minimiser found from it, checked as the nearest; and whether f seems flat."""
    minimiser = check_minimiser(loop.kkt, subproblem, prox.point)
    flat = not minimiser.exact
    if flat and minimiser.corrected and budget.can_factor:
        # Newton's correction lands on a minimiser at once, unless f is flat there.
        target = loop.tidied(minimiser.corrected, prox.scaling)
        landed = check_minimiser(loop.kkt, subproblem, target)
        if landed.exact:
            minimiser, flat = landed, landed.binding is None
    return check_nearest(loop.kkt, subproblem, minimiser, prox), flat


def _extrapolated(x: Array, stages: list[PrimalDual]) -> PrimalDual:
    """The next stage at a flat minimum, where each entry nears its limit like a power of lam."""

    def next_term(first: Array, second: Array, third: Array) -> Array:
        before, last = np.log(second / first), np.log(third / second)
        step = np.clip(last / before, 0, 1) * last
        return third * np.exp(np.nan_to_num(step, neginf=0, posinf=0))

    w, y = (next_term(*(getattr(point, part) for point in stages)) for part in "wy")
    return stages[-1].moved(x, w - stages[-1].w, y, stages[-1].mu * SHRINK)
