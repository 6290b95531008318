"""Semismooth Newton on the optimality conditions: from near a step to the step itself."""

import math
from dataclasses import dataclass, replace

import numpy as np

from trppm_cvx.conic.algebra.factor import Singular
from trppm_cvx.conic.algebra.matrix_free import MatrixFree
from trppm_cvx.conic.algebra.system import Factors, System
from trppm_cvx.conic.cones.base import EPS
from trppm_cvx.conic.refinement.ball import fit_ball
from trppm_cvx.conic.refinement.conditions import (
    ACCEPTABLE,
    NEARLY,
    TOLERANCE,
    Conditions,
    examine,
)
from trppm_cvx.conic.refinement.effort import CAREFUL, Effort
from trppm_cvx.conic.refinement.guards import at_rest, credible
from trppm_cvx.conic.scaling.form import Form
from trppm_cvx.conic.scaling.frame import Frame, natural_force, natural_length, newton_frame
from trppm_cvx.conic.scaling.lineage import Lineage
from trppm_cvx.conic.state import Candidate, Question, norm

# Without strict complementarity the error only halves in each iteration.
MOST_ITERATIONS = 60
# A verdict counts only in a frame within this factor of the candidate's own.
FRAME_SLACK = 16.0
# A converged candidate is known to TOLERANCE of its frame, so the next can be only so much finer.
MOST_ZOOM = 1e-9
# The square of the step, as in z^2, zooms twice as fast.
MOST_CURVED_ZOOM = 1e-5
# A candidate this many frames long has lost the digits of its start.
DIVERGED = 1e10
# While the residual is this large, curved cones move enough to need balancing anew.
REBALANCE_RESIDUAL = 0.3
# A change of mu by less than this share of the curvature is linear, and needs no further solve.
LINEAR_CHANGE = 1e-3


@dataclass(frozen=True, slots=True, eq=False)
class Refined:
    """A candidate with its verdict."""

    at: Candidate
    frame: Frame
    conditions: Conditions
    residual: float
    delicate: bool = True
    """It took pivoting or stalled, which are signs of ill-conditioning."""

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
            now = examine(self.form, frame, question, at, effort)
            if now.residual <= TOLERANCE:
                own = self._own_frame(at, frame, now)
                if own is frame:
                    return self._believed(Refined(at, frame, now, now.residual, effort.pivoting))
                best, frame, record, waited = Refined(at, own, now, NEARLY), own, math.inf, 0
                continue
            if best is None or now.residual < best.residual:
                best = Refined(at, frame, now, now.residual)
            # A warm start has only moved x, so its first residual says nothing of the active set.
            if now.residual < record / 2 or k == 1:
                record, waited = now.residual, 0
            else:
                waited += 1
            if waited >= effort.patience or now.residual == math.inf:
                break
            if now.pull < effort.point_ridge and not effort.pivoting:
                # The ridge would outweigh the quadratic term, and the iteration would crawl.
                effort = replace(CAREFUL, patience=effort.patience, least_slack=effort.least_slack)
            try:
                at = self.advance(question, at, frame, now, self.factor(frame, now, at.mu, effort))
            except Singular:
                break
            if norm(at.u) > DIVERGED * frame.length:
                break
            if self.form.curved and now.residual > REBALANCE_RESIDUAL and k > 0:
                frame = self.frame(at, frame.length, frame.force)
        assert best is not None
        return self._in_own_frame(question, best, effort) if best.residual < NEARLY else best

    def factor(self, frame: Frame, now: Conditions, mu: float, effort: Effort) -> Factors:
        """The Newton system at these conditions, for the prox at mu."""
        ridge, n = np.full(frame.column.size, effort.ridge), self.form.n
        ridge[:n] = effort.point_ridge
        if effort.pivoting:
            # A column with small forces has little noise, and may have as little curvature.
            ridge *= np.minimum(now.terms + now.pull, 1.0)
        ridge[:n] = np.maximum(ridge[:n], mu / frame.mu_unit)
        return self.system.factor(frame, now.responses, ridge, effort.pivoting)

    def advance(
        self, question: Question, at: Candidate, frame: Frame, now: Conditions, factors: Factors
    ) -> Candidate:
        """One Newton iteration, with mu fitted to the ball."""
        dw, dy = factors(-now.imbalance, now.gap)
        mu, n, entry, unit = at.mu, self.form.n, frame.column[0], frame.mu_unit
        step, radius = at.u / entry + dw[:n], question.radius / entry
        if mu > question.lam or norm(step) > radius:
            drift, dual_drift = factors(-step)
            fit = fit_ball(step, drift[:n], radius, mu / unit, question.lam / unit)
            if abs(fit.shift - fit.change) > LINEAR_CHANGE * abs(fit.change):
                # (K + change I) d = -change step  is  K d = -change (step + d).
                drift, dual_drift = factors(-step - fit.shift * drift[:n])
                dw += fit.change * drift
            else:
                dw += fit.shift * drift
            dy += fit.change * dual_drift
            mu += fit.change * unit
            if mu < question.lam + 4 * EPS * at.mu:
                mu = question.lam
        y = (now.base + dy) * (frame.energy / frame.row)
        return at.moved(question.x, dw * frame.column, y, mu)

    def _in_own_frame(self, question: Question, stalled: Refined, effort: Effort) -> Refined:
        own = self._own_frame(stalled.at, stalled.frame, stalled.conditions)
        if own is stalled.frame:
            return self._believed(stalled)
        now = examine(self.form, own, question, stalled.at, effort)
        fits = self._own_frame(stalled.at, own, now) is own
        residual = now.residual if fits else max(now.residual, NEARLY)
        return self._believed(Refined(stalled.at, own, now, residual))

    def _believed(self, refined: Refined) -> Refined:
        if credible(self.form, self.lineage, refined.at, refined.frame, refined.conditions):
            return refined
        return replace(refined, residual=max(refined.residual, NEARLY))

    def _own_frame(self, at: Candidate, frame: Frame, now: Conditions) -> Frame:
        """The candidate's own frame, or the given one if that is close to it."""
        form = self.form
        if not at.u.any() and at_rest(at.w[: form.n], frame, now):
            return frame
        zoom = MOST_CURVED_ZOOM if form.curved else MOST_ZOOM
        length = max(natural_length(form, at), zoom * frame.length)
        force = max(natural_force(form, at, length), MOST_ZOOM * frame.force)
        ratios = (length / frame.length, force / frame.force)
        close = min(ratios) > 1 / FRAME_SLACK and max(ratios) < FRAME_SLACK
        if close and not form.curved:
            return frame
        own = self.frame(at, length, force)
        return frame if close and own.resembles(frame, FRAME_SLACK**2) else own
