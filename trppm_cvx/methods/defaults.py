"""The three methods in a problem's own scale, for users who give no radius or lam."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from trppm_cvx.errors import SolverError, UnboundedError
from trppm_cvx.methods.family import BPM, PPM, TRPPM
from trppm_cvx.methods.rules import CriticalLambda
from trppm_cvx.methods.state import Choice
from trppm_cvx.model import Model, Objective, Point, compiled, objective_and_start
from trppm_cvx.operators import displacement, quiet_step
from trppm_cvx.runtime.progress import task

# A straight path then takes ten steps: enough to see, and few to read. The excess puts the
# minimiser just inside the last ball, where rounding cannot leave a speck for an eleventh.
RADIUS_SHARE = 0.1 * (1 + 1e-7)
# From outside the domain, the first ball must reach well into it.
REACH_MARGIN = 1.2
# A start within this share of its size from a minimiser is one, as a plain solver's answer is.
ALREADY_SOLVED = 1e-6

CAUTION = (
    "Long steps make a run fast, and a ball can only shorten them: PPM with TRPPM's own falling "
    "lam is as fast."
)


class Picked(dict[Any, Any]):
    """Methods by their labels, with the sentences that say how their numbers were picked."""

    notes: tuple[str, ...] = ()
    is_unbounded = False


def default_methods(f: Model, x0: Point = None) -> dict[str, Any]:
    """PPM, BPM and TRPPM, set so that all three take the same first step from x0.

    The radius t is a tenth of the distance to the minimisers, and lam* is the lam at which the prox
    of x0 moves exactly t. Then PPM's steps shrink, and those of the other two do not. The picked
    numbers may change from release to release. Picking costs two solves.

    Args:
        f: An `Objective`, a `cp.Problem`, a CVXPY expression, or a `Problem`.
        x0: The start. By default it is as in `minimize`.

    Returns:
        The dict {"PPM": PPM(lam*), "BPM": BPM(t), "TRPPM": TRPPM(t, CriticalLambda(0.5))}.

    Raises:
        InfeasibleError: The domain is empty.

    >>> methods = tr.default_methods(cp.abs(cp.Variable()), 20)
    >>> round(methods["BPM"].radius, 6), round(methods["PPM"].lam, 6)
    (2.0, 0.5)
    """
    return pick_methods(*objective_and_start(f, x0))


def pick_methods(
    f: Objective,
    x0: Point,
    radius: Choice | None = None,
    lam: Choice | None = None,
    *,
    alone: bool = False,
) -> Picked:
    """The three methods with whatever is given, or TRPPM `alone`. A rule goes only to TRPPM."""
    # This refuses a wrong number or a misplaced rule before any solve.
    TRPPM(1.0 if radius is None else radius, 0.0 if lam is None else lam)
    picked, notes, t, weight = Picked(), [], radius, lam
    # A rule for lam needs a radius that is a finite number.
    needs_number = lam is None and (callable(radius) or radius == math.inf)

    @cache
    def scale() -> Scale:
        found = scale_of(f, x0)
        picked.is_unbounded = found.is_unbounded
        return found

    with task("Picking t and λ"):
        if t is None or callable(t):
            t = scale().radius
            if radius is None or not alone:
                notes.append(f"Picked t = {t:.3g}{' for BPM' if radius else ''}: {scale().reason}.")
        if (weight is None or callable(weight)) and (needs_number or not alone):
            reaches = displacement(f, x0, lam=math.inf) < t < math.inf
            first = t if reaches else scale().radius
            weight = quiet_step(f, x0, first, 0.0, cold=True).multiplier
            reason = f"the prox of x0 then moves {first:.3g}"
            reason += ", so the first steps agree" * reaches
            reason = reason if weight else "a minimiser is within the first ball"
            notes.append(
                f"Picked lam = {weight:.3g}{'' if needs_number else ' for PPM'}: {reason}."
            )
    if lam is None and not needs_number:
        lam = CriticalLambda(0.5)
        notes += ["TRPPM takes half of the critical lam at each step.", *[CAUTION] * (not alone)]
    if not alone:
        picked.update(PPM=PPM(weight or 0.0), BPM=BPM(t))
    picked["TRPPM"] = TRPPM(radius or t, (weight or 0.0) if lam is None else lam)
    picked.notes = tuple(notes)
    return picked


@dataclass(frozen=True)
class Scale:
    """A radius that suits a problem, and the reason for it as a phrase."""

    radius: float
    reason: str
    is_unbounded: bool


def scale_of(f: Objective, x0: Point) -> Scale:
    """A tenth of the way that a run has to go, as far as that can be told."""
    size, distance, is_unbounded = float(np.linalg.norm(compiled(f).space.flatten(x0))), 0.0, False
    try:
        distance, measure = _distance(f, x0)
    except (UnboundedError, SolverError) as error:
        is_unbounded = isinstance(error, UnboundedError)
    if distance <= ALREADY_SOLVED * size:
        cause = "f is unbounded below" if is_unbounded else "x0 is about as low as f goes"
        distance, measure = size or 1.0, f"{'the size of x0' if size else '1'}, since {cause}"
    if RADIUS_SHARE * distance < (reach := REACH_MARGIN * displacement(f, x0, lam=math.inf)):
        return Scale(reach, "enough to reach the domain from x0", is_unbounded)
    return Scale(RADIUS_SHARE * distance, f"a tenth of {measure}", is_unbounded)


def _distance(f: Objective, x0: Point) -> tuple[float, str]:
    if f.minimizer is not None:
        return displacement(f, x0, lam=0.0), "the distance to the minimiser"
    model = compiled(f)
    if model.stepper().has_many_cones and (least := model.quiet_minimum()).accurate:
        distance = np.linalg.norm(least.point - model.space.flatten(x0))
        # Steps on such a model are good to 1e-6 only, so the excess must be larger too.
        return 1.001 * float(distance), "the distance to a minimiser"
    leap = quiet_step(f, x0, math.inf, 0.0, cold=True)
    if leap.stationary:
        return leap.length, f"the distance to {'the nearest' if leap.accurate else 'a'} minimiser"
    return leap.length, "the distance at which f levels off, since no minimiser was verified"
