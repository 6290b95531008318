"""Steps on semidefinite blocks whose duals are eliminated, against closed forms and Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import trppm_cvx as tr
from trppm_cvx.conic.cones import Regularisation, Semidefinite
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.model import snapshot_of

RANDOM = np.random.default_rng(0)
START, TARGET = RANDOM.normal(size=(2, 10, 9))
SEEN = RANDOM.random(START.shape) < 0.4
SENSORS = RANDOM.normal(size=(12, START.size))

BESIDE = {
    "equalities": lambda X: (0, [X[SEEN] == TARGET[SEEN]]),
    "dense equalities": lambda X: (0, [SENSORS @ cp.vec(X - TARGET, "C") == 0]),
    "an l1 norm": lambda X: (cp.norm1(X - TARGET) / 3, []),
    "squares": lambda X: (cp.sum_squares(X[SEEN] - TARGET[SEEN]), []),
    "a large cone": lambda X: (0, [cp.norm(X - TARGET, "fro") <= 3]),
    "a chain of cones": lambda X: (cp.norm1(cp.cumsum(cp.vec(X - TARGET, "C"))) / 9, []),
    "total variation": lambda X: (cp.tv(X) / 9, []),
    "exponentials": lambda X: (cp.sum(cp.logistic(cp.multiply(TARGET, X))), []),
    "a block of the same side": lambda X: (cp.sigma_max(X - TARGET), []),
    "a block of another side": lambda X: (cp.sigma_max(X[:3] - TARGET[:3]), []),
}


def condensed(expression, constraints=(), **keywords):
    f = tr.Objective(expression, list(constraints), **keywords)
    assert Presolved(snapshot_of(f).program).is_condensed
    return f


def test_a_turn_agrees_with_its_matrices():
    cones = Semidefinite(0, 5, 2, turns=True)
    s, y, v, slopes = np.random.default_rng(1).normal(size=(4, 30))
    turn = cones.linearise(s, y, 0 * s, 0 * s + 1, Regularisation(1e-8, 1.0)).turn
    Q = turn.matrices()
    assert_allclose((Q @ v.reshape(2, 15, 1)).ravel(), turn(v, back=False), atol=1e-14)
    assert_allclose(turn.weighted(slopes), Q.mT @ (slopes.reshape(2, 15, 1) * Q), atol=1e-14)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_a_run_on_the_nuclear_norm_shrinks_the_singular_values(solver, scale):
    U, values, Vt = np.linalg.svd(scale * START, full_matrices=False)
    f = condensed(cp.normNuc(cp.Variable(START.shape)), solver=solver)
    run = tr.minimize(f, scale * START, tr.PPM(1 / scale), max_iter=4)
    for k, step in enumerate(run.steps, 1):
        assert step.accurate
        assert_allclose(step.x, U * np.maximum(values - k * scale, 0) @ Vt, atol=1e-10 * scale)


@pytest.mark.parametrize("beside", BESIDE)
def test_warm_steps_beside_other_cones_are_those_of_clarabel(beside):
    X = cp.Variable(START.shape)
    term, constraints = BESIDE[beside](X)
    f = condensed(cp.normNuc(X) + term, constraints)
    run = tr.minimize(f, f.project(START), tr.TRPPM(0.3, 0.1), max_iter=3)
    move = X - run.iterates[-2]
    objective = cp.Minimize(f.expression + 0.05 * cp.sum_squares(move))
    least = cp.Problem(objective, [*constraints, cp.norm(move, "fro") <= 0.3]).solve("CLARABEL")
    assert all(step.accurate for step in run.steps)
    assert not any(step.solver_calls for step in run.steps[1:])
    assert run.fun + 0.05 * run.steps[-1].length ** 2 == pytest.approx(least, rel=1e-7)
    assert_allclose(run.x, X.value, atol=3e-4)


def test_the_minimum_over_a_dense_matrix_inequality_is_an_eigenvalue():
    # In any basis, the largest z with diag(z) <= diag(d) is d.
    basis, d = np.linalg.qr(RANDOM.normal(size=(14, 14)))[0], np.arange(1.0, 15)
    z = cp.Variable(14)
    f = condensed(-cp.sum(z), [basis @ cp.diag(d - z) @ basis.T >> 0])
    assert_allclose(tr.prox(f, np.zeros(14), lam=0), d, rtol=1e-9)
