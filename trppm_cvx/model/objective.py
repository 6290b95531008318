"""The function to minimise."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import cvxpy as cp

from trppm_cvx.arguments import real_number
from trppm_cvx.conic import SOLVERS, Solver
from trppm_cvx.model.about import SHOWN_CONSTRAINTS, About
from trppm_cvx.model.check.parameters import Assignment, Fingerprint, current_assignment
from trppm_cvx.model.check.source import Source, read_source
from trppm_cvx.model.compilation import Compilation
from trppm_cvx.model.compile.shallow import ShallowModel
from trppm_cvx.model.formula_text import describe
from trppm_cvx.model.oracle import Oracle
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.model.space import Point, names
from trppm_cvx.model.stated import Stated, check_f_inf
from trppm_cvx.runtime.progress import busy
from trppm_cvx.runtime.workspace import Workspace, current_workspace


class Objective:
    """A convex function f, written in CVXPY and compiled once.

    f is `expression` where the constraints, the variables' attributes and the atoms' own domains
    hold, and +inf elsewhere. A point is an array of the variable's shape or, with several
    variables, a dict from variable to array. No call changes a `variable.value`, every call sees
    each Parameter's current value, and threads may share one objective.

    A list, a pandas or sparse object, a row or column for a vector, and one number for every entry
    also serve as a point. A dict may have the variables' names as its keys. A pickled copy has
    variables of its own, and matches the keys of a dict to them by name.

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
            The minimum and the checks' own solves stay exact, as does a step that would otherwise
            end outside the domain. Each verdict on such a run says that its steps were inexact.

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
        self._stated_for: Fingerprint | None = None
        with busy("Preparing the model"):
            self._source = source = read_source(expression, constraints, variables)
            self._compilation = compilation = Compilation(source, self._solver)
            # The limits are checked first, since the space of a huge matrix is itself huge.
            as_written(self)
            self._minimizer = None if minimizer is None else compilation.space.flatten(minimizer)
            if all(value is not None for value in current_assignment(source.parameters).values):
                snapshot_of(self)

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
        return oracle_of(self)(x)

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
        oracle = oracle_of(self)
        return oracle.space.unflatten(oracle.project(oracle.space.flatten(x)))

    def subgradient(self, x: Point) -> Point:
        """A subgradient of f at x: the one of least norm, with the constraints' normals included.

        On the edge of the domain, rounding may add a small multiple of a normal.

        Args:
            x: A point of the domain.

        Returns:
            The subgradient, in the form of a point.

        Raises:
            ValueError: There is none, as outside the domain or for -sqrt(z) at 0.

        >>> tr.Objective(cp.norm1(cp.Variable(3))).subgradient([2, 0, -5]).round(9) + 0
        array([ 1.,  0., -1.])
        """
        oracle = oracle_of(self)
        if oracle.space.distance(x):
            raise ValueError("f has no subgradient at x, which is outside its domain.")
        return oracle.space.unflatten(oracle.subgradient(oracle.space.flatten(x)).subgradient)

    @property
    def f_inf(self) -> float:
        """The minimum of f. Raises UnboundedError or InfeasibleError if there is none."""
        return oracle_of(self).f_inf

    @property
    def minimizer(self) -> Point:
        """The stated minimiser, or None if there is none for the Parameters' current values."""
        return oracle_of(self).minimizer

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
        # The compilation stays behind, and is made again on first use.
        return {name: part for name, part in vars(self).items() if name != "_compilation"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _compilation=Compilation(state["_source"], state["_solver"]))


ObjectiveLike: TypeAlias = Objective | Oracle
"""Users give an Objective. The toolkit passes its own oracle on, and with it the workspace."""


def check_objective(f: object) -> None:
    """Raise TypeError unless f is an Objective."""
    if not isinstance(f, Objective):
        cure = "Objective.from_problem(f)" if isinstance(f, cp.Problem) else "Objective(expression)"
        cure = "Give its .objective" if hasattr(f, "x0") else f"Make one with {cure}"
        kind = "CVXPY expression" if isinstance(f, cp.Expression) else type(f).__name__
        raise TypeError(f"f must be an Objective, not a {kind}. {cure}.")


def snapshot_of(f: Objective, assignment: Assignment | None = None) -> Snapshot:
    """f at these values of its Parameters, or at their current ones."""
    check_objective(f)
    model = f._compilation.at(assignment or current_assignment(f._source.parameters))
    if f._stated_for is None:
        f._stated_for = model.assignment.fingerprint
    return model


def is_current(f: Objective, model: Snapshot) -> bool:
    """Whether the Parameters still have the values of this snapshot."""
    then = model.assignment.fingerprint
    return not then or current_assignment(f._source.parameters).fingerprint == then


def oracle_of(
    f: ObjectiveLike, work: Workspace | None = None, model: Snapshot | None = None
) -> Oracle:
    """f within a workspace and at a snapshot. By default both are the current ones."""
    if isinstance(f, Oracle):
        return f
    model, work = model or snapshot_of(f), work or current_workspace()
    warm = f._compilation.thread.warm_starts if work.warm_starts is None else work.warm_starts
    is_stated = model.assignment.fingerprint == f._stated_for
    stated = Stated(f._f_inf, f._minimizer) if is_stated else Stated()
    return Oracle(model, work, warm, stated, f._accuracy, takes_any_minimiser=work.runs_on is f)


class Frozen:
    """An objective at the values that its Parameters once had. A copy compiles again on need."""

    def __init__(self, f: Objective, model: Snapshot) -> None:
        self.f, self.assignment = f, model.assignment
        self._model: Snapshot | None = model

    def oracle(self) -> Oracle:
        """That function, within the current workspace."""
        self._model = self._model or snapshot_of(self.f, self.assignment)
        return oracle_of(self.f, model=self._model)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_model": None}


def with_any_minimiser(f: ObjectiveLike) -> Oracle:
    """An oracle whose steps give no warning that a verified minimiser may not be the nearest."""
    return replace(oracle_of(f), takes_any_minimiser=True)


def as_written(f: Objective) -> ShallowModel:
    """f in the user's own variables and Parameters, in a form that CVXPY can compile."""
    return f._compilation.shallow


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
    other.__setstate__(f.__getstate__() | {"_solver": _read_solver(solver, None)})
    return other


def source_of(f: Objective) -> Source:
    """f as the user wrote it."""
    return f._source


def with_source(
    settings: Objective, source: Source, f: Objective, *, will_change: bool
) -> Objective:
    """Another function of the points of f, with the solver and the accuracy of `settings`."""
    other = copy.copy(settings)
    other._source, other._f_inf, other._minimizer, other._stated_for = source, None, None, None
    other._compilation = Compilation(source, other._solver, will_change=will_change)
    # A norm is compiled once for each space.
    other._compilation.space = f._compilation.space
    return other


def _read_accuracy(accuracy: Any) -> float | None:
    if accuracy is None:
        return None
    if not 0 < (number := real_number("accuracy", accuracy)) < 1:
        raise ValueError(
            f"accuracy is a share of the step, so it must lie between 0 and 1, not {accuracy}. Try "
            "1e-3, or None for exact steps."
        )
    return number


def _read_solver(name: Any, options: Any) -> Solver:
    if not isinstance(name, str) or name.upper() not in SOLVERS:
        raise ValueError(f'solver must be "CLARABEL" or "SCS", not {name!r}.')
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"solver_options must be a dict of settings, not {type(options).__name__}.")
    solver = Solver(name.upper(), dict(options or {}))
    solver.check_options()
    return solver
