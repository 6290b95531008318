"""The step at lam = 0 when the ball may hold a minimiser: the limit of the steps as lam falls.

The constraint f <= f_inf has no interior, and projecting onto it is inaccurate. Instead lam goes
down a ladder. A rung whose ball is active is the BPM step. From any other, Newton's method drops
the quadratic term and settles on a minimiser. The prox point is no farther from x than the nearest
minimiser, and the settled point no nearer, so the two bracket the distance.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from trppm_cvx.conic.cones.base import EPS
from trppm_cvx.conic.program import Array
from trppm_cvx.conic.refinement.conditions import MINIMUM_ROUNDINGS, ROUNDINGS, SAFE_PULL
from trppm_cvx.conic.refinement.sharpen import settle, sharpen
from trppm_cvx.conic.scaling.form import Form
from trppm_cvx.conic.scaling.frame import first_guess, solver_frame
from trppm_cvx.conic.search import Found, Search
from trppm_cvx.conic.state import Candidate, Question, norm
from trppm_cvx.errors import UnboundedError

# Each rung has this share of the lam before. z^8, whose prox then shrinks by 0.37, takes 26 rungs.
RUNG = 1e-3
MOST_RUNGS = 45
# The first rung's quadratic term pulls with this share of f's force.
FIRST_PULL = 0.01
# These are fractions of the distance. The ladder stops at an error of GOAL. Within CLOSE, two rungs
# that settle on one point have found the nearest. A rung with NOISY rounding tells nothing new.
GOAL, CLOSE, NOISY = 1e-11, 1e-5, 1e-7
# Rungs are sharpened from this pull on, since their errors must stay below GOAL.
SHARPENED_PULL = 1e-4
# Settling keeps this share of the quadratic term as a ridge, lest it slide along a flat set.
SETTLING_SHARE = 0.01
# A step this many times the scale of the model has left the range in which minimisers lie.
RUNAWAY = 1e30
# A ladder that breaks off nearer than this many times that scale has not shown f to be unbounded.
FAR = 1e6
# Rungs approach a flat minimum geometrically, with a ratio below this.
SLOWEST_RATIO = 0.9


@dataclass(frozen=True, eq=False)
class Limit:
    """The end of the ladder. `at` is a minimiser if its mu is 0, and on the ball if not."""

    found: Found
    at: Candidate
    error: float
    """An estimate of its distance from the true step; inf if no minimiser was reached."""


def descend(search: Search, question: Question, any_minimiser: bool = False) -> Limit | None:
    """Go down the ladder, but not below the question's lam. None if no rung gave a point."""
    newton, form = search.newton, search.newton.form
    lam, size = _first_rung(search, question), norm(question.x)
    rounding = ROUNDINGS * EPS * max(size, form.finest_length)
    blur = MINIMUM_ROUNDINGS / ROUNDINGS * rounding
    best: Limit | None = None
    rungs: list[Candidate] = []
    minimisers: list[Candidate] = []
    for k in range(MOST_RUNGS):
        rung = replace(question, lam=lam)
        found = search.find(rung) if lam >= question.lam else None
        if found is None or not found.refined.acceptable:
            best = best or (Limit(found, found.refined.at, math.inf) if found else None)
            break
        refined, noise = found.refined, 0.0
        length, pull = norm(refined.at.u), refined.conditions.pull
        if k == 0 and pull < RUNG and length > rounding / NOISY and not any_minimiser:
            # Too low a start would hide which of several minimisers is the nearest.
            lam = refined.at.mu * min(FIRST_PULL / pull, RUNG**-4)
            continue
        if refined.at.mu > lam:
            return Limit(found, refined.at, 0.0)
        if pull < SHARPENED_PULL and length > blur and not any_minimiser:
            refined, noise = sharpen(newton, rung, refined)
        if best and best.error < math.inf and noise > best.error:
            break
        rungs.append(at := refined.at)

        error = _tail(rungs)
        ridge = 0.0 if any_minimiser else lam * (SETTLING_SHARE if pull > SAFE_PULL else 1.0)
        settled = settle(newton, question.x, refined, ridge) if error == math.inf else None
        if settled and any_minimiser:
            return Limit(found, settled, 0.0)
        if settled and norm(settled.u) <= question.radius * (1 + GOAL):
            minimisers.append(settled)
            at, error = settled, norm(settled.u - at.u)
            if question.lam == 0 and error <= CLOSE * length:
                at, error = _agreed(minimisers, error)
        else:
            minimisers.clear()
        if best is None or error + noise <= best.error:
            best = Limit(found, replace(at, mu=0.0), error + noise)

        scale = _scale(form, size, rungs)
        arrived = best.error <= GOAL * length + rounding
        if arrived or noise > NOISY * length + blur or length > RUNAWAY * scale > 0:
            break
        lam *= RUNG
        if settled is None and error < math.inf:
            search.suggest(_continued(rungs))
    if best and best.error == question.radius == math.inf and question.lam == 0:
        _refuse_unbounded(form, size, rungs)
    return best


