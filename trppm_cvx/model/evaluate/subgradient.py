"""The subgradient of least norm, from a step so short that it ends within rounding of its start."""

import math

from trppm_cvx.conic import Array, Solution, Stepper
from trppm_cvx.conic.floats import norm
from trppm_cvx.errors import InfeasibleError
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING
from trppm_cvx.model.evaluate.values import Values


def shortest_step(values: Values, stepper: Stepper, x: Array) -> Solution:
    """The step whose subgradient is that at x. Raises ValueError if f has none there."""
    if values.at(x) == math.inf:
        raise ValueError("f has no subgradient at x, which is outside its domain.")
    # The origin has no scale of its own, and any radius far below the data's will do.
    radius = POINT_ROUNDING * (norm(x) or POINT_ROUNDING)
    try:
        found = stepper.step(x, radius, 0.0)
    except InfeasibleError:
        # x is in the domain only as rounding is forgiven.
        x = values.nearest(x)
        found = stepper.step(x, radius, 0.0)
    cones = stepper.program.cones
    if values.is_restricted and (
        cones.second_order or cones.semidefinite or cones.exponential or cones.power
    ):
        _refuse_vertical(stepper, x, radius, found)
    return found


def _refuse_vertical(stepper: Stepper, x: Array, radius: float, found: Solution) -> None:
    """At an edge like that of -sqrt(z), the slope grows without end as the radius shrinks."""
    slopes = [norm(found.subgradient)]
    for factor in (10, 100):
        slopes.append(norm(stepper.step(x, factor * radius, 0.0).subgradient))
        if slopes[-2] - slopes[-1] <= 1e-4 * slopes[0]:
            return
    # Where f has a subgradient, the slopes converge to its norm, and their differences shrink.
    if slopes[0] - slopes[1] > 0.9 * (slopes[1] - slopes[2]):
        raise ValueError(
            "f has no subgradient at x: it falls infinitely steeply from this edge of its domain. "
            "Take a point inside the domain."
        )
