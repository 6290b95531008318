"""The width of a claimed minimum, which is held against a scale that does not grow with the point.

For y in the dual cone, with s = b - A w and r = P w + q + A'y, the objective at w exceeds the dual
value by s'y + r'w. Rounding counts against the claim. So a point that has drifted away, along a
direction in which f is constant or the constraints are nearly met, can only do worse.

With v the part of s outside the cones, the width is

    |s'y| + |y|'|v| + |r|'|w| + EPS (the sizes of the terms that were summed),

and the scale is |b|'|y| + w'P w. These are tests 2 to 4 of a minimum in docs/accuracy.md.
"""

import numpy as np

from trppm_cvx.conic.floats import EPS, TINY, Array, random_vector
from trppm_cvx.conic.scaling.graph import ScalingGraph
from trppm_cvx.conic.scaling.units import Scaling, first_guess, solver_scaling
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import ACCURATE, DIVERGING_DUALS, MERE_ROUNDING, MIXED_ROUNDING
from trppm_cvx.conic.verify.minimiser import Residuals


def relative_width(graph: ScalingGraph, x: Array, point: PrimalDual, scaling: Scaling) -> float:
    """How far the point may be from the least value or from the domain, between 0 and 1."""
    claim = _Claim(graph, x, point, scaling)
    worst = np.max([claim.width(), claim.unweighed_violation(), claim.hidden_violation()])
    return float(worst / (1 + worst)) if worst < np.inf else 1.0


def lacks_multipliers(graph: ScalingGraph, x: Array, point: PrimalDual) -> bool:
    """Whether a minimiser's duals are far larger than its cost, as where curved constraints touch.

    No dual exists there. The one that was found grows as the violation falls to rounding.
    """
    program, size = graph.program, np.abs(point.w)
    terms = (np.abs(point.y) * program.slack_terms(size))[program.linear.rows.stop :].sum()
    cost = size @ program.cost_terms(size) + _sizes_of_data(graph, x).objective
    return bool(terms > DIVERGING_DUALS * cost)


class _Claim(Residuals):
    """That a point is a minimiser, in a search that began at x."""

    def __init__(self, graph: ScalingGraph, x: Array, point: PrimalDual, scaling: Scaling) -> None:
        super().__init__(program := graph.program, point, scaling)
        self._graph, self._row = graph, scaling.row
        self._w = w = point.w
        self._data = _sizes_of_data(graph, x)
        self._size_of_row = np.maximum(self._data.row, program.abs_b.max(initial=TINY))
        # The terms of the dual value, -b'y - w'Pw / 2.
        self._dual_scale = float(program.abs_b @ np.abs(self.y) + abs(w @ (program.P @ w)))
        self._scale = self._dual_scale + self._data.objective

        self._mixing = np.zeros(self.s.size)
        for cones in program.curved:
            self._mixing[cones.rows] = MIXED_ROUNDING * cones.mixes_entries
        self._mixing *= self._norms(self.s / self._row) * self._row

    def width(self) -> float:
        """The width, over the terms of the dual value.

        Those may all vanish at a minimum of zero, and the size of the data then stands in. A far
        bound makes that size far too large, so it serves only where the value is zero to rounding.
        """
        program, w, abs_y = self._program, self._w, np.abs(self.y)
        rounding = EPS * (self.size @ self.cost_terms + abs_y @ self.slack_terms)
        complementarity = abs(self.s @ self.y) + abs_y @ self.violation
        width = complementarity + self.gradient @ self.size + rounding

        gap = width / (self._dual_scale + TINY)
        from_zero = abs(w @ (program.P @ w / 2 + program.q)) + complementarity
        if from_zero <= self._rounding_of_zero() + MERE_ROUNDING * rounding / EPS:
            gap = min(gap, (width + abs_y @ self._mixing) / self._scale)
        return float(gap)

    def unweighed_violation(self) -> float:
        """The width weighs a violation by its dual, so one with none is held against its data."""
        weight = self._norms(self.y * self._row) * self._norms(self.slack_terms / self._row)
        missed = self._worst_violation(EPS * self.slack_terms, self._data.row) / self._size_of_row
        return float(missed[weight <= ACCURATE * self._scale].max(initial=0.0))

    def hidden_violation(self) -> float:
        """What a cone may hide on its boundary, if it is far larger than the data.

        One that only gives the value of a cost can always be met, and counts in the width.
        """
        program, hidden = self._program, self._mixing / self._size_of_row
        hidden *= program.per_cone(program.abs_A @ program.abs_q * self._graph.output) == 0
        if hidden.max(initial=0.0) > ACCURATE:
            hidden *= program.per_cone(self._worst_violation(self._mixing, self._row)) > 0
        return float(hidden.max(initial=0.0))

    def _rounding_of_zero(self) -> float:
        """The objective, if each column is zero but for the rounding of the rows."""
        cancellation = np.max(self.slack_terms / self._size_of_row, initial=1.0)
        noise = MERE_ROUNDING * cancellation * self._data.column
        return float(noise @ self._program.cost_terms(noise))

    def _worst_violation(self, rounding: Array, unit: Array) -> Array:
        """The violation of each row, once the slack has moved either way by its rounding."""
        move = rounding * random_vector(rounding.size)
        sides = (self._program.violation((self.s + side) / unit, unit) for side in (move, -move))
        return np.maximum(*sides) * unit

    def _norms(self, rows: Array) -> Array:
        """For each row, the Euclidean norm over its constraint."""
        return np.sqrt(self._program.per_cone(rows * rows))


def _sizes_of_data(graph: ScalingGraph, x: Array) -> Scaling:
    """How much the objective and each row change, between x and the data's kinks and bounds."""
    program = graph.program
    at_x, _ = first_guess(program, Subproblem(x, np.inf, 0.0))
    reach = program.data_length or np.abs(x / program.unit).max() or 1.0
    return solver_scaling(graph, at_x, np.abs(x) + reach * program.unit, rough=True)
