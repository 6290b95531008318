"""The directions in which f is constant, as those of a fit with more columns than rows."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.linalg import cholesky, solve_triangular, svd

from trppm_cvx.conic import Array, ConeProgram
from trppm_cvx.conic.floats import Indices
from trppm_cvx.conic.linalg.factor import Singular
from trppm_cvx.operators.growth.least_squares import AugmentedSystem
from trppm_cvx.runtime.interrupts import checkpoint

# A direction is flat if this relative change in each entry of the data would make it exactly so.
FLAT = 1e-13
# In balanced units, a null vector's entry this small, relative to its largest, is rounding.
NOISE = 1e-11
# Of a random vector, this much is left in a null direction, and far less in any other.
RANK_TOLERANCE = 1e-7
# A dense array of more entries than this takes minutes and gigabytes to work with.
MOST_DENSE_ENTRIES = 25_000_000


@dataclass(frozen=True, eq=False)
class Flat:
    """A subspace of moves of the point."""

    basis: Array
    """It is orthonormal, by rows."""
    pivots: Indices
    """Coordinates that any move can be cleared of, by adding one of the subspace."""

    @classmethod
    def none(cls, n: int) -> "Flat":
        return cls(np.zeros((0, n)), np.zeros(0, np.intp))

    def across(self, moves: Array) -> Array:
        """A move, or each column of several, less its part in the subspace."""
        return moves - self.basis.T @ (self.basis @ moves)


def flat_directions(program: ConeProgram, unit: Array) -> Flat:
    """The moves that change no row and no term of the objective, each of which is checked.

    `unit` has the balanced unit of each column.
    """
    rows = sp.vstack([program.A, program.P, sp.csr_array(program.q[None])], format="csr")
    n, unit = program.n, unit.copy()
    lengths = np.sqrt(rows.power(2) @ unit**2)
    rows = sp.diags_array(1 / lengths[lengths > 0]) @ rows[lengths > 0]
    no_cost = sp.csr_array(program.P.shape)
    try:
        system = AugmentedSystem(no_cost, rows, rows[:0], unit)
        if not (pivots := _pivots(_null_space(system, n), system.unit[:n])).size:
            return Flat.none(n)
        unit[pivots] = 0.0
        others = AugmentedSystem(no_cost, rows, rows[:0], unit)
    except Singular:
        return Flat.none(n)
    # Each vector moves one pivot, and the other columns make up for it.
    vectors = -others.solve(g=system.C[:, pivots].toarray()).v
    vectors[pivots, np.arange(pivots.size)] = 1.0
    vectors *= np.abs(vectors) > NOISE * np.abs(vectors).max(axis=0)
    is_flat = (np.abs(system.C @ vectors) <= FLAT * (system.abs_C @ np.abs(vectors))).all(axis=0)
    if not is_flat.any():
        return Flat.none(n)
    moves, pivots = (system.unit[:, None] * vectors)[:n, is_flat].T, pivots[is_flat]
    moves /= np.linalg.norm(moves, axis=1, keepdims=True)
    # Unlike Householder's method, this keeps the digits of a coordinate whose unit is small.
    return Flat(solve_triangular(cholesky(moves @ moves.T, lower=True), moves, lower=True), pivots)


def _null_space(system: AugmentedSystem, n: int) -> Array:
    """The first n entries of the null vectors, as the columns of an orthonormal basis."""
    random, columns, count = np.random.default_rng(0), system.unit.size, 4
    while count * (columns + system.row_unit.size) <= MOST_DENSE_ENTRIES:
        vectors = np.zeros((columns, count))
        vectors[:n] = random.standard_normal((n, count))
        for _ in range(2):
            vectors -= system.solve(g=system.C @ vectors).v
        left, singular, _ = svd(vectors[:n], full_matrices=False)
        if (rank := np.count_nonzero(singular > RANK_TOLERANCE)) < count:
            return left[:, :rank]
        count = min(4 * count, n + 4)
    return np.zeros((n, 0))


def _pivots(vectors: Array, unit: Array) -> Indices:
    """Those of complete pivoting in the user's units, which makes the basis well conditioned."""
    pivots = np.zeros(vectors.shape[1], np.intp)
    for k in range(pivots.size):
        checkpoint()
        # The rounding of an entry with a large unit could pass for the largest.
        sizes = np.abs(vectors)
        sizes *= unit[:, None] * (sizes > RANK_TOLERANCE * sizes.max(axis=0))
        row, column = np.unravel_index(sizes.argmax(), sizes.shape)
        pivots[k] = row
        vectors = vectors - np.outer(vectors[:, column], vectors[row] / vectors[row, column])
        vectors = np.delete(vectors, column, axis=1)
    return pivots
