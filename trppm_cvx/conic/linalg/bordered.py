"""A factorisation for models with a dense data matrix, as in regression and classification.

Their system is a border of a few hubs, one for each feature or for each sample, around many small
pieces that meet only through the hubs. The pieces are factorised as a sparse matrix, and the
border's Schur complement by dense products, which are many times faster than a sparse code.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from trppm_cvx.conic.floats import Array, Indices, Mask
from trppm_cvx.conic.linalg.factor import FixedOrder, Solve, cholesky_or_lu, lu

# A hub has at least this fraction of the highest degree.
HUB_DEGREE = 0.6
# Dense products pay from this many operations, and this density of the border, on.
LEAST_WORK = 2e5
LEAST_DENSITY = 0.2
# Each port of a piece, an unknown that touches a hub, costs one sparse solve.
MOST_PORTS = 6


class Bordered:
    """[[K, B], [B', H]], with K the pieces and H the hubs. Only the ports' rows of B are stored."""

    def __init__(self, row: Indices, column: Indices, is_hub: Mask) -> None:
        self._hubs, self._rest = np.flatnonzero(is_hub), np.flatnonzero(~is_hub)
        number = np.where(is_hub, np.cumsum(is_hub), np.cumsum(~is_hub)) - 1
        kind = is_hub[row].astype(int) + is_hub[column]
        self._inner, self._border, self._outer = (np.flatnonzero(kind == k) for k in range(3))
        self._inner_at = (number[row[self._inner]], number[column[self._inner]])
        self._outer_at = (number[row[self._outer]], number[column[self._outer]])

        ends = row[self._border], column[self._border]
        port, hub = number[np.where(is_hub[ends[0]], ends[::-1], ends)]
        is_port = np.bincount(port, minlength=self._rest.size) > 0
        self._ports = np.flatnonzero(is_port)
        self._border_at = (np.cumsum(is_port) - 1)[port] * self._hubs.size + hub
        self.is_full = self._border.size >= LEAST_DENSITY * self._ports.size * self._hubs.size > 0
        """Whether B is dense enough to be stored so."""

        graph = sp.coo_array((np.ones(self._inner.size), self._inner_at))
        piece = connected_components(graph, directed=False)[1][self._ports]
        self._order = np.argsort(piece, kind="stable")
        self._first = np.searchsorted(piece[self._order], piece)
        self._rank = np.argsort(self._order) - self._first
        self.ports = int(self._rank.max(initial=-1)) + 1
        """The most that one piece has."""
        self._pieces = FixedOrder(*self._inner_at)

    @classmethod
    def find(cls, size: int, row: Indices, column: Indices) -> "Bordered | None":
        """The factorisation, if the pattern has this shape."""
        degree = np.bincount(row, minlength=size) + np.bincount(column, minlength=size)
        is_hub = degree >= HUB_DEGREE * degree.max()
        hubs = int(is_hub.sum())
        is_dense = degree.max() >= LEAST_DENSITY * hubs
        if hubs == size or not is_dense or degree.max() * hubs**2 < LEAST_WORK:
            return None
        bordered = cls(row, column, is_hub)
        return bordered if bordered.is_full and bordered.ports <= MOST_PORTS else None

    def factor(self, values: Array, added: Array | None = None) -> Solve:
        """The result is valid until the next call. What is `added` to H is overwritten."""
        hubs, rest, ports = self._hubs, self._rest, self._ports
        pieces = self._pieces.factor(values[self._inner])
        border = self._stored(values[self._border])
        # The pieces are independent, so one solve gives a column of the inverse of every one.
        solved = 0 * border
        for rank in range(self.ports):
            probe = np.zeros(rest.size)
            probe[ports[self._rank == rank]] = 1.0
            partner = self._order[np.minimum(self._first + rank, ports.size - 1)]
            solved += border[partner] * pieces(probe)[ports, None]
        schur = np.zeros((hubs.size, hubs.size)) if added is None else added
        entries = schur[self._outer_at] + values[self._outer]
        schur[self._outer_at] = schur[self._outer_at[::-1]] = entries
        if self.is_full:
            outer = lu((schur - border.T @ solved).T)
        else:
            update = sp.coo_array(border.T @ solved)
            schur[update.coords] -= update.data
            outer = cholesky_or_lu(schur)

        def solve(right: Array) -> Array:
            answer, inner = np.empty(right.size), right[rest]
            answer[hubs] = at_hubs = outer(right[hubs] - pieces(inner)[ports] @ border)
            inner[ports] -= border @ at_hubs
            answer[rest] = pieces(inner)
            return answer

        return solve

    def _stored(self, entries: Array) -> Any:
        """B, dense or sparse."""
        shape = self._ports.size, self._hubs.size
        if not self.is_full:
            return sp.csr_array((entries, np.divmod(self._border_at, shape[1])), shape)
        border = np.zeros(shape)
        border.ravel()[self._border_at] = entries
        return border
