"""A sweep as a heat map of the steps needed, with the curve lam = lam*(t) at the start."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullFormatter

from trppm_cvx.conic import Array
from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import oracle_of_run
from trppm_cvx.operators import quiet_step
from trppm_cvx.operators.record import is_on_model
from trppm_cvx.study.groups import groups_of, median
from trppm_cvx.study.labels import is_number, is_pair, label_texts, rule_texts
from trppm_cvx.study.plots.canvas import dress
from trppm_cvx.study.plots.looks import VERMILION
from trppm_cvx.study.plots.marks import escaped, is_small, type_size

# A larger grid has no space for a number in each cell, or for a tick at each.
NUMBERED_CELLS, TICKS = 150, 12
# The share of the axis that the labels of its ticks may fill.
TICKS_SHARE = 0.8
CURVE_POINTS = 25
CRITICAL = r"$\lambda = \lambda^*(t)$ at $x_0$: below it, the first ball is active"
CENTRED: dict[str, Any] = {"ha": "center", "va": "center", "zorder": 4, "in_layout": False}
UNFINISHED: dict[str, Any] = {
    "facecolor": "#eeeeee",
    "edgecolor": "#aaaaaa",
    "hatch": "//",
    "lw": 0,
}


class _Count(Text):
    """The text of a cell. Where it does not fit in legible type, the cell's colour must do."""

    def draw(self, renderer: Any) -> None:
        assert self.axes is not None
        width, height = np.abs(np.diff(self.axes.transData.transform([(0, 0), (1, 1)]), axis=0))[0]
        self.set_visible(True)
        box = self.get_window_extent(renderer)
        self.set_visible(bool(box.width <= 0.9 * width and box.height <= height))
        super().draw(renderer)


def draw_map(ax: Axes, shown: Any) -> None:
    """Draw a cell for each pair (t, lam), with t across and lam upwards."""
    groups = groups_of(shown) if isinstance(shown, Mapping) else {}
    runs = {label: group.typical for label, group in groups.items()}
    if not (runs and all(map(is_pair, runs))):
        raise ValueError('The "map" needs runs that are labelled (t, lam), as those of sweep are.')
    radii, lams = (_in_order([label[k] for label in runs]) for k in range(2))
    steps = np.full((len(lams), len(radii)), np.nan)
    for (t, lam), group in groups.items():
        counts = [run.nit if run.success else math.inf for run in group.runs]
        steps[lams.index(lam), radii.index(t)] = median(counts)
    done = np.maximum(steps[np.isfinite(steps)], 1)
    least = done.min() if done.size else 1
    scale = LogNorm(least, max(done.max(initial=1), 2 * least), clip=True)
    edges = (np.arange(count + 1) - 0.5 for count in steps.shape[::-1])
    mesh = ax.pcolormesh(*edges, np.ma.masked_invalid(steps), cmap=colormaps["YlGnBu"], norm=scale)
    bar = ax.figure.colorbar(mesh, ax=ax, label="steps to converge", format="{x:g}")
    bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if scale(100 * least) >= 1 else (1,)))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())

    meaning, size = "did not finish", type_size("xx-small" if is_small(ax) else "small")
    for (t, lam), group in groups.items():
        x, y = radii.index(t), lams.index(lam)
        is_done = steps[y, x] < math.inf
        text, is_dark = f"{steps[y, x]:.10g}", is_done and scale(max(steps[y, x], 1)) > 0.55
        if not is_done:
            ax.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, label=meaning, **UNFINISHED))
            has_failed = any(run.status == "failed" for run in group.runs)
            text, meaning = "failed" if has_failed else f">{group.nit}", "_"
        if len(runs) <= NUMBERED_CELLS:
            colour = "white" if is_dark else "black"
            # A patch of the cell's own colour keeps the curve and the hatching off the text.
            fill = mesh.to_rgba(steps[y, x]) if is_done else UNFINISHED["facecolor"]
            patch = {"facecolor": fill, "linewidth": 0, "pad": 0}
            ax.add_artist(_Count(x, y, text, color=colour, size=size, bbox=patch, **CENTRED))
    _draw_critical(ax, runs, *(list(filter(is_number, values)) for values in (radii, lams)))
    for axis, values in ((ax.xaxis, radii), (ax.yaxis, lams)):
        ticks = _ticks(values)
        axis.set_ticks(list(ticks), list(ticks.values()), size=size if is_small(ax) else None)
    _turn_crowded_ticks(ax)
    ax.set(xlim=(-0.5, len(radii) - 0.5), ylim=(-0.5, len(lams) - 0.5))
    dress(ax, "radius $t$", r"$\lambda$", grid=False)


