"""The ball of each step on a path. In a projection it is the ball's shadow."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Ellipse, Patch, Polygon

from trppm_cvx.conic import Array
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import centre_of, oracle_of_run
from trppm_cvx.model.norms import EUCLIDEAN
from trppm_cvx.operators import Step
from trppm_cvx.study.groups import grouped
from trppm_cvx.study.plots.marks import Trace, heights, key, traces
from trppm_cvx.study.plots.plane import Plane
from trppm_cvx.study.plots.timeline import appears

# More balls than this are one smear, so a longer run shows this many, evenly spread.
BALLS = 150
STYLES: dict[bool, tuple[str, dict[str, Any]]] = {
    True: ("active ball", {"linestyle": "-", "linewidth": 1.0, "alpha": 0.65, "zorder": 2}),
    False: ("slack ball", {"linestyle": ":", "linewidth": 0.8, "alpha": 0.4, "zorder": 1.9}),
}

# A ball of this many times the size of the picture has no edge in it.
VAST = 4.0


def ball_patch(plane: Plane, step: Step, centre: Array, size: float, **style: Any) -> Patch:
    """The shape of the step's ball in the plane, drawn with a `reach` of this size."""
    corners = unit_outline(plane, step)
    if corners is None:
        return Circle((centre[0], centre[1]), size, **style)
    return Polygon(centre + size * corners, **style)


def reach(plane: Plane, step: Step) -> float:
    """How far the step's ball extends on the plane. It is infinite if there is none to draw."""
    if step.norm == EUCLIDEAN.name or step.radius == math.inf:
        return step.radius
    shadow = plane.shadow(step.norm)
    return math.inf if shadow is None else step.radius * float(np.hypot(*shadow.T).max())


def unit_outline(plane: Plane, step: Step) -> Array | None:
    """The corners of the step's ball, in units of its `reach`. A disc has none."""
    shadow = None if step.norm == EUCLIDEAN.name else plane.shadow(step.norm)
    return None if shadow is None else shadow / (np.hypot(*shadow.T).max() or 1.0)


def ball_centres(plane: Plane, result: Result) -> Array:
    """Where each step's ball is drawn. A step may have a centre other than the last iterate."""
    centres = [centre_of(result, k) for k in range(result.nit)]
    if plane.size > 1 or not centres:
        return plane.place(centres).reshape(-1, 2)
    f, levels = oracle_of_run(result), heights(result)[:-1]
    if f is not None and any(step.centre is not None for step in result.steps):
        levels = np.array([f(centre) for centre in centres])
    return np.column_stack([plane.place(centres), levels])


def draw_balls(ax: Axes, trace: Trace, plane: Plane, extent: float) -> None:
    """Outline the run's balls, in a picture of paths that span `extent`."""
    steps, centres = trace.result.steps, ball_centres(plane, trace.result)
    sizes = [reach(plane, step) for step in steps]
    balls = [k for k, size in enumerate(sizes) if size <= VAST * extent]
    for k in balls[:: math.ceil(len(balls) / BALLS) or 1]:
        step, size, (x, y) = steps[k], sizes[k], centres[k]
        meaning, style = STYLES[bool(step.active)]
        if plane.size == 1:
            trace.annotate(ax, [x - size, x + size], [y, y], meaning, k + 1, marker="|", **style)
            continue
        outline = {"fill": False, "ec": trace.look.colour, **key(ax, meaning), **style}
        ball = ball_patch(plane, step, centres[k], size, **outline)
        ax.add_artist(appears(ball, k + 1))
        if size <= extent or step.active:
            ax.update_datalim(ball.get_path().get_extents(ball.get_patch_transform()).get_points())


def moving_balls(ax: Axes, runs: Mapping[str, Result]) -> Callable[[int], None]:
    """The function that fills each run's ball of step k, in place of those that it filled last."""
    plane = Plane(runs)
    walks = [(trace, ball_centres(plane, trace.result)) for trace in traces(grouped(runs))]
    largest = VAST * float(np.ptp(ax.get_xlim()))
    filled: list[Any] = []

    def fill(step: Step, centre: Array, size: float, colour: str) -> Patch:
        style: dict[str, Any] = {"fc": colour + "22", "ec": colour, "lw": 2, "zorder": 2.2}
        if plane.size > 1:
            return ball_patch(plane, step, centre, size, **style)
        # A ball of one dimension is an interval, and gets a thickness to be seen.
        thickness = 0.04 * float(np.ptp(ax.get_ylim()))
        return Ellipse((centre[0], centre[1]), 2 * size, thickness, **style)

    def move(k: int) -> None:
        while filled:
            filled.pop().remove()
        for trace, centres in walks:
            step = trace.result.steps[k - 1] if 0 < k <= trace.result.nit else None
            if step and (size := reach(plane, step)) < math.inf:
                ball = fill(step, centres[k - 1], min(size, largest), trace.look.colour)
                filled.append(ax.add_artist(ball))

    return move
