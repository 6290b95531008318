"""The legend, in which a user's label stays text."""

import textwrap
from typing import Any, Literal

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation, Transform

from trppm_cvx.study.plots.marks import INK, KEY, RUN, has_role, unescaped

Place = Literal["inside", "beside", "under", "below"]
"""Under the axes, or below the whole figure."""
Entry = tuple[Any, str]

PLACES: dict[Place, dict[str, Any]] = {
    "inside": {"loc": "best", "framealpha": 0.85, "edgecolor": "none", "fontsize": "small"},
    "beside": {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "frameon": False},
    "under": {"loc": "upper center", "frameon": False, "fontsize": "small", "columnspacing": 1.2},
    "below": {"loc": "outside lower center", "frameon": False, "columnspacing": 1.2},
}

# Points. Beyond this size of type, a legend is set smaller than the rest, and outside the axes.
LARGE_TYPE = 14

# Characters. A longer label wraps, and one of more lines is cut, so the plot keeps its space.
LABEL_WIDTH = 34
LABEL_LINES = 3

# Characters. Under a plot, labels no longer than this fit in two columns.
COLUMN_WIDTH = 22

# A legend of more lines than this would run off the figure, so it names only the first runs.
LEGEND_LINES = 15

# Beside the upper of two panels, a legend of more lines than this would push them apart.
PANEL_LINES = 9


def add_legend(ax: Axes, place: Place) -> None:
    """Name each run, and then each kind of mark once, in no run's colour."""
    entries = _entries(ax)
    if not entries:
        return

    # The texts are set afterwards, since Matplotlib hides a label that starts with "_".
    shown = [handle for handle, _ in entries]
    blanks = [""] * len(entries)
    legend: Legend
    options = dict(PLACES[place])
    narrow = all(len(label) <= COLUMN_WIDTH for h, label in entries if has_role(h, RUN))
    if rcParams["font.size"] > LARGE_TYPE:
        options["fontsize"] = "x-small"
    if place == "below":
        legend = ax.figure.legend(shown, blanks, ncols=2 if narrow else 1, **options)
    elif place == "beside" and len(ax.figure.axes) > 1 and not fits_beside_panel(ax):
        options = {
            "loc": "outside right upper",
            "frameon": False,
            "fontsize": options.get("fontsize"),
        }
        legend = ax.figure.legend(shown, blanks, **options)
    else:
        if place == "under":
            options |= {"ncols": 2 if narrow else 1, "bbox_to_anchor": (0.5, 0)}
            options["bbox_transform"] = _under_labels(ax)
        legend = ax.legend(shown, blanks, **options)
    for (handle, label), text in zip(entries, legend.get_texts(), strict=True):
        text.set_text(label)
        if has_role(handle, RUN):
            text.set(parse_math=False, usetex=False)
    if place == "inside" and rcParams["font.size"] > LARGE_TYPE:
        _move_out(ax)
    elif place == "under":
        _make_space_under(ax, legend)


def _move_out(ax: Axes) -> None:
    """In large type, a legend inside the axes would hide much of the plot."""
    is_upper_panel = len(ax.get_shared_x_axes().get_siblings(ax)) > 1
    add_legend(ax, "beside" if is_upper_panel else "under")


def _under_labels(ax: Axes) -> Transform:
    """The axes' own coordinates, moved down past the ticks and the name of the horizontal axis."""
    lines = 3.0 + 1.2 * ax.get_xlabel().count("\n")
    drop = ScaledTranslation(0, -lines * rcParams["font.size"] / 72, ax.figure.dpi_scale_trans)
    return ax.transAxes + drop


def _make_space_under(ax: Axes, legend: Legend) -> None:
    """Without a layout engine to do it, raise the axes until the legend is on the figure."""
    short = -legend.get_window_extent().y0 / ax.figure.bbox.height
    if ax.figure.get_layout_engine() is None and short > 0:
        left, bottom, width, height = ax.get_position().bounds
        rise = min(short, height / 2)
        ax.set_position((left, bottom + rise, width, height - rise))


def fits_beside_panel(ax: Axes) -> bool:
    """Whether the legend is no taller than the upper of two panels."""
    return _lines(_entries(ax)) <= PANEL_LINES


def _entries(ax: Axes) -> list[Entry]:
    handles, labels = ax.get_legend_handles_labels()
    keys = [(_neutral(h), str(h.get_label())) for h in handles if has_role(h, KEY)]
    entries = [
        (handle, _wrapped(unescaped(label)) if has_role(handle, RUN) else label)
        for handle, label in zip(handles, labels, strict=True)
        if not has_role(handle, KEY)
    ]
    return _first_entries(entries, LEGEND_LINES - len(keys)) + keys


def _neutral(mark: Any) -> Line2D:
    sample = Line2D([], [], linestyle=mark.get_linestyle(), linewidth=mark.get_linewidth())
    if isinstance(mark, Line2D):
        sample.update_from(mark)
    sample.set(color=INK, alpha=1)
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
