"""The horizontal axis: what it counts, and where it ends, so that one slow run squeezes none."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from matplotlib.axes import Axes

from trppm_cvx.arguments import check_steps
from trppm_cvx.conic import Array
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import has_model_steps
from trppm_cvx.study.groups import Group, of_iterates, runs_in
from trppm_cvx.study.plots.canvas import count_steps

# As multiples of the longest run that converged: the axis ends at ROOM, unless every run has
# ended by WHOLE. It never ends before step FEWEST while a run goes on.
ROOM, WHOLE, FEWEST = 1.2, 1.5, 10

# The space at each end of the axis, as a share of its length.
MARGIN = 0.04

_END = "_trppm_end"

# Each measure, and the name of its axis.
COSTS = {"steps": "steps taken, $k$", "seconds": "seconds", "subproblems": "subproblems solved"}


def horizon_of(results: Iterable[Result], given: int | None = None) -> int:
    """The last step to show: the one given, or else a little past the runs that converged."""
    if given is not None:
        return check_steps("horizon", given, at_least=1)
    results = list(results)
    longest = max(result.nit for result in results)
    on_model = list(filter(has_model_steps, results))
    # Without gap_tol such runs cannot converge, and what they show is where they settle.
    settling = [] if any(result.success for result in on_model) else on_model
    finished = max((r.nit for r in results if r.success or r in settling), default=0)
    if not finished or longest <= max(WHOLE * finished, FEWEST):
        return longest
    return max(math.ceil(ROOM * finished), FEWEST)


def end_axis(ax: Axes, end: float, whole: float) -> None:
    """End the horizontal axis at `end`, where the runs reach `whole`. Earlier plots stay on it."""
    earlier, was_set = vars(ax).get(_END, (0.0, False))
    end, is_set = vars(ax)[_END] = max(end, earlier), was_set or end != whole
    if is_set and end > 0:
        ax.set_xlim(-MARGIN * end, (1 + MARGIN) * end)


def costs_of(result: Result, cost: str) -> Array:
    """The cost up to each iterate."""
    if cost == "steps":
        return np.arange(result.nit + 1.0)
    costs = result.times if cost == "seconds" else result.subproblems
    if np.isnan(costs).any():
        raise ValueError(
            f"A run has no record of its {cost} at each step, as in a file of format 1. Run it "
            'again, or use "steps".'
        )
    return costs


def _median_costs(group: Group, cost: str) -> Array:
    if cost == "steps":
        return np.arange(group.nit + 1.0)
    return of_iterates(costs_of(run, cost) for run in group.runs)[1]


def cost_axis(
    ax: Axes, groups: Mapping[str, Group], cost: str, horizon: int | None
) -> tuple[list[Array], float]:
    """Make this cost the horizontal axis. Give each method's costs, and the last in sight."""
    costs = [_median_costs(group, cost) for group in groups.values()]
    last = horizon_of(runs_in(groups), horizon)
    end = last if cost == "steps" else max(x[: last + 1][-1] for x in costs)
    end_axis(ax, end, max(x[-1] for x in costs))
    if cost != "seconds":
        count_steps(ax)
    return costs, end
