"""From a candidate to a `Solution`: is it usable, is it accurate, and is it a minimiser?"""

import math
from dataclasses import replace

import numpy as np

from trppm_cvx.conic.cones.base import EPS
from trppm_cvx.conic.program import Solution
from trppm_cvx.conic.refinement.conditions import (
    FORCE_ROUNDINGS,
    MINIMUM_ROUNDINGS,
    ROUNDINGS,
    SAFE_PULL,
)
from trppm_cvx.conic.refinement.sharpen import sharpen
from trppm_cvx.conic.scaling.frame import LEAST_LENGTH, magnitude
from trppm_cvx.conic.search import Found, Search
from trppm_cvx.conic.solvers import Claim
from trppm_cvx.conic.state import Candidate, Question, norm
from trppm_cvx.errors import InfeasibleError, SolverError, UnboundedError

# `accurate` promises 1e-6 of the step. Estimates of the error get a margin below that.
ACCURATE_ERROR = 2e-7
# A candidate whose conditions fail by more than this is no approximation of the step.
USABLE_RESIDUAL = 0.1
# A step within this many roundings of x is nothing.
POINT_ROUNDINGS = 16.0
# To tell a minimiser from a huge lam, a step at rounding is loosened to this many times that.
LOOSENED = 1e4


class Verdict:
    """Judges the candidates for one question."""

    def __init__(self, search: Search, question: Question) -> None:
        self._search, self._question, self._form = search, question, search.newton.form
        self._ulp = EPS * magnitude(self._form, question.x) + LEAST_LENGTH

    def usable(self, found: Found | None) -> Found:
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

    def judge(self, found: Found) -> Solution:
        """The solution for a candidate with mu > 0, sharpened first if it is ill-conditioned."""
        refined, accurate = found.refined, found.refined.acceptable
        doubtful = refined.delicate or refined.conditions.pull < SAFE_PULL
        length = norm(refined.at.u)
        near_minimum = refined.at.mu * length < SAFE_PULL * refined.frame.force
        if accurate and doubtful and not self.allows(length, refined.at, near_minimum):
            refined, error = sharpen(self._search.newton, self._question, refined)
            accurate = self.allows(error, refined.at, near_minimum)
            found = replace(found, refined=refined)
        return self.report(found, refined.at, accurate, accurate and self.is_stationary(found))

    def allows(self, error: float, at: Candidate, near_minimum: bool = True) -> bool:
        """Whether an accurate step may have this error."""
        rounding = POINT_ROUNDINGS * self._ulp
        if near_minimum:
            size = max(norm(self._question.x), self._form.finest_length)
            rounding += MINIMUM_ROUNDINGS * EPS * size
        return error <= ACCURATE_ERROR * norm(at.u) + rounding

    def report(self, found: Found, at: Candidate, accurate: bool, stationary: bool) -> Solution:
        """The solution at a candidate that descends from the one found."""
        question, n = self._question, self._form.n
        z, u = at.w[:n], at.u
        if stationary and norm(u) <= self._ulp:
            z, u = question.x, np.zeros(n)
        length = norm(u)
        # An entry that is zero to the rounding of the step is zero, as at the kink of |z|.
        least = ROUNDINGS * EPS * max(length, magnitude(self._form, 0 * z), LEAST_LENGTH)
        return Solution(
            point=np.where(np.abs(z) > least / math.sqrt(n), z, 0.0),
            length=question.radius if accurate and at.mu > question.lam else length,
            value=self._form.value(at.w),
            multiplier=float(at.mu - question.lam),
            subgradient=0.0 - at.mu * u,
            residual=max(found.refined.residual, 0.0),
            accurate=bool(accurate),
            stationary=bool(stationary),
            solver=found.solver,
        )

    def is_stationary(self, found: Found) -> bool:
        """Whether the subgradient is nothing but rounding, of its own terms or of x."""
        at, frame, terms = found.refined.at, found.refined.frame, found.refined.conditions.terms
        pull = at.mu * np.abs(at.u) * (frame.column[0] / frame.energy)
        if (pull <= FORCE_ROUNDINGS * EPS * terms[: at.u.size]).all():
            return True
        length, rounding = norm(at.u), POINT_ROUNDINGS * self._ulp
        if length > rounding:
            return False
        # A huge lam or a tiny radius also gives a step below rounding. Loosened, that step grows.
        loosened = Question(self._question.x, math.inf, at.mu * length / (LOOSENED * rounding))
        loose = self._search.find(loosened, persist=False)
        self._search.last = found
        if not (loose and loose.refined.acceptable):
            return False
        return norm(loose.refined.at.u) <= ROUNDINGS * rounding
