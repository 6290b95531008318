"""A row for each iterate of a run, or for each run: as columns, a pandas frame or a CSV file."""

import csv
import io
import math
from collections.abc import Mapping
from typing import Any

from trppm_cvx.extras import require
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import minimum_of, norm_of_run
from trppm_cvx.operators.record import is_move, is_unverified
from trppm_cvx.study.atomic import FilePath, write_atomically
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


def overview(runs: Mapping[str, Result]) -> Columns:
    """A row for each run."""
    rows = [{"label": label, **_outcome(result)} for label, result in runs.items()]
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    norms = [str(norm_of_run(result)) for result in runs.values()]
    return columns if set(norms) == {"2"} else columns | {"norm": norms}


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
    columns = history(shown) if is_run else overview(labelled(shown))
    table = require("pandas").DataFrame(columns).set_index(next(iter(columns)))
    table = table.astype({name: float for name in table if table[name].isna().all()})
    if is_run:
        return table.astype({"active": "boolean", "accurate": "boolean"})
    return table.rename(index=dict(zip(columns["label"], shown, strict=True)))


def write_csv(shown: Any, path: FilePath) -> None:
    """Write the same table as UTF-8 CSV, in which text cannot run as a formula."""
    if isinstance(shown, Result):
        columns = history(shown)
    else:
        columns = overview(labelled(shown)) | {"label": list(map(label_text, shown))}
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow(spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row)
    write_atomically(path, text.getvalue().encode())
