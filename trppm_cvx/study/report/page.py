"""What the page says: the table, the verdicts, and the numbers at each step."""

import html
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import jinja2

from trppm_cvx.methods.result import about_run, has_model_steps, minimum_of
from trppm_cvx.operators import Step
from trppm_cvx.operators.record import is_unverified
from trppm_cvx.runtime.progress import task
from trppm_cvx.runtime.workspace import current_workspace
from trppm_cvx.study.atomic import FilePath, write_atomically
from trppm_cvx.study.groups import Group, grouped, of_iterates, quartiles, runs_in, typical_runs
from trppm_cvx.study.labels import brief, labelled
from trppm_cvx.study.plots.gap import visible_gaps
from trppm_cvx.study.plots.horizon import horizon_of
from trppm_cvx.study.plots.marks import Trace, traces
from trppm_cvx.study.report.figures import Picture, draw_figures, outline
from trppm_cvx.study.report.points import Shades
from trppm_cvx.study.report.terms import CLAIMS, RESULT_COLUMNS, STEP_COLUMNS, terms_in
from trppm_cvx.study.report.verdicts import Claim, Verdict, verdicts_of
from trppm_cvx.study.tables.display import ball_word, picked_and_measured, summarise, words_cell
from trppm_cvx.study.text import printable

NOTHING = "–"


@dataclass(frozen=True)
class Entry:
    """All that the page shows of one run."""

    label: str
    method: str
    colour: str
    outline: str
    verdicts: tuple[Verdict, ...]
    rows: list[tuple[str, ...]]
    """The cells under `STEP_COLUMNS`, for each iterate up to the horizon."""
    steps: int
    has_failed: bool

    @property
    def claims(self) -> dict[str, Claim]:
        """Each claim that was held against the run."""
        return {name: own for verdict in self.verdicts for name, own in verdict.claims.items()}


class Page(str):
    """The page as a string. In a notebook it shows itself, in a frame that keeps it from others."""

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{html.escape(self)}" sandbox="allow-scripts" allow="fullscreen" '
            'title="Report" style="width: 100%; height: 46rem; border: 1px solid #dde2e8"></iframe>'
        )

    def __repr__(self) -> str:
        return f"<a report of {len(self):,} characters of HTML>"


def report(shown: Any, path: FilePath | None, title: str | None) -> Page | None:
    """Write the page of a Result or a Comparison to exactly this path, or else return it."""
    if not (title is None or isinstance(title, str)):
        raise TypeError(f"title must be a string, not {type(title).__name__}.")
    page = _render(shown, title)
    if path is None:
        return Page(page)
    write_atomically(path, page.encode())
    return None


def _render(shown: Any, title: str | None) -> str:
    groups = grouped(shown)
    results, entries = runs_in(groups), []
    horizon = horizon_of(results)
    with current_workspace().entered(), task("Making the report") as progress:
        for trace in traces(groups):
            progress.text = f"Checking {trace.label}"
            entries.append(_entry(trace, horizon))
        figures, left_out = draw_figures(groups, progress)
    about, shades = about_run(results[0]), Shades(results)
    best = min(results, key=lambda result: (not result.success, result.fun))
    films = [shades.film(run, min(horizon, run.nit)) for run in typical_runs(groups).values()]
    of_one = f"{'Runs' if len(results) > 1 else 'A run'} of {brief(results[0].method)}"
    general = "Proximal methods compared" if len(groups) > 1 else of_one
    picks = picked_and_measured(shown)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["printable"] = printable
    return environment.get_template("page.html").render(
        title=title
        or (f"{about.name}: {general[0].lower()}{general[1:]}" if about.name else general),
        about=about,
        points={
            "The start": shades.parts(results[0].iterates[0]),
            "The solution" if best.success else "The lowest last iterate": shades.parts(best.x),
        },
        picks=picks,
        has_seeds=any(group.varies for group in groups.values()),
        has_models=any(map(has_model_steps, results)),
        films=films,
        table=summarise(shown if isinstance(shown, Mapping) else labelled(shown)),
        minimum=minimum_of(results[0]),
        entries=entries,
        figures=figures,
        left_out=left_out,
        step_columns=STEP_COLUMNS,
        result_columns=RESULT_COLUMNS,
        terms=terms_in([*picks, *(f"{run.status} {run.method}" for run in results)]),
        last_step=horizon,
        claims={k: v for k, v in CLAIMS.items() if any(k in entry.claims for entry in entries)},
        walk={
            "rows": [entry.rows for entry in entries],
            "lengths": [entry.steps for entry in entries],
            "views": {figure.kind: _views(figure) for figure in figures},
            "films": [asdict(film) for film in films if film],
        },
    )


def _views(figure: Picture) -> dict[str, Any]:
    """What the script needs of a plot. It reads the narrow image from the page itself."""
    return {"narrow": asdict(figure.narrow) | {"source": None}, "wide": asdict(figure.wide)}


def _entry(trace: Trace, horizon: int) -> Entry:
    return Entry(
        label=trace.label,
        method=printable(brief(trace.result.method)),
        colour=trace.look.colour,
        outline=outline(trace.look.marker),
        verdicts=verdicts_of(trace.group),
        rows=_rows(trace.group, horizon),
        steps=trace.group.nit,
        has_failed=any(run.status == "failed" for run in trace.group.runs),
    )


def _rows(group: Group, horizon: int) -> list[tuple[str, ...]]:
    values = of_iterates(run.values for run in group.runs)[1, : horizon + 1]
    gaps = of_iterates(map(visible_gaps, group.runs))[1]
    taken = ([run.steps[k] for run in group.runs if k < run.nit] for k in range(values.size - 1))
    steps = [(NOTHING,) * 4, *map(_step_cells, taken)]
    return [
        (_number(value, 9), _number(gap if gap < math.inf else math.nan), *cells)
        for value, gap, cells in zip(values, gaps, steps, strict=False)
    ]


def _step_cells(steps: list[Step]) -> tuple[str, ...]:
    """The cells of one step, as each seed took it."""
    radius, lam, length = map(_number, quartiles([(s.radius, s.lam, s.length) for s in steps])[1])
    ball = words_cell([ball_word(step.radius, step.active) for step in steps])
    return radius, lam, length + " (unverified)" * any(map(is_unverified, steps)), ball


def _number(value: float, digits: int = 4) -> str:
    return NOTHING if math.isnan(value) else f"{value:.{digits}g}".replace("inf", "∞")
