"""Finds the active set when Newton's method alone cannot.

Newton's method takes each inequality as either active or slack, and may cycle when many change at
once. Here they stay undecided, on Mehrotra's central path s y = tau, while tau falls. The curved
cones and the linear system are Newton's own, and so is the verdict on the result.
"""

import math
from collections.abc import Iterator

import numpy as np

from trppm_cvx.conic.factor import Singular
from trppm_cvx.conic.frame import Frame
from trppm_cvx.conic.newton import Effort, Newton
from trppm_cvx.conic.program import Array
from trppm_cvx.conic.state import Candidate, Question, norm

MOST_ITERATIONS = 40
TO_BOUNDARY = 0.995
# The levels of tau at which the candidate is handed over for Newton's method to finish.
HANDOVERS = (1e-7, 1e-11, 1e-15)
LEAST_PROGRESS = 1e-3


def centre(
    newton: Newton, question: Question, at: Candidate, frame: Frame, doubt: float, effort: Effort
) -> Iterator[Candidate]:
    """Yield ever better candidates, starting from one that is off by about `doubt` steps."""
    form, n = newton.form, newton.form.n
    rows = form.linear.inequalities
    count = rows.stop - rows.start
    has_ball = question.radius < math.inf
    entry, mu_unit = frame.column[0], frame.mu_unit
    radius = question.radius / entry
    row_unit, dual_unit = frame.row[rows], frame.energy / frame.row[rows]

    def slacks(at: Candidate) -> Array:
        s = (form.b - form.A @ at.w)[rows] / row_unit
        if not has_ball:
            return s
        length = norm(at.u) / entry
        return np.append(s, (radius - length) * (1 + length / radius) / 2)

    s, y = slacks(at), at.y[rows] / dual_unit
    if has_ball:
        y = np.append(y, (at.mu - question.lam) / mu_unit * radius)
    typical = float(np.maximum(y[:count], 0).mean()) * 2 if count else 1.0
    typical = typical or 1.0
    s = np.maximum(s, doubt)
    y = np.maximum(y, doubt * doubt * typical / s)
    if has_ball:
        s[-1] = max(min(s[-1], doubt * doubt * typical / y[-1]), slacks(at)[-1])
    handovers = [level * typical for level in HANDOVERS if level < doubt * doubt]
    start, left = float(s @ y) / s.size, 1.0

    def with_duals(at: Candidate) -> Candidate:
        duals = at.y.copy()
        duals[rows] = y[:count] * dual_unit
        mu = question.lam + y[-1] * mu_unit / radius if has_ball else question.lam
        return Candidate(at.w, at.u, duals, mu)

    for k in range(MOST_ITERATIONS):
        at = with_duals(at)
        tau = float(s @ y) / s.size
        if max(tau, left * typical * doubt * 1e-3) <= handovers[0]:
            slack_ball = has_ball and question.lam > 0 and y[-1] / typical < s[-1]
            yield Candidate(at.w, at.u, at.y, question.lam if slack_ball else at.mu)
            handovers.pop(0)
            if not handovers:
                return
        now = newton.examine(frame, question, at, effort)
        if now.residual == math.inf:
            return
        off = slacks(at) - s
        compliance = s / y + effort.ridge * 1e-2
        softness = compliance / (1 + compliance)
        base, gap = now.base, now.gap
        if count:
            now.responses[0].entries[rows] = np.sqrt(1 / (1 + compliance[:count]))
            now.responses[0].softness[rows] = softness[:count]
        extra = np.zeros(base.size)
        extra[rows] = (y[:count] - base[rows]) * dual_unit
        imbalance = now.imbalance + (form.At @ extra) * (frame.column / frame.energy)
        base[rows] = y[:count]
        try:
            factors = newton.factor(frame, now, at.mu, effort)
        except Singular:
            return
        normal = at.u / question.radius
        if has_ball:
            drift, dual_drift = factors(-normal)

        def direction(target: Array | float) -> tuple[Array, Array, Array, Array]:
            # y ds + s dy = target - s y, where ds = off - A dw.
            wanted = off + s - target / y
            gap[rows] = wanted[:count]
            dw, dy = factors(-imbalance, gap)
            if has_ball:
                ball = (normal @ dw[:n] - wanted[-1]) / (compliance[-1] - normal @ drift[:n])
                dw, dy = dw + ball * drift, dy + ball * dual_drift
            pair = np.append(dy[rows], ball) if has_ball else dy[rows]
            return dw, dy, pair, (target - s * pair) / y - s

        _, _, dual_move, slack_move = direction(0.0)
        alpha = _longest(s, slack_move, y, dual_move)
        reached = float((s + alpha * slack_move) @ (y + alpha * dual_move)) / s.size
        target = tau * (reached / tau) ** 3 - alpha * slack_move * dual_move
        dw, dy, dual_move, slack_move = direction(target)
        alpha = min(1.0, TO_BOUNDARY * _longest(s, slack_move, y, dual_move, 2.0))
        if not alpha > 1e-10:
            return
        s, y, left = s + alpha * slack_move, y + alpha * dual_move, left * (1 - alpha)
        duals = at.y + alpha * ((base + dy) * (frame.energy / frame.row) - at.y)
        at = at.moved(question.x, alpha * dw * frame.column, duals, at.mu)
    yield with_duals(at)


def _longest(s: Array, ds: Array, y: Array, dy: Array, most: float = 1.0) -> float:
    """The longest step, up to `most`, that keeps s and y positive."""
    return 1 / max(-float((ds / s).min()), -float((dy / y).min()), 1 / most)
