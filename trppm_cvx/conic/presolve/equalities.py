"""Dependent equalities whose right-hand sides disagree, as rounded data do."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from trppm_cvx.conic.floats import ROUNDING, Array, Indices
from trppm_cvx.conic.linalg.factor import Pivoted
from trppm_cvx.conic.program import ConeProgram
from trppm_cvx.conic.tolerances import ROUNDED_DATA
from trppm_cvx.errors import InfeasibleError


def reconcile(program: ConeProgram) -> ConeProgram:
    """The program with the nearest right-hand side that its equalities can meet.

    The disagreement is the part r of b with A'r = 0. Where it is more than rounded data explain, r
    is a certificate that no point meets the equalities, and InfeasibleError is raised.
    """
    rows = _may_depend(program.A, program.cones.zero)
    if not program.b[rows].any():
        return program
    A = sp.csr_array(program.A[: program.cones.zero])
    unit = abs(A[rows]).max(axis=1).toarray()
    unit[unit == 0] = 1.0
    A, b = sp.diags_array(1 / unit) @ A[rows], program.b[rows] / unit
    r = _disagreement(A, b)

    # Equalities that share no column are checked apart, since their scales may differ.
    group = connected_components(sp.block_array([[None, A], [A.T, None]]))[1]
    group, of_column, count = group[: b.size], group[b.size :], group.max() + 1
    size = np.bincount(group, np.abs(r), count)
    is_null = np.bincount(of_column, np.abs(A.T @ r), count) <= ROUNDING * size * A.nnz**0.5
    conflict, terms = np.bincount(group, r * r, count), np.bincount(group, np.abs(r * b), count)
    # Where a right-hand side should be zero, it may hold the rounding of the others.
    noise = ROUNDING * size * np.abs(program.b).max()
    if (is_null & (conflict > ROUNDED_DATA * terms + noise)).any():
        raise InfeasibleError("The equalities contradict each other.")
    mended = (is_null & (conflict > noise))[group]
    if not mended.any():
        return program
    b = program.b.copy()
    b[rows] -= r * unit * mended
    return replace(program, b=b)


def are_independent(program: ConeProgram) -> bool:
    """Whether the equalities can meet any right-hand side, as they can meet a random one."""
    trial = replace(program, b=np.random.default_rng(0).uniform(1, 2, program.b.size))
    try:
        return reconcile(trial) is trial
    except InfeasibleError:
        return False


def _may_depend(A: sp.csc_array, equalities: int) -> Indices:
    """The equalities that have no column of their own. Any other depends on none."""
    own = A.indices < equalities
    row, column = A.indices[own], np.repeat(np.arange(A.shape[1]), np.diff(A.indptr))[own]
    is_alone = (np.bincount(column)[column] == 1) & (A.data[own] != 0)
    return np.flatnonzero(np.bincount(row[is_alone], minlength=equalities) == 0)


def _disagreement(A: sp.csr_array, b: Array) -> Array:
    """The least-squares residual of A w = b: each round scales it by d / (d + A A'), for tiny d."""
    (m, n), entries = A.shape, A.tocoo()
    each, regularisation = np.arange(n + m), ROUNDED_DATA**2
    values = np.r_[np.ones(n), np.full(m, -regularisation), entries.data]
    solve = Pivoted(n + m, np.r_[each, entries.col], np.r_[each, n + entries.row]).factor(values)
    w = solve(np.r_[np.zeros(n), b])[:n]
    r = b - A @ w
    for _ in range(3):
        r = -regularisation * solve(np.r_[np.zeros(n), r])[n:]
        # The factorisation's rounding perturbs d, and so the length of r, but not its direction.
        r *= (r @ (b - A @ w)) / (r @ r or 1.0)
    return r
