"""Which plot a kind names, and which options it takes."""

from typing import Any

from matplotlib.axes import Axes

from trppm_cvx.arguments import check_steps
from trppm_cvx.spelling import check_choice
from trppm_cvx.study.groups import grouped, typical_runs
from trppm_cvx.study.plots.canvas import canvas
from trppm_cvx.study.plots.distance import draw_distance
from trppm_cvx.study.plots.gap import draw_gap
from trppm_cvx.study.plots.horizon import COSTS
from trppm_cvx.study.plots.path import draw_path
from trppm_cvx.study.plots.steps import draw_steps
from trppm_cvx.study.plots.sweep_map import draw_map
from trppm_cvx.study.plots.timeline import Timeline

TIMED = ("gap", "distance", "steps", "path")


def draw(
    shown: Any,
    kind: str,
    ax: Axes | None = None,
    against: str = "steps",
    upto: int | None = None,
    bounds: bool = True,
    horizon: int | None = None,
) -> tuple[Axes, Timeline]:
    """Draw one kind of plot. Give its axes, and the step at which each of its marks appears."""
    check_choice("kind", kind, (*TIMED, "map"))
    check_choice("against", against, COSTS)
    if against != "steps" and kind not in ("gap", "distance"):
        raise ValueError(
            f'against= is for "gap" and "distance", and the {kind!r} plot has no such axis.'
        )
    if kind == "map" and (upto, horizon) != (None, None):
        raise ValueError('The "map" shows whole runs, so it takes no upto= or horizon=.')
    cuts = [] if upto is None else [check_steps("upto", upto, at_least=0)]
    if horizon is not None:
        horizon = check_steps("horizon", horizon, at_least=1)
        # A path has no axis of steps to end.
        cuts += [horizon] * (kind == "path")
    with canvas(ax, tall=kind in ("steps", "map"), legend_below=kind == "map") as axes:
        if kind == "gap":
            draw_gap(axes, grouped(shown), against, bounds, horizon)
        elif kind == "distance":
            draw_distance(axes, grouped(shown), against, horizon)
        elif kind == "map":
            draw_map(axes, shown)
        elif kind == "steps":
            draw_steps(axes, grouped(shown), horizon)
        else:
            draw_path(axes, typical_runs(grouped(shown)), horizon)
    timeline = Timeline(axes)
    if cuts:
        timeline.cut(min(cuts))
    return axes, timeline
