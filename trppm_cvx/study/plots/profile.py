"""The performance profile of Dolan and Moré, "Benchmarking optimization software with performance
profiles" (2002)."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, PercentFormatter

from trppm_cvx.arguments import check_positive
from trppm_cvx.conic import VALUE_RTOL
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import minimum_of
from trppm_cvx.spelling import check_choice
from trppm_cvx.study.compare.comparison import every_method, groups_by_problem
from trppm_cvx.study.groups import Group, median
from trppm_cvx.study.labels import label_texts
from trppm_cvx.study.plots.canvas import dress
from trppm_cvx.study.plots.horizon import COSTS, costs_of
from trppm_cvx.study.plots.marks import traces


def draw_profile(ax: Axes, comparisons: Mapping[Any, Any], gap: float, cost: str) -> None:
    """Draw, for each method, the share of the problems that it solves within each ratio."""
    gap = check_positive("gap", gap)
    check_choice("cost", cost, COSTS)
    problems = groups_by_problem("plot_profile", comparisons)
    examples = every_method(problems)
    spent = np.array(
        [
            [_median_cost(name, groups.get(label), gap, cost) for label in examples]
            for name, groups in problems.items()
        ]
    )
    with np.errstate(invalid="ignore"):
        ratios = spent / spent.min(axis=1, keepdims=True)
    widest = max(2.0, 1.25 * ratios[np.isfinite(ratios)].max(initial=1.0))

    shown = dict(zip(label_texts(examples), examples.values(), strict=True))
    for trace, own in zip(traces(shown, ax), ratios.T, strict=True):
        x = np.unique([1.0, *own[np.isfinite(own)], widest])
        line = trace.line(ax, x, (own <= x[:, None]).mean(axis=1))
        line.set(drawstyle="steps-post", markevery=slice(0, -1), clip_on=False)
    ax.set_xscale("log", base=2)
    ax.set(xlim=(1, widest), ylim=(-0.02, 1.02))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    dress(ax, f"{cost}, as a multiple of the best method's", "problems solved")


def _median_cost(name: Any, group: Group | None, gap: float, cost: str) -> float:
    if group is None:
        return math.inf
    return median([_cost_to_solve(name, run, gap, cost) for run in group.runs])


def _cost_to_solve(name: Any, result: Result, gap: float, cost: str) -> float:
    if (minimum := minimum_of(result)) is None:
        raise ValueError(f"The problem {name!r} has no minimum, and so no gaps. Leave it out.")
    gaps, costs = result.values - minimum, costs_of(result, cost)
    first = gaps[np.isfinite(gaps)][:1].sum()
    solved = np.flatnonzero(gaps <= max(gap * first, VALUE_RTOL * abs(minimum)))
    # A ratio needs a cost above zero, and a start that is already solved has none.
    return max(costs[solved[0]], 1e-9 if cost == "seconds" else 1.0) if solved.size else math.inf
