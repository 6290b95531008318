"""The legend, which stays clear of the curves, and in which a user's label stays text."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any, Literal

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox, ScaledTranslation

from trppm_cvx.study.plots.band import Band
from trppm_cvx.study.plots.looks import INK
from trppm_cvx.study.plots.marks import (
    BACKDROP,
    KEY,
    RUN,
    TEX,
    has_role,
    is_small,
    type_size,
    unescaped,
)

Place = Literal["inside", "beside", "under", "over", "below", "right"]
"""Under or over the axes, or below or to the right of the whole figure."""
Entry = tuple[Any, str]

ROWS = {"frameon": False, "columnspacing": 1.0, "handletextpad": 0.5, "handlelength": 1.7}
CLOSE = {**ROWS, "fontsize": "small", "borderaxespad": 0.2, "borderpad": 0.1, "labelspacing": 0.35}
PLACES: dict[Place, dict[str, Any]] = {
    "inside": {"loc": "best", "framealpha": 0.85, "edgecolor": "none", "fontsize": "small"},
    "beside": {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "frameon": False},
    "under": {"loc": "upper center", "bbox_to_anchor": (0.5, 0), **CLOSE},
    "over": {"loc": "lower center", "bbox_to_anchor": (0.5, 1), **CLOSE},
    "below": {"loc": "outside lower center", **ROWS},
    "right": {"loc": "outside right upper", "frameon": False},
}

# Points. Beyond LARGE_TYPE, a legend is set smaller than the rest, and outside the axes. On small
# axes it is set smaller too, unless the type is under FULL_TYPE already.
LARGE_TYPE, FULL_TYPE = 14, 10

# A legend that takes more than this share of its axes is moved out, even if it covers no curve.
LARGEST_SHARE = 0.15

# Characters. A longer label wraps, and one of more lines is cut, so the plot keeps its space.
LABEL_WIDTH = 34
LABEL_LINES = 3

# A legend of more lines than this would run off the figure, so it names only the first runs.
LEGEND_LINES = 15

# Beside the upper of two panels, a legend of more lines than this would push them apart.
PANEL_LINES = 9

MOST_COLUMNS = 4


def add_legend(ax: Axes, place: Place, *, names_runs: bool = True) -> None:
    """Name each run, and then each kind of mark once, in no run's colour."""
    if not (entries := _entries(ax) if names_runs else _keys([ax])):
        return
    if place == "beside" and len(ax.figure.axes) > 1 and not fits_beside_panel(ax):
        place = "right"
    options, size = dict(PLACES[place]), rcParams["font.size"]
    if size > LARGE_TYPE or (is_small(ax) and size >= FULL_TYPE):
        options["fontsize"] = "x-small"
    options["fontsize"] = type_size(options.get("fontsize", rcParams["legend.fontsize"]))

    if place == "inside":
        if _is_in_the_way(ax, _legend(ax, entries, options)):
            is_upper_panel = any(other.bbox.y1 <= ax.bbox.y0 for other in halves(ax))
            add_legend(ax, "over" if is_upper_panel else "under")
    elif place in ("beside", "right"):
        _legend(ax if place == "beside" else ax.figure, entries, options)
    elif place == "below":
        _in_columns(ax.figure, entries, options, ax.figure.bbox.width)
    else:
        if place == "under":
            drop = ScaledTranslation(0, -_label_depth(ax), ax.figure.dpi_scale_trans)
            options["bbox_transform"] = ax.transAxes + drop
        width = ax.get_position(original=True).width * ax.figure.bbox.width
        _in_columns(ax, entries, options, width)
        _make_space(ax)


def add_joint_legend(figure: Figure, runs: Sequence[Line2D], panels: Sequence[Axes]) -> None:
    """Under the figure, name these runs, and each kind of mark that some panel has."""
    # In columns there is space for more lines than beside a plot.
    entries = _first_entries(list(map(_entry, runs)), 2 * LEGEND_LINES) + _keys(panels)
    options = PLACES["below"] | {"fontsize": type_size("small")}
    _in_columns(figure, entries, options, figure.bbox.width, most=len(entries))


def fits_beside_panel(ax: Axes) -> bool:
    """Whether the legend is no taller than the upper of two panels."""
    return _lines(_entries(ax)) <= PANEL_LINES


def _legend(owner: Any, entries: list[Entry], options: dict[str, Any]) -> Legend:
    # The texts are set afterwards, since Matplotlib hides a label that starts with "_".
    legend: Legend = owner.legend([handle for handle, _ in entries], [""] * len(entries), **options)
    for (handle, label), text in zip(entries, legend.get_texts(), strict=True):
        text.set_text(label)
        if _is_plain(handle):
            text.set(parse_math=False, usetex=False)
    return legend


def _in_columns(
    owner: Any,
    entries: list[Entry],
    options: dict[str, Any],
    width: float,
    most: int = MOST_COLUMNS,
) -> Legend:
    """The legend in as few rows as fit into this many pixels."""
    counts = {math.ceil(len(entries) / rows) for rows in range(1, len(entries) + 1)}
    for count in sorted((n for n in counts if 1 < n <= most), reverse=True):
        legend = _legend(owner, entries, options | {"ncols": count})
        if legend.get_window_extent().width <= width:
            return legend
        legend.remove()
    return _legend(owner, entries, options)


