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
from trppm_cvx.interop import to_pyproximal
from trppm_cvx.model import Objective
from trppm_cvx.operators import Step, brox, critical_lambda, displacement, prox, step, step_problem
from trppm_cvx.study.comparison import Comparison
from trppm_cvx.study.storage import load
from trppm_cvx.study.sweep import compare

__all__ = [
    "AccuracyWarning",
    "Comparison",
    "InfeasibleError",
    "ModelError",
    "Objective",
    "SolverError",
    "Step",
    "TRPPMError",
    "UnboundedError",
    "brox",
    "compare",
    "critical_lambda",
    "displacement",
    "load",
    "prox",
    "step",
    "step_problem",
    "to_pyproximal",
]
