"""The cone data of a DPP model, as an affine function of the values of its Parameters.

CVXPY has that function as three tensors. Its own way through them builds a dozen sparse matrices,
which takes as long as a small step. Here each is laid out once, so that a change is one product.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic import VALUE_RTOL, Array
from trppm_cvx.conic.floats import Indices
from trppm_cvx.conic.program import with_values


class Data(NamedTuple):
    """The numbers of a `ConeProgram`, with the point's columns first and with all of its rows."""

    P: sp.csc_array
    q: Array
    offset: float
    A: sp.csc_array
    b: Array

    def agrees_with(self, other: "Data") -> bool:
        """Whether the two differ by no more than rounding."""
        return all(map(_agree, self, other))


class ParameterMap:
    """It reads CVXPY's compiled problem, whose columns are to come in this `order`."""

    def __init__(self, compiled: Any, rows: int, order: Indices) -> None:
        self._parameters = [(p, compiled.param_id_to_col[p.id]) for p in compiled.parameters]
        self._count, width = compiled.total_param_size + 1, compiled.x.size
        place, size = np.argsort(order), order.size
        # A tensor has a row for each entry of a matrix, by columns, and a column for each value.
        A, q = sp.coo_array(compiled.A), sp.csr_array(compiled.q)
        column, row = np.divmod(A.row, rows)
        own = column < width
        self._A = _Matrix(
            -A.data[own], row[own], place[column[own]], A.col[own], (rows, size), self._count
        )
        self._b = sp.csr_array((A.data[~own], (row[~own], A.col[~own])), (rows, self._count))
        self._q, self._place = q, place[:width]
        P = sp.coo_array((1, self._count) if compiled.P is None else compiled.P)
        i, j = place[np.array(np.divmod(P.row, width))]
        halves = np.tile(P.data / 2, 2), np.r_[i, j], np.r_[j, i], np.tile(P.col, 2)
        self._P = _Matrix(*halves, (size, size), self._count)
        self._size = size

    def data(self) -> Data:
        """The data at the values that the Parameters have now."""
        values = np.ones(self._count)
        for parameter, start in self._parameters:
            values[start : start + parameter.size] = np.ravel(parameter.value, order="F")
        q, costs = np.zeros(self._size), self._q @ values
        q[self._place] = costs[:-1]
        return Data(self._P.at(values), q, float(costs[-1]), self._A.at(values), self._b @ values)


class _Matrix:
    """A sparse matrix, whose entry at (row, column) sums each weight times its value."""

    def __init__(
        self,
        weight: Array,
        row: Indices,
        column: Indices,
        value: Indices,
        shape: tuple[int, int],
        count: int,
    ) -> None:
        places, entry = np.unique(column.astype(np.int64) * shape[0] + row, return_inverse=True)
        self._weights = sp.csr_array((weight, (entry, value)), (places.size, count))
        column, row = np.divmod(places, shape[0])
        self._pattern = sp.csc_array((np.ones(places.size), (row, column)), shape)
        self._last: tuple[Array, sp.csc_array] | None = None

    def at(self, values: Array) -> sp.csc_array:
        """The matrix. If it has not changed since the last call, it is the same object as then."""
        entries = self._weights @ values
        if self._last is None or not np.array_equal(entries, self._last[0]):
            matrix = with_values(self._pattern, entries)
            if not entries.all():
                matrix = matrix.copy()
                matrix.eliminate_zeros()
            self._last = entries, matrix
        return self._last[1]


def _agree(one: Any, other: Any) -> bool:
    if sp.issparse(one):
        sizes = np.abs(one.data).max(initial=0.0), np.abs((one - other).data).max(initial=0.0)
        return bool(sizes[1] <= VALUE_RTOL * sizes[0])
    finite = np.abs(np.nan_to_num(one, posinf=0.0, neginf=0.0)).max(initial=0.0)
    return np.allclose(one, other, rtol=0, atol=VALUE_RTOL * finite, equal_nan=True)
