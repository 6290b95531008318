"""The line of a run, and the marks on it."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from numpy.typing import ArrayLike

from trppm_cvx.conic import Array
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import has_model_steps
from trppm_cvx.operators.record import is_unverified
from trppm_cvx.study.groups import Group
from trppm_cvx.study.labels import TeX, printable_label
from trppm_cvx.study.plots.band import Band, there_and_back
from trppm_cvx.study.plots.looks import BLACK, MARKER_SIZES, Look, pick_looks
from trppm_cvx.study.plots.timeline import appears

# A longer run spaces its markers this far apart, as a share of the axes' diagonal.
MARKED_POINTS = 45
MARKER_SPACING = 0.07

# Every artist that we draw has one of these roles, kept in its gid.
RUN, KEY, BACKDROP = "trppm-run", "trppm-key", "trppm-backdrop"
TEX = f"{RUN}-tex"

BAND, BAND_ALPHA = "middle half of the seeds", 0.18

# Inches. On narrower axes, as in a column of a paper, marks have this share of their size.
SMALL_AXES, SMALL_MARKS = 3.2, 0.65

# Points.
SMALLEST_TYPE = 7.0

# Matplotlib hides a label that starts with "_"; behind this it shows, and looks the same.
ZERO_WIDTH_SPACE = "\u200b"


@dataclass(frozen=True)
class Trace:
    """A method's run, or its runs over several seeds, ready to draw."""

    index: int
    label: str
    group: Group
    look: Look

    @property
    def result(self) -> Result:
        """The one run, or the typical one."""
        return self.group.typical

    def draw_median(self, ax: Axes, x: np.ndarray, spread: Array, end: float) -> Array:
        """Draw the middle one of three quartiles, in a band between the others, and give it."""
        low, middle, high = np.where(np.isfinite(spread), spread, np.nan)
        self.draw(ax, x, middle, end)
        if self.group.varies:
            style = {"facecolor": self.look.colour, "alpha": BAND_ALPHA, "linewidth": 0}
            band, steps = Band(x, low, high, zorder=1.5, **key(ax, BAND), **style), self._steps(x)
            ax.add_collection(appears(band, there_and_back(steps, steps)))
        return middle

    def draw(self, ax: Axes, x: ArrayLike, y: ArrayLike, end: float = math.inf) -> None:
        """Draw the run's line, with a point for each iterate or step, on an axis up to `end`."""
        x, y, runs = np.asarray(x), np.asarray(y), self.group.runs
        failed, steps = sum(run.status == "failed" for run in runs), self._steps(x)
        remark = " (failed)" if failed == len(runs) else f" ({failed} of {len(runs)} failed)"
        appears(self.line(ax, x, y, remark if failed else "", end), steps)
        if 0 < (seen := int((x <= end).sum())) < x.size:
            self.mark_going_on(ax, x[seen - 1], y[seen - 1], steps[seen - 1])

    def _steps(self, x: np.ndarray) -> np.ndarray:
        return np.arange(self.group.nit + 1 - x.size, self.group.nit + 1)

    def line(
        self, ax: Axes, x: ArrayLike, y: ArrayLike, remark: str = "", end: float = math.inf
    ) -> Line2D:
        """A line in the run's look."""
        points = (np.isfinite(np.add(x, y)) & np.less_equal(x, end)).sum()
        is_tex, scale = is_drawable_tex(self.label), mark_scale(ax)
        (line,) = ax.plot(
            x,
            y,
            color=self.look.colour + self.look.opacity,
            linewidth=scale * self.look.width,
            marker=self.look.marker,
            markersize=scale * MARKER_SIZES[self.look.marker],
            markerfacecolor="none",
            markeredgecolor=self.look.colour,
            markeredgewidth=scale * 1.4,
            markevery=self._marked(int(points)),
            zorder=2.5 if self.look.width > Look.width else 3,
            label=self.label + remark if is_tex else escaped(self.label + remark),
            gid=f"{TEX if is_tex else RUN}-{self.index}",
        )
        return line

    def _marked(self, points: int) -> tuple[float, float] | None:
        """Which of this many points get a marker. Each run's first one has another place."""
        if points <= MARKED_POINTS:
            return None
        stagger = self.index % 5 / 5
        if self.group.varies or has_model_steps(self.result):
            # A jagged line is so long that markers which are spaced along it would cover it.
            every = math.ceil(MARKER_SPACING * points)
            return int(stagger * every), every
        return stagger * MARKER_SPACING, MARKER_SPACING

    def annotate(
        self, ax: Axes, x: ArrayLike, y: ArrayLike, meaning: str, steps: ArrayLike, **style: Any
    ) -> None:
        """Draw in the run's colour a kind of mark that the legend explains. See `appears`."""
        appears(ax.plot(x, y, color=self.look.colour, **key(ax, meaning), **style)[0], steps)

    def mark_going_on(self, ax: Axes, x: float, y: float, step: int) -> None:
        """Put an arrowhead on the last iterate in sight of a run that has more."""
        arrow = {"ls": "none", "marker": ">", "ms": 11 * mark_scale(ax), "zorder": 4}
        self.annotate(ax, [x], [y], "run goes on", step, **arrow)

    def mark_slack(self, ax: Axes, x: Array, y: Array, end: float) -> None:
        """Put a star on the first iterate that a slack ball led to, if it is in sight."""
        for k, step in enumerate(() if self.group.varies else self.result.steps, start=1):
            if math.isfinite(step.radius) and not step.active and x[k] <= end:
                star = {"marker": "*", "ms": 14 * mark_scale(ax), "mec": BLACK, "mew": 0.6}
                self.annotate(ax, [x[k]], [y[k]], "ball went slack", k, ls="none", zorder=4, **star)
                return

    def flag_unverified(self, ax: Axes, x: ArrayLike, y: ArrayLike) -> None:
        """Cross out the steps that are unverified with some seed, given a place for each."""
        flags = (list(map(is_unverified, run.steps)) for run in self.group.runs)
        unverified = np.unique(np.concatenate(list(map(np.flatnonzero, flags))))
        if unverified.size:
            places = np.asarray(x)[unverified], np.asarray(y)[unverified]
            cross: dict[str, Any] = {"ls": "none", "marker": "x", "ms": 12, "mew": 2}
            self.annotate(ax, *places, "unverified step", unverified + 1, **cross)


