"""The array types, and the limits of double precision."""

import math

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
