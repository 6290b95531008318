"""One step of TRPPM, of which PPM and BPM are the two ends."""

import math
import time
from dataclasses import replace

import numpy as np

from trppm_cvx.alerts import warn, warn_unverified
from trppm_cvx.arguments import check_lam, check_radius
from trppm_cvx.conic import Array, Solution
from trppm_cvx.errors import InfeasibleError, SolverError
from trppm_cvx.model import ObjectiveLike, Oracle, Point, oracle_of
from trppm_cvx.model.norms import EUCLIDEAN, Norm, NormChoice, read_norm
from trppm_cvx.operators.linear import project_in
from trppm_cvx.operators.origin import origin_of
from trppm_cvx.operators.record import ACTIVE_TOLERANCE, Step, is_unverified, read_only

MAY_NOT_BE_NEAREST = (
    "A step reached a minimiser, but it could not be verified to be the nearest one: f is too flat "
    "there, or the set of minimisers is ill-conditioned. Its value is right. Any lam > 0 makes the "
    "step unique."
)


def step(f: ObjectiveLike, x: Point, *, radius: float, lam: float, norm: NormChoice = 2) -> Step:
    """Take one step from x:

        argmin { f(z) + lam/2 |z - x|^2  :  |z - x| <= radius }

    If several points are as good, the step goes to the nearest in the Euclidean norm. A step that
    cannot be verified has `accurate=False`, and issues an AccuracyWarning.

    Args:
        f: The objective.
        x: The centre. It may lie outside the domain, if the ball reaches it.
        radius: The radius t, which is `math.inf` for a step of PPM.
        lam: The weight of the quadratic term, which is 0 for a step of BPM.
        norm: That of the ball and of the quadratic term: a number p >= 1, `math.inf`,
            "spectral", "nuclear", or a function from the move to a CVXPY expression.

    Returns:
        The `Step`.

    Raises:
        InfeasibleError: The ball misses the domain.
        UnboundedError: Nothing bounds the step.
        SolverError: Neither solver gave a usable point.

    >>> f = tr.Objective(cp.norm1(cp.Variable(2)))
    >>> tr.step(f, [3, 0.5], radius=10, lam=1).x.round(9)
    array([2., 0.])
    """
    oracle = oracle_of(f)
    return _warned(oracle, quiet_step(oracle, x, radius, lam, exact=False, norm=read_norm(norm)))


def exact_step(oracle: Oracle, x: Point, radius: float, lam: float, *, cold: bool = False) -> Step:
    """`step` for a check, which takes no notice of the objective's `accuracy`."""
    return _warned(oracle, quiet_step(oracle, x, radius, lam, cold=cold))


def _warned(oracle: Oracle, taken: Step) -> Step:
    """The step, after a warning if it was not verified, or disproves what the user stated of f."""
    if is_unverified(taken):
        warn_unverified(oracle.work, "A step", taken.residual)
        return taken
    if not (taken.accurate or oracle.takes_any_minimiser):
        warn(oracle.work, "unverified", MAY_NOT_BE_NEAREST)
    confront_stated(oracle, taken)
    return taken


def confront_stated(oracle: Oracle, taken: Step) -> None:
    """Warn if the step's value disproves the minimum or the minimiser that the user stated."""
    if oracle.stated:
        reach = float(np.abs(oracle.space.flatten(taken.x)).max()) + taken.length
        oracle.stated.confront(oracle.model, oracle.work, taken.value, reach)


