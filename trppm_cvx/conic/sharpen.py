"""The last digits of an ill-conditioned step, and an estimate of its error.

When the pull mu (z - x) is a small part of the forces that cancel on z, conditions that hold to
rounding still leave the point uncertain by that rounding over mu. Iterative refinement with exact
residuals removes that, and its last correction measures what is left.
"""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.conditions import TOLERANCE, Conditions
from trppm_cvx.conic.cones.base import EPS
from trppm_cvx.conic.exact import exact_affine
from trppm_cvx.conic.factor import Singular
from trppm_cvx.conic.newton import CAREFUL, Newton, Refined
from trppm_cvx.conic.state import Question, norm

ROUNDS = 5
PARALLEL = 0.99
LEAST_SHRINKAGE = 0.01
# With exact residuals there is no noise for a ridge to hold down.
SHARP = replace(CAREFUL, point_ridge=1e-17)


def sharpen(newton: Newton, question: Question, refined: Refined) -> tuple[Refined, float]:
    """The verified candidate made better, and how far it may still be from the step."""
    frame, error, correction = refined.frame, math.inf, np.zeros(newton.form.n)
    unseen = 0.0
    for _ in range(ROUNDS):
        at = refined.at
        now = _exact_conditions(newton, question, refined)
        try:
            factors = newton.factor(frame, now, at.mu, SHARP)
        except Singular:
            break
        better = newton.advance(question, at, frame, now, factors)
        correction, earlier = better.u - at.u, correction
        move, error_before = norm(correction), error
        error = move
        if move and correction @ earlier > PARALLEL * move * norm(earlier):
            # Corrections that keep their direction are the start of a series, and not noise.
            error /= max(1 - move / norm(earlier), LEAST_SHRINKAGE)
        elif move > error_before / 2:
            return refined, math.sqrt(move * error_before) + unseen
        if newton.form.curved:
            # A curved cone's dual comes from a projection, whose rounding no residual shows.
            size = np.abs(at.y)
            size[newton.form.linear.rows] = 0.0
            noise = EPS * (newton.form.abs_At @ size) * frame.column / frame.energy
            shift, _ = factors(noise * np.random.default_rng(0).choice([-1, 1], noise.size))
            unseen = norm(shift[: newton.form.n]) * frame.column[0]
        checked = newton.examine(frame, question, better, CAREFUL)
        if checked.residual > max(TOLERANCE, refined.residual):
            return refined, error + unseen
        refined = Refined(better, frame, checked, checked.residual)
        if move <= TOLERANCE * norm(at.u) + 4 * EPS * norm(question.x) + unseen:
            return refined, error + unseen
    return refined, error if error == error else math.inf


def _exact_conditions(newton: Newton, question: Question, refined: Refined) -> Conditions:
    form, at, frame = newton.form, refined.at, refined.frame
    now = newton.examine(frame, question, at, CAREFUL)
    A = form.program.A.tocoo()
    linear = form.linear.rows
    if linear.stop:
        s = exact_affine(A, -at.w, form.b) / frame.row
        now.gap[linear] = s[linear] * now.responses[0].entries
    forces = sp.hstack([form.program.P, A.T], format="coo")
    total = exact_affine(forces, np.r_[at.w, now.base * (frame.energy / frame.row)], form.q)
    total[: form.n] += at.mu * at.u
    now.imbalance = total * frame.column / frame.energy
    return now
