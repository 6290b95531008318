"""Pictures of runs. Matplotlib loads when the first one is drawn."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from trppm_cvx.methods import Result
from trppm_cvx.model import Objective

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(runs: Mapping[str, Result], kind: str = "gap", ax: "Axes | None" = None) -> "Axes":
    """Draw the runs' "gap", "steps" or "path" on `ax`, or on a new figure, and return the axes."""
    from trppm_cvx.study.plots import canvas, gap, path, steps

    painters = {"gap": gap.draw_gap, "steps": steps.draw_steps, "path": path.draw_path}
    if not isinstance(kind, str) or kind not in painters:
        raise ValueError(f'kind must be "gap", "steps" or "path", not {kind!r}.')
    with canvas.canvas(ax, tall=kind == "steps") as axes:
        painters[kind](axes, runs)
    return axes


def plot_displacement(
    f: Objective, x: Any, *, radius: float | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw phi(lam, x), the length of the proximal step from x, against lam. Return the axes.

    With a `radius` t, the picture marks t and the critical value lam*. Up to lam* the ball is
    active and the step is BPM's; beyond it the ball is slack and the step is PPM's.
    """
    from trppm_cvx.study.plots import canvas, displacement

    with canvas.canvas(ax) as axes:
        displacement.draw_displacement(axes, f, x, radius)
    return axes
