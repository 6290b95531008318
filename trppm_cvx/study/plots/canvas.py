"""The axes that a plot is drawn on."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from trppm_cvx.runtime.progress import task
from trppm_cvx.runtime.workspace import current_workspace
from trppm_cvx.study.plots.legend import Place, add_legend, fits_beside_panel
from trppm_cvx.study.plots.looks import INK
from trppm_cvx.study.plots.marks import is_small

# Inches. At this size Matplotlib's default type is legible from the back of a room.
FIGURE_WIDTH = 7.6
FIGURE_HEIGHT = 3.9
TALL_FIGURE_HEIGHT = 4.8

# Journals refuse the fonts of Type 3, which are Matplotlib's default for PDF and PostScript.
TRUETYPE: dict[Any, int] = {"pdf.fonttype": 42, "ps.fonttype": 42}


@contextmanager
def canvas(
    ax: Axes | None, *, tall: bool = False, below: bool = False, legend: bool = True
) -> Iterator[Axes]:
    """The user's axes or a new figure's, with a legend, `below` them or not, once they are drawn.

    The drawing has one workspace, so that it gives each warning once.
    """
    place: Place
    if ax is not None:
        if not isinstance(ax, Axes):
            raise TypeError(
                f"ax must be one Matplotlib Axes, not {type(ax).__name__}. "
                "Make one with fig, ax = plt.subplots()."
            )
        embed_truetype(ax.get_figure(root=True))
        with current_workspace().entered(), task("Drawing"):
            yield ax
        # Half of the user's axes has no space for a legend, but a layout engine can make some.
        has_space = ax.figure.get_layout_engine() is not None and fits_beside_panel(ax)
        is_beside = tall and has_space and not is_small(ax)
        place = "beside" if is_beside else "inside"
    else:
        size = grown(FIGURE_WIDTH, TALL_FIGURE_HEIGHT if tall else FIGURE_HEIGHT)
        with new_figure(size, "compressed") as figure:
            ax = figure.add_subplot()
            yield ax
        place = "beside"
    if legend:
        add_legend(ax, "under" if below else place)


def grown(width: float, height: float) -> tuple[float, float]:
    """Larger type needs a larger figure, but it must still come out larger on a slide."""
    growth = max(1.0, rcParams["font.size"] / 10) ** 0.65
    return growth * width, growth * height


@contextmanager
def new_figure(size: tuple[float, float], layout: Any) -> Iterator[Figure]:
    """A pyplot figure of this size in inches, to draw on within one workspace."""
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=size, layout=layout)
    embed_truetype(figure)
    try:
        with current_workspace().entered(), task("Drawing"):
            yield figure
    except BaseException:
        # Otherwise a notebook shows an empty figure under the error.
        pyplot.close(figure)
        raise


def dress(ax: Axes, xlabel: str, ylabel: str, *, grid: bool = True) -> None:
    """Name the axes, and let their border recede."""
    size = "medium" if is_small(ax) else "large"
    ax.set_xlabel(xlabel, fontsize=size)
    ax.set_ylabel(ylabel, fontsize=size)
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


def embed_truetype(figure: Any) -> None:
    """Have this one figure save with TrueType fonts. Matplotlib has only a global setting."""
    vars(figure).setdefault("savefig", partial(_save, figure))


def _save(figure: Figure, fname: Any, **keywords: Any) -> None:
    # PdfPages embeds its fonts when it closes, by the global setting, and its pages must agree.
    is_page = hasattr(fname, "get_pagecount")
    with rc_context({} if is_page else TRUETYPE):
        type(figure).savefig(figure, fname, **keywords)
