"""TRPPM behind CVXPY's own `problem.solve(method="trppm")`."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution

from trppm_cvx.errors import InfeasibleError, SolverError, UnboundedError
from trppm_cvx.methods import TRPPM, Result, minimize
from trppm_cvx.model import Objective, Point
from trppm_cvx.study.tuning import tune


class RunFailedError(SolverError, cp.SolverError):
    """A failed run, which a handler written for either library catches."""


def solve(
    problem: cp.Problem,
    *,
    radius: Any = None,
    lam: Any = None,
    solver: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
    verbose: bool = False,
    **keywords: Any,
) -> float:
    """Run TRPPM, set the variables' values and the problem's value and status, and return it."""
    f = Objective.from_problem(problem, solver=solver or "CLARABEL", solver_options=solver_options)
    try:
        x0 = _start(f)
        result = minimize(f, x0, _method(f, x0, radius, lam), **keywords)
    except UnboundedError:
        return _report(problem, cp.UNBOUNDED, -math.inf, {})
    except InfeasibleError as error:
        if _domain_is_empty(f):
            return _report(problem, cp.INFEASIBLE, math.inf, {})
        error.add_note("Or set the variables' values to None, to start inside the domain.")
        raise
    if verbose:
        print(result)
    return _report_run(problem, f, result)


def _start(f: Objective) -> Point:
    values = {variable: _value(variable) for variable in f.variables}
    point = {v: np.zeros(v.shape) if value is None else value for v, value in values.items()}
    return f.project(point) if any(value is None for value in values.values()) else point


def _value(variable: cp.Variable) -> Any:
    # CVXPY warns when a sparse variable is read as a dense one.
    return variable.value_sparse if variable.attributes.get("sparsity") else variable.value


def _method(f: Objective, x0: Point, radius: Any, lam: Any) -> TRPPM:
    if radius is None or lam is None:
        tuning = tune(f, x0)
        radius = tuning.radius.value if radius is None else radius
        lam = tuning.lam.value if lam is None else lam
    return TRPPM(radius, lam)


def _domain_is_empty(f: Objective) -> bool:
    try:
        f.project(0.0)
    except InfeasibleError:
        return True
    return False


def _report_run(problem: cp.Problem, f: Objective, result: Result) -> float:
    if result.status == "failed":
        raise RunFailedError(result.message)
    point = result.x if isinstance(result.x, Mapping) else {f.variables[0]: result.x}
    value = _report(problem, cp.OPTIMAL if result.success else cp.USER_LIMIT, result.fun, point)
    if not result.success:
        warnings.warn(f"The solution may not be optimal. {result.message}", stacklevel=4)
    return value


def _report(problem: cp.Problem, status: str, minimum: float, point: Mapping[Any, Any]) -> float:
    value = -minimum if isinstance(problem.objective, cp.Maximize) else minimum
    # The run has no dual values, and those of an earlier solve must not pass for its own.
    for constraint in problem.constraints:
        for dual in constraint.dual_variables:
            dual.save_value(None)
    # What CVXPY would say here, of sparse variables and of NaN, is about our use of it.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        # Projecting takes off the rounding that would leave a value just outside its attributes.
        values = {variable.id: variable.project(part) for variable, part in point.items()}
        problem.unpack(Solution(status, value, values, {}, {}))
    # unpack evaluates the expression, which is NaN a rounding error outside an atom's domain.
    problem._value = value
    return value
