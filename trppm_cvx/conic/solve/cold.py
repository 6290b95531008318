"""Starts from a solver's answers, each sought in the scale that the one before has shown."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from trppm_cvx.conic.floats import norm
from trppm_cvx.conic.kkt import KKT, REGULARISATION
from trppm_cvx.conic.scaling.units import (
    Scaling,
    first_guess,
    least_length,
    natural_length,
    solver_scaling,
)
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.interior import follow_path
from trppm_cvx.conic.solve.newton import Iterate
from trppm_cvx.conic.solve.solver_step import solve_plain, solve_scaled
from trppm_cvx.conic.solve.solvers import Solver
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem

# A solver's answer is good to about this fraction of its scaling.
SOLVER_ACCURACY = 1e-4


def cold_starts(
    kkt: KKT, solver: Solver, subproblem: Subproblem, budget: Budget, failed: Callable[[], None]
) -> Iterator[tuple[str, Iterate]]:
    """Each answer, and the interior path from it. `failed` is called when there is no answer."""
    program, x, radius = kkt.program, subproblem.x, subproblem.radius
    origin, length = first_guess(program, subproblem)
    point, errors = origin, [SOLVER_ACCURACY, 1.0]
    # The minimum has no step that could set a scale, so it is first solved for as it stands.
    direct = subproblem.lam == 0 and radius == math.inf
    may_be_direct = subproblem.lam == 0 and not subproblem.nearest
    while errors and budget.can_call and solver.can_hold(program.data):
        kkt.work.solver_calls += 1
        route = "direct solve" if direct else "solver"
        if direct:
            answer = solve_plain(program, solver, replace(subproblem, radius=math.inf))
            direct = may_be_direct = False
        else:
            scaling = solver_scaling(kkt.graph, point, length, rough=point is origin)
            answer = _scaled_answer(kkt, solver, subproblem, point, scaling)
            if answer is None and point is origin:
                # The domain may be farther than this scale lets the solver see.
                errors = errors if length < radius else []
                length = min(radius, length / SOLVER_ACCURACY)
        if answer is None:
            failed()
            point = origin
            continue

        point, unresolved = answer, 10 * SOLVER_ACCURACY * length
        if not x.any() and norm(point.u) < unresolved:
            # A step of zero from the origin has no scale in which its noise would be rounding.
            still = PrimalDual(
                np.where(np.abs(point.w) < unresolved, 0.0, point.w), x, point.y, 0.0
            )
            yield f"{route}, zero step", Iterate(still, kkt.scaling(still))
        length = max(natural_length(program, point), SOLVER_ACCURACY * length)
        start = Iterate(point, kkt.scaling(point, length))
        if may_be_direct and point.mu < REGULARISATION[False] * start.scaling.mu_unit:
            # The ball is slack and any minimiser will do. Solvers find one best without the ball.
            direct = True
            continue
        yield route, start
        if length > unresolved or point.mu == 0:
            error = errors.pop(0)
            for careful in (False, True) if program.has_many_cones else (True,):
                for each in follow_path(kkt, subproblem, start, error, careful, budget):
                    yield f"{route}, interior", each
            if subproblem.lam == 0 < point.mu:
                slack = replace(point, mu=0.0)
                start = Iterate(slack, kkt.scaling(slack))
                yield f"{route}, slack ball", start
                for each in follow_path(kkt, subproblem, start, SOLVER_ACCURACY, True, budget):
                    yield f"{route}, slack ball, interior", each
        length = min(length, radius)


def _scaled_answer(
    kkt: KKT, solver: Solver, subproblem: Subproblem, start: PrimalDual, scaling: Scaling
) -> PrimalDual | None:
    lam = subproblem.lam
    if scaling.length <= 2 * least_length(kkt.program, subproblem.x):
        # The step is below the finest scaling. A longer one has the same subgradient.
        lam = min(lam, scaling.mu_unit)
    answer = solve_scaled(kkt.program, solver, replace(subproblem, lam=lam), start, scaling)
    if answer is None or answer.mu >= subproblem.lam:
        return answer
    return replace(answer, u=answer.u * (answer.mu / subproblem.lam), mu=subproblem.lam)
