"""What the toolkit asks of f, for one snapshot and within one workspace."""

import copy
import math
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from trppm_cvx.alerts import warn, warned_of
from trppm_cvx.conic import Array, Solution, Stepper
from trppm_cvx.errors import TRPPMError, UnboundedError
from trppm_cvx.model.evaluate.finish import finish
from trppm_cvx.model.evaluate.subgradient import shortest_step
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.model.space import Point, Space
from trppm_cvx.model.stated import Stated
from trppm_cvx.runtime.progress import task
from trppm_cvx.runtime.workspace import Workspace

NOT_ATTAINED = (
    "f has no minimum: f_inf is an infimum, which f approaches ever farther out and never attains. "
    "For a minimiser, add a constraint or a term that bounds the variables."
)


@dataclass(slots=True, eq=False)
class Oracle:
    """The toolkit's own functions take this in place of f. It keeps nothing itself.

    Results that any run could use go to the snapshot. Warnings and costs go to the workspace.
    """

    model: Snapshot
    work: Workspace
    warm_starts: WeakKeyDictionary[Any, dict[str, Stepper]]
    stated: Stated
    accuracy: float | None
    takes_any_minimiser: bool
    """Whether any verified minimiser serves, as in a run, though it may not be the nearest."""

    @property
    def space(self) -> Space:
        """The coordinates of f's points."""
        return self.model.space

    @property
    def f_inf(self) -> float:
        """The minimum of f: as stated, or at the stated minimiser, or else solved for."""
        known = self.stated.minimum(self.model, self.work)
        return self.minimum().value if known is None else known

    @property
    def minimizer(self) -> Point:
        """The stated minimiser, or None."""
        flat = self.stated.minimizer
        return None if flat is None else self.space.unflatten(flat)

    def __call__(self, x: Point) -> float:
        """f at a point as users give it."""
        return math.inf if self.space.distance(x) else self.value(self.space.flatten(x))

    def value(self, flat: Array) -> float:
        """f at these coordinates, which is infinite outside the domain."""
        return self.model.value(flat, self.work)

    def project(self, flat: Array, *, roughly: bool = False) -> Array:
        """The nearest point in the closure of the domain. A `roughly` right one never warns."""
        return self.model.domain.project(flat, self.work, roughly=roughly)

    def subgradient(self, flat: Array) -> Solution:
        """A step whose subgradient is the least one at the point, with a warning if unverified."""
        if self.value(flat) == math.inf:
            raise ValueError("f has no subgradient at x, which is outside its domain.")
        found = shortest_step(self.stepper("subgradients"), flat, self.model.may_be_steep)
        return found if found.stationary else warned_of(self.work, "The subgradient", found)

    def stepper(self, purpose: str = "steps") -> Stepper:
        """The stepper for one purpose. It is warm, even from other values of the Parameters."""
        steppers = self.warm_starts.setdefault(self.model.prepared, {})
        stepper = steppers.get(purpose)
        if stepper is None or stepper.program is not self.model.program:
            stepper = steppers[purpose] = self.model.cold.fresh(after=stepper)
        return stepper

    def finish(self, solution: Solution) -> Solution:
        """The solution at a point where f is finite, with f's own value there."""
        return finish(self.model, solution, self.work)

    def minimum(self) -> Solution:
        """The least value of f and a point that has it, with a warning if it is unverified."""
        least = warned_of(self.work, "The minimum of f", self.quiet_minimum())
        if least.accurate and not least.is_attained:
            warn(self.work, "not attained", NOT_ATTAINED)
        return least

    def quiet_minimum(self) -> Solution:
        """`minimum` without its warning. It is solved for once, at no run's cost."""
        model = self.model
        if model.minimum is None:
            try:
                with self.work.uncharged(), task("Finding the minimum"), model.explaining():
                    model.minimum = self.finish(model.cold.fresh().minimum())
            except UnboundedError as error:
                model.minimum = copy.copy(error)
        if isinstance(model.minimum, UnboundedError):
            raise copy.copy(model.minimum)
        return model.lowest.reconsidered(model.minimum, model.formula)

    def known_minimum(self) -> Solution | None:
        """`quiet_minimum`, or None if there is none to be had."""
        try:
            return self.quiet_minimum()
        except TRPPMError:
            return None

    def nearest_minimiser(self, flat: Array) -> Solution:
        """The cold step with no ball and lam = 0, not yet finished. It is part of measuring f."""

        def solve() -> Solution:
            self.work.meter.count()
            return self.model.cold.fresh().step(flat, math.inf, 0.0)

        return self.work.measured(self.model.measured_from(flat), "nearest", solve)

    def minimiser_for(self, flat: Array) -> tuple[Solution, bool]:
        """The minimiser from which d0 is measured, and whether it is verified to be the nearest.

        Among many cones the steps are inexact, and seeking the nearest would cost dozens of solves.
        """
        if self.model.cold.accuracy and (least := self.quiet_minimum()).accurate:
            return least, False
        with self.model.explaining():
            found = self.finish(self.nearest_minimiser(flat))
        return found, found.stationary and found.accurate
