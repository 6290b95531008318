"""The operators that are one step in disguise."""

import math

from trppm_cvx.model import Objective, Point
from trppm_cvx.operators.one_step import step


def prox(f: Objective, x: Point, *, lam: float) -> Point:
    """argmin f(z) + lam/2 |z - x|^2. At lam = 0 it is the nearest minimiser."""
    return step(f, x, radius=math.inf, lam=lam).x


def brox(f: Objective, x: Point, *, radius: float) -> Point:
    """The minimiser of f over the ball around x, and the nearest if there are several."""
    return step(f, x, radius=radius, lam=0.0).x


def displacement(f: Objective, x: Point, *, lam: float) -> float:
    """phi(lam, x) = |x - prox(x)|. At lam = 0 it is the distance to the minimisers."""
    return step(f, x, radius=math.inf, lam=lam).length


def critical_lambda(f: Objective, x: Point, *, radius: float) -> float:
    """A lam at which the prox moves exactly one radius, or 0 if a minimiser is within it."""
    return step(f, x, radius=radius, lam=0.0).multiplier
