"""The subgradient of least norm, from a prox so stiff that it ends within rounding of its start."""

import math

from trppm_cvx.conic import Array, Solution, Stepper
from trppm_cvx.conic.floats import ROUNDING, norm
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING
from trppm_cvx.model.evaluate.values import Values

# The first prox measures the slope, and the next is of the right length unless x is at an edge.
ROUNDS = 10
# The ratio of the lams of two steps that are compared.
LONGER = 100.0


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
    if found.stationary or not values.is_restricted:
        return found
    if values.may_be_steep:
        _refuse_vertical(stepper, x, lam, found)
    # On an edge, lam times the rounding of x adds to the normal. A longer step has less of that.
    longer = stepper.step(x, math.inf, lam / LONGER**2)
    agrees = norm(longer.subgradient - found.subgradient) <= lam * ROUNDING * norm(x)
    return longer if agrees and longer.accurate else found


def _refuse_vertical(stepper: Stepper, x: Array, lam: float, found: Solution) -> None:
    """At an edge like that of -sqrt(z), the slope changes with the step's length at every scale.

    Near a kink or an ordinary edge, it does so only at the scale of the distance to it.
    """
    for power in (1, 2, 3):
        longer = stepper.step(x, math.inf, lam / LONGER**power)
        is_level = norm(longer.subgradient) >= 0.99 * norm(found.subgradient)
        if is_level or longer.length < 2 * found.length:
            return
        found = longer
    raise ValueError(
        "f has no subgradient at x: it falls infinitely steeply from this edge of its domain. "
        "Take a point inside the domain."
    )