def quiet_step(
    oracle: Oracle,
    x: Point,
    radius: float,
    lam: float,
    *,
    cold: bool = False,
    exact: bool = True,
    norm: Norm = EUCLIDEAN,
) -> Step:
    """`step` without its warnings. A cold step reuses nothing of earlier ones."""
    started = time.perf_counter()
    radius, lam = check_radius(radius), check_lam(lam)
    model, space = oracle.model, oracle.space
    norm = norm.at(model)
    centre, outside = norm.centre(space, x)
    gauge = norm.ball(model)
    accuracy = None if exact or gauge else oracle.accuracy
    # Any minimiser ends a run, so a costly tie-break is not worth its time there.
    nearest = not (oracle.takes_any_minimiser and radius < math.inf)
    is_kept = cold and radius == math.inf and not (lam or outside or accuracy or gauge)
    stepper = model.cold.fresh() if cold else oracle.stepper()

    def solve(accuracy: float | None) -> Solution:
        if outside >= radius:
            raise InfeasibleError
        # The ball meets the variables' structure, a subspace, in a smaller ball around the centre.
        inner = math.sqrt((radius - outside) * (radius + outside)) if outside else radius
        found = stepper.step(centre, inner, lam, accuracy, nearest, 1.0, gauge)
        return replace(found, length=math.hypot(found.length, outside)) if outside else found

    try:
        with model.explaining():
            found = oracle.nearest_minimiser(centre) if is_kept else solve(accuracy)
            if accuracy and model.formula and not model.formula.contains(found.point):
                # Finishing the step is cheaper than projecting a point so near the domain.
                found = solve(None).after(found)
            solution = oracle.finish(found)
    except InfeasibleError:
        raise _out_of_reach(_distance_to_domain(oracle, centre, outside, norm), radius) from None
    except SolverError:
        _check_reach(oracle, centre, outside, radius, norm)
        raise
    if not solution.verified:
        _check_reach(oracle, centre, outside, radius, norm)

    calls, factorizations = solution.solver_calls, solution.factorizations
    if (calls or factorizations) and not is_kept:
        oracle.work.meter.count(solver_calls=calls, factorizations=factorizations)
    length = solution.length
    if found.norm_length is not None:
        move = found.primal_dual.u + (solution.point - found.point)
        length = found.norm_length if length == found.length else norm.length(model, move)
    # An inexact step on the ball misses it by up to its error.
    tolerance = max(ACTIVE_TOLERANCE, (accuracy or 0.0) if solution.multiplier else 0.0)
    subgradient = space.unflatten(solution.subgradient)
    if outside:
        subgradient = space.add_outside_part(subgradient, lam + solution.multiplier, x)
    point = read_only(space.unflatten(solution.point))
    return Step(
        x=point,
        value=solution.value,
        radius=radius,
        lam=lam,
        length=float(length),
        active=bool(length >= radius * (1 - tolerance)),
        multiplier=float(solution.multiplier),
        subgradient=read_only(subgradient),
        residual=float(solution.residual),
        accurate=bool(solution.accurate),
        solver=solution.solver,
        seconds=time.perf_counter() - started,
        stationary=bool(solution.stationary),
        error=solution.error,
        solver_calls=solution.solver_calls,
        factorizations=solution.factorizations,
        norm=norm.text,
        _is_move=False,
        _origin=origin_of(model, centre, point, solution, gauge),
    )


def _distance_to_domain(oracle: Oracle, centre: Array, outside: float, norm: Norm) -> float:
    return math.hypot(norm.length(oracle.model, project_in(norm, oracle, centre) - centre), outside)


def _check_reach(oracle: Oracle, centre: Array, outside: float, radius: float, norm: Norm) -> None:
    """Raise if the step failed because its ball misses the domain."""
    if radius < math.inf:
        distance = _distance_to_domain(oracle, centre, outside, norm)
        if distance >= radius * (1 - ACTIVE_TOLERANCE):
            raise _out_of_reach(distance, radius) from None


def _out_of_reach(distance: float, radius: float) -> InfeasibleError:
    if distance > radius * (1 + ACTIVE_TOLERANCE):
        return InfeasibleError(
            f"x is {_brief(distance)} from the domain of f, beyond the radius {_brief(radius)}. "
            "Start from f.project(x), or use a larger radius."
        )
    return InfeasibleError(
        f"x is {_brief(distance)} from the domain of f, and the ball of radius {_brief(radius)} "
        "reaches at most its edge. Start from f.project(x), or use a larger radius."
    )


def _brief(number: float) -> float:
    return float(f"{number:.9g}")
