"""Which constraint defines each auxiliary column, read from the sparsity pattern.

CVXPY adds a column for the value of each atom. How far it moves in a step follows from the columns
that the atom takes, so the columns are ordered in levels, starting from the point itself. A wrong
guess here gives worse units, and so costs time; it is never taken as evidence for a step.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones import Curved
from trppm_cvx.conic.floats import TINY, Array, Indices, Mask
from trppm_cvx.conic.presolve import Operator, Presolved, operator

# Long chains, such as running sums, are cut here. Their remaining columns move like the point.
MOST_LEVELS = 40
HARDLY = 1e-4


@dataclass(frozen=True, eq=False)
class Level:
    """Each of `columns` moves by `gains` times the unit of its row in `rows`."""

    rows: Indices
    columns: Indices
    gains: Array
    blocks: tuple[Curved, ...]


@dataclass(frozen=True, eq=False)
class ScalingGraph:
    """The levels in order, and how the columns' moves add up in each row."""

    program: Presolved
    levels: tuple[Level, ...]
    orphans: Indices
    """The columns that no level reaches."""
    output: Mask
    """The rows that hold a column defined by their own constraint."""
    from_inputs: Operator
    from_all: Operator
    constraining: tuple[Curved, ...]
    """The blocks with a cone that defines no column."""


def scaling_graph(program: Presolved) -> ScalingGraph:
    """Order the columns of the program."""
    entries = program.entries
    row, column, size = entries.row, entries.col, np.abs(entries.data)
    group = program.owner
    finder = _Levels(program)
    levels: list[Level] = []
    is_output = np.zeros(row.size, dtype=bool)
    while len(levels) < MOST_LEVELS and (found := finder.next_level()).any():
        is_output |= found
        # Any one equality fixes its column, so one in which the column hardly counts is left out.
        share = found * (row < program.data.cones.zero) * size / np.bincount(row, size)[row]
        best = np.zeros(program.q.size)
        np.maximum.at(best, column, share)
        found &= (share == 0) | (share > HARDLY * best[column])
        rows = row[found]
        blocks = [
            c for c in program.curved if ((rows >= c.rows.start) & (rows < c.rows.stop)).any()
        ]
        levels.append(Level(rows, column[found], 1 / size[found], tuple(blocks)))

    output = np.zeros(program.b.size, dtype=bool)
    output[row[is_output]] = True
    defining = np.zeros(program.b.size, dtype=bool)
    defining[group[output]] = True

    def moves(kept: Mask) -> Operator:
        # Moves in unrelated directions add up like a 2-norm, whose squares could underflow.
        i, j, a = row[kept], column[kept], size[kept]
        share = a / (np.bincount(i, a, program.b.size) + TINY)[i]
        mean = np.sqrt(np.bincount(i, share * share, program.b.size))
        return operator(sp.csr_array((a * mean[i], (i, j)), shape=entries.shape))

    return ScalingGraph(
        program=program,
        levels=tuple(levels),
        orphans=np.flatnonzero(~finder.known),
        output=output,
        from_inputs=moves(~is_output),
        from_all=moves(np.ones_like(is_output)),
        constraining=tuple(c for c in program.curved if not defining[group[c.rows]].all()),
    )


class _Levels:
    """Finds, level by level, the entries of A through which a constraint defines a column."""

    def __init__(self, program: Presolved) -> None:
        self.known, entries = np.arange(program.q.size) < program.n, program.entries
        self._group, self._column = program.owner[entries.row], entries.col
        self._side = 2 * entries.col + (entries.data > 0)
        inequalities = program.linear.inequalities
        self._bound = (entries.row >= inequalities.start) & (entries.row < inequalities.stop)
        at = self._group, entries.col
        self._holds = sp.csr_array((np.ones(entries.nnz), at), entries.shape)
        self._holds.data[:] = 1.0

    def next_level(self) -> Mask:
        """The surest kind of definition that is on offer, or none when all columns are known."""
        if self.known.all():
            return np.zeros(self._column.size, dtype=bool)
        alone = (self._holds @ ~self.known)[self._group] == 1
        fed = ~self.known[self._column] & ((self._holds @ self.known)[self._group] > 0)
        # A maximum waits for all of its pieces: the rows that bound it from the same side.
        waiting = np.zeros(2 * self.known.size, dtype=bool)
        waiting[self._side[self._bound & ~alone]] = True
        exact = ~self._bound
        for kind in (alone & exact, alone & ~waiting[self._side], exact, alone, fed):
            if (found := fed & kind).any():
                break
        self.known[self._column[found]] = True
        return found
