"""The user's model: as it is read from the arguments of Objective."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from trppm_cvx.errors import ModelError
from trppm_cvx.model.check.limits import check_depth
from trppm_cvx.model.cvxpy_internals import PartialProblem, PerspectiveAtom
from trppm_cvx.model.formula_text import describe
from trppm_cvx.model.guard import reserve_ids
from trppm_cvx.model.space import names
from trppm_cvx.model.tree import Node, children, rebuild, walk, with_args


@dataclass(frozen=True, eq=False)
class Source:
    """A model as the user wrote it, with the variables that make up its points."""

    expression: cp.Expression
    constraints: tuple[cp.Constraint, ...]
    variables: tuple[cp.Variable, ...]
    parameters: tuple[cp.Parameter, ...]
    maximised: bool
    """Whether the user maximises, so that `expression` is the negative of what they wrote."""
    is_copy: bool = False
    """Whether it was unpickled, so that the user's functions may hold other variables than it."""

    def all_constraints(self) -> list[cp.Constraint]:
        """The constraints, and then those inside atoms such as `indicator`."""
        inside = (node for node in walk([self.expression]) if isinstance(node, cp.Constraint))
        return [*self.constraints, *inside]

    def minimised_out(self) -> list[cp.Variable]:
        """The variables that are no part of a point."""
        nodes, own = walk([self.expression, *self.constraints]), set(map(id, self.variables))
        return [node for node in nodes if isinstance(node, cp.Variable) and id(node) not in own]

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle recurses, but not into what it has written: so the nodes go first, leaves up.
        nodes = walk([self.expression, *self.constraints, *self.variables, *self.parameters])
        return _unpickled, (nodes, vars(self))


def _unpickled(nodes: list[Node], fields: dict[str, Any]) -> Source:
    reserve_ids(nodes)
    return replace(Source(**fields), is_copy=True)


def read_source(expression: Any, constraints: Any, variables: Any) -> Source:
    """The model in one form, from any of those that Objective accepts."""
    maximised = isinstance(expression, cp.Maximize)
    roots = [_expression(expression), *_constraints(constraints)]
    check_depth(walk(roots))
    listed = [] if variables is None else _variables(variables)
    roots, count = _without_twins([*roots, *listed]), len(roots)
    expression, constraints, nodes = roots[0], tuple(roots[1:count]), walk(roots[:count])
    point = _point(nodes, None if variables is None else roots[count:])
    return Source(expression, constraints, point, _parameters(nodes), maximised)


def source_of_parts(
    expression: cp.Expression, constraints: tuple[Any, ...], variables: tuple[Any, ...]
) -> Source:
    """The model of parts that have been read before. It need not use all the variables."""
    parameters = _parameters(walk([expression, *constraints, *variables]))
    return Source(expression, constraints, variables, parameters, maximised=False)


def _parameters(nodes: list[Node]) -> tuple[cp.Parameter, ...]:
    return tuple({id(p): p for node in nodes for p in own_parameters(node)}.values())


def _expression(given: Any) -> cp.Expression:
    if isinstance(given, cp.Minimize):
        given = given.expr
    elif isinstance(given, cp.Maximize):
        given = -given.expr
    elif isinstance(given, numbers.Real) or (
        isinstance(given, np.ndarray) and given.dtype.kind in "iuf"
    ):
        given = cp.Constant(np.asarray(given, dtype=float))
    if isinstance(given, cp.Problem):
        raise TypeError("Objective takes an expression. For a cp.Problem, use from_problem.")
    if not isinstance(given, cp.Expression):
        raise TypeError(
            f"f must be a CVXPY expression, such as cp.norm1(x) for a cp.Variable x, not a "
            f"{type(given).__name__}."
        )
    if given.size != 1:
        raise ModelError(
            f"f must be a scalar, but {describe(given)} has shape {given.shape}. Reduce it with "
            "cp.sum, cp.max or a norm."
        )
    return given


def _constraints(given: Any) -> list[cp.Constraint]:
    if given is None:
        return []
    if isinstance(given, cp.Constraint):
        return [given]
    if isinstance(given, bool | np.bool_):
        # A comparison of plain numbers, which cp.Problem accepts too.
        return [] if given else [cp.Constant(1.0) <= 0]
    if isinstance(given, Iterable) and not isinstance(given, str | cp.Expression | np.ndarray):
        return [constraint for item in given for constraint in _constraints(item)]
    raise TypeError(
        f"constraints must be CVXPY constraints, such as [x >= 0], not a {type(given).__name__}."
    )


def own_parameters(node: Node) -> list[cp.Parameter]:
    """The Parameters that a node is, or holds other than as arguments (as huber holds M)."""
    if isinstance(node, cp.Parameter | cp.Variable):
        return node.parameters()
    held = [node.f] if isinstance(node, PerspectiveAtom) else node.get_data() or ()
    return [p for part in held if isinstance(part, cp.Expression) for p in part.parameters()]


def _point(nodes: list[Node], given: Any) -> tuple[cp.Variable, ...]:
    found = {id(node): node for node in nodes if isinstance(node, cp.Variable)}
    every = dict(found)
    for node in walk(nodes, _with_inner_function):
        if type(node) is PartialProblem:
            for inner in set(map(id, node.variables())) - set(map(id, node.dont_opt_vars)):
                found.pop(inner, None)
    # If every variable is minimised out, the only thing left to find is their values.
    chosen = (found or every) if given is None else {id(v): v for v in given}
    if not sum(variable.size for variable in chosen.values()):
        raise ModelError(
            "f has no variables. Write it in terms of a cp.Variable, and if you give variables=, "
            "list at least one."
        )
    strangers = [variable for key, variable in chosen.items() if key not in found]
    if strangers and found:
        raise ModelError(
            f"variables= lists {names(strangers)}, which the model does not use. Its variables are "
            f"{names(list(found.values()))}."
        )
    return tuple(chosen.values())


def _with_inner_function(node: Node) -> Sequence[Node]:
    return [node.f] if isinstance(node, PerspectiveAtom) else children(node)


def _variables(given: Any) -> list[cp.Variable]:
    several = isinstance(given, Iterable) and not isinstance(given, cp.Expression)
    listed = list(given) if several else [given]
    for item in listed:
        if not isinstance(item, cp.Variable):
            raise TypeError(
                f"variables= must list whole cp.Variable objects, not a {type(item).__name__}."
            )
    return listed


def _without_twins(roots: Sequence[Node]) -> list[Node]:
    """The roots, with the first object of each id in place of its copies.

    CVXPY knows a variable by its id, so a copy of one is the same variable. We go by the object.
    Two that the user has named differently are no copies. They came from different processes.
    """
    leaves = [node for node in walk(roots) if isinstance(node, cp.Variable | cp.Parameter)]
    if len({leaf.id for leaf in leaves}) == len(leaves):
        return list(roots)

    def visit(node: Node, args: list[Node]) -> Node:
        if not isinstance(node, cp.Variable | cp.Parameter):
            return with_args(node, args)
        twin = next(leaf for leaf in leaves if _is_copy(leaf, node))
        if twin.shape != node.shape:
            raise ModelError(
                f"{twin.name()} and {node.name()} have the same id, {node.id}, and different "
                "shapes. One of them came from another process, so make it anew in this one."
            )
        return twin

    return rebuild(roots, visit)


def _is_copy(one: Node, other: Node) -> bool:
    if one.id != other.id or type(one) is not type(other):
        return False
    return len({one.name(), other.name()} - {f"var{one.id}", f"param{one.id}"}) <= 1
