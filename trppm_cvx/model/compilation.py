"""A model at one set of values of its Parameters, with what is worked out once and kept."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from trppm_cvx.alerts import vouched, warn
from trppm_cvx.conic import Array, Solution, Stepper
from trppm_cvx.errors import InfeasibleError, UnboundedError
from trppm_cvx.model.check.limits import check_semidefinite
from trppm_cvx.model.evaluate.prepared import Prepared
from trppm_cvx.model.evaluate.subgradient import shortest_step
from trppm_cvx.model.evaluate.values import Values
from trppm_cvx.model.explain import empty_domain, find_conflict, unbounded
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.space import Space
from trppm_cvx.runtime.costs import shared_work
from trppm_cvx.runtime.progress import task

NOT_ATTAINED = (
    "f has no minimum: f_inf is an infimum, which f approaches ever farther out and never attains. "
    "For a minimiser, add a constraint or a term that bounds the variables."
)


class Compiled:
    """The cone data of f, its values, its minimum, and warm steppers for each thread."""

    def __init__(
        self,
        model: Prepared,
        values: Sequence[Any],
        space: Space,
        own: Callable[[], Sequence[Any]],
        earlier: "Compiled | None" = None,
    ) -> None:
        """`own` gives the user's constraints. The warm starts of an `earlier` one carry over."""
        self.space, self.solver, self._model = space, model.solver, model.model
        self._empty = partial(empty_domain, cache(partial(find_conflict, model, values, own)))
        self._form, self._cold = model.whole(values)
        self.program = self._form.program
        check_semidefinite(self.program.cones.semidefinite, model.solver.name)
        self.values = Values(model, values, self._cold, self._empty)
        is_same_model = earlier is not None and earlier._model is self._model
        self._local: threading.local = (
            earlier._local if earlier and is_same_model else threading.local()
        )
        self._minimum: Solution | None = None
        self._unbounded: UnboundedError | None = None
        self._nearest: tuple[bytes, Solution] | None = None
        self.growths: dict[Any, Any] = {}
        """What has been measured of the growth of f, for each start."""

    def stepper(self, purpose: str = "steps") -> Stepper:
        """This thread's stepper for one purpose, warm from its earlier steps."""
        stepper = getattr(self._local, purpose, None)
        if stepper is None or stepper.program is not self.program:
            setattr(self._local, purpose, stepper := self._cold.fresh(after=stepper))
        return stepper

    def thread_memory(self) -> dict[str, Any]:
        """Where this thread keeps its steppers."""
        return vars(self._local)

    def forget(self) -> None:
        """Drop this thread's warm state."""
        self.thread_memory().clear()

    def minimum(self) -> Solution:
        """The least value of f and a point that has it, with a warning if it is unverified."""
        least = vouched("The minimum of f", self.quiet_minimum())
        if least.accurate and not least.is_attained:
            warn("not attained", NOT_ATTAINED)
        return least

    def quiet_minimum(self) -> Solution:
        """`minimum` without its warning. It is solved for once."""
        if self._unbounded:
            raise unbounded(self._unbounded, self.space)
        if self._minimum is None:
            try:
                with shared_work(), task("Finding the minimum"), self.values.diagnosing():
                    self._minimum = self.values.finish(self._cold.fresh().minimum())
            except InfeasibleError:
                raise self._empty() from None
            except UnboundedError as error:
                self._unbounded = error.with_traceback(None)
                raise unbounded(error, self.space) from None
        return self.values.reconsidered(self._minimum)

    def nearest_minimiser(self, flat: Array) -> Solution:
        """The cold step with no ball and lam = 0. The last is kept, since a run needs it often."""
        kept, key = self._nearest, flat.tobytes()
        if kept is None or kept[0] != key:
            kept = self._nearest = key, self._cold.fresh().step(flat, math.inf, 0.0)
        return kept[1]

    def minimiser_for(self, flat: Array) -> tuple[Solution, bool]:
        """The minimiser from which d0 is measured, and whether it is verified to be the nearest.

        Among many cones the steps are inexact, and seeking the nearest would cost dozens of solves.
        """
        if self._cold.accuracy and (least := self.quiet_minimum()).accurate:
            return least, False
        try:
            with self.values.diagnosing():
                found = self.values.finish(self.nearest_minimiser(flat))
        except InfeasibleError:
            raise self._empty() from None
        except UnboundedError as error:
            raise unbounded(error, self.space) from None
        return found, found.stationary and found.accurate

    def subgradient(self, flat: Array) -> Solution:
        """A step whose subgradient is the least one at the point, with a warning if unverified."""
        found = shortest_step(self.values, self.stepper("subgradients"), flat)
        return found if found.stationary else vouched("The subgradient", found)

    def duals(self, y: Array) -> dict[int, Any]:
        """The dual of each of the user's constraints by its CVXPY id, from that of the rows."""
        with inside_cvxpy():
            duals = self._form.duals(y)
        for key, split in self._model.splits.items():
            duals[key] = split.dual([duals[constraint.id] for constraint in split.constraints])
        return duals

    def inner_values(self, solution: Solution) -> dict[Any, Any]:
        """The value of each variable that is minimised out."""
        if not self._model.inner:
            return {}
        with inside_cvxpy():
            found = self._form.values(solution.primal_dual.w)
        return {
            variable: Space([variable]).unflatten(np.ravel(found[coordinates.id]))
            for variable, coordinates in self._model.inner
            if coordinates.id in found
        }
