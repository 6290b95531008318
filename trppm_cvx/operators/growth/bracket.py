"""The constant of gap >= alpha d^q, between what is proven and what has been seen."""

import math
from collections.abc import Callable, Hashable
from functools import cache, partial

import numpy as np

from trppm_cvx.conic import Array
from trppm_cvx.operators.growth.bound import AGREEMENT, Kind, Level, SharpnessBound
from trppm_cvx.operators.growth.extent import Curvature
from trppm_cvx.operators.growth.minimisers import CLEARANCE, Ray
from trppm_cvx.operators.growth.projections import Enclosed, of_sublevel_set, of_tangent_set
from trppm_cvx.operators.growth.survey import Growth
from trppm_cvx.runtime.progress import task

# The default neighbourhood, as a share of d0.
NEIGHBOURHOOD = 0.01
# A rule measures f from this share of its radius, or of its eps, on. A smaller share gives a
# smaller lam and so a shorter run, but a gap that is nearer to its rounding.
RULES_RADIUS = 0.25
# The order is read at this share of d0, where few of the kinks around a minimiser are left.
NEAR = 1e-3
# A bound over a range of distances is measured on rungs, which are about this factor apart.
RUNG_FACTOR, MOST_RUNGS = 2.0, 24
# Between the rungs, the bound is evaluated at this many distances.
SAMPLES = 1000
# The walk down a ray, and the order, compare distances that are this factor apart.
STRIDE, MOST_STRIDES = 4.0, 48


def measure(growth: Growth, q: float, eps: float, *, proven: bool = False) -> SharpnessBound:
    """The constant from eps on, or from 0 on if that can be proven, as a rule needs it."""
    bracket = Bracket(growth, q, eps, to_zero=True)
    bracket.narrow(encloses=proven)
    return bracket.constant()


