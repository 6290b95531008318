"""Semismooth Newton on the optimality conditions: from near a step to the step itself."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trppm_cvx.conic.conditions import (
    FORCE_ROUNDINGS,
    NEARLY,
    TOLERANCE,
    Conditions,
    examine,
)
from trppm_cvx.conic.cones import Damping
from trppm_cvx.conic.cones.base import EPS
from trppm_cvx.conic.factor import Singular
from trppm_cvx.conic.form import Form
from trppm_cvx.conic.frame import Frame, natural_force, natural_length, newton_frame
from trppm_cvx.conic.lineage import Lineage
from trppm_cvx.conic.matrix_free import MatrixFree
from trppm_cvx.conic.program import Array
from trppm_cvx.conic.state import Candidate, Question, norm
from trppm_cvx.conic.system import Factors, System


@dataclass(frozen=True)
class Effort:
    """How hard one run of Newton's method tries."""

    ridge: float
    """Regularises the system, since neither duals nor auxiliary columns need be unique."""
    pivoting: bool
    patience: int
    """How many iterations may pass without halving the residual."""
    least_slack: float
    point_ridge: float

    @cached_property
    def damping(self) -> Damping:
        """The same, as the cones need it."""
        return Damping(self.ridge, LEAST_DUAL, self.least_slack)


# A fixed elimination order is stable with a ridge near sqrt(eps); pivoting allows one near eps.
QUICK = Effort(ridge=1e-8, pivoting=False, patience=6, least_slack=1.0, point_ridge=1e-8)
HASTY = replace(QUICK, patience=3)
CAREFUL = Effort(ridge=1e-13, pivoting=True, patience=10, least_slack=1e-5, point_ridge=1e-13)
SETTLING = replace(CAREFUL, least_slack=1.0)

ACCEPTABLE = 1e-10
MOST_ITERATIONS = 60
SETTLING_ITERATIONS = 8
LEAST_DUAL = 1e-3
# A verdict counts only in a frame within this factor of the candidate's own.
FRAME_SLACK = 16.0
# A converged candidate is known to TOLERANCE of its frame, so the next can be only so much finer.
MOST_ZOOM = 1e-9
# The square of the step, as in z^2, zooms twice as fast.
MOST_CURVED_ZOOM = 1e-5
# While the residual is this large, curved cones move enough to need balancing anew.
REBALANCE_RESIDUAL = 0.3
# The ball's multiplier changes by at most this factor at once, since the active set may change too.
MOST_MULTIPLIER_CHANGE = 30.0


@dataclass(frozen=True, slots=True, eq=False)
class Refined:
    """A candidate with its verdict."""

    at: Candidate
    frame: Frame
    conditions: Conditions
    residual: float
    delicate: bool = False
    """It took pivoting, which is a sign of ill-conditioning."""

    @property
    def verified(self) -> bool:
        """Whether the optimality conditions hold to rounding."""
        return self.residual <= TOLERANCE

    @property
    def acceptable(self) -> bool:
        """Whether they hold nearly as well, which is all that some degenerate steps allow."""
        return self.residual <= ACCEPTABLE


