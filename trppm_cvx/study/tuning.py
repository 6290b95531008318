"""A radius and a lam that suit a problem's own scale, for users who give none."""

import math
from dataclasses import dataclass

import numpy as np

from trppm_cvx.errors import SolverError, UnboundedError
from trppm_cvx.model import Objective, Point, compiled
from trppm_cvx.operators import quiet_step

# A straight path to the nearest minimiser then takes this many steps: enough to see, few to read.
STEPS_TO_ARRIVE = 10

# The prox moves this share of that distance, so the ball holds TRPPM back for most of the way.
PROX_SHARE = 0.9

# From outside the domain, the first ball must reach it even after the radius is rounded.
REACH_MARGIN = 1.2


@dataclass(frozen=True)
class Pick:
    """A number, and the reason for it as a phrase."""

    value: float
    reason: str


@dataclass(frozen=True)
class Tuning:
    radius: Pick
    lam: Pick


def tune(f: Objective, x0: Point) -> Tuning:
    """Numbers that follow the scales of x and f. They cost up to four solves."""
    inside = x0 if math.isfinite(f(x0)) else f.project(x0)
    space = compiled(f).space
    outside = float(np.linalg.norm(space.flatten(inside) - space.flatten(x0)))
    try:
        leap = quiet_step(f, inside, math.inf, 0.0, cold=True)
        # The length means nothing from a minimiser, or if the infimum may not be attained.
        attained = leap.accurate and compiled(f).minimum().accurate
        distance = leap.length if attained and leap.value < f(inside) else 0.0
    except (UnboundedError, SolverError):
        distance = 0.0
    measure = "the distance to the nearest minimiser"
    if distance == 0:
        distance = float(np.linalg.norm(space.flatten(inside))) or 1.0
        measure = "the size of x0, for want of a distance to a minimiser"
    radius, radius_reason = distance / STEPS_TO_ARRIVE, f"1/{STEPS_TO_ARRIVE} of {measure}"
    if radius < REACH_MARGIN * outside:
        radius, radius_reason = REACH_MARGIN * outside, "enough to reach the domain from x0"
    lam = quiet_step(f, inside, PROX_SHARE * distance, 0.0, cold=True).multiplier
    lam_reason = f"the prox then covers {PROX_SHARE:.0%} of {measure}"
    if not lam > 0:
        lam, lam_reason = 1.0, "any value would do from this start"
    return Tuning(Pick(_rounded(radius), radius_reason), Pick(_rounded(lam), lam_reason))


def _rounded(number: float) -> float:
    """Two digits, so that a user who types the printed value gets the same run."""
    return float(f"{number:.2g}")