def _first_rung(search: Search, question: Question) -> float:
    """A lam at which the step is roughly as long as x, or as the radius."""
    form = search.newton.form
    origin, length = first_guess(form, question)
    frame = solver_frame(form, search.newton.lineage, origin, length, rough=True)
    return FIRST_PULL * frame.force / length


def _scale(form: Form, size: float, rungs: list[Candidate]) -> float:
    """The lengths that the model and an x of this size speak of."""
    return max(norm(rungs[0].u), size, form.data_length)


def _agreed(minimisers: list[Candidate], bracket: float) -> tuple[Candidate, float]:
    """The last minimiser and its error, or the one before if that is the same with less noise."""
    gaps = [norm(later.u - earlier.u) for earlier, later in pairwise(minimisers[-3:])]
    if len(gaps) == 2 and gaps[0] < gaps[1] < bracket:
        return minimisers[-2], gaps[0]
    return minimisers[-1], min([bracket, *gaps[-1:]])


def _tail(rungs: list[Candidate]) -> float:
    """What is left of a geometric series, which is how rungs near a flat minimum, as of z^4."""
    if len(rungs) < 4:
        return math.inf
    first, second, third = (norm(later.u - earlier.u) for earlier, later in pairwise(rungs[-4:]))
    # At a kink the point stands still for a while, and that is no sign of a limit. Where f grows
    # like a square the ratio is RUNG, and settling is the surer way.
    if not 2 * RUNG * second < third < SLOWEST_RATIO * second < SLOWEST_RATIO**2 * first:
        return math.inf
    ratio = third / second
    return third * ratio / (1 - ratio) if 0.5 < ratio / (second / first) < 2 else math.inf


def _continued(rungs: list[Candidate]) -> Candidate:
    """The next rung, if each entry goes on as the geometric series that it is."""

    def next_term(first: Array, second: Array, third: Array) -> Array:
        ratio = (third - second) / (second - first)
        return third + np.where((ratio > 0) & (ratio < 1), ratio, 0.0) * (third - second)

    w, u, y = (next_term(*(getattr(at, part) for at in rungs[-3:])) for part in "wuy")
    return Candidate(w, u, y, rungs[-1].mu * RUNG)


def _refuse_unbounded(form: Form, size: float, rungs: list[Candidate]) -> None:
    """Raise if, far away, f fell about as far on the last rung as on the one before."""
    if len(rungs) < 3 or norm(rungs[-1].u) < FAR * _scale(form, size, rungs):
        return
    values = [form.value(at.w) for at in rungs[-3:]]
    # Near a minimum the values are rounding, which may fall in any pattern.
    noise = MINIMUM_ROUNDINGS * max(form.value_rounding(at.w, at.y) for at in rungs[-3:-1])
    if values[1] - values[2] >= 0.99 * (values[0] - values[1]) > noise:
        raise UnboundedError(
            f"f is unbounded below (it falls past {values[2]:.3g}), so it has no minimiser. "
            "Add the constraint or the term that is missing, or use a finite radius and lam > 0."
        )
