"""The linear system of one Newton iteration, in the units of a frame:

    [ P + mu I     C'      ] [ dw ]
    [    C     -softness   ] [ xi ],        C = G A,        y+ = base + G' xi.

Its pattern is the same for every active set, so it is analysed and ordered once per program. The
ball's rank-one term is left out: the callers add it with further solves.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones import Response
from trppm_cvx.conic.factor import Factoriser
from trppm_cvx.conic.form import Form
from trppm_cvx.conic.frame import Frame
from trppm_cvx.conic.program import Array, Indices


class System:
    """The pattern of the system, and the workspace that factorises it. It serves one thread."""

    def __init__(self, form: Form) -> None:
        self._form = form
        columns = form.q.size
        equation, row, pivot_equation, pivot = _join_patterns(form)
        self._equation, self._row = equation, row
        self._equations = int(equation.max(initial=-1)) + 1
        self._primal = columns + int(pivot.max(initial=-1)) + 1

        # C[e, j] sums G[e, i] A[i, j] over i: list those products, and the entry that each joins.
        A = sp.csr_array(form.program.A)
        count = np.diff(A.indptr)[row]
        self._g_of = np.repeat(np.arange(row.size), count)
        a_of = np.arange(count.sum()) + np.repeat(A.indptr[row] - np.cumsum(count) + count, count)
        self._a, self._a_column = A.data[a_of], A.indices[a_of].astype(np.intp)
        keys = equation[self._g_of] * columns + self._a_column
        self._joins: Indices | None = None
        if (np.diff(keys) <= 0).any():
            keys, self._joins = np.unique(keys, return_inverse=True)

        self._upper = sp.triu(form.program.P, k=1, format="coo")
        self._diagonal = form.program.P.diagonal()
        size = self._primal + self._equations
        each = np.arange(size)
        self._factoriser = Factoriser(
            np.concatenate([each, self._upper.row, keys % columns, pivot]).astype(np.intp),
            np.concatenate(
                [
                    each,
                    self._upper.col,
                    self._primal + keys // columns,
                    self._primal + pivot_equation,
                ]
            ).astype(np.intp),
            self._primal,
        )
        self._frame: Frame | None = None

    def factor(
        self, frame: Frame, responses: Sequence[Response], ridge: Array, pivoting: bool
    ) -> "Factors":
        """Factorise with `ridge` added to the diagonal of P."""
        if frame is not self._frame:
            self._rescale(frame)
        g = _joined([response.entries for response in responses])
        c = g[self._g_of] * self._scaled_a
        if self._joins is not None:
            c = np.bincount(self._joins, c)
        values = np.concatenate(
            [
                self._scaled_diagonal + ridge,
                np.full(self._primal - ridge.size, FREE_COLUMN_RIDGE),
                *(-response.softness for response in responses),
                self._scaled_upper,
                c,
                *(response.pivots for response in responses),
            ]
        )
        return Factors(self, g, self._factoriser.factor(values, pivoting))

    def _rescale(self, frame: Frame) -> None:
        column, upper = frame.column, self._upper
        per_energy = column / frame.energy
        self._scaled_a = self._a * column[self._a_column] / frame.row[self._row][self._g_of]
        self._scaled_upper = upper.data * column[upper.row] * per_energy[upper.col]
        self._scaled_diagonal = self._diagonal * column * per_energy
        self._frame = frame


# A cone's free column is empty unless its slack is on the boundary.
FREE_COLUMN_RIDGE = 1e-12


class Factors:
    """One factorisation. It is valid until its system is factorised again."""

    def __init__(self, system: System, g: Array, solve: Callable[[Array], Array]) -> None:
        self._system, self._g, self._solve = system, g, solve

    def solve(self, force: Array, gap: Array | None = None) -> tuple[Array, Array]:
        """The move dw, and y+ - base, that balance a force on the first columns and close a gap."""
        system = self._system
        right = np.zeros(system._primal + system._equations)
        right[: force.size] = force
        if gap is not None:
            right[system._primal :] = np.bincount(system._equation, self._g * gap[system._row])
        answer = self._solve(right)
        pull = self._g * answer[system._primal :][system._equation]
        return answer[: system._form.q.size], np.bincount(system._row, pull) + 0.0


def _joined(parts: list[Array]) -> Array:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0), *parts])


def _join_patterns(form: Form) -> list[Indices]:
    """The blocks' patterns of G and of their free columns, numbered across the whole system."""
    parts = [[np.empty(0, np.intp)] * 4]
    equations, columns = 0, form.q.size
    for block in form.blocks:
        (equation, row), (pivot_equation, pivot) = block.pattern, block.pivot_pattern
        parts.append(
            [
                equation + equations,
                row + block.rows.start,
                pivot_equation + equations,
                pivot + columns,
            ]
        )
        equations += int(equation.max()) + 1
        columns += int(pivot.max(initial=-1)) + 1
    return [np.concatenate(part) for part in zip(*parts, strict=True)]
