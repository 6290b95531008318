"""Reused work saves solver calls, and never changes a step beyond rounding."""

import cvxpy as cp
import numpy as np
import pytest

import trppm_cvx as tr
from tests.accuracy.suite import step_error
from trppm_cvx.conic import Solver
from trppm_cvx.model import snapshot_of

random = np.random.default_rng(0)
A, B = random.normal(size=(300, 30)), random.normal(size=300)
z = cp.Variable(30)
MODELS = {
    "deviations": cp.norm1(A @ z - B),
    "hinge": cp.sum(cp.pos(1 - A @ z)) + cp.sum_squares(z),
    "logistic": cp.sum(cp.logistic(A[:60] @ z)) + cp.norm1(z),
    "lasso": cp.sum_squares(A[:20] @ z - B[:20]) + 5 * cp.norm1(z),
    "variation": cp.norm1(z - B[:30]) + 2 * cp.tv(z),
    "groups": cp.norm2(A[:20] @ z - B[:20])
    + cp.mixed_norm(cp.reshape(z, (10, 3), order="C"), 2, 1),
    "enclosing ball": cp.maximum(*(cp.sum_squares(z - a) for a in A[:20])),
    "nuclear": cp.normNuc(cp.reshape(z, (5, 6), order="C")) + cp.sum_squares(z - B[:30]) / 8,
}
METHODS = [tr.TRPPM(0.8, 0.5), tr.PPM(10.0), tr.TRPPM(1.0, tr.CriticalLambda())]


@pytest.mark.parametrize("method", METHODS, ids=repr)
@pytest.mark.parametrize("name", MODELS)
def test_warm_steps_are_the_cold_steps(name, method):
    f = tr.Objective(MODELS[name])
    run = tr.minimize(f, np.ones(30), method, max_iter=8)
    for x, warm in zip(run.iterates, run.steps, strict=False):
        cold = snapshot_of(f).cold.fresh().step(x, warm.radius, warm.lam)
        if cold.length > 1e-9:
            assert step_error(warm.x, x, x - cold.point) <= 1e-11
        else:
            assert warm.x == pytest.approx(cold.point, abs=1e-13)


@pytest.mark.parametrize("name", MODELS)
def test_a_run_of_short_steps_calls_the_solver_once(name, monkeypatch):
    calls, solve = [], Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda *given: calls.append(1) or solve(*given))
    run = tr.minimize(tr.Objective(MODELS[name]), np.ones(30), tr.TRPPM(0.1, 0.1), max_iter=15)
    assert (run.nit, len(calls)) == (15, 1)


def test_a_run_does_not_depend_on_what_came_before():
    f, method = tr.Objective(MODELS["lasso"]), METHODS[0]
    first = tr.minimize(f, np.ones(30), method, max_iter=5)
    tr.prox(f, -np.ones(30), lam=3)
    assert np.array_equal(tr.minimize(f, np.ones(30), method, max_iter=5).iterates, first.iterates)
