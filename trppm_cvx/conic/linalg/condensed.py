"""The Newton system of `system.py` for semidefinite blocks that fill it, as in a nuclear norm.

Their equations are dense in the columns that the blocks hold, the hubs. So their duals drop out,
and add C' C / diagonal to the hubs. The other cones' equations drop out as the pieces of
`bordered.py`. That leaves a dense system of half the side, and so an eighth of the work.
"""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import block_diag

from trppm_cvx.conic.floats import Array, Indices
from trppm_cvx.conic.linalg.bordered import MOST_PORTS, Bordered
from trppm_cvx.conic.linalg.factor import Solve
from trppm_cvx.conic.linalg.system import Factoriser, Linearisation, System
from trppm_cvx.conic.presolve import Presolved, operator_of
from trppm_cvx.runtime.cached import cached_property


class Condensed(System):
    """A factorisation that must pivot keeps the blocks' equations, and takes the whole system."""

    def __init__(self, program: Presolved) -> None:
        super().__init__(program)
        pattern, rows, entries = self._pattern, program.turned_rows, program.entries
        is_turned = (pattern.row >= rows.start) & (pattern.row < rows.stop)
        self._equations = pattern.primal + pattern.equation[is_turned]
        self._in_blocks = (entries.row >= rows.start) & (entries.row < rows.stop)
        self._held = np.unique(entries.col[self._in_blocks])

        is_hub = np.zeros(self._size, dtype=bool)
        is_hub[self._held] = True
        # An unknown that joins many others, such as a norm's free column, would make one piece.
        ends = np.array([self._row, self._column])
        degree = np.bincount(ends[:, ~is_hub[ends].any(axis=0)].ravel(), minlength=self._size)
        is_hub |= degree > MOST_PORTS + 2
        self._hubs = np.flatnonzero(is_hub)
        bordered = Bordered(self._row, self._column, is_hub)
        is_apart = bordered.ports <= MOST_PORTS and self._hubs.size <= 2 * self._held.size
        self._bordered = bordered if is_apart else None

    def _factorised(self, program: Presolved, now: Linearisation, values: Array) -> Solve:
        turns = [(each, each.turn) for each in now.jacobians if each.turn]
        g = np.concatenate([each.entries for each, _ in turns])
        if now.precision.pivots or self._bordered is None:
            Q = _joined([turn.matrices() for _, turn in turns])
            C = self._transposed(program, now, self._held) @ Q.T * g
            return self._whole.factor(np.concatenate([values, C.ravel()]), now.precision.pivots)

        equations, hubs, rows = self._equations, self._hubs, program.turned_rows
        At, gain = self._transposed(program, now, hubs), -g / values[equations]
        N = _joined([turn.weighted(each.entries**2 / each.diagonal) for each, turn in turns])
        inner = self._bordered.factor(values, At @ (At @ N).T)

        def turned(part: Array, back: bool) -> Array:
            whole = np.zeros(program.b.size)
            whole[rows] = part
            return now.turned(program, whole, back)[rows]

        def solve(right: Array) -> Array:
            right = right.copy()
            right[hubs] += At @ turned(gain * right[equations], back=True)
            answer = inner(right)
            answer[equations] += gain * turned(answer[hubs] @ At, back=False)
            return answer

        return solve

    def _transposed(
        self, program: Presolved, now: Linearisation, hubs: Indices
    ) -> Array | sp.csr_array:
        """The blocks' part of A', scaled, with a row for each of these unknowns."""
        entries, scaling, own = program.entries, now.scaling, self._in_blocks
        row, column = entries.row[own], entries.col[own]
        a = entries.data[own] * scaling.column[column] / scaling.row[row]
        at = np.searchsorted(hubs, column), row - program.turned_rows.start
        return operator_of(a, at, (hubs.size, self._equations.size))

    @cached_property
    def _whole(self) -> Factoriser:
        row = np.concatenate([self._row, self._held.repeat(self._equations.size)])
        column = np.concatenate([self._column, np.tile(self._equations, self._held.size)])
        return Factoriser(self._size, row, column)


def _joined(stacks: list[Array]) -> Array:
    """The matrices of all the cones, along one diagonal."""
    blocks = [block for stack in stacks for block in stack]
    return blocks[0] if len(blocks) == 1 else block_diag(*blocks)
