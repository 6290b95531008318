"""The optimality conditions at a candidate: how far they fail, and their linearisation.

    P w + q + A'y + mu (z - x) = 0,     b - A w in K,     y in K*,     y'(b - A w) = 0,
    |z - x| <= t,                       mu >= lam,        (mu - lam)(t - |z - x|) = 0.

This is the only judge of a step. No solver's status is consulted.
"""

import math
from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic.cones import Damping, Response
from trppm_cvx.conic.cones.base import EPS
from trppm_cvx.conic.program import Array
from trppm_cvx.conic.refinement.effort import Effort
from trppm_cvx.conic.scaling.form import Form
from trppm_cvx.conic.scaling.frame import Frame
from trppm_cvx.conic.state import Candidate, Question, norm

# A residual passes if it is this fraction of the step, or within ROUNDINGS of its own terms.
TOLERANCE = 1e-13
ROUNDINGS = 4.0
# Forces are sums of many terms, each with the rounding of a linear solve.
FORCE_ROUNDINGS = 16.0
# Some degenerate steps stall short of TOLERANCE. At GOOD the search soon ends, and ACCEPTABLE is
# still a hundredth of what `accurate` promises.
GOOD, ACCEPTABLE = 1e-10, 1e-8
# The residual given to a candidate that passes only in a frame that may hide its faults.
NEARLY = 1e-6
# A curved cone whose dual is far below this share of the pull, with its slack inside, is inactive.
LEAST_DUAL = 1e-3
# Above this pull, the rounding of the forces moves the step by less than 1e-9 of its length.
SAFE_PULL = 4e-6
# Near a minimum the gradient's terms cancel, and their rounding moves the point by this many.
MINIMUM_ROUNDINGS = 256.0
# The length may miss the radius by the rounding of x, but never by enough to blur `active`.
MOST_BALL_NOISE = 1e-10


@dataclass(slots=True, eq=False)
class Conditions:
    """All vectors are in the units of the frame."""

    responses: list[Response]
    base: Array
    gap: Array
    gap_noise: Array
    imbalance: Array
    """The sum of the forces on each column, with `base` as the dual."""
    judged: Array
    """The same with the curved cones' own duals, which are free of their slacks' rounding."""
    terms: Array
    """The sum of the forces' magnitudes."""
    pull: float
    """The share of the quadratic term and the ball in the frame's force."""
    residual: float
    """The worst failure beyond rounding, as a fraction of the step."""


def examine(
    form: Form, frame: Frame, question: Question, at: Candidate, effort: Effort, mu: float = 0.0
) -> Conditions:
    """Measure the conditions. Forces are judged against the pull of the larger of mu and at.mu."""
    n, row, size = form.n, frame.row, np.abs(at.w)
    s = (form.b - form.A @ at.w) / row
    noise = (form.abs_A @ size + form.abs_b) * EPS / row
    dual_unit = frame.energy / row
    y = at.y / dual_unit
    pull = min(1.0, max(mu, at.mu) / frame.mu_unit)
    damping = Damping(effort.ridge, LEAST_DUAL * pull, effort.least_slack)
    responses = [
        block.respond(s[block.rows], y[block.rows], noise[block.rows], row[block.rows], damping)
        for block in form.blocks
    ]
    if len(responses) == 1:
        base, gap, gap_noise = responses[0].base, responses[0].gap, responses[0].gap_noise
    else:
        base = np.concatenate([y[:0], *(response.base for response in responses)])
        gap = np.concatenate([y[:0], *(response.gap for response in responses)])
        gap_noise = np.concatenate([y[:0], *(response.gap_noise for response in responses)])

    per_energy = frame.column / frame.energy
    gradient = form.P @ at.w + form.q
    gradient[:n] += at.mu * at.u
    dual = base * dual_unit
    imbalance = judged = (gradient + form.At @ dual) * per_energy
    if form.curved:
        start = form.linear.rows.stop
        dual[start:] = at.y[start:]
        judged = (gradient + form.At @ dual) * per_energy
    terms = (form.abs_P @ size + form.abs_q + form.abs_At @ np.abs(dual)) * per_energy

    failures = (
        (np.abs(judged) - FORCE_ROUNDINGS * EPS * terms).max() / pull,
        (np.abs(gap) - ROUNDINGS * gap_noise).max(initial=0.0),
        _ball_failure(question, at),
    )
    residual = float(max(failures)) if math.isfinite(sum(failures)) else math.inf
    return Conditions(responses, base, gap, gap_noise, imbalance, judged, terms, pull, residual)


def _ball_failure(question: Question, at: Candidate) -> float:
    if question.radius == math.inf:
        return 0.0
    excess = norm(at.u) / question.radius - 1
    failure = abs(excess) if at.mu > question.lam else excess
    if failure > TOLERANCE:
        failure -= min(ROUNDINGS * EPS * norm(question.x) / question.radius, MOST_BALL_NOISE)
    return max(failure, 0.0)
