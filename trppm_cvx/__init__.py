"""The trust-region proximal point method for CVXPY models.

x+ = argmin { f(z) + lam/2 |z - x|^2  :  |z - x| <= t }
"""

from trppm_cvx import cvxpy_version  # noqa: F401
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
    Accelerated,
    Baseline,
    CriticalLambda,
    Linearized,
    MinDisplacement,
    ModelBased,
    Result,
    SharpMinima,
    State,
    Subgradient,
    default_methods,
    iterate,
    minibatches,
    minimize,
)
from trppm_cvx.model import Objective, Problem
from trppm_cvx.operators import (
    DisplacementBound,
    SharpnessBound,
    Step,
    brox,
    critical_lambda,
    displacement,
    envelope,
    min_displacement,
    prox,
    sharpness,
    step,
    step_problem,
)
from trppm_cvx.study.compare.comparison import Comparison
from trppm_cvx.study.compare.grid import sweep
from trppm_cvx.study.compare.running import compare
from trppm_cvx.study.labels import TeX
from trppm_cvx.study.loading.problems import list_problems, load_problem
from trppm_cvx.study.plots import plot_displacement, plot_growth, plot_panels, plot_profile
from trppm_cvx.study.storage.files import load
from trppm_cvx.study.tables.latex import latex_table
from trppm_cvx.theory import Bound, Certificate, Equivalence, certify, check_equivalence

__version__ = "0.4.0"

__all__ = [
    "BPM",
    "PPM",
    "TRPPM",
    "Accelerated",
    "AccuracyWarning",
    "Baseline",
    "Bound",
    "Certificate",
    "Comparison",
    "CriticalLambda",
    "DisplacementBound",
    "Equivalence",
    "InfeasibleError",
    "Linearized",
    "MinDisplacement",
    "ModelBased",
    "ModelError",
    "Objective",
    "Problem",
    "Result",
    "SharpMinima",
    "SharpnessBound",
    "SolverError",
    "State",
    "Step",
    "Subgradient",
    "TRPPMError",
    "TeX",
    "UnboundedError",
    "brox",
    "certify",
    "check_equivalence",
    "compare",
    "critical_lambda",
    "default_methods",
    "displacement",
    "envelope",
    "iterate",
    "latex_table",
    "list_problems",
    "load",
    "load_problem",
    "min_displacement",
    "minibatches",
    "minimize",
    "plot_displacement",
    "plot_growth",
    "plot_panels",
    "plot_profile",
    "prox",
    "sharpness",
    "step",
    "step_problem",
    "sweep",
    "to_pyproximal",
]
