"""From a model to its snapshots. This is the one cache of an `Objective`."""

import threading
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import cvxpy as cp

from trppm_cvx.conic import Solver
from trppm_cvx.errors import ModelError
from trppm_cvx.model.check.convexity import convex_model
from trppm_cvx.model.check.limits import check_semidefinite, semidefinite_sides
from trppm_cvx.model.check.parameters import Assignment, Fingerprint, checked_values
from trppm_cvx.model.check.source import Source
from trppm_cvx.model.compile.rewrite import plain_model
from trppm_cvx.model.compile.shallow import ShallowModel, shallow_model
from trppm_cvx.model.evaluate.prepared import Parametric, Prepared
from trppm_cvx.model.formula_text import describe
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.model.space import Space
from trppm_cvx.model.tree import walk
from trppm_cvx.runtime.cached import cached_property
from trppm_cvx.runtime.forks import fork_safe_lock

GEOMETRIC = (
    "This is a geometric program (DGP), which is convex only in the logarithms of its variables. "
    "Take logarithms: put u = log(x), so that a monomial is affine in u, and the logarithm of a "
    "posynomial is cp.log_sum_exp."
)


class _ThreadCache(threading.local):
    def __init__(self) -> None:
        self.warm_starts: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()


class Compilation:
    """Keeps the latest snapshot, and finds any earlier one that a run or a Result still holds."""

    def __init__(self, source: Source, solver: Solver, *, will_change: bool = False) -> None:
        """With `will_change`, the Parameters are expected to take many values."""
        self._will_change = will_change and bool(source.parameters)
        self._source, self._solver, self._lock = source, solver, fork_safe_lock()
        self._latest: Snapshot | None = None
        self._held: WeakValueDictionary[Fingerprint, Snapshot] = WeakValueDictionary()
        self.thread = _ThreadCache()
        """The warm starts of this thread's calls outside any run."""

    @cached_property
    def shallow(self) -> ShallowModel:
        """The model once it has passed its checks."""
        return checked_model(self._source, self._solver.name)

    @cached_property
    def space(self) -> Space:
        """The coordinates of its points."""
        return Space(self._source.variables)

    def at(self, assignment: Assignment) -> Snapshot:
        """The snapshot at these values of the Parameters."""
        key = assignment.fingerprint
        with self._lock:
            if self._latest is None or self._latest.assignment.fingerprint != key:
                self._latest = self._held[key] = self._held.get(key) or self._compile(assignment)
            return self._latest

    def _compile(self, given: Assignment) -> Snapshot:
        """Until they change, the values are compiled as numbers, which is quicker."""
        parameters, changes = self._source.parameters, self._will_change or self._latest is not None
        with inside_cvxpy():
            values = checked_values(parameters, given.values)
            if not (changes and (prepared := self._parametric.prepared(values))):
                constants = dict(zip(map(id, parameters), map(cp.Constant, values), strict=True))
                prepared = Prepared(plain_model(self.shallow, self.space, constants), self._solver)
            return Snapshot(self._source, self.space, given._replace(values=values), prepared)

    @cached_property
    def _parametric(self) -> Parametric:
        return Parametric(self.shallow, self.space, self._source.parameters, self._solver)


def checked_model(source: Source, solver: str) -> ShallowModel:
    """The model, if it is convex, real and within the limits."""
    with inside_cvxpy():
        try:
            model = shallow_model(convex_model(source.expression, source.constraints))
        except ModelError:
            if _is_geometric(source):
                raise ModelError(GEOMETRIC) from None
            raise
        if model.expression.is_complex():
            raise ModelError(
                f"f must be real, but {describe(source.expression)} is complex. Take cp.real or "
                "cp.abs of it."
            )
        nodes = walk([model.expression, *model.all_constraints(), *source.variables])
        nodes += [c for node in nodes if isinstance(node, cp.Variable) for c in node.domain]
        check_semidefinite([k for node in nodes for k in semidefinite_sides(node)], solver)
        return model


def _is_geometric(source: Source) -> bool:
    if not all(variable.is_pos() for variable in source.variables):
        return False
    expression = source.expression
    objective = cp.Maximize(expression.args[0]) if source.maximised else cp.Minimize(expression)
    problem = cp.Problem(objective, list(source.constraints))
    return bool(problem.is_dgp() and not problem.is_dcp())
