"""A matrix in whichever storage multiplies a vector fastest."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import Array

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
    rows, columns = matrix.shape
    if rows * columns <= SPARSE_OVERHEAD + SPARSE_COST * matrix.nnz:
        return matrix.toarray()
    return sp.csr_array(matrix)


def with_transpose(A: sp.csc_array, n: int) -> tuple[Operator, Operator]:
    """The same for A and A', whose first n columns are the point's."""
    whole = operator(A)
    if not sp.issparse(whole) or A.shape[0] * n + SPARSE_OVERHEAD / 2 > SPARSE_COST * A.indptr[n]:
        return whole, operator(A.T)
    dense, rest = A[:, :n].toarray(), A[:, n:]
    return Split(dense, sp.csr_array(rest), False), Split(dense, sp.csr_array(rest.T), True)
