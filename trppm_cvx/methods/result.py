"""The record of a run."""

import os
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from trppm_cvx.conic import Array
from trppm_cvx.model import Objective, Point
from trppm_cvx.operators import Step

Status = Literal["converged", "max_iter", "time_limit", "stopped", "failed"]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A run of one method, with the names of SciPy's `OptimizeResult`."""

    steps: tuple[Step, ...]
    iterates: tuple[Point, ...]
    """x0, and then the point of each step."""
    values: Array
    """f at each iterate. The first is infinite if x0 is outside the domain."""
    status: Status
    message: str
    """Why the run ended, and what to do about it."""
    seconds: float
    """The time of the whole run, with the work of its rules."""
    method: str
    objective: Objective | None
    saved_f_inf: float | None = None
    """The minimum as a saved file recorded it, for a run that is loaded without its objective."""

    @property
    def x(self) -> Point:
        """A copy of the last iterate, which the caller may change."""
        last = self.iterates[-1]
        if isinstance(last, dict):
            return {variable: np.array(value) for variable, value in last.items()}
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

    def plot(self, kind: str = "gap", *, ax: Any = None) -> Any:
        """Draw the "gap", the "steps" or the "path", and return the axes."""
        from trppm_cvx.study.plots import plot

        return plot({self.method: self}, kind, ax)

    def to_frame(self) -> Any:
        """The run as a pandas DataFrame."""
        from trppm_cvx.study.tables import result_frame

        return result_frame(self)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table of `to_frame` as a CSV file. It needs no pandas."""
        from trppm_cvx.study.tables import write_result_csv

        write_result_csv(self, path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the run to a file that `load` reads back bit for bit."""
        from trppm_cvx.study.storage import save

        save(self, path)

    def __repr__(self) -> str:
        from trppm_cvx.study.tables import result_text

        return result_text(self)

    def _repr_html_(self) -> str:
        from trppm_cvx.study.tables import result_html

        return result_html(self)
