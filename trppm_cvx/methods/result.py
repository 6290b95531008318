"""The record of a run."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from trppm_cvx.conic import ACCURATE, Array
from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods.shown import Shown
from trppm_cvx.model import Objective, Oracle, Point, oracle_of
from trppm_cvx.model.about import About
from trppm_cvx.model.objective import about
from trppm_cvx.model.space import Parts
from trppm_cvx.operators import Step

Status = Literal["converged", "max_iter", "time_limit", "stopped", "failed"]

# Two evaluations of one f at one point agree far better than this, relative to the run's values.
SAME_VALUE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Result(Shown):
    """A run of one method, with the names of SciPy's `OptimizeResult`. It prints as a table.

    Attributes:
        steps: Each `Step`.
        iterates: x0, and then the point of each step.
        values: f at each iterate. The first is infinite if x0 is outside the domain.
        status: "converged", "max_iter", "time_limit", "stopped" or "failed".
        message: Why the run ended, and what to do about it.
        seconds: The time of the whole run. It includes the rules, but not the solve for f_inf.
        method: The method, as text.
        objective: f, or None for a run that was loaded without it.
        saved_f_inf: For a loaded run, the minimum that its file recorded.
        times: The seconds since the start at each iterate, counted as for `seconds`.
        subproblems: How many subproblems were solved by each iterate, the rules' included.
        notes: Sentences that say what was picked or measured, its value, and its kind.

    >>> run = tr.minimize(cp.abs(cp.Variable()) + 1, 2.5, tr.BPM(1))
    >>> run.gaps.round(9), run.subproblems
    (array([2.5, 1.5, 0.5, 0. ]), array([0., 1., 2., 3.]))
    """

    steps: tuple[Step, ...]
    iterates: tuple[Point, ...]
    values: Array
    status: Status
    message: str
    seconds: float
    method: str
    objective: Objective | None
    saved_f_inf: float | None = None
    times: Array = None  # type: ignore[assignment]
    subproblems: Array = None  # type: ignore[assignment]
    _saved_about: About = field(default_factory=About)
    notes: tuple[str, ...] = ()
    _family: str = ""
    """The name of the method's class."""

    def __post_init__(self) -> None:
        if not self._family:
            # A file, like a run that is made by hand, has only the method's text.
            object.__setattr__(self, "_family", self.method.partition("(")[0])
        for name in ("times", "subproblems"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.full(len(self.iterates), np.nan))

    @property
    def x(self) -> Point:
        """A copy of the last iterate, which the caller may change."""
        last = self.iterates[-1]
        if isinstance(last, dict):
            return Parts({variable: np.array(value) for variable, value in last.items()})
        return np.array(last)

    @property
    def fun(self) -> float:
        """f at the last iterate."""
        return float(self.values[-1])

    @property
    def nit(self) -> int:
        """The number of steps."""
        return len(self.steps)

    @property
    def success(self) -> bool:
        """Whether the run converged. Reaching a limit is never a success."""
        return self.status == "converged"

    @property
    def gaps(self) -> Array:
        """f - f_inf at each iterate, or NaN if there is no minimum to be had."""
        minimum = minimum_of(self)
        return self.values - (math.nan if minimum is None else minimum)


def oracle_of_run(result: Result) -> Oracle | None:
    """The run's objective, unless a changed Parameter has since made it another function."""
    f = result.objective
    if f is None:
        return None
    ends = [k for k in (0, -1) if math.isfinite(result.values[k])]
    slack = SAME_VALUE * max((abs(result.values[k]) for k in ends), default=0.0)
    try:
        same = all(abs(f(result.iterates[k]) - result.values[k]) <= slack for k in ends)
    except TRPPMError:
        return None
    return oracle_of(f) if same else None


def minimum_of(result: Result) -> float | None:
    """The minimum from which the run's gaps are measured, or None if there is none to be had."""
    f = oracle_of_run(result)
    if f is None:
        return result.saved_f_inf
    try:
        return f.f_inf
    except TRPPMError:
        return None


def centre_of(result: Result, k: int) -> Point:
    """The point from which step k was taken."""
    centre = result.steps[k].centre
    return result.iterates[k] if centre is None else centre


def norm_of_run(result: Result) -> str:
    """The norm of the run's steps, as they name it."""
    return result.steps[0].norm if result.steps else "2"


def about_run(result: Result) -> About:
    """The run's model in words, from its objective or else from its file."""
    return result._saved_about if result.objective is None else about(result.objective)


def inexactness(result: Result) -> str:
    """A sentence for a run whose steps were allowed to be inexact, and otherwise nothing."""
    errors = [step.error for step in result.steps if step.accurate and step.error >= 0]
    asked = result.objective is not None and (result.objective.accuracy or 0.0) > ACCURATE
    if errors and (asked or max(errors) > ACCURATE):
        return f"The steps were inexact, by choice: their estimated errors reach {max(errors):.1e}."
    return ""
