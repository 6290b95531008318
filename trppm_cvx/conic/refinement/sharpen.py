"""Newton's method with exact residuals, for where the quadratic term is faint or absent.

When the pull mu (z - x) is a small part of the forces that cancel on z, conditions that hold to
rounding still leave the point uncertain by that rounding over mu. Iterative refinement with exact
residuals removes that, and its last correction measures what is left.
"""

import math
from dataclasses import replace

import numpy as np

from trppm_cvx.conic.algebra.exact import exact_affine
from trppm_cvx.conic.algebra.factor import Singular
from trppm_cvx.conic.algebra.system import Factors
from trppm_cvx.conic.cones.base import EPS
from trppm_cvx.conic.program import Array
from trppm_cvx.conic.refinement.conditions import (
    GOOD,
    MINIMUM_ROUNDINGS,
    ROUNDINGS,
    SAFE_PULL,
    TOLERANCE,
    Conditions,
    examine,
)
from trppm_cvx.conic.refinement.effort import SETTLING, SHARP
from trppm_cvx.conic.refinement.newton import Newton, Refined
from trppm_cvx.conic.scaling.form import Form
from trppm_cvx.conic.scaling.frame import Frame
from trppm_cvx.conic.state import Candidate, Question, norm

SHARPENING_ROUNDS = 5
# Corrections with this cosine are the start of a series, and not noise. Its sum is taken to be at
# most 1 / LEAST_SHRINKAGE times its last term.
PARALLEL = 0.99
LEAST_SHRINKAGE = 0.01
# Below this pull, a direction in which f is flat is lost in the rounding of the factorisation.
FAINTEST_PULL = 1e-14
# A force of FAINTEST_PULL moves the point by more than this only along such a direction.
FLAT_MOVE = 100.0
# Settling may take a few iterations to find its active set, and must then gain this factor in each.
SETTLING_ROUNDS, FREE_ROUNDS, SETTLING_GAIN = 8, 4, 10.0


def sharpen(newton: Newton, question: Question, refined: Refined) -> tuple[Refined, float]:
    """The verified candidate made better, and how far it may still be from the step."""
    form, frame = newton.form, refined.frame
    error, unseen, correction = math.inf, 0.0, np.zeros(form.n)
    checked = examine(form, frame, question, refined.at, SHARP)
    for _ in range(SHARPENING_ROUNDS):
        at = refined.at
        now = _exactly(form, frame, at, checked)
        try:
            factors = newton.factor(frame, now, at.mu, SHARP)
        except Singular:
            break
        unseen = unseen or _unseen_error(form, frame, at, now, factors)
        better = newton.advance(question, at, frame, now, factors)
        correction, earlier = better.u - at.u, correction
        move = norm(correction)
        if move and correction @ earlier > PARALLEL * move * norm(earlier):
            error = move / max(1 - move / norm(earlier), LEAST_SHRINKAGE)
        elif move > error / 2:
            # Two samples of the noise, and no more to gain.
            error = math.sqrt(move * error)
            break
        else:
            error = move
        checked = examine(form, frame, question, better, SHARP)
        if checked.residual > max(TOLERANCE, refined.residual):
            break
        refined = Refined(better, frame, checked, checked.residual)
        if move <= TOLERANCE * norm(at.u) + ROUNDINGS * EPS * norm(question.x) + unseen:
            break
    return refined, math.inf if math.isnan(error + unseen) else error + unseen


def settle(newton: Newton, x: Array, near: Refined, ridge: float) -> Candidate | None:
    """A minimiser of f itself, reached from a prox point by dropping the quadratic term."""
    form, frame, free = newton.form, near.frame, Question(x, math.inf, 0.0)
    at, before, resting = replace(near.at, mu=0.0), math.inf, False
    # A prox point far inside its frame has a pull that much smaller to be judged against.
    mu = min(near.at.mu, max(near.at.mu * norm(at.u) / frame.length, SAFE_PULL * frame.mu_unit))
    for k in range(SETTLING_ROUNDS):
        now = examine(form, frame, free, at, SETTLING, mu)
        if now.residual <= (GOOD if resting else TOLERANCE):
            return at
        # At a flat minimum, as of z^4, Newton's method gains only a small factor.
        if not now.residual < (math.inf if k < FREE_ROUNDS else before / SETTLING_GAIN):
            break
        before, start, now = now.residual, at, _exactly(form, frame, at, now)
        if resting:
            # No float closes these gaps, and each try leaves the ridge's force on the point.
            lost = np.abs(now.gap) <= ROUNDINGS * now.gap_noise
            now = replace(now, gap=np.where(lost, 0.0, now.gap))
        try:
            at = newton.advance(free, at, frame, now, newton.factor(frame, now, ridge, SETTLING))
        except Singular:
            break
        resting = norm(at.u - start.u) <= MINIMUM_ROUNDINGS * EPS * norm(at.w[: form.n])
    return None


def _exactly(form: Form, frame: Frame, at: Candidate, now: Conditions) -> Conditions:
    """The conditions, with the forces and the linear rows' gaps free of rounding."""
    gap, linear = now.gap.copy(), form.linear.rows
    if linear.stop:
        s = exact_affine(form.entries, -at.w, form.b) / frame.row
        gap[linear] = s[linear] * now.responses[0].entries
    dual = now.base * (frame.energy / frame.row)
    total = exact_affine(form.force_entries, np.concatenate([at.w, dual]), form.q)
    total[: form.n] += at.mu * at.u
    return replace(now, gap=gap, imbalance=total * frame.column / frame.energy)


def _unseen_error(
    form: Form, frame: Frame, at: Candidate, now: Conditions, factors: Factors
) -> float:
    """The error that no correction shows, from the response to a random force."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], frame.column.size)
    if now.pull < FAINTEST_PULL:
        move, _ = factors(FAINTEST_PULL * (now.terms * signs)[: form.n])
        if norm(move[: form.n]) > FLAT_MOVE:
            return math.inf
    if not form.curved:
        return 0.0
    # A curved cone's dual comes from a projection, whose rounding is in no residual.
    size = np.abs(at.y)
    size[form.linear.rows] = 0.0
    move, _ = factors(EPS * (form.abs_At @ size) * signs * frame.column / frame.energy)
    return norm(move[: form.n]) * frame.column[0]
