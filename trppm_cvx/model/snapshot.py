"""A model at one set of values of its Parameters, with what is worked out once and kept."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from typing import Any

from trppm_cvx.alerts import warned_of
from trppm_cvx.conic import Array, Solution
from trppm_cvx.conic.floats import norm
from trppm_cvx.errors import InfeasibleError, SolverError, UnboundedError
from trppm_cvx.model.check.limits import check_semidefinite
from trppm_cvx.model.check.parameters import Assignment
from trppm_cvx.model.check.source import Source
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING
from trppm_cvx.model.evaluate.lowest import Lowest
from trppm_cvx.model.evaluate.prepared import Prepared
from trppm_cvx.model.evaluate.projection import Domain
from trppm_cvx.model.evaluate.unpacker import Unpacker
from trppm_cvx.model.explain import empty_domain, find_conflict, unbounded
from trppm_cvx.model.space import Space
from trppm_cvx.runtime.workspace import Measurements, Workspace

# What has been measured is kept for this many starts.
KEPT_STARTS = 8


class Snapshot:
    """The cone data of f, its formula, its minimum and its measured growth.

    Runs and threads share it, so it holds no warm start, and any warning goes to their workspace.
    """

    def __init__(
        self, source: Source, space: Space, assignment: Assignment, prepared: Prepared
    ) -> None:
        self.source, self.space = source, space
        self.assignment, self.prepared = assignment, prepared
        values: Sequence[Any] = assignment.values if prepared.parameters else ()
        form, self.cold = prepared.whole(values)
        self.program, self.solver = form.program, prepared.solver
        self.unpacker = Unpacker(form.inverse, prepared.model.splits, prepared.model.inner)
        check_semidefinite(self.program.cones.semidefinite, self.solver.name)
        self.formula = prepared.formula(values, self.cold)
        conflict = cache(partial(find_conflict, prepared, values, source.all_constraints))
        empty = partial(empty_domain, conflict)
        self.domain = Domain(prepared, values, self.cold, self.formula, empty)

        self.minimum: Solution | UnboundedError | None = None
        self.value_of_minimizer: float | None = None
        """f at the minimiser that the user stated."""
        self.lowest = Lowest()
        self.is_cross_checked = False
        """Whether the formula has been compared with the cone data at a step."""
        self.identity = identity = object()
        """It tells this snapshot from all others, and does not keep it in memory."""
        self._measured = lru_cache(KEPT_STARTS)(lambda start: Measurements((identity, start)))

    def measured_from(self, start: Array) -> Measurements:
        """What is known of the way from this point to the minimisers, and what that has cost."""
        return self._measured(start.tobytes())

    @property
    def may_be_steep(self) -> bool:
        """Whether f may lack a subgradient. It does not if its formula is finite everywhere."""
        has_edges = len(self.prepared.restrictions) > len(self.prepared.model.constraints)
        return self.formula is None or has_edges

    def value(self, flat: Array, work: Workspace) -> float:
        """f at the point, which is infinite outside the domain."""
        if self.formula is None:
            return self.lowest.see(flat, self.solved_value(flat, work))
        if not self.formula.contains(flat):
            return math.inf
        return self.lowest.see(flat, self.formula.value(flat))

    def solved_value(self, flat: Array, work: Workspace) -> float:
        """f where some variables are minimised out. Like the formula, it forgives rounding."""
        stepper, reach = self.cold.fresh(), POINT_ROUNDING * norm(flat)
        try:
            try:
                solution = stepper.value(flat)
                if solution.accurate or not reach:
                    return warned_of(work, "The value of f", solution).value
            except (InfeasibleError, SolverError):
                if not reach:
                    raise
            if norm(self.domain.nearest(flat) - flat) > reach:
                return math.inf
            return warned_of(work, "The value of f", stepper.step(flat, 2 * reach, 0.0)).value
        except InfeasibleError:
            return math.inf

    def has_point(self) -> bool:
        """Whether the domain is seen to have a point. It raises if the domain is empty."""
        is_known = not self.domain.is_restricted or self.lowest.has_seen_a_point
        return is_known or self.domain.has_point()

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Say in the user's terms why a solve of this block has no solution."""
        try:
            yield
        except InfeasibleError:
            raise self.domain.empty() from None
        except UnboundedError as error:
            raise unbounded(error, self.space) from None
        except SolverError as error:
            # The domain is asked alone, since the cones of f may drown its own.
            if self.has_point() and isinstance(error.__cause__, UnboundedError):
                raise unbounded(error.__cause__, self.space) from None
            raise

    def duals(self, y: Array) -> dict[int, Any]:
        """The dual of each of the user's constraints by its CVXPY id, from that of the rows."""
        return self.unpacker.duals(y)
