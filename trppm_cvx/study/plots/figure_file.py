"""The figure that the command line writes."""

import io
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib import pyplot
from matplotlib.figure import Figure

from trppm_cvx.model import Objective, Point
from trppm_cvx.study.atomic import write_atomically
from trppm_cvx.study.plots import plot_growth


def write_figure(runs: Any, path: Path, *, is_sweep: bool) -> None:
    """Write a sweep's map, or else the paths beside the gaps. A GIF plays the paths."""
    if path.suffix.lower() == ".gif":
        # No window is wanted, whatever Matplotlib is set to open.
        pyplot.switch_backend("agg")
        with TemporaryDirectory() as folder:
            runs.animate().save(draft := Path(folder, "draft.gif"))
            write_atomically(path, draft.read_bytes())
        return
    figure = Figure(figsize=(7.6, 5.2) if is_sweep else (11.5, 4.6), layout="constrained")
    kinds = ["map"] if is_sweep else ["path", "gap"]
    for kind, ax in zip(kinds, figure.subplots(1, len(kinds), squeeze=False)[0], strict=True):
        runs.plot(kind, ax=ax)
    _save(figure, path)


def write_growth(f: Objective, x0: Point, path: Path, *, proven: bool) -> None:
    """Write the plot of the growth of f."""
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    plot_growth(f, x0, ax=figure.add_subplot(), proven=proven)
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    figure.savefig(image := io.BytesIO(), format=path.suffix.lower().removeprefix("."), dpi=150)
    write_atomically(path, image.getvalue())
