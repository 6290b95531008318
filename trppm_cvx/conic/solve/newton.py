"""Semismooth Newton on the optimality conditions: from near a step to the step itself."""

import math
from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic.floats import norm
from trppm_cvx.conic.kkt import KKT, REGULARISATION, corrected
from trppm_cvx.conic.linalg.factor import Singular
from trppm_cvx.conic.scaling.units import LEAST_UNIT, Scaling, natural_gradient, natural_length
from trppm_cvx.conic.solve.budget import FACTORIZATIONS, Budget
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem

# The iteration ends at this residual, or after so many iterations that have not halved it.
TOLERANCE = 1e-13
PATIENCE = 3
# Lengths and gradients within this factor share one scaling.
SAME_SCALE = 16.0


@dataclass(frozen=True, slots=True, eq=False)
class Iterate:
    """A point, with its residual in the scaling in which it was reached."""

    point: PrimalDual
    scaling: Scaling
    residual: float = math.inf


def newton(
    kkt: KKT,
    subproblem: Subproblem,
    start: Iterate,
    careful: bool,
    budget: Budget,
    enough: float = TOLERANCE,
) -> Iterate:
    """Iterate until the conditions hold in the point's own scale. Else give the best point seen.

    Below the residual `enough`, the iteration goes on only while it converges fast.
    """
    point, scaling, best = start.point, start.scaling, Iterate(start.point, start.scaling)
    record, waited, patience = math.inf, 0, PATIENCE * (2 if kkt.program.curved else 1)
    # Among many cones the worst residual goes up and down, while the mean one falls.
    patience *= 2 if kkt.program.has_many_cones and point.mu and not careful else 1
    now, before = kkt.conditions(subproblem, point, scaling, careful), math.inf
    for k in range(2 * FACTORIZATIONS):
        if now.residual < best.residual:
            best = Iterate(point, scaling, now.residual)
        # A warm start has only moved x, so its first residual says nothing of the active set.
        waited = 0 if now.residual < record / 2 or k == 1 else waited + 1
        record = record if waited else now.residual
        fast = now.residual < before / 100
        content = point.mu and (subproblem.accuracy or not (fast and k))
        if now.residual <= (enough if content else TOLERANCE):
            if (own := _rescaled(kkt, point, scaling)) is scaling:
                break
            scaling, best, record = own, Iterate(point, own), math.inf
            now = kkt.conditions(subproblem, point, scaling, careful)
            continue
        if waited >= patience or now.residual == math.inf or not budget.can_factor:
            break
        if now.relative_mu < REGULARISATION[False] and not careful and now.residual > before / 10:
            # The regularisation outweighs the quadratic term, and so the iteration crawls.
            now, careful = kkt.conditions(subproblem, point, scaling, True), True
        try:
            factors = kkt.factor(now, kkt.shift(now, point.mu))
            move = factors(-now.dual_residual, now.primal_residual)
            target = corrected(subproblem, point, now, factors, *move)
        except Singular:
            if now.careful:
                break
            now = kkt.conditions(subproblem, point, scaling, True)
            continue
        if LEAST_UNIT * norm(target.u) > scaling.length:
            break
        size = max(now.residual, *(np.abs(part).max(initial=0.0) for part in move))
        expected = size * max(size, REGULARISATION[False] / now.relative_mu)
        last = fast and point.mu and target.mu and expected <= TOLERANCE and not careful
        if last and _rescaled(kkt, target, scaling) is scaling:
            # The convergence is quadratic, so the checker may as well be the next to measure.
            return Iterate(target, scaling, expected)
        if kkt.program.curved and now.residual > 0.3 and k > 0:
            # The curved cones have moved enough to need balancing anew.
            scaling = kkt.scaling(target, scaling.length, scaling.gradient)
        point, before = target, now.residual
        now = kkt.conditions(subproblem, target, scaling, careful)
    return best


def _rescaled(kkt: KKT, point: PrimalDual, scaling: Scaling) -> Scaling:
    """The scaling of a converged point, or the same one if that is close to it."""
    if point.mu == 0:
        return scaling
    # The point is known only to a share of the scaling, so the next can be only so much finer. A
    # square, as in z^2, shrinks twice as fast as the step.
    zoom = math.sqrt(LEAST_UNIT) if kkt.program.curved else LEAST_UNIT
    length = max(natural_length(kkt.program, point), zoom * scaling.length)
    length = length if point.u.any() else scaling.length
    gradient = max(natural_gradient(kkt.graph, point, length), LEAST_UNIT * scaling.gradient)
    ratios = (length / scaling.length, gradient / scaling.gradient)
    if min(ratios) > 1 / SAME_SCALE and max(ratios) < SAME_SCALE:
        return scaling
    return kkt.scaling(point, length, gradient)
