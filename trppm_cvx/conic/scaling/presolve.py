"""Exact rewrites of the rows, which undo two habits of modelling that cost digits."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones.base import Mask
from trppm_cvx.conic.program import ConeProgram


def join_opposites(program: ConeProgram) -> ConeProgram:
    """Turn each pair l <= a'w <= l into an equality. As a pair, its two duals may grow together."""
    cones, A, b = program.cones, sp.csr_array(program.A), program.b
    rows = np.arange(cones.zero, cones.zero + cones.nonneg)
    # Opposite rows have opposite products with any vector, and others almost never do.
    probe = np.random.default_rng(0).uniform(1, 2, A.shape[1])
    key = (A @ probe + b)[rows]
    order = np.argsort(np.abs(key))
    opposite = (key[order[1:]] == -key[order[:-1]]) & (key[order[1:]] != 0)
    opposite[1:] &= ~opposite[:-1]
    kept, dropped = rows[order[:-1][opposite]], rows[order[1:][opposite]]
    if kept.size:
        exact = (abs(A[kept] + A[dropped]).sum(axis=1) == 0) & (b[kept] == -b[dropped])
        kept, dropped = kept[exact], dropped[exact]
    if not kept.size:
        return program
    others = np.setdiff1d(np.arange(b.size), np.r_[kept, dropped])
    order = np.r_[kept, others]
    cones = replace(cones, zero=cones.zero + kept.size, nonneg=cones.nonneg - 2 * kept.size)
    return replace(program, A=sp.csc_array(A[order]), b=b[order], cones=cones)


def rotate(program: ConeProgram) -> tuple[ConeProgram, Mask]:
    """Recover (a, b) from the rows (a + b, a - b) of each rotated second-order cone.

    CVXPY gives no mark of them, but only their first two rows share a column. The factors are
    powers of two, so the sum and the difference are exact wherever a and b do not overlap.
    """
    cones, A, b = program.cones, sp.csr_array(program.A), program.b
    A.eliminate_zeros()
    sizes = np.array(cones.second_order, dtype=np.intp)
    first = cones.zero + cones.nonneg + np.cumsum(sizes) - sizes
    rotated = sizes > 2
    if rotated.any():
        rotated[rotated] = abs(A[first[rotated]].multiply(A[first[rotated] + 1])).sum(axis=1) > 0
    if rotated.any():
        top = first[rotated]
        diagonal = np.ones(b.size)
        diagonal[top + 1] = -0.5
        across = (np.repeat([1.0, 0.5], top.size), (np.r_[top, top + 1], np.r_[top + 1, top]))
        rotation = sp.diags_array(diagonal).tocsr() + sp.csr_array(across, shape=(b.size,) * 2)
        A, b = rotation @ A, rotation @ b
        A.eliminate_zeros()
    return replace(program, A=sp.csc_array(A), b=b), rotated
