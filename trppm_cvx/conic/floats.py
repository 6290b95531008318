"""The array types, the limits of double precision, and a fixed random direction."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

EPS = float(np.finfo(float).eps)
# A sum of many terms, each of which came from a linear solve, is right to this fraction of them.
ROUNDING = 16 * EPS
# Stands in for zero in a divisor, with space left to multiply by.
TINY = 1e-290


def norm(vector: Array) -> float:
    """The Euclidean norm, also where the squares leave the range of a float."""
    squares = float(vector.dot(vector))
    if TINY < squares < 1 / TINY:
        return math.sqrt(squares)
    return float(np.hypot.reduce(vector, initial=0.0))


@lru_cache(maxsize=8)
def random_vector(size: int) -> Array:
    """A fixed direction of no particular kind, with entries between 1/2 and 1 in size."""
    random = np.random.default_rng(0)
    return random.uniform(0.5, 1.0, size) * random.choice([-1.0, 1.0], size)
