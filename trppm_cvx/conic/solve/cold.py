"""Starts from a solver's answers, each sought in the scale that the one before has shown."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from trppm_cvx.conic.floats import norm
from trppm_cvx.conic.kkt import KKT
from trppm_cvx.conic.policy import FAST
from trppm_cvx.conic.scaling.units import first_guess, least_length, natural_lengths, solver_scaling
from trppm_cvx.conic.solve.ball_and_quadratic import solve_plain, solve_scaled
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.interior import follow_path
from trppm_cvx.conic.solve.solvers import Solver
from trppm_cvx.conic.solve.start import Iterate, Start
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import SOLVER_ACCURACY, SOLVER_RESOLUTION


class Cold:
    """One solver's answers to one subproblem, and the interior path from each."""

    def __init__(self, kkt: KKT, solver: Solver, subproblem: Subproblem, budget: Budget) -> None:
        self._kkt, self._solver, self._subproblem, self._budget = kkt, solver, subproblem, budget
        self._origin, self._lengths = first_guess(kkt.program, subproblem)
        self._point = self._origin
        # The path first trusts an answer, and the second time starts a whole step away from it.
        self._errors = [SOLVER_ACCURACY, 1.0]
        # The minimum has no step that could set a scale, so it is first solved for as it stands.
        self._direct = subproblem.lam == 0 and subproblem.radius == math.inf
        takes_any_minimiser = subproblem.lam == 0 and not subproblem.nearest
        self._may_be_direct = takes_any_minimiser and not self._direct

    def starts(self, failed: Callable[[], None]) -> Iterator[Start]:
        """Ask for more if one fails. `failed` is called whenever the solver has no answer."""
        kkt, solver = self._kkt, self._solver
        while self._errors and self._budget.can_call and solver.can_hold(kkt.program.data):
            route = "direct solve" if self._direct else "solver"
            answer, before = self._ask(), self._lengths
            self._point = answer or self._origin
            if answer is None:
                failed()
                continue
            if not self._subproblem.x.any() and norm(answer.u / before) < SOLVER_RESOLUTION:
                # A step of zero from the origin has no scale in which its noise would be rounding.
                w = np.where(np.abs(answer.w) < SOLVER_RESOLUTION * before.max(), 0.0, answer.w)
                zero = PrimalDual(w, 0 * answer.u, answer.y, 0.0)
                still = Iterate(zero, kkt.scaling(zero))
                yield Start(still, solver.name, f"{route}, zero step", is_guess=True)
            least = SOLVER_ACCURACY * before
            self._lengths = np.maximum(natural_lengths(kkt.program, answer), least)
            start = Iterate(answer, kkt.scaling(answer, self._lengths))
            if self._may_be_direct and answer.mu < FAST.regularisation * start.scaling.mu_unit:
                # The ball is slack and any minimiser will do. Solvers find one best without it.
                self._direct, self._may_be_direct = True, False
                continue
            yield Start(start, solver.name, route, is_answer=True)
            is_resolved = (self._lengths > SOLVER_RESOLUTION * before).all()
            if is_resolved or answer.mu == 0:
                yield from self._paths(start, route)
            self._lengths = np.minimum(self._lengths, self._subproblem.radius)

    def _paths(self, start: Iterate, route: str) -> Iterator[Start]:
        kkt, error = self._kkt, self._errors.pop(0)
        for precision in kkt.policy.paths:
            for each in follow_path(kkt, self._subproblem, start, error, precision, self._budget):
                yield Start(each, self._solver.name, f"{route}, interior")

    def _ask(self) -> PrimalDual | None:
        self._kkt.work.solver_calls += 1
        radius = self._subproblem.radius
        if self._direct:
            self._direct, free = False, replace(self._subproblem, radius=math.inf)
            return solve_plain(self._kkt.program, self._solver, free)
        answer = self._scaled_answer()
        if answer is None and self._point is self._origin:
            # The domain may be farther than this scale lets the solver see.
            if not self._lengths.min() < radius:
                self._errors.clear()
            self._lengths = np.minimum(radius, self._lengths / SOLVER_ACCURACY)
        return answer

    def _scaled_answer(self) -> PrimalDual | None:
        program, subproblem, start = self._kkt.program, self._subproblem, self._point
        scaling = solver_scaling(self._kkt.graph, start, self._lengths, start is self._origin)
        lam = subproblem.lam
        if scaling.length <= 2 * least_length(program, subproblem.x):
            # The step is below the finest scaling. A longer one has the same subgradient.
            lam = min(lam, scaling.mu_unit)
        answer = solve_scaled(program, self._solver, replace(subproblem, lam=lam), start, scaling)
        if answer is None or answer.mu >= subproblem.lam:
            return answer
        return replace(answer, u=answer.u * (answer.mu / subproblem.lam), mu=subproblem.lam)
