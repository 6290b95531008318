"""The linear system of one Newton iteration, in scaled units:

    [ P + mu I     C'      ] [ dw ]
    [    C     -diagonal   ] [ xi ],        C = G A,        y+ = dual + G' xi.

Its pattern is the same for every active set, so it is analysed and ordered once per program. The
ball's rank-one term is left out: the callers add it with further solves.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones import Jacobian
from trppm_cvx.conic.cones.base import FREE_COLUMN_SHIFT
from trppm_cvx.conic.floats import Array, Indices
from trppm_cvx.conic.linalg.bordered import Bordered
from trppm_cvx.conic.linalg.factor import DENSE_SHARE, SMALL, FixedOrder, Pivoted, Solve
from trppm_cvx.conic.policy import Precision
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.program import with_values
from trppm_cvx.conic.scaling.units import Scaling
from trppm_cvx.runtime.cached import cached_property


@dataclass(slots=True, eq=False)
class Linearisation:
    """The cones linearised at one point, from which a system is assembled."""

    scaling: Scaling
    precision: Precision
    jacobians: list[Jacobian]

    def turned(self, program: Presolved, rows: Array, back: bool) -> Array:
        """The rows in the bases of the blocks that have a turn, or `back` from them."""
        if program.turned_rows.stop:
            rows = rows.copy()
            for block, jacobian in zip(program.blocks, self.jacobians, strict=True):
                if jacobian.turn:
                    rows[block.rows] = jacobian.turn(rows[block.rows], back)
        return rows


class Factors(Protocol):
    """One factorisation. It is valid until its system is factorised again."""

    def __call__(self, dual_rhs: Array, primal_rhs: Array | None = None) -> tuple[Array, Array]:
        """dw and y+ - dual, given right-hand sides for the first columns and for the rows."""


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
    def of(cls, program: Presolved) -> "Pattern":
        """Number the blocks' own patterns in turn."""
        parts = [[np.empty(0, np.intp)] * 4]
        equations, primal = 0, program.q.size
        for block in program.blocks:
            (equation, row), (pivot_equation, pivot) = block.pattern, block.pivot_pattern
            of_rows = [equation + equations, row + block.rows.start]
            parts.append([*of_rows, pivot_equation + equations, pivot + primal])
            equations += int(equation.max()) + 1
            primal += int(pivot.max(initial=-1)) + 1
        equation, row, pivot_equation, pivot = map(np.concatenate, zip(*parts, strict=True))
        return cls(equation, row, pivot_equation, pivot, primal, equations)


class Factoriser:
    """The factorisation that suits one pattern."""

    def __init__(self, size: int, row: Indices, column: Indices) -> None:
        self._size, self._row, self._column = size, row, column
        self._pivoted = Pivoted(size, row, column)

    def factor(self, values: Array, pivots: bool) -> Solve:
        """The result is valid until the next call."""
        return (self._pivoted if pivots else self._unpivoted).factor(values)

    @cached_property
    def _unpivoted(self) -> Bordered | FixedOrder | Pivoted:
        """The fastest factorisation for this pattern. A dense one pivots at no cost."""
        if self._size <= SMALL:
            return self._pivoted
        if bordered := Bordered.find(self._size, self._row, self._column):
            return bordered
        dense = self._row.size > DENSE_SHARE * self._size**2
        return self._pivoted if dense else FixedOrder(self._row, self._column)


class System:
    """Assembles the system and factorises it. It serves one thread.

    It leaves C empty for blocks that have a turn, which `Condensed` then fills in.
    """

    def __init__(self, program: Presolved) -> None:
        self._pattern = pattern = Pattern.of(program)
        self._columns = columns = program.q.size
        self._size = pattern.primal + pattern.equations

        # C[e, j] sums G[e, i] A[i, j] over i: list those products, and the entry that each joins.
        A = sp.csr_array(with_values(program.data.A, np.arange(program.entries.nnz)))
        lengths = np.diff(A.indptr)
        lengths[program.turned_rows] = 0
        self._count = count = lengths[pattern.row]
        start = A.indptr[pattern.row] - np.cumsum(count) + count
        a_of = np.arange(count.sum()) + np.repeat(start, count)
        self._a_of, self._a_column = A.data[a_of], A.indices[a_of].astype(np.intp)
        keys = np.repeat(pattern.equation, count) * columns + self._a_column
        self._joins: Indices | None = None
        if (np.diff(keys) <= 0).any():
            keys, self._joins = np.unique(keys, return_inverse=True)

        P = program.data.P.tocoo()
        self._above = P.row < P.col
        self._upper = P.row[self._above], P.col[self._above]
        each, equations = np.arange(self._size), np.r_[keys // columns, pattern.pivot_equation]
        self._row = np.concatenate([each, self._upper[0], keys % columns, pattern.pivot])
        self._column = np.concatenate([each, self._upper[1], pattern.primal + equations])
        self._free_shift = np.full(pattern.primal - columns, FREE_COLUMN_SHIFT)
        self._scaled_for: tuple[Presolved, Scaling] | None = None
        self._factoriser = Factoriser(self._size, self._row, self._column)
        # With linear cones alone, G is diagonal.
        self._is_linear = not program.curved

    def factor(self, program: Presolved, now: Linearisation, shift: Array) -> Factors:
        """Factorise with `shift` added to the diagonal of P."""
        if (program, now.scaling) != self._scaled_for:
            self._rescale(program, now.scaling)
        pattern, jacobians = self._pattern, now.jacobians
        g = np.concatenate([shift[:0], *(jacobian.entries for jacobian in jacobians)])
        c = g.repeat(self._count) * self._scaled_a
        values: Array = np.concatenate(
            [
                self._scaled_diagonal + shift,
                self._free_shift,
                *(-jacobian.diagonal for jacobian in jacobians),
                self._scaled_upper,
                c if self._joins is None else np.bincount(self._joins, c),
                *(jacobian.pivots for jacobian in jacobians),
            ]
        )
        solve = self._factorised(program, now, values)

        def factors(dual_rhs: Array, primal_rhs: Array | None = None) -> tuple[Array, Array]:
            right = np.zeros(self._size)
            right[: dual_rhs.size] = dual_rhs
            if primal_rhs is not None:
                rows = now.turned(program, primal_rhs, back=False)
                right[pattern.primal :] = self._times(g, rows, pattern.equation, pattern.row)
            answer = solve(right)
            dy = self._times(g, answer[pattern.primal :], pattern.row, pattern.equation)
            return answer[: self._columns], now.turned(program, dy, back=True)

        return factors

    def _factorised(self, program: Presolved, now: Linearisation, values: Array) -> Solve:
        return self._factoriser.factor(values, now.precision.pivots)

    def _times(self, g: Array, vector: Array, row: Indices, column: Indices) -> Array:
        """The product with G, or with G' if the indices are exchanged."""
        if self._is_linear:
            return g * vector
        return np.asarray(np.bincount(row, g * vector[column]), dtype=float)

    def _rescale(self, program: Presolved, scaling: Scaling) -> None:
        column, (i, j) = scaling.column, self._upper
        per_objective = column / scaling.objective
        row = scaling.row[self._pattern.row].repeat(self._count)
        self._scaled_a = program.entries.data[self._a_of] * column[self._a_column] / row
        self._scaled_upper = program.data.P.data[self._above] * column[i] * per_objective[j]
        self._scaled_diagonal = program.diagonal * column * per_objective
        self._scaled_for = program, scaling
