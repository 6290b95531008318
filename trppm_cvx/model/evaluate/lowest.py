"""What is already known of f, against which each claim of a minimum is held."""

import math
from dataclasses import replace

import numpy as np

from trppm_cvx.conic import ACCURATE, Array, Solution
from trppm_cvx.conic.floats import EPS, TINY, norm
from trppm_cvx.conic.tolerances import LEAST_LENGTH
from trppm_cvx.conic.verify.check import withdrawn
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING, Formula


class Lowest:
    """The lowest value of f that has been seen. Threads may share it."""

    def __init__(self) -> None:
        self._seen: tuple[float, Array] | None = None

    @property
    def has_seen_a_point(self) -> bool:
        """Whether f has been finite anywhere."""
        return self._seen is not None

    def see(self, point: Array, value: float) -> float:
        """Take note of f at a point of its domain, and give the value back."""
        if -math.inf < value < (self._seen[0] if self._seen else math.inf):
            self._seen = value, point.copy()
        return value

    def reconsidered(self, minimum: Solution, formula: Formula | None) -> Solution:
        """A minimum in the light of the values seen since. If unverified, it is the lowest one."""
        if minimum.accurate:
            minimum = self.confront(minimum, formula, minimum.value)
        if minimum.accurate or self._seen is None or self._seen[0] >= minimum.value:
            return minimum
        return replace(minimum, value=self._seen[0], point=self._seen[1])

    def confront(self, found: Solution, formula: Formula | None, proven: float) -> Solution:
        """The minimiser, which loses its verdict if its value is not the least.

        The duals have `proven` one value to be the minimum, and f at the point must be that.
        """
        value, point = self._seen or (found.value, found.point)
        # The rounding of a value, and what the domain forgives, grow with the size of its point.
        rounding = POINT_ROUNDING * found.size_of_terms(at=point)
        excess = max(abs(found.value - proven), found.value - value - 10 * rounding)
        is_within_error = not excess or excess <= value_error_bound(found)
        if is_within_error or excess <= _sensitivity(found, formula):
            return found
        residual = max(found.residual, excess / (abs(found.value) + excess))
        return withdrawn(replace(found, residual=residual), "f is not at its least value there")


def value_error_bound(found: Solution) -> float:
    """How far a verified minimum may be off: a share of f's terms, rounding, and its own gap."""
    program, w = found.program, np.abs(found.primal_dual.w)
    terms = float(w @ program.cost_terms(w))
    rounding = POINT_ROUNDING * (found.size_of_terms() + abs(found.value))
    return ACCURATE * terms + rounding + 2 * found.excess() + TINY


def _size(found: Solution) -> float:
    """The size of the point, or else of the step or the data, in the variables' own units."""
    unit, finest = found.program.unit, found.program.finest_length
    return max(norm(found.point / unit), norm(found.primal_dual.u / unit), finest, LEAST_LENGTH)


def _sensitivity(found: Solution, formula: Formula | None) -> float:
    """At a flat minimum, or at the steep edge of a domain, rounding changes f beyond its terms."""
    if formula is None:
        # The quadratic costs then tell what the rounding of the step adds to a minimum of zero.
        curvature = np.abs(found.program.data.P.data).max(initial=0.0)
        return float(curvature * (10 * POINT_ROUNDING * found.length) ** 2)
    direction = np.random.default_rng(0).uniform(0.5, 1.0, found.point.size)
    move = _size(found) * found.program.unit * direction
    changes = (
        weight * abs(formula.value(found.point + side * move) - found.value)
        for reach, weight in ((10 * POINT_ROUNDING, 1.0), (1.0, EPS))
        for side in (reach, -reach)
    )
    return max((change for change in changes if change < math.inf), default=0.0)
