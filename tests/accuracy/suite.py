"""The accuracy suite: every function, at every size and scale, as every kind of step."""

from dataclasses import dataclass

import numpy as np

import trppm_cvx as tr
from tests.accuracy.functions import Function, root

SCALES = (1e-6, 1.0, 1e6)
# What "a few roundings of x itself" allows.
ROUNDINGS = 4 * np.finfo(float).eps


@dataclass(frozen=True)
class Trial:
    """A step on scale * function, whose true result is x - decrement."""

    function: Function
    scale: float
    kind: str
    x: np.ndarray
    radius: float
    lam: float
    decrement: np.ndarray

    def objective(self, solver):
        z = self.function.variable()
        expression = self.scale * self.function.expression(z)
        return tr.Objective(expression, self.function.constraints(z), solver=solver)

    def error(self, point):
        return step_error(point, self.x, self.decrement)

    def __str__(self):
        return f"{self.scale:g} * {self.function.name}, {self.kind}, |x| = {self.x.max():g}"


def step_error(point, x, decrement):
    """The distance from the true step, less a few roundings of x, over the true step's length."""
    distance = np.linalg.norm(point - (x - decrement)) - ROUNDINGS * np.linalg.norm(x)
    return max(distance, 0.0) / np.linalg.norm(decrement)


def active_decrement(decrement, x, radius, lam):
    """The decrement at the lam whose displacement is the radius, given one whose is larger."""

    def excess(log_lam):
        return np.linalg.norm(decrement(x, np.exp(log_lam))) / radius - 1

    high = np.log(lam) + 2
    while excess(high) > 0:
        high += 2
    return decrement(x, np.exp(root(excess, high - 2, high)))


def trials(function):
    return [
        trial
        for scale in SCALES
        for size in function.sizes
        for trial in _kinds(function, scale, size * function.direction)
    ]


def _kinds(function, scale, x):
    prox = function.decrement(x, 1 / scale)
    reach = np.linalg.norm(prox)
    # BPM knows nothing of the scale, so its radius comes from x and a long proximal step.
    low = 1e-3 * np.linalg.norm(function.decrement(x, 1e30)) * 1e30 / np.linalg.norm(x)
    ball = 0.4 * min(np.linalg.norm(function.decrement(x, low)), np.linalg.norm(x))
    for kind, radius, lam, decrement in [
        ("PPM", np.inf, 1.0, prox),
        ("BPM", ball, 0.0, active_decrement(function.decrement, x, ball, low)),
        ("active", reach / 2, 1.0, active_decrement(function.decrement, x, reach / 2, 1 / scale)),
        ("inactive", 2 * reach, 1.0, prox),
        ("critical", reach, 1.0, prox),
        ("huge radius", 1e12 * reach, 1.0, prox),
    ]:
        yield Trial(function, scale, kind, x, radius, lam, decrement)
