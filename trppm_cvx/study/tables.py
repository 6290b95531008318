"""Runs as tables: for a terminal, a notebook, pandas and CSV files."""

import csv
import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from trppm_cvx.extras import require
from trppm_cvx.methods import Result
from trppm_cvx.study.atomic import FilePath, write_atomically
from trppm_cvx.study.summary import Columns, history, overview
from trppm_cvx.study.text import display_width, printable, spreadsheet_text

# A longer run shows this many rows from each of its ends.
END_ROWS = 6

# A value this little below the minimum, relative to the run's values, is there by rounding.
ROUNDING = 1e-12

# The classes keep Jupyter from typesetting a label with dollar signs. marimo pads no cell itself.
NOTEBOOK_TEMPLATE = """\
{% set style = "padding: 0.2em 0.7em; text-align: right" -%}
<div class="tex2jax_ignore mathjax_ignore">
<table>
<thead>
<tr>{% for name in table.header %}<th style="{{ style }}">{{ name }}</th>{% endfor %}</tr>
</thead>
<tbody>
{% for row in table.rows -%}
<tr>{% for cell in row %}<td style="{{ style }}">{{ cell }}</td>{% endfor %}</tr>
{% endfor %}</tbody>
</table>
{% for note in table.notes %}<p>{{ note }}</p>
{% endfor %}</div>"""


@dataclass(frozen=True)
class Table:
    """Cells ready to show, and the sentences that go under them."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()
    text_columns: int = 0
    """This many leading columns hold words, and are aligned to the left."""

    def __str__(self) -> str:
        lines = (self.header, *self.rows)
        widths = [max(map(display_width, column)) for column in zip(*lines, strict=True)]
        lines = (self.header, tuple("-" * width for width in widths), *self.rows)
        return "\n".join([*(self._aligned(line, widths) for line in lines), *self.notes])

    def _aligned(self, cells: tuple[str, ...], widths: list[int]) -> str:
        padded = []
        for column, (cell, width) in enumerate(zip(cells, widths, strict=True)):
            space = " " * (width - display_width(cell))
            padded.append(cell + space if column < self.text_columns else space + cell)
        return "  ".join(padded).rstrip()

    def html(self) -> str:
        """The table for a notebook."""
        import jinja2

        return jinja2.Template(NOTEBOOK_TEMPLATE, autoescape=True).render(table=self)


def summarise(runs: Mapping[str, Result]) -> Table:
    """The comparison table. Where no minimum is known, it shows the value in place of the gap."""
    columns = overview(runs)
    labels = [printable(label) for label in runs]
    if None in columns["gap"]:
        final = {"final value": [_number(value, 10) for value in columns["value"]]}
    else:
        final = {"final gap": list(map(_gap, columns["gap"], runs.values()))}
    cells = {
        "method": labels,
        "status": columns["status"],
        "steps": list(map(str, columns["steps"])),
        **final,
        "lam": list(map(_range, columns["lam_min"], columns["lam_max"])),
        "longest step": list(map(_number, columns["longest_step"])),
        "time": [f"{seconds:.3f} s" for seconds in columns["seconds"]],
    }
    notes = []
    for label, result in zip(labels, runs.values(), strict=True):
        if result.status == "failed":
            notes.append(f"{label}: {printable(result.message)}")
        notes += [f"{label}: {doubt}" for doubt in _doubts(result)]
    return Table(tuple(cells), tuple(zip(*cells.values(), strict=True)), tuple(notes), 2)


def result_table(result: Result) -> Table:
    """The first and last iterates of a run, and how it ended."""
    columns = history(result)
    count = len(columns["k"])
    shortened = count > 2 * END_ROWS + 1
    if shortened:
        columns = {name: cells[:END_ROWS] + cells[-END_ROWS:] for name, cells in columns.items()}
    cells = {
        "k": list(map(str, columns["k"])),
        "f(x)": [_number(value, 10) for value in columns["value"]],
        "gap": [_gap(gap, result) for gap in columns["gap"]],
        "radius": list(map(_number, columns["radius"])),
        "lam": list(map(_number, columns["lam"])),
        "step": list(map(_number, columns["length"])),
        "ball": [{None: "", True: "active", False: "slack"}[flag] for flag in columns["active"]],
    }
    if None in columns["gap"]:
        del cells["gap"]
    rows = list(zip(*cells.values(), strict=True))
    if shortened:
        rows.insert(END_ROWS, ("...",) * len(cells))
    steps = "1 step" if result.nit == 1 else f"{result.nit} steps"
    ending = f"{result.method}: {result.status}, {steps} in {result.seconds:.3f} s."
    notes = (printable(ending), printable(result.message), *_doubts(result))
    return Table(tuple(cells), tuple(rows), notes)


def result_text(result: Result) -> str:
    """A run as a table for a terminal."""
    return str(result_table(result))


def result_html(result: Result) -> str:
    """A run as a table for a notebook."""
    return result_table(result).html()


def result_frame(result: Result) -> Any:
    """A run as a pandas DataFrame, with a row for each iterate."""
    return frame(history(result)).astype({"active": "boolean", "accurate": "boolean"})


def write_result_csv(result: Result, path: FilePath) -> None:
    """Write a run as CSV, with a row for each iterate."""
    write_csv(history(result), path)


def frame(columns: Columns) -> Any:
    """A DataFrame indexed by the first column. A column with nothing in it is NaN."""
    table = require("pandas").DataFrame(columns).set_index(next(iter(columns)))
    return table.astype({name: float for name in table if table[name].isna().all()})


def write_csv(columns: Columns, path: FilePath) -> None:
    """Write UTF-8 CSV in which numbers keep every digit and text cannot run as a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow(spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row)
    write_atomically(path, text.getvalue().encode())


def _doubts(result: Result) -> list[str]:
    unverified = sum(not step.accurate for step in result.steps)
    return [f"{unverified} of {result.nit} steps could not be verified."] if unverified else []


def _number(value: float | None, digits: int = 3) -> str:
    return "" if value is None else f"{value:.{digits}g}"


def _gap(gap: float | None, result: Result) -> str:
    size = np.abs(result.values).max(initial=0.0, where=np.isfinite(result.values))
    return "0" if gap is not None and -ROUNDING * size <= gap <= 0 else _number(gap)


def _range(low: float | None, high: float | None) -> str:
    first, last = _number(low), _number(high)
    return first if first == last else f"{first} to {last}"
