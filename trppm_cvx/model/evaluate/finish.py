"""From a solution of the cone data to a point at which f is finite, with f's own value there."""

import math
from dataclasses import replace

import numpy as np

from trppm_cvx.conic import ACCURATE, Array, Solution
from trppm_cvx.conic.floats import EPS, ROUNDING, norm
from trppm_cvx.conic.tolerances import LEAST_LENGTH
from trppm_cvx.conic.verify.check import withdrawn
from trppm_cvx.errors import ModelError, TRPPMError
from trppm_cvx.model.cvxpy_internals import unsupported_version
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING, Formula
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.runtime.workspace import Workspace

# Ten times the error that a verified step may have.
AGREEMENT = 1e-5


def finish(model: Snapshot, solution: Solution, work: Workspace) -> Solution:
    """The solution as the user gets it. It loses its verdict if f itself contradicts that."""
    if model.formula is None:
        found = _without_formula(model, solution, work)
    else:
        found = _by_formula(model, model.formula, solution)
    if found.stationary:
        if model.formula and found.witness is not None:
            model.value(found.witness, work)
        found = model.lowest.confront(found, model.formula, solution.value)
    if found.verified:
        model.lowest.see(found.point, found.value)
    else:
        model.has_point()
    return found


def _without_formula(model: Snapshot, solution: Solution, work: Workspace) -> Solution:
    point, value = model.domain.repaired(solution), solution.value
    assert point is not None
    if solution.primal_dual.mu and solution.excess() > AGREEMENT * abs(value) > 0:
        value = min(value, model.solved_value(point, work))
    return _moved(solution, point, value)


def _by_formula(model: Snapshot, formula: Formula, solution: Solution) -> Solution:
    """The first step and each minimiser also serve to compare the formula and the data."""
    value, point = formula.value(solution.point), model.domain.repaired(solution)
    if solution.stationary or (solution.accurate and not model.is_cross_checked):
        outside = math.inf if point is None else np.abs(point - solution.point).max()
        cross_check(formula, solution, value, outside)
        model.is_cross_checked |= not solution.stationary
    if point is not None:
        if point is not solution.point:
            value = formula.value(point)
        if value == math.inf:
            point = _off_edge(model, formula, solution, point)
            value = formula.value(point)
        if value < math.inf:
            return _moved(solution, point, value)
    reason = "f is finite at no float near the point"
    return withdrawn(solution, reason, may_be_minimiser=point is not None)


def _moved(solution: Solution, point: Array, value: float) -> Solution:
    length, move = solution.length, point - solution.point
    if point is not solution.point and norm(move) > ROUNDING * (norm(point) + length):
        # The true step is in the domain, so a longer way there disproves the estimated error.
        way = norm(move) - POINT_ROUNDING * norm(point / solution.program.unit)
        if solution.accurate and way > max(solution.error, ACCURATE) * length:
            error, reason = way / length if length else math.inf, "the domain is too far away"
            solution = withdrawn(solution, reason, error=error, may_be_minimiser=True)
        length = norm(solution.primal_dual.u + move)
    return replace(solution, point=point, value=value, length=length)


def _off_edge(model: Snapshot, formula: Formula, solution: Solution, edge: Array) -> Array:
    """The step's point on the line from an open edge of the domain to an inner point, if any.

    So close to the edge, the step's objective changes like f less the subgradient's linear term.
    """
    try:
        direction = model.cold.fresh().step(edge, solution.length or 1.0, 0.0).point - edge
    except TRPPMError:
        return edge

    def objective(decades: float) -> float:
        moved = edge + 10.0**decades * direction
        return formula.value(moved) - float(solution.subgradient @ (moved - edge))

    farthest = math.log10(max(1e-9, ROUNDING * norm(edge) / (norm(direction) or 1.0)))
    coarse = min(np.arange(farthest, -300, -4), key=objective)
    best = min(np.minimum(coarse + np.linspace(-4, 4, 161), farthest), key=objective)
    return edge + 10.0**best * direction if objective(best) < math.inf else edge


def cross_check(formula: Formula, solution: Solution, value: float, outside: float) -> None:
    """Raise ModelError unless the formula agrees with the cone data at the solution's point.

    If they differ, steps solve another problem, which the checker cannot see from the cone data.
    The formula has this value there, and its domain is no farther than `outside` in any entry.
    """
    point, difference = solution.point, abs(value - solution.value)
    if not outside and not AGREEMENT / 1e4 * abs(value) < difference < math.inf:
        return
    rtol = max(AGREEMENT, 10 * solution.error if solution.error < math.inf else 0.0)
    reach = max(solution.length, float(np.abs(point).max()), solution.program.finest_length)
    reach = max(reach, LEAST_LENGTH / EPS)
    if outside > rtol * reach:
        # The cone data are met only to a fraction of their terms. An empty domain may miss by less.
        program, w = solution.program, np.abs(solution.primal_dual.w)
        slack = rtol * program.slack_terms(w).max(initial=0.0)
        if not formula.contains(point, rtol * reach, slack):
            raise _disagreement("a point that meets the cone data breaks the model's constraints")
    allowed = rtol * solution.size_of_terms() + 2 * solution.excess()
    if not allowed + AGREEMENT / 1e4 * abs(value) < difference < math.inf:
        return
    # At a flat minimum, or at the steep edge of a domain, a slight move changes f beyond its terms.
    move = rtol * reach * np.random.default_rng(0).uniform(0.5, 1.0, point.size)
    changes = [abs(formula.value(point + side) - value) for side in (move, -move)]
    if difference > max(*changes, 1e-11 * solution.program.given.size_of_terms(reach)):
        raise _disagreement(f"f is {value:.9g} where the cone data give {solution.value:.9g}")


def _disagreement(finding: str) -> ModelError:
    return unsupported_version(
        f"has compiled another function than the one that you wrote: {finding}, so the formula "
        "and the cone data disagree. Write the model with other atoms, and please report this"
    )