class Newton:
    """Refines candidates for one program. It serves one thread."""

    def __init__(self, form: Form, lineage: Lineage) -> None:
        self.form, self.lineage = form, lineage
        self.system = MatrixFree(form) if form.matrix_free else System(form)

    def frame(self, at: Candidate, length: float, force: float | None = None) -> Frame:
        """The frame for a step of this length."""
        force = force or natural_force(self.form, at, length)
        return newton_frame(self.form, self.lineage, at, length, force)

    def refine(self, question: Question, at: Candidate, frame: Frame, effort: Effort) -> Refined:
        """Iterate until the candidate is verified in its own frame. Else give the best one seen."""
        best: Refined | None = None
        record, waited = math.inf, 0
        for k in range(MOST_ITERATIONS):
            conditions = self.examine(frame, question, at, effort)
            if conditions.residual <= TOLERANCE:
                own = self._own_frame(at, frame, conditions)
                if own is frame:
                    return Refined(at, frame, conditions, conditions.residual, effort.pivoting)
                best = Refined(at, own, conditions, NEARLY)
                frame, record, waited = own, math.inf, 0
                continue
            if best is None or conditions.residual < best.residual:
                best = Refined(at, frame, conditions, conditions.residual, True)
            # A warm start has only moved x, so its first residual says nothing of the active set.
            if conditions.residual < record / 2 or k == 1:
                record, waited = conditions.residual, 0
            else:
                waited += 1
            if waited >= effort.patience or conditions.residual == math.inf:
                break
            if conditions.pull < effort.point_ridge and not effort.pivoting:
                # The ridge would outweigh the quadratic term, and the iteration would crawl.
                effort = replace(CAREFUL, patience=effort.patience, least_slack=effort.least_slack)
            try:
                at = self.advance(
                    question, at, frame, conditions, self.factor(frame, conditions, at.mu, effort)
                )
            except Singular:
                break
            if self.form.curved and conditions.residual > REBALANCE_RESIDUAL and k > 0:
                frame = self.frame(at, frame.length, frame.force)
        assert best is not None
        if (
            best.residual < NEARLY
            and (own := self._own_frame(best.at, best.frame, best.conditions)) is not best.frame
        ):
            conditions = self.examine(own, question, best.at, effort)
            settled = self._own_frame(best.at, own, conditions) is own
            return Refined(
                best.at, own, conditions, max(conditions.residual, 0.0 if settled else NEARLY), True
            )
        return best

    def settle(self, question: Question, near: Refined, ridge: float) -> Candidate | None:
        """A minimiser of f itself, reached from a prox point by dropping the quadratic term."""
        at, frame = near.at, near.frame
        at = Candidate(at.w, at.u, at.y, 0.0)
        free = Question(question.x, math.inf, 0.0)
        before = math.inf
        for k in range(SETTLING_ITERATIONS):
            conditions = examine(self.form, frame, free, at, SETTLING.damping, near.at.mu)
            if conditions.residual <= TOLERANCE:
                return at
            # At a flat minimum, as of z^4, Newton's method only gains a constant factor.
            if not conditions.residual < (before / 10 if k > 3 else math.inf):
                break
            before = conditions.residual
            try:
                at = self.advance(
                    free, at, frame, conditions, self.factor(frame, conditions, ridge, SETTLING)
                )
            except Singular:
                break
        return None

    def factor(self, frame: Frame, conditions: Conditions, mu: float, effort: Effort) -> Factors:
        """The Newton system at these conditions, for the prox at mu."""
        ridge = np.full(frame.column.size, effort.ridge)
        n = self.form.n
        ridge[:n] = effort.point_ridge
        if effort.pivoting:
            ridge *= np.minimum(conditions.terms + conditions.pull, 1.0)
        ridge[:n] = np.maximum(ridge[:n], mu / frame.mu_unit)
        return self.system.factor(frame, conditions.responses, ridge, effort.pivoting)

    def examine(
        self, frame: Frame, question: Question, at: Candidate, effort: Effort
    ) -> Conditions:
        """The optimality conditions at the candidate."""
        return examine(self.form, frame, question, at, effort.damping)

    def _own_frame(self, at: Candidate, frame: Frame, conditions: Conditions) -> Frame:
        """The candidate's own frame, or the given one if that is close to it."""
        form = self.form
        if not at.u.any() and _at_rest(at.w[: form.n], frame, conditions):
            return frame
        zoom = MOST_CURVED_ZOOM if form.curved else MOST_ZOOM
        length = max(natural_length(form, at), zoom * frame.length)
        force = max(natural_force(self.form, at, length), MOST_ZOOM * frame.force)
        close = all(
            1 / FRAME_SLACK < ratio < FRAME_SLACK
            for ratio in (length / frame.length, force / frame.force)
        )
        if close and not self.form.curved:
            return frame
        own = self.frame(at, length, force)
        return frame if close and own.resembles(frame, FRAME_SLACK**2) else own

    def advance(
        self, question: Question, at: Candidate, frame: Frame, now: Conditions, factors: Factors
    ) -> Candidate:
        """One Newton iteration, with mu fitted to the ball."""
        dw, dy = factors(-now.imbalance, now.gap)
        mu, n, entry = at.mu, self.form.n, frame.column[0]
        step = at.u / entry + dw[:n]
        radius = question.radius / entry
        if mu > question.lam or norm(step) > radius:
            mu_unit = frame.mu_unit
            drift, dual_drift = factors(-step)
            change, shift = _fit_ball(step, drift[:n], radius, mu / mu_unit, question.lam / mu_unit)
            if abs(shift - change) > 1e-3 * abs(change):
                drift, dual_drift = factors(-step - shift * drift[:n])
                dw += change * drift
            else:
                dw += shift * drift
            dy += change * dual_drift
            mu = mu + change * mu_unit
            if mu < question.lam + 4 * EPS * at.mu:
                mu = question.lam
        y = (now.base + dy) * (frame.energy / frame.row)
        return at.moved(question.x, dw * frame.column, y, mu)


def _at_rest(x: Array, frame: Frame, conditions: Conditions) -> bool:
    """Whether a step of exactly zero needs no finer frame: no force on x is left unbalanced."""
    n = x.size
    balanced = (
        np.abs(conditions.imbalance[:n]) <= FORCE_ROUNDINGS * EPS * conditions.terms[:n]
    ).all()
    return bool(balanced and not 0 < EPS * norm(x) < TOLERANCE * frame.length)


def _fit_ball(
    step: Array, drift: Array, radius: float, mu: float, lam: float
) -> tuple[float, float]:
    """The change of mu that puts the step on the ball, and how far along `drift` that moves it.

    `drift` is d step / d mu. The step is modelled as a part that the active constraints fix, and a
    part that falls like 1 / (curvature + mu). That is exact for a piecewise linear f.
    """
    length, speed = norm(step), norm(drift)
    rate = -float(step @ drift) / speed if speed else 0.0
    least = max(lam, mu / MOST_MULTIPLIER_CHANGE) - mu
    if rate <= 1e-7 * length or mu * speed <= 1e-7 * length:
        # The constraints fix all of it, so only a new active set can change the length.
        if abs(length - radius) <= TOLERANCE * radius:
            return 0.0, 0.0
        change = mu if length > radius else max(least, -mu / 2) if lam == 0 else lam - mu
        return change, change
    stiffness = rate / speed
    room = (radius - length) * (radius + length) + rate * rate
    if room <= 0:
        change = stiffness
    else:
        # stiffness * (rate / sqrt(room) - 1), without the cancellation.
        root = math.sqrt(room)
        change = stiffness * (length - radius) * (length + radius) / (root * (rate + root))
    change = max(change, least, -stiffness * (1 - 1 / MOST_MULTIPLIER_CHANGE))
    return change, change * stiffness / (stiffness + change)
