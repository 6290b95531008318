"""The nearest point of the domain of f."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from trppm_cvx.alerts import warned_of
from trppm_cvx.conic import Array, Solution, Stepper, enclosing_box
from trppm_cvx.conic.floats import ROUNDING, norm
from trppm_cvx.conic.presolve.bounds import Box
from trppm_cvx.errors import InfeasibleError, SolverError, TRPPMError
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING, Formula
from trppm_cvx.model.evaluate.prepared import Prepared
from trppm_cvx.runtime.cached import cached_property
from trppm_cvx.runtime.progress import task
from trppm_cvx.runtime.workspace import Workspace

# A start need not be exactly the nearest point, and gets this share of a step's budget.
START_EFFORT = 1 / 8
# Beyond this residual, its point is no sign that the domain has one.
ROUGH_RESIDUAL = 1e-4
# A run asks for the projection of its start several times, so this many earlier ones are kept.
KEPT = 3


class Domain:
    """The closure of the set on which f is finite. Threads may share it."""

    def __init__(
        self,
        model: Prepared,
        values: Sequence[Any],
        cold: Stepper,
        formula: Formula | None,
        empty: Callable[[], InfeasibleError],
    ) -> None:
        """`empty` gives the error for an empty domain."""
        self._model, self._values, self._cold = model, values, cold
        self._formula, self.empty = formula, empty
        self.is_restricted = bool(model.restrictions)
        self._projections: dict[bytes, tuple[float, Solution]] = {}
        self._start = np.empty(0)
        """The last projection, which is as near to the domain as a start needs to be."""

    @cached_property
    def stepper(self) -> Stepper:
        """A stepper on the domain alone, which has taken no step."""
        return self._model.domain(self._values)

    def project(self, flat: Array, work: Workspace, *, roughly: bool = False) -> Array:
        """The nearest point. A `roughly` right one never warns."""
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
            warned_of(work, "The projection onto the domain", solution)
        point = self.repaired(solution) if solution.accurate or not roughly else None
        self._start = start = solution.point if point is None else point
        return start.copy()

    def nearest(self, flat: Array) -> Array:
        """`project` without forgiving any rounding, and without a warning."""
        return self._projection(flat).point.copy()

    def has_point(self) -> bool:
        """Whether a point of the domain can be verified. It raises if the domain is empty."""
        try:
            return self._projection(np.zeros(self._cold.program.n), START_EFFORT).accurate
        except SolverError:
            return False

    def repaired(self, step: Solution) -> Array | None:
        """A point of the domain that is no farther from the true step than the step's own, if any.

        A step carries the rounding of its start, which may be far larger than where it ends.
        """
        try:
            if self._formula is not None:
                return self._into_closure(self._formula, step.point, step.length)
            # Without a formula, only the sizes tell that the point may be off by more than its own
            # rounding.
            error = max(step.error if step.accurate else 0.0, ROUNDING) * step.length
            may_be_outside = self.is_restricted and 0 < POINT_ROUNDING * norm(step.point) < error
            return self.nearest(step.point) if may_be_outside else step.point
        except TRPPMError:
            return None if self._formula else step.point

    def _into_closure(self, formula: Formula, point: Array, length: float) -> Array | None:
        if formula.contains(point):
            return point
        for _ in range(3):
            # At the vertex of a cone, rounding is all that is left of an entry.
            is_real = np.abs(point) > ROUNDING * length * formula.unit()
            if formula.contains(snapped := np.where(is_real, point, 0.0)):
                return snapped
            # A repair of rounding need not be the nearest point, and the formula tests it.
            if formula.contains(nearer := self._projection(point, START_EFFORT).point.copy()):
                return nearer
            point, length = nearer, norm(nearer - point)
        return None

    def _projection(self, flat: Array, effort: float = 1.0) -> Solution:
        spent, found = self._projections.get(key := flat.tobytes(), (0.0, None))
        if found is not None and (found.accurate or spent >= effort):
            return found
        try:
            found = self.stepper.fresh().step(flat, math.inf, 1.0, effort=effort)
        except InfeasibleError:
            raise self.empty() from None
        except SolverError:
            if effort == 1:
                raise
            return self._projection(flat)
        self._projections = dict([*self._projections.items()][-KEPT:]) | {key: (effort, found)}
        return found

    @cached_property
    def _box(self) -> Box:
        return enclosing_box(self._cold.program)
