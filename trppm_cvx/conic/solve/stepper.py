"""What the toolkit asks of a cone program: a step, the minimum, a projection and a value."""

import copy
import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import Array, norm
from trppm_cvx.conic.kkt import KKT, Work
from trppm_cvx.conic.presolve import Presolved, are_independent, reconcile
from trppm_cvx.conic.presolve.balance import congruence
from trppm_cvx.conic.program import ConeProgram
from trppm_cvx.conic.scaling.graph import ScalingGraph, scaling_graph
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.loop import Attempt, Loop
from trppm_cvx.conic.solve.rays import emptiness
from trppm_cvx.conic.solve.route import Router
from trppm_cvx.conic.solve.solvers import Solver
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.errors import InfeasibleError, SolverError

logger = logging.getLogger("trppm_cvx")

Route = Callable[[Router, Subproblem], Attempt]


@dataclass(frozen=True, eq=False)
class Solution:
    """A step, with the checker's verdict on it and the work that it took."""

    point: Array
    length: float
    """The length of the step before it is added to x, and so free of the rounding of x."""
    value: float
    """f at the point, from the cone data. It is always finite."""
    multiplier: float
    subgradient: Array
    residual: float
    error: float
    accurate: bool
    stationary: bool
    located: bool
    """Whether a minimiser was seen near the point, beyond its value being the least."""
    is_attained: bool
    """False for a minimum that is shown to be only an infimum."""
    solver: str
    solver_calls: int
    factorizations: int
    program: Presolved
    primal_dual: PrimalDual
    witness: Array | None
    row_factor: Array | float = 1.0
    """What the rows of `program` were multiplied by, if they were levelled."""

    def after(self, earlier: "Solution") -> "Solution":
        """This solution, with the work of an earlier one counted in."""
        return replace(
            self,
            solver_calls=self.solver_calls + earlier.solver_calls,
            factorizations=self.factorizations + earlier.factorizations,
        )

    def dual(self) -> Array:
        """The dual of the cone program's rows."""
        return self.row_factor * self.program.dual_as_given(self.primal_dual.y)

    def excess(self) -> float:
        """How far `value` may be above f. Beside a huge lam, other columns hardly count."""
        program, w, y = self.program, self.primal_dual.w, self.primal_dual.y
        gradient = (program.P @ w + program.q + program.At @ y)[program.n :]
        return float(
            np.abs(gradient) @ np.abs(w[program.n :]) + abs((program.b - program.A @ w) @ y)
        )

    def size_of_terms(self, at: Array | None = None) -> float:
        """The size of the terms of the Lagrangian, to a share of which `value` is right."""
        program, w, y = self.program, np.abs(self.primal_dual.w), np.abs(self.primal_dual.y)
        if at is not None:
            w[: at.size] = np.abs(at / program.unit).max() * program.unit
        costs = w @ (program.abs_P @ w + program.abs_q)
        return float(costs + y @ (program.abs_A @ w + program.abs_b))


class _Analysis:
    """What all steppers on one program share. It is worked out at the first step."""

    def __init__(self, program: ConeProgram, earlier: "_Analysis | None") -> None:
        self._program = program
        self._earlier: ScalingGraph | None = None
        self._are_independent: bool | None = None
        if earlier and earlier._program.A is program.A:
            self._earlier = vars(earlier).get("graph", earlier._earlier)
            self._are_independent = earlier._are_independent

    @cached_property
    def reconciled(self) -> ConeProgram:
        if self._earlier and self._are_independent is None:
            self._are_independent = are_independent(self._program)
        return self._program if self._are_independent else reconcile(self._program)

    @cached_property
    def graph(self) -> ScalingGraph:
        earlier = self._earlier if self.reconciled is self._program else None
        if earlier and (revised := earlier.program.revised(self._program)):
            return replace(earlier, program=revised)
        return scaling_graph(Presolved(self.reconciled, self._program))

    @cached_property
    def levelling(self) -> Array:
        return congruence(self._program)


