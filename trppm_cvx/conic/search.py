"""The order in which a step is sought: warm, then cold, then rescaled, then by the other solver."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from trppm_cvx.conic.cold import solve_cold
from trppm_cvx.conic.program import Array
from trppm_cvx.conic.refinement.centring import centre
from trppm_cvx.conic.refinement.conditions import GOOD
from trppm_cvx.conic.refinement.effort import CAREFUL, HASTY, QUICK, Effort
from trppm_cvx.conic.refinement.newton import Newton, Refined
from trppm_cvx.conic.scaling.frame import (
    Frame,
    first_guess,
    least_length,
    natural_length,
    solver_frame,
)
from trppm_cvx.conic.solvers import Claim, Solver
from trppm_cvx.conic.state import Candidate, Question, norm

# A solver is called again while the scale still changes, and this often once it has settled.
MOST_ROUNDS = 8
SETTLED_ROUNDS = 3
# Lengths within this factor need no new frame.
SAME_SCALE = 4.0
# Once a candidate is good, this many attempts may try for the last digits.
GRACE = 3
# A solver's answer is good to about this fraction of its frame.
SOLVER_ACCURACY = 1e-4
# Within this much of its frame, a candidate lacks digits rather than the right active set.
NEAR = 1e-3
# A solver that stops this far inside the ball has left it slack.
INSIDE = 0.99
# With many inequalities, where Newton's method alone has failed it skips the next few steps.
MANY_INEQUALITIES = 100
SKIPS = 3
# How far off, in steps, centring takes a candidate to be.
WARM_DOUBT, COLD_DOUBT, FULL_DOUBT = 0.3, 1e-2, 1.0


@dataclass(frozen=True, eq=False)
class Found:
    """A refined candidate, and the solver from whose answer it descends."""

    refined: Refined
    solver: str


class Search:
    """Seeks steps on one program, and remembers the last. It serves one thread."""

    def __init__(self, newton: Newton, solver: Solver) -> None:
        self.newton, self.solver = newton, solver
        self.last: Found | None = None
        self.proved: Claim | None = None
        """What a solver's sound certificate said of the last question."""
        self._trend: Array | None = None
        self._skips = 0

    def find(self, question: Question, persist: bool = True) -> Found | None:
        """The first verified candidate, else the best. Without `persist` it gives up early."""
        best, grace = None, GRACE
        self.proved = None
        for found in self._attempts(question, persist):
            if best is None or found.refined.residual < best.refined.residual:
                best = found
            grace -= best.refined.residual <= GOOD
            if best.refined.verified or grace == 0:
                break
        if best and best.refined.acceptable:
            if self.last and _follows(question, self.last.refined.at):
                self._trend = best.refined.at.w - self.last.refined.at.w
            self.last = best
        return best

    def suggest(self, at: Candidate) -> None:
        """Start the next search from this candidate, in place of the last step."""
        if last := self.last:
            frame = self.newton.frame(at, last.refined.frame.length)
            self.last = replace(last, refined=replace(last.refined, at=at, frame=frame))

    def _attempts(self, question: Question, persist: bool) -> Iterator[Found]:
        if last := self.last:
            yield from (
                Found(refined, last.solver) for refined in self._warm(question, last.refined)
            )
        solvers = [self.solver]
        if persist and self.solver.other().can_hold(self.newton.form.program):
            solvers.append(self.solver.other())
        for solver in solvers:
            rounds = self._cold(question, solver, MOST_ROUNDS if persist else 1)
            yield from (Found(refined, solver.name) for refined in rounds)

    def _warm(self, question: Question, last: Refined) -> Iterator[Refined]:
        """From the last step, whose duals and active set are mostly right for its neighbour."""
        form, before, frame = self.newton.form, last.at, last.frame
        u, last_length = before.w[: question.x.size] - question.x, norm(before.u)
        # The subgradient mu u changes slowly, which tells the mu at which this ball is met.
        mu = max(question.lam, before.mu * last_length / question.radius)
        if mu == 0:
            return
        at = Candidate(before.w, u, before.y, mu)
        length = math.inf if mu > question.lam else max(natural_length(form, at), last_length)
        length = max(min(length, question.radius), least_length(form, question.x))
        if not 1 / SAME_SCALE < length / frame.length < SAME_SCALE:
            frame = self.newton.frame(at, length)
        if mu > question.lam and self._trend is not None and _follows(question, before):
            # While the ball is active, a run tends to keep its direction.
            share = min(1.0, question.radius / (norm(self._trend[: form.n]) or 1.0))
            at = at.moved(question.x, share * self._trend, at.y, mu)
        if self._skips:
            self._skips -= 1
        else:
            yield from self._polished(question, at, frame, HASTY)
            self._skips = SKIPS if form.program.cones.nonneg > MANY_INEQUALITIES else 0
        yield from self._centred(question, at, frame, WARM_DOUBT, QUICK)

    def _cold(self, question: Question, solver: Solver, rounds: int) -> Iterator[Refined]:
        """From a solver's answer, and again in the frame that this answer shows."""
        form, lineage = self.newton.form, self.newton.lineage
        origin, length = first_guess(form, question)
        at, settled = origin, 0
        for _ in range(rounds):
            frame = solver_frame(form, lineage, at, length, rough=at is origin)
            lam = question.lam
            if length <= 2 * least_length(form, question.x):
                # The step is below the finest frame. A longer one has the same subgradient.
                lam = min(lam, frame.mu_unit)
            outcome = solve_cold(form, solver, replace(question, lam=lam), at, frame)
            if outcome.at is None:
                self.proved = outcome.proved or self.proved
                if at is origin:
                    if length == question.radius:
                        return
                    length = min(question.radius, length / SOLVER_ACCURACY)
                at = origin
                continue
            at = outcome.at
            if lam < question.lam:
                at = replace(
                    at, u=at.u * (at.mu / max(at.mu, question.lam)), mu=max(at.mu, question.lam)
                )
            length = min(max(natural_length(form, at), SOLVER_ACCURACY * length), question.radius)
            if norm(at.u) < INSIDE * question.radius:
                at = replace(at, mu=question.lam)
            if at.mu == 0:
                return
            yield from self._rescued(question, at, max(length, natural_length(form, at)))
            settled += 1 / SAME_SCALE < length / frame.length < SAME_SCALE
            if settled == SETTLED_ROUNDS:
                return

    def _rescued(self, question: Question, at: Candidate, length: float) -> Iterator[Refined]:
        """Every way from a solver's answer to the step, the cheapest first."""
        newton = self.newton
        frame = newton.frame(at, length)
        yield from self._polished(question, at, frame, QUICK)
        yield from self._centred(question, at, frame, COLD_DOUBT, QUICK)
        yield newton.refine(question, at, frame, CAREFUL)
        # Where constraints leave no interior, a solver's duals grow without bound. Start them anew.
        y = at.y.copy()
        y[newton.form.linear.rows] = 0.0
        modest = replace(at, y=y)
        force = solver_frame(newton.form, newton.lineage, modest, length, rough=False).force
        modest_frame = newton.frame(modest, length, force + at.mu * length)
        yield from self._centred(question, modest, modest_frame, FULL_DOUBT, QUICK)
        yield from self._centred(question, at, frame, FULL_DOUBT, CAREFUL)

    def _centred(
        self, question: Question, at: Candidate, frame: Frame, doubt: float, effort: Effort
    ) -> Iterator[Refined]:
        if self.newton.form.program.cones.nonneg:
            for centred in centre(self.newton, question, at, frame, doubt, effort):
                yield from self._polished(
                    question, centred, frame, HASTY if effort is QUICK else effort
                )

    def _polished(
        self, question: Question, at: Candidate, frame: Frame, effort: Effort
    ) -> Iterator[Refined]:
        """Newton's method, and once more with pivoting if it stalls near the step."""
        refined = self.newton.refine(question, at, frame, effort)
        yield refined
        if not effort.pivoting and refined.residual * refined.conditions.pull < NEAR:
            yield self.newton.refine(question, refined.at, refined.frame, CAREFUL)


def _follows(question: Question, before: Candidate) -> bool:
    """Whether the question starts where the step before it ended, as in a run."""
    return norm(before.w[: question.x.size] - question.x) <= SOLVER_ACCURACY * norm(before.u)
