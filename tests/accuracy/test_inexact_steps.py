"""`Objective(accuracy=...)` trades digits for work, and keeps what it promises."""

import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from scipy.special import wrightomega

import trppm_cvx as tr

z = cp.Variable(600)
X = 3 * np.random.default_rng(0).normal(size=600)


def shrunk_pairs(x):
    pairs = x.reshape(-1, 2)
    return (pairs * (1 - 1 / np.maximum(np.linalg.norm(pairs, axis=1, keepdims=True), 1))).ravel()


PROXES = {
    "soft threshold": (cp.norm1(z), lambda x: np.sign(x) * np.maximum(np.abs(x) - 1, 0)),
    "groups": (cp.sum(cp.norm(cp.reshape(z, (300, 2), order="C"), axis=1)), shrunk_pairs),
    "exponentials": (cp.sum(cp.exp(z)), lambda x: x - wrightomega(x)),
}


@pytest.mark.parametrize("name", PROXES)
@pytest.mark.parametrize("accuracy", [1e-1, 1e-3, 1e-5])
@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_the_true_error_meets_the_accuracy(name, accuracy, solver):
    expression, prox = PROXES[name]
    f = tr.Objective(expression, accuracy=accuracy, solver=solver)
    run = tr.minimize(f, X, tr.PPM(1), max_iter=3)
    for x, step in zip(run.iterates, run.steps, strict=False):
        assert step.accurate and step.error <= accuracy
        assert np.linalg.norm(step.x - prox(x)) <= accuracy * step.length


def test_it_saves_work_and_leaves_the_minimum_exact():
    model = cp.sum(cp.exp(z) - 2 * z)
    exact, rough = tr.Objective(model), tr.Objective(model, accuracy=0.1)
    runs = [tr.minimize(f, X, tr.BPM(2), max_iter=8) for f in (exact, rough)]
    full, saved = (sum(step.factorizations for step in run.steps) for run in runs)
    assert saved < full
    assert rough.f_inf == approx(600 * (2 - 2 * math.log(2)), rel=1e-12)
    for check in (tr.certify, tr.check_equivalence):
        assert "inexact" in str(verdict := check(rough, runs[1])) and verdict.holds
        assert "inexact" not in str(check(exact, runs[0]))
