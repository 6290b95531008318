"""Second-order cones |v| <= t, and rotated ones |v|^2 <= 2ab.

Both are the vectors within 45 degrees of an axis: (1, 0, ...) and (1, 1, 0, ...) / sqrt(2). A
rotated cone keeps a and b apart, since a + b has lost every digit of the smaller one.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones.base import (
    FREE_COLUMN_SHIFT,
    Cone,
    Face,
    Jacobian,
    Regularisation,
    balance,
    dual_slope,
    smooth_parts,
)
from trppm_cvx.conic.cones.means import mean_recession, mean_units
from trppm_cvx.conic.cones.symmetric import Symmetric
from trppm_cvx.conic.cones.triple import columns, cross, triple_pattern
from trppm_cvx.conic.floats import EPS, TINY, Array, Indices, Mask, norm

HALF_ROOT = 0.5**0.5

Spectral = tuple[Array, Array, Array]


class SecondOrder(Symmetric):
    """N is a multiple of the identity, plus a normal, less the ray through the slack.

    So a cone of k rows has k diagonal equations, one equation for the normal, and one free column
    that cancels the ray: its cost grows with k and not with k^2.
    """

    def __init__(self, start: int, sizes: Indices, rotated: Mask) -> None:
        count = int(sizes.sum())
        self.rows = slice(start, start + count)
        self.owner = np.repeat(np.arange(sizes.size), sizes)
        self.degree = sizes.size
        self._first = np.cumsum(sizes) - sizes
        self._rotated = np.flatnonzero(rotated)
        self._heads = self._first[rotated] + np.array([[0], [1]])
        self._axis = np.zeros(count)
        self._axis[self._first] = 1.0
        self._axis[self._heads] = HALF_ROOT
        self._tail = self.argument = self._axis == 0
        self.mixes_entries = ~rotated[self.owner]
        self._ones = np.ones(sizes[0]) if (sizes == sizes[0]).all() else None
        each = np.arange(count)
        self.pattern = (np.r_[each, count + self.owner], np.r_[each, each])
        self.pivot_pattern = (each, self.owner)

    def units(self, s: Array, weight: Array, move: Array, output: Mask) -> Array:
        common = np.maximum.reduceat(move, self._first) + TINY
        if not self._rotated.size:
            return common[self.owner]
        each = np.array([np.abs(s), np.abs(weight), move, output])
        tails = np.maximum.reduceat(each * self._tail, self._first, axis=1)[:, self._rotated]
        size, weight, move, marks = np.concatenate([each[:, self._heads], tails[:, None]], axis=1)
        balanced = mean_units(0.5, size, weight, move, marks > 0)
        common[self._rotated] = balanced[2]
        units = common[self.owner]
        units[self._heads] = balanced[:2]
        return units

    def standard_form(self, unit: Array) -> sp.csr_array:
        a, b = self._heads
        diagonal = np.ones(unit.size)
        diagonal[a], diagonal[b] = HALF_ROOT, -HALF_ROOT
        across = (np.full(2 * a.size, HALF_ROOT), (np.r_[a, b], np.r_[b, a]))
        return sp.diags_array(diagonal).tocsr() + sp.csr_array(across, shape=(unit.size,) * 2)

    def face(self, s: Array, y: Array, unit: Array) -> Face:
        return self._ray_face(y, (self._axis - self._split(y)[2]) * HALF_ROOT)

    def includes(self, v: Array, rtol: float) -> bool:
        squares = v[self._first] ** 2
        squares[self._rotated] = 2 * v[self._heads].prod(axis=0)
        within = self._dot(v * self._tail, v) <= (1 + rtol) * squares
        return bool(within.all() and (v[~self._tail] >= 0).all())

    def recession(self, constant: Mask, b: Array) -> tuple[Array, Indices]:
        return mean_recession(self._heads, self.owner, constant, b)

    def spectral(self, v: Array, function: Callable[[Array], Array]) -> Array:
        upper, lower, across = self._split(v)
        upper, lower = function(upper) / 2, function(lower) / 2
        return (upper + lower)[self.owner] * self._axis + (upper - lower)[self.owner] * across

    def least_eigenvalue(self, v: Array) -> float:
        return float(self._split(v)[1].min())

    def product(self, a: Array, b: Array) -> Array:
        first, second = self._dot(self._axis, a), self._dot(self._axis, b)
        along = (self._dot(a, b) - 2 * first * second)[self.owner]
        return first[self.owner] * b + second[self.owner] * a + along * self._axis

    def congruence(self, a: Array) -> Callable[[Array], Array]:
        upper, lower, _ = self._split(a)
        determinant = (upper * lower)[self.owner]
        twice, axis = 2 * a, 2 * determinant * self._axis

        def apply(v: Array) -> Array:
            along, height = self._dot(a, v)[self.owner], self._dot(self._axis, v)[self.owner]
            return along * twice - height * axis + determinant * v

        return apply

    def centre(self, jacobian: Jacobian, w: Array, regularisation: float) -> None:
        upper, lower, across = self._split(w)
        tangent = 1 / (upper * lower + regularisation)
        extra = np.maximum(1 / (lower * lower + regularisation) - tangent, 0.0)
        jacobian.entries, jacobian.diagonal = self._factors(tangent, extra, self._axis - across)
        # The free column cancels only so much of the ray that 1 / N is upper^2 along it.
        square = FREE_COLUMN_SHIFT * upper * (upper - lower) * tangent / (1 + tangent) / 2
        jacobian.pivots = np.sqrt(square)[self.owner] * (self._axis + across)

    def linearise(
        self, s: Array, y: Array, noise: Array, unit: Array, regularisation: Regularisation
    ) -> Jacobian:
        owner, first, axis = self.owner, self._first, self._axis
        largest = np.maximum.reduceat(np.abs([s, y]), first, axis=1)
        sigma = balance(largest[0], largest[1], regularisation)
        row_sigma = sigma[owner]
        v = y - row_sigma * s
        upper, lower, across = spectral = self._split(v)
        upper_part, lower_part = np.maximum(upper, 0.0), np.maximum(lower, 0.0)
        normal, ray = axis + across, axis - across
        base = 0.5 * (upper_part[owner] * normal + lower_part[owner] * ray)
        base = np.where(lower[owner] >= 0, v, base)

        residual = (y - base) / row_sigma
        rounding = np.sqrt(self._dot(noise, noise)) + EPS * (upper_part + lower_part) / sigma
        parts = self._derivative(spectral, sigma, residual, regularisation)
        return Jacobian(base, residual, rounding[owner], *parts)

    def _derivative(
        self, v: Spectral, sigma: Array, residual: Array, regularisation: Regularisation
    ) -> tuple[Array, Array, Array]:
        """N is `tangent`, but on the boundary it is rigid along the normal and 0 along the ray."""
        upper, lower, across = v
        dual, slack = smooth_parts(np.array([upper, lower]), 0.0)
        tangent = dual_slope(dual[0] + dual[1], slack[0] + slack[1], sigma, regularisation)
        on_boundary = (upper > 0) & (lower < 0)
        extra = np.maximum(1 / regularisation.dual - tangent, 0.0) * on_boundary
        # So large that the free column's shift stiffens the ray far less than any other does.
        size = on_boundary * (1e4 * FREE_COLUMN_SHIFT / regularisation.dual) ** 0.5
        pivots = size[self.owner] * (self._axis - across)
        return *self._factors(tangent, extra, self._axis + across), pivots

    def _dot(self, a: Array, b: Array) -> Array:
        if self._ones is None:
            return np.add.reduceat(a * b, self._first)
        # Where all the cones have one size, as in an image, this is five times as fast.
        return (a * b).reshape(-1, self._ones.size).dot(self._ones)

    def _split(self, v: Array) -> Spectral:
        """v = upper (axis + across) / 2 + lower (axis - across) / 2, with |across| = 1."""
        height = self._dot(self._axis, v)
        across = v - height[self.owner] * self._axis
        width = np.sqrt(self._dot(across, across))
        return height + width, height - width, across / (width + TINY)[self.owner]

    def _factors(self, tangent: Array, extra: Array, normal: Array) -> tuple[Array, Array]:
        """G and the diagonal, where N is `tangent`, and `extra` more along the normal."""
        first, second = 1 / (1 + tangent), 1 / (1 + extra)
        along = np.sqrt(0.5 * extra * second)[self.owner] * normal
        entries = np.concatenate([np.sqrt(tangent * first)[self.owner], along])
        return entries, np.concatenate([first[self.owner], second])


class SecondOrderTriples(SecondOrder):
    """Cones of three rows each, as in squares and images. N is diagonal in a basis of three.

    That needs no free column, whose tiny pivot can break a factorisation in a fixed order.
    """

    def __init__(self, start: int, sizes: Indices, rotated: Mask) -> None:
        super().__init__(start, sizes, rotated)
        self.pattern, self.pivot_pattern = triple_pattern(sizes.size), Cone.pivot_pattern

    def centre(self, jacobian: Jacobian, w: Array, regularisation: float) -> None:
        upper, lower, across = self._split(w)
        slopes = 1 / (np.array([upper * upper, upper * lower, lower * lower]) + regularisation)
        jacobian.entries, jacobian.diagonal = self._in_basis(slopes, across)

    def _derivative(
        self, v: Spectral, sigma: Array, residual: Array, regularisation: Regularisation
    ) -> tuple[Array, Array, Array]:
        upper, lower, across = v
        width: Array | float = 0.0
        if regularisation.smoothing:
            width = regularisation.smoothing * norm(residual) / self.degree**0.5 * sigma
            # Smoothing fills in the zeros of N, and a fixed order then needs more regularisation.
            regularisation = replace(regularisation, dual=100 * regularisation.dual)
        dual, slack = (
            np.array([part[0], part[0] + part[1], part[1]])
            for part in smooth_parts(np.array([upper, lower]), width)
        )
        return *self._in_basis(dual_slope(dual, slack, sigma, regularisation), across), upper[:0]

    def _in_basis(self, slopes: Array, across: Array) -> tuple[Array, Array]:
        """G and the diagonal, from N along axis + across, across both, and axis - across."""
        axis, across = self._axis.reshape(-1, 3).T, columns(across)
        across[2] += ~across.any(axis=0)
        basis = [HALF_ROOT * (axis + across), cross(axis, across), HALF_ROOT * (axis - across)]
        diagonal = 1 / (1 + slopes)
        return (np.array(basis) * np.sqrt(slopes * diagonal)[:, None]).ravel(), diagonal.T.ravel()
