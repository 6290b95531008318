"""Where a run went: over the graph of f, over its contours, or projected onto a plane."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Ellipse

from trppm_cvx.conic import Array
from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import centre_of, current_objective
from trppm_cvx.model import Objective, compiled
from trppm_cvx.operators import prox
from trppm_cvx.operators.one_step import any_minimiser
from trppm_cvx.study.plots.canvas import dress
from trppm_cvx.study.plots.landscape import draw_contours, draw_graph
from trppm_cvx.study.plots.marks import BLACK, Trace, clear_backdrop, heights, key, traces
from trppm_cvx.study.plots.plane import Plane
from trppm_cvx.study.plots.timeline import appears

# More balls than this are one smear, so a longer run shows this many, evenly spread.
BALLS = 150
BALL_STYLES: dict[bool, tuple[str, dict[str, Any]]] = {
    True: ("active ball", {"linestyle": "-", "linewidth": 1.0, "alpha": 0.65, "zorder": 2}),
    False: ("slack ball", {"linestyle": ":", "linewidth": 0.8, "alpha": 0.4, "zorder": 1.9}),
}

# The window takes in the minimiser if it is within this many path lengths of the start.
REACH = 4.0

# The margin around a path as a share of its size, and a window's height over its width.
MARGIN = 0.08
SHAPE = 0.75

# A window narrower than this share of its coordinates would hold too few floats to draw with.
FINEST = 1e-11


def draw_path(ax: Axes, runs: Mapping[str, Result]) -> None:
    """Draw each run's iterates and balls, over f if the runs still have their objective."""
    plane, first = Plane(runs), with_objective(runs)
    f = current_objective(first)
    visited = np.vstack([plane.place(result.iterates) for result in runs.values()])
    minimiser = _minimiser_in_reach(f, first, plane, float(np.ptp(visited, axis=0).max()))

    clear_backdrop(ax)
    for trace in traces(runs, ax):
        points = plane.place(trace.result.iterates)
        points = points if plane.size > 1 else np.column_stack([points, heights(trace.result)])
        trace.draw(ax, *points.T)
        trace.flag_unverified(ax, *points[1:].T)
        _mark(ax, points[0], "start", marker="o", markersize=6)
        _draw_balls(ax, trace, ball_centres(plane, trace.result), visited)
    if f is not None and minimiser is not None:
        place = minimiser if plane.size > 1 else [minimiser[0], compiled(f).values.at(minimiser)]
        _mark(ax, place, "nearest minimiser", marker="+", markersize=13, markeredgewidth=1.8)

    # The contours of f on a projection's plane would not pass through the projected points.
    backdrop = None if plane.is_projection else f
    if plane.size > 1:
        _frame_plane(ax)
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
        ax.xaxis.label.set_fontsize("medium")
        ax.yaxis.label.set_fontsize("medium")


def with_objective(runs: Mapping[str, Result]) -> Result:
    """The first run that still has its objective, or else the first."""
    return max(runs.values(), key=lambda result: current_objective(result) is not None)


def ball_centres(plane: Plane, result: Result) -> Array:
    """Where each step's ball is drawn. An accelerated step has a centre of its own."""
    centres = [centre_of(result, k) for k in range(result.nit)]
    if plane.size > 1 or not centres:
        return plane.place(centres).reshape(-1, 2)
    f, levels = current_objective(result), heights(result)[:-1]
    if f is not None and result.steps[0].centre is not None:
        levels = np.array([f(centre) for centre in centres])
    return np.column_stack([plane.place(centres), levels])


def moving_balls(ax: Axes, runs: Mapping[str, Result]) -> Callable[[int], None]:
    """Add a filled ball for each run, and give the function that moves it to that of step k."""
    plane, balls = Plane(runs), []
    # A ball of one dimension is an interval, and gets a thickness to be seen.
    thickness = None if plane.size > 1 else 0.04 * float(np.ptp(ax.get_ylim()))
    for trace in traces(runs):
        colour = trace.look.colour
        ball = Ellipse((0, 0), 0, 0, fc=colour + "22", ec=colour, lw=2, zorder=2.2)
        balls.append((ax.add_artist(ball), trace.result.steps, ball_centres(plane, trace.result)))

    def move(k: int) -> None:
        for ball, steps, centres in balls:
            ball.set_visible(0 < k <= len(steps) and steps[k - 1].radius < math.inf)
            if ball.get_visible():
                width = 2 * min(steps[k - 1].radius, REACH * float(np.ptp(ax.get_xlim())))
                ball.set(center=tuple(centres[k - 1]), width=width, height=thickness or width)

    return move


def _minimiser_in_reach(
    f: Objective | None, result: Result, plane: Plane, extent: float
) -> Array | None:
    if f is None:
        return None
    try:
        with any_minimiser():
            minimiser, start = plane.place(
                [prox(f, result.iterates[0], lam=0.0), result.iterates[0]]
            )
    except TRPPMError:
        return None
    return minimiser if extent == 0 or np.linalg.norm(minimiser - start) <= REACH * extent else None


def _mark(ax: Axes, point: Any, meaning: str, **style: Any) -> None:
    if np.isfinite(point).all():
        ax.plot(*point, color=BLACK, linestyle="none", zorder=5, **key(ax, meaning), **style)
    else:
        ax.axvline(point[0], color=BLACK, linestyle="-.", linewidth=1, **key(ax, meaning))


def _draw_balls(ax: Axes, trace: Trace, points: Array, visited: Array) -> None:
    steps = trace.result.steps
    extent = float(np.linalg.norm(np.ptp(visited, axis=0)))
    # A ball far larger than the whole picture has no edge in it.
    balls = [k for k, step in enumerate(steps) if step.radius <= REACH * extent]
    for k in balls[:: math.ceil(len(balls) / BALLS) or 1]:
        radius, (x, y) = steps[k].radius, points[k]
        meaning, style = BALL_STYLES[bool(steps[k].active)]
        if visited.shape[1] == 1:
            trace.annotate(
                ax, [x - radius, x + radius], [y, y], meaning, k + 1, marker="|", **style
            )
            continue
        colour = trace.look.colour
        ball = Circle((x, y), radius, fill=False, ec=colour, **key(ax, meaning), **style)
        ax.add_artist(appears(ball, k + 1))
        if radius <= extent or steps[k].active:
            ax.update_datalim([points[k] - radius, points[k] + radius])


def _frame_plane(ax: Axes) -> None:
    low, high = ax.dataLim.get_points()
    centre = (low + high) / 2
    width, height = np.maximum(high - low, _least_size(centre, high - low))
    half = (0.5 + MARGIN) * max(width, height / SHAPE) * np.array([1, SHAPE])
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
