"""The axes that a plot is drawn on, and its legend."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from trppm_cvx.operators import warn_once
from trppm_cvx.study.plots.marks import INK, KEY, RUN, has_role, unescaped

Place = Literal["inside", "beside", "below"]
Entry = tuple[Any, str]

PLACES: dict[Place, dict[str, Any]] = {
    "inside": {"loc": "best", "framealpha": 0.85, "edgecolor": "none", "fontsize": "small"},
    "beside": {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "frameon": False},
    "below": {"loc": "outside lower center", "frameon": False, "columnspacing": 1.2},
}

# Inches. At this size Matplotlib's default type is legible from the back of a room.
FIGURE_WIDTH = 7.6
FIGURE_HEIGHT = 3.9
TALL_FIGURE_HEIGHT = 4.8

# Characters. A longer label wraps, and one of more lines is cut, so the plot keeps its room.
LABEL_WIDTH = 34
LABEL_LINES = 3

# Characters. Under a plot, labels no longer than this fit in two columns.
COLUMN_WIDTH = 22

# A legend of more lines than this would run off the figure, so it names only the first runs.
LEGEND_LINES = 15

# Beside the upper of two panels, a legend of more lines than this would push them apart.
PANEL_LINES = 9


@contextmanager
def canvas(ax: Axes | None, *, tall: bool = False) -> Iterator[Axes]:
    """The user's axes or a new figure's, with a legend added once the drawing is done."""
    if ax is not None:
        if not isinstance(ax, Axes):
            raise TypeError(
                f"ax must be one Matplotlib Axes, not {type(ax).__name__}. "
                "Make one with fig, ax = plt.subplots()."
            )
        with warn_once():
            yield ax
        # Half of the user's axes has no room for a legend, but a layout engine can make some.
        has_room = ax.figure.get_layout_engine() is not None and _lines(_entries(ax)) <= PANEL_LINES
        add_legend(ax, "beside" if tall and has_room else "inside")
        return

    from matplotlib import pyplot

    size = (FIGURE_WIDTH, TALL_FIGURE_HEIGHT if tall else FIGURE_HEIGHT)
    figure, ax = pyplot.subplots(figsize=size, layout="compressed")
    try:
        with warn_once():
            yield ax
    except BaseException:
        # Otherwise a notebook shows an empty figure under the error.
        pyplot.close(figure)
        raise
    add_legend(ax, "beside")


def dress(ax: Axes, xlabel: str, ylabel: str, *, grid: bool = True) -> None:
    """Name the axes, and let their frame recede."""
    ax.set_xlabel(xlabel, fontsize="large")
    ax.set_ylabel(ylabel, fontsize="large")
    ax.spines[["top", "right"]].set_visible(False)
    if grid:
        ax.grid(color=INK, alpha=0.13)
        ax.set_axisbelow(True)


def count_steps(ax: Axes) -> None:
    """Tick the horizontal axis at whole numbers of steps."""
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5]))


def add_note(ax: Axes, text: str) -> None:
    """Say in the middle of the axes why they are empty."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=INK)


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
    elif place == "beside" and len(ax.figure.axes) > 1 and _lines(entries) > PANEL_LINES:
        legend = ax.figure.legend(shown, blanks, loc="outside right upper", frameon=False)
    else:
        legend = ax.legend(shown, blanks, **PLACES[place])
    for (handle, label), text in zip(entries, legend.get_texts(), strict=True):
        text.set_text(label)
        if has_role(handle, RUN):
            text.set(parse_math=False, usetex=False)


def _entries(ax: Axes) -> list[Entry]:
    handles, labels = ax.get_legend_handles_labels()
    keys = {h.get_label(): h for h in handles if has_role(h, KEY)}
    entries = [
        (handle, _wrapped(unescaped(label)) if has_role(handle, RUN) else label)
        for handle, label in zip(handles, labels, strict=True)
        if not has_role(handle, KEY)
    ]
    entries = _first_entries(entries, LEGEND_LINES - len(keys))
    return entries + [(_neutral(handle), str(label)) for label, handle in keys.items()]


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
