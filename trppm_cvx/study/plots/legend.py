"""The legend, in which a user's label stays text."""

import textwrap
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from trppm_cvx.study.plots.marks import INK, KEY, RUN, has_role, unescaped

Place = Literal["inside", "beside", "below"]
Entry = tuple[Any, str]

PLACES: dict[Place, dict[str, Any]] = {
    "inside": {"loc": "best", "framealpha": 0.85, "edgecolor": "none", "fontsize": "small"},
    "beside": {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "frameon": False},
    "below": {"loc": "outside lower center", "frameon": False, "columnspacing": 1.2},
}

# Characters. A longer label wraps, and one of more lines is cut, so the plot keeps its room.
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
    if place == "below":
        narrow = all(len(label) <= COLUMN_WIDTH for h, label in entries if has_role(h, RUN))
        legend = ax.figure.legend(shown, blanks, ncols=2 if narrow else 1, **PLACES[place])
    elif place == "beside" and len(ax.figure.axes) > 1 and not fits_beside_panel(ax):
        legend = ax.figure.legend(shown, blanks, loc="outside right upper", frameon=False)
    else:
        legend = ax.legend(shown, blanks, **PLACES[place])
    for (handle, label), text in zip(entries, legend.get_texts(), strict=True):
        text.set_text(label)
        if has_role(handle, RUN):
            text.set(parse_math=False, usetex=False)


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
