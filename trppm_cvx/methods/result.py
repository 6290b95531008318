"""The record of a run."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from trppm_cvx.conic import ACCURATE, Array
from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods.shown import Shown
from trppm_cvx.model import Objective, Oracle, Point, oracle_of
from trppm_cvx.model.about import About
from trppm_cvx.model.objective import Frozen, about, snapshot_of
from trppm_cvx.model.space import Parts
from trppm_cvx.operators import Step
from trppm_cvx.operators.record import is_on_model, read_only

Status = Literal["converged", "max_iter", "time_limit", "stopped", "failed"]

# Two evaluations of one f at one point agree far better than this, relative to the run's values.
SAME_VALUE = 1e-6


class Basis(Frozen):
    """The function that a run was taken on, whatever its Parameters have done since."""

    has_changed = False
    """Whether they changed during the run, so that its values are not those of one function."""
    minimum: float | None = None
    """f_inf as it was first read. An unverified one could still fall, and the gaps must not."""


@dataclass(frozen=True, eq=False, repr=False)
class Result(Shown):
    """A run of one method, with the names of SciPy's `OptimizeResult`. It prints as a table.

    It never changes: its gaps and plots are those of f as it was, even after a Parameter changes.

    Attributes:
        steps: Each `Step`.
        iterates: x0, and then the point of each step.
        values: f at each iterate. The first is infinite if x0 is outside the domain.
        status: "converged", "max_iter", "time_limit", "stopped" or "failed".
        message: Why the run ended, and what to do about it.
        seconds: The time of the whole run. It includes the rules and their measuring, but not the
            solve for f_inf or the callback.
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
    _basis: Basis | None = None
    _seed: int | None = None
    """The seed, if the run is one of those of `compare(seeds=)`."""

    def __post_init__(self) -> None:
        if not self._family:
            # A file, like a run that is made by hand, has only the method's text.
            object.__setattr__(self, "_family", self.method.partition("(")[0])
        for name in ("times", "subproblems"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.full(len(self.iterates), np.nan))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()
        # The copy of an array can be written to.
        for part in (self.values, self.times, self.subproblems, *self.iterates):
            read_only(part)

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
        """f - f_inf at each iterate, or NaN if f has no minimum or changed during the run."""
        minimum = minimum_of(self)
        return self.values - (math.nan if minimum is None else minimum)


def oracle_of_run(result: Result) -> Oracle | None:
    """f at the values that its Parameters had in the run, if there is such a function."""
    if (f := result.objective) is None:
        return None
    if (basis := result._basis) is None or basis.f is not f:
        # A run from a file belongs to the first snapshot that gives its values.
        if not _gives_values(f, result):
            return None
        object.__setattr__(result, "_basis", basis := Basis(f, snapshot_of(f)))
    return None if basis.has_changed else basis.oracle()


def _gives_values(f: Objective, result: Result) -> bool:
    ends = [k for k in (0, -1) if math.isfinite(result.values[k])]
    slack = SAME_VALUE * max((abs(result.values[k]) for k in ends), default=0.0)
    try:
        oracle = oracle_of(f)
        differences = [oracle(result.iterates[k]) - result.values[k] for k in ends]
        # A file has no values of Parameters, and one in a constraint may show only in the minimum.
        if oracle.model.assignment.values and result.saved_f_inf is not None:
            differences.append(oracle.f_inf - result.saved_f_inf)
        return all(abs(difference) <= slack for difference in differences)
    except TRPPMError:
        return False


def minimum_of(result: Result) -> float | None:
    """The minimum from which the run's gaps are measured, or None if there is none to be had."""
    if (oracle := oracle_of_run(result)) is None or (basis := result._basis) is None:
        return result.saved_f_inf
    with suppress(TRPPMError):
        minimum = oracle.f_inf
        basis.minimum = minimum if basis.minimum is None else basis.minimum
    return basis.minimum


def centre_of(result: Result, k: int) -> Point:
    """The point from which step k was taken."""
    centre = result.steps[k].centre
    return result.iterates[k] if centre is None else centre


def norm_of_run(result: Result) -> str:
    """The norm of the run's steps, as they name it."""
    return result.steps[0].norm if result.steps else "2"


def has_model_steps(result: Result) -> bool:
    """Whether any of the run's steps was taken on a function other than f."""
    return any(map(is_on_model, result.steps))


def about_run(result: Result) -> About:
    """The run's model in words, from its objective or else from its file."""
    return result._saved_about if result.objective is None else about(result.objective)


def inexactness(*runs: Result) -> str:
    """A sentence for runs whose steps were allowed to be inexact, and otherwise nothing."""
    errors = [step.error for run in runs for step in run.steps if step.accurate and step.error >= 0]
    asked = any(r.objective is not None and (r.objective.accuracy or 0.0) > ACCURATE for r in runs)
    if errors and (asked or max(errors) > ACCURATE):
        return f"The steps were inexact, by choice: their estimated errors reach {max(errors):.1e}."
    return ""
