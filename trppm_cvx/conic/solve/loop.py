"""The one loop: take each start in turn, refine it, and check it, until a point is verified."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from trppm_cvx.conic.floats import EPS, norm
from trppm_cvx.conic.kkt import KKT
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.program import ConeProgram
from trppm_cvx.conic.scaling.graph import scaling_graph
from trppm_cvx.conic.scaling.units import Scaling
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.cold import cold_starts
from trppm_cvx.conic.solve.newton import TOLERANCE, Iterate, newton
from trppm_cvx.conic.solve.solvers import Solver
from trppm_cvx.conic.solve.warm import Warm
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.verify.check import (
    ACCURATE,
    EXACT,
    Verdict,
    allowed_residual,
    check,
    check_minimiser,
    check_nearest,
)
from trppm_cvx.conic.verify.correction import REFINEMENTS


@dataclass(frozen=True, eq=False)
class Attempt:
    """A checked point, and where it came from."""

    verdict: Verdict
    solver: str
    route: str

    @property
    def point(self) -> PrimalDual:
        """The point that was checked."""
        return self.verdict.point


class Loop:
    """Solves subproblems on one program, each from the last. It serves one thread."""

    def __init__(self, kkt: KKT, solver: Solver) -> None:
        self.kkt, self.solver, self.warm = kkt, solver, Warm(kkt)
        self._last_solver = solver.name

    def on(self, program: ConeProgram) -> "Loop":
        """A loop on another program, whose work counts with this one's."""
        return Loop(KKT(scaling_graph(Presolved(program)), self.kkt.work), self.solver)

    def solve(
        self, subproblem: Subproblem, budget: Budget, refuse: Callable[[], None] | None = None
    ) -> Attempt | None:
        """The step, or any minimiser if lam is 0 and the ball is slack. Else the best point seen.

        A step's first loop has `refuse`, which raises if there is no solution. It is called when a
        solver finds none, and only such a loop goes on to the other solver.
        """
        found: list[Attempt] = []
        answer: tuple[str, str, Iterate] | None = None
        for route, solver, start in self._starts(subproblem, budget, refuse, found):
            if answer is None and route in ("solver", "direct solve"):
                answer = route, solver, start
            # On many cones, a solver's call costs less than a few pivoted factorisations.
            pivoting = not (self.kkt.program.has_many_cones and route.startswith("warm"))
            verdict, converged = self._refine(subproblem, start, budget, pivoting)
            if verdict:
                found.append(Attempt(verdict, solver, route))
                # Where Newton's method has converged, another start would end at the same point.
                # But a step must not go unverified only because it came after another one.
                is_last = "zero" not in route and (verdict.verified or "warm" not in route)
                if self._suffices(subproblem, verdict) or (
                    converged and verdict.is_near and is_last
                ):
                    break
                if converged and _is_ill_conditioned(found):
                    break
                if verdict.verified:
                    # Digits beyond the promise are worth only a small share of the budget.
                    budget.cut(0.05 if verdict.accurate else 0.15)
            if not budget.can_factor:
                break
        if answer and not any(each.verdict.accurate or each.verdict.exact for each in found):
            route, solver, start = answer
            point = self.tidied(start.point, start.scaling)
            found.append(Attempt(check(self.kkt, subproblem, point), solver, f"{route}, unrefined"))
        best = min(found, key=lambda each: each.verdict.rank, default=None)
        if best and best.verdict.verified:
            self.warm.remember(subproblem.x, Iterate(best.point, best.verdict.scaling))
            self._last_solver = best.solver
        return best

    def _refine(
        self, subproblem: Subproblem, start: Iterate, budget: Budget, pivoting: bool
    ) -> tuple[Verdict | None, bool]:
        """The verdict on where Newton's method leads, if that is near, and whether it converged."""
        kkt, end, enough = self.kkt, start, max(self.enough(subproblem) / 10, TOLERANCE)
        is_large = kkt.program.has_many_cones
        target = loose = allowed_residual(kkt, self.enough(subproblem)) if is_large else enough
        # Where less than an exact step suffices, check early, and refine on if that was too early.
        for _ in range(3):
            before, end = end.residual, newton(kkt, subproblem, end, False, budget, target)
            if not (
                TOLERANCE < end.residual <= min(loose, before / 2) and (end.point.mu or is_large)
            ):
                break
            verdict = check(kkt, subproblem, self.tidied(end.point, end.scaling))
            if self._suffices(subproblem, verdict):
                return verdict, False
            target = max(end.residual / 30, TOLERANCE)
        if end.point.mu and end.residual > TOLERANCE and not pivoting:
            return None, False
        if TOLERANCE < end.residual < max(ACCURATE, enough):
            end = newton(kkt, subproblem, end, True, budget)
        if not _worth_checking(subproblem, start, end):
            return None, False
        return self.polish(subproblem, end.point, end.scaling, budget), end.residual <= TOLERANCE

    def enough(self, subproblem: Subproblem) -> float:
        """The error that suffices. On many curved cones the last digits come one bit at a time."""
        return subproblem.accuracy or (ACCURATE if self.kkt.program.has_many_cones else 0.0)

    def _suffices(self, subproblem: Subproblem, verdict: Verdict) -> bool:
        """Whether the point is worth no more work."""
        if verdict.stationary and not subproblem.nearest:
            return norm(verdict.point.u) <= subproblem.radius
        is_final = verdict.point.mu or self.kkt.program.has_many_cones
        return verdict.exact or (verdict.error < self.enough(subproblem) and bool(is_final))

    def polish(
        self, subproblem: Subproblem, point: PrimalDual, scaling: Scaling, budget: Budget
    ) -> Verdict:
        """Check a point that is nearly right, and apply the checker's correction while it helps."""
        kkt = self.kkt
        best = last = check(kkt, subproblem, self.tidied(point, scaling))
        if point.mu and not self._suffices(subproblem, best) and budget.can_factor:
            last = check(kkt, subproblem, best.point, careful=True)
            best = min(last, best, key=lambda verdict: verdict.rank)
        for _ in range(REFINEMENTS):
            if self._suffices(subproblem, best) or not (last.corrected and budget.can_factor):
                break
            last = check(kkt, subproblem, self.tidied(last.corrected, last.scaling), careful=True)
            if last.rank >= best.rank:
                break
            best = last
        point, x = best.point, subproblem.x
        if norm(point.u) <= best.rounding and (point.mu or point.u.any()):
            # The step may be nothing at all, if x is a minimiser.
            still = PrimalDual(np.r_[x, point.w[x.size :]], 0 * x, point.y, point.mu)
            at_x = check_minimiser(kkt, subproblem, still)
            at_x = check_nearest(subproblem, at_x, best) if point.mu else at_x
            best = at_x if at_x.accurate else best
        return best

    def tidied(self, point: PrimalDual, scaling: Scaling) -> PrimalDual:
        """The point as it would be returned: within its bounds, and zero where it is rounding."""
        n, share = point.u.size, min(1.0, norm(point.u) / scaling.length) if point.mu else 1.0
        w = np.where(np.abs(point.w) > (4 * EPS * share) * scaling.column, point.w, 0.0)
        w[:n] = self.kkt.program.box.clip(w[:n])
        return PrimalDual(w, point.u + (w[:n] - point.z), point.y, point.mu)

    def _starts(
        self,
        subproblem: Subproblem,
        budget: Budget,
        refuse: Callable[[], None] | None,
        found: list[Attempt],
    ) -> Iterator[tuple[str, str, Iterate]]:
        """The route, the solver that it descends from, and a start for Newton's method."""
        if not budget.can_factor:
            return
        for route, start in self.warm.starts(subproblem, budget):
            yield route, self._last_solver, start
        failed = cache(refuse or (lambda: None))
        for solver in (self.solver, self.solver.other()):
            # The first solver leaves the other a part of the budget.
            share = budget.share(1 / 3) if refuse else budget
            for route, start in cold_starts(self.kkt, solver, subproblem, share, failed):
                yield route, solver.name, start
                share.solver_calls = min(share.solver_calls, budget.solver_calls)
                share.factorizations = min(share.factorizations, budget.factorizations)
            if refuse is None or any(each.verdict.verified for each in found):
                return


def _worth_checking(subproblem: Subproblem, start: Iterate, end: Iterate) -> bool:
    if end.point.mu:
        return end.residual <= ACCURATE
    # A minimiser is checked by its duality gap, which is about the square of Newton's residual. One
    # that is far from its start is no sign that the ball is slack.
    return end.residual**2 <= ACCURATE and norm(end.point.z - start.point.z) <= subproblem.radius


def _is_ill_conditioned(found: list[Attempt]) -> bool:
    """Whether three starts have led to one prox and one estimate, which a fourth cannot better."""
    last = found[-1].verdict
    alike = (
        each.verdict.residual <= EXACT
        and last.distance / 2 < each.verdict.distance < 2 * last.distance
        and norm(each.point.u - last.point.u) <= last.distance
        for each in found
    )
    return last.point.mu > 0 and sum(alike) >= 3
