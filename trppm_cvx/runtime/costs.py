"""What a run costs, in seconds and in subproblems."""

import time
from collections.abc import Hashable
from typing import NamedTuple, TypeAlias


class Cost(NamedTuple):
    """The price of one piece of work."""

    seconds: float
    subproblems: int


Bill: TypeAlias = dict[Hashable, Cost]
"""The cost of a result that runs share, and of each shared result that it used, by their names."""


class Meter:
    """A clock and a count that start now.

    A rule or a baseline may make a run of its own, whose costs are also those of the `outer` one.
    """

    def __init__(self, outer: "Meter | None" = None) -> None:
        self.subproblems = 0
        self.last_work: dict[str, int] = {}
        """The counts of the last subproblem that reported any."""
        self._outer, self._started, self._added_seconds = outer, time.perf_counter(), 0.0
        self._paid: Bill = {}

    def wall_seconds(self) -> float:
        """The time since the start."""
        return time.perf_counter() - self._started

    def seconds(self) -> float:
        """That time, less what was left out, and with what was paid for."""
        return self.wall_seconds() + self._added_seconds

    def count(self, **work: int) -> None:
        """Record that one more subproblem was solved."""
        self.subproblems += 1
        self.last_work = work or self.last_work
        if self._outer:
            self._outer.count(**work)

    def leave_out(self, seconds: float) -> None:
        """Take this much time off the clock."""
        self._added_seconds -= seconds
        if self._outer:
            self._outer.leave_out(seconds)

    def pay(self, bill: Bill) -> None:
        """Add each cost that has not been paid before."""
        for name, cost in bill.items():
            if name not in self._paid:
                self._paid[name] = cost
                self._added_seconds += cost.seconds
                self.subproblems += cost.subproblems
        if self._outer:
            self._outer.pay(bill)

    def bill(self, name: Hashable) -> Bill:
        """What was paid for, and under this name all the rest."""
        seconds = self.seconds() - sum(cost.seconds for cost in self._paid.values())
        subproblems = self.subproblems - sum(cost.subproblems for cost in self._paid.values())
        return self._paid | {name: Cost(seconds, subproblems)}
