"""A norm as a model of its own, and the checks that a user's function is one."""

import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from trppm_cvx.errors import ModelError
from trppm_cvx.model.check.limits import check_semidefinite, sides_below
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.objective import Objective, oracle_of
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.model.space import Parts, names

# A norm is homogeneous at each of these factors, to this share of its value.
FACTORS = (-1.0, 1e-3, 1e3)
AGREEMENT = 1e-7
EXAMPLE = "Give a function such as cp.norm1 or lambda v: cp.norm(M @ v)."


def norm_objective(function: Callable[[Any], Any], model: Snapshot, is_users: bool) -> Objective:
    """The function of a move, as an Objective of the model's coordinates, for its solver."""
    space, solver = model.space, model.solver
    flat = cp.Variable(space.size, name="move")
    with inside_cvxpy():
        parts = []
        for block in space.blocks:
            own = flat[block.columns]
            entries = own if block.basis is None else block.basis @ own
            parts.append(cp.reshape(entries, block.variable.shape, order="C"))
        move = parts[0] if len(parts) == 1 else Parts(zip(space.variables, parts, strict=True))
        expression = _users_expression(function, move, flat) if is_users else function(move)
        sides = sides_below([expression])
    check_semidefinite(sides, solver.name, "The norm")
    try:
        norm = Objective(
            expression, variables=flat, solver=solver.name, solver_options=solver.options
        )
    except ModelError as error:
        raise ModelError(f"The function given as norm is not a norm. {error}") from None
    if is_users and (flaw := _flaw(norm, space.size)):
        raise ModelError(f"The function given as norm is not a norm: {flaw}. {EXAMPLE}")
    return norm


def _users_expression(function: Callable[[Any], Any], move: Any, flat: cp.Variable) -> Any:
    form = "a dict from each variable to " * isinstance(move, dict) + "a CVXPY expression"
    try:
        expression = function(move)
    except Exception as error:
        raise ModelError(
            f"The function given as norm is called with the move as {form}, and failed on it "
            f"({type(error).__name__}: {error}). Write it with CVXPY's atoms. {EXAMPLE}"
        ) from error
    if not isinstance(expression, cp.Expression):
        raise ModelError(
            f"The function given as norm must return a CVXPY expression, not a "
            f"{type(expression).__name__}. {EXAMPLE}"
        )
    if others := [variable for variable in expression.variables() if variable is not flat]:
        raise ModelError(
            f"The function given as norm must depend on its argument alone, but it also has "
            f"{names(others)}. {EXAMPLE}"
        )
    return expression


def _flaw(norm: Objective, size: int) -> str:
    """What shows that a convex function is no norm, if anything does."""
    oracle, move = oracle_of(norm), np.random.default_rng(0).standard_normal(size)
    value = oracle.value(move)
    if not 0 < value < math.inf:
        return f"it is {value:g} at some move other than zero"
    if abs(at_zero := oracle.value(0 * move)) > AGREEMENT * value:
        return f"it is {at_zero:g} at zero"
    for factor in FACTORS:
        ratio = oracle.value(factor * move) / value
        if not math.isclose(ratio, abs(factor), rel_tol=AGREEMENT):
            return f"a move {factor:g} times as long changes it by a factor of {ratio:g}"
    # The nearest zero of a norm is the origin.
    nearest = oracle.stepper().step(move, math.inf, 0.0)
    if nearest.accurate and np.linalg.norm(nearest.point) > AGREEMENT**0.5 * np.linalg.norm(move):
        return (
            "it is 0 along some direction, so its ball is unbounded. To put the ball on only a "
            "part of the point, make that part a Variable of its own, and name it as in "
            "Objective(..., variables=[x])"
        )
    return ""