class Stepper:
    """Takes steps on one program, each from the work of the last. It serves one thread.

    Its methods raise InfeasibleError, UnboundedError or SolverError, and never warn. Overflow on
    the way is no error: it fails the check like any other wrong turn.
    """

    def __init__(self, program: ConeProgram, solver: Solver, like: "Stepper | None" = None) -> None:
        """It keeps whatever still holds of the analysis of a stepper that it is `like`."""
        self.program, self.solver = program, solver
        self._analysis: _Analysis = _Analysis(program, like._analysis if like else None)
        self._after: Loop | None = None
        self._work = Work()
        self._router: Router | None = None

    def fresh(self, after: "Stepper | None" = None) -> "Stepper":
        """A stepper on the same program that has taken no step. Safe to call from any thread.

        It may come `after` one of this thread's on a similar program, and start where that ended.
        """
        other = copy.copy(self)
        other._work, other._router = Work(), None
        if after:
            other._after = after._router.loop if after._router else after._after
        return other

    def prepare(self) -> None:
        """Analyse the program now, so that the time of the first step is that step's alone."""
        with np.errstate(all="ignore"), suppress(InfeasibleError):
            _ = self._analysis.graph

    def mismatch(self) -> float:
        """The most by which an equality was moved, to make dependent ones agree."""
        with np.errstate(all="ignore"), suppress(InfeasibleError):
            return float(np.abs(self._analysis.reconciled.b - self.program.b).max(initial=0.0))
        return 0.0

    def unit(self) -> Array:
        """Each variable's own unit, over the largest."""
        with np.errstate(all="ignore"), suppress(InfeasibleError):
            return self._analysis.graph.program.unit
        return np.ones(self.program.n)

    @property
    def accuracy(self) -> float:
        """The error at which its steps are left, or 0 if they are refined to rounding."""
        with np.errstate(all="ignore"):
            return self._analysis.graph.program.policy.enough

    def step(
        self,
        x: Array,
        radius: float,
        lam: float,
        accuracy: float | None = None,
        nearest: bool = True,
        effort: float = 1.0,
    ) -> Solution:
        """The step from x. With lam = 0 it takes the `nearest` minimiser in the ball, or any."""
        return self._solve(
            Router.step, Subproblem(x.copy(), radius, lam, accuracy, nearest, effort)
        )

    def minimum(self) -> Solution:
        """The least value of f and a point that has it. It is accurate if that is a minimiser."""
        solution = self._solve(Router.minimum, Subproblem(np.zeros(self.program.n), math.inf, 0.0))
        return replace(solution, accurate=solution.stationary)

    def certificate(self) -> Array | None:
        """A dual y with A'y = 0 and b'y = -1, if the domain can be shown to be empty."""
        with np.errstate(all="ignore"):
            return emptiness(self.program, self.solver, Budget.of_step(self._work))[0]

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

    def _solve(self, route: Route, subproblem: Subproblem) -> Solution:
        """Solve as the program stands, and else with its semidefinite blocks levelled.

        The data cannot tell which suits: a far bound on a diagonal entry may be active or slack.
        """
        found = self._follow(route, subproblem)
        if found.accurate or found.stationary or ((factor := self._analysis.levelling) == 1).all():
            return found
        A = sp.csc_array(sp.diags_array(factor) @ self.program.A)
        levelled = Stepper(replace(self.program, A=A, b=factor * self.program.b), self.solver)
        with suppress(SolverError):
            other = levelled._follow(route, subproblem)
            if other.accurate or other.stationary:
                return replace(other, row_factor=factor).after(found)
            return found.after(other)
        return found

    def _follow(self, route: Route, subproblem: Subproblem) -> Solution:
        before = copy.copy(self._work)
        with np.errstate(all="ignore"):
            graph = self._analysis.graph
            if self._router is None:
                after, self._after = self._after, None
                loop = Loop(KKT(graph, self._work, after.kkt if after else None), self.solver)
                loop.warm.take_over(after.warm if after else None)
                self._router = Router(loop)
            if not subproblem.nearest and graph.program.policy.always_breaks_ties:
                subproblem = replace(subproblem, nearest=True)
            best = route(self._router, subproblem)
            value = graph.program.value(best.point.w)
        point, verdict = best.point, best.verdict
        mu = max(point.mu, subproblem.lam)
        solution = Solution(
            point=point.z.copy(),
            length=norm(point.u),
            value=value,
            multiplier=float(mu - subproblem.lam),
            subgradient=0.0 - mu * point.u,
            residual=max(verdict.residual, 0.0),
            error=float(verdict.error),
            accurate=bool(verdict.accurate),
            stationary=bool(verdict.stationary),
            located=verdict.to_minimiser < math.inf and best.is_attained,
            is_attained=best.is_attained,
            solver=best.solver,
            solver_calls=self._work.solver_calls - before.solver_calls,
            factorizations=self._work.factorizations - before.factorizations,
            program=graph.program,
            primal_dual=point,
            witness=self._router.loop.witness,
        )
        logger.debug(
            "radius=%g lam=%g: route %s (%s), %d solver calls, %d factorisations, error %.1e",
            *(subproblem.radius, subproblem.lam, best.route, best.solver),
            *(solution.solver_calls, solution.factorizations, solution.error),
        )
        return solution
