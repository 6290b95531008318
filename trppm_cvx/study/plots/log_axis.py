"""A logarithmic axis with a place for zero.

BPM's lam is zero, and so is the gap of a run that arrives. Leaving those points out would hide
the most telling part of a plot, so they go in a grey strip under everything else.
"""

import math
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import ArrayLike

from trppm_cvx.conic import STEP_RTOL, VALUE_RTOL, Array
from trppm_cvx.study.plots.band import curves
from trppm_cvx.study.plots.looks import INK
from trppm_cvx.study.plots.marks import BACKDROP, KEY, RUN, clear_backdrop, has_role

# Shares of the data's height: the margin around it, and the strip's height.
MARGIN = 0.07
STRIP = 0.13

# The space that a tick's label takes with its exponent, in sizes of its type.
LABEL_HEIGHT = 1.3

# Floats end at 1e308 and 1e-308, and Matplotlib places ticks beyond the limits that it is given.
DECADES = 250.0


class _TicksAbove(LogLocator):
    """Logarithmic ticks that stay out of the strip, and clear of its name if they have labels."""

    def __init__(self, lowest: float, subs: Any, name: Text | None = None) -> None:
        super().__init__(subs=subs)
        self._lowest, self._name = lowest, name

    def tick_values(self, vmin: float, vmax: float) -> Any:
        lowest = max(self._lowest, self._clear_of_name(vmin, vmax))
        ticks = np.asarray(super().tick_values(lowest if lowest < vmax else vmin, vmax))
        return ticks[ticks > lowest]

    def _clear_of_name(self, vmin: float, vmax: float) -> float:
        """The least height for a label. It depends on the size that the axes are drawn at."""
        if self._name is None or (ax := self._name.axes) is None:
            return 0.0
        line = LABEL_HEIGHT * float(self._name.get_fontsize()) * ax.figure.dpi / 72
        decades = (math.log10(vmax) - math.log10(vmin)) * min(line / ax.bbox.height, 0.5)
        return float(self._name.get_position()[1] * 10**decades)


def without_rounding(series: ArrayLike, minimum: float = 0.0) -> Array:
    """The series, zero from where only rounding is left. `minimum` was subtracted to make it."""
    terms = np.asarray(series, dtype=float)
    before = np.nan_to_num(np.concatenate([[0.0], terms]))[:-1]
    noise = STEP_RTOL * before + VALUE_RTOL * abs(minimum)
    arrived = np.logical_or.accumulate(terms <= noise)
    if not arrived.any():
        return terms
    return np.where(arrived & (np.abs(terms) <= noise[arrived.argmax()]), 0.0, terms)


def use_log_axis(ax: Axes, strip: float = STRIP) -> None:
    """Make the vertical axis logarithmic, and move our lines' zeros into the strip."""
    earlier = [text.get_position()[1] for text in ax.texts if has_role(text, BACKDROP)]
    clear_backdrop(ax)
    heights = {line: np.array(line.get_ydata(), dtype=float) for line in curves(ax)}
    ours = [line for line in heights if has_role(line, RUN) or has_role(line, KEY)]
    for line in ours:
        heights[line][np.isin(heights[line], earlier)] = 0.0

    end = math.inf if ax.get_autoscalex_on() else max(ax.get_xlim())
    in_sight = {line: y[np.less_equal(line.get_xdata(), end)] for line, y in heights.items()}
    low, high = _decades(np.concatenate([[], *in_sight.values()]))
    span = high - low
    edge = low - MARGIN * span
    has_zeros = any((in_sight[line] <= 0).any() for line in ours)
    bottom = edge - strip * span if has_zeros else edge
    ax.set_ylim(10**bottom, 10 ** (high + MARGIN * span))
    ax.set_yscale("log")
    ax.yaxis.set_minor_formatter(NullFormatter())
    if not has_zeros:
        return

    level = 10 ** ((edge + bottom) / 2)
    for line in ours:
        line.set_ydata(np.where(heights[line] <= 0, level, heights[line]))
    ax.axhspan(10**bottom, 10**edge, color=INK, alpha=0.1, linewidth=0, gid=BACKDROP)
    # A gap under zero means that a stated f_inf is too high, and must not pass for rounding.
    name = r"$\leq 0$" if any((heights[line] < 0).any() for line in ours) else r"$\approx 0$"
    beside = ax.get_yaxis_text1_transform(rcParams["ytick.major.pad"])[0]
    style = {"ha": "right", "va": "center", "size": rcParams["ytick.labelsize"], "gid": BACKDROP}
    text = ax.text(0, level, name, transform=beside, **style)
    ax.yaxis.set_major_locator(_TicksAbove(10**edge, (1.0,), text))
    ax.yaxis.set_minor_locator(_TicksAbove(10**edge, "auto"))


def _decades(heights: Any) -> tuple[float, float]:
    """The range of the positive heights, in decades, widened to hold two labelled ticks."""
    positive = heights[np.isfinite(heights) & (heights > 0)]
    if not positive.size:
        return 0.0, 1.0
    low, high = np.clip(np.log10([positive.min(), positive.max()]), -DECADES, DECADES)
    if math.floor(high) - math.ceil(low) >= 1:
        return low, high
    return math.floor(low), max(math.ceil(high), math.floor(low) + 1)
