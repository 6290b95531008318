"""The runs of one method over several seeds, which are shown as their median and quartiles."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trppm_cvx.conic import Array
from trppm_cvx.methods import Result
from trppm_cvx.runtime.cached import cached_property
from trppm_cvx.study.labels import TeX, labelled


@dataclass(frozen=True, eq=False)
class Group:
    """What a table shows as one row, and a plot as one line. Without seeds it is one run."""

    runs: tuple[Result, ...]

    @cached_property
    def distinct(self) -> list[Result]:
        """The runs, less those that only repeat another because the method is not random."""
        first: dict[bytes, Result] = {}
        for run in self.runs:
            first.setdefault(run.values.tobytes(), run)
        return list(first.values())

    @property
    def varies(self) -> bool:
        """Whether the seed makes a difference."""
        return len(self.distinct) > 1

    @property
    def typical(self) -> Result:
        """The run with the median final value. It stands for all where there can be no median."""
        ordered = sorted(self.runs, key=lambda run: run.fun)
        return ordered[(len(ordered) - 1) // 2] if self.varies else self.runs[0]

    @property
    def nit(self) -> int:
        """The steps of the longest run."""
        return max(run.nit for run in self.runs)


def names_and_seeds(shown: Mapping[Any, Result]) -> list[tuple[Hashable, int | None]]:
    """The two parts of each label that ends in its run's own seed. Any other has the seed None.

    Only `compare(seeds=)` records a seed, so a pair such as (t, lam) is never taken for these.
    """

    def split(label: Any, run: Result) -> tuple[Hashable, int | None]:
        is_pair = type(label) is tuple and len(label) == 2
        is_seeded = is_pair and isinstance(label[1], int | np.integer) and label[1] == run._seed
        return (label[0], run._seed) if is_seeded else (label, None)

    parts = [split(label, run) for label, run in shown.items()]
    methods = {(name, seed is None) for name, seed in parts}
    are_told_apart = len({str(name) for name, _ in methods}) == len(methods)
    return parts if are_told_apart else [(label, None) for label in shown]


def groups_of(shown: Mapping[Any, Result]) -> dict[Any, Group]:
    """The runs of each method, by its label without the seed."""
    members: dict[Hashable, list[Result]] = {}
    for (name, _), run in zip(names_and_seeds(shown), shown.values(), strict=True):
        members.setdefault(name, []).append(run)
    return {name: Group(tuple(runs)) for name, runs in members.items()}


def grouped(shown: Any) -> dict[str, Group]:
    """The methods of a Result or a Comparison, each under the text of its label."""
    return labelled(groups_of(shown if isinstance(shown, Mapping) else labelled(shown)))


def runs_in(groups: Mapping[Any, Group]) -> list[Result]:
    """Every run."""
    return [run for group in groups.values() for run in group.runs]


def typical_runs(groups: Mapping[str, Group]) -> dict[str, Result]:
    """One run for each method, under a label that names its seed if that makes a difference."""
    runs = {}
    for label, group in groups.items():
        text = label + f" (seed {group.typical._seed})" * group.varies
        runs[TeX(text) if isinstance(label, TeX) else text] = group.typical
    return runs


def quartiles(rows: ArrayLike) -> Array:
    """The lower quartile, the median and the upper quartile along the first axis, without NaN.

    They are NumPy's, except that an infinite entry counts as a large one and spoils nothing.
    """
    ordered = np.sort(np.asarray(rows, dtype=float), axis=0)
    places = np.multiply.outer([0.25, 0.5, 0.75], np.maximum((ordered == ordered).sum(0) - 1, 0))
    below, above = (
        np.take_along_axis(ordered, rounded(places).astype(int), axis=0)
        for rounded in (np.floor, np.ceil)
    )
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, (1 - places % 1) * below + places % 1 * above)


def median(values: ArrayLike) -> float:
    """The middle one of the `quartiles` of some numbers."""
    return float(quartiles(values)[1])


def of_iterates(series: Iterable[ArrayLike]) -> Array:
    """The `quartiles` at each iterate. A run that has ended stays at its last one."""
    rows = [np.asarray(row, dtype=float) for row in series]
    longest = max(map(len, rows))
    return quartiles([np.pad(row, (0, longest - len(row)), "edge") for row in rows])


def of_steps(series: Iterable[ArrayLike]) -> Array:
    """The `quartiles` at each step, among the runs that took it."""
    rows = [np.asarray(row, dtype=float) for row in series]
    longest = max(map(len, rows))
    return quartiles([np.r_[row, np.full(longest - len(row), np.nan)] for row in rows])
