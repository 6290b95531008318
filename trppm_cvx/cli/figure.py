"""The figure that the command line writes."""

import io
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib import pyplot
from matplotlib.figure import Figure

from trppm_cvx.study.atomic import write_atomically
from trppm_cvx.study.plots import plot_growth

# Inches.
SIZES = {"analyze": (6.4, 4.4), "sweep": (7.6, 5.2), "run": (11.5, 4.6), "compare": (11.5, 4.6)}


def write_figure(command: str, outcome: Any, path: Path, *, proven: bool) -> None:
    """Write the growth of a problem, a sweep's map, or paths and gaps. A GIF plays the paths."""
    kind = path.suffix.lower().removeprefix(".")
    if kind == "gif":
        # No window is wanted, whatever Matplotlib is set to open.
        pyplot.switch_backend("agg")
        with TemporaryDirectory() as folder:
            outcome.animate().save(draft := Path(folder, "draft.gif"))
            write_atomically(path, draft.read_bytes())
        return
    figure = Figure(figsize=SIZES[command], layout="constrained")
    if command == "analyze":
        plot_growth(outcome.objective, outcome.x0, ax=figure.add_subplot(), proven=proven)
    elif command == "sweep":
        outcome.plot("map", ax=figure.add_subplot())
    else:
        left, right = figure.subplots(1, 2)
        outcome.plot("path", ax=left)
        outcome.plot("gap", ax=right)
    figure.savefig(image := io.BytesIO(), format=kind, dpi=150)
    write_atomically(path, image.getvalue())
