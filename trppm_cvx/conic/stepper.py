"""The questions that the toolkit asks of a cone program."""

import copy
import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.nearest import descend
from trppm_cvx.conic.program import Array, ConeProgram, Solution
from trppm_cvx.conic.refinement.conditions import SAFE_PULL
from trppm_cvx.conic.refinement.newton import Newton
from trppm_cvx.conic.scaling.form import Form
from trppm_cvx.conic.scaling.lineage import Lineage, trace
from trppm_cvx.conic.search import Search
from trppm_cvx.conic.solvers import Solver
from trppm_cvx.conic.state import Question
from trppm_cvx.conic.verdict import USABLE_RESIDUAL, Verdict


class _Analysis:
    """What all steppers on one program share. It is worked out at the first step."""

    def __init__(self, program: ConeProgram) -> None:
        self._program = program

    @cached_property
    def parts(self) -> tuple[Form, Lineage]:
        form = Form(self._program)
        return form, trace(form)


class Stepper:
    """Takes steps on one program, each from the work of the last. It serves one thread.

    Its methods raise InfeasibleError, UnboundedError or SolverError, and never warn. Overflow on
    the way is no error: it fails verification like any other wrong turn.
    """

    def __init__(self, program: ConeProgram, solver: Solver) -> None:
        self.program, self.solver = program, solver
        self._analysis = _Analysis(program)
        self._own: Search | None = None

    def fresh(self) -> "Stepper":
        """A stepper on the same program that has taken no step. Safe to call from any thread."""
        other = copy.copy(self)
        other._own = None
        return other

    def step(self, x: Array, radius: float, lam: float) -> Solution:
        """The step from x. With lam = 0 it takes the nearest minimiser, if the ball holds one."""
        question = Question(x, radius, lam)
        with np.errstate(all="ignore"):
            if not x.any() and (origin := self._origin(x)):
                return origin
            return self._regularised(question) if lam > 0 else self._unregularised(question)

    def minimum(self) -> Solution:
        """The least value of f, and a point that has it."""
        with np.errstate(all="ignore"):
            return self._limit(
                Question(np.zeros(self.program.n), math.inf, 0.0), any_minimiser=True
            )

    def project(self, x: Array) -> Solution:
        """The step from x to the nearest point of the domain."""
        flat = replace(self.program, P=sp.csc_array(self.program.P.shape), q=0 * self.program.q)
        return Stepper(flat, self.solver).step(x, math.inf, 1.0)

    def value(self, x: Array) -> Solution:
        """f at x, with the other columns minimised out."""
        program = self.program
        pinned = replace(
            program,
            A=sp.vstack([sp.eye_array(program.n, program.q.size), program.A], format="csc"),
            b=np.concatenate([x, program.b]),
            cones=replace(program.cones, zero=program.cones.zero + program.n),
        )
        return Stepper(pinned, self.solver).step(x, math.inf, 1.0)

    @property
    def _search(self) -> Search:
        if self._own is None:
            self._own = Search(Newton(*self._analysis.parts), self.solver)
        return self._own

    def _origin(self, zero: Array) -> Solution | None:
        """The step from 0, if f is positively homogeneous and has a minimum, which is then at 0.

        Such a model has no scale against which the noise of a zero step could count as rounding.
        """
        if self.program.b.any() or self.program.P.count_nonzero():
            return None
        question = Question(zero, math.inf, 1.0)
        found, verdict = self._search.find(question), Verdict(self._search, question)
        if not (found and found.refined.acceptable and verdict.is_stationary(found)):
            return None
        at = found.refined.at
        return verdict.report(
            found, replace(at, w=0 * at.w, u=zero), accurate=True, stationary=True
        )

    def _regularised(self, question: Question) -> Solution:
        found, verdict = self._search.find(question), Verdict(self._search, question)
        solution = verdict.judge(found) if found and found.refined.acceptable else None
        if solution and solution.accurate:
            return solution
        if found and found.refined.conditions.pull < SAFE_PULL:
            # If a larger lam already reaches the nearest minimiser then so does this one, and that
            # is far better conditioned.
            limit = descend(self._search, question)
            if limit and limit.at.mu == 0 and verdict.allows(limit.error, limit.at):
                at = replace(limit.at, mu=question.lam)
                return verdict.report(limit.found, at, accurate=True, stationary=True)
        return solution or verdict.judge(verdict.usable(found))

    def _unregularised(self, question: Question) -> Solution:
        found = self._search.find(question, persist=False) if question.radius < math.inf else None
        verdict = Verdict(self._search, question)
        # A faint multiplier may be noise, on a ball that holds a minimiser.
        firm = found is not None and found.refined.conditions.pull > SAFE_PULL
        if found and firm and found.refined.acceptable:
            return verdict.judge(found)
        limit = self._limit(question, any_minimiser=False)
        if limit.accurate or found is None or found.refined.residual > USABLE_RESIDUAL:
            return limit
        on_ball = verdict.judge(found)
        return on_ball if firm or on_ball.accurate else limit

    def _limit(self, question: Question, any_minimiser: bool) -> Solution:
        limit = descend(self._search, question, any_minimiser)
        verdict = Verdict(self._search, question)
        found = verdict.usable(limit.found if limit else None)
        assert limit is not None
        if limit.at.mu > 0 and limit.error == 0:
            return verdict.judge(found)
        accurate = verdict.allows(limit.error, limit.at)
        return verdict.report(found, replace(limit.at, mu=0.0), accurate, stationary=accurate)
