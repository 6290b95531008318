"""Exact rewrites of the rows, which undo two habits of modelling that cost digits.

Each also gives the matrix that takes a dual of the program to one of the rewritten program.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import Indices, Mask
from trppm_cvx.conic.program import ConeProgram


def opposites(program: ConeProgram) -> Indices:
    """The pairs of rows l <= a'w <= l, as the columns of an array."""
    cones, A, b = program.cones, program.A, program.b
    rows = np.arange(cones.zero, cones.zero + cones.nonneg)
    # Opposite rows have opposite products with any vector, and others almost never do.
    probe = np.random.default_rng(0).uniform(1, 2, A.shape[1])
    key = (A @ probe + b)[rows]
    order = np.argsort(np.abs(key))
    opposite = (key[order[1:]] == -key[order[:-1]]) & (key[order[1:]] != 0)
    opposite[1:] &= ~opposite[:-1]
    # In the order of the rows, which other numbers in the same pattern do not change.
    pairs = np.sort([rows[order[:-1][opposite]], rows[order[1:][opposite]]], axis=0)
    kept, dropped = pairs[:, np.argsort(pairs[0])]
    if kept.size:
        A = sp.csr_array(A)
        exact = (abs(A[kept] + A[dropped]).sum(axis=1) == 0) & (b[kept] == -b[dropped])
        kept, dropped = kept[exact], dropped[exact]
    return np.array([kept, dropped])


def join(program: ConeProgram, pairs: Indices) -> tuple[ConeProgram, sp.csr_array]:
    """Turn each of those pairs into an equality. As a pair, its two duals may grow together."""
    cones, b, (kept, dropped) = program.cones, program.b, pairs
    duals = sp.eye_array(b.size, format="csr")
    if not kept.size:
        return program, duals
    others = np.setdiff1d(np.arange(b.size), np.r_[kept, dropped])
    order = np.r_[kept, others]
    cones = replace(cones, zero=cones.zero + kept.size, nonneg=cones.nonneg - 2 * kept.size)
    duals = sp.vstack([duals[kept] - duals[dropped], duals[others]], format="csr")
    A = sp.csc_array(sp.csr_array(program.A)[order])
    return replace(program, A=A, b=b[order], cones=cones), duals


def rotate(program: ConeProgram) -> tuple[ConeProgram, sp.csr_array, sp.csr_array, Mask]:
    """Recover (a, b) from the rows (a + b, a - b) of each rotated second-order cone, and mark it.

    CVXPY gives no mark of them, but only their first two rows share a column. The factors are
    powers of two, so the sum and the difference are exact wherever a and b do not overlap. The
    first matrix that it gives takes the rows to the new rows.
    """
    cones, A, b = program.cones, sp.csr_array(program.A), program.b
    A.eliminate_zeros()
    sizes = np.array(cones.second_order, dtype=np.intp)
    first = cones.zero + cones.nonneg + np.cumsum(sizes) - sizes
    rotated = sizes > 2
    if rotated.any():
        rotated[rotated] = abs(A[first[rotated]].multiply(A[first[rotated] + 1])).sum(axis=1) > 0
    top = first[rotated]

    def mixing(upper: float, lower: float) -> sp.csr_array:
        """Rows (r, s) become (upper (r + s), lower (r - s))."""
        diagonal, each = np.ones(b.size), np.arange(b.size)
        diagonal[top], diagonal[top + 1] = upper, -lower
        at = (np.r_[each, top, top + 1], np.r_[each, top + 1, top])
        values = np.r_[diagonal, np.repeat([upper, lower], top.size)]
        return sp.csr_array((values, at), (b.size,) * 2)

    rotation = mixing(1.0, 0.5) if top.size else sp.eye_array(b.size, format="csr")
    if top.size:
        A, b = rotation @ A, rotation @ b
        A.eliminate_zeros()
    duals = mixing(0.5, 1.0) if top.size else rotation
    return replace(program, A=sp.csc_array(A), b=b), rotation, duals, rotated
