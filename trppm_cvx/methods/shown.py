"""The convenience methods that a Result and a Comparison share."""

import os
from collections.abc import Iterable, Mapping
from typing import Any


class Shown:
    """How one run or several are shown and kept. Each method loads `study` when it is called."""

    _picks: tuple[str, ...] = ()
    """For several runs, how the numbers of their methods were picked."""

    def plot(
        self,
        kind: str = "gap",
        *,
        ax: Any = None,
        against: str = "steps",
        upto: int | None = None,
        bounds: bool = True,
        horizon: int | None = None,
        legend: bool = True,
        colors: Mapping[Any, Any] | None = None,
    ) -> Any:
        """Draw the runs with Matplotlib. A second call on the same axes adds to the first.

        "gap" shows the values themselves if no minimum is known. "steps" splits its axes in two,
        and returns the upper half. "path" projects more than two variables onto the plane of the
        way from start to end and the direction in which the paths stray most.

        Contours, bounds and the critical lam need the objective, with Parameters that stood still
        during the run, and steps on a model have neither of the last two. Where a value of f takes
        a solve, the contours take about 2,000. "distance" takes a solve for each iterate if there
        are several minimisers.

        Lines keep every iterate. A long run gets fewer markers, at most 150 balls, and the critical
        lam at 60 of its slack steps. A ball or a minimiser far outside the path is not drawn.

        Args:
            kind: "gap", "distance" (to the minimisers), "steps" (their lengths and lam), "path",
                or for a sweep "map".
            ax: The axes to draw on. By default it is a new figure.
            against: The axis of "gap" or "distance": "steps", "seconds" or "subproblems".
            upto: Draw only this many steps, on the axes of the whole run.
            bounds: Whether a gap plot shows the theorems' bounds.
            horizon: The last step on the axis. By default it follows the runs that converged, and
                an arrowhead marks a run that goes on. A path is whole by default, and so are runs
                on a model if none of them converged.
            legend: Whether to add a legend.
            colors: A dict from label to Matplotlib colour. Runs that it leaves out keep their own.

        Returns:
            The axes.

        Raises:
            ValueError: The runs do not have what this plot needs, or `colors` names none of them.

        >>> runs = tr.compare(tr.load_problem("ql"), max_iter=20)
        >>> runs.plot("gap", against="seconds").get_xlabel()
        'seconds'
        """
        from trppm_cvx.study.plots.kinds import Plot

        return Plot(kind, against, upto, bounds, horizon, colors).draw(self, ax, legend)[0]

    def animate(self, kind: str = "path", *, horizon: int | None = None) -> Any:
        """Play a plot step by step. A notebook shows the result, and its `save` writes a GIF.

        Args:
            kind: "path", "gap", "distance" or "steps".
            horizon: The last step to play. By default it follows the runs that converged.

        Returns:
            A Matplotlib animation, with one frame for each iterate up to there.

        >>> tr.compare(tr.load_problem("ql"), max_iter=2).animate().save("ql.gif")
        """
        from trppm_cvx.study.plots.animation import make_animation

        return make_animation(self, kind, horizon)

    def to_html(
        self, path: str | os.PathLike[str] | None = None, *, title: str | None = None
    ) -> Any:
        """Make one self-contained page with the table, the plots, the verdicts and a slider.

        It checks the equivalence on five steps of each run, or on ten of a run of over a hundred.
        It leaves out a plot whose solves would take longer than the runs did, and gives the call
        that draws it. The plots of phi and of the growth need Euclidean steps on f itself.

        Args:
            path: The file to write.
            title: The heading. By default it names the problem.

        Returns:
            Without a path, the page as a string, which shows itself in a notebook.

        >>> run = tr.minimize(tr.load_problem("absolute"))
        >>> "<h1>Week 3</h1>" in run.to_html(title="Week 3")
        True
        """
        from trppm_cvx.study.report.page import report

        return report(self, path, title)

    def to_frame(self) -> Any:
        """The numbers as a pandas DataFrame.

        Returns:
            A row for each iterate of a `Result`, or for each run of a `Comparison`.

        Raises:
            ModuleNotFoundError: pandas is not installed.

        >>> len(tr.minimize(tr.load_problem("absolute")).to_frame())
        11
        """
        from trppm_cvx.study.tables.summary import frame

        return frame(self)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table of `to_frame` as a CSV file. It needs no pandas.

        Args:
            path: The file to write.

        >>> tr.minimize(tr.load_problem("absolute")).to_csv("run.csv")
        """
        from trppm_cvx.study.tables.summary import write_csv

        write_csv(self, path)

    def to_latex(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        columns: Iterable[str] | None = None,
        caption: str | None = None,
        label: str | None = None,
        width: float | None = None,
    ) -> Any:
        """The printed table for LaTeX, with the rules of the package booktabs.

        It is set closer and smaller until it fits its line, but in no less than 7 points. One that
        is too wide for a column of a two-column page spans both columns if it has a caption.

        Args:
            path: The file to write.
            columns: The columns to show after the first, by their names in `to_frame` or their
                printed headings.
            caption: With a caption or a label, the `tabular` stands in a `table` environment.
            label: The key by which LaTeX refers to the table.
            width: The inches that the table may take. A wider one stands in parts, one under the
                other. By default it may take the line of `article`.

        Returns:
            Without a path, the source. Labels and the caption stay text, unless they are `TeX`.

        Raises:
            ValueError: A column is unknown, or the label cannot be a key.

        >>> runs = tr.compare(cp.abs(cp.Variable()), 3, {"50% off": tr.BPM(2)})
        >>> r"50\\% off" in runs.to_latex(columns=["steps", "gap"], caption="Half price")
        True
        """
        from trppm_cvx.study.tables.latex import latex

        return latex(self, path, columns, caption, label, width)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write every step to a file that `load` reads back bit for bit.

        Args:
            path: The file to write, under exactly this name.

        >>> tr.minimize(tr.load_problem("absolute")).save("run.npz")
        """
        from trppm_cvx.study.storage.files import save

        save(self, path)

    def __repr__(self) -> str:
        from trppm_cvx.study.tables.display import table_of

        return str(table_of(self))

    def _repr_html_(self) -> str:
        from trppm_cvx.study.tables.display import table_of

        return table_of(self).html()
