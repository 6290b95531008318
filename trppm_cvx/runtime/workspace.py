"""All that changes during one run, or during one call outside a run."""

import math
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from trppm_cvx.runtime.costs import Bill, Meter
from trppm_cvx.runtime.interrupts import checking

T = TypeVar("T")


class _TimeIsUp(TimeoutError):
    """Raised at a checkpoint. As a time-out, it passes through the solvers' own handlers."""


class Measurements(dict[Hashable, tuple[Any, Bill]]):
    """Results that runs share, each with what it cost. `name` tells them from all others."""

    def __init__(self, name: Hashable) -> None:
        self.name = name


@dataclass(eq=False)
class Workspace:
    """It serves one thread at a time, and is passed as an argument, mostly inside an `Oracle`."""

    meter: Meter = field(default_factory=Meter)
    warned: set[str] = field(default_factory=set)
    """The topics of the warnings that have been given."""
    deadline: float = math.inf
    warm_starts: WeakKeyDictionary[Any, Any] | None = None
    """A run's steppers for each model. Other calls use those that f keeps for the thread."""
    notes: list[str] = field(default_factory=list)
    rng: np.random.Generator | None = None
    """A run's random numbers, for the user's rules and models. The toolkit draws none of them."""
    runs_on: object = None
    """A run's f. Any minimiser of it ends the run, while a step on another function needs more."""

    def for_run(self, f: object, seed: int) -> "Workspace":
        """That of a run which starts now, as a part of this work. It has taken no step."""
        meter, rng = Meter(self.meter), np.random.default_rng(seed)
        return Workspace(meter, self.warned, self.deadline, WeakKeyDictionary(), [], rng, f)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Let the public functions that this block calls work here, as a user's rule does."""
        token = _entered.set((threading.get_ident(), self))
        try:
            yield
        finally:
            _entered.reset(token)

    def note(self, sentence: str, *, replacing: str | None = None) -> None:
        """Keep the sentence for the run's result, if it is new."""
        if replacing in self.notes:
            self.notes.remove(replacing)
        if sentence not in self.notes:
            self.notes.append(sentence)

    @contextmanager
    def time_limited(self, seconds: float | None) -> Iterator[None]:
        """Set a deadline for this block, unless an earlier one holds."""
        earlier = self.deadline
        if seconds is not None:
            self.deadline = min(earlier, time.perf_counter() + seconds)
        try:
            yield
        finally:
            self.deadline = earlier

    @contextmanager
    def until_deadline(self) -> Iterator[None]:
        """Leave this block quietly at its first checkpoint after the deadline, even in a solver.

        Only measuring works so. No step is cut short, so its numbers do not depend on the clock.
        """

        def check_clock() -> None:
            if time.perf_counter() >= self.deadline:
                raise _TimeIsUp

        with suppress(_TimeIsUp), checking(check_clock):
            yield

    @contextmanager
    def uncharged(self) -> Iterator[Meter]:
        """Put the work of this block on a meter of its own."""
        own, self.meter = self.meter, Meter()
        try:
            yield self.meter
        finally:
            own.leave_out(self.meter.wall_seconds())
            self.meter = own

    def measured(self, kept: Measurements, key: Hashable, measure: Callable[[], T]) -> T:
        """The kept result, which is measured on first need. It is charged for, whoever did that."""
        if key not in kept:
            try:
                with self.uncharged() as meter:
                    kept[key] = measure(), meter.bill((kept.name, key))
            except BaseException:
                # Work that was cut short leaves nothing to keep, but it has been done.
                self.meter.pay(meter.bill(object()))
                raise
        result, bill = kept[key]
        self.meter.pay(bill)
        return result


_entered: ContextVar[tuple[int, Workspace] | None] = ContextVar("workspace", default=None)


def current_workspace() -> Workspace:
    """The workspace that this thread has entered, or else a new one for a single call."""
    # A thread may have been given a copy of another's context.
    thread, work = _entered.get() or (None, None)
    return work if work and thread == threading.get_ident() else Workspace()
