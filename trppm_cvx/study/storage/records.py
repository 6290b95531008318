"""A Result as plain arrays and strings: the form in which it is saved, or leaves a worker."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trppm_cvx.methods import Result
from trppm_cvx.model import Objective, Point
from trppm_cvx.model.space import Parts, name_of
from trppm_cvx.operators import Step
from trppm_cvx.operators.record import is_on_model, read_only

# The fields of a Step that hold one number, flag or word, and the type that each is kept in.
STEP_COLUMNS: dict[str, type] = {
    "radius": np.float64,
    "lam": np.float64,
    "length": np.float64,
    "active": np.bool_,
    "multiplier": np.float64,
    "residual": np.float64,
    "accurate": np.bool_,
    "stationary": np.bool_,
    "solver": np.str_,
    "seconds": np.float64,
    "error": np.float64,
    "solver_calls": np.float64,
    "factorizations": np.float64,
    "norm": np.str_,
}
# The fields of a Result that hold one number for each iterate.
SERIES = ("values", "times", "subproblems")
# These are whole numbers, but are kept as floats so that NaN can stand for a missing record.
COUNTS = ("solver_calls", "factorizations")


class Record(NamedTuple):
    """A run with no reference to a model, under the names of docs/files.md."""

    entry: dict[str, Any]
    """Its entry in a file's header. The `variables` are None if a point is a single array."""
    arrays: dict[str, NDArray[Any]]
    """The first axis of each counts along the run."""


def named(point: Point) -> dict[str, NDArray[Any]]:
    """The parts of a point by their variables' names. A single array is called x."""
    if not isinstance(point, Mapping):
        return {"x": np.asarray(point)}
    names = distinct([name_of(key) for key in point])
    return {name: np.asarray(part) for name, part in zip(names, point.values(), strict=True)}


def distinct(names: Sequence[str]) -> list[str]:
    """The names with primes added to repeats, since CVXPY lets variables share a name."""
    taken: dict[str, None] = {}
    for name in names:
        while name in taken:
            name += "'"
        taken[name] = None
    return list(taken)


def to_record(result: Result) -> Record:
    """The run without its objective."""
    start = result.iterates[0]
    keys: list[Any] | None = list(start) if isinstance(start, Mapping) else None
    if keys and result.objective is not None:
        keys = list(result.objective.variables)

    def stacked(name: str, points: Sequence[Any], skip: int = 1) -> dict[str, NDArray[Any]]:
        # Stacking with x0 first gives the arrays their shape and type even if there are no steps.
        points = [start, *points]
        parts = [points] if keys is None else [[point[key] for point in points] for key in keys]
        return {f"{name}/{j}": np.array(part)[skip:] for j, part in enumerate(parts)}

    centres = [step.centre for step in result.steps]
    has_centres = any(centre is not None for centre in centres)
    entry = {name: getattr(result, name) for name in ("method", "status", "message", "notes")}
    entry["variables"] = None if keys is None else list(map(name_of, keys))
    entry |= {"seconds": float(result.seconds), "centres": has_centres, "seed": result._seed}
    arrays = {name: np.array(getattr(result, name), dtype=np.float64) for name in SERIES}
    for name, kind in STEP_COLUMNS.items():
        arrays[name] = np.array([getattr(step, name) for step in result.steps], dtype=kind)
    arrays["on_model"] = np.array(list(map(is_on_model, result.steps)), dtype=np.bool_)
    arrays |= stacked("iterates", result.iterates[1:], skip=0)
    arrays |= stacked("subgradients", [step.subgradient for step in result.steps])
    if has_centres:
        # A baseline may take only some of its steps from a point other than the last iterate.
        blank = np.nan * start if keys is None else {key: np.nan * start[key] for key in keys}
        arrays |= stacked("centres", [blank if centre is None else centre for centre in centres])
    return Record(entry, arrays)


def from_record(record: Record, keys: Sequence[Any], objective: Objective | None) -> Result:
    """The run again. If it has several variables, `keys` stand for them in the record's order."""
    entry, arrays = record.entry, read_only(record.arrays)

    def point(name: str, k: int) -> Point:
        # The ellipsis keeps a scalar variable's value an array.
        if entry["variables"] is None:
            return arrays[f"{name}/0"][k, ...]
        return Parts((key, arrays[f"{name}/{j}"][k, ...]) for j, key in enumerate(keys))

    def centre(k: int) -> Point:
        found = point("centres", k) if entry["centres"] else np.nan
        return None if any(np.isnan(part).any() for part in named(found).values()) else found

    iterates = tuple(point("iterates", k) for k in range(arrays["values"].size))
    columns = {name: arrays[name].tolist() for name in STEP_COLUMNS}
    for name in COUNTS:
        columns[name] = [int(n) if n.is_integer() else n for n in columns[name]]
    steps = tuple(
        Step(
            x=iterates[k + 1],
            value=float(arrays["values"][k + 1]),
            subgradient=point("subgradients", k),
            centre=centre(k),
            _is_on_model=bool(arrays["on_model"][k]),
            **{name: column[k] for name, column in columns.items()},
        )
        for k in range(len(iterates) - 1)
    )
    fields = {name: entry[name] for name in ("method", "status", "message", "seconds", "notes")}
    fields |= {name: arrays[name] for name in SERIES}
    return Result(steps, iterates, objective=objective, _seed=entry["seed"], **fields)
