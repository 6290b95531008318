"""The trust-region proximal point method for CVXPY models.

x+ = argmin { f(z) + lam/2 |z - x|^2  :  |z - x| <= t }
"""

from trppm_cvx.errors import (
    AccuracyWarning,
    InfeasibleError,
    ModelError,
    SolverError,
    TRPPMError,
    UnboundedError,
)
from trppm_cvx.model import Objective
from trppm_cvx.operators import Step, brox, critical_lambda, displacement, prox, step, step_problem

__all__ = [
    "AccuracyWarning",
    "InfeasibleError",
    "ModelError",
    "Objective",
    "SolverError",
    "Step",
    "TRPPMError",
    "UnboundedError",
    "brox",
    "critical_lambda",
    "displacement",
    "prox",
    "step",
    "step_problem",
]
