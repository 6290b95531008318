"""The value of f: from its formula where it has one, and otherwise by a solve."""

import math

from trppm_cvx.alerts import warned_of
from trppm_cvx.conic import Array
from trppm_cvx.conic.floats import norm
from trppm_cvx.errors import InfeasibleError, SolverError
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.runtime.workspace import Workspace


def value_at(model: Snapshot, flat: Array, work: Workspace) -> float:
    """f at the point, which is infinite outside the domain."""
    if model.formula is None:
        return model.lowest.see(flat, solved_value(model, flat, work))
    if not model.formula.contains(flat):
        return math.inf
    return model.lowest.see(flat, model.formula.value(flat))


def solved_value(model: Snapshot, flat: Array, work: Workspace) -> float:
    """f where some variables are minimised out. Like the formula, it forgives rounding."""
    stepper, reach = model.cold.fresh(), POINT_ROUNDING * norm(flat)
    try:
        try:
            solution = stepper.value(flat)
            if solution.accurate or not reach:
                return warned_of(work, "The value of f", solution).value
        except (InfeasibleError, SolverError):
            if not reach:
                raise
        if norm(model.domain.nearest(flat) - flat) > reach:
            return math.inf
        return warned_of(work, "The value of f", stepper.step(flat, 2 * reach, 0.0)).value
    except InfeasibleError:
        return math.inf
