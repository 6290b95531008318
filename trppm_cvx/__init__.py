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
from trppm_cvx.methods import (
    BPM,
    PPM,
    TRPPM,
    CriticalLambda,
    MinDisplacement,
    Result,
    SharpMinima,
    State,
    iterate,
    minimize,
)
from trppm_cvx.model import Objective
from trppm_cvx.operators import (
    DisplacementBound,
    Step,
    brox,
    critical_lambda,
    displacement,
    min_displacement,
    prox,
    step,
    step_problem,
)
from trppm_cvx.study.comparison import Comparison
from trppm_cvx.study.plots import plot_displacement
from trppm_cvx.study.problems import Problem, list_problems, load_problem
from trppm_cvx.study.storage import load
from trppm_cvx.study.sweep import compare
from trppm_cvx.theory import Bound, Certificate, Equivalence, certify, check_equivalence

__all__ = [
    "BPM",
    "PPM",
    "TRPPM",
    "AccuracyWarning",
    "Bound",
    "Certificate",
    "Comparison",
    "CriticalLambda",
    "DisplacementBound",
    "Equivalence",
    "InfeasibleError",
    "MinDisplacement",
    "ModelError",
    "Objective",
    "Problem",
    "Result",
    "SharpMinima",
    "SolverError",
    "State",
    "Step",
    "TRPPMError",
    "UnboundedError",
    "brox",
    "certify",
    "check_equivalence",
    "compare",
    "critical_lambda",
    "displacement",
    "iterate",
    "list_problems",
    "load",
    "load_problem",
    "min_displacement",
    "minimize",
    "plot_displacement",
    "prox",
    "step",
    "step_problem",
    "to_pyproximal",
]
