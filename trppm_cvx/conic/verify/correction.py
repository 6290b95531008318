"""Newton's correction as a measure of the forward error, and what that correction cannot see.

The factorisation is regularised, so it understates a move along nearly dependent constraints or a
nearly flat direction. Iterative refinement against the true matrix shows this as a residual that
does not go away, and only the rounding of its own terms can excuse such a residual.
"""

import math
from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic.floats import EPS, ROUNDING, TINY, Array, norm
from trppm_cvx.conic.kkt import KKT, Conditions
from trppm_cvx.conic.linalg.exact import exact_affine
from trppm_cvx.conic.linalg.factor import Singular
from trppm_cvx.conic.subproblem import PrimalDual
from trppm_cvx.conic.tolerances import NEGLIGIBLE, RIGHT_SIDE_ATOL

REFINEMENTS = 4


@dataclass(slots=True, eq=False)
class Correction:
    """The scaled move to the solution of the linearised conditions."""

    dw: Array
    dy: Array
    dual_left: Array
    """The dual residual after the move, which keeps the duals of inequalities positive."""
    dual_unexplained: float
    """The part of its norm that rounding does not explain."""
    hidden: float
    """How much farther w must move, as the primal residual after the move shows."""


class LinearModel:
    """The conditions linearised at a point, and factorised with `shift`. It may raise Singular."""

    def __init__(self, kkt: KKT, point: PrimalDual, now: Conditions, shift: Array) -> None:
        if now.residual == math.inf:
            raise Singular
        self.program, self.point, self.now, self.shift = kkt.program, point, now, shift
        self.factors = kkt.factor(now, shift)
        self._active = now.jacobians[0].entries if kkt.program.linear.rows.stop else np.empty(0)

    def correction(self) -> Correction:
        """Solve the linearised conditions, from exact residuals if the precision has them."""
        now, linear = self.now, self.program.linear
        dual, primal = now.dual_residual, now.primal_residual.copy()
        violation = np.zeros(primal.size)
        violation[linear.rows], primal[linear.rows] = primal[linear.rows], 0.0
        if now.precision.exact_residuals:
            dual, violation[linear.rows] = self._exact_residuals()
        dw, dy, _, left, hidden = self._refine(-dual, primal)
        negative = np.minimum((now.dual + dy)[linear.inequalities], 0.0)
        if negative.any():
            clipped = np.zeros(dy.size)
            clipped[linear.inequalities] = -negative
            left -= self._dual_change(0 * dw, clipped)
        unexplained = _unexplained(left, ROUNDING * now.dual_terms)
        if violation.any():
            # Dependent rows that disagree by rounding send the duals along a line on which nothing
            # else changes. That drift is kept apart, so that it decides no sign.
            more_w, more_y, drift, _, more = self._refine(0 * dual, violation)
            dw, dy, hidden = dw + more_w, dy + more_y - drift, hidden + more
        return Correction(dw, dy, left, unexplained, hidden)

    def rounding_of_duals(self) -> Array:
        """The rounding that is in no exact residual: a curved cone's dual is a projection."""
        scaling, size = self.now.scaling, np.abs(self.point.y)
        size[self.program.linear.rows] = 0.0
        return EPS * (self.program.abs_At @ size) * scaling.column / scaling.objective

    def row_change(self, dw: Array) -> Array:
        """A dw, in scaled units."""
        return self.program.A @ (dw * self.now.scaling.column) / self.now.scaling.row

    def _dual_change(self, dw: Array, dy: Array) -> Array:
        program, scaling = self.program, self.now.scaling
        move = dw * (scaling.column / scaling.objective)
        change = program.P @ move + program.At @ (dy / scaling.row)
        change[: program.n] += self.point.mu * move[: program.n]
        return change * scaling.column

    def _refine(self, dual: Array, primal: Array) -> tuple[Array, Array, Array, Array, float]:
        """dw and dy, the drift in dy, the dual right-hand side left over, and feasibility."""
        now, rows = self.now, self.program.linear.rows
        dw, dy = np.zeros(dual.size), np.zeros(primal.size)
        for k in range(REFINEMENTS):
            step_w, step_y = self.factors(dual, primal)
            dw, dy, drift = dw + step_w, dy + step_y, (k + 1 if k else 0) * step_y
            dual = dual - self._dual_change(step_w, step_y)
            left = -now.precision.regularisation * step_y
            left[rows] = (primal[rows] - self.row_change(step_w)[rows]) * self._active
            primal = left
            hidden = self._hidden(primal)
            # With exact residuals the rounding of the terms is no reason to stop.
            may_stop = hidden <= ROUNDING and not now.precision.exact_residuals
            if may_stop and _unexplained(dual, ROUNDING * now.dual_terms) <= NEGLIGIBLE:
                break
        return dw, dy, drift, dual, hidden

    def _hidden(self, left: Array) -> float:
        """The distance that a primal residual stands for, however nearly dependent its rows."""
        program, now, rows = self.program, self.now, self.program.linear.inequalities
        noise = np.minimum(program.abs_b / now.scaling.row, RIGHT_SIDE_ATOL)
        rounding = ROUNDING / EPS * now.primal_rounding + noise
        if _unexplained(left, rounding) <= NEGLIGIBLE:
            return 0.0
        violation = left.copy()
        violation[rows] = np.minimum(left[rows], 0.0)
        # For any such v, the domain is at least v'v / |A'v| away.
        slope = norm(program.At @ (violation / now.scaling.row) * now.scaling.column)
        away = _unexplained(violation, rounding) * norm(violation) / (slope + TINY)
        # A slack beside a dual is a duality gap, which bounds the distance by strong convexity.
        gap = np.maximum(left - rounding, 0.0)[rows] @ now.dual[rows]
        return away + (math.sqrt(gap / now.relative_mu) if self.point.mu else 0.0)

    def _exact_residuals(self) -> tuple[Array, Array]:
        """The dual residual and that of the linear rows, free of rounding."""
        program, point, scaling = self.program, self.point, self.now.scaling
        y = self.now.dual * scaling.dual_unit
        dual = exact_affine(program.gradient_entries, np.concatenate([point.w, y]), program.q)
        dual[: program.n] += point.mu * point.u
        primal = exact_affine(program.entries, -point.w, program.b) / scaling.row
        return dual * scaling.column / scaling.objective, primal[program.linear.rows] * self._active


def _unexplained(residual: Array, rounding: Array) -> float:
    """The residual's norm, less the rounding of the rows that it lies on.

    The rounding is pooled, since a least-squares residual spreads one row's over the others.
    """
    size = norm(residual)
    return max(size - float(np.abs(residual) @ rounding) / size, 0.0) if size else 0.0
