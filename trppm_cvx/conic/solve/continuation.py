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
from trppm_cvx.conic.solve.newton import Iterate
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.verify.check import Verdict, check_beside, check_minimiser, check_nearest

# Each stage has this share of the lam before. z^8, whose prox then shrinks by 0.37, takes 26.
SHRINK = 1e-3


def lower_lam(loop: Loop, subproblem: Subproblem, budget: Budget) -> Attempt | None:
    """The best point of the stages, none of which has a lam below the subproblem's."""
    origin, length = first_guess(loop.kkt.program, subproblem)
    # The first stage would move about a hundred times that length, if f did not level off.
    lam = solver_scaling(loop.kkt.graph, origin, length, rough=True).gradient / length / 100
    best: Attempt | None = None
    stages: list[PrimalDual] = []
    raised, exact, trail = False, 0, stages[:0]
    while lam >= subproblem.lam and lam > 0 and budget.can_factor:
        prox = loop.solve(replace(subproblem, lam=lam, accuracy=None), budget.share(1 / 4))
        if prox is None or not prox.verdict.accurate:
            break
        point, scaling = prox.point, prox.verdict.scaling
        if point.mu > lam:
            return replace(prox, route=f"continuation, {prox.route}")
        share = point.mu * norm(point.u) / scaling.gradient
        blurred = not prox.verdict.exact and 1e-7 * norm(point.u) > prox.verdict.rounding
        if blurred and 0 < share < SHRINK and not (raised or stages):
            # Too low a start would hide which of several minimisers is the nearest.
            lam, raised = lam * min(0.01 / share, SHRINK**-4), True
            continue
        stages.append(point)
        verdict, flat = _nearest(loop, subproblem, prox.verdict, budget)
        exact = exact + 1 if prox.verdict.exact else 0
        if best is None or not verdict.distance > best.verdict.distance:
            best = Attempt(verdict, prox.solver, "continuation")
            trail = stages[-3:] * flat if exact >= 3 or not flat else trail
        elif best.verdict.accurate:
            break
        # Once the error of a stage is more than what is left to gain, a lower one is no better.
        if best.verdict.distance <= max(verdict.goal, 2 * prox.verdict.distance) or not point.mu:
            break
        if best.verdict.error < loop.enough(subproblem):
            break
        lam *= SHRINK
        if flat and len(stages) >= 3:
            guess = _extrapolated(subproblem.x, stages[-3:])
            loop.warm.remember(subproblem.x, Iterate(guess, loop.kkt.scaling(guess)))
    if best and len(trail) == 3 and best.verdict.accurate:
        limit = loop.tidied(_limit(subproblem.x, trail), best.verdict.scaling)
        if (verdict := check_beside(subproblem, limit, best.verdict)).accurate:
            return replace(best, verdict=verdict)
    return best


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
        landed = check_minimiser(
            loop.kkt, subproblem, loop.tidied(minimiser.corrected, prox.scaling)
        )
        if landed.exact:
            minimiser, flat = landed, landed.binding is None
    return check_nearest(subproblem, minimiser, prox), flat


def _extrapolated(x: Array, stages: list[PrimalDual]) -> PrimalDual:
    """The next stage at a flat minimum, where each entry nears its limit like a power of lam."""

    def next_term(first: Array, second: Array, third: Array) -> Array:
        before, last = np.log(second / first), np.log(third / second)
        return third * np.exp(
            np.nan_to_num(np.clip(last / before, 0, 1) * last, neginf=0, posinf=0)
        )

    w, y = (next_term(*(getattr(point, part) for point in stages)) for part in "wy")
    return stages[-1].moved(x, w - stages[-1].w, y, stages[-1].mu * SHRINK)
