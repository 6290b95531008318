"""What the page says: the table, the verdicts, and the numbers at each step."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import jinja2

from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.model import Objective, warn_once
from trppm_cvx.operators import Step
from trppm_cvx.study.atomic import FilePath, write_atomically
from trppm_cvx.study.plots.gap import visible_gaps
from trppm_cvx.study.plots.marks import Trace, traces
from trppm_cvx.study.report.figures import draw_figures, outline
from trppm_cvx.study.summary import current_objective, minimum_of
from trppm_cvx.study.tables import summarise
from trppm_cvx.study.text import printable
from trppm_cvx.theory import Certificate, certify, check_equivalence

CHECKS: tuple[Callable[..., Any], ...] = (check_equivalence, certify)
STEP_HEADER = ("f(x)", "gap", "radius t", "λ", "step length", "ball")
OUTCOMES = {True: "holds", False: "fails", None: "not applicable"}
NOTHING = "–"


@dataclass(frozen=True)
class Verdict:
    """One check of one run."""

    outcome: str
    text: str
    parts: tuple[tuple[str, str], ...] = ()
    """The name and the words of each bound, or of each objection."""


@dataclass(frozen=True)
class Entry:
    """All that the page shows of one run."""

    label: str
    method: str
    colour: str
    outline: str
    verdicts: tuple[Verdict, ...]
    rows: list[tuple[str, ...]]
    """The cells under `STEP_HEADER`, for each iterate."""


def write_report(runs: Mapping[str, Result], path: FilePath) -> None:
    """Write the page to exactly this path."""
    with warn_once():
        entries = [_entry(trace) for trace in traces(runs)]
        figures = draw_figures(runs)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.get_template("page.html").render(
        table=summarise(runs),
        minimum=minimum_of(next(iter(runs.values()))),
        entries=entries,
        figures=figures,
        step_header=STEP_HEADER,
        last_step=max(result.nit for result in runs.values()),
        walk={
            "rows": [entry.rows for entry in entries],
            "tracks": [asdict(track) for figure in figures for track in figure.tracks],
        },
    )
    write_atomically(path, page.encode())


def _entry(trace: Trace) -> Entry:
    result, f = trace.result, current_objective(trace.result)
    return Entry(
        label=trace.label,
        method=printable(result.method),
        colour=trace.look.colour,
        outline=outline(trace.look.marker),
        verdicts=() if f is None else tuple(_verdict(check, f, result) for check in CHECKS),
        rows=_rows(result),
    )


def _verdict(check: Callable[..., Any], f: Objective, result: Result) -> Verdict:
    try:
        found = check(f, result)
    except TRPPMError as error:
        return Verdict("not checked", f"{check.__name__} could not run. {error}")
    if not isinstance(found, Certificate):
        return Verdict(OUTCOMES[found.holds], str(found))
    parts = [(name, bound.verdict) for name, bound in found.bounds.items()]
    parts += [("", objection) for objection in found.objections]
    return Verdict(OUTCOMES[found.holds], str(found).splitlines()[0], tuple(parts))


def _rows(result: Result) -> list[tuple[str, ...]]:
    minimum = minimum_of(result)
    gaps = [math.nan] * len(result.values) if minimum is None else visible_gaps(result, minimum)
    steps = [(NOTHING,) * 4, *map(_step_cells, result.steps)]
    return [
        (_number(value, 9), _number(gap), *cells)
        for value, gap, cells in zip(result.values, gaps, steps, strict=True)
    ]


def _step_cells(step: Step) -> tuple[str, ...]:
    ball = "none" if math.isinf(step.radius) else "active" if step.active else "slack"
    doubt = "" if step.accurate else " (unverified)"
    return _number(step.radius), _number(step.lam), _number(step.length) + doubt, ball


def _number(value: float, digits: int = 4) -> str:
    return NOTHING if math.isnan(value) else f"{value:.{digits}g}".replace("inf", "∞")
