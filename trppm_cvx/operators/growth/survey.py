"""What has been measured of the growth of f from one start. Each part is made on first need."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from trppm_cvx.conic.floats import ROUNDING, norm
from trppm_cvx.model import Oracle, Point
from trppm_cvx.operators.growth.bound import Level
from trppm_cvx.operators.growth.extent import Curvature, least_curvature
from trppm_cvx.operators.growth.inverse_iteration import InverseIteration
from trppm_cvx.operators.growth.minimisers import CLEARANCE, Minimisers, Ray
from trppm_cvx.operators.growth.sets import is_polyhedral
from trppm_cvx.runtime.progress import task
from trppm_cvx.spelling import rounded_down

# The rules share their work, though their distances differ by rounding, by keeping these digits.
DIGITS = 5


class Growth:
    """The rays and the levels of f, as one workspace sees them.

    The snapshot keeps each, and it is the same whatever was asked for before it.
    """

    def __init__(self, oracle: Oracle, x0: Point) -> None:
        outside = oracle.space.distance(x0)
        with task("Finding the nearest minimiser"):
            self.minimisers = minimisers = Minimisers(oracle, oracle.space.flatten(x0))
        self._program, self._keep = minimisers.solution.program.data, minimisers.keep
        self.is_polyhedral = is_polyhedral(self._program)
        self.d0 = math.hypot(norm(minimisers.start), outside)
        start, centre = minimisers.start, minimisers.centre
        is_level = self._keep("level", lambda: minimisers.is_level(start))
        is_near = bool((np.abs(start) <= CLEARANCE * ROUNDING * np.abs(centre)).all())
        self.has_arrived = (is_near or is_level) and not outside
        """Whether x0 is a minimiser, as far as rounding lets that be told."""
        self.reach = max(self.d0, norm(minimisers.centre)) or 1.0 if self.has_arrived else self.d0
        """d0, or a length that stands in for it if x0 is a minimiser."""
        self._outside = outside
        self.first_rays = self._keep(("first rays", outside), self._first_rays)
        """The ray through x0, or through another point if x0 has no gap. It may be missing."""

    @property
    def reach_bounds(self) -> tuple[float, float]:
        """The least and the most that `reach` can be, as the centre has an error."""
        if self.has_arrived:
            return self.reach, self.reach
        error = self.minimisers.error if self.minimisers.error < math.inf else 0.0
        if self.minimisers.is_nearest:
            return self.d0 - error, self.d0 + error
        # Another minimiser may be nearer than the centre, and the ray through x0 tells how near.
        return min([self.d0, *(ray.length - ray.error for ray in self.first_rays)]), self.d0 + error

    @property
    def curvature(self) -> Curvature | None:
        """The sigma of gap >= sigma d^2 / 2, which is attained, if f is a quadratic."""
        return self._keep("curvature", lambda: least_curvature(self._program))

    def along_edges(self, distance: float) -> Level | None:
        """The dual's level from this distance on or from 0, if linear rows hold the minimiser."""
        dual = self.minimisers.dual
        return self._keep("simplex", lambda: dual.simplex) and dual.along_edges(distance)

    def on_ellipsoid(self, distance: float) -> Level | None:
        """The dual's level near this distance, if the curvature of f helps to hold it."""
        radius = rounded_down(distance, DIGITS)

        def prove() -> Level | None:
            heights = [ray.height * radius / ray.length for ray in self.first_rays]
            height = min([self.minimisers.least_gap(self.first_rays, radius), *heights])
            return self.minimisers.dual.on_ellipsoid(radius, height) if heights else None

        return self._keep(("ellipsoid", self._outside, radius), prove)

    def rays_along(self, level: Level) -> list[Ray]:
        """Both rays in the direction of one of the dual's levels, which shows the centre unique."""
        error = min(self.minimisers.error, level.inner_radius)
        move = self.minimisers.across(level.direction)
        if not (move.any() and error < math.inf):
            return []
        move *= max(self.reach, CLEARANCE * error) / norm(move)
        return [Ray.through(0 * move, end, math.inf, error) for end in (move, -move)]

    def search(
        self,
        distances: Sequence[float],
        proof: Level | None,
        rays: list[Ray],
        *,
        restarts: bool = True,
    ) -> None:
        """Search at each of these falling distances in turn, and add the best ray to `rays`.

        Each search starts where the last has ended, and the first in the direction of the proof.
        With `restarts`, the first and the last also try other starts. A deadline leaves the rays
        as they are so far.
        """
        aims = tuple(rounded_down(it, DIGITS) * (1 + 10.0 ** (1 - DIGITS)) for it in distances)
        starts = (self.rays_along(proof) if proof else []) or self.first_rays
        origin = self._outside, proof and (proof.direction.tobytes(), proof.inner_radius)

        def best_ray(aim: float, is_wide: bool, place: int) -> list[Ray]:
            start = min(rays[-1:] or starts, key=lambda ray: self.minimisers.gap_along(ray, aim))
            search = InverseIteration(self.minimisers, aim, is_unique=bool(proof))
            for ray in search.best_rays(start, restarts=is_wide):
                rays[place:] = [ray]
            return rays[place:]

        for k, aim in enumerate(aims if starts else ()):
            is_wide, place = restarts and k in (0, len(aims) - 1), len(rays)
            key = "rays", origin, aims[: k + 1], is_wide
            rays[place:] = self._keep(key, partial(best_ray, aim, is_wide, place))

    def _first_rays(self) -> list[Ray]:
        minimisers, random = self.minimisers, np.random.default_rng(0)
        if self._program.is_indicator:
            return []
        start = minimisers.start
        if minimisers.is_nearest and minimisers.is_clear(start):
            through_x0 = Ray.through(0 * start, start, minimisers.gap(start), minimisers.error)
            if through_x0.is_resolved:
                return [through_x0]
        moves = [] if self.has_arrived else [start]
        # A wide set of minimisers may hide the rise of f from the nearer ones.
        for distance in self.reach * np.geomspace(1, 1e6, 4):
            move = random.standard_normal(start.size)
            moves += [side * distance * move / norm(move) for side in (1, -1)]
        for point in filter(minimisers.is_clear, map(minimisers.project, moves)):
            height = minimisers.gap(point)
            ray = minimisers.ray(minimisers.stepper(), point, height, is_unique=False)
            if ray and ray.is_resolved:
                return [ray]
        return []
