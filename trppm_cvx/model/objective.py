"""The function to minimise."""

import math
from typing import Any

import cvxpy as cp
import numpy as np

from trppm_cvx.conic import Solver
from trppm_cvx.errors import ModelError
from trppm_cvx.model.compilation import Compiled
from trppm_cvx.model.space import Point, Space


class Objective:
    """A convex function, given as a CVXPY expression and constraints."""

    def __init__(
        self,
        expression: Any,
        constraints: Any = (),
        *,
        variables: Any = None,
        f_inf: float | None = None,
        minimizer: Point = None,
        solver: str = "CLARABEL",
        solver_options: Any = None,
    ) -> None:
        self._problem = cp.Problem(cp.Minimize(expression), list(constraints))
        if not self._problem.is_dcp():
            raise ModelError("The model is not convex.")
        self.expression, self.constraints = self._problem.objective.expr, tuple(constraints)
        self._space = Space(variables or self._problem.variables())
        self.variables = self._space.variables
        self._solver = Solver(solver.upper(), dict(solver_options or {}))
        self.solver = self._solver.name
        self._f_inf = f_inf
        self.minimizer = None if minimizer is None else self._space.read(minimizer)
        self._key: Any = None

    @classmethod
    def from_problem(cls, problem: cp.Problem, **keywords: Any) -> "Objective":
        """The objective of a CVXPY problem. For `Maximize(g)`, f is -g."""
        g = problem.objective.expr
        maximise = isinstance(problem.objective, cp.Maximize)
        return cls(-g if maximise else g, problem.constraints, **keywords)

    def __call__(self, x: Point) -> float:
        return math.inf if self._space.stray(x) else compiled(self).value(self._space.flatten(x))

    @property
    def f_inf(self) -> float:
        """The minimum of f."""
        if self._f_inf is not None:
            return self._f_inf
        return compiled(self).stepper().fresh().minimum().value

    def project(self, x: Point) -> Point:
        """The nearest point of the domain."""
        solution = compiled(self).stepper().fresh().project(self._space.flatten(x))
        return self._space.unflatten(solution.point)


def compiled(f: Objective) -> Compiled:
    """f at its Parameters' present values."""
    key = [np.asarray(p.value).tobytes() for p in f._problem.parameters()]
    if key != f._key:
        f._compiled, f._key = Compiled(f._problem, f._space, f._solver), key  # type: ignore
    return f._compiled  # type: ignore
