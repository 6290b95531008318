"""The ball as one scalar equation: find the mu at which the prox moves exactly one radius."""

import math

from trppm_cvx.conic.floats import Array, norm
from trppm_cvx.conic.tolerances import FREE_STEP_RTOL, HELD_STEP_RTOL

# The multiplier falls by at most this factor at once, since the active set may change too.
MOST_FALL = 30.0


def fit_ball(
    step: Array, derivative: Array, radius: float, mu: float, lam: float
) -> tuple[float, float]:
    """The change of mu that puts the step on the ball, or brings mu down to lam.

    The second number is how many times its derivative, d step / d mu, the step then moves by.
    The step is modelled as a part that the active constraints fix, and a part that falls like
    1 / (curvature + mu). That is exact for a piecewise linear f.
    """
    length, speed = norm(step), norm(derivative)
    free_length = -float(step @ derivative) / speed if speed else 0.0
    if min(free_length, mu * speed) <= FREE_STEP_RTOL * length:
        # The constraints hold the step. Only a new active set can change its length, so move mu
        # until one comes.
        if abs(length - radius) <= HELD_STEP_RTOL * radius:
            return 0.0, 0.0
        change = mu if length > radius else (lam or mu / 2) - mu
        return change, change
    curvature = free_length / speed
    excess = (length - radius) * (length + radius)
    if (wanted := free_length * free_length - excess) > 0:
        # curvature * (free_length / sqrt(wanted) - 1), without the cancellation.
        change = curvature * excess / (wanted + free_length * math.sqrt(wanted))
    else:
        change = curvature
    # Once mu is a small part of the curvature, it no longer decides the active set.
    most = mu if mu * MOST_FALL**2 < curvature else min(mu, curvature) * (1 - 1 / MOST_FALL)
    change = max(change, lam - mu, -most)
    return change, change * curvature / (curvature + change)
