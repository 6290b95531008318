"""The step at lam = 0 when the ball may hold a minimiser: the limit of the steps as lam falls.

The constraint f <= f_inf has no interior, and projecting onto it is inaccurate. Instead lam goes
down a ladder. A rung whose ball is active is the BPM step. From any other, Newton's method drops
the quadratic term and settles on a minimiser. The prox point is no farther from x than the nearest
minimiser, and the settled point no nearer, so the two bracket the distance.
"""

import math
from dataclasses import dataclass, replace

from trppm_cvx.errors import UnboundedError

from trppm_cvx.conic.conditions import SAFE_PULL
from trppm_cvx.conic.cones.base import EPS
from trppm_cvx.conic.frame import first_guess, solver_frame
from trppm_cvx.conic.search import Found, Search
from trppm_cvx.conic.sharpen import sharpen
from trppm_cvx.conic.state import Candidate, Question, norm

RUNG = 1e-3
MOST_RUNGS = 45
# The first rung's quadratic term pulls with this share of f's force.
FIRST_PULL = 0.01
# The ladder stops at this error, as a fraction of the distance.
GOAL = 1e-11
# Within this fraction of the distance, two rungs that settle on one point have found the nearest.
CLOSE = 1e-5
# A rung with this much noise is the last that tells anything.
NOISY = 1e-7
# Settling keeps this share of the quadratic term as a ridge, lest rounding slide it along a flat set.
SETTLING_SHARE = 0.01
# A step this many times the first has left the range in which a float can tell a minimiser.
RUNAWAY = 1e30


@dataclass(frozen=True, eq=False)
class Limit:
    """The end of the ladder. `at` is a minimiser if its mu is 0, and on the ball if not."""

    found: Found
    at: Candidate
    error: float
    """An estimate of its distance from the true step; inf if no minimiser was reached."""


def descend(search: Search, question: Question, any_minimiser: bool = False) -> Limit | None:
    """Go down the ladder. None means that its first rung gave no point."""
    newton, x = search.newton, question.x
    lam = _first_rung(search, question)
    rounding = 4 * EPS * max(norm(x), newton.form.finest_length)
    best: Limit | None = None
    rungs: list[Found] = []
    settled_before: Candidate | None = None
    for k in range(MOST_RUNGS):
        if lam < question.lam:
            break
        rung = replace(question, lam=lam)
        found = search.find(rung)
        if found is None or not found.refined.acceptable:
            if found and not rungs:
                return Limit(found, found.refined.at, math.inf)
            break
        at, pull = found.refined.at, found.refined.conditions.pull
        length = norm(at.u)
        if k == 0 and pull < RUNG and length > rounding / NOISY and not any_minimiser:
            # Too low a start would hide which of several minimisers is the nearest.
            lam = at.mu * min(FIRST_PULL / pull, 1 / RUNG**4)
            continue
        if at.mu > lam:
            return Limit(found, at, 0.0)
        rungs.append(found)
        noise = 0.0
        if pull < 1e-4:
            refined, noise = sharpen(newton, rung, found.refined)
            found, at = replace(found, refined=refined), refined.at
        if best and noise > min(best.error, NOISY * length + rounding):
            break
        ridge = 0.0 if any_minimiser else lam * (SETTLING_SHARE if pull > SAFE_PULL else 1.0)
        settled = newton.settle(question, found.refined, ridge)
        error = _tail(rungs)
        if settled is not None and norm(settled.u) <= question.radius * (1 + GOAL):
            error = norm(settled.u - at.u)
            if any_minimiser:
                return Limit(found, settled, 0.0)
            if question.lam == 0 and settled_before is not None and error <= CLOSE * length:
                error = min(error, norm(settled.u - settled_before.u))
            at = settled
        settled_before = settled
        error += noise
        if best is None or error <= best.error:
            best = Limit(found, replace(at, mu=0.0), error)
        if error <= GOAL * length + rounding:
            return best
        if (
            length
            > RUNAWAY * max(norm(rungs[0].refined.at.u), norm(x), newton.form.data_length)
            > 0
        ):
            break
        lam *= RUNG
    if best and best.error == question.radius == math.inf and question.lam == 0:
        _refuse_unbounded(search, rungs)
    return best


def _first_rung(search: Search, question: Question) -> float:
    """A lam at which the step is roughly as long as x, or as the radius."""
    form = search.newton.form
    origin, length = first_guess(form, question)
    frame = solver_frame(form, search.newton.lineage, origin, length, rough=True)
    return FIRST_PULL * frame.force / length


def _tail(rungs: list[Found]) -> float:
    """What is left of a geometric series, which is how the rungs near a flat minimum, as of z^4."""
    if len(rungs) < 4:
        return math.inf
    points = [rung.refined.at.u for rung in rungs[-4:]]
    first, second, third = (norm(b - a) for a, b in zip(points, points[1:], strict=False))
    # At a kink the point stands still for a while, and that is no sign of a limit.
    if not (0 < third < 0.9 * second and second < 0.9 * first):
        return math.inf
    ratio = third / second
    return third * ratio / (1 - ratio) if 0.5 < ratio / (second / first) < 2 else math.inf


def _refuse_unbounded(search: Search, rungs: list[Found]) -> None:
    """Raise if f still fell as fast on the last rung as on the one before."""
    values = [search.newton.form.value(rung.refined.at.w) for rung in rungs[-3:]]
    if len(values) == 3 and values[1] - values[2] >= 0.99 * (values[0] - values[1]) > 0:
        raise UnboundedError(
            f"f is unbounded below (it falls past {values[2]:.3g}), so it has no minimiser. "
            "Add the constraint or the term that is missing, or use a finite radius or lam > 0."
        )
