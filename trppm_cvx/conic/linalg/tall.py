"""The Newton system of a tall, dense model with linear cones, such as a regression.

With W = G'G / diagonal for the rows, the duals drop out and leave P + A'WA. Each epigraph column,
such as the t of |r| <= t, meets no other one in a row, so it drops out too. That leaves one small
dense system in the columns that the rows share, the hubs.
"""

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import Array, Mask
from trppm_cvx.conic.linalg.bordered import LEAST_DENSITY, MOST_PORTS
from trppm_cvx.conic.linalg.factor import SMALL, lu
from trppm_cvx.conic.linalg.system import Factors, Linearisation, System
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.runtime.cached import cached_property


class Tall:
    """Stands in for `System`, to which it leaves the factorisations that must pivot."""

    def __init__(self, program: Presolved, is_hub: Mask) -> None:
        self._program, self._hubs, entries = program, np.flatnonzero(is_hub), program.entries
        self._own = own = ~is_hub[entries.col]
        self._dense_at = entries.row[~own] * np.intp(self._hubs.size)
        self._dense_at += (np.cumsum(is_hub) - 1)[entries.col[~own]]
        self._dense = np.zeros((program.b.size, self._hubs.size))
        # Each row's epigraph column and its coefficient, which is zero if it has none.
        self._column, self._a = np.zeros(program.b.size, np.intp), np.zeros(program.b.size)
        row, column = entries.row[own], entries.col[own]
        self._column[row] = column
        self._epigraph, order = np.flatnonzero(~is_hub), np.argsort(column, kind="stable")
        self._rows = row[order]
        ends = np.searchsorted(column[order], np.append(self._epigraph, program.q.size))
        shape = (self._epigraph.size, program.b.size)
        self._sums = sp.csr_array((self._a[self._rows], self._rows, ends), shape)
        self._P: tuple[object, Array] = None, np.empty(0)
        self._entries: object = None

    @classmethod
    def find(cls, program: Presolved) -> "Tall | None":
        """The system, if the program has this shape."""
        entries, P, rows = program.entries, program.data.P.tocoo(), program.b.size
        if program.curved or rows <= SMALL:
            return None
        is_hub = np.bincount(entries.col, minlength=program.q.size) > MOST_PORTS
        is_hub[P.row[P.row != P.col]] = True
        # A rare feature has as few entries as an epigraph column, but comes before it in a row.
        own, last = ~is_hub[entries.col], np.zeros(rows, entries.col.dtype)
        np.maximum.at(last, entries.row[own], entries.col[own])
        is_hub[entries.col[entries.col < last[entries.row]]] = True
        hubs = int(is_hub.sum())
        is_dense = 0 < hubs < rows and is_hub[entries.col].sum() >= LEAST_DENSITY * rows * hubs
        return cls(program, is_hub) if is_dense else None

    def factor(self, program: Presolved, now: Linearisation, shift: Array) -> Factors:
        """Factorise with `shift` added to the diagonal of P. It works in the model's own units."""
        if now.precision.pivots:
            return self._whole.factor(program, now, shift)
        self._take(program)
        scaling, (jacobian,) = now.scaling, now.jacobians
        hubs, dense, a, column, size = self._hubs, self._dense, self._a, self._column, shift.size
        unit, row = scaling.column, scaling.row
        weight = (jacobian.entries / row) ** 2 / jacobian.diagonal
        shift, weighted = shift / unit / unit, weight * a
        diagonal = program.diagonal / scaling.objective + shift
        pivots = diagonal + np.bincount(column, weighted * a, size)
        self._sums.data = weighted[self._rows] / np.sqrt(pivots)[column[self._rows]]
        border, active = self._sums @ dense, np.flatnonzero(weight)
        root = dense[active] * np.sqrt(weight[active])[:, None]
        schur = root.T @ root - border.T @ border + self._P[1] / scaling.objective
        schur.flat[:: hubs.size + 1] += shift[hubs]
        solve = lu(schur * unit[hubs] * unit[hubs, None])

        def factors(dual_rhs: Array, primal_rhs: Array | None = None) -> tuple[Array, Array]:
            right, dy = np.zeros(size), 0.0 if primal_rhs is None else -weight * row * primal_rhs
            right[: dual_rhs.size] = dual_rhs / unit[: dual_rhs.size]
            own = (right - np.bincount(column, a * dy, size)) / pivots
            dy = dy + weighted * own[column]
            at_hubs = solve((right[hubs] - dy @ dense) * unit[hubs])
            move = dense @ (at_hubs * unit[hubs])
            back = np.bincount(column, weighted * move, size) / pivots
            dw = (own - back) / unit
            dw[hubs] = at_hubs
            return dw, (dy + weight * (move - a * back[column])) * row

        return factors

    def _take(self, program: Presolved) -> None:
        """Store the numbers of A and P, if they are new."""
        if (entries := program.entries) is not self._entries:
            self._entries, own = entries, self._own
            self._dense.ravel()[self._dense_at] = entries.data[~own]
            self._a[entries.row[own]] = entries.data[own]
        if (P := program.data.P) is not self._P[0]:
            self._P = P, P[:, self._hubs][self._hubs].toarray()

    @cached_property
    def _whole(self) -> System:
        return System(self._program)
