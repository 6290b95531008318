"""The objective and its points. No other package knows CVXPY's compiled form.

A model is read and checked in `check`, turned into cone data in `compile`, and evaluated from its
formula in `evaluate`.
"""

from trppm_cvx.model.compilation import Compiled
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.objective import Objective, as_written, check_objective, compiled, stated
from trppm_cvx.model.problem import Model, Problem, objective_and_start
from trppm_cvx.model.space import Point, Space

__all__ = [
    "Compiled",
    "Model",
    "Objective",
    "Point",
    "Problem",
    "Space",
    "as_written",
    "check_objective",
    "compiled",
    "inside_cvxpy",
    "objective_and_start",
    "stated",
]
