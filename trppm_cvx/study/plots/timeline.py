"""When each mark of a plot appears, so that the plot can be built up step by step."""

from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from trppm_cvx.study.plots.band import Band

Mark = TypeVar("Mark", bound=Artist)

_STEPS = "_trppm_steps"


def appears(mark: Mark, steps: ArrayLike) -> Mark:
    """Note after how many steps the mark is there: one number, or one for each point of a line."""
    vars(mark)[_STEPS] = np.asarray(steps)
    return mark


def _points(mark: Artist) -> Any:
    return mark.get_xydata() if isinstance(mark, Line2D | Band) else None


class Timeline:
    """The marks that were just drawn on a figure."""

    def __init__(self, ax: Axes) -> None:
        self._panels = ax.figure.axes
        self._marks: list[tuple[Artist, np.ndarray, Any]] = [
            (mark, vars(mark).pop(_STEPS), _points(mark))
            for panel in self._panels
            for mark in panel.get_children()
            if _STEPS in vars(mark)
        ]
        self._spacing = {m: m.get_markevery() for m, _, _ in self._marks if isinstance(m, Line2D)}

    def show(self, upto: int) -> None:
        """Show the first steps only, on the axes of the whole runs."""
        for panel in {mark.axes for mark, _, _ in self._marks}:
            if isinstance(panel, Axes):
                panel.set(xlim=panel.get_xlim(), ylim=panel.get_ylim())
        for mark, steps, points in self._marks:
            if isinstance(mark, Band):
                mark.set_data(*points[steps <= upto].T)
            elif isinstance(mark, Line2D) and steps.ndim:
                mark.set_data(*(shown := points[steps <= upto]).T)
                # Matplotlib cannot space markers along a line that has no point.
                is_empty = not np.isfinite(shown).all(axis=1).any()
                mark.set_markevery(None if is_empty else self._spacing[mark])
            else:
                mark.set_visible(bool(steps <= upto))

    def cut(self, upto: int) -> None:
        """`show` for good: the later marks are removed."""
        self.show(upto)
        for mark, _, _ in self._marks:
            if not mark.get_visible():
                mark.remove()
