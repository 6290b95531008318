"""The function to minimise."""

import math
import threading
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import cvxpy as cp

from trppm_cvx.conic import SOLVERS, Solver
from trppm_cvx.model.compilation import Compiled
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.parameters import Fingerprint, as_constants, current_values, fingerprint
from trppm_cvx.model.rewrite import plain_model
from trppm_cvx.model.shallow import ShallowModel
from trppm_cvx.model.source import read_source
from trppm_cvx.model.space import Point, Space, names
from trppm_cvx.model.stated import Stated, check_f_inf
from trppm_cvx.model.tree import describe


class Objective:
    """A convex function f, written in CVXPY and compiled once.

    f is `expression` where the constraints, the variables' attributes and the atoms' own domains
    hold, and +inf elsewhere. A point is an array of the variable's shape or, with several
    variables, a dict from variable to array. No call changes a `variable.value`, every call sees
    each Parameter's current value, and threads may share one objective.

    Args:
        expression: A scalar convex expression, or a `cp.Minimize` or `cp.Maximize` of one.
        constraints: A constraint, or any number of them.
        variables: The variables that make up a point; all by default. Others are minimised out.
        f_inf: The minimum, if you know it. Otherwise it is solved for on first need.
        minimizer: The unique minimiser, if you know it. Like `f_inf`, it is taken to hold for the
            Parameters' present values only.
        solver: "CLARABEL" or "SCS", in any letter case.
        solver_options: Settings for that solver, by its own names.

    >>> x = cp.Variable(2)
    >>> f = Objective(cp.norm1(x), x >= 1)
    >>> f([1, 2]), f([0, 2])
    (3.0, inf)
    """

    def __init__(
        self,
        expression: cp.Expression | cp.Minimize | cp.Maximize | float,
        constraints: Iterable[cp.Constraint] | cp.Constraint | None = (),
        *,
        variables: Iterable[cp.Variable] | cp.Variable | None = None,
        f_inf: float | None = None,
        minimizer: Point = None,
        solver: str = "CLARABEL",
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        self._solver = _read_solver(solver, solver_options)
        self._f_inf = check_f_inf(f_inf)
        self._source = read_source(expression, constraints, variables)
        # The limits are checked first, since the space of a huge matrix is itself huge.
        self._shallow = self._source.checked(self._solver.name)
        self._minimizer = None if minimizer is None else self._space.flatten(minimizer)
        self._stated_for: Fingerprint | None = None
        self._latest: tuple[Fingerprint, Stated] | None = None
        self._lock = threading.Lock()
        if all(value is not None for value in current_values(self._source.parameters)):
            self._current()

    @classmethod
    def from_problem(cls, problem: cp.Problem, **keywords: Any) -> "Objective":
        """The objective and constraints of a CVXPY problem. For `Maximize(g)`, f is -g."""
        if not isinstance(problem, cp.Problem):
            raise TypeError(
                f"from_problem takes a cp.Problem, not a {type(problem).__name__}. For an "
                "expression, call Objective itself."
            )
        return cls(problem.objective, problem.constraints, **keywords)

    def __call__(self, x: Point) -> float:
        """f(x), which is inf outside the domain."""
        model = compiled(self)
        return math.inf if model.space.stray(x) else model.value(model.space.flatten(x))

    def project(self, x: Point) -> Point:
        """The nearest point of the domain, or of its closure where the domain is open."""
        model = compiled(self)
        return model.space.unflatten(model.project(model.space.flatten(x)))

    @property
    def f_inf(self) -> float:
        """The minimum of f. Raises UnboundedError or InfeasibleError if there is none."""
        return self._current().minimum()

    @property
    def minimizer(self) -> Point:
        """The stated minimiser, or None if there is none for the Parameters' current values."""
        flat = self._current().minimizer
        return None if flat is None else self._space.unflatten(flat)

    @property
    def expression(self) -> cp.Expression:
        """The expression that is minimised."""
        return self._source.expression

    @property
    def constraints(self) -> tuple[cp.Constraint, ...]:
        """The constraints, as given."""
        return self._source.constraints

    @property
    def variables(self) -> tuple[cp.Variable, ...]:
        """The variables that make up a point."""
        return self._source.variables

    @property
    def solver(self) -> str:
        """The solver that is tried first: "CLARABEL" or "SCS"."""
        return self._solver.name

    def __repr__(self) -> str:
        count = len(self.constraints)
        subject_to = f", {count} constraint{'s' * (count > 1)}" if count else ""
        return f"<Objective of {names(self.variables)}: {describe(self.expression)}{subject_to}>"

    def __getstate__(self) -> dict[str, Any]:
        # What is derived stays behind, and is derived again on first use.
        return {k: v for k, v in vars(self).items() if k not in _DERIVED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _latest=None, _lock=threading.Lock())

    @cached_property
    def _shallow(self) -> ShallowModel:
        return self._source.checked(self._solver.name)

    @cached_property
    def _space(self) -> Space:
        return Space(self.variables)

    def _current(self) -> Stated:
        """The compiled model and the facts stated of it, at the Parameters' current values."""
        values = current_values(self._source.parameters)
        key = fingerprint(values)
        with self._lock:
            if self._latest is None or self._latest[0] != key:
                with inside_cvxpy():
                    constants = as_constants(self._source.parameters, values)
                    plain = plain_model(self._shallow, self._space, constants)
                    model = Compiled(plain, self._space, self._solver)
                if self._stated_for is None:
                    self._stated_for = key
                facts = (self._f_inf, self._minimizer) if key == self._stated_for else (None, None)
                self._latest = key, Stated(model, *facts)
            return self._latest[1]


_DERIVED = ("_shallow", "_space", "_latest", "_lock")


def check_objective(f: object) -> None:
    """Raise TypeError unless f is an Objective."""
    if not isinstance(f, Objective):
        cure = "Objective.from_problem(f)" if isinstance(f, cp.Problem) else "Objective(expression)"
        raise TypeError(f"f must be an Objective, not a {type(f).__name__}. Make one with {cure}.")


def stated(f: Objective) -> Stated:
    """What the user stated of f, as far as it holds for the Parameters' current values."""
    check_objective(f)
    return f._current()


def compiled(f: Objective) -> Compiled:
    """f at its Parameters' current values: the same object until one of them changes."""
    return stated(f).model


def as_written(f: Objective) -> ShallowModel:
    """f in the user's own variables and Parameters, in a form that CVXPY can compile."""
    return f._shallow


def _read_solver(name: Any, options: Any) -> Solver:
    if not isinstance(name, str) or name.upper() not in SOLVERS:
        raise ValueError(f'solver must be "CLARABEL" or "SCS", not {name!r}.')
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"solver_options must be a dict of settings, not {type(options).__name__}.")
    solver = Solver(name.upper(), dict(options or {}))
    solver.check_options()
    return solver
