"""The search for the direction in which f grows most slowly, by ordinary steps of BPM.

A round goes out along the ray, and steps back to the wanted distance. The step is a prox, which on
a quadratic multiplies by (H + mu I)^-1, and so the rounds are inverse iteration.

From x* + 3 R v, a step of radius 2 R ends at least R from the minimisers, and v then points to that
end. The ratio gap / d falls with each round. Unless the minimiser is known to be unique, the d of
the last point is the length of a prox with a tiny lam. No prox moves farther than d, so the ratio
is still an upper bound on the constant.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trppm_cvx.conic import Array
from trppm_cvx.conic.floats import norm
from trppm_cvx.errors import InfeasibleError, SolverError
from trppm_cvx.operators.growth.minimisers import Minimisers, Ray

# A round starts this many times as far out as it ends. Longer steps gain more, and cost more.
OUTWARDS = 3.0
# The rounds from one start end when one lowers gap / d by less than this share.
MOST_ROUNDS, LEAST_GAIN = 12, 0.02
# At kinks they end early, in one of many local minima. New starts are tried up to this many steps.
# Telling a point's distance from the minimisers costs as much as several.
STEPS, STEPS_ON_A_FACE, PLACING = 12, 60, 4
# Among many minimisers, they begin again if the nearest one has moved by this share of the ray.
MOST_PASSES, MOVED = 3, 0.1
# The first direction is turned at random by about this angle, or a symmetry could hold it.
TURN = 0.3


class InverseIteration:
    """One search, at one distance from the minimisers."""

    def __init__(self, minimisers: Minimisers, distance: float, *, is_unique: bool) -> None:
        """`is_unique` says that the minimisers differ only along the flat directions."""
        self._minimisers, self._distance, self._is_unique = minimisers, distance, is_unique
        self._stepping, self._placing = minimisers.stepper(), minimisers.stepper()
        self._random, self._steps, self._has_many = np.random.default_rng(0), 0, False

    def best_rays(self, start: Ray, *, restarts: bool) -> Iterator[Ray]:
        """Yield each ray that is the best so far, from this start and perhaps from others."""
        best, least = None, (math.inf, math.inf)
        for count in range(STEPS if restarts else 1):
            if self._is_spent:
                return
            if (guess := self._start(count, best or start)) is None:
                continue
            for ray in self._passes(guess, to_beat=least[0]):
                # Where the domain ends before this distance, the longest ray is the best.
                if (rank := (self._minimisers.gap_along(ray, self._distance), -ray.length)) < least:
                    best, least = ray, rank
                    yield ray

    @property
    def _is_spent(self) -> bool:
        return self._steps >= (STEPS_ON_A_FACE if self._tours_face else STEPS)

    @property
    def _tours_face(self) -> bool:
        """Whether there are many minimisers, in a program so small that visiting them is cheap."""
        return self._has_many and self._minimisers.is_small

    def _start(self, count: int, ray: Ray) -> Ray | None:
        """First the ray, then its opposite, and then random ones, which may be far away."""
        minimisers, direction = self._minimisers, self._random_direction()
        if self._tours_face:
            point = minimisers.project(max(norm(minimisers.start), self._distance) * direction)
            if minimisers.is_clear(point):
                return self._placed(point, minimisers.gap(point))
        if count < 2:
            direction = TURN * direction + (-1) ** count * minimisers.across(ray.direction)
        return self._into_domain(ray, direction, is_first=not count)

    def _placed(self, point: Array, height: float) -> Ray | None:
        self._steps += 0 if self._is_unique else PLACING
        ray = self._minimisers.ray(self._placing, point, height, is_unique=self._is_unique)
        return ray if ray and ray.is_resolved else None

    def _into_domain(self, ray: Ray, direction: Array, *, is_first: bool) -> Ray | None:
        """The ray in about this direction. A ball that only grazes the domain would be costly."""
        far = ray.origin + OUTWARDS * self._distance * direction / norm(direction)
        move = self._minimisers.project(far) - ray.origin
        if norm(move) > self._distance or (is_first and move.any()):
            return replace(ray, direction=move / norm(move))
        return None

    def _passes(self, ray: Ray, to_beat: float) -> Iterator[Ray]:
        """The rounds keep one origin, since telling a point's true distance may cost a solve."""
        for _ in range(MOST_PASSES):
            if (end := self._rounds(ray)) is None:
                return
            point, height, subgradient = end
            if height * self._distance / norm(point - ray.origin) > to_beat * (1 - LEAST_GAIN):
                return
            if (found := self._placed(point, height)) is None:
                return
            yield replace(found, slope=float(subgradient @ found.direction))
            if self._is_unique or norm(found.origin - ray.origin) <= MOVED * found.length:
                return
            ray, self._has_many = found, True
            if self._is_spent:
                return

    def _rounds(self, ray: Ray) -> tuple[Array, float, Array] | None:
        """The point with the least gap / d that the rounds reach, its gap and its subgradient."""
        direction, distance = ray.direction, self._distance + ray.error
        best, least = None, math.inf
        for _ in range(MOST_ROUNDS):
            far = ray.origin + OUTWARDS * distance * direction
            if (end := self._step_back(far, (OUTWARDS - 1) * distance)) is None:
                break
            point, subgradient = end
            length, height = norm(point - ray.origin), self._minimisers.gap(point)
            if not (length and (ratio := height / length) < least):
                break
            best = point, height, subgradient
            if ratio > least * (1 - LEAST_GAIN):
                break
            direction, least = (point - ray.origin) / length, ratio
        return best

    def _step_back(self, far: Array, radius: float) -> tuple[Array, Array] | None:
        """BPM's point and its subgradient, unless the step fails or ends on a minimiser."""
        minimisers = self._minimisers
        self._steps += 1
        minimisers.work.meter.count()
        try:
            found = self._stepping.step(minimisers.centre + far, radius, 0.0, nearest=False)
        except InfeasibleError:
            # The domain is out of the ball's reach, and its nearest point is the best that it has.
            return minimisers.project(far), math.nan * far
        except SolverError:
            return None
        self._has_many |= found.stationary and not self._is_unique
        return None if found.stationary else (found.point - minimisers.centre, found.subgradient)

    def _random_direction(self) -> Array:
        move = self._minimisers.across(self._random.standard_normal(self._minimisers.centre.size))
        return move / norm(move)
