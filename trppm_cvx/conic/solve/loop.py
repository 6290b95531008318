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

Refuse = Callable[[], None]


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
        self, subproblem: Subproblem, budget: Budget, refuse: Refuse | None = None
    ) -> Attempt | None:
        """The step, or any minimiser if lam is 0 and the ball is slack. Else the best point seen.

        A step's first loop has `refuse`, which raises if there is no solution. It is called when a
        solver finds none, and only such a loop goes on to the other solver.
        """
        policy, found, answer = self.kkt.policy, list[Attempt](), None
        for start in self._starts(subproblem, budget, refuse, found):
            if start.is_answer:
                answer = answer or start
            verdict, converged = self._refine(subproblem, start, budget)
            if verdict:
                found.append(Attempt(verdict, start.solver, start.route))
                if self._suffices(subproblem, verdict):
                    break
                if converged and _would_recur(subproblem, start, found):
                    break
                if verdict.verified:
                    budget.cut(policy.digits_share if verdict.accurate else policy.minimiser_share)
            if not budget.can_factor:
                break
        return self._best(subproblem, found, answer)

    def _best(
        self, subproblem: Subproblem, found: list[Attempt], answer: Start | None
    ) -> Attempt | None:
        """The best point, which is kept for the next step. It may be the first `answer` itself."""
        if answer and subproblem.lam == 0:
            self.witness = answer.iterate.point.z
        if answer and not any(each.verdict.accurate or each.verdict.exact for each in found):
            verdict = self._check(subproblem, answer.iterate.point, answer.iterate.scaling)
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
        kkt, policy, end, error = self.kkt, self.kkt.policy, start.iterate, self.enough(subproblem)
        enough = max(error / ERROR_PER_RESIDUAL, CONVERGED)
        target = loose = policy.allowed_residual(error) if policy.enough else enough
        for _ in range(EARLY_CHECKS):
            before, end = end.residual, Newton(kkt, subproblem, end, FAST, target).run(budget)
            has_ended_early = CONVERGED < end.residual <= min(loose, before / 2)
            if not (has_ended_early and self._may_be_inexact(end.point)):
                break
            verdict = self._check(subproblem, end.point, end.scaling)
            if self._suffices(subproblem, verdict):
                return verdict, False
            target = max(end.residual / GAIN_BETWEEN_CHECKS, CONVERGED)
        if end.residual > CONVERGED and start.is_warm and not policy.pivots_warm_starts:
            return None, False
        if CONVERGED < end.residual < max(ACCURATE, enough):
            end = Newton(kkt, subproblem, end, FINE, CONVERGED).run(budget)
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
        if verdict.exact:
            return True
        return self._may_be_inexact(verdict.point) and verdict.error < self.enough(subproblem)

    def _may_be_inexact(self, point: PrimalDual) -> bool:
        """The user's `accuracy` holds only for a prox, and the policy's for a minimiser too."""
        return bool(point.mu or self.kkt.policy.enough)

    def polish(
        self, subproblem: Subproblem, point: PrimalDual, scaling: Scaling, budget: Budget
    ) -> Verdict:
        """Check a point that is nearly right, and apply the checker's correction while it helps."""

        def goes_on() -> bool:
            if point.mu and best.error == 0 and not self.kkt.policy.polishes_rounding:
                return False
            return budget.can_factor and not self._suffices(subproblem, best)

        best = last = self._check(subproblem, point, scaling)
        if point.mu and goes_on():
            last = check(self.kkt, subproblem, best.point, FINE)
            best = min(last, best, key=lambda verdict: verdict.rank)
        for _ in range(REFINEMENTS):
            if not (last.corrected and goes_on()):
                break
            last = check(self.kkt, subproblem, self.tidied(last.corrected, last.scaling), FINE)
            if last.rank >= best.rank:
                break
            best = last
        return self._or_zero_step(subproblem, best)

    def _or_zero_step(self, subproblem: Subproblem, verdict: Verdict) -> Verdict:
        """A step within the rounding of x may be nothing at all, if x is a minimiser."""
        kkt, point, x = self.kkt, verdict.point, subproblem.x
        is_rounding = norm(point.u) <= verdict.rounding
        if not is_rounding or (point.mu == 0 and not point.u.any()):
            return verdict
        still = PrimalDual(np.r_[x, point.w[x.size :]], 0 * x, point.y, point.mu)
        at_x = check_minimiser(kkt, subproblem, still)
        if point.mu:
            at_x = check_nearest(kkt, subproblem, at_x, verdict)
        else:
            at_x = confirmed(kkt, subproblem, at_x)
        return at_x if at_x.accurate else verdict

    def _check(self, subproblem: Subproblem, point: PrimalDual, scaling: Scaling) -> Verdict:
        return check(self.kkt, subproblem, self.tidied(point, scaling))

    def tidied(self, point: PrimalDual, scaling: Scaling) -> PrimalDual:
        """The point as it would be returned: within its bounds, and zero where it is rounding."""
        n, fraction = point.u.size, min(1.0, norm(point.u) / scaling.length) if point.mu else 1.0
        w = np.where(np.abs(point.w) > (ULPS * EPS * fraction) * scaling.column, point.w, 0.0)
        w[:n] = self.kkt.program.box.clip(w[:n])
        return PrimalDual(w, point.u + (w[:n] - point.z), point.y, point.mu)

    def _starts(
        self, subproblem: Subproblem, budget: Budget, refuse: Refuse | None, found: list[Attempt]
    ) -> Iterator[Start]:
        """The last step, and then the answers of each solver in turn."""
        if not budget.can_factor:
            return
        yield from self.warm.starts(subproblem, budget)
        for solver in (self.solver, self.solver.other()):
            share = budget.share(self.kkt.policy.solver_share) if refuse else budget
            for start in Cold(self.kkt, solver, subproblem, share).starts(refuse or (lambda: None)):
                yield start
                # The budget is cut once a point is verified.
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


def _would_recur(subproblem: Subproblem, start: Start, found: list[Attempt]) -> bool:
    """Whether another start would end at the last point too, now that Newton's method converged."""
    last = found[-1].verdict
    # A step must not go unverified only because it came after another one.
    had_fair_start = not start.is_guess and (last.verified or not start.is_warm)
    if last.is_near and had_fair_start:
        return True
    # If three starts have led to one prox and one estimate, it is too ill-conditioned for a fourth.
    alike = (
        each.verdict.residual <= EXACT
        and last.distance / 2 < each.verdict.distance < 2 * last.distance
        and norm(each.point.u - last.point.u) <= last.distance
        for each in found
    )
    return subproblem.lam > 0 and last.point.mu > 0 and sum(alike) >= 3