def _is_in_the_way(ax: Axes, legend: Legend) -> bool:
    """Whether the legend, at its best place inside the axes, is large or touches what is drawn."""
    ax.get_xlim()  # This brings the limits up to date.
    ax.apply_aspect()
    box = legend.get_window_extent()
    share = box.width * box.height / (ax.bbox.width * ax.bbox.height)
    if rcParams["font.size"] > LARGE_TYPE or share > LARGEST_SHARE or is_small(ax):
        return True
    balls = [patch for patch in ax.patches if has_role(patch, KEY)]
    marks: list[Any] = [mark for mark in (*ax.lines, *balls) if not has_role(mark, BACKDROP)]
    paths = (mark.get_transform().transform_path(mark.get_path()) for mark in marks)
    near = box.padded(ax.figure.dpi / 24)
    return any(
        p.intersects_bbox(near, filled=False) or near.count_contains(p.vertices) for p in paths
    )


def halves(ax: Axes) -> list[Axes]:
    """The axes, and the lower half that the "steps" plot split from them."""
    others = (other for other in ax.figure.axes if str(other.get_label()).endswith(f"-{id(ax)}"))
    return [ax, *others]


def _label_depth(ax: Axes) -> float:
    """The inches that the ticks and the name of the horizontal axis take under it."""
    ticks = max((tick.get_window_extent().height for tick in ax.get_xticklabels()), default=0)
    lines = 1.6 + 1.2 * ax.get_xlabel().count("\n")
    return float((lines * rcParams["font.size"] + 9) / 72 + ticks / ax.figure.dpi)


def _make_space(ax: Axes) -> None:
    """Without a layout engine to do it, shrink the panels until legend and labels have space."""
    figure, panels = ax.figure, halves(ax)
    if figure.get_layout_engine() is not None:
        return
    floor, ceiling = 0.0, 1.0
    if (cell := ax.get_subplotspec()) is not None and len(figure.axes) > len(panels):
        own = cell.get_position(figure)  # type: ignore[arg-type]
        floor, ceiling = max(own.y0 - _label_depth(ax) * figure.dpi / figure.bbox.height, 0), own.y1
    box = Bbox.union([panel.get_tightbbox() or panel.bbox for panel in panels]).padded(2)
    box = box.transformed(figure.transFigure.inverted())
    low, high = panels[-1].get_position(original=True).y0, ax.get_position(original=True).y1
    rise, fall = (min(max(by, 0), (high - low) / 2) for by in (floor - box.y0, box.y1 - ceiling))
    kept = 1 - (rise + fall) / (high - low)
    for panel in panels:
        left, bottom, width, height = panel.get_position(original=True).bounds
        shift, bottom = min(max(-box.x0, 0), width / 2), low + rise + kept * (bottom - low)
        panel.set_position((left + shift, bottom, width - shift, kept * height))
        panel.set_in_layout(True)


def _is_plain(handle: Any) -> bool:
    return has_role(handle, RUN) and not has_role(handle, TEX)


def _entries(ax: Axes) -> list[Entry]:
    marks = _marks(ax)
    keys = [entry for entry in marks if has_role(entry[0], KEY)]
    return _first_entries([e for e in marks if e not in keys], LEGEND_LINES - len(keys)) + keys


def _keys(panels: Sequence[Axes]) -> list[Entry]:
    """Each entry of these axes but those of the runs, once."""
    marks = {label: mark for ax in panels for mark, label in _marks(ax) if not has_role(mark, RUN)}
    return [(mark, label) for label, mark in marks.items()]


def _marks(ax: Axes) -> list[Entry]:
    return [_entry(handle) for handle in ax.get_legend_handles_labels()[0]]


def _entry(handle: Any) -> Entry:
    label = str(handle.get_label())
    if has_role(handle, KEY):
        return _neutral(handle), label
    return handle, _wrapped(unescaped(label)) if _is_plain(handle) else label


def _neutral(mark: Any) -> Line2D | Patch:
    if isinstance(mark, Band):
        return Patch(facecolor=INK, alpha=mark.get_alpha(), linewidth=0, gid=KEY)
    sample = Line2D([], [], linestyle=mark.get_linestyle(), linewidth=mark.get_linewidth())
    if isinstance(mark, Line2D):
        sample.update_from(mark)
    sample.set(color=INK, alpha=1, gid=KEY)
    return sample


def _wrapped(label: str) -> str:
    return textwrap.fill(label, LABEL_WIDTH, max_lines=LABEL_LINES, placeholder="…")


def _lines(entries: list[Entry]) -> int:
    return sum(label.count("\n") + 1 for _, label in entries)


def _first_entries(entries: list[Entry], lines: int) -> list[Entry]:
    if _lines(entries) <= lines:
        return entries
    count = sum(_lines(entries[: n + 1]) < lines for n in range(lines))
    rest = Line2D([], [], linestyle="none")
    return [*entries[:count], (rest, f"and {len(entries) - count} more")]
