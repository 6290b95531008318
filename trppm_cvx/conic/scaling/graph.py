"""Which constraint defines each auxiliary column, read from the sparsity pattern.

CVXPY adds a column for the value of each atom. How far it moves in a step follows from the columns
that the atom takes, so the columns are ordered in levels, starting from the point itself. A wrong
guess here gives worse units, and so costs time; it is never taken as evidence for a step.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones import Curved
from trppm_cvx.conic.floats import TINY, Array, Indices, Mask
from trppm_cvx.conic.presolve import Operator, Presolved, operator_of

# Long chains, such as running sums, are cut here. Their remaining columns move like the point.
MOST_LEVELS = 40
HARDLY = 1e-4


@dataclass(frozen=True, eq=False)
class Level:
    """Each of `columns` moves by `gains` times the unit of its row in `rows`."""

    entries: Indices
    """The entries of A at those rows and columns."""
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
    is_input: Mask
    """The entries of A that define no column."""

    def revised(self, program: Presolved) -> "ScalingGraph":
        """The same order of columns, for a revision of the program."""
        if program.entries is self.program.entries:
            return replace(self, program=program)
        size = np.abs(program.entries.data)
        return replace(
            self,
            program=program,
            levels=tuple(replace(each, gains=1 / size[each.entries]) for each in self.levels),
            from_inputs=_moves(program, self.is_input),
            from_all=_moves(program, slice(None)),
        )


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
        levels.append(
            Level(np.flatnonzero(found), rows, column[found], 1 / size[found], tuple(blocks))
        )

    output = np.zeros(program.b.size, dtype=bool)
    output[row[is_output]] = True
    defining = np.zeros(program.b.size, dtype=bool)
    defining[group[output]] = True

    return ScalingGraph(
        program=program,
        levels=tuple(levels),
        orphans=np.flatnonzero(~finder.known),
        output=output,
        from_inputs=_moves(program, ~is_output),
        from_all=_moves(program, slice(None)),
        constraining=tuple(c for c in program.curved if not defining[group[c.rows]].all()),
        is_input=~is_output,
    )


def _moves(program: Presolved, kept: Mask | slice) -> Operator:
    """Moves in unrelated directions add up like a 2-norm, whose squares could underflow."""
    entries, rows = program.entries, program.b.size
    i, j, a = entries.row[kept], entries.col[kept], np.abs(entries.data[kept])
    share = a / (np.bincount(i, a, rows) + TINY)[i]
    mean = np.sqrt(np.bincount(i, share * share, rows))
    return operator_of(a * mean[i], (i, j), entries.shape)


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
