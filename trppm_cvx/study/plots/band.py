"""The band between the quartiles of a method's seeds."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import ArrayLike

from trppm_cvx.conic import Array


class Band(PolyCollection):
    """A shaded outline with a line's accessors, so that axes and timelines treat it as one."""

    def __init__(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, **style: Any) -> None:
        super().__init__([], **style)
        self.set_data(there_and_back(x, x), there_and_back(low, high))

    def get_xydata(self) -> Array:
        return self._outline

    def get_xdata(self) -> Array:
        return self._outline[:, 0]

    def get_ydata(self) -> Array:
        return self._outline[:, 1]

    def set_data(self, x: ArrayLike, y: ArrayLike) -> None:
        self._outline = np.column_stack([x, y])
        # Where one edge is outside the domain, the band is left out. Each stretch is a polygon.
        lower, upper = self._outline[: len(self._outline) // 2], self._outline[::-1]
        known = np.flatnonzero(np.isfinite(lower[:, 1] + upper[: len(lower), 1]))
        stretches = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
        self.set_verts([there_and_back(lower[k], upper[k]) for k in stretches if k.size])

    def set_ydata(self, y: ArrayLike) -> None:
        self.set_data(self.get_xdata(), y)


def there_and_back(there: ArrayLike, back: ArrayLike) -> Array:
    """The order of a band's outline: along its lower edge, and back along its upper one."""
    return np.concatenate([there, np.asarray(back)[::-1]])


def curves(ax: Axes) -> list[Any]:
    """The lines and the bands."""
    return [*ax.lines, *(mark for mark in ax.collections if isinstance(mark, Band))]
