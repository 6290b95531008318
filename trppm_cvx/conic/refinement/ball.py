"""The ball as one scalar equation: find the mu at which the prox moves exactly one radius."""

import math
from dataclasses import dataclass

from trppm_cvx.conic.program import Array
from trppm_cvx.conic.refinement.conditions import TOLERANCE
from trppm_cvx.conic.state import norm

# The multiplier falls by at most this factor at once, since the active set may change too.
MOST_FALL = 30.0
# A step that mu moves by less than this share of its length is held by the constraints alone.
HELD = 1e-7


@dataclass(frozen=True, slots=True)
class Fit:
    """Add `change` to mu, and the step moves by `shift` times its drift."""

    change: float
    shift: float


def fit_ball(step: Array, drift: Array, radius: float, mu: float, lam: float) -> Fit:
    """Put the step on the ball, or bring mu down to lam. `drift` is d step / d mu.

    The step is modelled as a part that the active constraints fix, and a part that falls like
    1 / (curvature + mu). That is exact for a piecewise linear f.
    """
    length, speed = norm(step), norm(drift)
    free_length = -float(step @ drift) / speed if speed else 0.0
    if min(free_length, mu * speed) <= HELD * length:
        # Only a new active set can change the length, so move mu until one comes.
        if abs(length - radius) <= TOLERANCE * radius:
            return Fit(0.0, 0.0)
        change = mu if length > radius else (lam or mu / 2) - mu
        return Fit(change, change)
    stiffness = free_length / speed
    excess = (length - radius) * (length + radius)
    if (room := free_length * free_length - excess) > 0:
        # stiffness * (free_length / sqrt(room) - 1), without the cancellation.
        change = stiffness * excess / (room + free_length * math.sqrt(room))
    else:
        change = stiffness
    change = max(change, lam - mu, min(mu, stiffness) * (1 / MOST_FALL - 1))
    return Fit(change, change * stiffness / (stiffness + change))
