"""What a method did at each step: how far it moved, and with which lam."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from trppm_cvx.conic import Array
from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import centre_of, norm_of_run, oracle_of_run
from trppm_cvx.model import with_any_minimiser
from trppm_cvx.model.norms import known_norm
from trppm_cvx.operators import Step, critical_lambda
from trppm_cvx.operators.record import is_on_f
from trppm_cvx.study.groups import Group, of_steps, runs_in
from trppm_cvx.study.plots.canvas import add_note, count_steps, dress
from trppm_cvx.study.plots.horizon import end_axis, horizon_of
from trppm_cvx.study.plots.log_axis import use_log_axis, without_rounding
from trppm_cvx.study.plots.looks import INK, Look
from trppm_cvx.study.plots.marks import Trace, key, traces
from trppm_cvx.theory.verdicts import evenly_spread

# An active step gives lam* for nothing. A slack one costs a solve, so only so many are asked.
SLACK_SOLVES = 60

# A panel is half as tall as a plot, so its strip for zero takes a larger share of it.
PANEL_STRIP = 0.24

CRITICAL = r"critical $\lambda^*$"
DOTTED: dict[str, Any] = {"ls": ":", "linewidth": 1.6, "marker": ".", "ms": 3, "zorder": 2.7}
LAM_PANEL = "trppm-lam"


def draw_steps(
    ax: Axes, groups: Mapping[str, Group], horizon: int | None = None, looks: Sequence[Look] = ()
) -> None:
    """Draw step lengths and radii on `ax`, and lam and lam* on a panel split off under it."""
    lower, end = _lam_panel(ax), horizon_of(runs_in(groups), horizon)
    end_axis(ax, end, longest := max(group.nit for group in groups.values()))
    for trace in traces(groups, ax, looks):
        runs, counts = trace.group.runs, np.arange(1, trace.group.nit + 1)
        lengths = of_steps(without_rounding([step.length for step in run.steps]) for run in runs)
        trace.flag_unverified(ax, counts, trace.draw_median(ax, counts, lengths, end))
        radii = of_steps([step.radius for step in run.steps] for run in runs)[1]
        radii[radii == math.inf] = np.nan
        if np.isfinite(radii).any():
            trace.annotate(
                ax, counts, radii, "radius $t$", counts, ls="--", linewidth=1.2, zorder=2
            )
        trace.draw_median(lower, counts, of_steps(map(_visible_lams, runs)), end)
        if not trace.group.varies:
            _draw_critical(lower, trace, end)

    # One legend serves both panels.
    if any(line.get_label() == CRITICAL for line in lower.lines):
        ax.plot([1], [np.nan], color=INK, **key(ax, CRITICAL), **DOTTED)
    if not longest:
        add_note(ax, "No step was taken.")
    dress(ax, "", "step length")
    dress(lower, "step, $k$", r"$\lambda$")
    ax.tick_params(labelbottom=False)
    count_steps(lower)
    use_log_axis(ax, PANEL_STRIP)
    use_log_axis(lower, PANEL_STRIP)


def _lam_panel(ax: Axes) -> Axes:
    """The lower half of the space that `ax` had, split off at the first call."""
    for sibling in ax.figure.axes:
        if sibling.get_label() == f"{LAM_PANEL}-{id(ax)}":
            return sibling
    shared: dict[str, Any] = {"sharex": ax, "label": f"{LAM_PANEL}-{id(ax)}"}
    cell = ax.get_subplotspec()
    if cell is None:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + 0.53 * height, width, 0.47 * height))
        return ax.figure.add_axes((left, bottom, width, 0.47 * height), **shared)
    halves = cell.subgridspec(2, 1, hspace=0.08)
    ax.set_subplotspec(halves[0])
    return ax.figure.add_subplot(halves[1], **shared)


def _visible_lams(result: Result) -> Array:
    """Each lam, but zero where an active step shows it to be under a lam* that is only rounding."""
    totals = without_rounding([step.lam + step.multiplier for step in result.steps])
    pairs = zip(result.steps, totals, strict=True)
    return np.array([min(step.lam, total) if step.active else step.lam for step, total in pairs])


def _is_slack(step: Step) -> bool:
    return math.isfinite(step.radius) and is_on_f(step) and not step.active


def _draw_critical(ax: Axes, trace: Trace, end: int) -> None:
    f, steps = oracle_of_run(trace.result), trace.result.steps[: end + 1]
    norm = known_norm(norm_of_run(trace.result))
    if f is None or norm is None:
        return
    critical = {
        k: step.lam + step.multiplier
        for k, step in enumerate(steps)
        if step.active and is_on_f(step)
    }
    slack = [k for k, step in enumerate(steps) if _is_slack(step)]
    # No Euclidean step moves away from a minimiser, so one that is within a radius stays so.
    within, f = math.inf, with_any_minimiser(f)
    for k in (slack[index] for index in evenly_spread(len(slack), SLACK_SOLVES)):
        x, radius = centre_of(trace.result, k), steps[k].radius
        try:
            critical[k] = (
                critical_lambda(f, x, radius=radius, norm=norm) if radius < within else 0.0
            )
        except TRPPMError:
            critical[k] = np.nan
        if critical[k] == 0 and steps[k].centre is None and norm.has_inner_product:
            within = min(within, radius)
    if critical:
        known = sorted(critical)
        values = without_rounding([critical[k] for k in known])
        trace.annotate(ax, np.add(known, 1), values, CRITICAL, np.add(known, 1), **DOTTED)
