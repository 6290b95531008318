"""The function behind a path: its contours for two variables, its graph for one."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Polygon, Rectangle
from matplotlib.tri import Triangulation
from scipy.spatial import ConvexHull

from trppm_cvx.conic import Array
from trppm_cvx.errors import TRPPMError
from trppm_cvx.model import Oracle
from trppm_cvx.study.plots.looks import INK
from trppm_cvx.study.plots.marks import BACKDROP

# f is sampled on a coarse grid, and then in rounds wherever its contours bend most, at kinks.
GRID = 25
ROUNDS = 8
POINTS_PER_ROUND = 120
GRAPH_POINTS = 400

# The domain's edge is traced by projecting this many points from a ring around the window.
RING_POINTS = 96

# A domain thinner than this share of the window is a line or a point.
THIN = 1e-6

LEVELS = 13
SHADES = LinearSegmentedColormap.from_list("shades", ["#ffffff", "#dfe5ec"])
CONTOUR = "#9aa7b5"
OUTSIDE: dict[str, Any] = {"facecolor": "#f2f2f2", "edgecolor": "#cfcfcf", "hatch": "///", "lw": 0}


def draw_graph(ax: Axes, f: Oracle, visited: Array) -> None:
    """Draw f across the axes, through the visited points, and hatch what is outside its domain."""
    left, right = ax.get_xlim()
    grid = np.linspace(left, right, GRAPH_POINTS)
    edges = np.clip(_projections(f, np.array([[left], [right]])).ravel(), left, right)
    x = np.unique(np.concatenate([grid, edges, visited[(left <= visited) & (visited <= right)]]))
    values = _values(f, x[:, None])
    inside = np.isfinite(values)
    low, high = ax.dataLim.intervaly
    if inside.any() and high - low > THIN * np.ptp(values[inside]):
        # f may be far higher in the margins than anywhere on the path.
        ax.set_ylim(low - 0.1 * (high - low), high + 0.3 * (high - low))
    ax.plot(x[inside], values[inside], color=CONTOUR, linewidth=2, zorder=1, gid=BACKDROP)
    if inside.any():
        for start, end in ((left, x[inside][0]), (x[inside][-1], right)):
            if end - start > THIN * (right - left):
                ax.axvspan(start, end, zorder=0, gid=BACKDROP, **OUTSIDE)


def draw_contours(ax: Axes, f: Oracle, minimiser: Array | None) -> None:
    """Fill the axes with the contours of f, and hatch what is outside its domain."""
    corner, opposite = np.array([ax.get_xlim(), ax.get_ylim()]).T

    # Points are kept as shares of the window, where triangulating them is safe at any scale.
    def placed(shares: Array) -> Array:
        return corner + shares * (opposite - corner)

    ticks = np.linspace(0, 1, GRID)
    points = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    values = _values(f, placed(points))
    evenly_sampled = values[np.isfinite(values)]

    extra = np.empty((0, 2)) if minimiser is None else minimiser[None, :]
    constrained = len(evenly_sampled) < len(values)
    if constrained:
        ax.add_artist(
            Rectangle((0, 0), 1, 1, transform=ax.transAxes, zorder=0, gid=BACKDROP, **OUTSIDE)
        )
        turns = np.linspace(0, 2 * np.pi, RING_POINTS, endpoint=False)
        ring = 0.5 + 0.75 * np.column_stack([np.cos(turns), np.sin(turns)])
        extra = np.vstack([extra, _projections(f, placed(ring))])
    points = np.vstack([points, (extra - corner) / (opposite - corner)])
    values = np.concatenate([values, _values(f, extra)])
    near = np.isfinite(values) & (np.abs(points - 0.5).max(axis=1) < 1.5)
    points, values = points[near], values[near]
    if not len(points):
        return

    centred = points - points.mean(axis=0)
    _, widths, directions = np.linalg.svd(centred, full_matrices=False)
    if widths[-1] <= THIN * np.sqrt(len(points)) or len(points) < 3:
        along = centred @ directions[0]
        ends = placed(points[[along.argmin(), along.argmax()]])
        ax.plot(*ends.T, color=CONTOUR, linewidth=3, zorder=1, gid=BACKDROP)
        return

    # The domain is convex, so the triangles between its points cover it and nothing else.
    if constrained:
        edge = placed(points[ConvexHull(points).vertices])
        ax.add_artist(Polygon(edge, facecolor="white", zorder=0.1, gid=BACKDROP))
        ax.add_artist(Polygon(edge, fill=False, edgecolor=INK, zorder=0.6, gid=BACKDROP))
    if np.ptp(values) == 0:
        return
    points, values = _refined(points, values, lambda shares: _values(f, placed(shares)))
    x, y = placed(points).T
    mesh = Triangulation(x, y, Triangulation(*points.T).triangles)
    _fill(ax, mesh, values, evenly_sampled if len(evenly_sampled) > LEVELS else values)


def _fill(ax: Axes, mesh: Triangulation, values: Array, sample: Array) -> None:
    # The area inside a contour grows as its width squared, so these levels lie evenly apart.
    levels = np.unique(np.quantile(sample, np.linspace(0, 1, LEVELS + 2)[1:-1] ** 2))
    levels = levels[(values.min() < levels) & (levels < values.max())]
    bands = np.concatenate([[np.nextafter(values.min(), -np.inf)], levels, [values.max()]])
    shades = SHADES(np.linspace(0, 1, len(bands) - 1))
    ax.tricontourf(mesh, values, levels=bands, colors=shades, zorder=0.2).set_gid(BACKDROP)
    if len(levels):
        style = {"colors": CONTOUR, "linewidths": 0.6, "linestyles": "solid", "zorder": 0.4}
        ax.tricontour(mesh, values, levels=levels, **style).set_gid(BACKDROP)


def _refined(points: Array, values: Array, evaluate: Callable[[Array], Array]) -> list[Array]:
    """Split the edges across which the direction of the gradient turns most."""
    for _ in range(ROUNDS):
        mesh = Triangulation(*points.T)
        slopes = mesh.calculate_plane_coefficients(values - values.min())
        angles = np.arctan2(slopes[:, 1], slopes[:, 0])
        across = np.where(mesh.neighbors >= 0, angles[mesh.neighbors], angles[:, None])
        turns = np.abs(np.sin((angles[:, None] - across) / 2)).max(axis=1)
        corners = points[mesh.triangles]
        sizes = np.ptp(corners, axis=1).max(axis=1)
        worst = corners[np.argsort(-turns * sizes)[:POINTS_PER_ROUND]]
        edges = worst - np.roll(worst, 1, axis=1)
        longest = np.linalg.norm(edges, axis=2).argmax(axis=1)
        fresh = np.unique((worst - edges / 2)[np.arange(len(worst)), longest], axis=0)
        if not len(fresh):
            break
        found = evaluate(fresh)
        points = np.vstack([points, fresh[np.isfinite(found)]])
        values = np.concatenate([values, found[np.isfinite(found)]])
    return [points, values]


def _values(f: Oracle, points: Array) -> Array:
    values = np.full(len(points), np.inf)
    for index, point in enumerate(points):
        try:
            values[index] = f.value(point)
        except TRPPMError:
            continue
    return values


def _projections(f: Oracle, points: Array) -> Array:
    try:
        return np.array([f.project(point) for point in points])
    except TRPPMError:
        return points[:0]
