"""A model at its Parameters' present values."""

import math
import threading

import cvxpy as cp
import numpy as np

from trppm_cvx.conic import Array, Solver, Stepper
from trppm_cvx.errors import InfeasibleError
from trppm_cvx.model.cone_form import cone_program
from trppm_cvx.model.space import Space


class Compiled:
    """The cone data of f, its values, and one warm stepper for each thread."""

    def __init__(self, problem: cp.Problem, space: Space, solver: Solver) -> None:
        own = {id(v) for v in space.variables}
        slacks = [v for v in problem.variables() if id(v) not in own]
        whole = Space([*space.variables, *slacks])
        z = cp.Variable(whole.size)
        table = {}
        for b in whole.blocks:
            flat = z[b.columns] if b.basis is None else b.basis @ z[b.columns]
            table[id(b.variable)] = cp.reshape(flat, b.variable.shape, order="C")
        constraints = problem.constraints + [c for v in whole.variables for c in v.domain]
        self._expression = problem.objective.expr.tree_copy(table)
        self._constraints = [c.tree_copy(table) for c in constraints]
        self.space, self._z, self._slacks = space, z, bool(slacks)
        self.program = cone_program(self._expression, self._constraints, z, space.size)
        self._cold = Stepper(self.program, solver)
        self._local, self._lock = threading.local(), threading.Lock()

    def stepper(self) -> Stepper:
        """This thread's stepper, warm from its earlier steps."""
        if not hasattr(self._local, "stepper"):
            self.forget()
        return self._local.stepper

    def forget(self) -> None:
        """Drop this thread's warm state."""
        self._local.stepper = self._cold.fresh()

    def value(self, flat: Array) -> float:
        """f at the point with these coordinates."""
        if self._slacks:
            try:
                return self._cold.fresh().value(flat).value
            except InfeasibleError:
                return math.inf
        with self._lock, np.errstate(all="ignore"):
            self._z.value = flat
            if any(np.max(c.violation()) > 1e-7 for c in self._constraints):
                return math.inf
            value = float(np.sum(self._expression.value))
        return math.inf if math.isnan(value) else value
