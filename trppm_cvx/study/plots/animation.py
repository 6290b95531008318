"""A plot that plays: the paths grow, and the ball moves along with them."""

import os
import re
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import pyplot
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure

from trppm_cvx.runtime.progress import redraw, task
from trppm_cvx.spelling import check_choice
from trppm_cvx.study.groups import grouped, runs_in, typical_runs
from trppm_cvx.study.plots.balls import moving_balls
from trppm_cvx.study.plots.horizon import horizon_of
from trppm_cvx.study.plots.kinds import TIMED, Plot

# Milliseconds. A short run is slow enough to follow, and a long one speeds up to end in time.
SLOWEST_FRAME, FASTEST_FRAME, WHOLE_RUN = 500, 60, 15_000
ICONS = {
    "minus": "slower",
    "fast-backward": "first",
    "step-backward": "back",
    "play fa-flip-horizontal": "reverse",
    "step-forward": "next",
    "fast-forward": "last",
    "plus": "faster",
}


class Animation(FuncAnimation):
    """It plays in a notebook, and saves as a GIF, with no further install."""

    def save(self, filename: Any, writer: Any = None, *more: Any, **keywords: Any) -> None:
        if writer is None and Path(os.fspath(filename)).suffix.lower() == ".gif":
            writer = "pillow"
        with task("Drawing the frames"):
            super().save(filename, writer, *more, **keywords)

    def _repr_html_(self) -> str:
        # Matplotlib's player fetches its icons from the web, and has blank buttons without them.
        player = re.sub(r"<link [^>]*>", "", self.to_jshtml())
        player = re.sub(r"\bwidth: 36px", "min-width: 36px", player)
        return re.sub(r'<i class="fa fa-([^"]*)"></i>', lambda m: ICONS.get(m[1], m[1]), player)

    def __del__(self) -> None:
        """Matplotlib would warn of an animation that was made and never played."""


def make_animation(shown: Any, kind: str, horizon: int | None) -> Animation:
    """One frame for each iterate up to the horizon."""
    check_choice("kind", kind, TIMED)
    groups = grouped(shown)
    horizon = horizon_of(runs_in(groups), horizon)
    ax, timeline = Plot(kind, horizon=horizon or None).draw(shown)
    move_balls = moving_balls(ax, typical_runs(groups)) if kind == "path" else lambda k: None
    figure, last = ax.figure, min(horizon, max(group.nit for group in groups.values()))
    assert isinstance(figure, Figure)

    def draw_frame(k: int) -> list[Any]:
        redraw()
        timeline.show(k)
        move_balls(k)
        ax.set_title(f"step {k} of {last}")
        return []

    # A layout that is found once keeps the frames still, and halves their time.
    draw_frame(last)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    if "inline" in matplotlib.get_backend():
        # A notebook would show the last frame once more, under the player.
        pyplot.close(figure)
    interval = min(SLOWEST_FRAME, max(FASTEST_FRAME, WHOLE_RUN // (last + 1)))
    return Animation(figure, draw_frame, last + 1, interval=interval)
