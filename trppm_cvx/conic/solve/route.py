"""The route of one step, from the loop to the optimal face or the continuation in lam."""

import math
from dataclasses import replace

import numpy as np

from trppm_cvx.conic.floats import norm
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.continuation import lower_lam
from trppm_cvx.conic.solve.loop import Attempt, Loop
from trppm_cvx.conic.solve.nearest import Minimisers
from trppm_cvx.conic.solve.rays import refuse_empty, refuse_unbounded
from trppm_cvx.conic.solve.solver_step import solve_plain
from trppm_cvx.conic.subproblem import Subproblem
from trppm_cvx.conic.verify.check import check
from trppm_cvx.conic.verify.correction import random_vector
from trppm_cvx.errors import SolverError


class Router:
    """Chooses the route of each step on one program, within one budget. It serves one thread."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._minimisers: Minimisers | None = None
        self._last: tuple[Subproblem, Attempt] | None = None

    def step(self, subproblem: Subproblem) -> Attempt:
        """The step, or the best point that the budget gave."""
        best = self._repeated(subproblem) or self._step(subproblem)
        self._last = subproblem, best
        return best

    def minimum(self, subproblem: Subproblem) -> Attempt:
        """Any minimiser, or the lowest point that the budget gave."""
        loop, budget = self._loop, Budget.of_step(self._loop.kkt.work)
        best = self._first_loop(subproblem, budget)
        if best is None or not best.verdict.stationary:
            # A prox from the minimiser itself would be too short to measure.
            start = 3 * (loop.kkt.program.data_length or 1.0) * random_vector(subproblem.x.size)
            if best and best.verdict.is_near and best.point.z.any():
                start = 0.9 * best.point.z
            limit = lower_lam(loop, replace(subproblem, x=start), budget)
            value = loop.kkt.program.value
            if limit and (
                best is None
                or limit.verdict.stationary
                or value(limit.point.w) <= value(best.point.w)
            ):
                return limit
        return best or self._plain(subproblem, [])

    def _step(self, subproblem: Subproblem) -> Attempt:
        loop, budget = self._loop, Budget.of_step(self._loop.kkt.work)
        found: list[Attempt] = []

        def accurate(attempt: Attempt | None) -> bool:
            if attempt and norm(attempt.point.u) <= subproblem.radius * (
                1 + attempt.verdict.tolerance
            ):
                found.append(attempt)
                return attempt.verdict.accurate
            return False

        slack = subproblem.radius == math.inf or (self._last and self._last[1].point.mu == 0)
        known = self._minimisers if subproblem.lam == 0 and slack else None
        if known and accurate(known.nearest(subproblem, budget.share(1 / 3))):
            return found[-1]
        first = self._first_loop(subproblem, budget)
        if accurate(first):
            return found[-1]
        if not subproblem.nearest and found and found[-1].verdict.stationary:
            return found[-1]
        if first and subproblem.lam == 0 and first.verdict.binding is not None:
            self._minimisers = Minimisers(loop, first)
            if accurate(self._minimisers.nearest(subproblem, budget.share(1 / 3))):
                return found[-1]
        if loop.kkt.program.is_large and any(each.verdict.stationary for each in found):
            # On a large model, a tie-break is worth only a share of the budget.
            budget.cut(1 / 4 if subproblem.radius < math.inf else 1 / 2)
        if accurate(lower_lam(loop, subproblem, budget)):
            return found[-1]
        if minimisers := [each for each in found if each.verdict.stationary]:
            # Only the tie-break is in doubt, and the shortest step is the best guess at it.
            return min(minimisers, key=lambda each: (each.verdict.distance, norm(each.point.u)))
        return self._plain(subproblem, found)

    def _repeated(self, subproblem: Subproblem) -> Attempt | None:
        """The last step, if it is also this one: on the ball, any lam up to its mu gives it."""
        if self._last is None:
            return None
        last, attempt = self._last
        on_ball = attempt.verdict.accurate and last.lam < attempt.point.mu >= subproblem.lam
        same = (on_ball or last.lam == subproblem.lam) and last.radius == subproblem.radius
        same &= last.accuracy == subproblem.accuracy and last.nearest >= subproblem.nearest
        if same and np.array_equal(last.x, subproblem.x):
            return replace(attempt, route="repeated")
        return None

    def _first_loop(self, subproblem: Subproblem, budget: Budget) -> Attempt | None:
        """Run the loop, and raise if it fails and a certificate shows why."""
        refused = False

        def refuse() -> None:
            nonlocal refused
            if not refused:
                refused = True
                refuse_unbounded(self._loop, subproblem, budget.share(1 / 3))
                refuse_empty(self._loop, budget.share(1 / 6))

        best = self._loop.solve(subproblem, budget.share(2 / 3), refuse)
        is_prox = best and best.point.mu > 0 and best.verdict.error < 1
        if not (best and (is_prox or best.verdict.is_near)):
            refuse()
        return best

    def _plain(self, subproblem: Subproblem, found: list[Attempt]) -> Attempt:
        """Nothing is verified, so the plain solver's answer competes with the points found."""
        loop = self._loop
        loop.kkt.work.solver_calls += 1
        found = [each for each in found if min(each.verdict.residual, each.verdict.error) < 1]
        if point := solve_plain(loop.kkt.program, loop.solver, subproblem):
            verdict = check(loop.kkt, subproblem, loop.tidied(point, loop.kkt.scaling(point)))
            found.append(Attempt(verdict, loop.solver.name, "plain solve"))
        if not found:
            raise SolverError(
                "Neither Clarabel nor SCS gave a usable point, and it could not be decided whether "
                "there is one: the domain may be empty, or f unbounded below. Rescale the model's "
                "data towards 1, remove any solver_options, or try a larger lam or a smaller "
                "radius."
            )
        return min(found, key=lambda each: each.verdict.rank)
