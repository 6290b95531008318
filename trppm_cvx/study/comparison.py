"""Several runs on one objective, side by side."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from trppm_cvx.methods import Result
from trppm_cvx.study import tables
from trppm_cvx.study.atomic import FilePath
from trppm_cvx.study.summary import overview

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(Mapping[Any, Result]):
    """A read-only mapping from label to `Result`, in the order in which the methods were given."""

    def __init__(self, runs: Mapping[Any, Result]) -> None:
        check_labels(runs)
        for label, result in runs.items():
            if not isinstance(result, Result):
                raise TypeError(f"{label!r} must map to a Result, not {type(result).__name__}.")
        self._runs = dict(runs)
        self._shown = {str(label): result for label, result in runs.items()}

    def __getitem__(self, label: Hashable) -> Result:
        return self._runs[label]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    def __repr__(self) -> str:
        return str(tables.summarise(self._shown))

    def _repr_html_(self) -> str:
        return tables.summarise(self._shown).html()

    def plot(self, kind: str = "gap", *, ax: "Axes | None" = None) -> "Axes":
        """Draw every run's "gap", "steps" or "path", and return the axes."""
        from trppm_cvx.study.plots import plot

        return plot(self._shown, kind, ax)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each label."""
        table = tables.frame(overview(self._shown))
        return table.rename(index=dict(zip(self._shown, self._runs, strict=True)))

    def to_csv(self, path: FilePath) -> None:
        """Write a CSV file with a row for each label."""
        tables.write_csv(overview(self._shown), path)

    def to_html(self, path: FilePath) -> None:
        """Write a self-contained page with the table, the plots, the verdicts and a slider."""
        from trppm_cvx.study.report import write_report

        write_report(self._shown, path)

    def save(self, path: FilePath) -> None:
        """Write every run to exactly this path, for `load` to read back."""
        from trppm_cvx.study.storage import save

        save(self, path)


def check_labels(labels: Iterable[Hashable]) -> None:
    """Raise ValueError unless there are labels, and a reader can tell them apart."""
    seen: dict[str, Hashable] = {}
    for label in labels:
        if str(label) in seen:
            raise ValueError(
                f"The labels {seen[str(label)]!r} and {label!r} print alike. Rename one of them."
            )
        seen[str(label)] = label
    if not seen:
        raise ValueError('There is nothing to compare. Give a dict such as {"PPM": tr.PPM(1.0)}.')
