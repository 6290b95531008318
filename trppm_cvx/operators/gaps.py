"""The nearest minimiser as a yardstick for gaps and distances, with the rounding of both."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from trppm_cvx.conic import ACCURATE, STEP_RTOL, VALUE_RTOL, Array
from trppm_cvx.conic.floats import random_vector
from trppm_cvx.errors import TRPPMError
from trppm_cvx.model import Oracle, Point
from trppm_cvx.operators.one_step import exact_step, quiet_step
from trppm_cvx.operators.proximal import displacement
from trppm_cvx.operators.record import is_unverified

# The distance to a whole set of minimisers is right to 1e-7, and it is raised to a power.
DISTANCE_TOLERANCE = 1e-6
# A start within this share of its size from a minimiser is one, as a plain solver's answer is.
ALREADY_SOLVED = 1e-6


@dataclass(frozen=True, eq=False)
class Reference:
    """The minimiser nearest to a point, in flat coordinates."""

    minimiser: Array
    minimum: float
    """f at the minimiser, whatever f_inf was stated."""
    distance: float
    constant: float
    """The constant term of f, which its other terms may cancel."""
    verified: bool
    """Whether the point is verified to be a minimiser."""
    is_nearest: bool

    def value_rounding(self, value: float, distance: float) -> float:
        """How far rounding may move the gap at a point with this value and distance."""
        gap = abs(value - self.minimum)
        slope = gap / distance if distance else 0.0
        size = float(np.linalg.norm(self.minimiser))
        return VALUE_RTOL * (abs(self.minimum) + abs(self.constant) + gap + slope * size)

    def falls_short(self, value: float, alpha: float, q: float, distance: float) -> bool:
        """Whether gap < alpha distance^q beyond doubt, at a point with this value and distance."""
        surely = distance * (1 - DISTANCE_TOLERANCE)
        surely -= VALUE_RTOL * float(np.linalg.norm(self.minimiser))
        if surely <= 0 or value == math.inf or not self.is_nearest:
            return False
        at_most = max(value - self.minimum, 0.0) + self.value_rounding(value, distance)
        at_most = max(at_most, sys.float_info.min)  # A smaller gap has underflowed.
        return at_most ** (1 / q) < alpha ** (1 / q) * surely


def reference_at(oracle: Oracle, x: Point, *, quiet: bool = False) -> Reference:
    """Project x onto the minimisers, or take the one that was stated."""
    model = oracle.model
    verified = is_nearest = True
    if (point := oracle.minimizer) is not None:
        value = oracle.value(oracle.project(model.space.flatten(point)))
        distance = displacement(oracle, x, lam=0.0)
    else:
        nearest = (quiet_step if quiet else exact_step)(oracle, x, math.inf, 0.0)
        point, value, distance = nearest.x, nearest.value, nearest.length
        # The distance to any minimiser keeps every bound valid.
        verified, is_nearest = not is_unverified(nearest), nearest.accurate
    flat = model.space.flatten(point)
    return Reference(flat, value, distance, model.program.offset, verified, is_nearest)


def distance_from_start(oracle: Oracle, x0: Point) -> tuple[float, bool]:
    """The distance to a minimiser and whether it is d0, from the solve that measuring f shares."""
    if oracle.minimizer is not None:
        return displacement(oracle, x0, lam=0.0), True
    space = oracle.space
    found, is_nearest = oracle.minimiser_for(flat := space.flatten(x0))
    if not found.stationary:
        return exact_step(oracle, x0, math.inf, 0.0, cold=True).length, False
    if not is_nearest and oracle(x0) <= found.value + VALUE_RTOL * abs(found.value):
        return 0.0, True
    return math.hypot(float(np.linalg.norm(flat - found.point)), space.distance(x0)), is_nearest


def is_only_minimiser(oracle: Oracle, minimiser: Array, reach: float) -> bool:
    """Whether f seems to have no other minimiser, as seen from this far off."""
    space, move = oracle.space, np.random.default_rng(0).standard_normal(minimiser.size)
    move *= reach / np.linalg.norm(move)

    def project(end: Array) -> Array:
        return space.flatten(quiet_step(oracle, space.unflatten(end), math.inf, 0.0, cold=True).x)

    tolerance = STEP_RTOL * reach + VALUE_RTOL * float(np.linalg.norm(minimiser))
    return is_singleton(project, minimiser, move, tolerance)


def is_whole_domain(oracle: Oracle, x: Array) -> bool:
    """Whether the domain seems to have no other point."""
    reach = oracle.model.cold.finest_length() or float(np.abs(x).max()) or 1.0
    project, move = partial(oracle.project, roughly=True), reach * random_vector(x.size)
    try:
        # On a curved edge, a violation of ACCURATE hides its square root.
        return is_singleton(project, x, move, ACCURATE**0.5 * reach)
    except TRPPMError:
        return False


def is_singleton(project: Callable[[Array], Array], point: Array, move: Array, tol: float) -> bool:
    """Whether the two points at this move from a point of a convex set both project onto it.

    Unless the move has a special direction, any other point of the set would draw one of them away.
    """
    return all(np.linalg.norm(project(end) - point) <= tol for end in (point + move, point - move))
