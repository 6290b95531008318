"""The question that one step asks, and a candidate for its answer."""

import math
from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic.program import Array


@dataclass(frozen=True, slots=True, eq=False)
class Question:
    """Minimise f(z) + lam/2 |z - x|^2 over |z - x| <= radius."""

    x: Array
    radius: float
    lam: float


@dataclass(frozen=True, slots=True, eq=False)
class Candidate:
    """A primal and dual point, in the units of the model."""

    w: Array
    """All columns, the point z first."""
    u: Array
    """z - x, kept beside z: a short step has digits that z cannot hold, and the other way round."""
    y: Array
    mu: float
    """lam plus the ball's multiplier. The step is the prox at mu."""

    def moved(self, x: Array, dw: Array, y: Array, mu: float) -> "Candidate":
        """The candidate at w + dw, where the smaller of z and u decides the other in each entry."""
        w = self.w + dw
        z, u = w[: x.size], self.u + dw[: x.size]
        short = np.abs(u) < np.abs(z)
        u = np.where(short, u, z - x)
        np.copyto(z, x + u, where=short)
        return Candidate(w, u, y, mu)


def norm(vector: Array) -> float:
    """The Euclidean norm, also where the squares leave the range of a float."""
    squares = float(vector @ vector)
    if 1e-280 < squares < 1e280:
        return math.sqrt(squares)
    return float(np.hypot.reduce(vector, initial=0.0))
