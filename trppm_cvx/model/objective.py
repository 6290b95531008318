"""The function to minimise."""

import copy
import math
import numbers
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import cvxpy as cp

from trppm_cvx.conic import SOLVERS, Solver
from trppm_cvx.model.about import SHOWN_CONSTRAINTS, About
from trppm_cvx.model.check.parameters import (
    Fingerprint,
    checked_values,
    current_values,
    fingerprint,
)
from trppm_cvx.model.check.source import read_source
from trppm_cvx.model.compilation import Compiled
from trppm_cvx.model.compile.checked import checked_model
from trppm_cvx.model.compile.rewrite import plain_model
from trppm_cvx.model.compile.shallow import ShallowModel
from trppm_cvx.model.evaluate.prepared import Prepared
from trppm_cvx.model.formula_text import describe
from trppm_cvx.model.guard import fork_safe_lock, inside_cvxpy
from trppm_cvx.model.parametric import Parametric
from trppm_cvx.model.space import Point, Space, names
from trppm_cvx.model.stated import Stated, check_f_inf


class Objective:
    """A convex function f, written in CVXPY and compiled once.

    f is `expression` where the constraints, the variables' attributes and the atoms' own domains
    hold, and +inf elsewhere. A point is an array of the variable's shape or, with several
    variables, a dict from variable to array. No call changes a `variable.value`, every call sees
    each Parameter's current value, and threads may share one objective.

    Args:
        expression: A scalar convex expression, or a `cp.Minimize` or `cp.Maximize` of one. For
            `Maximize(g)`, f is -g.
        constraints: A constraint, or any number of them.
        variables: The variables that make up a point; all by default. Others are minimised out.
        f_inf: The minimum, if you know it. Otherwise it is solved for on first need.
        minimizer: The unique minimiser, if you know it. Like `f_inf`, it is taken to hold for the
            Parameters' present values only.
        solver: "CLARABEL" or "SCS", in any letter case.
        solver_options: Settings for that solver, by its own names.
        accuracy: With a number such as 1e-3, work on a step stops once its `error` is below it.
            The minimum and the checks' own solves stay exact.

    Raises:
        ModelError: The model is not convex by CVXPY's rules, is not a real scalar, has integer
            variables, or holds NaN.

    >>> x = cp.Variable(2)
    >>> f = tr.Objective(cp.norm1(x), x >= 1)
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
        accuracy: float | None = None,
    ) -> None:
        self._accuracy = _read_accuracy(accuracy)
        self._name = self._description = ""
        self._solver = _read_solver(solver, solver_options)
        self._f_inf = check_f_inf(f_inf)
        self._source = read_source(expression, constraints, variables)
        # The limits are checked first, since the space of a huge matrix is itself huge.
        self._shallow = checked_model(self._source, self._solver.name)
        self._minimizer = None if minimizer is None else self._space.flatten(minimizer)
        self._stated_for: Fingerprint | None = None
        self._latest: tuple[Fingerprint, Stated] | None = None
        self._lock = fork_safe_lock()
        if all(value is not None for value in current_values(self._source.parameters)):
            self._current()

    @classmethod
    def from_problem(cls, problem: cp.Problem, **keywords: Any) -> "Objective":
        """The objective and constraints of a CVXPY problem. For `Maximize(g)`, f is -g.

        Args:
            problem: A `cp.Problem`.
            **keywords: The keyword arguments of `Objective`.

        Returns:
            The `Objective`.

        >>> z = cp.Variable()
        >>> tr.Objective.from_problem(cp.Problem(cp.Maximize(z), [z <= 2])).f_inf
        -2.0
        """
        if not isinstance(problem, cp.Problem):
            raise TypeError(
                f"from_problem takes a cp.Problem, not a {type(problem).__name__}. For an "
                "expression, call Objective itself."
            )
        return cls(problem.objective, problem.constraints, **keywords)

    def __call__(self, x: Point) -> float:
        """f(x), which is inf outside the domain."""
        model = compiled(self)
        return math.inf if model.space.stray(x) else model.values.at(model.space.flatten(x))

    def project(self, x: Point) -> Point:
        """The nearest point of the domain, or of its closure where the domain is open.

        Args:
            x: Any point.

        Returns:
            The projection of x.

        Raises:
            InfeasibleError: The domain is empty.

        >>> tr.Objective(cp.sum(cp.Variable(2, nonneg=True))).project([3, -1])
        array([3., 0.])
        """
        model = compiled(self)
        return model.space.unflatten(model.values.project(model.space.flatten(x)))

    def subgradient(self, x: Point) -> Point:
        """A subgradient of f at x: the one of least norm, with the constraints' normals included.

        Args:
            x: A point of the domain.

        Returns:
            The subgradient, in the form of a point.

        Raises:
            ValueError: There is none, as outside the domain or for -sqrt(z) at 0.

        >>> tr.Objective(cp.norm1(cp.Variable(3))).subgradient([2, 0, -5]).round(9) + 0
        array([ 1.,  0., -1.])
        """
        model = compiled(self)
        if model.space.stray(x):
            raise ValueError("f has no subgradient at x, which is outside its domain.")
        return model.space.unflatten(model.subgradient(model.space.flatten(x)).subgradient)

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

    @property
    def accuracy(self) -> float | None:
        """The error at which work on a step stops, or None if the steps are exact."""
        return self._accuracy

    def __repr__(self) -> str:
        told = about(self)
        negated = ", the negative of what is maximised" if told.is_negated else ""
        count = len(self.constraints)
        subject_to = f", {count} constraint{'s' * (count > 1)}" if count else ""
        return f"<Objective of {names(self.variables)}: {told.formula}{negated}{subject_to}>"

    def __getstate__(self) -> dict[str, Any]:
        # What is derived stays behind, and is derived again on first use.
        return {k: v for k, v in vars(self).items() if k not in _DERIVED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _latest=None, _lock=fork_safe_lock())

    @cached_property
    def _shallow(self) -> ShallowModel:
        return checked_model(self._source, self._solver.name)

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
                    model = self._compile(checked_values(self._source.parameters, values))
                if self._stated_for is None:
                    self._stated_for = key
                facts = (self._f_inf, self._minimizer) if key == self._stated_for else (None, None)
                self._latest = key, Stated(model, *facts)
            return self._latest[1]

    def _compile(self, values: list[Any]) -> Compiled:
        """The first values are compiled as numbers, which is quicker if they never change."""
        own, space = self._source.all_constraints, self._space
        if self._latest and (prepared := self._parametric.prepared(values)):
            return Compiled(prepared, values, space, own, self._latest[1].model)
        constants = dict(
            zip(map(id, self._source.parameters), map(cp.Constant, values), strict=True)
        )
        plain = plain_model(self._shallow, space, constants)
        return Compiled(Prepared(plain, self._solver), (), space, own)

    @cached_property
    def _parametric(self) -> Parametric:
        return Parametric(self._shallow, self._space, self._source.parameters, self._solver)


_DERIVED = ("_shallow", "_parametric", "_space", "_latest", "_lock")


def check_objective(f: object) -> None:
    """Raise TypeError unless f is an Objective."""
    if not isinstance(f, Objective):
        cure = "Objective.from_problem(f)" if isinstance(f, cp.Problem) else "Objective(expression)"
        cure = "Give its .objective" if hasattr(f, "x0") else f"Make one with {cure}"
        kind = "CVXPY expression" if isinstance(f, cp.Expression) else type(f).__name__
        raise TypeError(f"f must be an Objective, not a {kind}. {cure}.")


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


def about(f: Objective) -> About:
    """f in words."""
    shown = [describe(constraint) for constraint in f.constraints[:SHOWN_CONSTRAINTS]]
    if (more := len(f.constraints) - len(shown)) > 0:
        shown.append(f"and {more} more")
    formula = describe(f.expression)
    return About(f._name, f._description, formula, tuple(shown), f._source.maximised)


def give_name(f: Objective, name: str, description: str) -> None:
    """Let the reports of runs on f name the problem."""
    f._name, f._description = name, description


def with_solver(f: Objective, solver: str) -> Objective:
    """The same f for another solver. The `solver_options` were meant for the first, and stay."""
    other = copy.copy(f)
    other._solver = _read_solver(solver, None)
    return other


def _read_accuracy(accuracy: Any) -> float | None:
    if accuracy is None:
        return None
    if isinstance(accuracy, bool) or not isinstance(accuracy, numbers.Real):
        raise TypeError(f"accuracy must be a number or None, not {type(accuracy).__name__}.")
    if not 0 < float(accuracy) < 1:
        raise ValueError(
            f"accuracy is a share of the step, so it must lie between 0 and 1, not {accuracy}. Try "
            "1e-3, or None for exact steps."
        )
    return float(accuracy)


def _read_solver(name: Any, options: Any) -> Solver:
    if not isinstance(name, str) or name.upper() not in SOLVERS:
        raise ValueError(f'solver must be "CLARABEL" or "SCS", not {name!r}.')
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"solver_options must be a dict of settings, not {type(options).__name__}.")
    solver = Solver(name.upper(), dict(options or {}))
    solver.check_options()
    return solver