class Bracket:
    """Levels below the least gap, and rays above it, from eps on. For q > 1, that is up to d0."""

    def __init__(self, growth: Growth, q: float, eps: float, *, to_zero: bool) -> None:
        """With `to_zero`, the constant is that from 0 on, if one can be proven."""
        self._growth, self._q, self._eps, self._to_zero = growth, q, eps, to_zero
        self._minimisers, self._far = growth.minimisers, max(growth.reach, eps)
        self._far_bounds = [max(distance, eps) for distance in growth.reach_bounds]
        count = min(math.ceil(math.log(self._far / eps, RUNG_FACTOR)), MOST_RUNGS) if q > 1 else 0
        self._rungs: list[float] = np.geomspace(eps, self._far, count + 1)[::-1].tolist()
        self._levels: list[Level] = []
        self._proof: Level | None = None
        """The dual's level for the outermost rung, if it has one."""
        self._searched: list[Ray] = []
        self._rays = list(growth.first_rays)
        self._curvature: Curvature | None = None
        self._is_cut_short = False
        # Where variables are minimised out, each value of f is a solve.
        self._gap_along = cache(self._minimisers.gap_along)

    def narrow(self, *, searches: bool = False, encloses: bool = False) -> None:
        """Do the cheapest work first, and go on while the bounds are apart and there is time.

        Where the dual proves nothing, there is always a search, which gives the estimate.
        """
        was_cut_short, self._is_cut_short = self._is_cut_short, True
        with self._minimisers.work.until_deadline():
            self._curvature = self._growth.curvature
            if self._is_open and not self._levels:
                self._ask_the_dual()
            wants_rays = searches or encloses or not self._proof
            if wants_rays and not self._searched and self._is_open:
                with task("Estimating the growth of f"):
                    self._growth.search(self._rungs, self._proof, self._searched)
            if encloses and self._is_open:
                self._enclose()
            self._is_cut_short = was_cut_short

    def constant(self) -> SharpnessBound:
        """The best that is known so far. It has no `order`, since that costs solves."""
        q, eps = self._q, self._eps
        if self._curvature is not None:
            # gap = curvature d^2 / 2 along the flattest direction, so the least ratio is at an end.
            alpha, upper = (
                _over_power(sigma / 2, eps if q < 2 else far, q - 2)
                for sigma, far in zip(self._curvature, self._far_bounds[::-1], strict=True)
            )
            start = 0.0 if self._to_zero and q >= 2 else eps
            return SharpnessBound(alpha, q, start, upper, _kind(alpha, upper), math.nan)
        start = self._start()
        alpha, upper = self._lower(start), self._upper(start)
        # A point that is lower than the proof allows shows that rounding has spoilt the proof.
        if not 0 < alpha <= upper:
            upper = self._upper(eps)
            return SharpnessBound(upper, q, eps, upper, "estimate", math.nan, self._is_cut_short)
        kind = _kind(alpha, upper)
        is_cut_short = self._is_cut_short and kind != "exact"
        return SharpnessBound(alpha, q, start, upper, kind, math.nan, is_cut_short)

    def gaps(self, distances: Array) -> tuple[Array, Array]:
        """Bounds on the least gap at these rising distances. The lower is 0 without a proof."""
        if self._curvature is not None:
            lower, upper = np.outer(self._curvature, distances**2 / 2)
            return lower, upper
        lower = self._slopes(distances) * distances
        upper = np.array([self._minimisers.least_gap(self._all_rays, d) for d in distances])
        return lower * (lower <= upper).all(), upper

    def points(self) -> list[Array]:
        """A point on each ray, at the distance eps."""
        centre = self._minimisers.centre
        return [centre + ray.origin + self._eps * ray.direction for ray in self._all_rays]

    @property
    def has_one_minimiser(self) -> bool:
        """Whether the dual has shown that there is no other."""
        return bool(self._proof) and not len(self._minimisers.dual.extents.flat.basis)

    def order(self, nearest: float) -> float:
        """The slope of log gap against log distance, as near to this distance as it can be seen."""
        if self._curvature and self._curvature.lower < math.inf:
            return 2.0
        is_sharp = self._proof is not None and not self._proof.radius
        if self._curvature or is_sharp or self._growth.is_polyhedral:
            return 1.0
        with self._minimisers.work.until_deadline(), task("Finding the order of growth"):
            for distance in nearest * STRIDE ** np.arange(MOST_STRIDES):
                if distance > self._growth.reach:
                    break
                rays: list[Ray] = []
                self._growth.search([distance], self._proof, rays, restarts=False)
                for ray in rays:
                    if ray.is_resolved and self._minimisers.is_clear(ray.point):
                        # At the lowest point of a sphere, this is also how the least gap changes.
                        return ray.slope * ray.length / ray.height
        return math.nan

    @property
    def _is_open(self) -> bool:
        return self.constant().kind != "exact"

    @property
    def _all_rays(self) -> list[Ray]:
        return self._rays + self._searched

    def _ask_the_dual(self) -> None:
        growth, rungs = self._growth, self._rungs
        if edges := growth.along_edges(self._eps):
            self._take(edges)
        if edges and not edges.radius and self._to_zero and self._q == 1:
            return
        # An ellipsoid also bounds f inside itself, so a few serve all the rungs.
        for distance in dict.fromkeys([rungs[-1], rungs[len(rungs) // 2], rungs[0]]):
            if (level := growth.on_ellipsoid(distance)) is None:
                break
            self._take(level)

    def _take(self, level: Level) -> None:
        self._proof = level
        self._levels.append(level)
        self._rays += self._growth.rays_along(level)

    def _enclose(self) -> None:
        growth, is_unique = self._growth, bool(self._proof)
        if growth.is_polyhedral and self._proof and not self._start():
            ray = min(self._all_rays, key=self._least_slope, default=None)
            if ray and (slope := self._least_slope(ray)) < math.inf:
                known = self._proof.slope
                prove = partial(of_tangent_set, self._minimisers, ray, slope, known)
                self._add(("tangent", ray.direction.tobytes(), known), prove)
        if self._q == 1 and not self._start():
            return
        for distance in self._rungs[::-1]:
            rays = self._searched or growth.first_rays
            if not (rays and self._is_open):
                return
            ray = min(rays, key=lambda it: self._gap_along(it, distance))
            known = float(self._slopes(np.array([distance]))[0])
            prove = partial(of_sublevel_set, self._minimisers, ray, distance, known, is_unique)
            self._add(("enclosed", ray.point.tobytes(), distance, known), prove)
            if not self._slopes(np.array([self._eps]))[0]:
                return

    def _add(self, key: Hashable, prove: Callable[[], Enclosed]) -> None:
        enclosed = self._minimisers.keep(key, prove)
        self._levels += enclosed.levels
        self._rays += enclosed.rays

    def _start(self) -> float:
        """The distance from which the bound is claimed. It holds from its level's radius on."""
        if self._to_zero and any(not level.radius for level in self._levels):
            return 0.0
        at_eps = np.array([self._eps])
        best = max(self._levels, key=lambda level: level.slopes(at_eps)[0], default=None)
        if best and self._q == 1 and 0 < best.radius < self._eps:
            return float(best.radius)
        return self._eps

    def _slopes(self, distances: Array) -> Array:
        """The best proven bound on gap / d at each of these distances."""
        return np.max([0 * distances, *(level.slopes(distances) for level in self._levels)], axis=0)

    def _lower(self, start: float) -> float:
        """gap / d never falls, so a slope at one distance bounds gap / d^q up to the next."""
        if self._q == 1:
            return float(self._slopes(np.array([start]))[0])
        samples = np.geomspace(start or AGREEMENT * self._far, self._far_bounds[1], SAMPLES)
        slopes = self._slopes(np.r_[start, samples[:-1]])
        return min(_over_power(*pair, self._q - 1) for pair in zip(slopes, samples, strict=True))

    def _upper(self, start: float) -> float:
        """The least gap / d^q that the rays show, at the distances that the claim covers."""
        q, rays = self._q, self._all_rays
        if q == 1 and not start:
            edge = min(level.edge_slope for level in self._levels)
            return edge if edge < math.inf else min(map(self._least_slope, rays), default=edge)
        far = self._far_bounds[0]
        distances = {min(d, far) for d in (start or self._eps, *self._rungs, far)}
        trials = [(ray, d) for ray in rays for d in distances]
        trials += [(ray, ray.length - 2 * ray.error) for ray in rays]
        ratios = (
            _over_power(self._gap_along(ray, d), d, q)
            for ray, d in trials
            if d > 0 and start <= d <= far
        )
        return float(min(ratios, default=math.inf))

    def _least_slope(self, ray: Ray) -> float:
        """Walk down the ray. gap / d falls until the last kink is passed, and then errors show."""
        known = self._slopes(np.zeros(1))[0]
        error = ray.error + self._minimisers.rounding / known
        distance, least = max(ray.length, CLEARANCE * error / AGREEMENT), math.inf
        for _ in range(MOST_STRIDES):
            slope = self._gap_along(ray, distance) / distance
            if slope > least * (1 - AGREEMENT / CLEARANCE):
                return float(min(slope, least))
            distance, least = distance / STRIDE, slope
        return float(least)


def _kind(alpha: float, upper: float) -> Kind:
    return "exact" if alpha >= upper * (1 - AGREEMENT) else "lower_bound"


def _over_power(top: float, base: float, exponent: float) -> float:
    """top / base^exponent, where the power alone may leave the range of a float."""
    if not exponent or top in (0, math.inf):
        return float(top)
    with np.errstate(over="ignore"):
        return float(np.exp(math.log(top) - exponent * math.log(base)))
