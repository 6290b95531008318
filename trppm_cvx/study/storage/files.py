"""Saving a Result or a Comparison, and reading it back. docs/files.md gives the format."""

import json
import re
import warnings
from collections.abc import Hashable, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from trppm_cvx.errors import AccuracyWarning
from trppm_cvx.methods import Result, Status
from trppm_cvx.methods.result import about_run, minimum_of, oracle_of_run
from trppm_cvx.model import Objective
from trppm_cvx.model.about import About
from trppm_cvx.study.atomic import FilePath
from trppm_cvx.study.compare.comparison import Comparison, with_picks
from trppm_cvx.study.labels import plain_label
from trppm_cvx.study.storage.archive import NOT_OURS, Archive, BadFileError, damaged, write_arrays
from trppm_cvx.study.storage.records import (
    SERIES,
    STEP_COLUMNS,
    Record,
    distinct,
    from_record,
    to_record,
)

FORMAT = "trppm-cvx"
VERSION = 4
# A file of format 1 has no record of these.
ADDED_IN_VERSION_2 = ("error", "solver_calls", "factorizations", "times", "subproblems")

# CVXPY numbers the variables that have no name, differently in every program.
AUTOMATIC_NAME = re.compile(r"var\d+")


def save(saved: Any, path: FilePath) -> None:
    """Write a run or a comparison to exactly this path."""
    runs = saved if isinstance(saved, Comparison) else {None: saved}
    entries = []
    arrays: dict[str, NDArray[Any]] = {}
    for index, (label, result) in enumerate(runs.items()):
        entry, own = to_record(result)
        model = asdict(about_run(result))
        entries.append({"label": label, **entry, "f_inf": minimum_of(result), "model": model})
        arrays |= {f"{index}/{name}": array for name, array in own.items()}
    kind = "comparison" if isinstance(saved, Comparison) else "result"
    header = {"format": FORMAT, "version": VERSION, "kind": kind, "runs": entries}
    text = json.dumps({**header, "picks": saved._picks}, default=plain_label)
    write_arrays(path, {"header": np.array(text.encode()), **arrays})


def load(path: FilePath, *, objective: Objective | None = None) -> Result | Comparison:
    """Read back what `save` wrote, bit for bit. No code in the file is ever run.

    The variables of `objective` are matched by name, and those without one in order. A label comes
    back as it was if it is a string, a number, None or a tuple of these, and otherwise as its text.

    Args:
        path: A file of this release or of any earlier one.
        objective: The f of the saved runs. Without it, a point with several variables is a dict
            from name to array, and plots and pages leave out what needs the model.

    Returns:
        The `Result` or the `Comparison`. What an older file did not record is NaN.

    Raises:
        ValueError: The file is damaged, foreign or too new, or does not fit `objective`.

    >>> tr.minimize(cp.abs(cp.Variable()), 2.5, tr.BPM(1)).save("run.npz")
    >>> tr.load("run.npz").nit
    3
    """
    if objective is not None and not isinstance(objective, Objective):
        raise TypeError(f"objective must be an Objective, not {type(objective).__name__}.")
    try:
        with closing(Archive(path)) as archive:
            header = _header(archive)
            entries, version = _field(header, "runs", list), header["version"]
            records = [_record(archive, k, entry, version) for k, entry in enumerate(entries)]
        results = [_result(record, version, objective) for record in records]
        loaded = _assemble(header, results)
    except BadFileError as error:
        raise ValueError(f"Cannot load {path}: {error}.") from None
    if objective is not None and not all(map(oracle_of_run, results)):
        warnings.warn(
            f"This objective does not give the values saved in {path}, so plots and pages will "
            "not use it. Give the model, and the Parameter values, of the saved run.",
            AccuracyWarning,
            stacklevel=2,
        )
    return loaded


def _label(stored: Any) -> Hashable:
    return tuple(map(_label, stored)) if isinstance(stored, list) else stored


def _field(entry: Any, name: str, kind: Any) -> Any:
    if not isinstance(entry, dict) or name not in entry or not isinstance(entry[name], kind):
        raise damaged(f"its header has no valid {name}")
    return entry[name]


def _texts(entry: Any, name: str) -> tuple[str, ...]:
    texts = _field(entry, name, list)
    if not all(isinstance(text, str) for text in texts):
        raise damaged(f"its header has no valid {name}")
    return tuple(texts)


def _about(entry: Any) -> About:
    model = _field(entry, "model", dict)
    name, description, formula = (_field(model, k, str) for k in ("name", "description", "formula"))
    is_negated = _field(model, "is_negated", bool)
    return About(name, description, formula, _texts(model, "constraints"), is_negated)


