"""A problem in any of the forms that a run accepts, and where that run starts by default."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np

from trppm_cvx.model.objective import Objective, oracle_of
from trppm_cvx.model.space import Point


@dataclass(frozen=True, eq=False)
class Problem:
    """An objective and a start, with whichever constants its file states. See `load_problem`.

    Attributes:
        name: The name of the file, without its ending.
        description: The first line of the file's docstring.
        objective: The function f.
        x0: The start.
        alpha: With `q`, a sharpness constant: f(x) - f_inf >= alpha dist(x)^q.
        q: The order of that growth.
        mu: A modulus of strong convexity.
        known_minimum: The minimum as it was published or derived. The toolkit solves for its own.

    >>> problem = tr.load_problem("quartic")
    >>> problem.objective(problem.x0), problem.alpha, problem.q
    (4.0, 0.25, 4.0)
    """

    name: str
    description: str
    objective: Objective
    x0: Point
    alpha: float | None
    q: float | None
    mu: float | None
    known_minimum: float | None


Model: TypeAlias = Objective | Problem | cp.Problem | cp.Expression


def as_objective(model: Model) -> Objective:
    """The model as an Objective."""
    if isinstance(model, Problem):
        return model.objective
    if isinstance(model, Objective):
        return model
    if isinstance(model, cp.Problem):
        return Objective.from_problem(model)
    if isinstance(model, cp.Expression | cp.Minimize | cp.Maximize):
        return Objective(model)
    cure = f" For a bundled problem or a file, give load_problem({model!r})."
    raise TypeError(
        "f must be an Objective, a cp.Problem, a CVXPY expression or a Problem, not a "
        f"{type(model).__name__}.{cure if isinstance(model, str) else ''}"
    )


def objective_and_start(model: Model, x0: Point) -> tuple[Objective, Point]:
    """The model as an Objective, and x0 or else the default start."""
    f = as_objective(model)
    if x0 is None:
        x0 = model.x0 if isinstance(model, Problem) else default_start(f)
    return f, x0


def default_start(f: Objective, *, warm: bool = True) -> Point:
    """The point of the domain nearest to the variables' values, with zero where there is none."""
    values = {v: current_value(v) if warm else None for v in f.variables}
    oracle = oracle_of(f)
    flat = oracle.space.flatten({v: 0.0 if value is None else value for v, value in values.items()})
    return oracle.space.unflatten(oracle.project(flat, roughly=True))


def current_value(variable: cp.Variable) -> Any:
    """The variable's value, or None if it has no finite one."""
    # CVXPY warns when a sparse variable is read as a dense one.
    value = variable.value_sparse if variable.attributes.get("sparsity") else variable.value
    return value if value is not None and np.abs(value).sum() < math.inf else None
