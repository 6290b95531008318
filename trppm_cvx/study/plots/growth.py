"""The least gap at each distance from the minimisers, between its two bounds."""

import math

import numpy as np
from matplotlib.axes import Axes

from trppm_cvx.model import Oracle, Point
from trppm_cvx.operators.growth import Bracket, Growth
from trppm_cvx.operators.growth.bracket import NEAR, NEIGHBOURHOOD
from trppm_cvx.study.plots.canvas import add_note, dress
from trppm_cvx.study.plots.looks import BLUE, INK, VERMILION

SAMPLES = 61
INDICATOR = "Here f is at its minimum wherever it is finite"
UNVERIFIED = "No point was found at which f is finite and above its minimum"


def draw_growth(ax: Axes, f: Oracle, x0: Point, *, proven: bool = False) -> None:
    """Draw the lowest gaps that were found, and the proven bound under them, from d0 / 100 on."""
    growth = Growth(f, x0)
    distances = growth.reach * np.geomspace(NEIGHBOURHOOD, 1.0, SAMPLES)
    # Any order above 1 makes the bracket cover every distance up to d0.
    bracket = Bracket(growth, 2, distances[0], to_zero=False)
    bracket.narrow(searches=True, encloses=proven)
    lower, upper = (np.where((g > 0) & (g < math.inf), g, np.nan) for g in bracket.gaps(distances))
    dress(ax, "distance $d$ to the minimisers", r"least gap  $f - f_{\mathrm{inf}}$")
    found = (
        "upper bound:\nlowest point found" if np.isfinite(upper).any() else "upper bound: infinite"
    )
    proof = "lower bound:\nproven" if np.isfinite(lower).any() else "lower bound:\nnone is proven"
    ax.plot(distances, upper, color=BLUE, linewidth=2.2, zorder=3, label=found)
    ax.plot(distances, lower, color=VERMILION, linestyle="--", zorder=4, label=proof)
    ax.fill_between(distances, lower, upper, color=BLUE, alpha=0.11, linewidth=0)
    if np.isnan([lower, upper]).all():
        cause = INDICATOR if growth.curvature else UNVERIFIED
        add_note(ax, f"{cause},\nso there is no growth to draw.")
        # A logarithmic axis cannot find its own limits without a point.
        ax.set(ylim=(1, 10))
        ax.tick_params(axis="y", which="both", left=False, labelleft=False)
    elif math.isfinite(order := bracket.order(NEAR * growth.reach)):
        words = f"order {order:.2g} near the minimisers"
        ax.text(0.03, 0.97, words, transform=ax.transAxes, va="top", color=INK)
    ax.set(xlim=distances[[0, -1]], xscale="log", yscale="log")
