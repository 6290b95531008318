"""The models of f that one run steps on, each as an Objective with the points of f."""

import weakref
from collections.abc import Hashable, Sequence
from typing import Any

import cvxpy as cp

from trppm_cvx.errors import ModelError
from trppm_cvx.model.check.source import Source, read_source, source_of_parts
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.objective import Objective, source_of, with_source
from trppm_cvx.model.space import given_name, names
from trppm_cvx.model.tree import Node, children, copied, rebuild, with_args


class Surrogates:
    """It compiles each object that it is given once, and keeps that while the user keeps it.

    The run has compilations of its own, so its numbers do not depend on what other runs have done.
    """

    def __init__(self, f: Objective) -> None:
        self._f = f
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
            _check_point_is_free(model, f)
        elif isinstance(given, cp.Expression | cp.Minimize | cp.Maximize):
            model, added = read_source(given, None, None), f.constraints
        else:
            cure = " Give Objective.from_problem of it." * isinstance(given, cp.Problem)
            raise TypeError(
                "model(state) must return an Objective, or a CVXPY expression in the variables of "
                f"f, not a {type(given).__name__}.{cure}"
            )
        twins = _twins(model.variables, f)

        def visit(node: Node, args: list[Node]) -> Node:
            return twins.get(id(node), node) if not args else with_args(node, args)

        with inside_cvxpy():
            expression, *constraints = rebuild([model.expression, *model.constraints], visit)
            # With a root of its own, the compilation does not keep the user's object alive.
            if expression is given and (below := children(given)):
                expression = copied(given, below)
        return source_of_parts(expression, (*constraints, *added), f.variables)


def _check_point_is_free(model: Source, f: Source) -> None:
    point = set(map(id, f.variables))
    if hidden := [variable for variable in model.minimised_out() if id(variable) in point]:
        raise ModelError(
            f"Its variables= leaves out {names(hidden)}, which the run must move. List all of "
            f"{names(f.variables)} there."
        )


def _twins(used: Sequence[cp.Variable], f: Source) -> dict[int, cp.Variable]:
    """f's own variable for each of these that is another object, by the `id` of that object.

    A worker has a copy of f, while a function that it imports has the variables of its module.
    Their ids need not agree there, so they go by name and shape, and else by the order of making.
    """

    def kind(variable: cp.Variable) -> Hashable:
        name = given_name(variable.name()) if f.is_copy else (variable.id, variable.name())
        return name, variable.shape

    def others(variables: Sequence[cp.Variable], excluded: Sequence[cp.Variable]) -> list[Any]:
        ids = set(map(id, excluded))
        return sorted((v for v in variables if id(v) not in ids), key=lambda v: v.id)

    own = [*f.variables, *f.minimised_out()]
    strangers, unused = others(used, own), others(own, used)
    twins: dict[int, cp.Variable] = {}
    for wanted in set(map(kind, strangers)):
        theirs, ours = ([v for v in side if kind(v) == wanted] for side in (strangers, unused))
        if len(theirs) == len(ours):
            twins.update(zip(map(id, theirs), ours, strict=True))
    if unknown := [variable for variable in strangers if id(variable) not in twins]:
        on_worker = " On a worker, give each variable a name= of its own." * f.is_copy
        raise ModelError(
            f"It has the variables {names(unknown)}, but those of the run are "
            f"{names(f.variables)}. Write it in the same cp.Variable objects. To minimise further "
            f"ones out, return an Objective whose variables= lists only the run's.{on_worker}"
        )
    return twins