def _header(archive: Archive) -> dict[str, Any]:
    if "header" not in archive:
        raise BadFileError(NOT_OURS)
    stored = archive.read("header", "SU")
    try:
        header = json.loads(stored.item())
    except (ValueError, RecursionError):
        raise BadFileError(NOT_OURS) from None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise BadFileError(NOT_OURS)
    version = _field(header, "version", int)
    if version > VERSION:
        raise BadFileError(
            f"it has the newer format version {version}, and this release reads up to "
            f"version {VERSION}. Upgrade trppm-cvx"
        )
    if version < 1:
        raise damaged(f"there is no format version {version}")
    return header


def _assemble(header: dict[str, Any], results: list[Result]) -> Result | Comparison:
    kind = _field(header, "kind", str)
    if kind == "result" and len(results) == 1:
        return results[0]
    if kind != "comparison":
        raise damaged("it holds neither one result nor a comparison")
    picks = _texts(header, "picks") if header["version"] >= 2 else ()
    try:
        runs = {_label(e["label"]): r for e, r in zip(header["runs"], results, strict=True)}
        if len(runs) == len(results):
            return with_picks(runs, picks)
    except (KeyError, TypeError, ValueError, RecursionError):
        pass
    raise damaged("its labels are missing or repeated")


def _result(record: Record, version: int, objective: Objective | None) -> Result:
    entry = record.entry
    keys = (
        distinct(entry["variables"] or ()) if objective is None else _variables(record, objective)
    )
    f_inf, about = _field(entry, "f_inf", float | None), _about(entry) if version >= 2 else About()
    return replace(from_record(record, keys, objective), saved_f_inf=f_inf, _saved_about=about)


def _record(archive: Archive, index: int, entry: Any, version: int) -> Record:
    def read(name: str, kinds: str, shape: tuple[int, ...] | None = None) -> NDArray[Any]:
        if version < 2 and name in ADDED_IN_VERSION_2 and shape is not None:
            return np.full(shape, np.nan)
        if version < 3 and name == "norm" and shape is not None:
            return np.full(shape, "2")
        if version < 4 and name == "on_model" and shape is not None:
            return np.full(shape, False)
        array = archive.read(f"{index}/{name}", kinds)
        if array.ndim == 0 or shape not in (None, array.shape):
            raise damaged(f"its entry {index}/{name} has the wrong shape")
        return array

    names = _field(entry, "variables", list | None)
    if names is not None and not (names and all(isinstance(name, str) for name in names)):
        raise damaged("its header has no valid variables")
    if _field(entry, "status", str) not in get_args(Status):
        raise damaged("its header has no valid status")
    values = read("values", "f")
    iterates = tuple(read(f"iterates/{j}", "fc") for j in range(len(names or "x")))
    # One variable among several may have no entries.
    is_empty = not any(part.size for part in iterates)
    if values.ndim != 1 or is_empty or any(len(part) != values.size for part in iterates):
        raise damaged("its values do not match its iterates")
    for name, kind in {"method": str, "message": str, "seconds": float}.items():
        _field(entry, name, kind)
    has_centres = version >= 2 and _field(entry, "centres", bool)
    notes, count = _texts(entry, "notes") if version >= 3 else (), values.size - 1
    arrays = {"values": values} | {name: read(name, "f", values.shape) for name in SERIES[1:]}
    for name, kind in STEP_COLUMNS.items():
        arrays[name] = read(name, np.dtype(kind).kind, (count,))
    arrays["on_model"] = read("on_model", "b", (count,))
    seed = _field(entry, "seed", int | None) if version >= 4 else None
    for j, part in enumerate(iterates):
        arrays[f"iterates/{j}"] = part
        for name in ("subgradients", "centres") if has_centres else ("subgradients",):
            arrays[f"{name}/{j}"] = read(f"{name}/{j}", "fc", (count, *part.shape[1:]))
    return Record(entry | {"centres": has_centres, "notes": notes, "seed": seed}, arrays)


def _variables(record: Record, objective: Objective) -> Sequence[Any]:
    """The objective's variables in the record's order: by name, and unnamed ones in turn."""
    names = record.entry["variables"] or ("x",)
    shapes = [record.arrays[f"iterates/{j}"].shape[1:] for j in range(len(names))]
    is_unnamed = record.entry["variables"] is None
    left, matched = list(objective.variables), []
    for name, shape in zip(names, shapes, strict=True):
        for position, variable in enumerate(left):
            same_name = is_unnamed or _given(variable.name()) == _given(name)
            if same_name and variable.shape == shape:
                matched.append(left.pop(position))
                break
    if left or len(matched) < len(names):
        saved = ", ".join(f"{name} {shape}" for name, shape in zip(names, shapes, strict=True))
        given = ", ".join(f"{v.name()} {v.shape}" for v in objective.variables)
        raise BadFileError(
            f"its variables are {saved}, but those of the objective are {given}. "
            "Give the objective of the saved run, or none"
        )
    return matched


def _given(name: str) -> str | None:
    return None if AUTOMATIC_NAME.fullmatch(name) else name
