"""Runs as tables: for a terminal or a notebook."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from trppm_cvx.conic import VALUE_RTOL
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import about_run, inexactness
from trppm_cvx.methods.stopping import NO_MINIMISER
from trppm_cvx.operators.record import is_move, is_unverified
from trppm_cvx.study.groups import Group, grouped, median, of_steps, quartiles
from trppm_cvx.study.labels import brief, printable_label
from trppm_cvx.study.tables.summary import Columns, by_method, history
from trppm_cvx.study.text import display_width, printable

# A longer run shows this many rows from each of its ends.
END_ROWS = 6


NEGATED = "The model maximises, so f is the negative of its objective, and so is each value here."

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
{% for note in table.notes + table.picks %}<p>{{ note }}</p>
{% endfor %}</div>"""


@dataclass(frozen=True)
class Table:
    """Cells ready to show, and the sentences that go under them."""

    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()
    text_columns: int = 0
    """This many leading columns hold words, and are aligned to the left."""
    picks: tuple[str, ...] = ()
    """What was picked or measured."""

    def __str__(self) -> str:
        lines = (self.header, *self.rows)
        widths = [max(map(display_width, column)) for column in zip(*lines, strict=True)]
        lines = (self.header, tuple("-" * width for width in widths), *self.rows)
        return "\n".join(
            [*(self._aligned(line, widths) for line in lines), *self.notes, *self.picks]
        )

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


def summarise(shown: Mapping[Any, Result]) -> Table:
    """The comparison table. Where no minimum is known, it shows the value in place of the gap."""
    columns, groups = by_method(shown), grouped(shown)
    labels, typical = list(map(printable_label, groups)), [g.typical for g in groups.values()]
    if any(None in gaps for gaps in columns["gap"]):
        final = {"final value": [spread_cell(each, full_cell) for each in columns["value"]]}
    else:
        gap_cells = (partial(gap_cell, result=result) for result in typical)
        final = {"final gap": list(map(spread_cell, columns["gap"], gap_cells))}
    cells = {
        "method": labels,
        **({"norm": list(map(words_cell, columns["norm"]))} if "norm" in columns else {}),
        "status": list(map(words_cell, columns["status"])),
        "steps": [spread_cell(counts, full_cell) for counts in columns["steps"]],
        **final,
        "lam": list(map(_first_to_last_lam, groups.values())),
        "longest step": [number_cell(median(lengths)) for lengths in columns["longest_step"]],
        "time": [f"{median(seconds):.3f} s" for seconds in columns["seconds"]],
    }
    notes = seeds_note(groups.values()) + sign_note(shown.values())
    for label, group in zip(labels, groups.values(), strict=True):
        notes += [f"{label}: {remark}" for remark in (*_endings(group), *caveats_of(*group.runs))]
    rows = tuple(zip(*cells.values(), strict=True))
    return Table(tuple(cells), rows, tuple(notes), 1 + list(cells).index("status"))


def result_table(result: Result) -> Table:
    """The first and last iterates of a run, and how it ended."""
    columns = ends(history(result))
    cells = {
        "k": list(map(str, columns["k"])),
        "f(x)": [number_cell(value, 10) for value in columns["value"]],
        "gap": [gap_cell(gap, result) for gap in columns["gap"]],
        "radius": list(map(number_cell, columns["radius"])),
        "lam": list(map(number_cell, columns["lam"])),
        "step": list(map(number_cell, columns["length"])),
        "ball": list(map(ball_word, columns["radius"], columns["active"])),
    }
    if None in columns["gap"]:
        del cells["gap"]
    steps = "1 step" if result.nit == 1 else f"{result.nit} steps"
    ending = f"{brief(result.method)}: {result.status}, {steps} in {result.seconds:.3f} s."
    notes = (
        printable(ending),
        printable(result.message),
        *caveats_of(result),
        *sign_note([result]),
    )
    return Table(
        tuple(cells), rows_of(cells, result.nit + 1), notes, picks=picked_and_measured(result)
    )


def ends(columns: Columns) -> Columns:
    """The first and last rows of a long history."""
    is_long = len(columns["k"]) > 2 * END_ROWS + 1
    return {k: c[:END_ROWS] + c[-END_ROWS:] for k, c in columns.items()} if is_long else columns


