"""The three methods in a problem's own scale, for users who give no radius or lam."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from trppm_cvx.arguments import check_flag
from trppm_cvx.errors import SolverError, UnboundedError
from trppm_cvx.methods.family import BPM, PPM, TRPPM, M, Proximal, annotated
from trppm_cvx.methods.rules import (
    REACH_MARGIN,
    CriticalLambda,
    MinDisplacement,
    PickedLambda,
    SharpMinima,
)
from trppm_cvx.methods.state import Choice
from trppm_cvx.model import Model, Objective, Oracle, Point, objective_and_start, oracle_of
from trppm_cvx.model.norms import EUCLIDEAN, Norm, NormChoice, check_euclidean, read_norm
from trppm_cvx.operators import displacement, quiet_step
from trppm_cvx.operators.gaps import ALREADY_SOLVED, is_whole_domain
from trppm_cvx.operators.record import lacks_multipliers
from trppm_cvx.runtime.cached import cached_property
from trppm_cvx.runtime.progress import task

# Ten steps are enough to see, and few to read. `solve` is after the answer, and takes three.
SHARES = {10: "a tenth", 3: "a third"}
# This excess puts the minimiser just inside the last ball, and leaves nothing for one more.
EXCESS = 1 + 1e-7
# A plain solver's answer is about this near to a minimiser, and its value is good to the square.
PLAIN_ERROR = 1e-3

HALF_CRITICAL = "TRPPM takes half of the critical lam at each step."


class Picked(dict[Any, Any]):
    """Methods by their labels, with the sentences that say how their numbers were picked."""

    notes: tuple[str, ...] = ()


def default_methods(
    f: Model, x0: Point = None, *, rules: bool = False, norm: NormChoice = 2
) -> dict[str, Any]:
    """PPM, BPM and TRPPM, set so that all three take the same first step from x0.

    The radius t is a tenth of the distance to the minimisers, and lam* is the lam at which the prox
    of x0 moves exactly t. Then PPM's steps shrink, and those of the other two do not. The picked
    numbers may change from release to release. Picking costs two solves.

    From outside the domain, t is at least 1.2 times the distance to the domain. If x0 is a
    minimiser, or f is unbounded below, the size of x0 stands in for the distance to the minimisers.
    If the infimum is not attained, the distance at which f levels off does.

    Args:
        f: An `Objective`, a `cp.Problem`, a CVXPY expression, or a `Problem`.
        x0: The start. By default it is as in `minimize`.
        rules: Whether to add the paper's two rules, with nothing given: "TRPPM, sharp" is
            TRPPM(t, SharpMinima()), and "TRPPM, m_f" is TRPPM(MinDisplacement()).
        norm: The norm of the three methods, as in `step`. The rules need the Euclidean one.

    Returns:
        The dict {"PPM": PPM(lam*), "BPM": BPM(t), "TRPPM": TRPPM(t, CriticalLambda(0.5))}.

    Raises:
        InfeasibleError: The domain is empty.

    >>> methods = tr.default_methods(cp.abs(cp.Variable()), 20)
    >>> round(methods["BPM"].radius, 6), round(methods["PPM"].lam, 6)
    (2.0, 0.5)
    """
    check_flag("rules", rules)
    return pick_methods(*objective_and_start(f, x0), rules=rules, norm=norm)


def pick_methods(
    f: Objective,
    x0: Point,
    radius: Choice | None = None,
    lam: Choice | None = None,
    *,
    rules: bool = False,
    norm: NormChoice = 2,
) -> Picked:
    """The three methods with whatever is given. A rule goes only to TRPPM."""
    # This refuses a wrong number or a misplaced rule before any solve.
    given, picker = TRPPM(radius, lam, norm=norm), Picker(oracle_of(f), x0, norm=read_norm(norm))
    if rules:
        check_euclidean("Each of SharpMinima and MinDisplacement", norm)
    with task("Picking t and λ"):
        bpm = picker.completed(BPM(None if callable(radius) else radius, norm=norm))
        ppm = picker.ppm(bpm.radius) if lam is None or callable(lam) else PPM(lam, norm=norm)
        picked = Picked(PPM=ppm, BPM=bpm, TRPPM=picker.completed(given))
        if rules:
            t = None if callable(radius) or radius == math.inf else radius
            picked["TRPPM, sharp"] = picker.completed(TRPPM(t, SharpMinima()))
            picked["TRPPM, m_f"] = TRPPM(MinDisplacement())
    notes = (note for label in ("BPM", "PPM", "TRPPM") for note in picked[label]._picks)
    picked.notes = tuple(dict.fromkeys(notes))
    return picked


class Scale(NamedTuple):
    """A radius that suits a problem, and the reason for it as a phrase."""

    radius: float
    reason: str


class Picker:
    """Fills in what a method leaves out, from the scale of one problem."""

    def __init__(self, oracle: Oracle, x0: Point, steps: int = 10, norm: Norm = EUCLIDEAN) -> None:
        self._oracle, self._x0, self._steps, self._norm = oracle, x0, steps, norm
        self.unbounded: UnboundedError | None = None
        """The error, if picking has shown that f is unbounded below."""

    @cached_property
    def scale(self) -> Scale:
        """The share of the way to go that gives this many steps, as far as that can be told."""
        oracle, x0, norm, steps = self._oracle, self._x0, self._norm, self._steps
        model, distance = oracle.model, 0.0
        size = norm.length(model, flat := model.space.flatten(x0))
        try:
            distance, measure, is_located = _distance(oracle, x0, norm)
            steps = steps if is_located else 10
        except (UnboundedError, SolverError) as error:
            self.unbounded = error if isinstance(error, UnboundedError) else None
        if distance <= ALREADY_SOLVED * size:
            cause = "f is unbounded below" if self.unbounded else "x0 is about as low as f goes"
            distance, measure = size or 1.0, f"{'the size of x0' if size else '1'}, since {cause}"
        outside = norm.length(model, oracle.project(flat, roughly=True) - flat)
        reach = REACH_MARGIN * math.hypot(outside, model.space.distance(x0))
        if EXCESS / steps * distance < reach:
            return Scale(reach, "enough to reach the domain from x0")
        return Scale(EXCESS / steps * distance, f"{SHARES[steps]} of {measure}")

    def completed(self, method: M) -> M:
        """The method with nothing left out, and with the sentences that say what was picked."""
        radius, lam, picks = method.radius, method.lam, list(method._picks)
        if radius is None:
            radius = self.scale.radius
            picks.append(f"Picked t = {radius:.3g}: {self.scale.reason}.")
        if lam is None and isinstance(radius, MinDisplacement):
            lam = PickedLambda(radius)
        elif lam is None and (callable(radius) or radius == math.inf):
            lam, pick = self.critical(self.scale.radius)
            picks.append(f"Picked lam = {lam:.3g}: {pick}.")
        elif lam is None:
            lam = CriticalLambda(0.5)
            picks.append(HALF_CRITICAL)
        own = {"radius": radius, "lam": lam}
        return annotated(
            replace(method, **{name: own[name] for name in method._arguments()}), *picks
        )

    def ppm(self, radius: Any) -> Proximal:
        """PPM with the lam at which its first step is that of BPM, if the ball allows one."""
        agrees = (
            displacement(self._oracle, self._x0, lam=math.inf, norm=self._norm) < radius < math.inf
        )
        lam, pick = self.critical(radius if agrees else self.scale.radius)
        agreement = ", so its first step is BPM's" * (agrees and lam > 0)
        return annotated(
            PPM(lam, norm=self._norm), f"Picked lam = {lam:.3g} for PPM: {pick}{agreement}."
        )

    def critical(self, radius: Any) -> tuple[float, str]:
        """The critical lam at x0, and what it means as a phrase."""
        lam = quiet_step(self._oracle, self._x0, radius, 0.0, cold=True, norm=self._norm).multiplier
        reason = f"the prox of x0 then moves {radius:.3g}"
        return lam, reason if lam else "a minimiser is within the first ball"


def _distance(oracle: Oracle, x0: Point, norm: Norm) -> tuple[float, str, bool]:
    """The way to go, what it was measured to, and whether a minimiser is seen to lie there."""
    if oracle.minimizer is not None:
        return displacement(oracle, x0, lam=0.0, norm=norm), "the distance to the minimiser", True
    model = oracle.model
    if (error := model.cold.accuracy) and (least := oracle.quiet_minimum()).accurate:
        distance = norm.length(model, least.point - model.space.flatten(x0))
        # Inexact steps cannot tell the nearest minimiser, and need a larger excess.
        return (1 + error**0.5) * distance, "the distance to a minimiser", True
    leap = quiet_step(oracle, x0, math.inf, 0.0, cold=True, norm=norm)
    size = norm.length(model, model.space.flatten(x0))
    data, end = model.cold.finest_length(), model.space.flatten(leap.x)
    is_slight = not leap.accurate and leap.length < PLAIN_ERROR * data
    if is_slight and (lacks_multipliers(leap) or is_whole_domain(oracle, end)):
        # The distance is the rounding of constraints that touch, along which a run would crawl.
        return data, "the scale of the data, since x0 is about as low as f goes", False
    if leap.length <= PLAIN_ERROR * size:
        gap, terms = oracle(x0) - leap.value, abs(leap.value - model.program.offset)
        if gap <= PLAIN_ERROR**2 * terms:
            return 0.0, "", True
    if leap.stationary:
        which = "the nearest" if leap.accurate else "a"
        return leap.length, f"the distance to {which} minimiser", leap.accurate
    return leap.length, "the distance at which f levels off, since no minimiser was verified", False
