"""The displacement phi(lam, x), which decides whether the ball is active."""

import math

import numpy as np
from matplotlib.axes import Axes

from trppm_cvx.arguments import check_radius
from trppm_cvx.errors import InfeasibleError, UnboundedError
from trppm_cvx.model import Oracle, Point, with_any_minimiser
from trppm_cvx.operators import critical_lambda, displacement
from trppm_cvx.runtime.progress import task
from trppm_cvx.study.plots.canvas import dress
from trppm_cvx.study.plots.looks import BLACK, BLUE, GREEN, INK, SKY, VERMILION

# The curve runs this many decades beyond the values of lam at which something happens.
DECADES = 2.0
SAMPLES = 61

# On a linear axis, the radius or the curve would vanish under the other at this ratio.
LOG_RATIO = 30.0


def draw_displacement(ax: Axes, f: Oracle, x: Point, radius: float | None) -> None:
    """Draw phi against lam and, given a finite radius, the step's length, t and lam*."""
    radius = math.inf if radius is None else check_radius(radius)
    try:
        distance = displacement(with_any_minimiser(f), x, lam=0.0)
    except UnboundedError:
        distance = math.inf
    critical = critical_lambda(f, x, radius=radius) if radius < distance else 0.0

    landmarks = [lam for lam in (critical, _halving_lambda(f, x, distance)) if lam > 0] or [1.0]
    ends = min(landmarks) / 10**DECADES, max(landmarks) * 10**DECADES
    lams = np.unique([*np.geomspace(*ends, SAMPLES), *landmarks])
    phi = np.zeros(lams.size)
    with task("Solving for the prox", total=lams.size) as shown:
        # No prox moves a minimiser, and a step of zero is the slowest to verify.
        for shown.done, lam in enumerate(lams if distance else ()):
            phi[shown.done] = displacement(f, x, lam=lam)

    ax.plot(lams, phi, color=BLUE, linewidth=2.2, zorder=3, label=r"$\varphi(\lambda, x)$")
    if math.isfinite(distance):
        ax.axhline(distance, color=INK, linestyle=":", label="distance to\nthe minimisers")
    if math.isfinite(radius):
        length = np.minimum(phi, radius)
        meaning = r"step length, $\min(t, \varphi)$"
        ax.plot(lams, length, color=VERMILION, alpha=0.4, linewidth=7, zorder=2, label=meaning)
        ax.axhline(radius, color=VERMILION, linestyle="--", label=f"radius $t$ = {radius:.3g}")
        _mark_critical(ax, critical, radius, ends)

    ax.set(xscale="log", xlim=ends)
    if phi[0] > LOG_RATIO * radius or math.isinf(distance):
        ax.set_yscale("log")
    else:
        dwarfed = radius > LOG_RATIO * distance > 0
        ax.set_ylim(0, 1.1 * distance if dwarfed else None)
    dress(ax, r"$\lambda$", r"displacement $\varphi(\lambda, x)$")


def _halving_lambda(f: Oracle, x: Point, distance: float) -> float:
    """The lam at which the prox goes half of the way to a minimiser, or 0 if there is none."""
    if not 0 < distance < math.inf:
        return 0.0
    try:
        return critical_lambda(f, x, radius=distance / 2)
    except InfeasibleError:
        return 0.0


def _mark_critical(ax: Axes, critical: float, radius: float, ends: tuple[float, float]) -> None:
    shade = {"alpha": 0.11, "linewidth": 0, "zorder": 0}
    if critical > 0:
        meaning = rf"critical $\lambda^*$ = {critical:.3g}"
        ax.plot([critical], [radius], "o", color=BLACK, zorder=4, label=meaning)
        ax.axvspan(ends[0], critical, color=SKY, label="ball active: BPM's step", **shade)
    slack = "ball slack: PPM's step" + ("" if critical > 0 else "\n" + r"($\lambda^*$ = 0)")
    ax.axvspan(max(critical, ends[0]), ends[1], color=GREEN, label=slack, **shade)
