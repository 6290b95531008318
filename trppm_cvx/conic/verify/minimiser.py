"""Whether a primal-dual point with mu = 0 is a minimiser of f."""

import math
from dataclasses import dataclass, replace

import numpy as np

from trppm_cvx.conic.cones import Symmetric
from trppm_cvx.conic.floats import EPS, ROUNDING, TINY, Array, Mask, norm
from trppm_cvx.conic.kkt import KKT, Conditions, corrected
from trppm_cvx.conic.linalg.factor import Singular
from trppm_cvx.conic.policy import FINE
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.scaling.units import Scaling, natural_lengths
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import (
    BINDING_MARGIN,
    MARGIN,
    NEGLIGIBLE,
    NULL_ATOL,
    SLACK_BOUNDARY_TOL,
    ULPS,
)
from trppm_cvx.conic.verify.correction import REFINEMENTS, LinearModel, random_vector
from trppm_cvx.conic.verify.flat import distance_to_flat_minima, per_cone
from trppm_cvx.conic.verify.residuals import Residuals


@dataclass(frozen=True, eq=False)
class Optimality:
    """What a point says of the minimum and of the minimisers."""

    residual: float
    """The largest of the relative duality gap and the primal and dual infeasibility."""
    scaling: Scaling
    distance: float = math.inf
    """The estimated distance to a minimiser."""
    uncertainty: float = math.inf
    """How far rounding may move the set of minimisers, where f is nearly flat across it."""
    binding: Mask | None = None
    """The rows whose constraint has a dual that is more than rounding."""
    corrected: PrimalDual | None = None
    resolved: bool = False
    """Whether the curved cones hide nothing below their rounding, as they do at a flat minimum."""
    to_only_minimiser: float = math.inf
    """The estimated distance to the minimiser, if there is seen to be no other."""


def optimality(kkt: KKT, x: Array, point: PrimalDual) -> Optimality:
    """Measure the duality gap, and estimate the distance to a minimiser by Newton's correction.

    If the point is a prox, its quadratic term is dropped, but still tells how small a dual is real.
    """
    program, free = kkt.program, Subproblem(x, math.inf, 0.0)
    lengths, is_prox = natural_lengths(program, replace(point, mu=0.0)), point.mu > 0
    mu, point = point.mu * norm(point.u * program.unit) / lengths.max(), replace(point, mu=0.0)
    scaling = kkt.scaling(replace(point, mu=mu), lengths)
    residual = Residuals(program, point, scaling).worst()
    now = kkt.conditions(free, point, scaling, FINE, mu)
    shift = kkt.shift(now, 0.0)
    try:
        if now.residual == math.inf:
            raise Singular
        factors = kkt.factor(now, shift)
    except Singular:
        return Optimality(residual, scaling)
    model = LinearModel(program, point, now, factors)
    fix = model.correction()
    for _ in range(REFINEMENTS):
        if norm(fix.dw) < EPS:
            break
        # Where f is flat, rounding over the regularisation makes w drift. This filter removes that.
        fix.dw -= factors(shift * fix.dw)[0]
    solved = fix.dual_unexplained <= NEGLIGIBLE
    # Another column that must move may meet a constraint that takes z along, so it counts too.
    distance = (norm(fix.dw) + fix.hidden) * scaling.entry if solved else math.inf

    # A right-hand side as large as the regularisation moves w by a unit wherever f is flat.
    dw, dy = factors(shift * random_vector(shift.size))
    dual, change = per_cone(program, now.dual + fix.dy), per_cone(program, fix.dy)
    if is_prox and program.curved:
        # A cone's curvature grows with its dual. If that was mostly the prox's doing, as from
        # outside the domain, the correction along the cone is too short by the same factor.
        shrinkage = per_cone(program, now.dual) / (dual + ROUNDING)
        distance *= max(shrinkage[program.linear.rows.stop :].max() / MARGIN, 1.0)
    binding = dual > change
    binding[program.linear.rows] &= (dual > BINDING_MARGIN * np.abs(dy))[program.linear.rows]
    across = _move_across_face(program, point, now, dw, model.row_change(dw) * dy * binding)
    uncertainty = across * scaling.entry * EPS / FINE.regularisation
    better = corrected(free, point, now, factors, fix.dw, fix.dy)
    s = (program.b - program.A @ point.w) / scaling.row
    s[np.abs(s) * scaling.row <= ULPS * EPS * (program.abs_A @ np.abs(point.w) + program.abs_b)] = (
        0.0
    )
    # At a prox, the quadratic term may be all that holds z.
    is_held = mu == 0 and norm(dw[: program.n]) <= NULL_ATOL
    if program.curved and not is_held:
        free_rows = (np.abs(model.row_change(dw)) > NULL_ATOL) | (mu > 0)
        flat = distance_to_flat_minima(kkt.graph, s, now.dual, binding, free_rows)
        distance = max(distance, flat * scaling.entry)
    # A cone whose dual is only rounding may still hold z, through a column that must move.
    edge = SLACK_BOUNDARY_TOL * random_vector(s.size)
    outside = [program.violation(s + move, scaling.row) for move in (edge, -edge)]
    touched = per_cone(program, outside[0] + outside[1])
    weak = (touched > 0) & ~binding
    weak[program.linear.rows] = False
    doubtful = [c for c in program.curved if weak.any() or not isinstance(c, Symmetric)]
    resolved = all(c.includes((s * scaling.row)[c.rows], SLACK_BOUNDARY_TOL) for c in doubtful)
    resolved &= bool((np.abs(model.row_change(fix.dw)[weak]) <= NEGLIGIBLE).all())
    face = binding if resolved and not (weak.any() or program.matrix_free) else None

    to_only = math.inf
    if is_held and (sensitivity := _sensitivity(kkt, now, shift, binding)) < math.inf:
        # Whatever else is left to move adds no more than this to the dual residual.
        left = max(now.residual, EPS) * shift.size**0.5 + norm(shift * fix.dw)
        move = norm(fix.dw[: program.n]) + fix.hidden + sensitivity * (left + fix.dual_unexplained)
        to_only = min(move * scaling.entry, distance + uncertainty)
    return Optimality(residual, scaling, distance, uncertainty, face, better, resolved, to_only)


