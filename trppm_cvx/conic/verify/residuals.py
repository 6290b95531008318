"""The duality gap and the primal and dual infeasibility of a point that claims to be a minimiser.

They do not ask which rows are active, and they need no factorisation.
"""

import math

import numpy as np

from trppm_cvx.conic.floats import EPS, ROUNDING, TINY, Array
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.scaling.units import Scaling
from trppm_cvx.conic.subproblem import PrimalDual


class Residuals:
    """The conditions with mu = 0, in the model's units, once y is projected onto the dual cones."""

    def __init__(self, program: Presolved, point: PrimalDual, scaling: Scaling) -> None:
        self._program, self._scaling = program, scaling
        self.size = np.abs(point.w)
        self.s, self.y = program.slack(point.w), scaling.project_dual(program, point.y)
        self.slack_terms = program.slack_terms(self.size)
        self.cost_terms = program.cost_terms(self.size)
        self.violation = program.violation(self.s / scaling.row, scaling.row) * scaling.row
        self.gradient = np.abs(program.P @ point.w + program.q + program.At @ self.y)

    def worst(self) -> float:
        """The largest of the three, each relative to its terms and less their rounding."""
        terms = self.cost_terms + self._program.abs_At @ np.abs(self.y)
        gradient = np.maximum(self.gradient - ROUNDING * terms, 0.0)
        each = self._primal_infeasibility(), self._dual_infeasibility(gradient), self._gap(gradient)
        return float(max(each)) if math.isfinite(sum(each)) else math.inf

    def _primal_infeasibility(self) -> float:
        return ((self.violation - ROUNDING * self.slack_terms) / self._scaling.row).max(initial=0.0)

    def _dual_infeasibility(self, gradient: Array) -> float:
        unit = self._scaling.column
        return (gradient * unit).max() / (((self.cost_terms + gradient) * unit).max() + TINY)

    def _gap(self, gradient: Array) -> float:
        """The duality gap, with what either infeasibility may hide of it, over the cost's terms."""
        y, row, terms = self.y, self._scaling.row, self.slack_terms
        first_curved = self._program.linear.rows.stop
        # A kink is placed only to the rounding of the step, even where its own terms vanish.
        rounding = ROUNDING * np.where(np.arange(y.size) < first_curved, terms + row, terms)
        gap = abs(self.s @ y) + np.abs(y) @ (self.violation - rounding) + gradient @ self.size
        gap += EPS * float((np.abs(y) * row)[first_curved:].sum())
        return gap / (self.cost_terms @ self.size + max(gap, 0.0) + TINY)
