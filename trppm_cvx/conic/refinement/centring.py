"""Finds the active set when Newton's method alone cannot.

Newton's method takes each inequality as either active or slack, and may cycle when many change at
once. Here they stay undecided, near the central path s y = tau, while Mehrotra's predictor and
corrector lower tau. The curved cones and the linear system are Newton's own, and so is the verdict.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from trppm_cvx.conic.algebra.factor import Singular
from trppm_cvx.conic.program import Array
from trppm_cvx.conic.refinement.conditions import Conditions, examine
from trppm_cvx.conic.refinement.effort import Effort
from trppm_cvx.conic.refinement.newton import Newton
from trppm_cvx.conic.scaling.frame import Frame
from trppm_cvx.conic.state import Candidate, Question, norm

MOST_ITERATIONS = 40
# The levels of tau at which the candidate is handed over for Newton's method to finish.
HANDOVERS = (1e-7, 1e-11, 1e-15)
# What is left of the starting error counts this much against tau.
ERROR_WEIGHT = 1e-3
# A move goes this far towards the boundary, and one shorter than LEAST_MOVE is a breakdown.
TO_BOUNDARY = 0.995
LEAST_MOVE = 1e-10
# Undecided rows bring their own compliance s / y, and need only this share of the ridge.
RIDGE_SHARE = 0.01


@dataclass(frozen=True, slots=True)
class _Direction:
    w: Array
    y: Array
    slack: Array
    dual: Array


def centre(
    newton: Newton, question: Question, at: Candidate, frame: Frame, doubt: float, effort: Effort
) -> Iterator[Candidate]:
    """Yield ever better candidates, starting from one that is off by about `doubt` steps."""
    path = _Path(newton, question, frame, at, doubt)
    for level in (level for level in HANDOVERS if level < doubt * doubt):
        while path.distance() > level:
            if not path.advance(effort):
                return
        yield path.handover()


class _Path:
    """The slacks and duals of the inequalities, then of the ball if it is finite, kept positive."""

    def __init__(
        self, newton: Newton, question: Question, frame: Frame, at: Candidate, doubt: float
    ) -> None:
        self._newton, self._question, self._frame, self._at = newton, question, frame, at
        self._rows = rows = newton.form.linear.inequalities
        self._count = rows.stop - rows.start
        self._has_ball = question.radius < math.inf
        self._radius = question.radius / frame.column[0]
        self._dual_unit = frame.energy / frame.row
        self._error, self._iterations = doubt, 0

        slacks, y = self._slacks(), (at.y / self._dual_unit)[rows]
        # About half the rows are active, so this is the size of an active dual.
        self._typical = 2 * float(np.maximum(y, 0).mean()) or 1.0
        if self._has_ball:
            y = np.append(y, (at.mu - question.lam) / frame.mu_unit * self._radius)
        tau = doubt * doubt * self._typical
        self._s = np.maximum(slacks, doubt)
        self._y = np.maximum(y, tau / self._s)
        if self._has_ball:
            # The ball's dual grows with the dimension, and would put its product far off the path.
            self._s[-1] = max(min(self._s[-1], tau / self._y[-1]), slacks[-1])
        self._take_duals(at.y.copy())

    def distance(self) -> float:
        """How far the candidate is from the end of the path."""
        return max(self._tau() / self._typical, ERROR_WEIGHT * self._error)

    def handover(self) -> Candidate:
        """The candidate, with the ball decided."""
        lam = self._question.lam
        slack = self._has_ball and lam > 0 and self._y[-1] < self._typical * self._s[-1]
        return replace(self._at, mu=lam) if slack else self._at

    def advance(self, effort: Effort) -> bool:
        """Take one predictor and corrector, unless the path has broken down."""
        self._iterations += 1
        frame, at, s, y = self._frame, self._at, self._s, self._y
        now = examine(self._newton.form, frame, self._question, at, effort)
        if now.residual == math.inf or self._iterations > MOST_ITERATIONS:
            return False
        try:
            towards = self._linearise(now, effort)
        except Singular:
            return False
        tau, move = self._tau(), towards(0.0)
        alpha = self._longest(move, 1.0)
        reached = float((s + alpha * move.slack) @ (y + alpha * move.dual)) / s.size
        move = towards(tau * min(reached / tau, 1.0) ** 3 - alpha * move.slack * move.dual)
        alpha = TO_BOUNDARY * self._longest(move, 1 / TO_BOUNDARY)
        if not alpha > LEAST_MOVE:
            return False
        self._s, self._y = s + alpha * move.slack, y + alpha * move.dual
        self._error *= 1 - alpha
        self._at = at.moved(self._question.x, alpha * move.w * frame.column, at.y, at.mu)
        self._take_duals(at.y + alpha * ((now.base + move.y) * self._dual_unit - at.y))
        return self._tau() > 0

    def _linearise(self, now: Conditions, effort: Effort) -> Callable[[Array | float], _Direction]:
        """Make the inequalities of `now` undecided, and give the direction to any target of s y."""
        form, frame, rows, count = self._newton.form, self._frame, self._rows, self._count
        s, y, n = self._s, self._y, form.n
        compliance = s / y + RIDGE_SHARE * effort.ridge
        now.responses[0].entries[rows] = 1 / np.sqrt(1 + compliance[:count])
        now.responses[0].softness[rows] = compliance[:count] / (1 + compliance[:count])
        restored = np.zeros(now.base.size)
        restored[rows] = y[:count] - now.base[rows]
        now.base[rows] = y[:count]
        force = (
            -now.imbalance - (form.At @ (restored * self._dual_unit)) * frame.column / frame.energy
        )
        factors = self._newton.factor(frame, now, self._at.mu, effort)
        slacks, normal = self._slacks(), self._at.u / self._question.radius
        if self._has_ball:
            drift, dual_drift = factors(-normal)

        def towards(target: Array | float) -> _Direction:
            # y ds + s dy = target - s y, where s + ds = slacks - A dw.
            gap = slacks - target / y
            now.gap[rows] = gap[:count]
            dw, dy = factors(force, now.gap)
            dual = dy[rows]
            if self._has_ball:
                ball = (normal @ dw[:n] - gap[-1]) / (compliance[-1] - normal @ drift[:n])
                dw, dy = dw + ball * drift, dy + ball * dual_drift
                dual = np.append(dy[rows], ball)
            return _Direction(dw, dy, (target - s * dual) / y - s, dual)

        return towards

    def _slacks(self) -> Array:
        """The true slacks at the candidate. The ball's is (t^2 - |u|^2) / 2t."""
        form, at = self._newton.form, self._at
        slacks = ((form.b - form.A @ at.w) / self._frame.row)[self._rows]
        if not self._has_ball:
            return slacks
        length = norm(at.u) / self._frame.column[0]
        return np.append(slacks, (self._radius - length) * (1 + length / self._radius) / 2)

    def _take_duals(self, y: Array) -> None:
        y[self._rows] = self._y[: self._count] * self._dual_unit[self._rows]
        ball = self._y[-1] * self._frame.mu_unit / self._radius if self._has_ball else 0.0
        self._at = Candidate(self._at.w, self._at.u, y, self._question.lam + ball)

    def _tau(self) -> float:
        return float(self._s @ self._y) / self._s.size

    def _longest(self, move: _Direction, most: float) -> float:
        """The longest move, up to `most`, that keeps the slacks and the duals positive."""
        shrink = -min(float((move.slack / self._s).min()), float((move.dual / self._y).min()))
        return 1 / max(shrink, 1 / most)
