"""A limit in seconds. It stops only work that has something to give at any time, as measuring has.

A step is never cut short by it, so that a run's numbers do not depend on the clock.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from trppm_cvx.runtime.interrupts import checking


class _TimeIsUp(TimeoutError):
    """Raised at a checkpoint. As a time-out, it passes through the solvers' own handlers."""


@dataclass
class Outcome:
    """How a block that runs until the deadline has ended."""

    is_cut_short: bool = False


def deadline_after(seconds: float | None) -> float:
    """The reading of the clock at which this much time is up."""
    return math.inf if seconds is None else time.perf_counter() + seconds


@contextmanager
def until(deadline: float) -> Iterator[Outcome]:
    """Leave this block quietly at its first checkpoint after the deadline, even inside a solver."""
    outcome = Outcome()

    def check_clock() -> None:
        if time.perf_counter() >= deadline:
            raise _TimeIsUp(outcome)

    try:
        with checking(check_clock):
            yield outcome
    except _TimeIsUp as error:
        if error.args[0] is not outcome:
            raise
        outcome.is_cut_short = True
