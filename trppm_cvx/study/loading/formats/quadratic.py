"""A linear or quadratic program as a CVXPY problem."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

# The Maros-Meszaros files write an absent bound as 1e20.
INFINITE_BOUND = 9e19


def quadratic_program(
    P: sp.csr_array | None,
    q: np.ndarray,
    r: float,
    A: sp.sparray,
    lower: np.ndarray,
    upper: np.ndarray,
    *,
    maximise: bool = False,
) -> cp.Problem:
    """Minimise or maximise z'Pz / 2 + q'z + r with lower <= (Az, z) <= upper."""
    z = cp.Variable(q.size, name="x")
    objective = q @ z
    # The Objective checks that P is semidefinite, in a way that suits large sparse matrices.
    if P is not None and maximise:
        objective = objective - cp.quad_form(z, cp.psd_wrap(-P)) / 2
    elif P is not None:
        objective = cp.quad_form(z, cp.psd_wrap(P)) / 2 + objective
    A = sp.vstack([A, sp.eye_array(q.size)], format="csr")
    equal = lower == upper
    above, below = ~equal & (lower > -INFINITE_BOUND), ~equal & (upper < INFINITE_BOUND)
    constraints = [A[equal] @ z == upper[equal]] if equal.any() else []
    constraints += [A[above] @ z >= lower[above]] if above.any() else []
    constraints += [A[below] @ z <= upper[below]] if below.any() else []
    return cp.Problem((cp.Maximize if maximise else cp.Minimize)(objective + r), constraints)
