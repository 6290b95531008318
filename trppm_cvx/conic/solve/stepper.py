"""What the toolkit asks of a cone program: a step, the minimum, a projection and a value."""

import copy
import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import Array, norm
from trppm_cvx.conic.kkt import KKT, Work
from trppm_cvx.conic.presolve import Presolved, are_independent, reconcile
from trppm_cvx.conic.presolve.balance import congruence
from trppm_cvx.conic.program import ConeProgram, same_pattern
from trppm_cvx.conic.scaling.graph import ScalingGraph, scaling_graph
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.lifted import Lifted
from trppm_cvx.conic.solve.loop import Attempt, Loop
from trppm_cvx.conic.solve.rays import emptiness
from trppm_cvx.conic.solve.route import Router
from trppm_cvx.conic.solve.solvers import Solver
from trppm_cvx.conic.subproblem import Gauge, Subproblem
from trppm_cvx.conic.tolerances import ACCURATE
from trppm_cvx.conic.verify.check import check_in_norm, check_minimum
from trppm_cvx.conic.verify.solution import Solution
from trppm_cvx.conic.verify.width import lacks_multipliers
from trppm_cvx.errors import InfeasibleError, SolverError, UnboundedError
from trppm_cvx.runtime.cached import cached_property
from trppm_cvx.runtime.progress import lone_task

logger = logging.getLogger("trppm_cvx")

Route = Callable[[Router, Subproblem], Attempt]


class _Taken(NamedTuple):
    """A step that may be asked for again, and its lam plus the ball's multiplier."""

    subproblem: Subproblem
    solution: Solution
    mu: float


