"""Starts from the last step, whose duals and active set are mostly right for its neighbour."""

from collections.abc import Iterator

from trppm_cvx.conic.floats import Array, norm
from trppm_cvx.conic.kkt import KKT
from trppm_cvx.conic.scaling.units import least_length, natural_length
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.interior import follow_path
from trppm_cvx.conic.solve.newton import Iterate
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem

# With fewer rows than this, a solver is quicker than the interior path.
MANY_ROWS = 100


class Warm:
    """The memory of the last step."""

    def __init__(self, kkt: KKT) -> None:
        self._kkt = kkt
        self._last: Iterate | None = None
        self._trend: Array | None = None
        self._pauses = {"warm": 0, "warm, interior": 0}

    def remember(self, x: Array, step: Iterate) -> None:
        """Keep the step from x for the next one."""
        if self._last and _continues(self._last.point, x):
            self._trend = step.point.w - self._last.point.w
        self._last = step

    def starts(self, subproblem: Subproblem, budget: Budget) -> Iterator[tuple[str, Iterate]]:
        """The last step itself, and then the interior path from it. Ask for more if one fails."""
        if self._last is None:
            return
        start, large = self._moved(self._last, subproblem), self._kkt.program.b.size > MANY_ROWS
        routes = {"warm": iter([start])}
        if large and start.point.y.any():
            routes["warm, interior"] = follow_path(self._kkt, subproblem, start, 0.3, False, budget)
        for route, starts in routes.items():
            if self._pauses[route]:
                self._pauses[route] -= 1
                continue
            yield from ((route, each) for each in starts)
            # A route that has failed on a large model will likely fail again, so it sits out.
            self._pauses[route] = 3 if large else 0

    def _moved(self, step: Iterate, subproblem: Subproblem) -> Iterate:
        program, x, radius = self._kkt.program, subproblem.x, subproblem.radius
        last, scaling = step.point, step.scaling
        # The subgradient mu u changes slowly, which tells the mu at which this ball is met.
        mu = max(subproblem.lam, last.mu * norm(last.u) / radius)
        point, on_ball = PrimalDual(last.w, last.z - x, last.y, mu), mu > subproblem.lam
        length = radius if on_ball else max(natural_length(program, point), norm(last.u))
        length = max(min(length, radius), least_length(program, x))
        if not (last.mu and 1 / 4 < length / scaling.length < 4):
            scaling = self._kkt.scaling(point, length)
        if on_ball and self._trend is not None and _continues(last, x):
            # While the ball is active, a run tends to keep its direction.
            share = min(1.0, radius / (norm(self._trend[: x.size]) or 1.0))
            point = point.moved(x, share * self._trend, point.y, mu)
        return Iterate(point, scaling)


def _continues(last: PrimalDual, x: Array) -> bool:
    """Whether x is where the last step ended, as in a run."""
    return 1000 * norm(last.z - x) <= norm(last.u)