def traces(
    groups: Mapping[str, Group], ax: Axes | None = None, looks: Sequence[Look] = ()
) -> list[Trace]:
    """The runs, ready to draw in these looks, or else in some that the axes do not have yet."""
    first = 0 if ax is None else len(run_lines(ax))
    looks = looks or pick_looks(groups.values(), looks_on(ax))
    each = zip(map(printable_label, groups), groups.values(), looks, strict=True)
    return [Trace(index, *parts) for index, parts in enumerate(each, first)]


def looks_on(ax: Axes | None) -> list[Look]:
    """Those of the runs that are drawn already."""
    drawn = [] if ax is None else run_lines(ax)
    return [Look(str(line.get_markeredgecolor()), str(line.get_marker())) for line in drawn]


def is_small(ax: Axes) -> bool:
    """Whether the axes are as narrow as a column of a paper."""
    width = ax.get_position(original=True).width * ax.figure.bbox.width / ax.figure.dpi
    return bool(width < SMALL_AXES)


def type_size(name: str | float) -> float:
    """The points of a relative size such as "small", but no fewer than a journal accepts."""
    points = FontProperties(size=name).get_size_in_points()
    return float(max(points, min(SMALLEST_TYPE, rcParams["font.size"])))


def mark_scale(ax: Axes) -> float:
    """The size of marks on these axes, as a share of their usual size."""
    return SMALL_MARKS if is_small(ax) else 1.0


def is_drawable_tex(label: str) -> bool:
    if not isinstance(label, TeX) or label.startswith("_") or not label:
        return False
    try:
        if not rcParams["text.usetex"]:
            MathTextParser("path").parse(label)
    except ValueError:
        warnings.warn(
            f"Matplotlib cannot set the mathematics of {label}, so the plot shows its source. "
            'Use plainer commands, or set rcParams["text.usetex"].',
            stacklevel=2,
        )
        return False
    return True


def heights(result: Result) -> Array:
    """The run's values, with NaN, which is not drawn, outside the domain."""
    return np.where(np.isfinite(result.values), result.values, np.nan)


def key(ax: Axes, meaning: str) -> dict[str, Any]:
    """The properties of a mark that a legend explains. Only the first of its kind is listed."""
    listed = any(artist.get_label() == meaning for artist in ax.get_children())
    return {"label": f"_{meaning}" if listed else meaning, "gid": KEY}


def has_role(artist: Artist, role: str) -> bool:
    """Whether we drew the artist, in this role."""
    return (artist.get_gid() or "").startswith(role)


def run_lines(ax: Axes) -> list[Line2D]:
    """The runs' own lines, in the order in which they were drawn."""
    return [line for line in ax.lines if has_role(line, RUN)]


def clear_backdrop(ax: Axes) -> None:
    """Remove what an earlier plot on these axes put behind its runs."""
    for artist in ax.get_children():
        if has_role(artist, BACKDROP):
            artist.remove()


def escaped(text: str) -> str:
    """A user's text in the form that Matplotlib shows as written."""
    text = text.replace("$", r"\$")
    return ZERO_WIDTH_SPACE + text if text.startswith("_") or not text else text


def unescaped(text: str) -> str:
    """The inverse of `escaped`."""
    return text.removeprefix(ZERO_WIDTH_SPACE).replace(r"\$", "$")
