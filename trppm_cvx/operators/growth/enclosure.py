"""A proven bound on how far a convex set extends from the minimisers.

First the set goes into a box along its own long directions. Then, across the few widest of those,
the vertex that is farthest from the minimisers is cut off, until it belongs to the set. The
distance is convex, so it is greatest at a vertex.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import HalfspaceIntersection, QhullError

from trppm_cvx.conic import Array, ConeProgram
from trppm_cvx.conic.floats import norm
from trppm_cvx.operators.gaps import is_singleton
from trppm_cvx.operators.growth.minimisers import Minimisers, Ray
from trppm_cvx.operators.growth.sets import FAR, ConvexSet, Support
from trppm_cvx.runtime.progress import Task, task

# In more dimensions than this, a polytope has too many vertices to list.
CUT_DIMENSIONS = 6
# An axis this thin, beside the radius, adds 1e-10 to it. Equalities leave such axes.
THIN = 1e-5
# The cuts end when one is this shallow: for an exact radius, and beside the axes of a plain box.
EXACT_DEPTH, ROUGH_DEPTH = 1e-8, 1e-2


@dataclass(frozen=True, eq=False)
class Box:
    """The set lies within |axes @ z| <= widths. Each axis has a support on either side."""

    axes: Array
    widths: Array
    supports: list[tuple[Support, Support]]


def enclose(
    program: ConeProgram,
    minimisers: Minimisers,
    longest: Ray,
    most_cuts: int,
    most_radius: float,
    *,
    is_unique: bool,
) -> tuple[float, Ray]:
    """The domain's radius, which may be infinite beyond `most_radius`, and the longest ray seen."""
    stepper, rays = minimisers.stepper(), [longest]
    body = ConvexSet(program, stepper.solver, minimisers.work)
    with task("Enclosing a sublevel set of f, axis") as shown:
        box = _box(body, minimisers.dual.extents.flat.basis, longest, most_radius, shown)
    if box is None:
        return math.inf, longest
    polytope, size = _Polytope(box, THIN * longest.length), norm(box.widths)
    nearest = _Projections(minimisers, box, is_unique)

    def add_ray(point: Array) -> None:
        if ray := minimisers.ray(stepper, point, longest.height, is_unique=is_unique):
            rays.append(ray)

    add_ray(max((end.point for pair in box.supports for end in pair), key=norm))
    least_depth = EXACT_DEPTH if polytope.is_whole else ROUGH_DEPTH
    with task("Cutting the enclosure down"):
        for _ in range(most_cuts):
            radius, vertex = polytope.farthest(nearest.points)
            if radius <= max(ray.length for ray in rays) * (1 + least_depth):
                break
            minimiser = nearest.of(vertex)
            if polytope.farthest(nearest.points)[0] < radius * (1 - least_depth):
                continue
            outwards = polytope.within_head(vertex - minimiser)
            end = body.support(outwards / norm(outwards), size) if outwards.any() else None
            if end is None:
                break
            if end.normal @ (end.point - minimiser) > rays[-1].length:
                add_ray(end.point)
            if end.normal @ vertex - end.offset <= least_depth * radius or not polytope.cut(end):
                break
    # The vertices have an error of their own, which the depth of the last cuts covers.
    radius = polytope.farthest(nearest.points)[0] * (1 + EXACT_DEPTH)
    # The set holds a minimiser, so the centre is never farther from one than the box reaches.
    return radius + min(nearest.error, size), max(rays, key=lambda ray: ray.length)


class _Projections:
    """The minimisers from which the distance is measured, each within `error` of a true one."""

    def __init__(self, minimisers: Minimisers, box: Box, is_unique: bool) -> None:
        self._minimisers, self._stepper = minimisers, minimisers.stepper()
        self.points, self.error = [0 * minimisers.centre], minimisers.error
        if self.error == math.inf and (found := minimisers.nearest(self._stepper, self.points[0])):
            self.points, self.error = [found[0]], found[1]
        self._are_many = not is_unique
        # If opposite corners of the box both project onto the centre, others are not worth a solve.
        corner = box.widths @ box.axes
        self._are_many = not is_singleton(self.of, self.points[0], corner, 2 * self.error)

    def of(self, point: Array) -> Array:
        """The minimiser nearest to the point, which is kept, or else the centre."""
        found = self._minimisers.nearest(self._stepper, point) if self._are_many else None
        if found is None:
            return self.points[0]
        self.points.append(found[0])
        self.error = max(self.error, found[1])
        return found[0]


