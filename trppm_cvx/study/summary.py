"""The numbers that tables show: a row for each iterate of a run, or for each run."""

import math
from collections.abc import Mapping
from typing import Any

from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.model import Objective

Columns = dict[str, list[Any]]

STEP_FIELDS = (
    "radius",
    "lam",
    "length",
    "active",
    "multiplier",
    "residual",
    "accurate",
    "solver",
    "seconds",
)

# Two evaluations of one f at one point agree far better than this, relative to the run's values.
SAME_VALUE = 1e-6


def current_objective(result: Result) -> Objective | None:
    """The run's objective, unless a changed Parameter has since made it another function."""
    f = result.objective
    if f is None:
        return None
    ends = [k for k in (0, -1) if math.isfinite(result.values[k])]
    slack = SAME_VALUE * max((abs(result.values[k]) for k in ends), default=0.0)
    try:
        same = all(abs(f(result.iterates[k]) - result.values[k]) <= slack for k in ends)
    except TRPPMError:
        return None
    return f if same else None


def minimum_of(result: Result) -> float | None:
    """The minimum from which the run's gaps are measured, or None if there is none to be had."""
    f = current_objective(result)
    if f is None:
        return result.saved_f_inf
    try:
        return f.f_inf
    except TRPPMError:
        return None


def history(result: Result) -> Columns:
    """A row for each iterate, with the step that led to it. No step leads to x0."""
    minimum = minimum_of(result)
    values = [float(value) for value in result.values]
    return {
        "k": list(range(len(values))),
        "value": values,
        "gap": [None if minimum is None else value - minimum for value in values],
        **{name: [None, *(getattr(step, name) for step in result.steps)] for name in STEP_FIELDS},
    }


def overview(runs: Mapping[str, Result]) -> Columns:
    """A row for each run."""
    rows = [{"label": label, **_outcome(result)} for label, result in runs.items()]
    return {name: [row[name] for row in rows] for name in rows[0]}


def _outcome(result: Result) -> dict[str, Any]:
    minimum = minimum_of(result)
    lams = [step.lam for step in result.steps]
    return {
        "status": result.status,
        "steps": result.nit,
        "value": result.fun,
        "gap": None if minimum is None else result.fun - minimum,
        "lam_min": min(lams, default=None),
        "lam_max": max(lams, default=None),
        "longest_step": max((step.length for step in result.steps), default=None),
        "seconds": result.seconds,
        "unverified_steps": sum(not step.accurate for step in result.steps),
        "method": result.method,
        "message": result.message,
    }