def _sensitivity(kkt: KKT, now: Conditions, shift: Array, binding: Mask) -> float:
    """The move of z per unit of dual residual, under P and the binding constraints alone.

    Every minimiser has the same P w and complements their duals, so there is one if they hold z.
    """
    program, kept = kkt.program, binding.copy()
    kept[: program.data.cones.zero] = True
    jacobians = [
        replace(jacobian, entries=jacobian.entries * kept[cones.rows][cones.pattern[1]])
        for cones, jacobian in zip(program.blocks, now.jacobians, strict=True)
    ]
    try:
        factors = kkt.factor(replace(now, jacobians=jacobians), shift)
    except Singular:
        return math.inf
    move = norm(factors(shift * random_vector(shift.size))[0][: program.n])
    return max(move / FINE.regularisation, 1.0) if move <= NULL_ATOL else math.inf


def _move_across_face(
    program: Presolved, point: PrimalDual, now: Conditions, dw: Array, work: Array
) -> float:
    """How far dw leaves the optimal face, in directions where f has curvature, however little.

    `work` is (A dw) dy by rows. Over a curved cone it sums to the square of the move along the
    boundary, times the curvature |y| / |s|.
    """
    scaling = now.scaling
    quadratic = np.abs(program.P @ (dw * scaling.column)) / (program.abs_P @ scaling.column + TINY)
    s = per_cone(program, (program.b - program.A @ point.w) / scaling.row)
    y, squares = per_cone(program, now.dual), 0.0
    for cones in program.curved:
        total = np.abs(np.bincount(cones.owner, work[cones.rows]))[cones.owner]
        squares = max(
            squares, (total * np.minimum(s, 1.0)[cones.rows] / (y[cones.rows] + TINY)).max()
        )
    return max(float(quadratic.max()), math.sqrt(squares))
