"""The size of the terms of f, against which the rounding of a value is measured."""

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.program import ConeProgram


def size_of_terms(program: ConeProgram, reach: float) -> float:
    """Roughly how large the terms that add up to f are, where no coordinate exceeds `reach`."""
    n, A = program.n, sp.csc_array(abs(program.A))
    defining = np.unique(A[:, n:].indices)
    arguments = (A[:, :n] @ np.full(n, reach) + np.abs(program.b))[defining]
    sizes = np.full(program.q.size, arguments.max(initial=reach))
    sizes[:n] = reach
    return float(abs(program.offset) + np.abs(program.q) @ sizes + sizes @ (abs(program.P) @ sizes))
