"""The search for m_f on the shell, the points exactly eps from the minimisers.

lam times the displacement is the norm of the gradient of the Moreau envelope. Along the envelope's
gradient flow that norm never grows, and no minimiser gets farther away. So the flow crosses the
shell without leaving the ball of the definition, and m_f is attained there.
"""

import math
from collections.abc import Iterable

import numpy as np

from trppm_cvx.conic import VALUE_RTOL, Array
from trppm_cvx.errors import InfeasibleError, SolverError
from trppm_cvx.model import Oracle
from trppm_cvx.operators.gaps import Reference, is_only_minimiser, reference_at
from trppm_cvx.operators.one_step import exact_step
from trppm_cvx.operators.record import ACTIVE_TOLERANCE

# The most rounds at each reach.
ROUNDS = 12
# Each round takes a BPM step of a share of eps, and moves back out. A long step is a prox at a
# small lam, which finds the flattest direction soonest; the short ones then refine the point.
REACHES = (0.9, 0.5, 0.1, 0.01)
# The displacement is stationary at its minimum, so it is then good to about the square of this.
CONVERGED = 1e-5


class Shell:
    """The shell's points within the ball through x0 around its nearest minimiser."""

    def __init__(
        self, oracle: Oracle, x0: Array, reference: Reference, eps: float, lam: float
    ) -> None:
        self._oracle, self._x0, self._eps, self._lam = oracle, x0, eps, lam
        self._centre, self._radius = reference.minimiser, reference.distance
        self._rounding = VALUE_RTOL * float(np.linalg.norm(self._centre))
        self._unique, self._least = False, math.inf
        # Steppers of its own make the answer independent of what was solved before.
        self._measuring = oracle.model.cold.fresh()
        self._moving = self._measuring.fresh()

    def least_on_a_line(self) -> float:
        """m_f in one dimension, where the shell has one point on each side of the minimisers."""
        sides = (self._onto(self._x0), self._onto(2 * self._centre - self._x0))
        points = (self._oracle.space.unflatten(side) for side in sides if side is not None)
        return min(exact_step(self._oracle, point, math.inf, self._lam).length for point in points)

    def least_found(self, starts: Iterable[Array], *, is_unique: bool) -> float:
        """An upper estimate of m_f, by inverse iteration from x0 or the best of these starts.

        `is_unique` says that the centre is known to be the only minimiser. At a run's deadline,
        the answer is the least so far.
        """
        first = self._onto(self._x0)
        found = [] if first is None else [(self._displacement(first), first)]
        with self._oracle.work.until_deadline():
            self._unique = is_unique or is_only_minimiser(self._oracle, self._centre, self._eps)
            points = (point for point in map(self._onto, starts) if point is not None)
            found += [(self._displacement(point), point) for point in points]
            outside = [self._x0]
            if found:
                best = self._improve(*min(found, key=lambda it: it[0]))
                if (beyond := self._onto(best, 1 + REACHES[1])) is not None:
                    outside.append(beyond)
            # A push outwards leaves a valley that bends, so the shell is also approached from afar.
            for point in outside:
                self._displacement(self._slide(point))
        if self._least == math.inf:
            raise SolverError(
                f"No displacement at eps={self._eps:g} could be verified, so m_f has no estimate. "
                "Take a larger eps, or give alpha and q for a lower bound."
            )
        return min(self._least, self._eps)

    def _nearest(self, point: Array) -> Array:
        """The minimiser nearest to the point."""
        if self._unique:
            return self._centre
        return reference_at(self._oracle, self._oracle.space.unflatten(point)).minimiser

    def _onto(self, point: Array, height: float = 1.0) -> Array | None:
        """The point `height` eps up the normal through this one, or None if it is out of reach."""
        nearest = self._centre if point is self._x0 else self._nearest(point)
        distance = np.linalg.norm(point - nearest)
        # So near to the minimisers, the normal's direction is lost in the error of the projection.
        if distance <= REACHES[-1] * self._eps:
            return None
        moved = nearest + (point - nearest) * (height * self._eps / distance)
        limit = max(self._radius, self._eps) * (1 + ACTIVE_TOLERANCE) + self._rounding
        return moved if np.linalg.norm(moved - self._centre) <= limit else None

    def _improve(self, least: float, point: Array) -> Array:
        """The point of least displacement that the rounds reach from one that has this."""
        for reach in REACHES:
            for _ in range(ROUNDS):
                inner = self._ball_step(point, reach * self._eps)
                candidate = None if inner is None else self._onto(inner)
                if candidate is None or np.linalg.norm(candidate - point) <= CONVERGED * self._eps:
                    break
                found = self._displacement(candidate)
                # A tie goes on, since the displacement is constant on each face of a polyhedral f.
                if found > least * (1 + ACTIVE_TOLERANCE):
                    break
                least, point = found, candidate
        return point

    def _slide(self, point: Array) -> Array:
        """Follow BPM down to the shell, in steps too short to cross it."""
        for _ in range(ROUNDS):
            excess = float(np.linalg.norm(point - self._nearest(point))) - self._eps
            if excess <= CONVERGED * self._eps or (inner := self._ball_step(point, excess)) is None:
                break
            point = inner
        return point

    def _ball_step(self, point: Array, length: float) -> Array | None:
        self._oracle.work.meter.count()
        try:
            return self._moving.step(point, length, 0.0).point
        except InfeasibleError:
            # The domain is out of reach, so the step goes as far towards it as it may.
            towards = self._oracle.project(point) - point
            return point + towards * min(1.0, length / float(np.linalg.norm(towards)))
        except SolverError:
            return None

    def _displacement(self, point: Array) -> float:
        """phi at the point, or infinity if it cannot be verified and so proves nothing."""
        self._oracle.work.meter.count()
        try:
            solution = self._measuring.step(point, math.inf, self._lam)
        except SolverError:
            return math.inf
        length = solution.length if solution.accurate and solution.length > 0 else math.inf
        self._least = min(self._least, length)
        return length
