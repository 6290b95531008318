"""What the exponential and power cones share: three rows, and a projection by one scalar root."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from trppm_cvx.conic.cones.base import Curved, Face, Jacobian, Regularisation, balance, dual_slope
from trppm_cvx.conic.floats import EPS, TINY, Array, Indices, Mask
from trppm_cvx.conic.tolerances import DUAL_BOUNDARY_RTOL, ROOT_RTOL

Entry = TypeVar("Entry", bound=np.generic)

# After this many rounds every second one bisects, which ends on any bracket within MOST_ROUNDS.
NEWTON_ROUNDS = 8
MOST_ROUNDS = 140


@dataclass(frozen=True, slots=True)
class Boundary:
    """Where points project onto the curved boundary. Vectors are columns of 3 by k arrays."""

    ray: Array
    """The unit vector through the projection."""
    normal: Array
    """The unit outward normal there."""
    curvature: Array
    """The boundary's curvature across the ray, at distance 1 from the vertex."""


class Triple(Curved):
    """Cones of three rows each. N is diagonal in the ray, the normal and the tangent."""

    def __init__(self, start: int, count: int) -> None:
        self.rows = slice(start, start + 3 * count)
        self.owner = np.repeat(np.arange(count), 3)
        self.pattern = triple_pattern(count)

    @abstractmethod
    def contains(self, p: Array) -> Mask:
        """Which columns of p lie in the cone."""

    @abstractmethod
    def polar_contains(self, p: Array) -> Mask:
        """Which columns of p project onto the vertex."""

    @abstractmethod
    def boundary(self, p: Array, s: Array, y: Array, wanted: Mask) -> Boundary:
        """Project the `wanted` columns of p = s - y; any orthonormal pair serves for the rest."""

    def shear(self, unit: Array) -> Array | None:
        """How much of the second row to take from the first, to undo the units' distortion."""
        return None

    def face(self, s: Array, y: Array, unit: Array) -> Face:
        slack, dual, shear = columns(s), columns(y), self.shear(unit)
        if shear is not None:
            slack[0] -= shear * slack[1]
            dual[1] += shear * dual[0]
        dual *= np.maximum(np.abs(slack).max(axis=0), 1.0) / (np.abs(dual).max(axis=0) + TINY)
        ray = np.nan_to_num(
            self.boundary(slack - dual, slack, dual, np.abs(dual).max(axis=0) > 0).ray
        )
        if shear is None:
            return self._ray_face(y, ray.T.ravel())
        ray[0] += shear * ray[1]
        # Only the exponential cone has a flat face. It is b = 0, and two rays span it.
        flat = np.hypot(dual[0], dual[2]) < DUAL_BOUNDARY_RTOL * dual[1]
        second = np.zeros_like(ray)
        ray[:, flat], second[2, flat] = [[-1.0], [0.0], [0.0]], 1.0
        ray /= np.linalg.norm(ray, axis=0) + TINY
        return self._ray_face(y, ray.T.ravel(), second.T.ravel())

    def linearise(
        self, s: Array, y: Array, noise: Array, unit: Array, regularisation: Regularisation
    ) -> Jacobian:
        s, y, noise = columns(s), columns(y), columns(noise)
        shear = self.shear(unit)
        if shear is not None:
            s[0] -= shear * s[1]
            y[1] += shear * y[0]
            noise[0] += np.abs(shear) * noise[1]
        sigma = balance(np.abs(s).max(axis=0), np.abs(y).max(axis=0), regularisation)
        s *= sigma
        p = s - y
        inside = self.contains(p)
        vertex = self.polar_contains(p) & ~inside
        touching = ~(inside | vertex)
        at = self.boundary(p, s, y, touching)
        along = np.maximum((p * at.ray).sum(axis=0), 0.0)
        outward = np.maximum((p * at.normal).sum(axis=0), 0.0) * touching
        base = np.where(vertex, -p, -outward * at.normal)
        gap = (y - base) / sigma

        rigid = 1 / regularisation.dual
        across = dual_slope(outward * at.curvature, along, sigma, regularisation)
        slope = np.array([~inside * rigid, np.where(vertex, rigid, across), vertex * rigid])
        diagonal = 1 / (1 + slope)
        tangent = cross(at.ray, at.normal)
        entries = np.array([at.normal, tangent, at.ray]) * np.sqrt(slope * diagonal)[:, None]
        rounding = noise.sum(axis=0) + 2 * EPS * np.abs(p).max(axis=0) / sigma
        if shear is not None:
            base[1] -= shear * base[0]
            gap[0] += shear * gap[1]
            entries[:, 1] -= shear * entries[:, 0]
            rounding *= 1 + np.abs(shear)
        return Jacobian(
            dual=base.T.ravel(),
            residual=gap.T.ravel(),
            rounding=rounding[self.owner],
            entries=entries.ravel(),
            diagonal=diagonal.T.ravel(),
        )


def columns(rows: NDArray[Entry]) -> NDArray[Entry]:
    """A copy of the rows, with one cone to a column."""
    return rows.reshape(-1, 3).T.copy()


def triple_pattern(count: int) -> tuple[Indices, Indices]:
    """The pattern of a dense G for each cone, whose entries come as a 3 by 3 by count array."""
    each = np.arange(3 * count).reshape(count, 3).T
    return np.repeat(each, 3, axis=0).ravel(), np.tile(each, (3, 1)).ravel()


def cross(a: Array, b: Array) -> Array:
    """The cross product of each pair of columns. NumPy's own has five times the overhead."""
    a, b = np.concatenate([a, a]), np.concatenate([b, b])
    return a[1:4] * b[2:5] - a[2:5] * b[1:4]


def increasing_root(
    function: Callable[[Array], tuple[Array, Array]], guess: Array, low: Array, high: Array
) -> Array:
    """Where each entry of a function, given with its slope, crosses zero upwards in a bracket."""
    root = np.minimum(np.maximum(guess, low), high)
    for k in range(MOST_ROUNDS):
        value, slope = function(root)
        low, high = np.where(value < 0, root, low), np.where(value > 0, root, high)
        newton = root - value / slope
        small = ROOT_RTOL * (1 + np.abs(root))
        converged = (np.abs(newton - root) <= small) & (slope > 0)
        done = converged | (high - low <= ROOT_RTOL * 1e-6 * (1 + np.abs(root)))
        if done.all():
            break
        trusted = (newton > low) & (newton < high) & (k < NEWTON_ROUNDS or k % 2 == 1)
        # Halving asinh finds the order of magnitude of a far root as fast as its digits.
        middle = np.sinh(0.5 * (np.arcsinh(low) + np.arcsinh(high)))
        root = np.where(trusted | converged, newton, np.where(done, root, middle))
    return np.where(converged, newton, root)