def rows_of(cells: Columns, count: int) -> tuple[tuple[str, ...], ...]:
    """The columns as rows, with a row of dots where some of the `count` were left out."""
    rows = list(zip(*cells.values(), strict=True))
    if len(rows) < count:
        rows.insert(END_ROWS, ("...",) * len(cells))
    return tuple(rows)


def table_of(shown: Any) -> Table:
    """The table of a Result or of a Comparison."""
    if isinstance(shown, Result):
        return result_table(shown)
    return replace(summarise(shown), picks=picked_and_measured(shown))


def picked_and_measured(shown: Any) -> tuple[str, ...]:
    """The notes of a run. For several runs, those that they share come once, without a label."""
    if isinstance(shown, Result):
        return tuple(map(printable, shown.notes))
    lines = list(shown._picks)
    for label, group in grouped(shown).items():
        notes = dict.fromkeys(note for run in group.runs for note in run.notes)
        if own := [note for note in notes if note not in shown._picks]:
            lines.append(f"{label}: {' '.join(own)}")
    return tuple(map(printable, lines))


def ball_word(radius: float | None, is_active: bool | None) -> str:
    """The state of a step's ball. No step leads to x0."""
    if radius is None:
        return ""
    return "none" if radius == math.inf else "active" if is_active else "slack"


def _endings(group: Group) -> list[str]:
    """The messages that need reading. Each is given once, with the seeds that ended with it."""
    seeds: dict[str, list[str]] = {}
    for run in group.runs:
        if run.status == "failed" or NO_MINIMISER in run.message:
            seeds.setdefault(printable(run.message), []).append(str(run._seed))
    if len(group.runs) == 1:
        return list(seeds)
    return [f"seed{'s' * (len(own) > 1)} {', '.join(own)}: {text}" for text, own in seeds.items()]


def caveats_of(*runs: Result) -> list[str]:
    """What makes these runs less than exact."""
    steps = [step for run in runs for step in run.steps]
    caveats = [inexactness(*runs)]
    if unverified := sum(map(is_unverified, steps)):
        caveats.append(f"{unverified} of {len(steps)} steps could not be verified.")
    return [caveat for caveat in caveats if caveat]


def seeds_note(groups: Iterable[Group]) -> list[str]:
    """How to read a cell, if there are seeds."""
    counts = sorted({len(group.runs) for group in groups})
    seeds = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0]
    note = f"The numbers are medians over {seeds} seeds, with the quartiles in brackets."
    return [note] * (counts[-1] > 1)


def sign_note(runs: Iterable[Result]) -> list[str]:
    """How to read a value, if the model maximises."""
    return [NEGATED] if any(about_run(result).is_negated for result in runs) else []


def number_cell(value: float | None, digits: int = 3) -> str:
    """The number in a few digits, or nothing if there is none."""
    return "" if value is None or math.isnan(value) else f"{value:.{digits}g}"


def gap_cell(gap: float | None, result: Result) -> str:
    """The gap, which is 0 where only rounding makes it negative."""
    return "0" if gap is not None and lowest_true_gap(result) <= gap <= 0 else number_cell(gap)


def lowest_true_gap(result: Result) -> float:
    """How far under zero rounding may take a gap. A lower one shows that f_inf is too high."""
    size = np.abs(result.values).max(initial=0.0, where=np.isfinite(result.values))
    return -VALUE_RTOL * float(size)


def spread_cell(values: Sequence[Any], cell: Callable[[Any], str]) -> str:
    """The median, and the quartiles if they differ."""
    low, middle, high = map(cell, quartiles(values))
    return middle if low == high else f"{middle} ({low} to {high})"


def words_cell(words: Sequence[str]) -> str:
    """The word that the runs share, or else how many have each."""
    counts = Counter(words).most_common()
    return printable(", ".join(f"{n} {word}" for word, n in counts) if counts[1:] else words[0])


def full_cell(number: float) -> str:
    """A value of f or a count, with more digits than other numbers get."""
    return number_cell(number, 10)


def _first_to_last_lam(group: Group) -> str:
    series = ([step.lam for step in run.steps if not is_move(step)] for run in group.runs)
    lams = list(map(number_cell, of_steps(series)[1]))
    return f"{lams[0]} to {lams[-1]}" if len(set(lams)) > 1 else "".join(lams[:1])
