"""A row for each iterate of a run, or for each run: as columns, a pandas frame or a CSV file."""

import csv
import io
import math
from collections.abc import Hashable, Mapping
from typing import Any

from trppm_cvx.extras import require
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import minimum_of, norm_of_run
from trppm_cvx.operators.record import is_move, is_unverified
from trppm_cvx.study.atomic import FilePath, write_atomically
from trppm_cvx.study.groups import Group, grouped, groups_of, names_and_seeds, quartiles
from trppm_cvx.study.labels import label_text, labelled
from trppm_cvx.study.storage.records import STEP_COLUMNS
from trppm_cvx.study.text import spreadsheet_text

Columns = dict[str, list[Any]]

STEP_FIELDS = tuple(name for name in STEP_COLUMNS if name not in ("stationary", "norm"))


def history(result: Result) -> Columns:
    """A row for each iterate, with the step that led to it. No step leads to x0."""
    minimum = minimum_of(result)
    values = [float(value) for value in result.values]
    return {
        "k": list(range(len(values))),
        "value": values,
        "gap": [None if minimum is None else value - minimum for value in values],
        **{name: [None, *(getattr(step, name) for step in result.steps)] for name in STEP_FIELDS},
        "time": result.times.tolist(),
        "subproblems": list(map(_count, result.subproblems)),
        **({"norm": [str(norm)] * len(values)} if (norm := norm_of_run(result)) != "2" else {}),
    }


def overview(shown: Mapping[Any, Result]) -> Columns:
    """A row for each run. With seeds, each also has the median and the quartiles of its method."""
    rows = [{"label": label, **_outcome(result)} for label, result in labelled(shown).items()]
    names, seeds = zip(*names_and_seeds(shown), strict=True)
    if set(seeds) != {None}:
        bands = {name: _band(group) for name, group in groups_of(shown).items()}
        for k, (name, seed) in enumerate(zip(names, seeds, strict=True)):
            rows[k] = {"label": None, "seed": seed} | rows[k] | bands[name]
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    norms = [str(norm_of_run(result)) for result in shown.values()]
    return columns if set(norms) == {"2"} else columns | {"norm": norms}


def by_method(shown: Mapping[Any, Result]) -> Columns:
    """The `overview` with a row for each method, whose cells list the values of its runs."""
    rows: dict[Hashable, list[int]] = {}
    for k, (name, _) in enumerate(names_and_seeds(shown)):
        rows.setdefault(name, []).append(k)
    columns = overview(shown).items()
    listed = {name: [[column[k] for k in own] for own in rows.values()] for name, column in columns}
    return listed | {"label": [[label] for label in grouped(shown)]}


def _band(group: Group) -> dict[str, Any]:
    finals = {"value": [run.fun for run in group.runs], "gap": [r.gaps[-1] for r in group.runs]}
    return {
        f"{name}_{part}": None if math.isnan(number) else number
        for name, numbers in finals.items()
        for part, number in zip(("q1", "median", "q3"), quartiles(numbers).tolist(), strict=True)
    }


def _outcome(result: Result) -> dict[str, Any]:
    minimum = minimum_of(result)
    lams = [step.lam for step in result.steps if not is_move(step)]
    return {
        "status": result.status,
        "steps": result.nit,
        "value": result.fun,
        "gap": None if minimum is None else result.fun - minimum,
        "lam_min": min(lams, default=None),
        "lam_max": max(lams, default=None),
        "longest_step": max((step.length for step in result.steps), default=None),
        "seconds": result.seconds,
        "unverified_steps": sum(map(is_unverified, result.steps)),
        "method": result.method,
        "message": result.message,
        "subproblems": _count(result.subproblems[-1]),
    }


def _count(number: float) -> float:
    """A whole number as an int. It is NaN where an older file has no record."""
    return int(number) if math.isfinite(number) else math.nan


def frame(shown: Any) -> Any:
    """A DataFrame with a row for each iterate of a Result, or for each run of a Comparison."""
    is_run = isinstance(shown, Result)
    columns = history(shown) if is_run else overview(shown)
    pandas = require("pandas")
    table = pandas.DataFrame(columns).set_index(next(iter(columns)))
    table = table.astype({name: float for name in table if table[name].isna().all()})
    if is_run:
        return table.astype({"active": "boolean", "accurate": "boolean"})
    if "seed" in columns:
        index = pandas.MultiIndex.from_tuples(names_and_seeds(shown), names=["label", "seed"])
        return table.drop(columns="seed").set_axis(index)
    return table.rename(index=dict(zip(columns["label"], shown, strict=True)))


def write_csv(shown: Any, path: FilePath) -> None:
    """Write the same table as UTF-8 CSV, in which text cannot run as a formula."""
    if isinstance(shown, Result):
        columns = history(shown)
    else:
        columns = overview(shown)
        columns["label"] = [label_text(name) for name, _ in names_and_seeds(shown)]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow(spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row)
    write_atomically(path, text.getvalue().encode())
