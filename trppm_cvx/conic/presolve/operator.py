"""A matrix in whichever storage multiplies a vector fastest."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import Array, Indices

# A sparse product has the overhead of this many dense entries, and then costs four per nonzero.
SPARSE_OVERHEAD, SPARSE_COST = 20_000, 4


@dataclass(frozen=True, slots=True, eq=False)
class Split:
    """[dense, rest] or its transpose, for dense data beside the sparse columns of the atoms."""

    dense: Array
    rest: sp.csr_array
    is_transposed: bool

    def __matmul__(self, v: Array) -> Array:
        if self.is_transposed:
            return np.concatenate([v @ self.dense, self.rest @ v])
        return self.dense @ v[: self.dense.shape[1]] + self.rest @ v[self.dense.shape[1] :]

    def __abs__(self) -> "Split":
        return Split(np.abs(self.dense), abs(self.rest), self.is_transposed)


Operator: TypeAlias = Array | sp.csr_array | Split


def operator(matrix: sp.sparray) -> Array | sp.csr_array:
    """A dense array if that is faster, and else the matrix by rows."""
    return matrix.toarray() if _is_dense(matrix.shape, matrix.nnz) else sp.csr_array(matrix)


def operator_of(
    values: Array, at: tuple[Indices, Indices], shape: tuple[int, int]
) -> Array | sp.csr_array:
    """The same for entries at these places, none of which comes twice."""
    if not _is_dense(shape, values.size):
        return sp.csr_array((values, at), shape)
    matrix = np.zeros(shape)
    matrix[at] = values
    return matrix


def _is_dense(shape: tuple[int, int], entries: int) -> bool:
    return shape[0] * shape[1] <= SPARSE_OVERHEAD + SPARSE_COST * entries


def with_transpose(A: sp.csc_array, n: int) -> tuple[Operator, Operator]:
    """The same for A and A', whose first n columns are the point's."""
    whole = operator(A)
    if isinstance(whole, np.ndarray):
        return whole, whole.T
    if A.shape[0] * n + SPARSE_OVERHEAD / 2 > SPARSE_COST * A.indptr[n]:
        return whole, operator(A.T)
    dense, rest = A[:, :n].toarray(), A[:, n:]
    return Split(dense, sp.csr_array(rest), False), Split(dense, sp.csr_array(rest.T), True)
