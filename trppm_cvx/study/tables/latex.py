"""Tables for LaTeX: that of one comparison, and that of several problems by their methods."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from trppm_cvx.study.atomic import FilePath, write_atomically
from trppm_cvx.study.compare.comparison import every_method, groups_by_problem
from trppm_cvx.study.groups import Group, runs_in
from trppm_cvx.study.labels import TeX, label_texts, printable_label
from trppm_cvx.study.tables.chosen import chosen_columns, chosen_table, is_sweep
from trppm_cvx.study.tables.display import caveats_of, seeds_note, sign_note
from trppm_cvx.study.tables.latex_text import DAGGER, as_text
from trppm_cvx.study.tables.tabular import Column, fits_column, tabular

WORDS = {"method", "label", "status", "message", "solver"}
HEADINGS = {
    "t": TeX("$t$"),
    "lam": TeX(r"$\lambda$"),
    "lam_min": TeX(r"$\lambda_{\min}$"),
    "lam_max": TeX(r"$\lambda_{\max}$"),
}
KEY = re.compile(r"[\w:./+ -]+", re.ASCII)


def latex(
    shown: Any,
    path: FilePath | None,
    names: Iterable[str] | None,
    caption: str | None,
    label: str | None,
    width: float | None,
) -> str | None:
    """Write the table to exactly this path, or else return it. See `Result.to_latex`."""
    for name, text in {"caption": caption, "label": label}.items():
        if not (text is None or isinstance(text, str)):
            raise TypeError(f"{name} must be a string, not {type(text).__name__}.")
    if label is not None and not KEY.fullmatch(label):
        raise ValueError(
            f'The label {label!r} cannot be a key in LaTeX. Use letters, digits and ":._-", as '
            'in "tab:runs".'
        )
    table = chosen_table(shown, names)
    columns = [
        Column(HEADINGS.get(name, name.replace("_", " ")), cells, name in WORDS)
        for name, *cells in zip(table.header, *table.rows, strict=True)
    ]
    notes = [_note(note, columns[0].cells) for note in table.notes]
    lines = tabular(columns, notes, width, keys=2 if table.header[0] == "t" else 1)
    if caption is not None or label is not None:
        one_line = " ".join((caption or "").split())
        words = caption if isinstance(caption, TeX) else printable_label(one_line)
        heading = rf"\caption{{{as_text(words)}}}" + (rf"\label{{{label}}}" if label else "")
        # The starred float spans a page of two columns, and is the plain one on any other.
        kind = "table" if width or fits_column(columns) else "table*"
        lines = [rf"\begin{{{kind}}}", r"\centering", heading, r"\smallskip", *lines]
        lines.append(rf"\end{{{kind}}}")
    return _delivered(lines, path)


def latex_table(
    comparisons: Mapping[Any, Any],
    path: FilePath | None = None,
    *,
    column: str = "steps",
    width: float | None = None,
) -> Any:
    """One table for LaTeX, with a row for each problem and a column for each method.

    It needs the package booktabs. A dagger marks a run that did not converge, and a dash a method
    that a problem does not have. A number that a run lacks, such as a gap with no minimum, is
    "n/a". With seeds, a cell has the median.

    Args:
        comparisons: A dict from the name of a problem to its `Comparison`.
        path: The file to write.
        column: What the cells show: a column of `to_frame` or of the printed table.
        width: The inches that the table may take, as in `Comparison.to_latex`.

    Returns:
        Without a path, the source of a `tabular`. Names stay text, unless they are `TeX`.

    Raises:
        ValueError: The column is unknown.

    >>> runs = {x0: tr.compare(cp.abs(cp.Variable()), x0, {"BPM": tr.BPM(2)}) for x0 in (3, 7)}
    >>> "7 & 4" in tr.latex_table(runs)
    True
    """
    problems = groups_by_problem("latex_table", comparisons)
    titles, labels = _texts(problems), _texts(every_method(problems))
    if all(map(is_sweep, problems.values())):
        labels = {label: re.sub(r"\binf\b", "∞", text) for label, text in labels.items()}
    cells: dict[Any, dict[Any, str]] = {label: {} for label in labels}
    notes = []
    for name, groups in problems.items():
        own = chosen_columns(comparisons[name], [column], "column")[column]
        for (label, group), cell in zip(groups.items(), own, strict=True):
            cell = cell or "n/a"
            cells[label][name] = cell if _has_converged(group) else _marked(cell)
            about = f"{as_text(titles[name])}, {as_text(labels[label])}: "
            notes += [about + as_text(caveat) for caveat in caveats_of(*group.runs)]
    columns = [Column("problem", list(titles.values()), has_words=True)] + [
        Column(labels[label], [own.get(name, "–") for name in problems], column in WORDS)
        for label, own in cells.items()
    ]
    return _delivered(tabular(columns, [*_general_notes(problems, column), *notes], width), path)


def _texts(named: Mapping[Any, Any]) -> dict[Any, str]:
    return dict(zip(named, map(printable_label, label_texts(named)), strict=True))


def _has_converged(group: Group) -> bool:
    return all(run.success for run in group.runs)


def _marked(cell: str) -> str:
    return (TeX if isinstance(cell, TeX) else str)(cell + DAGGER)


def _general_notes(problems: Mapping[Any, Mapping[Any, Group]], column: str) -> list[str]:
    groups = [group for own in problems.values() for group in own.values()]
    notes = list(map(as_text, seeds_note(groups)))
    if not all(map(_has_converged, groups)):
        subject = "At least one seed did" if notes else "Did"
        notes.append(rf"$^\dagger${subject} not converge.")
    if all(map(is_sweep, problems.values())):
        notes.append(r"Each heading is a pair $(t, \lambda)$.")
    if "value" in column:
        for name, title in _texts(problems).items():
            signs = sign_note(runs_in(problems[name]))
            notes += [f"{as_text(title)}: {as_text(sign)}" for sign in signs]
    return notes


def _note(note: str, labels: Iterable[str]) -> str:
    """The note in LaTeX. If it starts with the label of a run, that may be `TeX`."""
    label = next((label for label in labels if note.startswith(f"{label}: ")), "")
    return as_text(label) + as_text(note.removeprefix(label))


def _delivered(lines: list[str], path: FilePath | None) -> str | None:
    source = "\n".join([*lines, ""])
    if path is None:
        return source
    write_atomically(path, source.encode())
    return None
