"""The models of f that one run steps on, each as an Objective with the points of f."""

import weakref
from collections.abc import Sequence
from typing import Any

import cvxpy as cp

from trppm_cvx.errors import ModelError
from trppm_cvx.model.check.source import Source, read_source, source_of_parts
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.objective import Objective, source_of, with_source
from trppm_cvx.model.space import names
from trppm_cvx.model.tree import Node, children, copied, rebuild, walk, with_args
from trppm_cvx.model.twins import Twins


class Surrogates:
    """It compiles each object that it is given once, and keeps that while the user keeps it.

    The run has compilations of its own, so its numbers do not depend on what other runs have done.
    """

    def __init__(self, f: Objective, twins: Twins) -> None:
        self._f, self._twins = f, twins
        self._known: dict[int, tuple[weakref.ref[Any], Objective]] = {}
        self._is_first = True

    def objective(self, given: object) -> Objective:
        """The Objective that stands for what the user's `model(state)` has returned."""
        if (known := self._known.get(id(given))) and known[0]() is given:
            return known[1]
        source, own = self._source(given), given if isinstance(given, Objective) else None
        if own is not None and source is source_of(own) and not source.parameters:
            return own
        # A model that is new at each step is compiled quickest with numbers for its Parameters.
        made = with_source(own or self._f, source, self._f, will_change=self._is_first)
        self._known = {key: pair for key, pair in self._known.items() if pair[0]() is not None}
        self._known[id(given)], self._is_first = (weakref.ref(given), made), False
        return made

    def _source(self, given: object) -> Source:
        """The model in f's own variables. An expression gets f's constraints."""
        f, added = source_of(self._f), tuple[cp.Constraint, ...]()
        if isinstance(given, Objective):
            model = source_of(given)
            if list(map(id, model.variables)) == list(map(id, f.variables)):
                return model
            _check_point_is_free(model, f, self._twins)
        elif isinstance(given, cp.Expression | cp.Minimize | cp.Maximize):
            is_constant = not any(isinstance(node, cp.Variable) for node in walk([given]))
            model = read_source(given, None, f.variables if is_constant else None)
            added = f.constraints
        else:
            cure = " Give Objective.from_problem of it." * isinstance(given, cp.Problem)
            raise TypeError(
                "model(state) must return an Objective, or a CVXPY expression in the variables of "
                f"f, not a {type(given).__name__}.{cure}"
            )
        if unknown := [v for v in model.variables if self._twins.own(v) is None]:
            raise ModelError(_other_variables(unknown, f))

        def visit(node: Node, args: list[Node]) -> Node:
            own = self._twins.own(node) if isinstance(node, cp.Variable | cp.Parameter) else None
            return with_args(node, args) if own is None else own

        with inside_cvxpy():
            expression, *constraints = rebuild([model.expression, *model.constraints], visit)
            # With a root of its own, the compilation does not keep the user's object alive.
            if expression is given and (below := children(given)):
                expression = copied(given, list(below))
        return source_of_parts(expression, (*constraints, *added), f.variables)


def _check_point_is_free(model: Source, f: Source, twins: Twins) -> None:
    point = set(map(id, f.variables))
    if hidden := [v for v in model.minimised_out() if id(twins.own(v)) in point]:
        raise ModelError(
            f"Its variables= leaves out {names(hidden)}, which the run must move. List all of "
            f"{names(f.variables)} there."
        )


def _other_variables(unknown: Sequence[cp.Variable], f: Source) -> str:
    on_worker = " On a worker, each must be a global of its module or have a name= of its own."
    return (
        f"It has the variables {names(unknown)}, but those of the run are {names(f.variables)}. "
        "Write it in the same cp.Variable objects. To minimise further ones out, return an "
        f"Objective whose variables= lists only the run's.{on_worker * f.is_copy}"
    )
