"""The linear system of one Newton iteration, in the units of a frame:

    [ P + mu I     C'      ] [ dw ]
    [    C     -softness   ] [ xi ],        C = G A,        y+ = base + G' xi.

Its pattern is the same for every active set, so it is analysed and ordered once per program. The
ball's rank-one term is left out: the callers add it with further solves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.algebra.bordered import Bordered
from trppm_cvx.conic.algebra.factor import DENSE_SHARE, SMALL, FixedOrder, pivoted
from trppm_cvx.conic.cones import Response
from trppm_cvx.conic.program import Array, Indices
from trppm_cvx.conic.scaling.form import Form
from trppm_cvx.conic.scaling.frame import Frame

# A cone's free column is empty unless its slack is on the boundary.
FREE_COLUMN_RIDGE = 1e-12


class Factors(Protocol):
    """One factorisation. It is valid until its system is factorised again."""

    def __call__(self, force: Array, gap: Array | None = None) -> tuple[Array, Array]:
        """The move dw, and y+ - base, that balance a force on the first columns and close a gap."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where the blocks' entries of G and of their free columns lie, across the whole system."""

    equation: Indices
    row: Indices
    pivot_equation: Indices
    pivot: Indices
    primal: int
    """The number of columns, the cones' free ones included."""
    equations: int

    @classmethod
    def of(cls, form: Form) -> "Pattern":
        """Number the blocks' own patterns in turn."""
        parts = [[np.empty(0, np.intp)] * 4]
        equations, primal = 0, form.q.size
        for block in form.blocks:
            (equation, row), (pivot_equation, pivot) = block.pattern, block.pivot_pattern
            parts.append(
                [
                    equation + equations,
                    row + block.rows.start,
                    pivot_equation + equations,
                    pivot + primal,
                ]
            )
            equations += int(equation.max()) + 1
            primal += int(pivot.max(initial=-1)) + 1
        equation, row, pivot_equation, pivot = map(np.concatenate, zip(*parts, strict=True))
        return cls(equation, row, pivot_equation, pivot, primal, equations)


class System:
    """Assembles the system and factorises it. It serves one thread."""

    def __init__(self, form: Form) -> None:
        self._pattern = pattern = Pattern.of(form)
        self._columns = columns = form.q.size
        self._size = pattern.primal + pattern.equations

        # C[e, j] sums G[e, i] A[i, j] over i: list those products, and the entry that each joins.
        A = sp.csr_array(form.program.A)
        self._count = count = np.diff(A.indptr)[pattern.row]
        start = A.indptr[pattern.row] - np.cumsum(count) + count
        a_of = np.arange(count.sum()) + np.repeat(start, count)
        self._a, self._a_column = A.data[a_of], A.indices[a_of].astype(np.intp)
        keys = np.repeat(pattern.equation, count) * columns + self._a_column
        self._joins: Indices | None = None
        if (np.diff(keys) <= 0).any():
            keys, self._joins = np.unique(keys, return_inverse=True)

        self._upper = sp.triu(form.program.P, k=1, format="coo")
        self._diagonal = form.program.P.diagonal()
        each, equations = np.arange(self._size), np.r_[keys // columns, pattern.pivot_equation]
        self._row = np.concatenate([each, self._upper.row, keys % columns, pattern.pivot])
        self._column = np.concatenate([each, self._upper.col, pattern.primal + equations])
        self._free_ridge = np.full(pattern.primal - columns, FREE_COLUMN_RIDGE)
        self._frame: Frame | None = None

    def factor(
        self, frame: Frame, responses: Sequence[Response], ridge: Array, pivoting: bool
    ) -> Factors:
        """Factorise with `ridge` added to the diagonal of P."""
        if frame is not self._frame:
            self._rescale(frame)
        pattern = self._pattern
        g = np.concatenate([ridge[:0], *(response.entries for response in responses)])
        c = g.repeat(self._count) * self._scaled_a
        values: Array = np.concatenate(
            [
                self._scaled_diagonal + ridge,
                self._free_ridge,
                *(-response.softness for response in responses),
                self._scaled_upper,
                c if self._joins is None else np.bincount(self._joins, c),
                *(response.pivots for response in responses),
            ]
        )
        if pivoting or self._unpivoted is None:
            solve = pivoted(self._size, self._row, self._column, values)
        else:
            solve = self._unpivoted.factor(values)

        def factors(force: Array, gap: Array | None = None) -> tuple[Array, Array]:
            right = np.zeros(self._size)
            right[: force.size] = force
            if gap is not None:
                right[pattern.primal :] = np.bincount(pattern.equation, g * gap[pattern.row])
            answer = solve(right)
            pull = g * answer[pattern.primal :][pattern.equation]
            return answer[: self._columns], np.asarray(np.bincount(pattern.row, pull), dtype=float)

        return factors

    @cached_property
    def _unpivoted(self) -> Bordered | FixedOrder | None:
        """The fastest factorisation for this pattern, unless that is a dense one."""
        if self._size <= SMALL:
            return None
        if bordered := Bordered.find(self._size, self._row, self._column):
            return bordered
        dense = self._row.size > 4 * DENSE_SHARE * self._size**2
        return None if dense else FixedOrder(self._row, self._column)

    def _rescale(self, frame: Frame) -> None:
        column, upper = frame.column, self._upper
        per_energy = column / frame.energy
        row = frame.row[self._pattern.row].repeat(self._count)
        self._scaled_a = self._a * column[self._a_column] / row
        self._scaled_upper = upper.data * column[upper.row] * per_energy[upper.col]
        self._scaled_diagonal = self._diagonal * column * per_energy
        self._frame = frame
