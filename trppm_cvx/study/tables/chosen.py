"""The columns of a table for a paper: the printed ones, or those that the user names."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from trppm_cvx.methods import Result
from trppm_cvx.spelling import check_choice
from trppm_cvx.study.groups import Group, grouped, groups_of
from trppm_cvx.study.labels import (
    brief,
    is_number,
    is_pair,
    label_texts,
    printable_label,
    rule_texts,
)
from trppm_cvx.study.tables.display import (
    Table,
    ends,
    full_cell,
    gap_cell,
    number_cell,
    rows_of,
    spread_cell,
    table_of,
    words_cell,
)
from trppm_cvx.study.tables.summary import by_method, history


def chosen_table(shown: Any, names: Iterable[str] | None) -> Table:
    """The printed table or these columns. A sweep's label becomes two columns."""
    table, groups = table_of(shown), {} if isinstance(shown, Result) else groups_of(shown)
    swept = is_sweep(groups)
    if names is not None:
        names = [names] if isinstance(names, str) else names
        table = _with_columns(table, shown, [n for n in names if not (swept and n == "t")])
    if not swept:
        return table
    radii, lams = (_texts([label[k] for label in groups]) for k in range(2))
    kept = [k for k, name in enumerate(table.header) if k and name != "lam"]
    rows = (
        (t, lam, *(row[k] for k in kept))
        for t, lam, row in zip(radii, lams, table.rows, strict=True)
    )
    return replace(table, header=("t", "lam", *(table.header[k] for k in kept)), rows=tuple(rows))


def chosen_columns(shown: Any, names: list[str], argument: str) -> dict[str, Sequence[str]]:
    """The first column and the named ones, each from `to_frame` or else from the printed table."""
    if isinstance(shown, Result):
        columns = {name: [[value] for value in own] for name, own in ends(history(shown)).items()}
        count, results = shown.nit + 1, [shown] * len(columns["k"])
    else:
        columns, results = by_method(shown), [group.typical for group in grouped(shown).values()]
        count = len(results)
        # The printed table has only one of these.
        columns |= {f"final {name}": columns[name] for name in ("gap", "value")}
    table = table_of(shown)
    printed = {name: cells for name, *cells in zip(table.header, *table.rows, strict=True)}

    def column(name: str) -> Sequence[str]:
        check_choice(argument, name, columns | printed)
        if name not in columns:
            return printed[name]
        pairs = zip(columns[name], results, strict=True)
        cells = [_joint_cell(name.removeprefix("final "), own, run) for own, run in pairs]
        return [cell for (cell,) in rows_of({name: cells}, count)]

    return {name: column(name) for name in (next(iter(columns)), *names)}


def _with_columns(table: Table, shown: Any, names: list[str]) -> Table:
    cells = chosen_columns(shown, names, "Each of the columns")
    first = "method" if "label" in cells and "method" not in cells else next(iter(cells))
    rows = tuple(zip(*cells.values(), strict=True))
    return replace(table, header=(first, *list(cells)[1:]), rows=rows)


def _joint_cell(name: str, values: list[Any], result: Result) -> str:
    """The cell of a method, whose runs have these values."""
    cell = partial(_cell, name, result=result)
    if len(values) == 1:
        return cell(values[0])
    if isinstance(values[0], str):
        return words_cell(list(map(cell, values)))
    if name == "seed":
        return ", ".join(map(cell, values))
    if name == "unverified_steps":
        # A median would hide them.
        return cell(sum(values))
    return spread_cell(values, full_cell if isinstance(values[0], int) else cell)


def _cell(name: str, value: Any, result: Result) -> str:
    if isinstance(value, str):
        return printable_label(brief(value) if name == "method" else value)
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | np.integer):
        return str(value)
    if name == "gap":
        return gap_cell(value, result)
    return number_cell(value, 10 if name == "value" else 3)


def is_sweep(groups: Mapping[Any, Group]) -> bool:
    """Whether each label is its run's (t, lam)."""
    return bool(groups) and all(_is_swept(label, group.typical) for label, group in groups.items())


def _is_swept(label: Any, result: Result) -> bool:
    """Whether the label is the run's own t and lam, and not some other pair of the user's."""
    parts = zip(("radius", "lam"), label, strict=True) if is_pair(label) else ()
    spelt = [f"{name}={brief(part)}" for name, part in parts]
    return re.split(r", norm=|\)$", brief(result.method))[0] == f"TRPPM({', '.join(spelt)}"


def _texts(parts: list[Any]) -> list[str]:
    numbers = list(dict.fromkeys(filter(is_number, parts)))
    rules = list(dict.fromkeys(part for part in parts if not is_number(part)))
    texts = dict(zip(numbers + rules, label_texts(numbers) + rule_texts(rules), strict=True))
    return [texts[part] for part in parts]
