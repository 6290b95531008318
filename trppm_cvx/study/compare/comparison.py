"""Several runs on one objective, side by side."""

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from trppm_cvx.methods import Result
from trppm_cvx.methods.shown import Shown
from trppm_cvx.study.groups import Group, groups_of
from trppm_cvx.study.labels import check_labels, lasting_form


class Comparison(Shown, Mapping[Any, Result]):
    """A read-only mapping from label to `Result`, in the order given. It prints as a table.

    `compare` and `sweep` return one. Make one yourself to show runs that you already have.
    Runs from `compare(seeds=)` that keep their labels (label, seed) still show as one method.

    Args:
        runs: A dict from label to `Result`.

    Raises:
        ValueError: There are no runs, or two labels print alike.

    >>> f = tr.Objective(cp.abs(cp.Variable()))
    >>> runs = tr.Comparison({t: tr.minimize(f, 3.5, tr.BPM(t)) for t in (1, 2)})
    >>> {t: run.nit for t, run in runs.items()}
    {1: 4, 2: 2}
    """

    def __init__(self, runs: Mapping[Any, Result]) -> None:
        check_labels(runs)
        for label, result in runs.items():
            if not isinstance(result, Result):
                raise TypeError(f"{label!r} must map to a Result, not {type(result).__name__}.")
        self._runs = dict(runs)

    def __getitem__(self, label: Hashable) -> Result:
        return self._runs[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)


def with_picks(runs: Mapping[Any, Result], picks: tuple[str, ...]) -> Comparison:
    """A comparison that says, under its table, how the numbers of its methods were picked."""
    comparison = Comparison(runs)
    comparison._picks = picks
    return comparison


def groups_by_problem(caller: str, comparisons: Any) -> dict[Any, dict[Any, Group]]:
    """Each problem's methods. One that several problems have gets the label of the first."""
    each = comparisons.values() if isinstance(comparisons, Mapping) else [None]
    if not all(isinstance(runs, Comparison) for runs in each):
        raise TypeError(
            f'{caller} takes a dict from problem name to Comparison, such as {{"ql": runs}}.'
        )
    if not comparisons:
        raise ValueError(f"{caller} has no problem to show. Give at least one Comparison.")
    first: dict[Hashable, Any] = {}
    problems: dict[Any, dict[Any, Group]] = {name: {} for name in comparisons}
    for name, runs in comparisons.items():
        # Lambdas read alike, and are told apart by their order.
        seen: Counter[Hashable] = Counter()
        for label, group in groups_of(runs).items():
            seen[form := lasting_form(label)] += 1
            problems[name][first.setdefault((form, seen[form]), label)] = group
    check_labels(every_method(problems))
    return problems


def every_method(problems: Mapping[Any, Mapping[Any, Group]]) -> dict[Any, Group]:
    """Each label that some problem has, in their order, with an example of its runs."""
    return {label: group for groups in problems.values() for label, group in groups.items()}
