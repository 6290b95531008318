"""The set of minimisers, and the rays that leave it. Points are moves from one minimiser."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from trppm_cvx.conic import ACCURATE, Array, Solution, Stepper
from trppm_cvx.conic.floats import ROUNDING, TINY, norm
from trppm_cvx.errors import SolverError
from trppm_cvx.model import Oracle
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING, TERM_ROUNDING
from trppm_cvx.operators.growth.dual import DualProof
from trppm_cvx.operators.growth.sets import try_step
from trppm_cvx.runtime.cached import cached_property

T = TypeVar("T")

# The prox at such a share of gap / d^2 lowers the gap to that share of itself, or further. In a
# large program, the weaker pull can cost a dozen solves.
WEAK_PULL, WEAK_PULL_IF_LARGE = 1e-7, 1e-4
# Up to this many rows, a whole solve costs no more than a few warm steps.
SMALL_ROWS = 100
# A gap means nothing unless it is this far above its error, and a length the root of this.
CLEARANCE = 1e3
# A step's error is an estimate, which serves as a bound with this margin.
ERROR_MARGIN = 10.0


@dataclass(frozen=True, eq=False)
class Ray:
    """A half-line on which the distance to the minimisers is at least that to its origin."""

    origin: Array
    direction: Array
    length: float
    """The distance from the origin to one known point of the domain."""
    height: float
    """That point's gap is at most this."""
    error: float
    """The point may be this much nearer to the minimisers than `length`."""
    slope: float = math.nan
    """The rate at which f rises along the ray at the point, if a step has shown it."""

    @classmethod
    def through(cls, origin: Array, point: Array, height: float, error: float) -> "Ray":
        length = norm(point - origin)
        return cls(origin, (point - origin) / (length or 1.0), length, height, error)

    @property
    def point(self) -> Array:
        return self.origin + self.length * self.direction

    @property
    def is_resolved(self) -> bool:
        """Whether it is long enough, beside its error, for its direction to be trusted."""
        return self.length > math.sqrt(CLEARANCE) * self.error


