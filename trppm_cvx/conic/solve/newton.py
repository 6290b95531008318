"""Semismooth Newton on the optimality conditions: from near a step to the step itself."""

import math
from dataclasses import dataclass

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
    relative_mu: float = 1.0


def newton(
    kkt: KKT, subproblem: Subproblem, start: Iterate, careful: bool, budget: Budget
) -> Iterate:
    """Iterate until the conditions hold in the point's own scale. Else give the best point seen."""
    point, scaling, best = start.point, start.scaling, Iterate(start.point, start.scaling)
    record, waited, patience = math.inf, 0, PATIENCE * (2 if kkt.program.curved else 1)
    now = kkt.conditions(subproblem, point, scaling, careful)
    for k in range(2 * FACTORIZATIONS):
        if now.residual < best.residual:
            best = Iterate(point, scaling, now.residual, now.relative_mu)
        # A warm start has only moved x, so its first residual says nothing of the active set.
        waited = 0 if now.residual < record / 2 or k == 1 else waited + 1
        record = record if waited else now.residual
        if now.residual <= TOLERANCE:
            if (own := _rescaled(kkt, point, scaling)) is scaling:
                break
            scaling, best, record = own, Iterate(point, own), math.inf
            now = kkt.conditions(subproblem, point, scaling, now.careful)
            continue
        if waited >= patience or now.residual == math.inf or not budget.can_factor:
            break
        if now.relative_mu < REGULARISATION[False] and not now.careful:
            # The regularisation would outweigh the quadratic term, and the iteration would crawl.
            now = kkt.conditions(subproblem, point, scaling, True)
        try:
            factors = kkt.factor(now, kkt.shift(now, point.mu))
        except Singular:
            break
        move = factors(-now.dual_residual, now.primal_residual)
        target = corrected(subproblem, point, now, factors, *move)
        if LEAST_UNIT * norm(target.u) > scaling.length:
            break
        if kkt.program.curved and now.residual > 0.3 and k > 0:
            # The curved cones have moved enough to need balancing anew.
            scaling = kkt.scaling(target, scaling.length, scaling.gradient)
        point, now = target, kkt.conditions(subproblem, target, scaling, now.careful)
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
