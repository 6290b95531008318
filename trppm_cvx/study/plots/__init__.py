"""Pictures of runs. Matplotlib loads when the first one is drawn."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from trppm_cvx.arguments import check_flag
from trppm_cvx.model import Model, Objective, objective_and_start, oracle_of
from trppm_cvx.runtime.progress import task
from trppm_cvx.spelling import check_keywords

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_displacement(
    f: Objective, x: Any, *, radius: float | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Draw phi(lam, x), the length of the proximal step from x, against lam.

    It takes about 65 steps.

    Args:
        f: The objective.
        x: The point from which the steps are taken.
        radius: With a radius t, the picture marks t and the critical value lam*. Up to lam* the
            ball is active and the step is BPM's. Beyond it the ball is slack and the step is PPM's.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Raises:
        InfeasibleError: The ball misses the domain.

    >>> ax = tr.plot_displacement(tr.Objective(cp.abs(cp.Variable())), 3, radius=1)
    >>> ax.get_xscale()
    'log'
    """
    from trppm_cvx.study.plots import canvas, displacement

    with canvas.canvas(ax) as axes:
        displacement.draw_displacement(axes, oracle_of(f), x, radius)
    return axes


def plot_growth(
    f: Model, x0: Any = None, *, ax: "Axes | None" = None, proven: bool = False
) -> "Axes":
    """Draw the least gap against the distance from the minimisers, on logarithmic axes.

    The curve lies between the two bounds that `sharpness` measures. Its slope is the order of
    growth: 1 at a sharp minimum, and 2 at a quadratic one.

    Args:
        f: An `Objective`, a `cp.Problem`, a CVXPY expression, or a `Problem`.
        x0: The start, at the distance d0. The plot runs from d0 / 100 to d0.
        ax: The axes to draw on. By default it is a new figure.
        proven: Whether to work for a lower bound beyond the dual's, as in `sharpness`.

    Returns:
        The axes.

    Raises:
        UnboundedError: f has no minimum.

    >>> tr.plot_growth(cp.huber(cp.Variable()), 10).get_yscale()
    'log'
    """
    from trppm_cvx.study.plots import canvas, growth

    check_flag("proven", proven)
    with canvas.canvas(ax) as axes, task("Measuring"):
        f, x0 = objective_and_start(f, x0)
        growth.draw_growth(axes, oracle_of(f), x0, proven=proven)
    return axes


def plot_panels(
    comparisons: Mapping[Any, Any],
    kind: str = "gap",
    *,
    columns: int | None = None,
    figsize: tuple[float, float] | None = None,
    **options: Any,
) -> "Figure":
    """Draw several comparisons as the panels of one figure, with one legend under them.

    Runs with the same label look the same in every panel. A run that failed is named under the
    title of its panel.

    Args:
        comparisons: A dict from title to `Comparison`. A title stays text, unless it is `TeX`.
        kind: Any kind of `Comparison.plot`.
        columns: How many panels stand side by side. By default the grid is about square.
        figsize: The width and the height in inches. By default one column of panels fits a column
            of a two-column page, and up to four fit that page's width. Type of over 14 points is
            taken to be for a slide, and gets a wider figure.
        **options: `against`, `upto`, `bounds`, `horizon` or `colors`, as in `Comparison.plot`.

    Returns:
        The Matplotlib figure.

    Raises:
        ValueError: A comparison does not have what this plot needs.

    >>> runs = {name: tr.compare(tr.load_problem(name), max_iter=20) for name in ("ql", "lq")}
    >>> [ax.get_title() for ax in tr.plot_panels(runs, bounds=False).axes]
    ['ql', 'lq']
    """
    from trppm_cvx.study.plots import kinds, panels

    check_keywords("plot_panels", options, ("columns", "figsize", *kinds.OPTIONS))
    return panels.draw_panels(comparisons, kinds.Plot(kind, **options), columns, figsize)


def plot_profile(
    comparisons: Mapping[Any, Any],
    *,
    gap: float = 1e-6,
    cost: str = "steps",
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw Dolan and Moré's performance profile of the methods over several problems.

    A method's curve at r is the share of the problems that it solves at no more than r times the
    cost of the best method there. One that is missing from a problem has not solved it.

    Args:
        comparisons: A dict from the name of a problem to its `Comparison`.
        gap: A run has solved its problem once its gap is at most this times the first finite one.
        cost: "steps", "seconds" or "subproblems". A count of zero is taken as one.
        ax: The axes to draw on. By default it is a new figure.

    Returns:
        The axes.

    Raises:
        ValueError: A problem has no minimum, or a run has no record of that cost.

    >>> runs = {name: tr.compare(tr.load_problem(name), max_iter=20) for name in ("ql", "lq")}
    >>> len(tr.plot_profile(runs).lines)
    3
    """
    from trppm_cvx.study.plots import canvas, profile

    with canvas.canvas(ax) as axes:
        profile.draw_profile(axes, comparisons, gap, cost)
    return axes