class _Analysis:
    """What all steppers on one program share. It is worked out at the first step."""

    def __init__(self, program: ConeProgram, earlier: "_Analysis | None") -> None:
        self._program = program
        self._earlier: ScalingGraph | None = None
        self._are_independent: bool | None = None
        self._has_same_matrix = earlier is not None and earlier._program.A is program.A
        if earlier and same_pattern(earlier._program.A, program.A):
            self._earlier = vars(earlier).get("graph", earlier._earlier)
            self._are_independent = earlier._are_independent if self._has_same_matrix else None

    @cached_property
    def reconciled(self) -> ConeProgram:
        if self._earlier and self._has_same_matrix and self._are_independent is None:
            self._are_independent = are_independent(self._program)
        return self._program if self._are_independent else reconcile(self._program)

    @cached_property
    def graph(self) -> ScalingGraph:
        earlier = self._earlier if self.reconciled is self._program else None
        if earlier and (revised := earlier.program.revised(self._program)):
            return earlier.revised(revised)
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
        self._lifted: dict[bool, tuple[Lifted, Stepper]] = {}
        """The last program of a step in another norm and its stepper, with a ball and without."""
        self._last: dict[bool, _Taken] = {}
        """The last step in the Euclidean norm, and in another."""

    def fresh(self, after: "Stepper | None" = None) -> "Stepper":
        """A stepper on the same program that has taken no step. Safe to call from any thread.

        It may come `after` one of this thread's on a similar program, and start where that ended.
        """
        other = copy.copy(self)
        other._work, other._router, other._lifted, other._last = Work(), None, {}, {}
        if after:
            other._after = after._router.loop if after._router else after._after
        return other

    def prepare(self) -> None:
        """Analyse the program now, so that the time of the first step is that step's alone."""
        self.unit()

    def mismatch(self) -> float:
        """The most by which an equality was moved, to make dependent ones agree."""
        with np.errstate(all="ignore"), suppress(InfeasibleError):
            return float(np.abs(self._analysis.reconciled.b - self.program.b).max(initial=0.0))
        return 0.0

    def unit(self) -> Array:
        """Each variable's own unit, over the largest."""
        with suppress(InfeasibleError):
            return self._presolved.unit
        return np.ones(self.program.n)

    def finest_length(self) -> float:
        """The least distance from the origin to a kink or a bound, or 0 if f has no scale."""
        return self._presolved.finest_length * float(self._presolved.unit.min())

    @property
    def accuracy(self) -> float:
        """The error at which its steps are left, or 0 if they are refined to rounding."""
        return self._presolved.policy.enough

    @property
    def _breaks_ties(self) -> bool:
        return self._presolved.policy.always_breaks_ties

    @property
    def _presolved(self) -> Presolved:
        with np.errstate(all="ignore"):
            return self._analysis.graph.program

    def step(
        self,
        x: Array,
        radius: float,
        lam: float,
        accuracy: float | None = None,
        nearest: bool = True,
        effort: float = 1.0,
        gauge: Gauge | None = None,
    ) -> Solution:
        """The step from x. With lam = 0 it takes the `nearest` minimiser in the ball, or any.

        With a `gauge`, the ball and the quadratic term are in that norm, and the step is exact.
        """
        if gauge and radius == math.inf and lam == 0:
            found = self.step(x, radius, lam)
            return replace(found, norm_length=gauge.length(found.primal_dual.u))
        if not (nearest or gauge):
            nearest = self._breaks_ties
        subproblem = Subproblem(x.copy(), radius, lam, accuracy, nearest, effort, gauge=gauge)
        last = self._last.get(gauge is None)
        if last and subproblem.has_step_of(last.subproblem, last.mu, last.solution.accurate):
            mu = last.mu
            found = replace(last.solution, multiplier=mu - lam, solver_calls=0, factorizations=0)
            _log(subproblem, "repeated", found)
        elif gauge:
            found = self._step_in_norm(subproblem, gauge)
            mu = lam + found.multiplier
        else:
            found = self._solve(Router.step, subproblem)
            mu = max(lam, found.primal_dual.mu)
        self._last[gauge is None] = _Taken(subproblem, found, mu)
        return found

    def minimum(self) -> Solution:
        """The least value of f and a point that has it. It is accurate if that is a minimiser."""
        from_origin = Subproblem(np.zeros(self.program.n), math.inf, 0.0, nearest=self._breaks_ties)
        return check_minimum(self._solve(Router.minimum, from_origin))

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

    def _step_in_norm(self, subproblem: Subproblem, gauge: Gauge) -> Solution:
        """The nearest minimiser of the lifted program, from where the last such step has ended."""
        x, has_ball = subproblem.x, subproblem.radius < math.inf
        lifted, earlier = self._lifted.get(has_ball, (None, None))
        if lifted is None or lifted.norm is not gauge.program:
            lifted, earlier = Lifted(self.program, gauge.program, has_ball), None
        stepper = Stepper(lifted.program(subproblem), self.solver, earlier).fresh(earlier)
        self._lifted[has_ball] = lifted, stepper
        found = lifted.step_of(stepper.step(x, math.inf, 0.0), subproblem, gauge)
        hardly_moves = found.length <= ACCURATE * np.abs(x).max()
        if found.accurate and not (found.stationary or hardly_moves):
            return found
        try:
            euclidean = self.step(x, math.inf, subproblem.lam)
        except UnboundedError:
            euclidean = None
        return check_in_norm(found, euclidean, subproblem, gauge)

    def _solve(self, route: Route, subproblem: Subproblem) -> Solution:
        """Solve as the program stands, and else with its semidefinite blocks levelled.

        The data cannot tell which suits: a far bound on a diagonal entry may be active or slack.
        """
        found = self._follow(route, subproblem)
        if found.verified or ((factor := self._analysis.levelling) == 1).all():
            return found
        A = sp.csc_array(sp.diags_array(factor) @ self.program.A)
        levelled = Stepper(replace(self.program, A=A, b=factor * self.program.b), self.solver)
        with suppress(SolverError):
            other = levelled._follow(route, subproblem)
            if other.verified:
                return replace(other, row_factor=factor).after(found)
            return found.after(other)
        return found

    def _follow(self, route: Route, subproblem: Subproblem) -> Solution:
        before = copy.copy(self._work)
        with np.errstate(all="ignore"), lone_task("Solving"):
            graph = self._analysis.graph
            if self._router is None:
                after, self._after = self._after, None
                loop = Loop(KKT(graph, self._work, after.kkt if after else None), self.solver)
                loop.warm.take_over(after.warm if after else None)
                self._router = Router(loop)
            best = route(self._router, subproblem)
            point, verdict = best.point, best.verdict
            value = graph.program.data.value(point.w)
            is_in_doubt = verdict.stationary and not verdict.accurate
            touches = is_in_doubt and lacks_multipliers(graph, subproblem.x, point)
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
            lacks_multipliers=touches,
        )
        _log(subproblem, best.route, solution)
        return solution


def _log(subproblem: Subproblem, route: str, found: Solution) -> None:
    logger.debug(
        "radius=%g lam=%g: route %s (%s), %d solver calls, %d factorisations, error %.1e",
        *(subproblem.radius, subproblem.lam, route, found.solver),
        *(found.solver_calls, found.factorizations, found.error),
    )
