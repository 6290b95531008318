"""The order in which a step is sought: warm, then cold, then rescaled, then by the other solver."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic.centring import centre
from trppm_cvx.conic.cold import solve_cold
from trppm_cvx.conic.frame import Frame, natural_length, solver_frame
from trppm_cvx.conic.newton import CAREFUL, HASTY, QUICK, Effort, Newton, Refined
from trppm_cvx.conic.solvers import Solver
from trppm_cvx.conic.state import Candidate, Question, norm

ROUNDS = 6
# Once a candidate is acceptable, this many attempts may try for the last digits.
GRACE = 3
# A solver's answer is good to about this fraction of its frame.
SOLVER_ACCURACY = 1e-4
WARM_DOUBT = 0.3
COLD_DOUBT = 1e-2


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
        self.certificates = 0
        self._rough_rounds = 0

    def find(self, question: Question, persist: bool = True) -> Found | None:
        """The first verified candidate, else the best, else None."""
        best = None
        self.certificates = 0
        grace = GRACE
        for found in self._attempts(question, persist):
            if best is None or found.refined.residual < best.refined.residual:
                best = found
            grace -= best.refined.acceptable
            if best.refined.verified or grace == 0:
                break
        if best and best.refined.acceptable:
            self.last = best
        return best

    def _attempts(self, question: Question, persist: bool) -> Iterator[Found]:
        if self.last:
            source = self.last.solver
            for refined in self._warm(question, self.last.refined):
                yield Found(refined, source)
        for solver in (self.solver, self.solver.other()) if persist else (self.solver,):
            for refined in self._cold(question, solver, ROUNDS if persist else 1):
                yield Found(refined, solver.name)

    def _warm(self, question: Question, last: Refined) -> Iterator[Refined]:
        newton, frame = self.newton, last.frame
        u = last.at.w[: question.x.size] - question.x
        mu, length = question.lam, max(norm(u), norm(last.at.u))
        if question.radius < math.inf:
            mu = max(mu, last.at.mu * norm(last.at.u) / question.radius)
        if mu == 0:
            return
        length = question.radius if mu > question.lam else min(length, question.radius)
        at = Candidate(last.at.w, u, last.at.y, mu)
        length = max(length, natural_length(Candidate(at.w, 0 * u, at.y, mu)))
        if not 0.25 < length / frame.length < 4:
            frame = newton.frame(at, length)
        refined = newton.refine(question, at, frame, HASTY)
        yield refined
        if refined.residual < 1e-3:
            yield newton.refine(question, refined.at, refined.frame, CAREFUL)
        yield from self._centred(question, at, frame, WARM_DOUBT, QUICK)

    def _centred(
        self, question: Question, at: Candidate, frame: Frame, doubt: float, effort: Effort
    ) -> Iterator[Refined]:
        if self.newton.form.program.cones.nonneg:
            for centred, frame in centre(self.newton, question, at, frame, doubt, effort):
                refined = self.newton.refine(
                    question, centred, frame, HASTY if effort is QUICK else effort
                )
                yield refined
                if effort is QUICK and refined.residual < 1e-3:
                    yield self.newton.refine(question, refined.at, refined.frame, CAREFUL)

    def _cold(self, question: Question, solver: Solver, rounds: int) -> Iterator[Refined]:
        newton, form = self.newton, self.newton.form
        start = np.zeros(form.q.size)
        start[: form.n] = question.x
        origin = Candidate(start, np.zeros(form.n), np.zeros(form.b.size), question.lam)
        at, length = origin, min(question.radius, norm(question.x) or 1.0)
        for k in range(rounds):
            frame = solver_frame(form, newton.lineage, at, length, rough=at is origin)
            outcome = solve_cold(form, solver, question, at, frame)
            if outcome.at is None:
                self.certificates += outcome.infeasible
                if at is origin:
                    if outcome.infeasible and length == question.radius:
                        return
                    length = min(question.radius, length / SOLVER_ACCURACY)
                at = origin
                continue
            at = outcome.at
            length = min(max(natural_length(at), SOLVER_ACCURACY * length), question.radius)
            if norm(at.u) < 0.99 * question.radius:
                if question.lam == 0:
                    return
                at = Candidate(at.w, at.u, at.y, question.lam)
            if at.mu == 0:
                return
            frame = newton.frame(at, max(length, natural_length(at)))
            refined = newton.refine(question, at, frame, QUICK)
            yield refined
            near = refined if refined.residual < 1e-3 else None
            yield newton.refine(
                question, near.at if near else at, near.frame if near else frame, CAREFUL
            )
            yield from self._centred(question, at, frame, COLD_DOUBT, QUICK)
            yield from self._centred(question, at, frame, 1.0, CAREFUL)
            if near:
                at, length = near.at, near.frame.length
