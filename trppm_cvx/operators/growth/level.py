"""What a proof says of the growth of f."""

import math
from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic import Array

# Two bounds that agree to this share make a constant exact.
AGREEMENT = 1e-6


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
