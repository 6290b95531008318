"""Semismooth Newton on the optimality conditions: from near a step to the step itself."""

import math

import numpy as np

from trppm_cvx.conic.floats import Array, norm
from trppm_cvx.conic.kkt import KKT, corrected
from trppm_cvx.conic.linalg.factor import Singular
from trppm_cvx.conic.policy import FAST, FINE, Precision
from trppm_cvx.conic.scaling.units import Scaling, natural_gradient, natural_lengths
from trppm_cvx.conic.solve.budget import FACTORIZATIONS, Budget
from trppm_cvx.conic.solve.start import Iterate
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import ACCURATE, CONVERGED, LEAST_UNIT

# Convergence is superlinear if an iteration gains more than one factor, and slow below the other.
SUPERLINEAR_GAIN, SLOW_GAIN = 100, 10
# A regularisation within this factor of mu slows the last digits to a crawl, as late in PPM's run.
LAST_DIGITS_MARGIN = 100
# Lengths and gradients within this factor share one scaling.
SAME_SCALE = 16.0
# Beyond this residual, the curved cones move enough to need balancing anew.
UNBALANCED = 0.3


class Newton:
    """The state of one iteration. Below the residual `enough`, only superlinear ones follow."""

    def __init__(
        self, kkt: KKT, subproblem: Subproblem, start: Iterate, precision: Precision, enough: float
    ) -> None:
        self._kkt, self._subproblem, self._precision = kkt, subproblem, precision
        self._enough, self._patience = enough, kkt.policy.patience
        is_smoothed = kkt.policy.smoothing and start.point.mu
        if is_smoothed and precision is FAST:
            # Among smoothed cones the worst residual goes up and down, while the mean one falls.
            self._patience *= 2
        self._best = Iterate(start.point, start.scaling)
        self._record, self._before, self._waited = math.inf, math.inf, 0
        self._go_to(start.point, start.scaling)

    def run(self, budget: Budget) -> Iterate:
        """Iterate until the conditions hold in the point's own scale. Else give the best point."""
        for k in range(2 * FACTORIZATIONS):
            self._take_stock(k)
            if self._now.residual <= self._tolerance(k):
                goes_on = self._rescale()
            else:
                has_hope = self._waited < self._patience and self._now.residual < math.inf
                goes_on = has_hope and budget.can_factor and self._move(k)
            if not goes_on:
                break
        return self._best

    def _go_to(self, point: PrimalDual, scaling: Scaling, once: Precision | None = None) -> None:
        self._point = point
        self._now = self._kkt.conditions(self._subproblem, point, scaling, once or self._precision)

    def _take_stock(self, k: int) -> None:
        residual = self._now.residual
        if residual < self._best.residual:
            self._best = Iterate(self._point, self._now.scaling, residual)
        # A warm start has only moved x, so its first residual says nothing of the active set.
        if residual < self._record / 2 or k == 1:
            self._record, self._waited = residual, 0
        else:
            self._waited += 1
        self._is_superlinear = residual < self._before / SUPERLINEAR_GAIN

    def _tolerance(self, k: int) -> float:
        """A prox may end early, unless its last digits come cheaply and the user wants them."""
        are_worth_having = k > 0 and self._is_superlinear and not self._subproblem.accuracy
        return CONVERGED if self._point.mu == 0 or are_worth_having else self._enough

    def _rescale(self) -> bool:
        """Start again in the converged point's own scale, unless it is in that already."""
        own = _rescaled(self._kkt, self._point, self._now.scaling)
        if own is self._now.scaling:
            return False
        self._best, self._record = Iterate(self._point, own), math.inf
        self._go_to(self._point, own)
        return True

    def _move(self, k: int) -> bool:
        """Take one step of Newton's method, and say whether another may follow."""
        kkt, point, scaling = self._kkt, self._point, self._now.scaling
        if self._precision is FAST and self._is_held_back():
            self._precision = FINE
            self._go_to(point, scaling)
        now = self._now
        try:
            factors = kkt.factor(now, kkt.shift(now, point.mu))
            move = factors(-now.dual_residual, now.primal_residual)
            target = corrected(self._subproblem, point, now, factors, *move)
        except Singular:
            self._go_to(point, scaling, once=FINE)
            return not now.precision.pivots
        if LEAST_UNIT * norm(target.u / scaling.shape) > scaling.length:
            return False
        expected = self._predicted_residual(move, target)
        if expected <= CONVERGED and _rescaled(kkt, target, scaling) is scaling:
            # The checker may as well be the next to measure.
            self._best = Iterate(target, scaling, expected)
            return False
        is_unbalanced = kkt.program.curved and now.residual > UNBALANCED
        if is_unbalanced and k > 0:
            scaling = kkt.scaling(target, scaling.lengths, scaling.gradient)
        self._before = now.residual
        self._go_to(target, scaling)
        return True

    def _is_held_back(self) -> bool:
        """Whether the regularisation outweighs mu, and the last iteration was slow."""
        now = self._now
        margin = LAST_DIGITS_MARGIN if now.residual < ACCURATE**0.5 else 1
        is_outweighed = now.relative_mu < margin * FAST.regularisation
        return is_outweighed and now.residual > self._before / SLOW_GAIN

    def _predicted_residual(self, move: tuple[Array, Array], target: PrimalDual) -> float:
        """The square of the move, where Newton's method converges quadratically. Else infinity."""
        now, stays_prox = self._now, self._point.mu and target.mu
        if not (stays_prox and self._is_superlinear and self._precision is FAST):
            return math.inf
        size = max(now.residual, *(np.abs(part).max(initial=0.0) for part in move))
        return size * max(size, FAST.regularisation / now.relative_mu)


def _rescaled(kkt: KKT, point: PrimalDual, scaling: Scaling) -> Scaling:
    """The scaling of a converged point, or the same one if that is close to it."""
    if point.mu == 0:
        return scaling
    # The point is known only to a fraction of the scaling, so the next can be only so much finer.
    # A square, as in z^2, shrinks twice as fast as the step.
    zoom = math.sqrt(LEAST_UNIT) if kkt.program.curved else LEAST_UNIT
    lengths = np.maximum(natural_lengths(kkt.program, point), zoom * scaling.lengths)
    lengths = lengths if point.u.any() else scaling.lengths
    gradient = max(natural_gradient(kkt.graph, point, lengths), LEAST_UNIT * scaling.gradient)
    has_same_gradient = 1 / SAME_SCALE < gradient / scaling.gradient < SAME_SCALE
    if has_same_gradient and scaling.is_within(SAME_SCALE, lengths):
        return scaling
    return kkt.scaling(point, lengths, gradient)
