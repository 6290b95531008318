"""The subgradient of least norm, from proxes so stiff that they hardly leave their start.

At a kink or an edge, the rounding of x turns a short step. Where f is curved, a long step has the
slope of another point. So the step is taken at the length where its slope changes least.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from trppm_cvx.conic import ACCURATE, Array, Solution, Stepper
from trppm_cvx.conic.floats import ROUNDING, norm
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING

# The most rounds of each search for a length.
ROUNDS = 10
# The ratio of the lengths of two neighbouring steps, and the change of slope that ends the search.
LONGER, SETTLED = 100.0, 1e-9


def shortest_step(stepper: Stepper, x: Array, may_be_steep: bool) -> Solution:
    """The step whose subgradient is that at x. Raises ValueError if f is too steep to have one."""
    unit = stepper.unit()
    lam, first = _just_above_rounding(stepper, x, unit)
    if first.stationary:
        return first

    @cache
    def step(k: int) -> Solution:
        return stepper.step(x, math.inf, lam / LONGER**k) if k else first

    def change(k: int) -> float:
        if not (step(k).accurate and step(k + 1).accurate):
            return math.inf
        return norm((step(k + 1).subgradient - step(k).subgradient) * unit)

    def is_noise(k: int) -> bool:
        """Whether the change is worth only the rounding of f, by which a kink may miss x."""
        turn = norm(step(k + 1).subgradient - step(k).subgradient)
        worth = turn * (turn / lam) * LONGER**k
        return change(k) < math.inf and worth <= ROUNDING * step(k).size_of_terms()

    def noise_falls(k: int) -> bool:
        """Two steps may have the same noise by chance, so this looks past the next one too."""
        falls = change(k + 1) < change(k) or (is_noise(k + 1) and change(k + 2) < change(k))
        return falls and is_noise(k)

    k, is_noisy = _off_vertical_edge(step, x) if may_be_steep else 0, False
    for _ in range(ROUNDS):
        if change(k) <= SETTLED * norm(step(k).subgradient * unit):
            break
        if noise_falls(k):
            k, is_noisy = k + 1, True
        elif not is_noisy and change(k - 1) < change(k) / 2:
            k -= 1
        else:
            break
    return step(k + is_noisy)


def _just_above_rounding(stepper: Stepper, x: Array, unit: Array) -> tuple[float, Solution]:
    """A lam and its prox. Far below the rounding of x, a step's direction would be noise."""
    # The origin has no scale of its own, and any length far below the data's will do.
    reach = POINT_ROUNDING * (norm(x / unit) or POINT_ROUNDING)
    lam = 10 / reach / unit.min() ** 2
    for _ in range(ROUNDS):
        found = stepper.step(x, math.inf, lam)
        length = norm(found.primal_dual.u / unit)
        # A longer step that ends at a minimiser says nothing of the slope at x.
        if length <= reach and (found.stationary or not length or length >= reach / LONGER):
            break
        lam *= 10 * length / reach
    return lam, found


def _off_vertical_edge(step: Callable[[int], Solution], x: Array) -> int:
    """At an edge like that of -sqrt(z), the slope changes with the step's length at every scale.

    Near a kink or an ordinary edge, it does so only at the scale of the distance to it. This gives
    the step from which to search on.
    """

    def is_level(k: int) -> bool:
        short, long = step(k), step(k + 1)
        keeps_slope = norm(long.subgradient) >= 0.99 * norm(short.subgradient)
        return keeps_slope or long.length < 2 * short.length

    # An entry that is tiny beside the others may be all that keeps x off the edge.
    for k in range(0, -ROUNDS, -1):
        if is_level(k):
            return k
        if not (np.abs(step(k).primal_dual.u) > ACCURATE * np.abs(x))[x != 0].any():
            break
    if is_level(1) or is_level(2):
        return 0
    raise ValueError(
        "f has no subgradient at x: it falls infinitely steeply from this edge of its domain. "
        "Take a point inside the domain."
    )
