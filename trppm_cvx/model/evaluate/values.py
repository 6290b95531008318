"""The value and the domain of f: from its formula where it has one, and otherwise by a solve."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from trppm_cvx.alerts import vouched
from trppm_cvx.conic import ACCURATE, Array, Solution, Stepper, enclosing_box
from trppm_cvx.conic.floats import ROUNDING, TINY, norm
from trppm_cvx.conic.presolve.bounds import Box
from trppm_cvx.errors import InfeasibleError, SolverError, TRPPMError, UnboundedError
from trppm_cvx.model.evaluate.cross_check import AGREEMENT, cross_check
from trppm_cvx.model.evaluate.feasibility import into_closure, into_interior
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING, Formula
from trppm_cvx.model.evaluate.lowest import Lowest
from trppm_cvx.model.evaluate.prepared import Prepared
from trppm_cvx.runtime.progress import task

# A start need not be exactly the nearest point, and gets this share of a step's budget.
START_EFFORT = 1 / 8
# Beyond this residual, its point is no sign that the domain has one.
ROUGH_RESIDUAL = 1e-4
KEPT = 3


class Values:
    """f as a function of a point's coordinates alone. Threads may share it."""

    def __init__(
        self, model: Prepared, values: Sequence[Any], cold: Stepper, empty: Callable[[], Exception]
    ) -> None:
        self._model, self._values, self._cold, self._empty = model, values, cold, empty
        self._projections: dict[bytes, tuple[float, Solution]] = {}
        self._start = np.empty(0)
        """The last projection, which is as near to the domain as a start needs to be."""
        self._is_cross_checked = False
        self.is_restricted = bool(model.restrictions)
        self._formula = model.formula(values, cold)
        self.has_formula = self._formula is not None
        self.lowest = Lowest()

    @property
    def may_be_steep(self) -> bool:
        """Whether f may lack a subgradient. It does not if its formula is finite everywhere."""
        return self._formula is None or len(self._model.restrictions) > len(
            self._model.model.constraints
        )

    def at(self, flat: Array) -> float:
        """f at the point, which is infinite outside the domain."""
        if self._formula is None:
            return self.lowest.see(flat, self._solved_for(flat))
        if not self._formula.contains(flat):
            return math.inf
        return self.lowest.see(flat, self._formula.value(flat))

    def excludes(self, flat: Array) -> bool:
        """Whether the formula shows that the point is outside the closure of the domain."""
        return self._formula is not None and not self._formula.contains(flat)

    def needs_forgiving(self, flat: Array) -> bool:
        """Whether the point may count as in the domain only by the rounding that is forgiven."""
        return self.is_restricted and not (self._formula and self._formula.contains(flat, TINY))

    def project(self, flat: Array, *, roughly: bool = False) -> Array:
        """The nearest point in the closure of the domain. A `roughly` right one never warns."""
        # The box holds the domain, so its nearest point is the domain's if it lies in the domain.
        clipped = self._box.clip(flat)
        if not self.is_restricted or (self._formula and self._formula.contains(clipped)):
            return clipped
        if roughly and np.array_equal(flat, self._start):
            return flat.copy()
        with task("Projecting onto the domain"):
            solution = self._projection(flat, START_EFFORT if roughly else 1.0)
            if roughly and solution.residual > ROUGH_RESIDUAL:
                solution = self._projection(flat)
        if not roughly:
            vouched("The projection onto the domain", solution)
        elif not solution.accurate:
            self._start = solution.point
            return solution.point.copy()
        self._start = self._in_closure(solution, solution.point)[0]
        return self._start.copy()

    def nearest(self, flat: Array) -> Array:
        """`project` without forgiving any rounding, and without a warning."""
        return self._projection(flat).point.copy()

    def _nearer(self, flat: Array) -> Array:
        """A repair of rounding need not be the nearest point, and the formula tests it."""
        return self._projection(flat, START_EFFORT).point.copy()

    def finish(self, solution: Solution) -> Solution:
        """The solution at a point where f is finite, with f's own value and its verdict there."""
        found = self._evaluated(solution)
        if found.stationary:
            if self._formula and found.witness is not None:
                self.at(found.witness)
            found = self.lowest.confront(found, self._formula, solution.value)
        if found.accurate or found.stationary:
            self.lowest.see(found.point, found.value)
        else:
            self._has_point()
        return found

    @contextmanager
    def diagnosing(self) -> Iterator[None]:
        """Ask the domain alone why a solve has failed, since the cones of f may drown its own."""
        try:
            yield
        except SolverError as error:
            if self._has_point() and isinstance(error.__cause__, UnboundedError):
                raise error.__cause__ from None
            raise

    def _has_point(self) -> bool:
        """Whether the domain is seen to have a point. It raises if the domain is empty."""
        if not self.is_restricted or self.lowest.has_seen_a_point:
            return True
        with suppress(SolverError):
            return self._projection(np.zeros(self._cold.program.n), START_EFFORT).accurate
        return False

    def reconsidered(self, minimum: Solution) -> Solution:
        """A minimum that was found earlier, in the light of the values seen since."""
        if minimum.accurate:
            minimum = self.lowest.confront(minimum, self._formula, minimum.value)
        return self.lowest.lowered(minimum)

    def _evaluated(self, solution: Solution) -> Solution:
        """The first step and each minimiser also serve to compare the formula and the data."""
        formula, point = self._formula, solution.point
        if formula is None:
            point, value = self._in_closure(solution, point)[0], solution.value
            if solution.primal_dual.mu and solution.excess() > AGREEMENT * abs(value) > 0:
                value = min(value, self._solved_for(point))
            return self._moved(solution, point, value)
        value = first_value = formula.value(point)
        if not (is_inside := formula.contains(point)):
            point, is_inside = self._in_closure(solution, point)
            value = formula.value(point)
        if solution.stationary or (solution.accurate and not self._is_cross_checked):
            outside = np.abs(point - solution.point).max() if is_inside else math.inf
            cross_check(formula, solution, first_value, outside)
            self._is_cross_checked |= not solution.stationary
        if is_inside and value == math.inf:
            point = self._off_edge(formula, solution, point)
            value = formula.value(point)
        if is_inside and value < math.inf:
            return self._moved(solution, point, value)
        # No float near the step is in the domain, so the point cannot be vouched for.
        is_minimiser = solution.stationary and is_inside
        return replace(solution, accurate=False, stationary=is_minimiser, error=math.inf)

    def _moved(self, solution: Solution, point: Array, value: float) -> Solution:
        length, move = solution.length, point - solution.point
        if point is not solution.point and norm(move) > ROUNDING * (norm(point) + length):
            # The true step is in the domain, so a longer way there disproves the estimated error.
            way = norm(move) - POINT_ROUNDING * norm(point / solution.program.unit)
            if solution.accurate and way > max(solution.error, ACCURATE) * length:
                solution = replace(
                    solution, accurate=False, error=way / length if length else math.inf
                )
            length = norm(solution.primal_dual.u + move)
        return replace(solution, point=point, value=value, length=length)

    def _in_closure(self, solution: Solution, point: Array) -> tuple[Array, bool]:
        """A point for the solution in the closure of the domain, and whether one was found."""
        if self._formula is None:
            # Without a formula, only the sizes tell that the point may be off by more than its own
            # rounding.
            error = max(solution.error if solution.accurate else 0.0, ROUNDING) * solution.length
            if self.is_restricted and 0 < POINT_ROUNDING * norm(point) < error:
                with suppress(TRPPMError):
                    point = self.nearest(point)
            return point, True
        if self._formula.contains(point):
            return point, True
        found = into_closure(self._formula, point, solution.length, self._nearer)
        return (point, False) if found is None else (found, True)

    def _off_edge(self, formula: Formula, solution: Solution, edge: Array) -> Array:
        try:
            inner = self._cold.fresh().step(edge, solution.length or 1.0, 0.0).point
        except TRPPMError:
            return edge
        found = into_interior(formula, edge, inner, solution.subgradient)
        return edge if found is None else found

    def _solved_for(self, flat: Array) -> float:
        """f where some variables are minimised out. Like the formula, it forgives rounding."""
        stepper, reach = self._cold.fresh(), POINT_ROUNDING * norm(flat)
        try:
            try:
                solution = stepper.value(flat)
                if solution.accurate or not reach:
                    return vouched("The value of f", solution).value
            except (InfeasibleError, SolverError):
                if not reach:
                    raise
            if norm(self.nearest(flat) - flat) > reach:
                return math.inf
            return vouched("The value of f", stepper.step(flat, 2 * reach, 0.0)).value
        except InfeasibleError:
            return math.inf

    def _projection(self, flat: Array, effort: float = 1.0) -> Solution:
        """The last few are kept, since a run asks for that of its start several times."""
        spent, found = self._projections.get(key := flat.tobytes(), (0.0, None))
        if found is not None and (found.accurate or spent >= effort):
            return found
        try:
            found = self.domain.fresh().step(flat, math.inf, 1.0, effort=effort)
        except InfeasibleError:
            raise self._empty() from None
        except SolverError:
            if effort == 1:
                raise
            return self._projection(flat)
        self._projections = dict([*self._projections.items()][-KEPT:]) | {key: (effort, found)}
        return found

    @cached_property
    def domain(self) -> Stepper:
        """A stepper on the domain alone, which has taken no step."""
        return self._model.domain(self._values)

    @cached_property
    def _box(self) -> Box:
        return enclosing_box(self._cold.program)
