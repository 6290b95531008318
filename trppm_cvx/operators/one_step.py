"""One step of TRPPM."""

import math
import time
from dataclasses import dataclass

from trppm_cvx.model import Objective, Point, compiled
from trppm_cvx.operators.accuracy import warn
from trppm_cvx.operators.arguments import check_lam, check_radius

# The rules put steps exactly on the boundary, where the multiplier is zero and tells nothing.
ACTIVE_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Step:
    """One step, with the evidence for it."""

    x: Point
    value: float
    radius: float
    lam: float
    length: float
    active: bool
    multiplier: float
    subgradient: Point
    residual: float
    accurate: bool
    solver: str
    seconds: float
    stationary: bool


def step(f: Objective, x: Point, *, radius: float, lam: float) -> Step:
    """argmin { f(z) + lam/2 |z - x|^2 : |z - x| <= radius }."""
    taken = quiet_step(f, x, radius, lam)
    if not taken.accurate:
        warn("step", "A step could not be verified. Try the other solver.")
    return taken


def quiet_step(f: Objective, x: Point, radius: float, lam: float, *, cold: bool = False) -> Step:
    """`step` without its warnings. A cold step reuses nothing of earlier ones."""
    started = time.perf_counter()
    radius, lam = check_radius(radius), check_lam(lam)
    model = compiled(f)
    stepper = model.stepper().fresh() if cold else model.stepper()
    solution = stepper.step(model.space.flatten(x), radius, lam)
    value = model.value(solution.point)
    return Step(
        x=model.space.unflatten(solution.point),
        value=value if math.isfinite(value) else solution.value,
        radius=radius,
        lam=lam,
        length=solution.length,
        active=solution.length >= radius * (1 - ACTIVE_TOLERANCE),
        multiplier=solution.multiplier,
        subgradient=model.space.unflatten(solution.subgradient),
        residual=solution.residual,
        accurate=solution.accurate,
        solver=solution.solver,
        seconds=time.perf_counter() - started,
        stationary=solution.stationary,
    )
