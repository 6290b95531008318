"""Starts from the last step, whose duals and active set are mostly right for its neighbour."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trppm_cvx.conic.floats import Array, norm
from trppm_cvx.conic.kkt import KKT
from trppm_cvx.conic.policy import FAST
from trppm_cvx.conic.program import ConeProgram
from trppm_cvx.conic.scaling.units import least_length, natural_lengths
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.interior import follow_path
from trppm_cvx.conic.solve.start import Iterate, Start
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import ACCURATE

# A run's next step is extrapolated from at most this many differences of its last ones, each of
# which must be at most this fraction of the one before.
MOST_DIFFERENCES, SMOOTH = 6, 0.3
# The last step is about this many steps from the next, and its scaling serves within this factor.
WARM_ERROR, WARM_SCALE = 0.3, 4
# x continues a run if it is within this fraction of a step from where the last one ended.
CONTINUES = 1e-3


class Warm:
    """The memory of the last step, and of the solver that it descends from."""

    def __init__(self, kkt: KKT, solver: str) -> None:
        self._kkt, self.solver = kkt, solver
        self._last: Iterate | None = None
        self._differences: list[Array] = []
        self._pauses: Counter[str] = Counter()
        self._failures: Counter[str] = Counter()

    def take_over(self, other: "Warm | None") -> None:
        """Start from the last step of another program, if that has the same rows and columns."""
        if other is None:
            return
        ours, theirs = self._kkt.program.data, other._kkt.program.data
        is_alike = theirs.cones == ours.cones and theirs.q.size == ours.q.size
        if is_alike and not _misleads(theirs, ours):
            self._last, self.solver = other._last, other.solver

    def remember(self, x: Array, step: Iterate) -> None:
        """Keep the step from x for the next one."""
        point, scaling = step.point, step.scaling
        differences = [np.concatenate([point.w, point.y, [point.mu]])]
        if self._last and _continues(self._last.point, x):
            weight = np.concatenate([1 / scaling.column, scaling.row / scaling.objective, [0.0]])
            size = math.inf
            for before in self._differences[:MOST_DIFFERENCES]:
                higher = differences[-1] - before
                most, size = SMOOTH * size, np.abs(higher * weight).max()
                # They shrink while the path is smooth, and a kink cuts them short.
                if not size < most:
                    break
                differences.append(higher)
        self._last, self._differences = step, differences

    def starts(self, subproblem: Subproblem, budget: Budget) -> Iterator[Start]:
        """The last step itself, and then the interior path from it. Ask for more if one fails."""
        if self._last is None:
            return
        kkt, start = self._kkt, self._moved(self._last, subproblem)
        routes = {"warm": iter([start])}
        if kkt.policy.warm_path and start.point.y.any():
            routes["warm, interior"] = follow_path(kkt, subproblem, start, WARM_ERROR, FAST, budget)
        for route, starts in routes.items():
            if self._pauses[route]:
                self._pauses[route] -= 1
                continue
            # A start that succeeds is not asked for more, and so leaves its count at zero.
            failures = self._failures.pop(route, 0) + 1
            yield from (Start(each, self.solver, route, is_warm=True) for each in starts)
            self._failures[route] = failures
            if kkt.policy.rests_failed_starts:
                self._pauses[route] = failures**2

    def _moved(self, step: Iterate, subproblem: Subproblem) -> Iterate:
        program, x, radius = self._kkt.program, subproblem.x, subproblem.radius
        last, scaling = step.point, step.scaling
        # The subgradient mu u changes slowly, which tells the mu at which this ball is met.
        mu = max(subproblem.lam, last.mu * norm(last.u) / radius)
        point, on_ball = PrimalDual(last.w, last.z - x, last.y, mu), mu > subproblem.lam
        # The next step is like the last one. On the ball, it is stretched to the radius.
        lengths = natural_lengths(program, replace(last, mu=mu))
        if on_ball:
            lengths *= radius / lengths.max()
        else:
            lengths = np.maximum(lengths, natural_lengths(program, point))
        lengths = np.minimum(lengths, max(radius, least := least_length(program, x)))
        lengths *= max(least / lengths.max(), 1.0)
        if not (last.mu and scaling.is_within(WARM_SCALE, lengths)):
            scaling = self._kkt.scaling(point, lengths)
        if len(self._differences) > 1 and _continues(last, x):
            point = self._extrapolated(point, subproblem, norm(last.u))
        return Iterate(point, scaling)

    def _extrapolated(self, point: PrimalDual, subproblem: Subproblem, length: float) -> PrimalDual:
        """The point moved on along the run, whose last step had this length."""
        x, mu, columns = subproblem.x, point.mu, point.w.size
        on_ball = mu > subproblem.lam
        stretch = subproblem.radius / length if on_ball else 1.0
        if len(self._differences) > 3 and abs(stretch - 1) < ACCURATE:
            # Newton's backward differences sum to the next term of a polynomial.
            move = np.sum(self._differences[1:], axis=0)
            mu = max(subproblem.lam, mu + move[-1], mu / 2) if on_ball else mu
            return point.moved(x, move[:columns], point.y + move[columns:-1], mu)
        if on_ball:
            # While the ball is active, a run tends to keep its direction.
            return point.moved(x, min(1.0, stretch) * self._differences[1][:columns], point.y, mu)
        return point


def _misleads(earlier: ConeProgram, program: ConeProgram) -> bool:
    """Whether the earlier one's step is a worse start than a solver's, as after a new batch.

    The interior path cannot centre exponential and power cones, and is slow on them from afar.
    """
    A = program.A
    if A is earlier.A or not (program.cones.exponential or program.cones.power):
        return False
    return norm((A - earlier.A).data) > WARM_ERROR * norm(A.data[: A.indptr[program.n]])


def _continues(last: PrimalDual, x: Array) -> bool:
    """Whether x is where the last step ended, as in a run."""
    return norm(last.z - x) <= CONTINUES * norm(last.u)
