"""After a matrix Parameter changes, the analysis is kept where it holds, and each step is right."""

import math

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import trppm_cvx as tr
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.model import snapshot_of
from trppm_cvx.model.compile import parameter_map

X = np.array([0.5, -1.0, 2.0, 0.0])
# Between them, these take each way of solving the Newton system, and each rewrite of the rows.
MODELS = {
    "small": (5, lambda A, z: (cp.norm1(A @ z - 1), [])),
    "tall": (60, lambda A, z: (cp.norm1(A @ z - 1), [])),
    "sparse": (30, lambda A, z: (cp.sum(cp.huber(A @ z - 1)), [])),
    "rotated": (5, lambda A, z: (cp.norm1(z - 3), [cp.sum_squares(A @ z) <= 4])),
    "joined": (2, lambda A, z: (cp.norm1(z - 3), [A @ z <= 1, A @ z >= 1])),
    "exponential": (20, lambda A, z: (cp.sum(cp.logistic(A @ z)), [])),
    "semidefinite": (144, lambda A, z: (cp.sigma_max(cp.reshape(A @ z - 1, (12, 12), "C")), [])),
}


def prox(f, x=X):
    step = tr.step(f, x, radius=math.inf, lam=1)
    assert step.accurate
    return step.x


@pytest.mark.parametrize("name", MODELS)
def test_new_numbers_in_one_pattern_need_no_new_analysis(name, monkeypatch):
    (rows, model), z = MODELS[name], cp.Variable(4)
    A, values = cp.Parameter((rows, 4)), np.random.default_rng(0).normal(size=(6, rows, 4))
    expected = [prox(tr.Objective(*model(value, z))) for value in values]
    f = tr.Objective(*model(A, z))
    for k, A.value in enumerate(values):
        assert_allclose(prox(f), expected[k], atol=1e-9)
        if k == 1:
            monkeypatch.setattr(Presolved, "__init__", lambda *_: pytest.fail("it started again"))
            monkeypatch.setattr(cp.Problem, "get_problem_data", lambda *_: pytest.fail("compiled"))


def test_least_squares_follows_zeros_and_columns_of_any_size():
    random, A, z = np.random.default_rng(1), cp.Parameter((8, 4)), cp.Variable(4)
    f = tr.Objective(cp.sum_squares(A @ z - 1) / 2)
    for scales in ([1, 1, 1, 1], [1, 2, 1, 1], [1e7, 1, 1e-7, 1], [1, 0, 1, 1], [1e-7, 1, 1, 1e7]):
        A.value = random.normal(size=A.shape) * scales
        unit = 1 / np.maximum(scales, 1)
        stacked, sides = np.vstack([A.value, np.eye(4)]) * unit, np.r_[np.ones(8), X * unit]
        assert_allclose(prox(f, X * unit) / unit, np.linalg.lstsq(stacked, sides)[0], atol=1e-7)
        fresh = tr.Objective(cp.sum_squares(A.value @ z - 1) / 2)
        assert_allclose(snapshot_of(f).cold.unit(), snapshot_of(fresh).cold.unit())


def test_equalities_that_become_dependent_or_opposite_are_seen():
    A, z = cp.Parameter((2, 2)), cp.Variable(2)
    equal, between = (tr.Objective(0 * z[0], [c]) for c in (A @ z == [1, 3], A @ z <= [1, -1]))
    for A.value in np.array([[[1.0, 1], [1, 2]], [[1, 2], [1, 1]]]):
        assert_allclose(prox(equal, [0, 0]), np.linalg.solve(A.value, [1, 3]))
        assert (A.value @ prox(between, [0, 0]) <= [1, -1 + 1e-12]).all()
    A.value = np.array([[1.0, 1], [-1, -1]])
    assert_allclose(prox(between, [0, 0]), [0.5, 0.5])
    with pytest.raises(tr.InfeasibleError):
        prox(equal, [0, 0])


def test_a_map_that_does_not_give_the_data_of_cvxpy_is_not_used(monkeypatch):
    mapped = parameter_map._Matrix.at
    monkeypatch.setattr(parameter_map._Matrix, "at", lambda *arguments: 2 * mapped(*arguments))
    slope, z = cp.Parameter(), cp.Variable()
    f = tr.Objective(cp.abs(slope * z))
    for slope.value in (1.0, 2.0, 3.0):
        assert_allclose(prox(f, 10), 10 - slope.value)


def test_exponential_cones_start_warm_only_from_similar_data():
    random, A = np.random.default_rng(2), cp.Parameter((20, 4))
    f, calls = tr.Objective(cp.sum(cp.logistic(A @ cp.Variable(4)))), []
    first, other = random.normal(size=(2, 20, 4))
    for A.value in (first, 1.01 * first, 1.02 * first, other):
        calls.append(tr.step(f, X, radius=math.inf, lam=1).solver_calls)
    assert calls[2:] == [0, 1]