def _box(body: ConvexSet, flat: Array, longest: Ray, most_radius: float, shown: Task) -> Box | None:
    """Each axis is the longest direction seen across the earlier ones. None if there is no box."""
    basis, points, random = flat, [longest.point], np.random.default_rng(0)
    supports: list[tuple[Support, Support]] = []
    width = thin = THIN * longest.length
    shown.done, shown.total = 0, basis.shape[1] - len(basis)

    def support(direction: Array) -> Support | None:
        # A set that is much wider than it seemed gets a second look. An unbounded one fails that.
        for _ in range(2):
            size = max(map(norm, points))
            if (end := body.support(direction, size)) is None:
                return None
            points.append(end.point)
            if norm(end.point) <= math.sqrt(FAR) * size:
                return end
        return None

    while len(basis) < basis.shape[1]:
        axis = max(_orthogonal(np.array(points), basis), key=norm)
        probe = _random_direction(random, basis)
        # Once a random direction has shown no width, no other will.
        if norm(axis) < width / 10 and width > thin and (end := support(probe)):
            axis = max(axis, _orthogonal(end.point, basis), key=norm)
        width = norm(axis)
        axis = _unit(axis, basis) if width > thin else probe
        if (ahead := support(axis)) is None or (behind := support(-axis)) is None:
            return None
        supports.append((ahead, behind))
        basis, shown.done = np.vstack([basis, axis]), len(supports)
        # The cuts cannot shorten the narrower axes, and those alone may be too long already.
        widths = sorted(max(end.offset for end in pair) for pair in supports)
        if norm(np.array(widths[:-CUT_DIMENSIONS])) > most_radius:
            return None
    return _untilted(basis[len(flat) :], supports) if supports else None


def _untilted(axes: Array, supports: list[tuple[Support, Support]]) -> Box | None:
    """The box of these half-spaces, whose normals are only near the axes.

    If |z| <= r on the set, then |axis @ z| <= offset + tilt r. So r <= |offsets| + |tilts| r.
    """
    offsets = np.array([max(ahead.offset, behind.offset, 0.0) for ahead, behind in supports])
    tilts = np.array(
        [
            max(norm(ahead.normal - axis), norm(behind.normal + axis))
            for axis, (ahead, behind) in zip(axes, supports, strict=True)
        ]
    )
    if not (norm(tilts) < 1 and norm(offsets) < math.inf):
        return None
    return Box(axes, offsets + tilts * norm(offsets) / (1 - norm(tilts)), supports)


class _Polytope:
    """Holds the set: a polytope across the box's widest axes, the head, times the box's tail."""

    def __init__(self, box: Box, thin: float) -> None:
        order = np.argsort(-box.widths)
        extents = np.array([ahead.offset + behind.offset for ahead, behind in box.supports])
        wide = order[extents[order] > thin]
        head, self.is_whole = wide[:CUT_DIMENSIONS], wide.size <= CUT_DIMENSIONS
        tail = np.setdiff1d(order, head)
        self._head, self._unit = box.axes[head], box.widths[head]
        self._tail, self._tail_widths = box.axes[tail], box.widths[tail]
        ends = [end for k in head for end in box.supports[k]]
        self._inside = np.mean([self._head @ end.point for end in ends], axis=0)
        self._half_spaces = [self._half_space(end) for end in ends[1:]]
        corners = np.array(np.meshgrid(*[[-1.0, 1.0]] * head.size)).reshape(head.size, -1).T
        self._vertices = corners * self._unit
        self.cut(ends[0])

    def cut(self, end: Support) -> bool:
        """Add a half-space, and say whether the vertices could be listed."""
        self._half_spaces.append(self._half_space(end))
        rows = np.array(self._half_spaces)
        if self._unit.size == 1:
            ends, ahead = -rows[:, 1] / rows[:, 0], rows[:, 0] > 0
            self._vertices = np.array([[ends[ahead].min()], [ends[~ahead].max()]]) * self._unit
            return True
        try:
            found = HalfspaceIntersection(rows, self._inside / self._unit).intersections
        except QhullError:
            return False
        self._vertices = found * self._unit
        return True

    def farthest(self, nearest: list[Array]) -> tuple[float, Array]:
        """The greatest distance from the nearest of these minimisers, and its vertex."""
        distances = np.full(len(self._vertices), math.inf)
        for minimiser in np.unique(nearest, axis=0):
            across = norm(self._tail_widths + np.abs(self._tail @ minimiser))
            along = np.linalg.norm(self._vertices - self._head @ minimiser, axis=1)
            distances = np.minimum(distances, np.hypot(along, across))
        return float(distances.max()), self._vertices[distances.argmax()] @ self._head

    def within_head(self, move: Array) -> Array:
        """The part of a move that lies along the head."""
        return self._head @ move @ self._head

    def _half_space(self, end: Support) -> Array:
        """(a, c) with a @ h + c <= 0, for the head's coordinates h in units of the box."""
        normal = self._head @ end.normal * self._unit
        offset = end.offset + np.abs(self._tail @ end.normal) @ self._tail_widths
        return np.append(normal, -offset) / norm(normal)


def _random_direction(random: np.random.Generator, basis: Array) -> Array:
    """A unit vector that is orthogonal to the rows of an orthonormal basis."""
    return _unit(_orthogonal(random.standard_normal(basis.shape[1:]), basis), basis)


def _orthogonal(moves: Array, basis: Array) -> Array:
    """The moves, less their parts along the rows of an orthonormal basis."""
    return moves - moves @ basis.T @ basis


def _unit(move: Array, basis: Array) -> Array:
    """The direction of a move that is orthogonal to the basis, cleared of its rounding along it."""
    move = _orthogonal(move / norm(move), basis)
    return move / norm(move)
