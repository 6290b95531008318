"""Several comparisons as the panels of one figure, with one legend."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from trppm_cvx.arguments import check_positive, check_whole
from trppm_cvx.study.compare.comparison import every_method, groups_by_problem
from trppm_cvx.study.groups import Group, grouped
from trppm_cvx.study.labels import label_texts, labelled, printable_label
from trppm_cvx.study.plots.canvas import grown, new_figure
from trppm_cvx.study.plots.kinds import Plot
from trppm_cvx.study.plots.legend import LARGE_TYPE, add_joint_legend, halves
from trppm_cvx.study.plots.looks import Look, chosen_looks
from trppm_cvx.study.plots.marks import escaped, is_drawable_tex, run_lines, traces, type_size

# Inches. One panel fills a column of a two-column page, and two to four side by side its width.
COLUMN, PAGE, NARROWEST = 3.15, 6.4, 1.6
HEIGHT, TALL_HEIGHT = 2.1, 2.8

# About how wide a letter of a title is, in sizes of its type.
LETTER = 0.62


def draw_panels(
    comparisons: Mapping[Any, Any], plot: Plot, columns: int | None, figsize: Any
) -> Figure:
    """See `plot_panels`."""
    problems = groups_by_problem("plot_panels", comparisons)
    methods, count = every_method(problems), len(problems)
    looks = dict(zip(methods, chosen_looks(methods, plot.colors), strict=True))
    if columns is None:
        columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), 4)
    columns = min(check_whole("columns", columns, at_least=1), count)
    rows = math.ceil(count / columns)
    size = _usual_size(plot, rows, columns) if figsize is None else _checked_size(figsize)

    with new_figure(size, "constrained") as figure:
        panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
        for ax, title, name in zip(panels, label_texts(problems), problems, strict=True):
            try:
                plot.paint(ax, comparisons[name], [looks[label] for label in problems[name]])
            except ValueError as error:
                error.add_note(f"This is in the panel {title!r}.")
                raise
            plot.cut(ax)
            _set_title(ax, title, _remarks(ax, comparisons[name]), size[0] / columns)
        for ax in figure.axes:
            _shrink_type(ax)
        _name_outer_axes(panels, columns)
        samples = [] if plot.kind == "map" else _samples(panels[0], methods, list(looks.values()))
        add_joint_legend(figure, samples, panels)
    if figsize is None and figure.legends:
        figure.set_figheight(size[1] + figure.legends[0].get_window_extent().height / figure.dpi)
    return figure


def _usual_size(plot: Plot, rows: int, columns: int) -> tuple[float, float]:
    width = COLUMN if columns == 1 else max(PAGE, NARROWEST * columns)
    size = grown(width, rows * (TALL_HEIGHT if plot.is_tall or plot.kind == "path" else HEIGHT))
    return size if rcParams["font.size"] > LARGE_TYPE else (width, size[1])


def _checked_size(figsize: Any) -> tuple[float, float]:
    try:
        width, height = figsize
    except (TypeError, ValueError):
        raise TypeError(f"figsize must be (width, height) in inches, not {figsize!r}.") from None
    return check_positive("The width", width), check_positive("The height", height)


def _shrink_type(ax: Axes) -> None:
    """Set the axes a size smaller than the title, so that they leave space for the curves."""
    for text in (ax.xaxis.label, ax.yaxis.label, *ax.texts):
        text.set_fontsize(min(float(text.get_fontsize()), type_size("small")))
    for axis in (ax.xaxis, ax.yaxis):
        size = axis.majorTicks[0].label1.get_fontsize()
        axis.set_tick_params(labelsize=min(float(size), type_size("small")))


def _remarks(ax: Axes, runs: Any) -> list[str]:
    """The labels that say more of a run in this panel than the joint legend can: "BPM (failed)"."""
    plain = {form(printable_label(text)) for text in grouped(runs) for form in (str, escaped)}
    return [label for line in run_lines(ax) if (label := str(line.get_label())) not in plain]


def _set_title(ax: Axes, title: str, remarks: list[str], inches: float) -> None:
    title, size = printable_label(title), type_size("medium")
    if not is_drawable_tex(title):
        letters = max(int(72 * inches / (LETTER * size)), 1)
        title = escaped(textwrap.fill(title, letters, max_lines=3, placeholder="…"))
    ax.set_title("\n".join([title, *remarks]), fontsize=size)


def _name_outer_axes(panels: Sequence[Axes], columns: int) -> None:
    """Take the name from each axis whose neighbour to the left, or below, has the same."""
    split = [halves(ax) for ax in panels]
    across = [own[-1].get_xlabel() for own in split]
    upwards = [[half.get_ylabel() for half in own] for own in split]
    for k, own in enumerate(split):
        if k + columns < len(split) and across[k] == across[k + columns]:
            own[-1].set_xlabel("")
        if k % columns and upwards[k] == upwards[k - 1]:
            for half in own:
                half.set_ylabel("")


def _samples(ax: Axes, methods: Mapping[Any, Group], looks: Sequence[Look]) -> list[Line2D]:
    """A line for the legend in each method's look, and at the size of those on these axes."""
    lines = [trace.line(ax, [], []) for trace in traces(labelled(methods), ax, looks)]
    for line in lines:
        line.remove()
    return lines
