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

__all__ = [
    "AccuracyWarning",
    "InfeasibleError",
    "ModelError",
    "SolverError",
    "TRPPMError",
    "UnboundedError",
]
