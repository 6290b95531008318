"""CVXPY's compiled form, read into a ConeProgram. No other file depends on that form."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic import ConeProgram, Cones


def cone_program(
    expression: cp.Expression, constraints: Sequence[cp.Constraint], z: cp.Variable, n: int
) -> ConeProgram:
    """The cone data of a model in the one variable z, whose first n entries are the point."""
    problem = cp.Problem(cp.Minimize(0 * z[0] + expression), list(constraints))
    data, _, inverse = problem.get_problem_data(cp.SCS)
    dims, width = data["dims"], data["c"].size
    start = data["param_prob"].var_id_to_col[z.id]
    order = np.r_[start : start + z.size, :start, start + z.size : width]
    P = sp.csc_array(data.get("P", (width, width)))[order][:, order]
    keep = data["b"] < np.inf
    cones = Cones(
        dims.zero,
        dims.nonneg - int((~keep).sum()),
        tuple(dims.soc),
        tuple(dims.psd),
        dims.exp,
        tuple(dims.p3d),
    )
    A = sp.csc_array(data["A"])[keep][:, order]
    offset = float(inverse[-1]["offset"])
    return ConeProgram(P, data["c"][order], offset, A, data["b"][keep], cones, n)
