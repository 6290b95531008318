"""The distance from each iterate to the minimisers."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trppm_cvx.conic import Array
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import oracle_of_run
from trppm_cvx.model import Oracle, Point
from trppm_cvx.operators import displacement
from trppm_cvx.operators.gaps import is_only_minimiser, reference_at
from trppm_cvx.runtime.progress import task
from trppm_cvx.study.groups import Group, of_iterates, runs_in
from trppm_cvx.study.plots.canvas import dress
from trppm_cvx.study.plots.horizon import COSTS, cost_axis
from trppm_cvx.study.plots.log_axis import use_log_axis, without_rounding
from trppm_cvx.study.plots.looks import Look
from trppm_cvx.study.plots.marks import is_small, traces


def draw_distance(
    ax: Axes,
    groups: Mapping[str, Group],
    against: str = "steps",
    horizon: int | None = None,
    looks: Sequence[Look] = (),
) -> None:
    """Draw each run's distances on a log scale."""
    if any(oracle_of_run(result) is None for result in runs_in(groups)):
        raise ValueError(
            'The "distance" plot needs the objective that the runs were made with, and Parameters '
            "that stood still during them. Give each Parameter the value that it had, and read the "
            "runs with tr.load(path, objective=f)."
        )
    costs, end = cost_axis(ax, groups, against, horizon)
    with task("Finding the nearest minimisers"):
        for trace, x in zip(traces(groups, ax, looks), costs, strict=True):
            # One more than is in sight carries the line to the edge.
            count = int((x <= end).sum()) + 1
            runs = trace.group.runs if trace.group.varies else [trace.result]
            y = trace.draw_median(ax, x, of_iterates(_distances(run, count) for run in runs), end)
            trace.mark_slack(ax, x, y, end)
            trace.flag_unverified(ax, x[1:], y[1:])
    name = "distance to\nthe minimisers" if is_small(ax) else "distance to the minimisers"
    dress(ax, COSTS[against], name)
    use_log_axis(ax)


def _distances(result: Result, count: int) -> Array:
    """The distance of each iterate. Where each takes a solve, it is NaN after the first `count`."""
    f, points = oracle_of_run(result), result.iterates
    assert f is not None
    space, nearest = f.space, reference_at(f, points[0])
    found: list[Any]
    if _is_only(f, nearest.minimiser, points):
        found = [np.linalg.norm(space.flatten(x) - nearest.minimiser) for x in points]
    else:
        found = [displacement(f, x, lam=0.0) if k < count else np.nan for k, x in enumerate(points)]
    return without_rounding(found, float(np.linalg.norm(nearest.minimiser)))


def _is_only(f: Oracle, minimiser: Array, points: tuple[Point, ...]) -> bool:
    """Whether f has no other minimiser, as seen from as near as the last of these points."""
    first, last = (np.linalg.norm(f.space.flatten(points[k]) - minimiser) for k in (0, -1))
    reach = float(max(last, 1e-3 * first))
    return f.minimizer is None and reach > 0 and is_only_minimiser(f, minimiser, reach)
