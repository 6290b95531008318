"""Factorisations of a symmetric quasi-definite matrix whose pattern never changes.

Each takes the upper triangle as coordinates, with the whole diagonal first and in order.
"""

from collections.abc import Callable

import numpy as np
import qdldl
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from trppm_cvx.conic.floats import Array, Indices

Solve = Callable[[Array], Array]

# Up to this size LAPACK has finished before a sparse code has checked its arguments.
SMALL = 70
# From this share of nonzeros on, the factors are full anyway.
DENSE_SHARE = 0.02
# SuperLU keeps a diagonal pivot that is at least this fraction of the largest in its column.
PIVOT_THRESHOLD = 0.1


class Singular(ArithmeticError):
    """The matrix could not be factorised."""


class FixedOrder:
    """LDL' in an order that is found once. It needs a regularisation near sqrt(eps)."""

    def __init__(self, row: Indices, column: Indices) -> None:
        self._upper = sp.csc_matrix((np.arange(1.0, row.size + 1), (row, column)))
        self._order = self._upper.data.astype(np.intp) - 1
        self._ldl: qdldl.Solver | None = None

    def factor(self, values: Array) -> Solve:
        """The result is valid until the next call."""
        self._upper.data = values[self._order]
        try:
            if self._ldl is None:
                self._ldl = qdldl.Solver(self._upper, upper=True)
            else:
                self._ldl.update(self._upper, upper=True)
        except (ValueError, RuntimeError) as error:
            raise Singular from error
        return self._ldl.solve


def pivoted(size: int, row: Indices, column: Indices, values: Array) -> Solve:
    """LU with pivoting, which is stable with a regularisation near eps."""
    if size <= SMALL:
        return _dense(size, row, column, values)
    # Inactive constraints are alone in their rows, and need no factorising.
    diagonal, kept = values[:size], values != 0
    kept[:size] = False
    coupled = np.zeros(size, dtype=bool)
    coupled[row[kept]] = coupled[column[kept]] = True
    kept[:size] = coupled
    number, count = np.cumsum(coupled) - 1, int(coupled.sum())
    if count == 0:
        return lambda right: right / diagonal
    dense = count <= 3 * SMALL or kept.sum() > DENSE_SHARE * count**2
    inner = (_dense if dense else _sparse)(
        count, number[row[kept]], number[column[kept]], values[kept]
    )

    def solve(right: Array) -> Array:
        answer = right / diagonal
        answer[coupled] = inner(right[coupled])
        return answer

    return solve


def lu(matrix: Array) -> Solve:
    """LU of a dense symmetric matrix, which it overwrites."""
    factors, pivots, info = lapack.dgetrf(matrix.T, overwrite_a=True)
    if info:
        raise Singular
    return lambda right: lapack.dgetrs(factors, pivots, right)[0]


def _dense(size: int, row: Indices, column: Indices, values: Array) -> Solve:
    matrix = np.zeros((size, size))
    matrix[row, column] = matrix[column, row] = values
    return lu(matrix)


def _sparse(size: int, row: Indices, column: Indices, values: Array) -> Solve:
    both = (np.r_[row, column[size:]], np.r_[column, row[size:]])
    matrix = sp.csc_array((np.r_[values, values[size:]], both), shape=(size, size))
    try:
        # The default order is the safer one under pivoting, but a long row fills it.
        if np.diff(matrix.indptr).max() ** 2 > size:
            options = {"SymmetricMode": True}
            return splu(matrix, "MMD_AT_PLUS_A", PIVOT_THRESHOLD / 10, options=options).solve
        return splu(matrix, diag_pivot_thresh=PIVOT_THRESHOLD).solve
    except (RuntimeError, MemoryError) as error:
        raise Singular from error
