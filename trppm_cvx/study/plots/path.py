"""Where a run went: over the contours of f for two variables, over its graph for one."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from trppm_cvx.conic import Array
from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.model import Objective, compiled
from trppm_cvx.operators import prox
from trppm_cvx.study.plots.canvas import dress
from trppm_cvx.study.plots.landscape import draw_contours, draw_graph
from trppm_cvx.study.plots.marks import BLACK, Trace, clear_backdrop, escaped, heights, key, traces
from trppm_cvx.study.records import named
from trppm_cvx.study.summary import current_objective
from trppm_cvx.study.text import printable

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
    size = max(map(_dimension, runs.values()))
    if not has_path(runs):
        raise ValueError(
            f"A path can be drawn in one or two dimensions, and these points have {size}. "
            'Plot the "gap" or the "steps" instead.'
        )
    first = with_objective(runs)
    f = current_objective(first)
    paths = [_flat(result, result.iterates) for result in runs.values()]
    visited = np.vstack(paths)
    minimiser = _minimiser_in_reach(f, first, float(np.ptp(visited, axis=0).max()))
    names = _axis_names(first, size)

    clear_backdrop(ax)
    for trace, path in zip(traces(runs, ax), paths, strict=True):
        points = path if size == 2 else np.column_stack([path, heights(trace.result)])
        trace.draw(ax, *points.T)
        trace.flag_unverified(ax, *points[1:].T)
        _mark(ax, points[0], "start", marker="o", markersize=6)
        _draw_balls(ax, trace, points, visited)
    if f is not None and minimiser is not None:
        place = minimiser if size == 2 else [minimiser[0], compiled(f).value(minimiser)]
        _mark(ax, place, "nearest minimiser", marker="+", markersize=13, markeredgewidth=1.8)

    if size == 2:
        _frame_plane(ax)
        dress(ax, *names, grid=f is None)
        if f is not None:
            draw_contours(ax, f, minimiser)
    else:
        ax.update_datalim(np.column_stack([visited, visited]), updatey=False)
        _frame_line(ax)
        dress(ax, names[0], "$f$")
        if f is not None:
            draw_graph(ax, f, np.append(visited, [] if minimiser is None else minimiser))


def has_path(runs: Mapping[str, Result]) -> bool:
    """Whether the runs' points lie on one line or in one plane that can be drawn."""
    return set(map(_dimension, runs.values())) in ({1}, {2})


def with_objective(runs: Mapping[str, Result]) -> Result:
    """The first run that still has its objective, or else the first."""
    return max(runs.values(), key=lambda result: current_objective(result) is not None)


def _dimension(result: Result) -> int:
    return _flat(result, result.iterates[:1]).shape[1]


def _flat(result: Result, points: Any) -> Array:
    f = current_objective(result)
    if f is not None:
        space = compiled(f).space
        return np.array([space.flatten(point) for point in points])
    return np.array([np.hstack(list(map(_real, named(point).values()))) for point in points])


def _real(part: Any) -> Array:
    entries = np.ravel(part)
    return np.concatenate([entries.real, entries.imag]) if np.iscomplexobj(part) else entries


def _axis_names(result: Result, size: int) -> list[str]:
    parts = named(result.iterates[0])
    if len(parts) == size == 2:
        return [escaped(printable(name)) for name in parts]
    if size == 1:
        return ["$x$"]
    if any(map(np.iscomplexobj, parts.values())):
        return ["real part", "imaginary part"]
    return ["$x_1$", "$x_2$"]


def _minimiser_in_reach(f: Objective | None, result: Result, extent: float) -> Array | None:
    if f is None:
        return None
    space = compiled(f).space
    try:
        minimiser = space.flatten(prox(f, result.iterates[0], lam=0.0))
    except TRPPMError:
        return None
    distance = np.linalg.norm(minimiser - space.flatten(result.iterates[0]))
    return minimiser if extent == 0 or distance <= REACH * extent else None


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
            trace.annotate(ax, [x - radius, x + radius], [y, y], meaning, marker="|", **style)
            continue
        colour = trace.look.colour
        ax.add_artist(Circle((x, y), radius, fill=False, ec=colour, **key(ax, meaning), **style))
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
