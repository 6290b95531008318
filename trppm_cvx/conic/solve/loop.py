"""The one loop: take each start in turn, refine it, and check it, until a point is verified."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic.floats import EPS, Array, norm
from trppm_cvx.conic.kkt import KKT, Work
from trppm_cvx.conic.policy import FAST, FINE
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.program import ConeProgram
from trppm_cvx.conic.scaling.graph import scaling_graph
from trppm_cvx.conic.scaling.units import Scaling
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.cold import Cold
from trppm_cvx.conic.solve.newton import Newton
from trppm_cvx.conic.solve.solvers import Solver
from trppm_cvx.conic.solve.start import Iterate, Start
from trppm_cvx.conic.solve.warm import Warm
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import ACCURATE, CONVERGED, EXACT, ULPS
from trppm_cvx.conic.verify.check import Verdict, check, check_minimiser, check_nearest, confirmed
from trppm_cvx.conic.verify.correction import REFINEMENTS

# Where less than an exact step suffices, it is checked early, and refined on if that was too early.
ERROR_PER_RESIDUAL, EARLY_CHECKS, GAIN_BETWEEN_CHECKS = 10, 3, 30


@dataclass(frozen=True, eq=False)
class Attempt:
    """A checked point, and where it came from."""

    verdict: Verdict
    solver: str
    route: str
    is_attained: bool = True
    """False if the point has the least value to rounding, but f is shown to have no minimiser."""

    @property
    def point(self) -> PrimalDual:
        """The point that was checked."""
        return self.verdict.point


class Loop:
    """Solves subproblems on one program, each from the last. It serves one thread."""

    def __init__(self, kkt: KKT, solver: Solver) -> None:
        self.kkt, self.solver, self.warm = kkt, solver, Warm(kkt, solver.name)
        self.witness: Array | None = None
        """A solver's own last answer at lam = 0, which no minimum may be above."""

    @classmethod
    def on(cls, program: ConeProgram, solver: Solver, work: Work) -> "Loop":
        """A loop on a program of its own, whose work counts with another's."""
        return cls(KKT(scaling_graph(Presolved(program)), work), solver)

    def solve(
        self, subproblem: Subproblem, budget: Budget, refuse: Callable[[], None] | None = None
    ) -> Attempt | None:
        """The step, or any minimiser if lam is 0 and the ball is slack. Else the best point seen.

        A step's first loop has `refuse`, which raises if there is no solution. It is called when a
        solver finds none, and only such a loop goes on to the other solver.
        """
        kkt, found, answer = self.kkt, list[Attempt](), None
        for start in self._starts(subproblem, budget, refuse, found):
            answer = answer or (start if start.is_answer else None)
            verdict, converged = self._refine(subproblem, start, budget)
            if verdict:
                found.append(Attempt(verdict, start.solver, start.route))
                if self._suffices(subproblem, verdict) or (converged and start.is_final(verdict)):
                    break
                if converged and subproblem.lam and _is_ill_conditioned(found):
                    break
                if verdict.verified:
                    policy = kkt.policy
                    budget.cut(policy.digits_share if verdict.accurate else policy.minimiser_share)
            if not budget.can_factor:
                break
        if answer and subproblem.lam == 0:
            self.witness = answer.iterate.point.z
        if answer and not any(each.verdict.accurate or each.verdict.exact for each in found):
            verdict = check(
                kkt, subproblem, self.tidied(answer.iterate.point, answer.iterate.scaling)
            )
            found.append(Attempt(verdict, answer.solver, f"{answer.route}, unrefined"))
        best = min(found, key=lambda each: each.verdict.rank, default=None)
        if best and best.verdict.verified:
            self.warm.remember(subproblem.x, Iterate(best.point, best.verdict.scaling))
            self.warm.solver = best.solver
        return best

    def _refine(
        self, subproblem: Subproblem, start: Start, budget: Budget
    ) -> tuple[Verdict | None, bool]:
        """The verdict on where Newton's method leads, if that is near, and whether it converged."""
        kkt, policy, end = self.kkt, self.kkt.policy, start.iterate
        enough = max(self.enough(subproblem) / ERROR_PER_RESIDUAL, CONVERGED)
        target = loose = (
            policy.allowed_residual(self.enough(subproblem)) if policy.enough else enough
        )
        for _ in range(EARLY_CHECKS):
            before, end = end.residual, Newton(kkt, subproblem, end, FAST, target).run(budget)
            may_suffice = CONVERGED < end.residual <= min(loose, before / 2)
            if not (may_suffice and (end.point.mu or policy.enough)):
                break
            verdict = check(kkt, subproblem, self.tidied(end.point, end.scaling))
            if self._suffices(subproblem, verdict):
                return verdict, False
            target = max(end.residual / GAIN_BETWEEN_CHECKS, CONVERGED)
        may_pivot = policy.pivots_warm_starts or not start.is_warm
        if end.point.mu and end.residual > CONVERGED and not may_pivot:
            return None, False
        if CONVERGED < end.residual < max(ACCURATE, enough):
            end = Newton(kkt, subproblem, end, FINE).run(budget)
        if not _worth_checking(subproblem, start.iterate, end):
            return None, False
        return self.polish(subproblem, end.point, end.scaling, budget), end.residual <= CONVERGED

    def enough(self, subproblem: Subproblem) -> float:
        """The error that suffices, or 0 if the step is to be exact."""
        return subproblem.accuracy or self.kkt.policy.enough

    def _suffices(self, subproblem: Subproblem, verdict: Verdict) -> bool:
        """Whether the point is worth no more work."""
        if verdict.stationary and not subproblem.nearest:
            return norm(verdict.point.u) <= subproblem.radius
        may_be_inexact = bool(verdict.point.mu or self.kkt.policy.enough)
        return verdict.exact or (may_be_inexact and verdict.error < self.enough(subproblem))

    def polish(
        self, subproblem: Subproblem, point: PrimalDual, scaling: Scaling, budget: Budget
    ) -> Verdict:
        """Check a point that is nearly right, and apply the checker's correction while it helps."""
        kkt = self.kkt
        best = last = check(kkt, subproblem, self.tidied(point, scaling))
        if point.mu and not self._suffices(subproblem, best) and budget.can_factor:
            last = check(kkt, subproblem, best.point, FINE)
            best = min(last, best, key=lambda verdict: verdict.rank)
        for _ in range(REFINEMENTS):
            if self._suffices(subproblem, best) or not (last.corrected and budget.can_factor):
                break
            last = check(kkt, subproblem, self.tidied(last.corrected, last.scaling), FINE)
            if last.rank >= best.rank:
                break
            best = last
        point, x = best.point, subproblem.x
        if norm(point.u) <= best.rounding and (point.mu or point.u.any()):
            # The step may be nothing at all, if x is a minimiser.
            still = PrimalDual(np.r_[x, point.w[x.size :]], 0 * x, point.y, point.mu)
            at_x = check_minimiser(kkt, subproblem, still)
            at_x = (
                check_nearest(kkt, subproblem, at_x, best)
                if point.mu
                else confirmed(kkt, subproblem, at_x)
            )
            best = at_x if at_x.accurate else best
        return best

    def tidied(self, point: PrimalDual, scaling: Scaling) -> PrimalDual:
        """The point as it would be returned: within its bounds, and zero where it is rounding."""
        n, share = point.u.size, min(1.0, norm(point.u) / scaling.length) if point.mu else 1.0
        w = np.where(np.abs(point.w) > (ULPS * EPS * share) * scaling.column, point.w, 0.0)
        w[:n] = self.kkt.program.box.clip(w[:n])
        return PrimalDual(w, point.u + (w[:n] - point.z), point.y, point.mu)

    def _starts(
        self,
        subproblem: Subproblem,
        budget: Budget,
        refuse: Callable[[], None] | None,
        found: list[Attempt],
    ) -> Iterator[Start]:
        """The last step, and then the answers of each solver in turn."""
        if not budget.can_factor:
            return
        yield from self.warm.starts(subproblem, budget)
        for solver in (self.solver, self.solver.other()):
            share = budget.share(self.kkt.policy.solver_share) if refuse else budget
            for start in Cold(self.kkt, solver, subproblem, share).starts(refuse or (lambda: None)):
                yield start
                share.solver_calls = min(share.solver_calls, budget.solver_calls)
                share.factorizations = min(share.factorizations, budget.factorizations)
            if refuse is None or any(each.verdict.verified for each in found):
                return


def _worth_checking(subproblem: Subproblem, start: Iterate, end: Iterate) -> bool:
    if end.point.mu:
        return end.residual <= ACCURATE
    # A minimiser is checked by its duality gap, which is about the square of Newton's residual. One
    # that is far from its start is no sign that the ball is slack.
    return end.residual <= ACCURATE**0.5 and norm(end.point.z - start.point.z) <= subproblem.radius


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
