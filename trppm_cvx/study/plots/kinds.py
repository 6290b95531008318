"""Which plot a kind names, and which options it takes."""

from typing import Any

from matplotlib.axes import Axes

from trppm_cvx.operators.arguments import check_number
from trppm_cvx.spelling import check_choice
from trppm_cvx.study.labels import labelled
from trppm_cvx.study.plots.canvas import canvas
from trppm_cvx.study.plots.costs import COSTS
from trppm_cvx.study.plots.gap import draw_gap
from trppm_cvx.study.plots.path import draw_path
from trppm_cvx.study.plots.steps import draw_steps
from trppm_cvx.study.plots.sweep_map import draw_map
from trppm_cvx.study.plots.timeline import Timeline


def draw(
    shown: Any, kind: str, ax: Axes | None, against: str, upto: int | None, bounds: bool
) -> Axes:
    """Draw one kind of plot, and return its axes."""
    check_choice("kind", kind, ("gap", "steps", "path", "map"))
    check_choice("against", against, COSTS)
    if against != "steps" and kind != "gap":
        raise ValueError(f'against= is for the "gap" plot, and the {kind!r} plot has no such axis.')
    if upto is not None and not check_number("upto", upto, at_least=0).is_integer():
        raise ValueError(f"upto is a number of steps, so it must be whole, not {upto}.")
    if upto is not None and kind == "map":
        raise ValueError('The "map" shows whole runs, so it takes no upto=.')
    axes, timeline = draw_whole(shown, kind, ax, against, bounds)
    if upto is not None:
        timeline.cut(int(upto))
    return axes


def draw_whole(
    shown: Any, kind: str, ax: Axes | None, against: str = "steps", bounds: bool = True
) -> tuple[Axes, Timeline]:
    """The plot of the whole runs, and the step at which each of its marks appears."""
    with canvas(ax, tall=kind in ("steps", "map"), legend_below=kind == "map") as axes:
        if kind == "gap":
            draw_gap(axes, labelled(shown), against, bounds)
        elif kind == "map":
            draw_map(axes, shown)
        else:
            (draw_steps if kind == "steps" else draw_path)(axes, labelled(shown))
    return axes, Timeline(axes)
