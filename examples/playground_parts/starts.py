"""The sliders that move a problem's start, and the point that their values stand for."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import trppm_cvx as tr


def coordinates(point):
    """The point as real numbers, of which a complex entry has two."""
    blocks = [np.ravel(block) for block in _blocks(point)]
    return np.concatenate([np.r_[b.real, b.imag] if np.iscomplexobj(b) else b for b in blocks])


class Start(NamedTuple):
    sliders: list
    """The name, the notches and the first value of each."""
    at: Callable
    """From their values to the point."""


def fixed(problem):
    return Start([], lambda values: problem.x0)


def movable(problem, radius):
    """Sliders for the coordinates if the plot shows them, and otherwise one for the distance."""
    if coordinates(problem.x0).size <= 2:
        return _by_coordinates(problem.x0, radius)
    return _by_distance(problem.x0, tr.prox(problem.objective, problem.x0, lam=0))


def _by_coordinates(x0, radius):
    def at(values):
        numbers = iter(values)

        def filled(block):
            parts = (1, 1j) if np.iscomplexobj(block) else (1,)
            entries = [sum(part * next(numbers) for part in parts) for _ in np.ravel(block)]
            return np.reshape(entries, np.shape(block))

        return _like(x0, map(filled, _blocks(x0)))

    named = zip(_axis_names(x0), coordinates(x0).tolist(), strict=True)
    return Start([(f"start {name}", _around(x, radius / 2), x) for name, x in named], at)


def _by_distance(x0, minimiser):
    def at(values):
        pairs = zip(_blocks(x0), _blocks(minimiser), strict=True)
        return _like(x0, (x + (values[0] - 1) * (x - best) for x, best in pairs))

    return Start([("start's distance ×", _around(1.0, 0.05), 1.0)], at)


def _axis_names(x0):
    first, *others = _blocks(x0)
    if others:
        return [variable.name() for variable in x0]
    if np.iscomplexobj(first):
        return ["real part", "imaginary part"]
    return ["x"] if np.size(first) == 1 else ["x₁", "x₂"]


def _around(value, spacing):
    """Twenty notches on each side of the value. Rounding that one could take it off the domain."""
    notch = float(f"{spacing:.0e}")
    digits = 1 - math.floor(math.log10(notch))
    return sorted({round(value + k * notch, digits) if k else value for k in range(-20, 21)})


def _blocks(point):
    return list(point.values()) if isinstance(point, dict) else [point]


def _like(point, blocks):
    return dict(zip(point, blocks, strict=True)) if isinstance(point, dict) else next(blocks)
