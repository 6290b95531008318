"""The page's plots, and where on them each iterate lies."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.markers import MarkerStyle
from matplotlib.transforms import Affine2D, Bbox

from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import MinDisplacement, Result, SharpMinima
from trppm_cvx.methods.result import norm_of_run, oracle_of_run
from trppm_cvx.operators.record import is_on_model
from trppm_cvx.runtime.interrupts import TooLong, within
from trppm_cvx.runtime.progress import Task, redraw
from trppm_cvx.study.groups import Group, runs_in, typical_runs
from trppm_cvx.study.plots.balls import ball_centres, reach, unit_outline
from trppm_cvx.study.plots.displacement import draw_displacement
from trppm_cvx.study.plots.gap import TIGHTEST, draw_gap
from trppm_cvx.study.plots.growth import draw_growth
from trppm_cvx.study.plots.horizon import horizon_of
from trppm_cvx.study.plots.legend import add_legend
from trppm_cvx.study.plots.looks import MARKER_SIZES
from trppm_cvx.study.plots.marks import run_lines
from trppm_cvx.study.plots.path import draw_path, with_objective
from trppm_cvx.study.plots.plane import Plane
from trppm_cvx.study.plots.steps import CRITICAL, draw_steps
from trppm_cvx.study.storage.records import named

Painter = Callable[[Axes, Mapping[str, Group]], None]

# Inches. At this width the type stays legible on a phone. The legend adds to the height.
WIDTH = 4.9
HEIGHT = 3.5
# Inches, for a plot that fills a wide screen, with its legend beside it.
WIDE = (9.0, 3.9)
# Inches, between the outermost text and the edge of the image.
EDGE = 0.04
# The height of the window of a path in that shape, over its width.
WIDE_WINDOW = 0.5

# SVG's unit of length, in which the overlay is drawn too.
POINTS_PER_INCH = 72

# Points. A cursor is this much larger than its run's markers, so that cursors nest as they do.
CURSOR_GROWTH = 3.5

CAPTIONS = {
    "gap": "The gap after k steps{bound}. A straight line is a linear rate.",
    "path": "The path of each run, and the ball of radius t within which each step must stay.",
    "steps": "How far each step went, and its λ.{critical}",
    "displacement": "φ is the length of PPM's step from the start. It reaches the radius t, and so "
    "the ball is active, for every λ up to λ*.",
    "growth": "How fast f grows from its minimisers, which is what the rules rest on. The order is "
    "1 at a kink, and 2 in a parabola.",
}
NO_GAP = "The value of f after k steps. No minimum is known, and so there is no gap."
# The plots that may take many solves, and the call that draws each.
CALLS = {
    "path": 'runs.plot("path")',
    "displacement": "tr.plot_displacement(f, x0, radius=t)",
    "growth": "tr.plot_growth(f, x0)",
}
# Such a plot may take as long as the runs did, or this long if they were quicker.
FREE_SECONDS = 2.0
# A run whose method names one of these rests on the growth of f.
RULES = (SharpMinima.__name__, MinDisplacement.__name__)


@dataclass(frozen=True)
class Track:
    """The places of one run's iterates on one panel, in the image's own coordinates."""

    run: int
    panel: tuple[float, ...]
    """The panel's left, top, width and height."""
    points: list[list[float] | None]
    """One for each iterate. None where it is not drawn."""
    radii: list[float | None]
    """On a path, how far the ball of the step that led to each iterate reaches."""
    centres: list[list[float] | None]
    """The centre of that step's ball."""
    flat: bool
    """Whether a ball is an interval."""
    corners: list[list[float]] | None
    """Those of a ball that reaches 1, unless it is a disc."""


@dataclass(frozen=True)
class View:
    """A plot as an image, which keeps its identifiers and its text apart from the page's."""

    source: str
    width: float
    height: float
    tracks: tuple[Track, ...]


@dataclass(frozen=True)
class Picture:
    """One plot, in its shape for the page and in that for a wide screen."""

    kind: str
    caption: str
    narrow: View
    wide: View


class LeftOut(NamedTuple):
    """A plot that the page does not have, and the call that draws it."""

    kind: str
    call: str


def draw_figures(groups: Mapping[str, Group], shown: Task) -> tuple[list[Picture], list[LeftOut]]:
    """Every plot that can be drawn of these runs, and those that would cost more than they did."""
    runs = typical_runs(groups)
    painters: dict[str, Painter] = {
        "gap": draw_gap,
        "path": lambda ax, _: draw_path(ax, runs),
        "steps": draw_steps,
    }
    if len({sum(map(np.size, named(r.iterates[0]).values())) for r in runs.values()}) > 1:
        del painters["path"]
    of_f, pictures, left_out = _painters_of_f(runs), [], []
    # Without a formula, each point of the contours behind a path takes a solve.
    f = oracle_of_run(with_objective(runs))
    costly = [*of_f, *(["path"] if f and not f.model.formula else [])]
    seconds = max(FREE_SECONDS, sum(run.seconds for run in runs_in(groups)))
    # The page looks the same whatever style the user has chosen for their own figures.
    with (
        matplotlib.style.context(["default", {"svg.hashsalt": "trppm"}]),
        warnings.catch_warnings(),
    ):
        # The table spells every label in the browser's fonts, whatever Matplotlib's lack.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for kind, painter in (painters | of_f).items():
            shown.text = f"Drawing the {kind} plot"
            limited = within(seconds)(painter) if kind in costly else painter
            try:
                with suppress(TRPPMError) if kind in of_f else nullcontext():
                    pictures.append(_picture(kind, limited, groups))
            except TooLong:
                left_out.append(LeftOut(kind, CALLS[kind]))
    return pictures, left_out


