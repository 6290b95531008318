"""Positive semidefinite matrices, each stored as a scaled triangle."""

from functools import partial

import numpy as np

from trppm_cvx.conic.cones.base import (
    EPS,
    NOTHING,
    TINY,
    Curved,
    Damping,
    Mask,
    Response,
    stiffness,
    weigh,
)
from trppm_cvx.conic.program import Array


class Semidefinite(Curved):
    """Consecutive blocks of one side. N is diagonal in the eigenvectors of y - sigma s."""

    def __init__(self, start: int, side: int, count: int, matrix_free: bool) -> None:
        self._side, self._matrix_free = side, matrix_free
        self._i, self._j = np.triu_indices(side)
        self._weight = np.where(self._i == self._j, 1.0, 2**0.5)
        self._shape = (count, self._i.size)
        self.rows = slice(start, start + count * self._i.size)
        self.owner = np.repeat(np.arange(count), self._i.size)
        each = np.arange(self.owner.size).reshape(self._shape)
        width = 1 if matrix_free else self._i.size
        self.pattern = (np.repeat(each, width), np.tile(each, width).ravel())

    def units(self, s: Array, price: Array, reach: Array, output: Mask) -> Array:
        # D S D is semidefinite with S. A Schur complement [[P, z], [z', t]] needs that scaling,
        # to level t with a P that the step does not move.
        size, moves = self._matrices(np.abs(s) + reach), self._matrices(reach)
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

    def respond(self, s: Array, y: Array, noise: Array, unit: Array, damping: Damping) -> Response:
        i, j = self._i, self._j
        s, y = s.reshape(self._shape), y.reshape(self._shape)
        sigma = weigh(np.abs(s).max(axis=1), np.abs(y).max(axis=1), damping)[:, None]
        v = y - sigma * s
        values, vectors = np.linalg.eigh(self._matrices(np.where(np.isfinite(v), v, 0.0)))
        dual, slack = np.maximum(values, 0.0), np.maximum(-values, 0.0)
        # v = dual part - slack part, and the smaller of the two has the less rounding.
        by_slack = (slack.sum(axis=1) < dual.sum(axis=1))[:, None]
        smaller = (vectors * np.where(by_slack, slack, dual)[:, None, :]) @ vectors.mT
        base = smaller[:, i, j] * self._weight + by_slack * v

        stiff = stiffness(dual[:, i] + dual[:, j], slack[:, i] + slack[:, j], sigma, damping)
        softness = 1 / (1 + stiff)
        entries = np.sqrt(stiff * softness)
        if not self._matrix_free:
            entries = entries[:, :, None] * self._rotation(vectors)
        rounding = np.linalg.norm(noise.reshape(self._shape), axis=1)
        rounding += EPS * np.abs(values).max(axis=1) * self._side**0.5 / sigma[:, 0]
        return Response(
            base=base.ravel(),
            gap=((y - base) / sigma).ravel(),
            gap_noise=rounding[self.owner],
            entries=entries.ravel(),
            softness=softness.ravel(),
            pivots=NOTHING,
            turn=partial(self._turn, vectors) if self._matrix_free else None,
        )

    def _turn(self, vectors: Array, triangles: Array, back: bool) -> Array:
        """The triangle of V' X V, or of V X V', from that of X."""
        vectors = vectors.mT if back else vectors
        turned = vectors.mT @ self._matrices(triangles) @ vectors
        return (turned[:, self._i, self._j] * self._weight).ravel()

    def _rotation(self, vectors: Array) -> Array:
        """The matrix of `_turn`."""
        i, j = self._i, self._j
        left, right = vectors.mT[:, i], vectors.mT[:, j]
        products = left[:, :, i] * right[:, :, j] + left[:, :, j] * right[:, :, i]
        return products * (0.5 * np.outer(self._weight, self._weight))

    def _matrices(self, triangles: Array | Mask) -> Array:
        entries = triangles.reshape(self._shape) / self._weight
        matrices = np.empty((self._shape[0], self._side, self._side))
        matrices[:, self._i, self._j] = matrices[:, self._j, self._i] = entries
        return matrices
