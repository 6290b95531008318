"""Which plot a kind names, and which options it takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes

from trppm_cvx.arguments import check_flag, check_steps
from trppm_cvx.spelling import check_choice
from trppm_cvx.study.groups import grouped, groups_of, typical_runs
from trppm_cvx.study.labels import labelled
from trppm_cvx.study.plots.canvas import canvas
from trppm_cvx.study.plots.distance import draw_distance
from trppm_cvx.study.plots.gap import draw_gap
from trppm_cvx.study.plots.horizon import COSTS
from trppm_cvx.study.plots.looks import Look, chosen_looks
from trppm_cvx.study.plots.marks import looks_on
from trppm_cvx.study.plots.path import draw_path
from trppm_cvx.study.plots.steps import draw_steps
from trppm_cvx.study.plots.sweep_map import draw_map
from trppm_cvx.study.plots.timeline import Timeline

TIMED = ("gap", "distance", "steps", "path")
OPTIONS = ("against", "upto", "bounds", "horizon", "colors")


@dataclass(frozen=True)
class Plot:
    """A kind of plot, with the options of `Result.plot` that say what it draws."""

    kind: str
    against: str = "steps"
    upto: int | None = None
    bounds: bool = True
    horizon: int | None = None
    colors: Mapping[Any, Any] | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, (*TIMED, "map"))
        check_choice("against", self.against, COSTS)
        if self.against != "steps" and self.kind not in ("gap", "distance"):
            raise ValueError(
                f'against= is for "gap" and "distance", and the {self.kind!r} plot has no such '
                "axis."
            )
        if self.kind == "map" and (self.upto, self.horizon) != (None, None):
            raise ValueError('The "map" shows whole runs, so it takes no upto= or horizon=.')
        if self.kind == "map" and self.colors is not None:
            raise ValueError('The "map" colours each run by its steps, so it takes no colors=.')
        for name, least in {"upto": 0, "horizon": 1}.items():
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_steps(name, given, at_least=least))

    @property
    def is_tall(self) -> bool:
        """Whether it needs more height than the others."""
        return self.kind in ("steps", "map")

    def draw(
        self, shown: Any, ax: Axes | None = None, legend: bool = True
    ) -> tuple[Axes, Timeline]:
        """Draw the runs. Give the axes, and the step at which each of their marks appears."""
        check_flag("legend", legend)
        methods = groups_of(shown if isinstance(shown, Mapping) else labelled(shown))
        with canvas(ax, tall=self.is_tall, below=self.kind == "map", legend=legend) as axes:
            self.paint(axes, shown, chosen_looks(methods, self.colors, looks_on(axes)))
        return axes, self.cut(axes)

    def paint(self, ax: Axes, shown: Any, looks: Sequence[Look]) -> None:
        """Draw the whole runs, in these looks and with no legend."""
        if self.kind == "gap":
            draw_gap(ax, grouped(shown), self.against, self.bounds, self.horizon, looks)
        elif self.kind == "distance":
            draw_distance(ax, grouped(shown), self.against, self.horizon, looks)
        elif self.kind == "map":
            draw_map(ax, shown)
        elif self.kind == "steps":
            draw_steps(ax, grouped(shown), self.horizon, looks)
        else:
            draw_path(ax, typical_runs(grouped(shown)), self.horizon, looks)

    def cut(self, ax: Axes) -> Timeline:
        """Remove what was just painted of the later steps."""
        timeline = Timeline(ax)
        # A path has no axis of steps for the horizon to end.
        cuts = (self.upto, self.horizon if self.kind == "path" else None)
        if cuts != (None, None):
            timeline.cut(min(cut for cut in cuts if cut is not None))
        return timeline
