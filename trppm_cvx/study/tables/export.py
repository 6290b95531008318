"""Runs as pandas frames and CSV files, with every digit."""

import csv
import io
from typing import Any

from trppm_cvx.extras import require
from trppm_cvx.methods import Result
from trppm_cvx.study.atomic import FilePath, write_atomically
from trppm_cvx.study.labels import label_text, labelled
from trppm_cvx.study.tables.summary import history, overview
from trppm_cvx.study.text import spreadsheet_text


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
