"""Factorisations of a symmetric quasi-definite matrix whose pattern never changes."""

from collections.abc import Callable

import numpy as np
import qdldl
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from trppm_cvx.conic.program import Array, Indices

Solve = Callable[[Array], Array]

# Up to this size LAPACK has finished before a sparse code has checked its arguments.
SMALL = 70
# From this share of nonzeros on, the factors are full anyway.
DENSE_SHARE = 0.08


class Singular(ArithmeticError):
    """The matrix could not be factorised."""


class Factoriser:
    """Takes the upper triangle as coordinates, the diagonal first. `primal` rows are positive."""

    def __init__(self, row: Indices, column: Indices, primal: int) -> None:
        self._row, self._column = row, column
        self.size = int(row.max()) + 1
        self._ldl: qdldl.Solver | None = None
        self._upper: sp.csc_matrix | None = None

    def factor(self, values: Array, pivoting: bool) -> Solve:
        """Factorise. Without `pivoting` it is faster, and needs a ridge near sqrt(eps)."""
        if self.size <= SMALL:
            return _dense(self.size, self._row, self._column, values)
        if pivoting or values.size > DENSE_SHARE * self.size**2:
            return self._pivoted(values)
        return self._static(values)

    def _static(self, values: Array) -> Solve:
        if self._upper is None:
            numbered = (np.arange(1.0, values.size + 1), (self._row, self._column))
            self._upper = sp.csc_matrix(numbered, shape=(self.size,) * 2)
            self._order = self._upper.data.astype(np.intp) - 1
        self._upper.data = values[self._order]
        try:
            if self._ldl is None:
                self._ldl = qdldl.Solver(self._upper, upper=True)
            else:
                self._ldl.update(self._upper, upper=True)
        except (ValueError, RuntimeError) as error:
            raise Singular from error
        return self._ldl.solve

    def _pivoted(self, values: Array) -> Solve:
        # Inactive constraints are alone in their rows, and need no factorising.
        size, diagonal = self.size, values[: self.size]
        kept = values != 0
        kept[:size] = False
        coupled = np.zeros(size, dtype=bool)
        coupled[self._row[kept]] = coupled[self._column[kept]] = True
        kept[:size] = coupled
        number = np.cumsum(coupled) - 1
        count = int(coupled.sum())
        row, column, entries = number[self._row[kept]], number[self._column[kept]], values[kept]
        if count == 0:
            return lambda right: right / diagonal
        dense = count <= 3 * SMALL or entries.size > DENSE_SHARE / 4 * count**2
        inner = (_dense if dense else _sparse)(count, row, column, entries)

        def solve(right: Array) -> Array:
            answer = right / diagonal
            answer[coupled] = inner(right[coupled])
            return answer

        return solve


def _dense(size: int, row: Indices, column: Indices, values: Array) -> Solve:
    matrix = np.zeros((size, size))
    matrix[row, column] = matrix[column, row] = values
    lu, pivots, info = lapack.dgetrf(matrix.T, overwrite_a=True)
    if info:
        raise Singular
    return lambda right: lapack.dgetrs(lu, pivots, right)[0]


def _sparse(size: int, row: Indices, column: Indices, values: Array) -> Solve:
    both = (np.r_[row, column[size:]], np.r_[column, row[size:]])
    matrix = sp.csc_array((np.r_[values, values[size:]], both), shape=(size, size))
    try:
        return splu(matrix, diag_pivot_thresh=0.1).solve
    except (RuntimeError, MemoryError) as error:
        raise Singular from error
