"""A convex function as cone data, and the answer to a question about it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Cones:
    """A product of cones, in the order and with the conventions of SCS.

    A semidefinite block of side k takes k(k + 1)/2 rows: its lower triangle by columns, with the
    entries off the diagonal times sqrt(2). An exponential cone is b exp(a / b) <= c, and a power
    cone with exponent p is a^p b^(1 - p) >= |c|.
    """

    zero: int = 0
    nonneg: int = 0
    second_order: tuple[int, ...] = ()
    semidefinite: tuple[int, ...] = ()
    exponential: int = 0
    power: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class ConeProgram:
    """f(z) = min { w'Pw / 2 + q'w + offset  :  b - Aw in cones,  w[:n] = z }.

    P is symmetric and stored whole, and every entry of the data is finite. The Euclidean norm of
    the first n columns is the norm of the ball.
    """

    P: sp.csc_array
    q: Array
    offset: float
    A: sp.csc_array
    b: Array
    cones: Cones
    n: int


@dataclass(frozen=True, eq=False)
class Solution:
    """A step, with the evidence for it."""

    point: Array
    length: float
    """The length of the step before it is added to x, and so free of the rounding of x."""
    value: float
    """f at the point, from the cone data. It is always finite."""
    multiplier: float
    subgradient: Array
    residual: float
    accurate: bool
    stationary: bool
    """The subgradient is zero to rounding: the point is a minimiser."""
    solver: str
