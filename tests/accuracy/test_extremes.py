"""Steps far from unit scale, and models whose data or constraints are degenerate."""

import cvxpy as cp
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.linalg import hilbert
from scipy.optimize import linprog

import trppm_cvx as tr
from tests.accuracy.functions import top
from tests.accuracy.suite import step_error

each_solver = pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
z = cp.Variable(2)
TARGET = np.array([0.6, 0.8])


@each_solver
@pytest.mark.parametrize("radii", [1e8, 1e12])
@pytest.mark.parametrize(
    ("atom", "slope"),
    [
        (cp.sum_squares, lambda e: e),
        (cp.norm2, lambda e: e),
        (cp.norm1, np.sign),
        (lambda e: cp.sum(e**4), lambda e: e**3),
    ],
    ids=["squares", "norm2", "norm1", "quartic"],
)
def test_a_target_many_radii_away(atom, slope, radii, solver):
    # The step points down the gradient at its own end, and each round gains a factor of radii.
    truth = np.zeros(2)
    for _ in range(3):
        downhill = slope(radii * TARGET - truth)
        truth = downhill / np.linalg.norm(downhill)
    f = tr.Objective(atom(z - radii * TARGET), solver=solver)
    assert np.linalg.norm(tr.brox(f, [0, 0], radius=1) - truth) <= 1e-9


@pytest.mark.parametrize(("size", "lam"), [(1.0, 1e20), (1.0, 1e30), (1e100, 1.0)])
def test_a_step_below_the_rounding_of_x_keeps_its_subgradient(size, lam):
    step = tr.step(tr.Objective(cp.norm1(z)), [3 * size, -size], radius=np.inf, lam=lam)
    assert step.subgradient == approx([1, -1], rel=1e-9)
    assert step.accurate
    assert not step.stationary


@each_solver
@pytest.mark.parametrize("lam", [1e-6, 1e-12, 1e-30])
def test_a_faint_quadratic_term_still_picks_the_nearest_minimiser(lam, solver):
    f = tr.Objective(cp.abs(z[0] - z[1]), solver=solver)
    assert tr.prox(f, [3, 1], lam=lam) == approx([2, 2], rel=1e-9)


@pytest.mark.parametrize(
    "model",
    [
        cp.norm1(z - TARGET),
        cp.sum(cp.exp(z) - z),
        cp.max(z**2),
        2 * cp.max(z) - cp.sum(z),
        cp.norm2(z - TARGET) + cp.sum_squares(z - 1),
    ],
    ids=["norm1", "exp", "squares", "line", "norm2"],
)
def test_steps_that_shrink_to_rounding_do_not_warn(model):
    method = tr.PPM(lambda state: 0.7**state.k)
    run = tr.minimize(tr.Objective(model), [2, -1], method, tol=0, max_iter=80)
    assert run.success
    assert all(step.accurate for step in run.steps)


@each_solver
@pytest.mark.parametrize("atom", [lambda e: e, cp.exp], ids=["planes", "exponentials"])
def test_a_maximum_of_many_pieces(atom, solver):
    x = np.random.default_rng(0).normal(size=200)
    f = tr.Objective(cp.max(atom(cp.Variable(200))), solver=solver)
    # An increasing function of max(z) has the ball steps of max(z).
    decrement = top(x, 0.1)
    assert step_error(tr.brox(f, x, radius=np.linalg.norm(decrement)), x, decrement) <= 1e-9


@each_solver
@pytest.mark.parametrize("lam", [1.0, 1e-6, 1e-12])
def test_least_squares_on_a_hilbert_matrix(lam, solver):
    H, x = hilbert(10), np.arange(10.0)
    f = tr.Objective(cp.sum_squares(H @ cp.Variable(10) - 1) / 2, solver=solver)
    with mpmath.workdps(60):
        M = mpmath.matrix(H.tolist())
        gradient = M.T * (M * mpmath.matrix(x.tolist()) - mpmath.ones(10, 1))
        decrement = np.array(list(mpmath.lu_solve(M.T * M + lam * mpmath.eye(10), gradient)), float)
    assert step_error(tr.prox(f, x, lam=lam), x, decrement) <= 1e-9


@pytest.mark.parametrize("norm", [cp.norm1, cp.norm_inf])
def test_trppm_walks_the_path_of_bpm_on_a_hilbert_matrix(norm):
    f = tr.Objective(norm(hilbert(30) @ cp.Variable(30)))
    run = tr.minimize(f, np.ones(30), tr.TRPPM(0.8, tr.CriticalLambda(0.5)), max_iter=7)
    assert all(step.active for step in run.steps)
    assert tr.check_equivalence(f, run, tol=1e-9).holds


def test_a_minimiser_beyond_double_precision_is_flagged():
    f = tr.Objective(cp.norm1(hilbert(14) @ cp.Variable(14)))
    with pytest.warns(tr.AccuracyWarning):
        assert not tr.step(f, np.ones(14), radius=np.inf, lam=0).accurate


@each_solver
def test_repeated_and_opposite_constraints_on_the_simplex(solver):
    v, x = cp.Variable(12), np.random.default_rng(1).normal(size=12)
    total = cp.sum(v)
    constraints = [v >= 0, 2 * v >= 0, cp.cumsum(v) >= 0, total <= 1, total >= 1, 3 * total == 3]
    f = tr.Objective(cp.sum(v), constraints, solver=solver)
    # The prox of max(z) moves x by its projection onto the simplex.
    assert_allclose(tr.prox(f, x, lam=1), top(x, 1.0), atol=1e-12)
    assert_allclose(f.project(x), top(x, 1.0), atol=1e-12)


@each_solver
def test_a_badly_scaled_linear_program_whose_constraints_leave_no_interior(solver):
    random = np.random.default_rng(2)
    A = random.uniform(size=(12, 20)) * 10 ** random.uniform(-2, 2, size=(12, 1))
    A[0, 5:] = 0
    b, cost = np.r_[0, A[1:].sum(axis=1)], -random.uniform(size=20)
    v = cp.Variable(20, nonneg=True)
    f = tr.Objective(cost @ v, [A @ v <= b], solver=solver)
    run = tr.minimize(f, np.zeros(20), tr.TRPPM(1.5, tr.CriticalLambda(0.5)))
    assert run.success
    assert run.fun == approx(linprog(cost, A, b).fun, rel=1e-9)
    assert tr.check_equivalence(f, run, tol=1e-9).holds


def test_terms_of_very_different_weight():
    f = tr.Objective(1e6 * cp.exp(z[0]) + 1e-4 * cp.pos(z[1]) ** 3)
    step = tr.step(f, [0, -1], radius=1e-4, lam=1)
    assert step.x == approx([-1e-4, -1], rel=1e-12)
