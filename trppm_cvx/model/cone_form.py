"""CVXPY's compiled form, read into a ConeProgram. No other file depends on that form."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic import ConeProgram, Cones
from trppm_cvx.errors import ModelError


def cone_program(
    expression: cp.Expression, constraints: Sequence[cp.Constraint], point: Sequence[cp.Variable]
) -> ConeProgram:
    """The cone data of a model. The entries of `point`, row by row, are its first columns."""
    if expression.is_constant():
        # CVXPY compiles nothing for a problem without variables.
        expression = expression + 0 * cp.sum(point[0])
    # CVXPY compiles for SCS only what has a constraint. This one is dropped again below.
    problem = cp.Problem(cp.Minimize(expression), list(constraints) or [cp.NonNeg(cp.Constant(1))])
    data, _, inverse = problem.get_problem_data(cp.SCS)

    order, n = _column_order(point, data["param_prob"].var_id_to_col, data["c"].size)
    q = np.append(data["c"], np.zeros(order.size - data["c"].size))[order]
    P = _widened(data.get("P", (0, 0)), order.size, order.size)[:, order][order]
    A = _widened(data["A"], data["b"].size, order.size)[:, order]
    b, dims, offset = data["b"], data["dims"], float(inverse[-1]["offset"])

    rows = _meaningful_rows(A, b, dims.zero, dims.nonneg)
    if not rows.all():
        A, b = A[rows], b[rows]
    if not all(np.isfinite(part).all() for part in (P.data, q, offset, A.data, b)):
        raise ModelError(
            "The data of the model hold NaN or infinity, or overflow when they are multiplied. "
            "Give finite numbers: only a bound that excludes nothing may be infinite."
        )
    cones = Cones(
        zero=int(rows[: dims.zero].sum()),
        nonneg=int(rows[dims.zero : dims.zero + dims.nonneg].sum()),
        second_order=tuple(map(int, dims.soc)),
        semidefinite=tuple(map(int, dims.psd)),
        exponential=int(dims.exp),
        power=tuple(map(float, dims.p3d)),
    )
    P = sp.csc_array((P + P.T) / 2) if P.nnz else P
    return ConeProgram(P, q, offset, A, b, cones, n)


def _column_order(
    point: Sequence[cp.Variable], starts: dict[int, int], width: int
) -> tuple[np.ndarray, int]:
    """CVXPY's columns with the point's first, and the point's size.

    A variable that CVXPY never met gets new columns, past the width of its data.
    """
    first = []
    for variable in point:
        start = starts.get(variable.id)
        if start is None:
            start, width = width, width + variable.size
        first.append(start + np.arange(variable.size).reshape(variable.shape, order="F").ravel())
    own = np.concatenate(first)
    return np.concatenate([own, np.delete(np.arange(width), own)]), own.size


def _widened(data: Any, rows: int, columns: int) -> sp.csc_array:
    matrix = sp.csc_array(data, dtype=float, copy=True)
    matrix.resize((rows, columns))
    matrix.eliminate_zeros()
    return matrix


def _meaningful_rows(A: sp.csc_array, b: np.ndarray, zero: int, nonneg: int) -> np.ndarray:
    """False for the linear rows that every point meets: 0 = 0, 0 <= 1 and a'w <= inf."""
    empty = np.bincount(A.indices, minlength=b.size) == 0
    idle = empty & (b == 0)
    idle[zero:] |= (empty & (b > 0) | (b == np.inf))[zero:]
    idle[zero + nonneg :] = False
    return ~idle
