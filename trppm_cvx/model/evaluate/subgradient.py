"""The subgradient of least norm, from a prox so stiff that it ends within rounding of its start."""

import math

from trppm_cvx.conic import Array, Solution, Stepper
from trppm_cvx.conic.floats import norm
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING
from trppm_cvx.model.evaluate.values import Values

# The first prox measures the slope, and the next is of the right length unless x is at an edge.
ROUNDS = 10


def shortest_step(values: Values, stepper: Stepper, x: Array) -> Solution:
    """The step whose subgradient is that at x. Raises ValueError if f has none there."""
    if values.at(x) == math.inf:
        raise ValueError("f has no subgradient at x, which is outside its domain.")
    # The origin has no scale of its own, and any length far below the data's will do.
    reach = POINT_ROUNDING * (norm(x) or POINT_ROUNDING)
    lam = 10 / reach
    for _ in range(ROUNDS):
        found = stepper.step(x, math.inf, lam)
        # Far below the rounding of x, the step's direction would be noise.
        if found.stationary or not found.length or reach / 100 <= found.length <= reach:
            break
        lam *= 10 * found.length / reach
    cones = stepper.program.cones
    curved = cones.second_order or cones.semidefinite or cones.exponential or cones.power
    if values.is_restricted and curved and not found.stationary:
        _refuse_vertical(stepper, x, lam, found)
    return found


def _refuse_vertical(stepper: Stepper, x: Array, lam: float, found: Solution) -> None:
    """At an edge like that of -sqrt(z), the slope grows without end as the step shrinks.

    It does so too if x is outside the domain by rounding, but then the steps do not shrink.
    """
    slopes = [norm(found.subgradient)]
    for factor in (100, 100**2):
        longer = stepper.step(x, math.inf, lam / factor)
        slopes.append(norm(longer.subgradient))
        if slopes[-2] - slopes[-1] <= 1e-4 * slopes[0] or longer.length < 2 * found.length:
            return
    # Where f has a subgradient, the slopes converge to its norm, and their differences shrink.
    if slopes[0] - slopes[1] > 0.9 * (slopes[1] - slopes[2]) > 1e-2 * slopes[2]:
        raise ValueError(
            "f has no subgradient at x: it falls infinitely steeply from this edge of its domain. "
            "Take a point inside the domain."
        )
