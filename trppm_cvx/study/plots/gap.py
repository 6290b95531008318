"""The gap on a log scale, where a linear rate is a straight line."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from trppm_cvx.conic import Array
from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import minimum_of, oracle_of_run
from trppm_cvx.operators.record import is_on_f
from trppm_cvx.study.groups import Group, of_iterates, runs_in
from trppm_cvx.study.plots.band import curves
from trppm_cvx.study.plots.canvas import add_note, dress
from trppm_cvx.study.plots.horizon import COSTS, cost_axis
from trppm_cvx.study.plots.log_axis import use_log_axis, without_rounding
from trppm_cvx.study.plots.looks import Look
from trppm_cvx.study.plots.marks import Trace, heights, traces
from trppm_cvx.study.tables.display import lowest_true_gap
from trppm_cvx.theory.certificate import certificate_of
from trppm_cvx.theory.verdicts import SAMPLE

# The bounds that follow from the start alone. The contraction bound needs each measured gap.
BOUNDS = ("linear", "ppm", "path_length", "accelerated")
TIGHTEST = "tightest bound"


def draw_gap(
    ax: Axes,
    groups: Mapping[str, Group],
    against: str = "steps",
    bounds: bool = True,
    horizon: int | None = None,
    looks: Sequence[Look] = (),
) -> None:
    """Draw each run's gaps, the tightest bound that applies, and where its ball went slack.

    With no minimum there is no gap, and the values themselves go on a linear axis.
    """
    known = all(minimum_of(run) is not None for run in runs_in(groups))
    costs, end = cost_axis(ax, groups, against, horizon)
    series = []
    for trace, x in zip(traces(groups, ax, looks), costs, strict=True):
        spread = of_iterates(visible_gaps(r) if known else r.values for r in trace.group.runs)
        series.append(y := trace.draw_median(ax, x, spread, end))
        if known and bounds and not trace.group.varies:
            _draw_bound(ax, trace, x)
        trace.mark_slack(ax, x, y, end)
        trace.flag_unverified(ax, x[1:], y[1:])

    if np.isnan(np.concatenate(series)).all():
        add_note(ax, "No iterate is in the domain of f.")
    name = r"gap  $f(x_k) - f_{\mathrm{inf}}$" if known else "$f(x_k)$, with no minimum known"
    dress(ax, COSTS[against], name)
    if known:
        use_log_axis(ax)
    elif not ax.get_autoscalex_on():
        _fit_heights(ax)


def visible_gaps(result: Result) -> Array:
    """The gaps, zero from where only rounding is left of them. With no minimum they are NaN."""
    if (minimum := minimum_of(result)) is None:
        return result.gaps
    gaps = without_rounding(heights(result) - minimum, minimum)
    gaps[(lowest_true_gap(result) <= gaps) & (gaps < 0)] = 0.0
    return np.where(result.values == math.inf, math.inf, gaps)


def _draw_bound(ax: Axes, trace: Trace, x: Array) -> None:
    f, steps = oracle_of_run(trace.result), trace.result.steps
    if f is None or not steps or not all(map(is_on_f, steps)):
        return
    try:
        bounds = certificate_of(f, trace.result, at_most=SAMPLE).bounds
    except TRPPMError:
        return
    offers = [np.where(b.applies, b.values, math.inf) for k, b in bounds.items() if k in BOUNDS]
    tightest = np.min(offers, axis=0)
    shown = np.isfinite(tightest)
    if shown[1:].any():
        values = without_rounding(np.where(shown, tightest, np.nan), f.f_inf)
        alone = "_" if shown.sum() == 1 else "none"
        style = {"linestyle": "--", "linewidth": 1.2, "marker": alone, "zorder": 2}
        trace.annotate(ax, x, values, TIGHTEST, np.arange(x.size), **style)


def _fit_heights(ax: Axes) -> None:
    """Scale the vertical axis to the points that are in sight."""
    points = np.vstack([line.get_xydata() for line in curves(ax)])
    ax.ignore_existing_data_limits = True
    ax.update_datalim(points[points[:, 0] <= ax.get_xlim()[1]])
    ax.autoscale_view(scalex=False)
