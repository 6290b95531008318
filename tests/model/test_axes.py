"""Each atom along every axis of 3-D and 4-D arguments, against a NumPy formula."""

from itertools import combinations

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from scipy.special import logsumexp

import trppm_cvx as tr


def largest(k):
    return lambda rows: np.sort(rows)[:, -k:].sum(axis=1)


# Each atom, and its value for each row of a matrix.
REDUCTIONS = {
    "norm2": (lambda Y, **at: cp.norm(Y, 2, **at), lambda r: np.sqrt((r * r).sum(axis=1))),
    "norm1": (cp.norm1, lambda r: np.abs(r).sum(axis=1)),
    "norm_inf": (cp.norm_inf, lambda r: np.abs(r).max(axis=1)),
    "max": (cp.max, lambda r: r.max(axis=1)),
    "min": (cp.min, lambda r: r.min(axis=1)),
    "ptp": (cp.ptp, lambda r: np.ptp(r, axis=1)),
    "log_sum_exp": (cp.log_sum_exp, lambda r: logsumexp(r, axis=1)),
    "sum_squares": (cp.sum_squares, lambda r: (r * r).sum(axis=1)),
    "squares in a cone": (
        lambda Y, **at: cp.pos(cp.sum_squares(Y, **at)),
        lambda r: (r * r).sum(axis=1),
    ),
    "sum_largest": (lambda Y, **at: cp.sum_largest(Y, 2, **at), largest(2)),
    "sum_largest of too many": (lambda Y, **at: cp.sum_largest(Y, 99, **at), largest(99)),
    "sum_smallest": (lambda Y, **at: cp.sum_smallest(Y, 2, **at), lambda r: -largest(2)(-r)),
    "geo_mean": (cp.geo_mean, lambda r: np.exp(np.log(r).mean(axis=1))),
    "mean": (cp.mean, lambda r: r.mean(axis=1)),
    "std": (cp.std, lambda r: r.std(axis=1)),
    "var": (cp.var, lambda r: r.var(axis=1)),
}
PLACES = [
    (shape, axis)
    for shape in [(2, 2, 2), (2, 3, 4), (3, 2, 1, 2)]
    for axis in [*range(len(shape)), -1, *combinations(range(len(shape)), 2)]
]


def check(expression, formula, shape):
    """f and the cone data agree with the formula, and no nearby point is a better prox."""
    random = np.random.default_rng(0)
    x, weights = random.uniform(1, 3, shape), random.uniform(0.5, 1.5, expression.shape)
    sign = 1 if expression.is_convex() else -1

    def value(point):
        return sign * np.sum(weights * np.reshape(formula(point), expression.shape))

    f = tr.Objective(sign * cp.sum(cp.multiply(weights, expression)))
    assert f(x) == approx(value(x), rel=1e-12)
    step = tr.step(f, x, radius=np.inf, lam=10)
    for move in random.uniform(-1e-3, 1e-3, (20, *shape)):
        assert value(step.x + move) >= value(step.x) + np.sum(step.subgradient * move) - 1e-11


@pytest.mark.parametrize("name", REDUCTIONS)
def test_a_reduction_along_every_axis(name):
    atom, by_rows = REDUCTIONS[name]
    checked = 0
    for k, (shape, axis) in enumerate(PLACES):
        try:
            expression = atom(cp.Variable(shape), axis=axis, keepdims=k % 2 == 1)
        except (ValueError, TypeError):
            assert isinstance(axis, tuple), "CVXPY itself refuses only some tuples of axes."
            continue
        axes = np.atleast_1d(axis)

        def formula(point, axes=axes, size=expression.size):
            if name == "norm2" and axes.size == 2:
                return np.linalg.norm(point, 2, axis=tuple(axes))  # It is a matrix norm.
            return by_rows(np.moveaxis(point, axes, range(-axes.size, 0)).reshape(size, -1))

        check(expression, formula, shape)
        checked += 1
    assert checked >= 13


@pytest.mark.parametrize(("shape", "axis"), [p for p in PLACES if isinstance(p[1], int)])
def test_a_running_atom_along_every_axis(shape, axis):
    Y = cp.Variable(shape)
    check(cp.cummax(Y, axis), lambda point: np.maximum.accumulate(point, axis), shape)
    check(cp.cumsum(Y, axis) ** 2, lambda point: np.cumsum(point, axis) ** 2, shape)
    if shape[axis] > 1:
        check(cp.abs(cp.diff(Y, axis=axis)), lambda p: np.abs(np.diff(p, axis=axis)), shape)


def test_the_prox_of_norms_along_a_middle_axis():
    x = np.arange(8.0).reshape(2, 2, 2)
    f = tr.Objective(cp.sum(cp.norm(cp.Variable(x.shape), 2, axis=1)))
    shrunk = x * (1 - 1 / np.linalg.norm(x, axis=1, keepdims=True))
    assert tr.prox(f, x, lam=1) == approx(shrunk, abs=1e-12)
    problem = tr.step_problem(f, x, radius=np.inf, lam=1)
    problem.solve(solver=cp.CLARABEL)
    assert f.variables[0].value == approx(shrunk, abs=1e-3)
