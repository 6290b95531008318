"""Where a run went: over the graph of f, over its contours, or projected onto a plane."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trppm_cvx.conic import Array
from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import oracle_of_run
from trppm_cvx.model import Oracle, with_any_minimiser
from trppm_cvx.operators import prox
from trppm_cvx.study.groups import grouped
from trppm_cvx.study.plots.balls import draw_balls
from trppm_cvx.study.plots.canvas import dress
from trppm_cvx.study.plots.landscape import draw_contours, draw_graph
from trppm_cvx.study.plots.looks import BLACK, Look
from trppm_cvx.study.plots.marks import clear_backdrop, heights, is_small, key, traces, type_size
from trppm_cvx.study.plots.plane import Plane

# The window takes in the minimiser if it is within this many path lengths of the start.
REACH = 4.0

# The margin around a path as a share of its size, and a window's height over its width.
MARGIN = 0.08
SHAPE = 0.75

# A window narrower than this share of its coordinates would hold too few floats to draw with.
FINEST = 1e-11


def draw_path(
    ax: Axes,
    runs: Mapping[str, Result],
    horizon: int | None = None,
    looks: Sequence[Look] = (),
    shape: float = SHAPE,
) -> None:
    """Draw each run's iterates and balls, over f if the runs still have their objective."""
    plane, first = Plane(runs), with_objective(runs)
    f = oracle_of_run(first)
    visited = np.vstack([plane.place(result.iterates) for result in runs.values()])
    minimiser = _minimiser_in_reach(f, first, plane, float(np.ptp(visited, axis=0).max()))

    clear_backdrop(ax)
    for trace in traces(grouped(runs), ax, looks):
        points = plane.place(trace.result.iterates)
        points = points if plane.size > 1 else np.column_stack([points, heights(trace.result)])
        trace.draw(ax, *points.T)
        trace.flag_unverified(ax, *points[1:].T)
        _mark(ax, points[0], "start", marker="o", markersize=6)
        draw_balls(ax, trace, plane, float(np.linalg.norm(np.ptp(visited, axis=0))))
        if horizon is not None and horizon < trace.result.nit:
            trace.mark_going_on(ax, points[horizon, 0], points[horizon, 1], horizon)
    if f is not None and minimiser is not None:
        place = minimiser if plane.size > 1 else [minimiser[0], f.value(minimiser)]
        _mark(ax, place, "nearest minimiser", marker="+", markersize=13, markeredgewidth=1.8)

    # The contours of f on a projection's plane would not pass through the projected points.
    backdrop = None if plane.is_projection else f
    if plane.size > 1:
        _frame_plane(ax, shape)
        dress(ax, *plane.names, grid=backdrop is None)
        if backdrop is not None:
            draw_contours(ax, backdrop, minimiser)
    else:
        ax.update_datalim(np.column_stack([visited, visited]), updatey=False)
        _frame_line(ax)
        dress(ax, *plane.names)
        if f is not None:
            draw_graph(ax, f, np.append(visited, [] if minimiser is None else minimiser))
    if plane.is_projection:
        for axis in (ax.xaxis, ax.yaxis):
            axis.label.set_fontsize(type_size("small" if is_small(ax) else "medium"))


def with_objective(runs: Mapping[str, Result]) -> Result:
    """The first run that still has its objective, or else the first."""
    return max(runs.values(), key=lambda result: oracle_of_run(result) is not None)


def _minimiser_in_reach(
    f: Oracle | None, result: Result, plane: Plane, extent: float
) -> Array | None:
    if f is None:
        return None
    try:
        nearest = prox(with_any_minimiser(f), result.iterates[0], lam=0.0)
    except TRPPMError:
        return None
    minimiser, start = plane.place([nearest, result.iterates[0]])
    return minimiser if extent == 0 or np.linalg.norm(minimiser - start) <= REACH * extent else None


def _mark(ax: Axes, point: Any, meaning: str, **style: Any) -> None:
    if np.isfinite(point).all():
        ax.plot(*point, color=BLACK, linestyle="none", zorder=5, **key(ax, meaning), **style)
    else:
        ax.axvline(point[0], color=BLACK, linestyle="-.", linewidth=1, **key(ax, meaning))


def _frame_plane(ax: Axes, shape: float) -> None:
    low, high = ax.dataLim.get_points()
    centre = (low + high) / 2
    width, height = np.maximum(high - low, _least_size(centre, high - low))
    half = (0.5 + MARGIN) * max(width, height / shape) * np.array([1, shape])
    ax.set(xlim=centre[0] + half[0] * np.array([-1, 1]), aspect="equal")
    ax.set(ylim=centre[1] + half[1] * np.array([-1, 1]))


def _frame_line(ax: Axes) -> None:
    low, high = ax.dataLim.intervalx
    width = max(high - low, _least_size(np.array([low]), np.array([high - low])))
    ax.set_xlim((low + high) / 2 + (0.5 + 2 * MARGIN) * width * np.array([-1, 1]))


def _least_size(centre: Array, sizes: Array) -> float:
    """A run that never moved still gets a window."""
    scale = float(np.abs(centre).max())
    return FINEST * scale if sizes.any() else max(scale, 1.0)
