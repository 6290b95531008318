"""Factorisations of a symmetric quasi-definite matrix whose pattern never changes.

Each takes the upper triangle as coordinates, with the whole diagonal first and in order.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import qdldl
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from trppm_cvx.conic.floats import Array, Indices, norm
from trppm_cvx.runtime.cached import cached_property

Solve = Callable[[Array], Array]

# Up to this size LAPACK has finished before a sparse code has checked its arguments.
SMALL = 70
# From this share of nonzeros on, the factors are full anyway.
DENSE_SHARE = 0.08


class Singular(ArithmeticError):
    """The matrix could not be factorised."""


class FixedOrder:
    """LDL' in an order that is found once. It needs a regularisation near sqrt(eps)."""

    def __init__(self, row: Indices, column: Indices) -> None:
        self._upper = sp.csc_matrix((np.arange(1.0, row.size + 1), (row, column)))
        self._lower = self._upper.T
        self._order = self._upper.data.astype(np.intp) - 1
        self._ldl: qdldl.Solver | None = None

    def factor(self, values: Array) -> Solve:
        """The result is valid until the next call. It may raise Singular too."""
        upper, lower = self._upper, self._lower
        upper.data = lower.data = values[self._order]
        try:
            if self._ldl is None:
                self._ldl = qdldl.Solver(upper, upper=True)
                return self._ldl.solve
            self._ldl.update(upper, upper=True)
        except (ValueError, RuntimeError) as error:
            raise Singular from error
        solve, trusted = self._ldl.solve, False

        def checked(right: Array) -> Array:
            # At a zero pivot `update` stops without a word, and leaves the rest of the old factors.
            nonlocal trusted
            answer = solve(right)
            if not trusted:
                product = upper @ answer + lower @ answer - values[: right.size] * answer
                if not norm(product - right) <= 0.1 * norm(right) + 1e-6 * norm(answer):
                    raise Singular
                trusted = bool(right.any())
            return answer

        return checked


class Pivoted:
    """LU with pivoting, which is stable with a regularisation near eps."""

    def __init__(self, size: int, row: Indices, column: Indices) -> None:
        self._size, self._row, self._column = size, row, column

    def factor(self, values: Array) -> Solve:
        """The result stays valid, and also takes several right-hand sides as columns."""
        size, row, column = self._size, self._row, self._column
        if size <= SMALL:
            return _dense(size, row, column, values)
        # Inactive constraints are alone in their rows, and need no factorising.
        diagonal, kept = values[:size], values != 0
        kept[:size] = False
        degree = np.bincount(row[kept], minlength=size) + np.bincount(column[kept], minlength=size)
        kept[:size] = coupled = degree > 0
        order = np.flatnonzero(coupled)
        if order.size == 0:
            return lambda right: (right.T / diagonal).T
        factorise: Callable[[int, Indices, Indices, Array], Solve] = _sparse
        if order.size <= 3 * SMALL or kept.sum() > DENSE_SHARE * order.size**2:
            factorise = _dense
        elif degree.max() ** 2 > order.size:
            # SuperLU's own order is the safer one under pivoting, but a long row fills it.
            order, factorise = self._order[coupled[self._order]], partial(_sparse, ordered=True)
        number = np.empty(size, np.intp)
        number[order] = np.arange(order.size)
        inner = factorise(order.size, number[row[kept]], number[column[kept]], values[kept])

        def solve(right: Array) -> Array:
            answer = (right.T / diagonal).T
            answer[order] = inner(right[order])
            return answer

        return solve

    @cached_property
    def _order(self) -> Indices:
        """The minimum degree order, which QDLDL finds as it factorises an identity."""
        identity = (self._row == self._column).astype(float)
        pattern = sp.csc_matrix((identity, (self._row, self._column)))
        return qdldl.Solver(pattern, upper=True).factors()[2]


def lu(matrix: Array) -> Solve:
    """LU of a dense symmetric matrix, which it overwrites."""
    factors, pivots, info = lapack.dgetrf(matrix.T, overwrite_a=True)
    if info:
        raise Singular
    return lambda right: lapack.dgetrs(factors, pivots, right)[0]


def cholesky_or_lu(matrix: Array) -> Solve:
    """The same in half the time, if the matrix is positive definite."""
    if (matrix.diagonal() > 0).all():
        factor, info = lapack.dpotrf(matrix.T, lower=True, clean=False)
        if not info:
            return lambda right: lapack.dpotrs(factor, right, lower=True)[0]
    return lu(matrix)


def _dense(size: int, row: Indices, column: Indices, values: Array) -> Solve:
    matrix = np.zeros((size, size))
    matrix[row, column] = matrix[column, row] = values
    return lu(matrix)


def _sparse(
    size: int, row: Indices, column: Indices, values: Array, ordered: bool = False
) -> Solve:
    both = (np.r_[row, column[size:]], np.r_[column, row[size:]])
    matrix = sp.csc_array((np.r_[values, values[size:]], both), shape=(size, size))
    # A diagonal pivot is kept if it is at least this fraction of the largest in its column.
    order, threshold = ("NATURAL", 0.01) if ordered else ("COLAMD", 0.1)
    try:
        # These factors have few supernodes, and looking for them would double the time.
        return splu(matrix, order, threshold, 1, 1, {"SymmetricMode": ordered}).solve
    except (RuntimeError, MemoryError) as error:
        raise Singular from error
