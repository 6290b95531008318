"""What the user states about f, and the warnings when a value disproves it."""

import math
from dataclasses import dataclass
from typing import Any

from trppm_cvx.alerts import warn
from trppm_cvx.arguments import real_number
from trppm_cvx.conic import VALUE_RTOL, Array
from trppm_cvx.conic.floats import norm
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.runtime.workspace import Workspace

# Published minima and minimisers come rounded to about seven digits.
STATED_ROUNDING = 1e-6


def check_f_inf(f_inf: Any) -> float | None:
    """A stated minimum as a float."""
    if f_inf is None:
        return None
    if not math.isfinite(number := real_number("f_inf", f_inf)):
        raise ValueError(f"f_inf must be finite, not {f_inf}. Leave it out to have it solved for.")
    return number


@dataclass(slots=True, eq=False)
class Stated:
    """The minimum and the minimiser's coordinates, where the user gave them."""

    f_inf: float | None = None
    minimizer: Array | None = None

    def __bool__(self) -> bool:
        return self.f_inf is not None or self.minimizer is not None

    def minimum(self, model: Snapshot, work: Workspace) -> float | None:
        """The minimum as it was stated, or at the stated minimiser, if there is either."""
        if self.f_inf is not None or self.minimizer is None:
            return self.f_inf
        least = self._value_of_minimizer(model, work)
        return least if math.isfinite(least) else None

    def confront(self, model: Snapshot, work: Workspace, value: float, reach: float) -> None:
        """Warn if a value of f, from points with entries up to `reach`, is below the minimum."""

        def is_below(least: float) -> bool:
            if least == math.inf:
                return True
            shortfall = least - STATED_ROUNDING * abs(least) - value
            return shortfall > 0 and shortfall > VALUE_RTOL * model.program.size_of_terms(reach)

        cure = "Correct it, or leave it out to have it solved for."
        if self.f_inf is not None and is_below(self.f_inf):
            claim = f"The stated f_inf={self.f_inf:.10g} is not the minimum"
            warn(work, "f_inf", f"{claim}: f reached {value:.10g}. {cure}")
        if self.minimizer is not None and is_below(least := self._value_of_minimizer(model, work)):
            claim = f"The stated minimizer is not one: f is {least:.10g} there"
            warn(work, "minimizer", f"{claim}, and reached {value:.10g}. {cure}")

    def _value_of_minimizer(self, model: Snapshot, work: Workspace) -> float:
        assert self.minimizer is not None
        if model.value_of_minimizer is None:
            # A rounded minimiser may lie just outside the domain.
            with work.uncharged():
                nearest = model.domain.project(self.minimizer, work)
                is_far = norm(nearest - self.minimizer) > STATED_ROUNDING * norm(nearest)
                model.value_of_minimizer = math.inf if is_far else model.value(nearest, work)
        return model.value_of_minimizer
