"""The least positive curvature of a quadratic with only equalities, read from its cone data."""

import math
from typing import NamedTuple

import scipy.sparse as sp

from trppm_cvx.conic import ConeProgram
from trppm_cvx.operators.growth.bound import AGREEMENT
from trppm_cvx.operators.growth.extent import Extents

# The eigenvalues of a dense matrix with this side take some seconds.
MOST_COUPLED = 5000


class Curvature(NamedTuple):
    """Two bounds on one eigenvalue, which differ only by its rounding."""

    lower: float
    upper: float


def least_curvature(program: ConeProgram) -> Curvature | None:
    """The least positive eigenvalue of f's Hessian, if it can be had exactly.

    It is None for any other f. Across the edge of the domain the curvature is infinite, so that is
    an indicator's answer.
    """
    if program.is_indicator:
        return Curvature(math.inf, math.inf)
    if program.cones.zero < program.b.size:
        return None
    equalities, extents = sp.csr_array(program.A), Extents(program)
    extent = extents.bounded(program.P, equalities[:0], equalities)
    if extent is None or not extent.can_list(MOST_COUPLED):
        return None
    if extents.is_fixed(extent, equalities):
        return Curvature(math.inf, math.inf)
    radius = extent.of_ellipsoid()
    is_exact = radius.lower and radius.lower**2 >= radius.upper**2 * (1 - AGREEMENT)
    return Curvature(radius.upper**-2, radius.lower**-2) if is_exact else None
