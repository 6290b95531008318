"""The optimality conditions of a step: how far a point fails them, and their linearisation.

    P w + q + A'y + mu (z - x) = 0,     b - A w in K,     y in K*,     y'(b - A w) = 0,
    |z - x| <= t,                       mu >= lam,        (mu - lam)(t - |z - x|) = 0.

Both the checker and the code that solves build on this file, which decides nothing itself.
"""

import math
from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic.cones import Regularisation
from trppm_cvx.conic.floats import EPS, ROUNDING, Array, norm
from trppm_cvx.conic.linalg.condensed import Condensed
from trppm_cvx.conic.linalg.matrix_free import MatrixFree
from trppm_cvx.conic.linalg.system import Factors, Linearisation, System
from trppm_cvx.conic.linalg.tall import Tall
from trppm_cvx.conic.policy import FINE, Precision
from trppm_cvx.conic.scaling.graph import ScalingGraph
from trppm_cvx.conic.scaling.units import Scaling, natural_gradient, natural_lengths, newton_scaling
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import FREE_STEP_RTOL, HELD_STEP_RTOL, MOST_BALL_ROUNDING, ULPS
from trppm_cvx.runtime.interrupts import checkpoint

# A change of mu is too large to be linear once its two estimates differ by this fraction.
NONLINEAR = 1e-3

# The multiplier falls by at most this factor at once, since the active set may change too.
MOST_FALL = 30.0


@dataclass
class Work:
    """A running count of what costs time."""

    solver_calls: int = 0
    factorizations: int = 0


@dataclass(slots=True, eq=False)
class Conditions(Linearisation):
    """The conditions at one point. All vectors are in the units of the scaling."""

    dual: Array
    """The nearest dual that complements a slack. The cones' Jacobians start from it."""
    primal_residual: Array
    """The complementarity residual of each row, which includes its violation."""
    primal_rounding: Array
    dual_residual: Array
    """The gradient of the Lagrangian, at `dual`."""
    dual_terms: Array
    """The sum of the magnitudes of that gradient's terms."""
    own_dual_residual: Array
    """The gradient at the curved cones' own duals, which are free of their slacks' rounding."""
    relative_mu: float
    """The share of the quadratic term and the ball in the gradient scale; 1 if mu is 0."""
    residual: float
    """The worst failure beyond rounding, as a fraction of the step."""


class KKT:
    """The conditions of one program, with the work space of their linear system."""

    def __init__(self, graph: ScalingGraph, work: Work, earlier: "KKT | None" = None) -> None:
        """The pattern and the ordering of an `earlier` one are taken over, if they still hold."""
        self.graph, self.program, self.work = graph, graph.program, work
        self.policy = graph.program.policy
        self._system: MatrixFree | Tall | System
        if earlier and earlier.program.shares_layout(self.program):
            self._system = earlier._system
        elif self.program.matrix_free:
            self._system = MatrixFree(self.program)
        elif self.program.is_condensed:
            self._system = Condensed(self.program)
        else:
            self._system = Tall.find(self.program) or System(self.program)

    def scaling(
        self, point: PrimalDual, lengths: Array | None = None, gradient: float = 0.0
    ) -> Scaling:
        """The point's own scaling, or the one for a step of these lengths and gradient scale."""
        lengths = natural_lengths(self.program, point) if lengths is None else lengths
        gradient = gradient or natural_gradient(self.graph, point, lengths)
        return newton_scaling(self.graph, point, lengths, gradient)

    def conditions(
        self,
        subproblem: Subproblem,
        point: PrimalDual,
        scaling: Scaling,
        precision: Precision,
        mu: float = 0.0,
    ) -> Conditions:
        """Measure and linearise the conditions. A minimiser may be resolved as the prox at mu."""
        program, row, size = self.program, scaling.row, np.abs(point.w)
        s = program.slack(point.w) / row
        noise = program.slack_terms(size) * EPS / row
        dual_unit = scaling.dual_unit
        y = point.y / dual_unit
        relative_mu = min(1.0, (point.mu or mu) / scaling.mu_unit) or 1.0
        smoothing = self.policy.smoothing if point.mu else 0.0
        regularisation = Regularisation(precision.regularisation, relative_mu, smoothing)
        jacobians = [
            cones.linearise(s[at], y[at], noise[at], row[at], regularisation)
            for cones in program.blocks
            for at in [cones.rows]
        ]
        if len(jacobians) == 1:
            dual, primal, rounding = jacobians[0].dual, jacobians[0].residual, jacobians[0].rounding
        else:
            dual = np.concatenate([y[:0], *(jacobian.dual for jacobian in jacobians)])
            primal = np.concatenate([y[:0], *(jacobian.residual for jacobian in jacobians)])
            rounding = np.concatenate([y[:0], *(jacobian.rounding for jacobian in jacobians)])

        per_objective = scaling.column / scaling.objective
        gradient, terms = program.q.copy(), program.abs_q
        if program.data.P.data.size:
            gradient, terms = program.P @ point.w + gradient, program.cost_terms(size)
        gradient[: program.n] += point.mu * point.u
        y = dual * dual_unit
        residual = own = (gradient + program.At @ y) * per_objective
        if program.curved:
            y[program.linear.rows.stop :] = point.y[program.linear.rows.stop :]
            own = (gradient + program.At @ y) * per_objective
        y = np.abs(y)
        for cones in program.curved:
            y[cones.rows] = cones.dual_terms(y[cones.rows] * row[cones.rows]) / row[cones.rows]
        terms = (terms + program.abs_At @ y) * per_objective
        failures = (
            (np.abs(own) - ROUNDING * terms).max() / relative_mu,
            (np.abs(primal) - ULPS * rounding).max(initial=0.0),
            ball_residual(subproblem, point),
        )
        worst = float(max(failures)) if math.isfinite(sum(failures)) else math.inf
        parts = dual, primal, rounding, residual, terms, own
        return Conditions(scaling, precision, jacobians, *parts, relative_mu, worst)

    def shift(self, now: Conditions, mu: float) -> Array:
        """What the linear system adds to the diagonal of P: mu, or the regularisation if more."""
        n, shift = self.program.n, np.full(now.dual_terms.size, now.precision.regularisation)
        if now.precision.pivots:
            # A column with small terms has little noise, and may have as little curvature.
            shift *= np.minimum(now.dual_terms + now.relative_mu, 1.0)
            if mu == 0:
                # P is singular only to the rounding of its own entries.
                per_objective = now.scaling.column / now.scaling.objective
                diagonal = self.program.diagonal * now.scaling.column * per_objective
                shift += FINE.regularisation * diagonal
        shift[:n] = np.maximum(shift[:n], mu / now.scaling.mu_unit * now.scaling.shape**2)
        return shift

    def factor(self, now: Conditions, shift: Array) -> Factors:
        """Factorise the linear system. The result is valid until the next call."""
        checkpoint()
        self.work.factorizations += 1
        return self._system.factor(self.program, now, shift)


