"""The gap on a log scale, where a linear rate is a straight line."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.study.plots.canvas import count_steps, dress
from trppm_cvx.study.plots.log_axis import use_log_axis
from trppm_cvx.study.plots.marks import BLACK, Trace, traces
from trppm_cvx.study.summary import current_objective, minimum_of
from trppm_cvx.theory import certify

# A gap this small beside the minimum, or beside the gap one step before, is made of rounding.
ROUNDING = 1e-13

# The legend's name and the dashes of each bound. The contraction bound follows its run closely,
# so it is drawn only for a run on its own.
BOUNDS = {"linear": ("linear bound", "--"), "ppm": ("PPM bound", "-.")}
BOUNDS_OF_ONE_RUN = {**BOUNDS, "contraction": ("contraction bound", ":")}


def draw_gap(ax: Axes, runs: Mapping[str, Result]) -> None:
    """Draw each run's gaps, the bounds that apply, and the step at which its ball went slack.

    Where no minimum is known, gaps are measured from the lowest value that any run reached.
    """
    minima = [minimum_of(result) for result in runs.values()]
    known = None not in minima
    lowest = min(float(np.min(result.values)) for result in runs.values())
    for trace, minimum in zip(traces(runs, ax), minima, strict=True):
        gaps = visible_gaps(trace.result, minimum if known and minimum is not None else lowest)
        counts = np.arange(len(gaps))
        trace.draw(ax, counts, gaps)
        if known:
            _draw_bounds(ax, trace, BOUNDS_OF_ONE_RUN if len(runs) == 1 else BOUNDS)
        _mark_slack(ax, trace, gaps)
        trace.flag_unverified(ax, counts[1:], gaps[1:])

    name = r"gap  $f(x_k) - f_{\mathrm{inf}}$" if known else r"$f(x_k)$ $-$ lowest value seen"
    dress(ax, "steps taken, $k$", name)
    count_steps(ax)
    use_log_axis(ax, "zero to rounding" if known else "")


def visible_gaps(result: Result, minimum: float) -> NDArray[np.float64]:
    """The gaps, zero from where only rounding is left of them, and NaN outside the domain."""
    values = np.asarray(result.values, dtype=float)
    gaps = np.where(np.isfinite(values), values, np.nan) - minimum
    before = np.nan_to_num(np.concatenate([[0.0], gaps[:-1]]))
    arrived = np.logical_or.accumulate(gaps <= ROUNDING * (abs(minimum) + before))
    if not arrived.any():
        return gaps
    noise = ROUNDING * (abs(minimum) + before[arrived.argmax()])
    return np.where(arrived & (gaps <= noise), 0.0, gaps)


def _draw_bounds(ax: Axes, trace: Trace, wanted: Mapping[str, tuple[str, str]]) -> None:
    f = current_objective(trace.result)
    if f is None or not trace.result.steps:
        return
    try:
        bounds = certify(f, trace.result).bounds
    except TRPPMError:
        return
    for key, (meaning, dashes) in wanted.items():
        values = np.asarray(bounds[key].values)
        shown = np.asarray(bounds[key].applies) & np.isfinite(values) & (values > 0)
        if shown[1:].any():
            alone = "_" if shown.sum() == 1 else "none"
            heights = np.where(shown, values, np.nan)
            style = {"linestyle": dashes, "linewidth": 1.2, "marker": alone, "zorder": 2}
            trace.annotate(ax, np.arange(len(values)), heights, meaning, **style)


def _mark_slack(ax: Axes, trace: Trace, gaps: NDArray[np.float64]) -> None:
    for k, step in enumerate(trace.result.steps, start=1):
        if math.isfinite(step.radius) and not step.active:
            star = {"marker": "*", "markersize": 14, "mec": BLACK, "mew": 0.6, "zorder": 4}
            trace.annotate(ax, [k], [gaps[k]], "ball went slack", linestyle="none", **star)
            return
