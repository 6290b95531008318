"""The route of one step, from the loop to the optimal face or the continuation in lam."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from trppm_cvx.conic.floats import EPS, norm, random_vector
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.solve.ball_and_quadratic import solve_plain
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.continuation import lower_lam
from trppm_cvx.conic.solve.loop import Attempt, Loop
from trppm_cvx.conic.solve.rays import is_not_attained, refuse_empty, refuse_unbounded
from trppm_cvx.conic.solve.start import Iterate
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import EXACT
from trppm_cvx.conic.verify.check import check, check_nearest, check_projection, check_value
from trppm_cvx.conic.verify.face import optimal_face
from trppm_cvx.errors import SolverError

# A prox from the minimiser itself would be too short to measure. So the continuation starts at this
# share of a point that is nearly one, or else this many of the data's lengths from the origin.
NEAR_START, FAR_START = 0.9, 3
# A minimiser beyond this many of those lengths is exchanged for one that is nearer to the origin.
DRIFT = 30


class OptimalFace:
    """The set of minimisers, as one of them marks it by its duals. The nearest is a projection."""

    def __init__(self, loop: Loop, minimiser: Attempt) -> None:
        point, binding = minimiser.point, minimiser.verdict.binding
        assert binding is not None
        face, w = optimal_face(loop.kkt.program, point, binding, minimiser.verdict.scaling)
        self._loop, self._minimiser = loop, minimiser
        self._on_face = Loop.on(face, loop.solver, loop.kkt.work)
        kkt = self._on_face.kkt
        start = PrimalDual(w, point.u, np.zeros(kkt.program.b.size), 1.0)
        self._on_face.warm.remember(point.z - point.u, Iterate(start, kkt.scaling(start)))

    def nearest(self, subproblem: Subproblem, budget: Budget) -> Attempt | None:
        """The minimiser nearest to x, which may lie outside the ball."""
        onto_face = Subproblem(subproblem.x, math.inf, 1.0, is_tie_break=True)
        projection = self._on_face.solve(onto_face, budget)
        if projection is None:
            return None
        known = self._minimiser.point
        point = replace(known, w=projection.point.w[: known.w.size], u=projection.point.u)
        verdict = self._loop.polish(subproblem, point, self._loop.kkt.scaling(point), budget)
        verdict = check_nearest(self._loop.kkt, subproblem, verdict, projection.verdict)
        return Attempt(verdict, self._minimiser.solver, f"optimal face, {projection.route}")


@dataclass
class _Search:
    """One step's subproblem and budget, its first loop's point, and all the points in the ball."""

    subproblem: Subproblem
    budget: Budget
    first: Attempt | None = None
    found: list[Attempt] = field(default_factory=list)
    has_sought_rays: bool = False

    def ends_with(self, attempt: Attempt | None) -> bool:
        """Keep the attempt if it is in the ball, and say whether it is the step."""
        radius, nearest = self.subproblem.radius, self.subproblem.nearest
        if attempt is None or norm(attempt.point.u) > radius * (1 + attempt.verdict.tolerance):
            return False
        self.found.append(attempt)
        return attempt.verdict.accurate or (attempt.verdict.stationary and not nearest)

    @property
    def minimisers(self) -> list[Attempt]:
        return [each for each in self.found if each.verdict.stationary]


class Router:
    """Chooses the route of each step on one program, within one budget. It serves one thread."""

    def __init__(self, loop: Loop) -> None:
        self.loop, self._policy = loop, loop.kkt.policy
        self._was_at_minimiser = False
        self._face: OptimalFace | None = None

    def step(self, subproblem: Subproblem) -> Attempt:
        """The step, or the best point that the budget gave."""
        best = self._step(subproblem)
        self._was_at_minimiser = best.point.mu == 0
        return best

    def minimum(self, subproblem: Subproblem) -> Attempt:
        """Any minimiser, or the lowest point that the budget gave."""
        search = _Search(subproblem, self._budget())
        best = self._lowest(search)
        if best.verdict.stationary and not best.verdict.accurate:
            # Far along exp(z), the conditions hold to rounding, though no point is a minimiser.
            budget = self._budget().share(self._policy.unbounded_share)
            return replace(best, is_attained=not is_not_attained(self.loop, best.point.y, budget))
        return best

    def _lowest(self, search: _Search) -> Attempt:
        program, subproblem = self.loop.kkt.program, search.subproblem
        best = self._projection(search) or self._first_loop(search)
        has_drifted = best is not None and _has_drifted(program, best)
        if best and best.verdict.stationary:
            if not has_drifted:
                return best
            if (nearest := self._new_face(search)) and nearest.verdict.stationary:
                return nearest
        start = FAR_START * (program.data_length or 1.0) * random_vector(program.n) * program.unit
        if best and best.verdict.is_near and best.point.z.any() and not has_drifted:
            start = NEAR_START * best.point.z
        limit = lower_lam(self.loop, replace(subproblem, x=start), search.budget)
        found = [each for each in (limit, best) if each]
        for each in found:
            if (verdict := check_value(self.loop.kkt, subproblem, each.verdict)).stationary:
                return replace(each, verdict=verdict)
        lowest = min(found, key=lambda each: program.data.value(each.point.w), default=None)
        return lowest or self._plain(subproblem, [])

    def _step(self, subproblem: Subproblem) -> Attempt:
        search = _Search(subproblem, self._budget().share(subproblem.effort))
        routes = self._projection, self._known_face, self._first_loop, self._new_face
        for route in (*routes, self._continuation):
            if search.ends_with(route(search)):
                return search.found[-1]
        if search.minimisers:
            # Only the tie-break is in doubt, and the shortest step is the best guess at it.
            return min(search.minimisers, key=lambda it: (it.verdict.distance, norm(it.point.u)))
        return self._plain(subproblem, search.found)

    def _budget(self) -> Budget:
        return Budget.of_step(self.loop.kkt.work)

    def _projection(self, search: _Search) -> Attempt | None:
        """Without any cost, the whole domain minimises f, and the step is its nearest point."""
        subproblem = search.subproblem
        if subproblem.lam or not self.loop.kkt.program.data.is_indicator:
            return None
        prox = replace(subproblem, radius=math.inf, lam=1.0)
        found = self._first_loop(_Search(prox, search.budget))
        if found and (verdict := check_projection(self.loop.kkt, subproblem, found.verdict)):
            return replace(found, verdict=verdict)
        return None

    def _known_face(self, search: _Search) -> Attempt | None:
        """The nearest point of the optimal face, if that is known and the ball may hold it."""
        subproblem = search.subproblem
        is_slack = subproblem.radius == math.inf or self._was_at_minimiser
        if not (self._face and subproblem.lam == 0 and is_slack):
            return None
        return self._face.nearest(subproblem, search.budget.share(self._policy.face_share))

    def _first_loop(self, search: _Search) -> Attempt | None:
        """Run the loop, and raise if it fails and a certificate shows why."""
        loop, policy = self.loop, self._policy
        subproblem, budget = search.subproblem, search.budget

        def refuse() -> None:
            if not search.has_sought_rays:
                search.has_sought_rays = True
                refuse_unbounded(loop, subproblem, budget.share(policy.unbounded_share))
                refuse_empty(loop, budget.share(policy.empty_share))

        best = search.first = loop.solve(subproblem, budget.share(policy.loop_share), refuse)
        if best is None or not _shows_a_solution(best):
            refuse()
        return best

    def _new_face(self, search: _Search) -> Attempt | None:
        """The nearest point of the face that the first loop's minimiser marks."""
        first, subproblem = search.first, search.subproblem
        if not (first and subproblem.lam == 0 and first.verdict.binding is not None):
            return None
        self._face = OptimalFace(self.loop, first)
        return self._face.nearest(subproblem, search.budget.share(self._policy.face_share))

    def _continuation(self, search: _Search) -> Attempt | None:
        if search.minimisers:
            has_ball = search.subproblem.radius < math.inf
            search.budget.cut(self._policy.tie_share / (2 if has_ball else 1))
        return lower_lam(self.loop, search.subproblem, search.budget)

    def _plain(self, subproblem: Subproblem, found: list[Attempt]) -> Attempt:
        """Nothing is verified, so the plain solver's answer competes with the points found."""
        loop = self.loop
        loop.kkt.work.solver_calls += 1
        found = [each for each in found if min(each.verdict.residual, each.verdict.error) < 1]
        if point := solve_plain(loop.kkt.program, loop.solver, subproblem):
            verdict = check(loop.kkt, subproblem, loop.tidied(point, loop.kkt.scaling(point)))
            found.append(Attempt(verdict, loop.solver.name, "plain solve"))
        if not found:
            raise SolverError(
                "Neither Clarabel nor SCS gave a usable point, and it could not be decided whether "
                "there is one: the domain may be empty, or f unbounded below. Rescale the model's "
                "data towards 1, remove any solver_options, or try a larger lam or a smaller "
                "radius."
            )
        return min(found, key=lambda each: each.verdict.rank)


def _shows_a_solution(found: Attempt) -> bool:
    """Whether the point is good enough that no certificate against a solution need be sought."""
    is_prox = found.point.mu > 0 and found.verdict.error < 1
    return is_prox or found.verdict.is_near


def _has_drifted(program: Presolved, found: Attempt) -> bool:
    """Whether the point may be one of many, and is so far out that its rounding shows in f."""
    w, size = found.point.w, np.abs(found.point.w)
    is_far = (size[: program.n] / program.unit).max() > DRIFT * program.data_length
    if found.verdict.accurate or not is_far:
        return False
    terms = size @ program.cost_terms(size)
    terms += program.per_cone(found.point.y) @ (program.abs_A @ size)
    return bool(EPS * terms >= EXACT * abs(program.data.value(w)))
