"""Every use of a name that CVXPY does not promise to keep. docs/architecture.md lists them.

Classes are found by name, wherever CVXPY defines them. One that is gone matches no node, and
raises a ModelError only if a model needs it. So no move in CVXPY breaks the import.
"""

import sys
from collections.abc import Iterator
from typing import Any, NoReturn

import cvxpy as cp
import numpy as np

from trppm_cvx.errors import ModelError


def unsupported_version(cause: str) -> ModelError:
    """The error for something in CVXPY that is not as this release knows it."""
    return ModelError(
        f"CVXPY {cp.__version__} {cause}. Upgrade trppm-cvx, or install cvxpy==1.10.0, with which "
        "this release is tested."
    )


def _descendants(base: Any) -> Iterator[type]:
    for child in base.__subclasses__():
        yield child
        yield from _descendants(child)


_NODE_CLASSES = {
    kind.__name__: kind
    for base in (cp.Expression, cp.Constraint)
    for kind in _descendants(base)
    if kind.__module__.startswith("cvxpy")
}


def node_class(name: str, older_name: str = "") -> Any:
    """The class of expressions or constraints with this name, or with the one that it once had."""

    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise unsupported_version(f"has no class {name}, which this model needs")

    found = _NODE_CLASSES.get(name) or _NODE_CLASSES.get(older_name)
    return found or type(name, (), {"__init__": refuse})


AffAtom = node_class("AffAtom")
DivExpression = node_class("DivExpression")
Equality = node_class("Equality")
HuberPerspectiveAtom = node_class("HuberPerspectiveAtom")
Inequality = node_class("Inequality")
PartialProblem = node_class("PartialProblem")
PerspectiveAtom = node_class("PerspectiveAtom", "perspective")
SuppFuncAtom = node_class("SuppFuncAtom")
indicator = node_class("indicator")
nonneg_wrap = node_class("nonneg_wrap")
nonpos_wrap = node_class("nonpos_wrap")
nsd_wrap = node_class("nsd_wrap")


def _exported(name: str) -> Any:
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("cvxpy") and name in getattr(module, "__dict__", ()):
            return vars(module)[name]
    raise unsupported_version(f"has no {name}, which this call needs")


def skip_ids(highest: int) -> None:
    """Make CVXPY number its new objects above this id."""
    counter = _exported("ID_COUNTER")
    counter.count = max(counter.count, highest + 1)


def support_set(atom: Any) -> Any:
    """The `cp.suppfunc` that made this atom. It has the set's variable `x` and `constraints`."""
    return atom._parent


def weighted_entries(mean: Any) -> cp.Expression:
    """The entries of a geo_mean's argument that have a positive weight."""
    return mean._aligned_arg()


def all_weights(mean: Any) -> np.ndarray:
    """The weights of a geo_mean, with the zeros that CVXPY leaves out."""
    weights = np.zeros(mean._keep.size)
    weights[mean._keep] = mean.p
    return weights


def set_solution(
    problem: cp.Problem,
    status: str,
    value: float,
    values: dict[int, Any],
    duals: dict[int, Any],
    **stats: Any,
) -> None:
    """Make these the problem's solution, and keep nothing of an earlier one."""
    for constraint in problem.constraints:
        for dual in constraint.dual_variables:
            dual.save_value(None)
    for variable in problem.variables():
        variable.save_value(values.get(variable.id))
    for constraint in problem.constraints:
        if constraint.id in duals:
            constraint.save_dual_value(duals[constraint.id])
    # `problem.unpack` would evaluate the objective, which is NaN a rounding error outside an atom's
    # domain, and a solve for partial_optimize.
    problem._status, problem._value = status, value
    problem._solution = _exported("Solution")(status, value, values, duals, {})
    problem._solver_stats = _exported("SolverStats")(**stats)
