"""A unit for each column in which the data are balanced, whatever units the user chose.

With logarithmic units c for the columns, r for the constraints and o for the objective, the entries
of the data become log|A| + c + r, log|b| + r, log|q| + c + o and log P + 2c + o. The units bring
these nearest to zero by least squares (Curtis and Reid, 1972), and so follow any rescaling.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import cg

from trppm_cvx.conic.floats import Array, Indices
from trppm_cvx.conic.program import ConeProgram
from trppm_cvx.conic.tolerances import BALANCE_RTOL, MERE_ROUNDING

# A far bound or a small cost says little of a unit. They mainly tie together what A leaves apart.
WEAK = 1 / 64
# The data tell a unit only roughly. So a variable within this factor of the median has that unit.
ALIKE = 256.0
MOST_ITERATIONS = 100


def balance(program: ConeProgram) -> tuple[Array, Array]:
    """The units of the columns and of the rows, as powers of two. A cone's rows share one."""
    columns, group = program.q.size, program.cones.owners()
    column, power, row, weight, logs = _equations(program)
    # The unknowns are c, r, o, and last a zero for the side of b.
    size = columns + group.size + 2
    one = np.where(power > 0, column, size - 1)
    other, logs = np.append(columns + group, size - 2)[row], -weight * logs

    # The normal equations, scaled to a diagonal of ones.
    diagonal = np.bincount(one, weight * power**2, size) + np.bincount(other, weight, size)
    root = 1 / np.sqrt(np.maximum(diagonal, WEAK))
    across = sp.csr_array((weight * power * root[one] * root[other], (one, other)), (size, size))
    right = root * (np.bincount(one, power * logs, size) + np.bincount(other, logs, size))
    normal = across + across.T + sp.eye_array(size)
    solution, _ = cg(normal, right, rtol=BALANCE_RTOL, maxiter=MOST_ITERATIONS)
    units = np.exp2(np.round(root * solution))
    return units[:columns], 1 / units[columns + group]


def congruence(program: ConeProgram) -> Array:
    """A factor for each row, which takes each semidefinite block S to a balanced D S D.

    That is semidefinite just when S is. The row of entry (i, j) has the unit r + d_i + d_j.
    """
    cones, rows = program.cones, program.b.size
    if not cones.semidefinite:
        return np.ones(rows)
    sides = np.array(cones.semidefinite)
    first = np.cumsum(sides) - sides
    pairs = np.hstack([np.add(np.triu_indices(k), at) for k, at in zip(sides, first, strict=True)])
    entries = cones.zero + cones.nonneg + sum(cones.second_order) + np.arange(pairs.shape[1])
    at = np.tile(entries, 2), pairs.ravel()
    of_diagonal = sp.csr_array((np.ones(pairs.size), at), (rows + 1, sides.sum()))
    of_cone = sp.eye_array(rows + 1, format="csr")[np.append(cones.owners(), rows)]

    column, power, row, weight, logs = _equations(program)
    # An entry off the diagonal may be small for any reason, so it has no say.
    weight *= ~np.isin(row, entries[pairs[0] != pairs[1]])
    of_column = sp.csr_array((power, (np.arange(row.size), column)), (row.size, program.q.size))
    design = sp.hstack([of_diagonal[row], of_cone[row], of_column], format="csr")
    normal = design.T @ sp.diags_array(weight) @ design
    # Where the data say nothing of an entry, it is like the rest of its block.
    normal += sp.diags_array(WEAK**2 * (np.arange(design.shape[1]) < sides.sum()))
    jacobi = sp.diags_array(1 / np.maximum(normal.diagonal(), WEAK))
    right = design.T @ (-weight * logs)
    d = cg(normal, right, rtol=BALANCE_RTOL, maxiter=MOST_ITERATIONS, M=jacobi)[0][: sides.sum()]
    spread = np.maximum.reduceat(d, first) - np.minimum.reduceat(d, first)
    is_uneven = np.repeat(spread > np.log2(ALIKE), sides)
    return np.exp2(of_diagonal @ (np.round(d) * is_uneven))[:rows]


def _equations(program: ConeProgram) -> tuple[Indices, Array, Indices, Array, Array]:
    """For each entry of the data: its column and that unit's power, its row, weight and logarithm.

    The objective counts as the row after the last.
    """
    A, columns, objective = abs(program.A).tocoo(), program.q.size, program.b.size
    in_row, in_column = np.zeros(program.b.size), np.zeros(columns)
    np.maximum.at(in_row, A.row, A.data)
    np.maximum.at(in_column, A.col, A.data)
    # An entry far below the largest of both its row and its column is rounding, and has no say.
    real = A.data > MERE_ROUNDING * np.minimum(in_row[A.row], in_column[A.col])
    b, q, P = np.abs(program.b), np.abs(program.q), program.P.diagonal()
    rows, linear, square = (np.flatnonzero(v > 0) for v in (b, q, P))
    counts = [real.sum(), rows.size, linear.size, square.size]
    return (
        np.concatenate([A.col[real], 0 * rows, linear, square]),
        np.repeat([1.0, 0.0, 1.0, 2.0], counts),
        np.concatenate([A.row[real], rows, np.full(linear.size + square.size, objective)]),
        np.repeat([1.0, WEAK, WEAK, WEAK], counts),
        np.log2(np.concatenate([A.data[real], b[rows], q[linear], P[square]])),
    )


def balanced(program: ConeProgram) -> tuple[ConeProgram, Array, Array]:
    """The same program in those units, without any rounding, and the units."""
    column, row = balance(program)
    D = sp.diags_array(column)
    P, A = sp.csc_array(D @ program.P @ D), sp.csc_array(sp.diags_array(1 / row) @ program.A @ D)
    return replace(program, P=P, q=program.q * column, A=A, b=program.b / row), column, row


def relative_units(units: Array) -> Array:
    """The variables' units over the largest of them. They are all 1 in a well scaled model."""
    ratio = units / np.sort(units)[units.size // 2]
    ratio[np.abs(np.log(ratio)) <= np.log(ALIKE)] = 1.0
    return ratio / ratio.max()
