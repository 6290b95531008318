"""Finds the active set when Newton's method alone cannot.

Newton's method takes each constraint as either active or slack, and may cycle when many change at
once. Here the inequalities and the symmetric cones stay undecided, near the central path s y = tau,
while Mehrotra's predictor and corrector lower tau. The other cones are linearised as in Newton's
method, and the linear system is the same.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from trppm_cvx.conic.cones import NesterovTodd, Symmetric
from trppm_cvx.conic.floats import Array, norm
from trppm_cvx.conic.kkt import KKT, Conditions
from trppm_cvx.conic.linalg.factor import Singular
from trppm_cvx.conic.policy import FAST, Precision
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.start import Iterate
from trppm_cvx.conic.subproblem import Subproblem

# A move goes this far towards the boundary.
TO_BOUNDARY = 0.995
# An undecided row brings its own regularisation s / y, and needs this many times less.
SELF_REGULARISED = 100
# In the distance along the path, the infeasibility counts this many times less than tau.
INFEASIBILITY = 1000


@dataclass(frozen=True, slots=True)
class _Move:
    """The moves of the columns, and of the slack and the dual of each row and then of the ball."""

    w: Array
    s: Array
    y: Array


def follow_path(
    kkt: KKT,
    subproblem: Subproblem,
    start: Iterate,
    error: float,
    precision: Precision,
    budget: Budget,
) -> Iterator[Iterate]:
    """Yield ever better points, starting from one that is off by about `error` steps."""
    path, levels = _Path(kkt, subproblem, start, error), list(precision.handovers)
    is_between_levels = False
    for _ in range(precision.path_length):
        if not (levels and budget.can_factor and path.advance(precision)):
            break
        is_between_levels = path.distance() > levels[0]
        if not is_between_levels:
            levels = [level for level in levels if level < path.distance()]
            yield path.handover()
    if is_between_levels and path.distance() < FAST.handovers[0]:
        yield path.handover()


class _Path:
    """The scaled slack and dual of each row, and then of the ball, which is one more inequality."""

    def __init__(self, kkt: KKT, subproblem: Subproblem, start: Iterate, error: float) -> None:
        self._kkt, self._subproblem, self._error = kkt, subproblem, error
        self._scaling, self._point = scaling, point = start.scaling, start.point
        program = kkt.program
        self._has_ball = bool(subproblem.radius < math.inf and point.mu > 0)
        self._radius = subproblem.radius / scaling.entry if self._has_ball else 1.0
        self._dual_unit = np.append(scaling.dual_unit, scaling.mu_unit / self._radius)
        rows = program.linear.inequalities
        ball = [program.b.size] if self._has_ball else []
        self._linear = np.r_[rows, ball].astype(np.intp)
        self._cones = {
            k: cones
            for k, cones in enumerate(program.blocks)
            if isinstance(cones, Symmetric) and not program.matrix_free
        }
        self._degree = self._linear.size + sum(cones.degree for cones in self._cones.values())

        slacks = self._slacks()
        y = np.append(point.y, point.mu - subproblem.lam) / self._dual_unit
        # About half the rows are active, so this is the size of an active dual.
        sizes = np.concatenate([y[rows], *(y[cones.rows] for cones in self._cones.values())])
        self._typical = 2 * float(np.abs(sizes).sum()) / max(sizes.size, 1) or 1.0
        tau = error * error * self._typical
        self._s, self._y, at = np.zeros(y.size), y, self._linear
        self._s[at] = np.maximum(slacks[at], error)
        self._y[at] = np.maximum(y[at], tau / self._s[at])
        if self._has_ball:
            # The ball's dual grows with the dimension, and would put its product far off the path.
            self._s[-1] = max(min(self._s[-1], tau / self._y[-1]), slacks[-1])
        for cones in self._cones.values():
            s = cones.spectral(slacks[cones.rows], lambda v: np.maximum(v, error))
            dual = cones.spectral(y[cones.rows], lambda v: np.maximum(v, 0.0))
            self._s[cones.rows] = s
            self._y[cones.rows] = dual + tau * cones.spectral(s, np.reciprocal)
        self._move(np.zeros(point.w.size))

    def distance(self) -> float:
        """How far the point is from the end of the path."""
        return max(self._s @ self._y / self._degree / self._typical, self._error / INFEASIBILITY)

    def handover(self) -> Iterate:
        """The point, with the ball decided by whether its slack or its dual is vanishing."""
        mu = self._subproblem.lam if self._ball_is_slack else self._point.mu
        return Iterate(replace(self._point, mu=mu), self._scaling)

    def advance(self, precision: Precision) -> bool:
        """Take one step along the path, unless it has broken down or has nothing to decide."""
        if not (self._kkt.program.data.cones.nonneg or self._cones):
            return False
        s, y = self._s, self._y
        now = self._kkt.conditions(self._subproblem, self._point, self._scaling, precision)
        try:
            scaled = {k: NesterovTodd(c, s[c.rows], y[c.rows]) for k, c in self._cones.items()}
            if not math.isfinite(now.residual + sum(norm(each.w) for each in scaled.values())):
                return False
            move, alpha = self._mehrotra(now, scaled)
        except (Singular, np.linalg.LinAlgError):
            return False
        if not alpha > FAST.regularisation:
            return False
        self._ball_is_slack = self._has_ball and move.y[-1] / y[-1] < move.s[-1] / s[-1]
        self._s, self._y = s + alpha * move.s, y + alpha * move.y
        self._error *= 1 - alpha
        self._move(alpha * move.w)
        return bool(self._s @ self._y > 0)

    def _mehrotra(self, now: Conditions, scaled: dict[int, NesterovTodd]) -> tuple[_Move, float]:
        """The direction after a predictor and a corrector, and how far to go along it."""
        s, y, at, towards = self._s, self._y, self._linear, self._linearise(now, scaled)
        blocks = [(self._cones[k].rows, each) for k, each in scaled.items()]

        def longest(move: _Move, most: float) -> float:
            shrinkage = [each.shrinkage(move.s[rows], move.y[rows]) for rows, each in blocks]
            linear = np.minimum(move.s[at] / s[at], move.y[at] / y[at])
            return 1 / np.max([*shrinkage, -linear.min(initial=0.0), 1 / most])

        move, gap = towards(np.zeros(s.size)), s @ y
        alpha = longest(move, 1.0)
        reached = (s + alpha * move.s) @ (y + alpha * move.y)
        tau, target = gap / self._degree * min(reached / gap, 1.0) ** 3, np.zeros(s.size)
        target[at] = (tau - alpha * move.s[at] * move.y[at]) / y[at]
        for rows, each in blocks:
            term = each.second_order_term(move.s[rows], move.y[rows])
            target[rows] = tau * each.inverse_dual - alpha * term
        move = towards(target)
        return move, TO_BOUNDARY * longest(move, 1 / TO_BOUNDARY)

    def _linearise(
        self, now: Conditions, scaled: dict[int, NesterovTodd]
    ) -> Callable[[Array], _Move]:
        """Leave the path's rows undecided in `now`, and give the direction to any target of s."""
        program, scaling, s, y = self._kkt.program, self._scaling, self._s, self._y
        rows, at, n = program.linear.inequalities, self._linear, program.n
        regularisation = now.precision.regularisation / SELF_REGULARISED
        ratio = s / y + regularisation
        if program.data.cones.nonneg:
            now.jacobians[0].entries[rows] = 1 / np.sqrt(1 + ratio[rows])
            now.jacobians[0].diagonal[rows] = ratio[rows] / (1 + ratio[rows])
        undecided = [rows, *(cones.rows for cones in self._cones.values())]
        for k, each in scaled.items():
            self._cones[k].centre(now.jacobians[k], each.w, regularisation)
        # On the other rows, the dual moves on from the projection that `now` holds.
        jump = now.dual - y[:-1]
        restored = np.zeros(jump.size)
        for part in undecided:
            restored[part], jump[part] = jump[part], 0.0
        dual_rhs = (program.At @ (restored / scaling.row)) * scaling.column - now.dual_residual
        factors = self._kkt.factor(now, self._kkt.shift(now, self._point.mu))
        slacks, normal = self._slacks(), self._point.u * scaling.shape / self._subproblem.radius
        if self._has_ball:
            derivative, dual_derivative = factors(-normal)

        def towards(target: Array) -> _Move:
            # s + ds + dy / N = target, where s + ds = slacks - A dw.
            for part in undecided:
                now.primal_residual[part] = slacks[part] - target[part]
            dw, dy = factors(dual_rhs, now.primal_residual)
            ball = 0.0
            if self._has_ball:
                excess = normal @ dw[:n] - slacks[-1] + target[-1]
                ball = excess / (ratio[-1] - normal @ derivative[:n])
                dw, dy = dw + ball * derivative, dy + ball * dual_derivative
            ds, dy = np.zeros(s.size), np.append(dy + jump, ball)
            ds[at] = target[at] - s[at] * (1 + dy[at] / y[at])
            if scaled:
                moved = slacks[:-1] - program.A @ (dw * scaling.column) / scaling.row
                for part in undecided[1:]:
                    ds[part] = moved[part] - s[part] + regularisation * dy[part]
            return _Move(dw, ds, dy)

        return towards

    def _slacks(self) -> Array:
        """The true slacks at the point. The ball's is (t^2 - |u|^2) / 2t."""
        program, point = self._kkt.program, self._point
        length = norm(point.u) / self._scaling.entry
        ball = (self._radius - length) * (1 + length / self._radius) / 2
        return np.append(program.slack(point.w) / self._scaling.row, ball)

    def _move(self, dw: Array) -> None:
        y, subproblem = self._y * self._dual_unit, self._subproblem
        mu = subproblem.lam + y[-1] if self._has_ball else self._point.mu
        self._point = self._point.moved(subproblem.x, dw * self._scaling.column, y[:-1], mu)
