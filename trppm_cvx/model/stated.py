"""What the user states about f, and the warnings when a value disproves it."""

import math
import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trppm_cvx.alerts import warn
from trppm_cvx.conic import Array
from trppm_cvx.conic.analysis.terms import size_of_terms
from trppm_cvx.model.compilation import Compiled

# Published minima and minimisers come rounded to about seven digits.
STATED_ROUNDING = 1e-6
# A computed value is good to this share of the terms that add up to it.
VALUE_ROUNDING = 1e-12


def check_f_inf(f_inf: Any) -> float | None:
    """A stated minimum as a float."""
    if f_inf is None:
        return None
    if isinstance(f_inf, np.ndarray) and f_inf.size == 1:
        f_inf = f_inf.item()
    if isinstance(f_inf, bool) or not isinstance(f_inf, numbers.Real):
        raise TypeError(f"f_inf must be a real number, not {type(f_inf).__name__}.")
    if not math.isfinite(f_inf):
        raise ValueError(f"f_inf must be finite, not {f_inf}. Leave it out to have it solved for.")
    return float(f_inf)


@dataclass(frozen=True, eq=False)
class Stated:
    """The minimum and the minimiser's coordinates, where the user gave them for this model."""

    model: Compiled
    f_inf: float | None = None
    minimizer: Array | None = None

    def minimum(self) -> float:
        """The minimum of f: as stated, or at the stated minimiser, or else solved for."""
        if self.f_inf is not None:
            return self.f_inf
        if self.minimizer is not None and math.isfinite(self._at_minimizer):
            return self._at_minimizer
        return self.model.minimum().value

    def confront(self, value: float, reach: float) -> None:
        """Warn if a value of f, from points with entries up to `reach`, is below the minimum."""
        if self.f_inf is not None and self._is_below(value, self.f_inf, reach):
            warn(
                "f_inf",
                f"The stated f_inf={self.f_inf:.10g} is not the minimum: f reached {value:.10g}. "
                "Correct it, or leave it out to have it solved for.",
            )
        if self.minimizer is not None and self._is_below(value, self._at_minimizer, reach):
            warn(
                "minimizer",
                f"The stated minimizer is not one: f is {self._at_minimizer:.10g} there, and "
                f"reached {value:.10g}. Correct it, or leave it out to have it solved for.",
            )

    def _is_below(self, value: float, least: float, reach: float) -> bool:
        if least == math.inf:
            return True
        shortfall = least - STATED_ROUNDING * abs(least) - value
        return shortfall > 0 and shortfall > VALUE_ROUNDING * size_of_terms(
            self.model.program, reach
        )

    @cached_property
    def _at_minimizer(self) -> float:
        assert self.minimizer is not None
        # A rounded minimiser may lie just outside the domain.
        nearest = self.model.values.project(self.minimizer)
        if np.linalg.norm(nearest - self.minimizer) > STATED_ROUNDING * np.linalg.norm(nearest):
            return math.inf
        return self.model.values.at(nearest)
