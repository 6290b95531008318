"""One step of TRPPM, of which PPM and BPM are the two ends."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from trppm_cvx.alerts import vouched, warn, warn_unverified
from trppm_cvx.conic import Array, Solution, Stepper
from trppm_cvx.errors import InfeasibleError, SolverError, UnboundedError
from trppm_cvx.model import Compiled, Objective, Point, Space, compiled, stated
from trppm_cvx.model.explain import unbounded
from trppm_cvx.model.norms import EUCLIDEAN, Norm, NormChoice, read_norm
from trppm_cvx.operators.arguments import check_lam, check_radius
from trppm_cvx.operators.normed import on_domain, solve_in
from trppm_cvx.operators.record import ACTIVE_TOLERANCE, Step, read_only
from trppm_cvx.runtime.costs import count_subproblem

MAY_NOT_BE_NEAREST = (
    "A step reached a minimiser, but it could not be verified to be the nearest one: f is too flat "
    "there, or the set of minimisers is ill-conditioned. Its value is right. Any lam > 0 makes the "
    "step unique."
)


_any_minimiser: ContextVar[bool] = ContextVar("any_minimiser", default=False)


@contextmanager
def any_minimiser() -> Iterator[None]:
    """Let any verified minimiser serve, as in a run, with no warning that it may not be nearest."""
    token = _any_minimiser.set(True)
    try:
        yield
    finally:
        _any_minimiser.reset(token)


def step(f: Objective, x: Point, *, radius: float, lam: float, norm: NormChoice = 2) -> Step:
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
    taken = quiet_step(f, x, radius, lam, exact=False, norm=read_norm(norm))
    _warn_about(f, taken)
    return taken


def exact_step(f: Objective, x: Point, radius: float, lam: float, *, cold: bool = False) -> Step:
    """`step` for a check, which takes no notice of the objective's `accuracy`."""
    taken = quiet_step(f, x, radius, lam, cold=cold)
    _warn_about(f, taken)
    return taken


def _warn_about(f: Objective, taken: Step) -> None:
    """Warn if a step was not verified, or if it disproves what the user stated of f."""
    if not (taken.accurate or taken.stationary):
        warn_unverified("A step", taken.residual)
        return
    if not (taken.accurate or _any_minimiser.get()):
        warn("unverified", MAY_NOT_BE_NEAREST)
    facts = stated(f)
    if facts.f_inf is not None or facts.minimizer is not None:
        size = float(np.abs(facts.model.space.flatten(taken.x)).max())
        facts.confront(taken.value, size + taken.length)


def quiet_step(
    f: Objective,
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
    model = compiled(f)
    space = model.space
    stepper = model.stepper().fresh() if cold else model.stepper()
    centre, stray = space.flatten(x), space.stray(x)
    accuracy = f.accuracy if norm == EUCLIDEAN and not exact else None
    try:
        with model.values.diagnosing():
            if norm != EUCLIDEAN:
                solution = solve_in(norm, model, stepper, structured(space, x), radius, lam, cold)
            elif cold and radius == math.inf and not (lam or stray or accuracy):
                solution = model.values.finish(model.nearest_minimiser(centre))
            else:
                solution = _solve(stepper, centre, stray, radius, lam, accuracy)
                if accuracy and model.values.excludes(solution.point):
                    # Finishing the step is cheaper than projecting a point so near the domain.
                    solution = _solve(stepper, centre, stray, radius, lam, None).after(solution)
                solution = model.values.finish(solution)
    except InfeasibleError:
        raise _out_of_reach(_distance_to_domain(model, centre, stray, norm), radius) from None
    except UnboundedError as error:
        raise unbounded(error, space) from None
    except SolverError:
        _check_reach(model, centre, stray, radius, norm)
        raise
    if not (solution.accurate or solution.stationary):
        _check_reach(model, centre, stray, radius, norm)

    if solution.solver_calls or solution.factorizations:
        count_subproblem(solver_calls=solution.solver_calls, factorizations=solution.factorizations)
    # An inexact step on the ball misses it by up to its error.
    tolerance = max(ACTIVE_TOLERANCE, (accuracy or 0.0) if solution.multiplier else 0.0)
    subgradient = space.unflatten(solution.subgradient)
    if stray:
        subgradient = space.add_stray(subgradient, lam + solution.multiplier, x)
    return Step(
        x=read_only(space.unflatten(solution.point)),
        value=solution.value,
        radius=radius,
        lam=lam,
        length=float(solution.length),
        active=bool(solution.length >= radius * (1 - tolerance)),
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
        norm=norm,
    )


def _solve(
    stepper: Stepper, centre: Array, stray: float, radius: float, lam: float, accuracy: float | None
) -> Solution:
    """The step from a point that lies `stray` off the variables' structure, above `centre`."""
    # Any minimiser ends a run, so a costly tie-break is not worth its time there.
    nearest = not (_any_minimiser.get() and radius < math.inf)
    if not stray:
        return stepper.step(centre, radius, lam, accuracy, nearest)
    if stray >= radius:
        raise InfeasibleError
    # The ball meets the structure, a subspace, in a smaller ball around the centre.
    inner = math.sqrt((radius - stray) * (radius + stray))
    solution = stepper.step(centre, inner, lam, accuracy, nearest)
    return replace(solution, length=math.hypot(solution.length, stray))


def structured(space: Space, x: Point) -> Array:
    """The coordinates of a centre. Only the Euclidean norm can leave out its `stray` part."""
    if space.stray(x):
        raise ValueError(
            "In a norm other than 2, x must have the structure of the variables, such as their "
            "symmetry. Start from f.project(x)."
        )
    return space.flatten(x)


def project_in(norm: Norm, model: Compiled, x: Array) -> Array:
    """The point of the domain that is nearest in this norm. It raises if the domain is empty."""
    foot = model.values.project(x)
    if norm == EUCLIDEAN or np.array_equal(foot, x):
        return foot
    found = on_domain(model, norm, 0 * x).step(x, math.inf, 1.0)
    return model.values.project(vouched("The projection onto the domain", found).point)


def _distance_to_domain(model: Compiled, centre: Array, stray: float, norm: Norm) -> float:
    return math.hypot(norm.length(model, project_in(norm, model, centre) - centre), stray)


def _check_reach(model: Compiled, centre: Array, stray: float, radius: float, norm: Norm) -> None:
    """Raise if the step failed because its ball misses the domain."""
    if radius < math.inf:
        distance = _distance_to_domain(model, centre, stray, norm)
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