class Minimisers:
    """The minimisers of f, around the one that is nearest to x0."""

    def __init__(self, oracle: Oracle, x0: Array) -> None:
        self._oracle, self._model, self.work = oracle, oracle.model, oracle.work
        self._kept = oracle.model.measured_from(x0)
        found, self.is_nearest = self.keep("centre", lambda: oracle.minimiser_for(x0))
        self.error = _error_of(found) if found.stationary else math.inf
        """How far the centre may be from a minimiser."""
        if not found.stationary and not (found := oracle.quiet_minimum()).accurate:
            raise SolverError(
                "No minimiser of f could be verified, so its growth cannot be measured. If its "
                "infimum is not attained, add a constraint or a term that bounds the variables."
            )
        self.solution, self.centre, self.start = found, found.point, x0 - found.point
        self.rounding = error_of_value(found)
        """How far a gap near the centre may be off."""
        self.is_small = found.program.b.size <= SMALL_ROWS
        self._pull = WEAK_PULL if self.is_small else WEAK_PULL_IF_LARGE

    def keep(self, key: Hashable, measure: Callable[[], T]) -> T:
        """A result that is measured once from this start, and charged to each run that uses it."""
        return self.work.measured(self._kept, key, measure)

    @cached_property
    def dual(self) -> DualProof:
        """What the centre's dual proves."""
        return self.keep("dual", lambda: DualProof(self.solution, self.rounding))

    def stepper(self) -> Stepper:
        """A stepper on f. One of its own makes each result independent of earlier work."""
        return self._model.cold.fresh()

    def gap(self, move: Array) -> float:
        """The most that f can be above its minimum, at the point or at one within its rounding."""
        gap, error = self._gap_and_error(move)
        return max(gap, 0.0) + error

    def across(self, move: Array) -> Array:
        """The move, less its part in the directions in which f is constant."""
        return self.dual.extents.flat.across(move)

    def is_clear(self, move: Array) -> bool:
        """Whether the point is in the domain, and f is seen to be above its minimum there."""
        gap, error = self._gap_and_error(move)
        return CLEARANCE * error < gap < math.inf

    def is_level(self, move: Array) -> bool:
        """Whether the point is in the domain, and f is not seen to be above its minimum there."""
        gap, error = self._gap_and_error(move)
        return gap <= CLEARANCE * error

    def project(self, move: Array) -> Array:
        """The nearest point of the domain."""
        return self._oracle.project(self.centre + move, roughly=True) - self.centre

    def gap_along(self, ray: Ray, distance: float) -> float:
        """A gap that some point has at this distance from the minimisers, whatever the errors."""
        if not ray.is_resolved:
            return math.inf
        distance += ray.error * max(1.0, 2 * distance / ray.length)
        gap = self.gap(ray.origin + distance * ray.direction)
        if gap == math.inf and distance <= ray.length:
            # Rounding has left the domain, and the chord stands in.
            return ray.height * (distance / ray.length + self._pull) + self.rounding
        return gap

    def least_gap(self, rays: list[Ray], distance: float) -> float:
        """The least of those gaps."""
        return min((self.gap_along(ray, distance) for ray in rays), default=math.inf)

    def ray(self, stepper: Stepper, point: Array, height: float, *, is_unique: bool) -> Ray | None:
        """The ray through a point whose gap is at most `height`, if its distance can be told.

        `is_unique` says that the minimisers differ only along the flat directions.
        """
        if is_unique and self.error < math.inf:
            return Ray.through(0 * point, self.across(point), height, self.error)
        # No prox moves farther than the minimisers are, and a weak one goes nearly all the way.
        lam = self._pull * height / norm(point) ** 2 if point.any() else 0.0
        prox = (
            try_step(self.work, stepper, self.centre + point, lam) if 0 < lam < math.inf else None
        )
        # A prox that misses the usual accuracy still serves, since the ray counts its error.
        if prox is None or not (prox.accurate or prox.residual <= ACCURATE):
            return None
        rounding = ROUNDING * (norm(self.centre) + norm(point))
        return Ray.through(prox.point - self.centre, point, height, _error_of(prox) + rounding)

    def nearest(self, stepper: Stepper, point: Array) -> tuple[Array, float] | None:
        """The minimiser nearest to the point and its error, if it can be verified."""
        found = try_step(self.work, stepper, self.centre + point, 0.0)
        if found is None or not (found.stationary and found.accurate):
            return None
        return found.point - self.centre, _error_of(found)

    def _gap_and_error(self, move: Array) -> tuple[float, float]:
        """f less its minimum as it is computed, and how far that may be off."""
        point = self.centre + move
        if (gap := self._oracle.value(point) - self.solution.value) == math.inf:
            return gap, 0.0
        error = self.rounding + ROUNDING * (abs(gap) + float(self._slopes @ np.abs(move)))
        formula, is_restricted = self._model.formula, self._model.domain.is_restricted
        if is_restricted and not (formula and formula.contains(point, TINY)):
            # The point may count as in the domain only by the rounding that is forgiven.
            error += 10 * POINT_ROUNDING * self.solution.size_of_terms(at=point)
        elif is_restricted:
            error *= 1 + TERM_ROUNDING / ROUNDING
        return gap, error

    @cached_property
    def _slopes(self) -> Array:
        """The sizes of the terms that cancel in the slope of f, for each variable."""
        program, y = self.solution.program, np.abs(self.solution.primal_dual.y)
        return (program.abs_At @ y + program.abs_q)[: program.n]


def error_of_value(found: Solution) -> float:
    """How far f at a minimiser may be from the dual's value, with no two errors cancelling."""
    program, w, y = found.program, found.primal_dual.w, found.primal_dual.y
    complementarity = np.abs(np.bincount(program.owner, y * (program.b - program.A @ w))).sum()
    rounding = ROUNDING * (found.size_of_terms() + abs(found.value))
    disagreement = abs(found.value - program.data.value(w))
    return found.excess() + disagreement + float(complementarity) + rounding


def _error_of(found: Solution) -> float:
    """How far a step's point may be from the true one."""
    if found.error == math.inf:
        return math.inf
    return ERROR_MARGIN * (found.error + ROUNDING) * found.length + ROUNDING * norm(found.point)
