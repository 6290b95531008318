"""One step of TRPPM, of which PPM and BPM are the two ends."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

import numpy as np

from trppm_cvx.conic import Array, Solution, Stepper
from trppm_cvx.errors import InfeasibleError, SolverError
from trppm_cvx.model import Compiled, Objective, Point, compiled, stated, warn, warn_unverified
from trppm_cvx.operators.arguments import check_lam, check_radius

# The rules put steps exactly on the boundary, where the multiplier is zero and tells nothing.
ACTIVE_TOLERANCE = 1e-8

MAY_NOT_BE_NEAREST = (
    "A step reached a minimiser, but it could not be verified to be the nearest one: f is too flat "
    "there, or the set of minimisers is ill-conditioned. Its value is right. Any lam > 0 makes the "
    "step unique."
)


@dataclass(frozen=True, eq=False)
class Step:
    """One step from a centre x0, with the evidence for it. Its arrays are read-only."""

    x: Point
    """The new point."""
    value: float
    """f(x)."""
    radius: float
    lam: float
    length: float
    """|x - x0|, which is the smaller of the radius and the displacement."""
    active: bool
    """The length is within a relative 1e-8 of the radius."""
    multiplier: float
    """The ball's multiplier c >= 0. The step is the prox at lam + c."""
    subgradient: Point
    """(lam + c)(x0 - x), a subgradient of f at x."""
    residual: float
    """The residual of the optimality conditions, free of scale."""
    accurate: bool
    """The step passed verification."""
    solver: str
    """The solver that it came from, after any fallback."""
    seconds: float
    stationary: bool
    """x is verified to be a minimiser, though not necessarily the nearest one."""
    error: float = math.nan
    """The estimated distance of x from the true step, over the length; inf without an estimate."""
    solver_calls: float = math.nan
    factorizations: float = math.nan


_in_run: ContextVar[bool] = ContextVar("in_run", default=False)


@contextmanager
def in_run() -> Iterator[None]:
    """Any verified minimiser serves a run, so a doubt about which is nearest gives no warning."""
    token = _in_run.set(True)
    try:
        yield
    finally:
        _in_run.reset(token)


def slope(taken: Step) -> float:
    """The norm of the step's subgradient (lam + c)(x0 - x)."""
    return (taken.lam + taken.multiplier) * taken.length


def step(f: Objective, x: Point, *, radius: float, lam: float) -> Step:
    """Take one step from x:

        argmin { f(z) + lam/2 |z - x|^2  :  |z - x| <= radius }

    `radius` may be inf (PPM) and `lam` may be 0 (BPM). With lam = 0 and several minimisers in the
    ball, the step goes to the nearest. x may lie outside the domain, if the ball reaches it.

    A step that cannot be verified has `accurate=False` and issues an AccuracyWarning. Raises
    InfeasibleError if the ball misses the domain, UnboundedError if nothing bounds the step, and
    SolverError if neither solver gives a point.
    """
    taken = quiet_step(f, x, radius, lam)
    _warn_about(f, taken)
    return taken


def _warn_about(f: Objective, taken: Step) -> None:
    """Warn if a step was not verified, or if it disproves what the user stated of f."""
    if not (taken.accurate or taken.stationary):
        warn_unverified("A step", taken.residual)
        return
    if not (taken.accurate or _in_run.get()):
        warn("unverified", MAY_NOT_BE_NEAREST)
    facts = stated(f)
    if facts.f_inf is not None or facts.minimizer is not None:
        size = float(np.abs(facts.model.space.flatten(taken.x)).max())
        facts.confront(taken.value, size + taken.length)


def quiet_step(f: Objective, x: Point, radius: float, lam: float, *, cold: bool = False) -> Step:
    """`step` without its warnings. A cold step reuses nothing of earlier ones."""
    started = time.perf_counter()
    radius, lam = check_radius(radius), check_lam(lam)
    model = compiled(f)
    space = model.space
    stepper = model.stepper().fresh() if cold else model.stepper()
    centre, stray = space.flatten(x), space.stray(x)
    try:
        solution = model.settle(_solve(stepper, centre, stray, radius, lam))
    except InfeasibleError:
        raise _out_of_reach(_distance_to_domain(model, centre, stray), radius) from None
    except SolverError:
        _check_reach(model, centre, stray, radius)
        raise
    if not (solution.accurate or solution.stationary):
        _check_reach(model, centre, stray, radius)

    subgradient = space.unflatten(solution.subgradient)
    if stray:
        subgradient = space.add_stray(subgradient, lam + solution.multiplier, x)
    return Step(
        x=read_only(space.unflatten(solution.point)),
        value=solution.value,
        radius=radius,
        lam=lam,
        length=float(solution.length),
        active=bool(solution.length >= radius * (1 - ACTIVE_TOLERANCE)),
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
    )


def _solve(stepper: Stepper, centre: Array, stray: float, radius: float, lam: float) -> Solution:
    """The step from a point that lies `stray` off the variables' structure, above `centre`."""
    if not stray:
        return stepper.step(centre, radius, lam)
    if stray >= radius:
        raise InfeasibleError
    # The ball meets the structure, a subspace, in a smaller ball around the centre.
    solution = stepper.step(centre, math.sqrt((radius - stray) * (radius + stray)), lam)
    return replace(solution, length=math.hypot(solution.length, stray))


def _distance_to_domain(model: Compiled, centre: Array, stray: float) -> float:
    """If the domain is empty, the projection raises the error that says so."""
    return math.hypot(np.linalg.norm(model.project(centre) - centre), stray)


def _check_reach(model: Compiled, centre: Array, stray: float, radius: float) -> None:
    """Raise if the step failed because its ball misses the domain."""
    if radius < math.inf:
        distance = _distance_to_domain(model, centre, stray)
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


def read_only(point: Point) -> Point:
    """The same point, with its arrays locked against writing."""
    for array in point.values() if isinstance(point, dict) else (point,):
        array.flags.writeable = False
    return point
