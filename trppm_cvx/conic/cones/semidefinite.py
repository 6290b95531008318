"""Positive semidefinite matrices, each stored as a scaled triangle."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones.base import Face, Jacobian, Regularisation, Turn, balance, dual_slope
from trppm_cvx.conic.cones.symmetric import Symmetric
from trppm_cvx.conic.floats import EPS, ROUNDING, TINY, Array, Indices, Mask
from trppm_cvx.conic.tolerances import DUAL_BOUNDARY_RTOL
from trppm_cvx.runtime.cached import cached_property


class Semidefinite(Symmetric):
    """Consecutive blocks of one side. N is diagonal in the eigenvectors of y - sigma s."""

    mixes_entries = True

    def __init__(self, start: int, side: int, count: int, turns: bool) -> None:
        """If it `turns`, G is a diagonal after the Jacobian's turn. Else G holds the rotation."""
        self._side, self._turns = side, turns
        self._i, self._j = np.triu_indices(side)
        self._weight = np.where(self._i == self._j, 1.0, 2**0.5)
        self.degree = count * side
        self._shape = (count, self._i.size)
        self.rows = slice(start, start + count * self._i.size)
        self.owner = np.repeat(np.arange(count), self._i.size)
        each = np.arange(self.owner.size).reshape(self._shape)
        width = 1 if turns else self._i.size
        self.pattern = (np.repeat(each, width), np.tile(each, width).ravel())

    def units(self, s: Array, weight: Array, move: Array, output: Mask) -> Array:
        # D S D is semidefinite with S. A Schur complement [[P, z], [z', t]] needs that scaling,
        # to level t with a P that the step does not move.
        size, moves = self._matrices(np.abs(s) + move), self._matrices(move)
        diagonal = np.diagonal(size, axis1=1, axis2=2)
        is_output = np.diagonal(self._matrices(output), axis1=1, axis2=2) > 0
        given = np.where(is_output, 0.0, diagonal).max(axis=1, keepdims=True)
        between = is_output[:, :, None] & ~is_output[:, None, :]
        needed = (size * between).max(axis=(1, 2))[:, None] ** 2 / (given + TINY)
        made = np.maximum(needed, (diagonal * is_output).max(axis=1, keepdims=True))
        levelled = is_output & (given > 0) & (made > 0)
        root = np.sqrt(np.where(levelled, made / (given + TINY), 1.0))
        shape = root[:, :, None] * root[:, None, :]
        common = (moves / shape).max(axis=(1, 2))[:, None] + TINY
        return (common * shape[:, self._i, self._j]).ravel()

    def dual_terms(self, y: Array) -> Array:
        # Eigenvectors mix all the entries of a block.
        return np.abs(y) + np.abs(y).reshape(self._shape).max(axis=1)[self.owner] / 16

    def face(self, s: Array, y: Array, unit: Array) -> Face:
        s, y = s.reshape(self._shape), y.reshape(self._shape)
        size = np.abs(y).max(axis=1, keepdims=True)
        slack = s / np.maximum(np.abs(s).max(axis=1, keepdims=True), 1.0)
        values, vectors = np.linalg.eigh(self._matrices(y / (size + TINY) - slack))
        # The eigenvalues ascend, so the first eigenvectors span the null space of the dual.
        sides = (values < DUAL_BOUNDARY_RTOL).sum(axis=1) * (size[:, 0] > 0)
        spans = [
            turn[self._j < k].T for turn, k in zip(self._rotation(vectors), sides, strict=True)
        ]
        spans = [sp.csr_array(np.where(np.abs(span) > ROUNDING, span, 0.0)) for span in spans]
        confined, no_rays = (size[:, 0] > 0)[self.owner], sp.csr_array((s.size, 0))
        return Face(confined, no_rays, sp.block_diag(spans), tuple(sides[sides > 0].tolist()))

    def includes(self, v: Array, rtol: float) -> bool:
        matrices = self._matrices(v)
        root = np.sqrt(np.abs(np.diagonal(matrices, axis1=1, axis2=2)) + TINY**0.5)
        unit_diagonal = matrices / (root[:, :, None] * root[:, None, :])
        return bool(np.linalg.eigvalsh(unit_diagonal).min() >= -rtol)

    def spectral(self, v: Array, function: Callable[[Array], Array]) -> Array:
        values, vectors = np.linalg.eigh(self._matrices(v))
        return self._triangles((vectors * function(values)[:, None, :]) @ vectors.mT)

    def least_eigenvalue(self, v: Array) -> float:
        return float(np.linalg.eigvalsh(self._matrices(v)).min())

    def product(self, a: Array, b: Array) -> Array:
        product = self._matrices(a) @ self._matrices(b)
        return self._triangles(product + product.mT) / 2

    def congruence(self, a: Array) -> Callable[[Array], Array]:
        return partial(_Congruence(self, self._matrices(a)), back=False)

    def centre(self, jacobian: Jacobian, w: Array, regularisation: float) -> None:
        values, vectors = np.linalg.eigh(self._matrices(w))
        ratio = values[:, self._i] * values[:, self._j] + regularisation
        rotation, jacobian.turn = self._basis(vectors)
        jacobian.entries = (rotation / np.sqrt(1 + ratio)[:, :, None]).ravel()
        jacobian.diagonal = (ratio / (1 + ratio)).ravel()

    def linearise(
        self, s: Array, y: Array, noise: Array, unit: Array, regularisation: Regularisation
    ) -> Jacobian:
        i, j = self._i, self._j
        s, y = s.reshape(self._shape), y.reshape(self._shape)
        sigma = balance(np.abs(s).max(axis=1), np.abs(y).max(axis=1), regularisation)[:, None]
        v = y - sigma * s
        values, vectors = np.linalg.eigh(self._matrices(np.where(np.isfinite(v), v, 0.0)))
        dual, slack = np.maximum(values, 0.0), np.maximum(-values, 0.0)
        # v = dual part - slack part, and the smaller of the two has the less rounding.
        by_slack = (slack.sum(axis=1) < dual.sum(axis=1))[:, None]
        smaller = (vectors * np.where(by_slack, slack, dual)[:, None, :]) @ vectors.mT
        base = smaller[:, i, j] * self._weight + by_slack * v

        slope = dual_slope(
            dual[:, i] + dual[:, j], slack[:, i] + slack[:, j], sigma, regularisation
        )
        diagonal = 1 / (1 + slope)
        rotation, turn = self._basis(vectors)
        rounding = np.linalg.norm(noise.reshape(self._shape), axis=1)
        rounding += EPS * np.abs(values).max(axis=1) * self._side**0.5 / sigma[:, 0]
        return Jacobian(
            dual=base.ravel(),
            residual=((y - base) / sigma).ravel(),
            rounding=rounding[self.owner],
            entries=(np.sqrt(slope * diagonal)[:, :, None] * rotation).ravel(),
            diagonal=diagonal.ravel(),
            turn=turn,
        )

    def _basis(self, vectors: Array) -> tuple[Array | float, Turn | None]:
        """The rotation to these eigenvectors: as a factor of G, or else as a turn."""
        return (1.0, _Congruence(self, vectors)) if self._turns else (self._rotation(vectors), None)

    def _triangles(self, matrices: Array) -> Array:
        return (matrices[:, self._i, self._j] * self._weight).ravel()

    def _rotation(self, vectors: Array) -> Array:
        """The matrix of the congruence by these vectors."""
        i, j = self._i, self._j
        left, right = vectors.mT[:, i], vectors.mT[:, j]
        products = left[:, :, i] * right[:, :, j] + left[:, :, j] * right[:, :, i]
        return products * (0.5 * np.outer(self._weight, self._weight))

    @cached_property
    def _pairings(self) -> tuple[Indices, Indices]:
        """For the entries ab and cd, the places of [ac, bd] and [ad, bc] in a matrix of entries."""
        i, j, size = self._i, self._j, self._i.size
        entry = np.empty((self._side, self._side), np.intp)
        entry[i, j] = entry[j, i] = np.arange(size)
        a, b = entry[i], entry[j]
        return a.take(i, 1) * size + b.take(j, 1), a.take(j, 1) * size + b.take(i, 1)

    def _matrices(self, triangles: Array | Mask) -> Array:
        entries = triangles.reshape(self._shape) / self._weight
        matrices = np.empty((self._shape[0], self._side, self._side))
        matrices[:, self._i, self._j] = matrices[:, self._j, self._i] = entries
        return matrices


@dataclass(frozen=True, eq=False)
class _Congruence:
    """Takes the triangle of each block X to that of V' X V, or back to that of V X V'."""

    cones: Semidefinite
    vectors: Array

    def __call__(self, rows: Array, back: bool) -> Array:
        V = self.vectors.mT if back else self.vectors
        return self.cones._triangles(V.mT @ self.cones._matrices(rows) @ V)

    def matrices(self) -> Array:
        return self.cones._rotation(self.vectors)

    def weighted(self, slopes: Array) -> Array:
        # K[ac, bd] = sum_ij V_ai V_ci slope_ij V_bj V_dj takes side^5 operations, and Q'Q side^6.
        cones, V, weight = self.cones, self.vectors, self.cones._weight
        pairs = V[:, cones._i] * V[:, cones._j]
        K = pairs @ cones._matrices(slopes.reshape(cones._shape) * weight) @ pairs.mT
        straight, crossed = (K.reshape(len(V), -1).take(at, axis=1) for at in cones._pairings)
        straight += crossed
        straight *= weight / 2
        straight *= weight[:, None]
        return straight