def corrected(
    subproblem: Subproblem,
    point: PrimalDual,
    now: Conditions,
    factors: Factors,
    dw: Array,
    dy: Array,
) -> PrimalDual:
    """The point after Newton's correction (dw, dy) at fixed mu, and then with mu fitted."""
    scaling, mu, n = now.scaling, point.mu, point.u.size
    entry, shape, unit = scaling.entry, scaling.shape, scaling.mu_unit
    step, radius = point.u / entry + dw[:n] * shape, subproblem.radius / entry
    if mu > subproblem.lam or (mu and norm(step) > radius):
        derivative, dual_derivative = factors(-step * shape)
        turn = derivative[:n] * shape
        change, along = _fit_ball(step, turn, radius, mu / unit, subproblem.lam / unit)
        if abs(along - change) > NONLINEAR * abs(change):
            # (K + change I) d = -change step.
            derivative, dual_derivative = factors((-step - along * turn) * shape)
            along = change
        dw, dy = dw + along * derivative, dy + change * dual_derivative
        mu += change * unit
        if mu < subproblem.lam + ROUNDING * point.mu:
            mu = subproblem.lam
    y = (now.dual + dy) * scaling.dual_unit
    return point.moved(subproblem.x, dw * scaling.column, y, mu)


def ball_residual(subproblem: Subproblem, point: PrimalDual) -> float:
    """How far the step is outside the ball, or inside one that has a multiplier, in radii."""
    if subproblem.radius == math.inf or point.mu == 0:
        return 0.0
    excess = norm(point.u) / subproblem.radius - 1
    rounding = min(ULPS * EPS * norm(subproblem.x) / subproblem.radius, MOST_BALL_ROUNDING)
    return max((abs(excess) if point.mu > subproblem.lam else excess) - rounding, 0.0)


def _fit_ball(
    step: Array, derivative: Array, radius: float, mu: float, lam: float
) -> tuple[float, float]:
    """The change of mu that puts the step on the ball, or brings mu down to lam.

    The second number is how many times its derivative, d step / d mu, the step then moves by.
    The step is modelled as a part that the active constraints fix, and a part that falls like
    1 / (curvature + mu). That is exact for a piecewise linear f.
    """
    length, speed = norm(step), norm(derivative)
    free_length = -float(step @ derivative) / speed if speed else 0.0
    if min(free_length, mu * speed) <= FREE_STEP_RTOL * length:
        # The constraints hold the step. Only a new active set can change its length, so move mu
        # until one comes.
        if abs(length - radius) <= HELD_STEP_RTOL * radius:
            return 0.0, 0.0
        change = mu if length > radius else (lam or mu / 2) - mu
        return change, change
    curvature = free_length / speed
    excess = (length - radius) * (length + radius)
    if (wanted := free_length * free_length - excess) > 0:
        # curvature * (free_length / sqrt(wanted) - 1), without the cancellation.
        change = curvature * excess / (wanted + free_length * math.sqrt(wanted))
    else:
        change = curvature
    # Once mu is a small part of the curvature, it no longer decides the active set.
    most = mu if mu * MOST_FALL**2 < curvature else min(mu, curvature) * (1 - 1 / MOST_FALL)
    change = max(change, lam - mu, -most)
    return change, change * curvature / (curvature + change)
