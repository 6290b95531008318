"""The questions that the toolkit asks of a cone program."""

import copy
import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from trppm_cvx.errors import InfeasibleError, SolverError, UnboundedError

from trppm_cvx.conic.conditions import FORCE_ROUNDINGS, SAFE_PULL
from trppm_cvx.conic.cones.base import EPS
from trppm_cvx.conic.form import Form
from trppm_cvx.conic.frame import LEAST_LENGTH, magnitude
from trppm_cvx.conic.lineage import trace
from trppm_cvx.conic.nearest import descend
from trppm_cvx.conic.newton import Newton
from trppm_cvx.conic.program import Array, ConeProgram, Solution
from trppm_cvx.conic.search import Found, Search
from trppm_cvx.conic.sharpen import sharpen
from trppm_cvx.conic.solvers import Claim, Solver
from trppm_cvx.conic.state import Candidate, Question, norm

# `accurate` promises 1e-6 of the step. Estimates of the error get a margin below that.
ACCURATE_ERROR = 2e-7
# A candidate whose conditions fail by more than this is no approximation of the step.
USABLE_RESIDUAL = 1e-1
# A step within this many roundings of x is nothing.
POINT_ROUNDINGS = 16.0
DATA_ROUNDINGS = 256.0


class Stepper:
    """Takes steps on one program, each from the work of the last. It serves one thread."""

    def __init__(self, program: ConeProgram, solver: Solver) -> None:
        self.program, self.solver = program, solver
        self._shared: list = []
        self._own: Search | None = None

    def fresh(self) -> "Stepper":
        """A stepper on the same program that has taken no step. Safe to call from any thread."""
        other = copy.copy(self)
        other._own = None
        return other

    @property
    def _search(self) -> Search:
        if self._own is None:
            if not self._shared:
                form = Form(self.program)
                self._shared.append((form, trace(form)))
            self._own = Search(Newton(*self._shared[0]), self.solver)
        return self._own

    def step(self, x: Array, radius: float, lam: float) -> Solution:
        """The step from x. With lam = 0 it takes the nearest minimiser, if the ball holds one."""
        question = Question(x, radius, lam)
        with np.errstate(all="ignore"):
            if lam > 0:
                return self._regularised(question)
            if radius < math.inf:
                found = self._search.find(question, persist=False)
                if found and found.refined.acceptable and found.refined.conditions.pull > SAFE_PULL:
                    return self._solution(question, found)
            return self._limit(question, any_minimiser=False)

    def minimum(self) -> Solution:
        """The least value of f, and a point that has it."""
        with np.errstate(all="ignore"):
            return self._limit(Question(np.zeros(self.program.n), math.inf, 0.0), True)

    def project(self, x: Array) -> Solution:
        """The step from x to the nearest point of the domain."""
        flat = replace(self.program, P=sp.csc_array(self.program.P.shape), q=0 * self.program.q)
        return Stepper(flat, self.solver).step(x, math.inf, 1.0)

    def value(self, x: Array) -> Solution:
        """f at x with the other columns minimised out. Raises InfeasibleError outside the domain."""
        p = self.program
        A = sp.vstack([sp.eye_array(p.n, p.q.size), p.A], format="csc")
        cones = replace(p.cones, zero=p.cones.zero + p.n)
        pinned = replace(p, A=A, b=np.r_[x, p.b], cones=cones)
        return Stepper(pinned, self.solver).step(x, math.inf, 1.0)

    def _regularised(self, question: Question) -> Solution:
        found = self._search.find(question)
        solution = self._solution(question, found) if found and found.refined.acceptable else None
        if solution and solution.accurate:
            return solution
        if found and found.refined.conditions.pull < SAFE_PULL:
            # If a larger lam already reaches the nearest minimiser, this one does, and that is
            # far better conditioned.
            limit = descend(self._search, question)
            if limit and limit.at.mu == 0 and limit.error <= self._allowance(question, limit.at):
                at = replace(limit.at, mu=question.lam)
                return self._report(question, limit.found, at, accurate=True, stationary=True)
        return solution or self._solution(question, self._usable(question, found))

    def _limit(self, question: Question, any_minimiser: bool) -> Solution:
        limit = descend(self._search, question, any_minimiser)
        found = self._usable(question, limit and limit.found)
        assert limit is not None
        if limit.at.mu > 0 and norm(limit.at.u) >= question.radius * (1 - 1e-8):
            return self._solution(question, found)
        at = replace(limit.at, mu=0.0)
        accurate = limit.error <= self._allowance(question, at)
        return self._report(question, found, at, accurate, stationary=accurate)

    def _usable(self, question: Question, found: Found | None) -> Found:
        """The candidate, unless it is no approximation of a step."""
        if found and found.refined.acceptable:
            return found
        if self._search.proved is Claim.INFEASIBLE:
            raise InfeasibleError("The domain of f is empty, or beyond the radius.")
        if self._search.proved is Claim.UNBOUNDED:
            raise UnboundedError(
                "f is -inf at a point: the variables that are minimised out can lower it without "
                "end. Check that the constraints bound each of them from the right side."
            )
        if found and found.refined.residual <= USABLE_RESIDUAL:
            return found
        raise SolverError(
            "Neither Clarabel nor SCS gave a usable point for this step. Rescale the model's data "
            "towards 1, remove any solver_options, or try a larger lam or a smaller radius."
        )

    def _solution(self, question: Question, found: Found) -> Solution:
        refined = found.refined
        at = refined.at
        accurate = refined.acceptable
        stationary = accurate and self._is_stationary(question, found)
        allowance = self._allowance(question, at, refined.frame.force)
        if (
            accurate
            and norm(at.u) > self._allowance(question, at, 0.0)
            and (refined.conditions.pull < SAFE_PULL or refined.delicate)
        ):
            refined, error = sharpen(self._search.newton, question, refined)
            at = refined.at
            accurate = error <= allowance
        return self._report(question, found, at, accurate, stationary)

    def _rounding(self, question: Question) -> float:
        """A step no longer than this is nothing."""
        return (
            POINT_ROUNDINGS * EPS * magnitude(self._search.newton.form, question.x) + LEAST_LENGTH
        )

    def _allowance(self, question: Question, at: Candidate, force: float = math.inf) -> float:
        """The error that an accurate step may have, if its gradient's terms have this norm."""
        length, rounding = norm(at.u), self._rounding(question)
        if at.mu * length < SAFE_PULL * force:
            # Near a minimum the terms cancel, and what is left of the step is their rounding.
            size = max(norm(question.x), self._search.newton.form.finest_length)
            rounding = DATA_ROUNDINGS * EPS * size
        return ACCURATE_ERROR * length + rounding + LEAST_LENGTH

    def _is_stationary(self, question: Question, found: Found) -> bool:
        """Whether the subgradient is nothing but rounding, of its own terms or of x."""
        at, frame, terms = found.refined.at, found.refined.frame, found.refined.conditions.terms
        pull = at.mu * np.abs(at.u) * (frame.column[0] / frame.energy)
        if (pull <= FORCE_ROUNDINGS * EPS * terms[: at.u.size]).all():
            return True
        length, rounding = norm(at.u), self._rounding(question)
        if length > rounding:
            return False
        # A huge lam or a tiny radius also gives a step below rounding. Loosened, that step grows.
        lam = at.mu * length / (1e4 * rounding)
        loose = self._search.find(Question(question.x, math.inf, lam), persist=False)
        self._search.last = found
        return bool(loose and loose.refined.acceptable and norm(loose.refined.at.u) <= 4 * rounding)

    def _report(
        self, question: Question, found: Found, at: Candidate, accurate: bool, stationary: bool
    ) -> Solution:
        length = norm(at.u)
        if stationary and length <= self._rounding(question) / POINT_ROUNDINGS:
            at, length = replace(at, w=np.r_[question.x, at.w[at.u.size :]], u=0 * at.u), 0.0
        z = at.w[: at.u.size]
        return Solution(
            # An entry that is zero to the rounding of the step is zero, as at the kink of |z|.
            point=np.where(
                np.abs(z)
                > 4
                * EPS
                * max(length, magnitude(self._search.newton.form, 0 * z), LEAST_LENGTH)
                / math.sqrt(z.size),
                z,
                0.0,
            ),
            length=question.radius if accurate and at.mu > question.lam else length,
            value=self._search.newton.form.value(at.w),
            multiplier=at.mu - question.lam,
            subgradient=0.0 - at.mu * at.u,
            residual=max(found.refined.residual, 0.0),
            accurate=bool(accurate),
            stationary=bool(stationary),
            solver=found.solver,
        )
