"""How far a primal-dual point with mu > 0 is from the solution of its subproblem."""

import math
from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic.floats import EPS, Array, norm, random_vector
from trppm_cvx.conic.kkt import KKT, Conditions, corrected
from trppm_cvx.conic.linalg.factor import Singular
from trppm_cvx.conic.policy import Precision
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.verify.correction import LinearModel

# Exact residuals leave no noise to hold down, so this fraction of the regularisation suffices.
EXACT_SHIFT = 1e-4


@dataclass(frozen=True, eq=False)
class Estimate:
    """The conditions at the point, and its estimated distance from the solution."""

    conditions: Conditions
    distance: float = math.inf
    corrected: PrimalDual | None = None


def estimate(kkt: KKT, subproblem: Subproblem, point: PrimalDual, precision: Precision) -> Estimate:
    """Newton's correction, plus the effect of the rounding that the correction cannot see.

    A `FINE` estimate costs more, and is sharper where mu is small or the constraints are
    ill-conditioned: it takes exact residuals and a pivoted factorisation.
    """
    now = kkt.conditions(subproblem, point, kkt.scaling(point), precision)
    shift = kkt.shift(now, point.mu)
    if precision.exact_residuals:
        shift = np.maximum(EXACT_SHIFT * shift, np.minimum(shift, _pull(point, now)))
    try:
        return _estimate(subproblem, LinearModel(kkt, point, now, shift))
    except Singular:
        return Estimate(now)


def _pull(point: PrimalDual, now: Conditions) -> Array:
    """mu in the unit of each variable. The other columns follow the largest."""
    pull = np.full(point.w.size, point.mu / now.scaling.mu_unit)
    pull[: point.u.size] *= now.scaling.shape**2
    return pull


def _estimate(subproblem: Subproblem, model: LinearModel) -> Estimate:
    program, point, now = model.program, model.point, model.now
    factors, shift = model.factors, model.shift
    n, mu, shape = program.n, _pull(point, now), now.scaling.shape
    fix = model.correction()
    better = corrected(subproblem, point, now, factors, fix.dw, fix.dy)

    primal = now.primal_rounding * random_vector(program.b.size)
    if now.precision.exact_residuals:
        primal[program.linear.rows] = 0.0
        # (H + mu)^-1 is at most shift / mu times the regularised inverse (H + shift)^-1.
        dual = np.abs(fix.dual_left) + EPS * np.abs(now.dual_residual) + model.rounding_of_duals()
        response = factors(dual * random_vector(shift.size), primal)[0]
        unseen = norm(factors(shift * np.maximum(shift / mu - 1, 0.0) * response)[0][:n] * shape)
        unseen += fix.dual_unexplained / now.relative_mu / shape.min()
    else:
        # Whatever the active set, a dual residual r moves the prox by at most |r| / mu.
        dual = np.abs(now.own_dual_residual) + EPS * now.dual_terms
        unseen = norm(dual) / now.relative_mu / shape.min()
        response = factors(shift[:0], primal)[0]
    entry = now.scaling.entry
    move = max(norm(fix.dw[:n] * shape) * entry, norm(better.u - point.u))
    distance = move + (norm(response[:n] * shape) + unseen + fix.hidden) * entry
    return Estimate(now, distance if distance >= 0 else math.inf, better)
