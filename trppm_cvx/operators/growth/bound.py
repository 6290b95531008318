"""Bounds on the growth of f: the constant of gap >= alpha d^q, and the levels that prove it."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from trppm_cvx.conic import Array

Kind = Literal["exact", "lower_bound", "estimate"]
KINDS = {"exact": "exact", "lower_bound": "a proven lower bound", "estimate": "an estimate"}

# Two bounds that agree to this share make a constant exact.
AGREEMENT = 1e-6


@dataclass(frozen=True)
class SharpnessBound:
    """How fast f grows: gap >= alpha d^q, at a distance d >= eps from the minimisers.

    `sharpness` makes it, and `float()` of it is `alpha`. For q > 1 it holds only up to d = d0.

    Attributes:
        alpha: The constant.
        q: The order for which it was measured.
        eps: The distance from which it holds. It is at most the one that was asked for.
        upper: No larger constant holds at those distances.
        kind: "exact" if the two agree to 1e-6; "lower_bound" if `alpha` is proven all the same; or
            "estimate", where `alpha` is `upper` and may be too high.
        order: The order of growth seen near the minimisers: about 1 for |x|, and 2 for x^2. It
            is NaN if rounding hides it, or if the time ran out.

    >>> bound = tr.sharpness(cp.square(cp.Variable()), 3, q=2)
    >>> round(bound.alpha, 9), bound.kind, bound.order
    (1.0, 'exact', 2.0)
    """

    alpha: float
    q: float
    eps: float
    upper: float
    kind: Kind
    order: float
    _is_cut_short: bool = field(default=False, repr=False, compare=False)

    def __float__(self) -> float:
        return self.alpha


def in_words(bound: SharpnessBound) -> str:
    """The constant, its kind, and where it holds."""
    is_bracketed = bound.kind == "lower_bound" and bound.upper < math.inf
    above = f"; at most {bound.upper:.4g}" if is_bracketed else ""
    cut = "; time_limit cut the measuring short" if bound._is_cut_short else ""
    where = f"from the distance {bound.eps:.3g} on" if bound.eps else "at every distance"
    return f"alpha = {bound.alpha:.4g} ({KINDS[bound.kind]}{above}{cut}), {where}"


@dataclass(frozen=True, eq=False)
class Level:
    """gap >= slope * d wherever d >= radius, and a direction in which f may grow that slowly."""

    slope: float
    radius: float
    direction: Array
    inner_radius: float = math.inf
    """If it is finite, the bound goes on inwards as a parabola whose vertex is at this distance."""
    edge_slope: float = math.inf
    """If the direction is an edge, f rises along it by no more than this at first."""

    def slopes(self, distances: Array) -> Array:
        """The bound on gap / d at each of these distances."""
        slopes = np.where(distances >= self.radius, self.slope, 0.0)
        if (within := (self.inner_radius < distances) & (distances < self.radius)).any():
            share = (distances[within] - self.inner_radius) / (self.radius - self.inner_radius)
            slopes[within] = self.slope * self.radius * share**2 / distances[within]
        return slopes
