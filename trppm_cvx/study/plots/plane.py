"""The line or the plane on which paths are drawn, and the shadows of balls on it."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from trppm_cvx.conic import Array
from trppm_cvx.methods import Result
from trppm_cvx.methods.result import oracle_of_run
from trppm_cvx.model import Space
from trppm_cvx.model.norms import Norm, known_norm
from trppm_cvx.operators.linear import steepest
from trppm_cvx.study.plots.marks import escaped
from trppm_cvx.study.storage.records import named
from trppm_cvx.study.text import printable

# The direction across is taken from at most this many iterates of each run.
SAMPLED_ITERATES = 50

# A side is split until the set bulges past it by less than this, relative to its size.
BULGE = 1e-3
MOST_CORNERS = 200


class Plane:
    """The points' own coordinates if there are one or two, and otherwise a projection.

    Its first axis leads from the start to the lowest point that was reached. Its second is the
    direction in which the paths stray most from that line. Lengths within it are true lengths.
    """

    def __init__(self, runs: Mapping[str, Result]) -> None:
        results = list(runs.values())
        self._oracle = next(filter(None, map(oracle_of_run, results)), None)
        self._start = results[0].iterates[0]
        self._shadows: dict[int, Array] = {}
        sizes = {self._flat(result.iterates[:1]).size for result in results}
        if len(sizes) > 1:
            raise ValueError("These runs are on points of different sizes, so they share no plane.")
        (self.size,) = sizes
        self.is_projection = self.size > 2
        if not self.is_projection:
            self.names = _axis_names(results[0], self.size)
            return

        self._origin = self._flat(results[0].iterates[:1])[0]
        end = min(results, key=lambda result: result.fun).iterates[-1:]
        spread = np.vstack([self._flat(_sampled(r.iterates)) for r in results]) - self._origin
        along = _unit(self._flat(end)[0] - self._origin)
        aside = spread - np.outer(spread @ along, along)
        across = _unit(np.linalg.eigh(aside @ aside.T)[1][:, -1] @ aside)
        across = _unit(across - (across @ along) * along)
        self._axes = np.column_stack([along, across * (-1 if (aside @ across).sum() < 0 else 1)])
        whole = np.linalg.norm(spread - spread.mean(axis=0)) ** 2
        kept = np.linalg.norm((spread - spread.mean(axis=0)) @ self._axes) ** 2
        share = f"{kept / whole if whole else 1:.0%} of the paths' spread"
        self.names = [
            f"projection on the line from start to end\n({self.size:,} dimensions; {share})",
            "projection across it",
        ]

    def place(self, points: Sequence[Any]) -> Array:
        """A row of one or two coordinates for each point."""
        if not self.is_projection:
            return self._flat(points)
        return np.array([(self._flat([point])[0] - self._origin) @ self._axes for point in points])

    def shadow(self, name: str) -> Array | None:
        """The corners of the unit ball's shadow, or None if only the norm's name is known."""
        if (norm := known_norm(name)) is None:
            return None
        if id(norm) not in self._shadows:
            axes = self._axes if self.is_projection else np.eye(self.size, 2)
            farthest = self._steepest(norm)
            self._shadows[id(norm)] = convex_outline(lambda u: farthest(axes @ u) @ axes)
        return self._shadows[id(norm)]

    def _steepest(self, norm: Norm) -> Callable[[Array], Any]:
        if self._oracle is not None:
            return partial(steepest, self._oracle.model, norm)
        # A run without its objective has a norm with a name, and so with a closed form.
        parts = named(self._start).values()
        space = Space([cp.Variable(part.shape, complex=np.iscomplexobj(part)) for part in parts])
        return partial(norm.steepest, space)

    def _flat(self, points: Sequence[Any]) -> Array:
        if self._oracle is None:
            return np.array([np.hstack(list(map(_real, named(p).values()))) for p in points])
        return np.array(list(map(self._oracle.space.flatten, points)))


def _sampled(points: Sequence[Any]) -> list[Any]:
    """The first iterates, in which a run moves most, and ever fewer of the later ones."""
    if len(points) <= SAMPLED_ITERATES:
        return list(points)
    places = np.unique(np.geomspace(1, len(points), SAMPLED_ITERATES).astype(int))
    return [points[k - 1] for k in places]


def _unit(vector: Array) -> Array:
    return vector / (np.linalg.norm(vector) or 1.0)


def _real(part: Any) -> Array:
    entries = np.ravel(part)
    return np.concatenate([entries.real, entries.imag]) if np.iscomplexobj(part) else entries


def _axis_names(result: Result, size: int) -> list[str]:
    parts = named(result.iterates[0])
    if len(parts) == size == 2:
        return [escaped(printable(name)) for name in parts]
    if size == 1:
        return ["$x$", "$f$"]
    if any(map(np.iscomplexobj, parts.values())):
        return ["real part", "imaginary part"]
    return ["$x_1$", "$x_2$"]


def convex_outline(farthest: Callable[[Array], Array]) -> Array:
    """The corners, anticlockwise, of a set that is symmetric about 0. A polygon's are exact."""
    # An oblique start meets a square or a diamond at a corner, and not on a side.
    first = farthest(np.array([0.8, 0.6]))
    corners, sides = [first], deque([(first, -first)])
    while sides and 2 * len(corners) < MOST_CORNERS:
        start, end = sides.popleft()
        normal = np.array([end[1] - start[1], start[0] - end[0]])
        if not (width := np.linalg.norm(normal)):
            continue
        beyond = farthest(normal / width)
        if (beyond - start) @ normal > BULGE * width * np.linalg.norm(beyond):
            corners.append(beyond)
            sides += [(start, beyond), (beyond, end)]
    whole = np.vstack([corners, np.negative(corners)])
    return whole[np.argsort(np.arctan2(whole[:, 1], whole[:, 0]))]
