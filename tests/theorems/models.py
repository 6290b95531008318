"""Convex functions whose prox, minimisers and constants are known without the toolkit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from numpy.linalg import norm
from scipy.optimize import brentq

import trppm_cvx as tr

# The examples are small as they come, and shrinking one would take thousands of solves.
examples = settings(
    max_examples=12, derandomize=True, database=None, deadline=None, phases=[Phase.generate]
)
runs = settings(examples, max_examples=4)


@dataclass
class Model:
    """A function on R^3 with minimum 0, and gap >= alpha d^q."""

    name: str
    build: Callable
    value: Callable
    closed_form_prox: Callable
    nearest: Callable
    alpha: float
    q: float
    mu: float | None = None
    lower: float = -np.inf

    def _repr_pretty_(self, printer, cycle):
        printer.text(self.name)

    @cached_property
    def f(self):
        z = cp.Variable(3)
        return tr.Objective(self.build(z), [z >= self.lower] if self.lower > -np.inf else [])

    def inside(self, x):
        return np.maximum(x, self.lower)

    def prox(self, x, lam):
        return self.closed_form_prox(x, lam) if lam else self.nearest(x)

    def phi(self, x, lam):
        return norm(x - self.prox(x, lam))

    def distance(self, x):
        return self.phi(x, 0)

    def critical(self, x, t):
        """A lam with phi = t, by a root search. It needs distance(x) > t."""
        return np.exp(brentq(lambda u: self.phi(x, np.exp(u)) - t, -40, 40, xtol=1e-14))

    def step(self, x, t, lam):
        return self.prox(x, lam if self.phi(x, lam) <= t else self.critical(x, t))


def shrink(x, by):
    return np.sign(x) * np.maximum(abs(x) - by, 0)


def smooth_prox(slope):
    """The prox of a separable f that is least at 0, from its derivative."""

    def root(v, lam):
        return brentq(lambda z: slope(z) + lam * (z - v), 0, v, xtol=1e-17, maxiter=500) if v else 0

    return lambda x, lam: np.array([root(v, lam) for v in x], dtype=float)


def into_ball(x):
    return x / max(1, norm(x))


WEIGHTS = np.array([0.5, 2.0, 5.0])
SINGULAR = np.array([[1.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 1.0]])

MODELS = [
    Model(
        "smooth quartic",
        lambda z: cp.sum(z**4) / 4,
        lambda x: (x**4).sum() / 4,
        smooth_prox(lambda z: z**3),
        np.zeros_like,
        alpha=1 / 12,
        q=4,
    ),
    Model(
        "smooth cosh",
        lambda z: cp.sum(cp.exp(z) + cp.exp(-z)) / 2 - 3,
        lambda x: (2 * np.sinh(x / 2) ** 2).sum(),
        smooth_prox(np.sinh),
        np.zeros_like,
        alpha=0.5,
        q=2,
        mu=1.0,
    ),
    Model(
        "nonsmooth weighted norm",
        lambda z: WEIGHTS @ cp.abs(z),
        lambda x: WEIGHTS @ abs(x),
        lambda x, lam: shrink(x, WEIGHTS / lam),
        np.zeros_like,
        alpha=0.5,
        q=1,
    ),
    Model(
        "nonsmooth elastic net",
        lambda z: cp.norm1(z) + cp.sum_squares(z),
        lambda x: abs(x).sum() + x @ x,
        lambda x, lam: shrink(lam * x, 1) / (lam + 2),
        np.zeros_like,
        alpha=1.0,
        q=2,
        mu=2.0,
    ),
    Model(
        "constrained linear",
        lambda z: WEIGHTS @ (z + 1),
        lambda x: WEIGHTS @ (x + 1),
        lambda x, lam: np.maximum(x - WEIGHTS / lam, -1),
        lambda x: np.full(3, -1.0),
        alpha=0.5,
        q=1,
        lower=-1.0,
    ),
    Model(
        "constrained quadratic",
        lambda z: cp.sum_squares(z - [1, 2, -1]) / 2 - 0.5,
        lambda x: norm(x - [1, 2, 0]) ** 2 / 2 + x[2],
        lambda x, lam: np.maximum((lam * x + [1, 2, -1]) / (lam + 1), 0),
        lambda x: np.array([1.0, 2.0, 0.0]),
        alpha=0.5,
        q=2,
        mu=1.0,
        lower=0.0,
    ),
    Model(
        "line of minimisers",
        lambda z: cp.quad_form(z, SINGULAR) / 2,
        lambda x: (np.diff(x) ** 2).sum() / 2,
        lambda x, lam: (
            x.mean() + np.linalg.solve(SINGULAR + 1 / 3 + lam * np.eye(3), lam * (x - x.mean()))
        ),
        lambda x: np.full(3, x.mean()),
        alpha=0.5,
        q=2,
    ),
    Model(
        "box of minimisers",
        lambda z: WEIGHTS @ cp.pos(cp.abs(z) - 1),
        lambda x: WEIGHTS @ shrink(abs(x), 1),
        lambda x, lam: np.clip(x, -1, 1) + shrink(x, 1 + WEIGHTS / lam),
        lambda x: np.clip(x, -1, 1),
        alpha=0.5,
        q=1,
    ),
    Model(
        "ball of minimisers",
        lambda z: cp.pos(cp.norm(z) - 1),
        lambda x: max(norm(x) - 1, 0),
        lambda x, lam: into_ball(x) * max(1, norm(x) - 1 / lam),
        into_ball,
        alpha=1.0,
        q=1,
    ),
]


def models(keep=lambda model: True):
    """Run a test once for each model, so that no kind of function is left to chance."""
    return pytest.mark.parametrize(
        "model", list(filter(keep, MODELS)), ids=lambda model: model.name
    )


def points():
    """Points on a grid, which often puts them on a kink or an edge."""
    return st.lists(st.integers(-30, 30), min_size=3, max_size=3).map(lambda x: np.array(x) / 10)


def starts():
    """Points that are at least 1 from the minimisers of every model."""
    return points().map(lambda x: np.array([3 + abs(x[0]) / 3, min(x[1], 1.0), x[2]]))


def powers_of_ten(low, high):
    return st.integers(4 * low, 4 * high).map(lambda k: 10 ** (k / 4))


def lambdas():
    return powers_of_ten(-2, 2)


def radii():
    return powers_of_ten(-2, 1)


def shares():
    return st.sampled_from([1.0, 0.9, 0.5, 0.1])


def at_most(left, right):
    """left <= right, up to the toolkit's promise of nine digits and the rounding near zero."""
    return np.all(left <= right + 1e-9 * np.abs(right) + 1e-12)


def gaps(model, run):
    return np.array([model.value(x) for x in run.iterates])


def distances(model, run):
    return np.array([model.distance(x) for x in run.iterates])


def linear_bound(model, run):
    """prod (1 + t_k / d0)^-1 gap_0, from the closed forms."""
    d0 = model.distance(run.iterates[0])
    factors = [1 / (1 + step.radius / d0) for step in run.steps]
    return model.value(run.iterates[0]) * np.cumprod([1.0, *factors])