def outline(marker: str) -> str:
    """A Matplotlib marker as the points of an SVG polygon around the origin."""
    style = MarkerStyle(marker)
    size = MARKER_SIZES[marker] + CURSOR_GROWTH
    scaled = style.get_transform() + Affine2D().scale(size, -size)
    corners = np.asarray(style.get_path().to_polygons(scaled)[0])
    return " ".join(f"{x:.2f},{y:.2f}" for x, y in corners)


def _painters_of_f(runs: Mapping[str, Result]) -> dict[str, Painter]:
    """The plots that need the objective itself."""
    first = with_objective(runs)
    # Both plots are about the Euclidean prox.
    if (f := oracle_of_run(first)) is None or norm_of_run(first) != "2":
        return {}
    firsts = [result.steps[0] for result in runs.values() if result.steps]
    radii = [step.radius for step in firsts if not is_on_model(step)]
    # They say nothing of steps on a model, whose f may also be too large to step on.
    if firsts and not radii:
        return {}
    x0, radius = first.iterates[0], next(filter(math.isfinite, radii), None)
    painters: dict[str, Painter] = {
        "displacement": lambda ax, _: draw_displacement(ax, f, x0, radius)
    }
    if any(rule in result.method for result in runs.values() for rule in RULES):
        painters["growth"] = lambda ax, _: draw_growth(ax, f, x0)
    return painters


def _picture(kind: str, painter: Painter, groups: Mapping[str, Group]) -> Picture:
    figure = Figure((WIDTH, HEIGHT), dpi=POINTS_PER_INCH)
    ax = figure.add_subplot()
    painter(ax, groups)
    # The table of the step's numbers, which is always beside the plots, names the runs.
    add_legend(ax, "below", names_runs=False)
    legend_height = sum(legend.get_window_extent().height for legend in figure.legends)
    figure.set_figheight(HEIGHT + legend_height / POINTS_PER_INCH)
    narrow = _view(figure, kind, groups)
    figure.legends.clear()
    figure.set_size_inches(WIDE)
    if kind == "path" and ax.get_aspect() != "auto":
        # Its balls must keep their shape, so its window is widened in place of being stretched.
        ax.clear()
        draw_path(ax, typical_runs(groups), shape=WIDE_WINDOW)
    add_legend(ax, "right", names_runs=False)
    return Picture(kind, _caption(kind, ax), narrow, _view(figure, kind, groups))


def _caption(kind: str, ax: Axes) -> str:
    """It speaks only of what was drawn."""
    if kind == "gap" and ax.get_yscale() != "log":
        return NO_GAP
    if kind == "growth" and all(np.isnan(line.get_ydata()).all() for line in ax.lines):
        # A plot with nothing to draw says why, and text in an image reaches no screen reader.
        return CAPTIONS[kind] + " " + ax.texts[0].get_text().replace("\n", " ")
    drawn = {line.get_label() for line in ax.lines}
    return CAPTIONS[kind].format(
        bound=", and a theorem's bound on it" * (TIGHTEST in drawn),
        critical=" The ball is active while λ is at most the critical λ*." * (CRITICAL in drawn),
    )


def _view(figure: Figure, kind: str, groups: Mapping[str, Group]) -> View:
    redraw()
    undated = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    ConstrainedLayoutEngine(compress=True).execute(figure)
    # The layout may leave a label over the edge of axes whose shape is fixed, so the frame grows.
    inches = Bbox.union([figure.bbox_inches, figure.get_tightbbox().padded(EDGE)])
    figure.savefig(image := io.BytesIO(), format="svg", metadata=undated, bbox_inches=inches)
    frame = inches.transformed(figure.dpi_scale_trans)
    return View(
        source="data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode(),
        width=round(frame.width, 1),
        height=round(frame.height, 1),
        tracks=tuple(
            track for panel in figure.axes for track in _tracks(panel, frame, kind, groups)
        ),
    )


def _tracks(ax: Axes, frame: Bbox, kind: str, groups: Mapping[str, Group]) -> list[Track]:
    box, corner = ax.bbox, (ax.bbox.x0 - frame.x0, frame.y1 - ax.bbox.y1)
    panel = tuple(round(float(n), 1) for n in (*corner, box.width, box.height))
    scale, shown = box.width / float(np.ptp(ax.get_xlim())), horizon_of(runs_in(groups)) + 1
    plane = Plane(typical_runs(groups)) if kind == "path" else None

    def on_image(data: Any, count: int) -> list[list[float] | None]:
        """The places of the last of `count` iterates. The earlier ones are not drawn."""
        places = (ax.transData.transform(data) - [frame.x0, frame.y1]) * [1, -1]
        found = [p.round(2).tolist() if np.isfinite(p).all() else None for p in places]
        return ([None] * (count - len(found)) + found)[:shown]

    tracks = []
    for run, (line, group) in enumerate(zip(run_lines(ax), groups.values(), strict=False)):
        result = group.typical
        radii = [math.inf, *(reach(plane, step) * scale for step in result.steps)] if plane else []
        corners = unit_outline(plane, result.steps[0]) if plane and result.steps else None
        tracks.append(
            Track(
                run=run,
                panel=panel,
                points=on_image(line.get_xydata(), (result if plane else group).nit + 1),
                radii=[round(r, 2) if math.isfinite(r) else None for r in radii[:shown]],
                centres=on_image(ball_centres(plane, result), result.nit + 1) if plane else [],
                flat=ax.get_aspect() == "auto",
                corners=None if corners is None else (corners * [1, -1]).round(4).tolist(),
            )
        )
    return tracks