def _turn_crowded_ticks(ax: Axes) -> None:
    """Set the radii upright if, side by side, they would come near each other."""
    labels = ax.get_xticklabels()
    widths = [label.get_window_extent().width for label in labels]
    needed = max(map(sum, itertools.pairwise(widths)), default=0.0) / 2 * len(labels)
    if needed > TICKS_SHARE * ax.bbox.width:
        ax.tick_params(axis="x", labelrotation=90)


def _in_order(values: list[Any]) -> list[Any]:
    """The numbers from small to large, and then the rules as they were given."""
    rules = dict.fromkeys(value for value in values if not is_number(value))
    return [*sorted({float(value) for value in values if is_number(value)}), *rules]


def _ticks(values: list[Any]) -> dict[int, str]:
    """The text for some of the numbers and for every rule, by its cell."""
    texts = [text.replace("inf", "∞") for text in label_texts(filter(is_number, values))]
    ticks = dict(list(enumerate(texts))[:: math.ceil(len(texts) / TICKS) or 1])
    for cell, text in enumerate(rule_texts(values[len(texts) :]), start=len(texts)):
        ticks[cell] = escaped(text).replace("()", "").replace("(", "\n(", 1)
    return ticks


def _draw_critical(
    ax: Axes, runs: Mapping[Any, Result], radii: list[float], lams: list[float]
) -> None:
    critical = _critical_values(runs, [t for t in radii if t < math.inf])
    if critical and any(lams):
        t, lam = np.array(sorted(critical.items())).T
        rows = np.maximum(_position(lam, lams), 0 if lams[0] == 0 else -1)
        # The rows of rules lie above those of the numbers, and the curve means nothing there.
        has_rules = not all(is_number(label[1]) for label in runs)
        outline = [patheffects.withStroke(linewidth=4.5, foreground="white")]
        ax.plot(
            _position(t, radii),
            np.where(has_rules & (rows > len(lams) - 0.5), np.nan, rows),
            color=VERMILION,
            linewidth=2.2,
            marker="o" if t.size == 1 else "none",
            path_effects=outline,
            label=CRITICAL.replace(": ", ":\n") if is_small(ax) else CRITICAL,
        )


def _critical_values(runs: Mapping[Any, Result], radii: list[float]) -> dict[float, float]:
    """lam* by radius. An active first step gives it for nothing, and the objective gives more."""
    firsts = [result.steps[0] for result in runs.values() if result.steps]
    if any(map(is_on_model, firsts)):
        return {}
    found = {step.radius: step.lam + step.multiplier for step in firsts if step.active}
    found = {t: lam for t, lam in found.items() if t in radii}
    first = next(iter(runs.values()))
    if radii and (f := oracle_of_run(first)) is not None:
        for t in {*np.geomspace(radii[0], radii[-1], CURVE_POINTS).tolist(), *radii} - set(found):
            try:
                found[t] = quiet_step(f, first.iterates[0], t, 0.0).multiplier
            except TRPPMError:
                continue
    return found


def _position(values: Array, grid: list[float]) -> Array:
    """Where values lie among the cells: by their logarithms, and a decade to a cell beyond them."""
    cells = [k for k, value in enumerate(grid) if 0 < value < math.inf]
    known, wanted = np.log10([grid[k] for k in cells]), np.log10(np.maximum(values, 1e-300))
    return np.interp(wanted, known, cells) + wanted - np.clip(wanted, known[0], known[-1])
