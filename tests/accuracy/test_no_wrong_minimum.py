"""Small models on which a check whose tolerance grows with the point would be wrong."""

import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.datasets import load_breast_cancer

import trppm_cvx as tr
from trppm_cvx.conic import Solver
from trppm_cvx.model import oracle_of, snapshot_of

u, y, x = cp.Variable(), cp.Variable(2), cp.Variable(3)
X = cp.Variable((2, 2), PSD=True)
RESIDUAL = np.array([[-3, -3, -2], [2, -1, -2]]) @ x - [3500, -1800]
WIDE_FIT = cp.norm1(RESIDUAL)


def test_two_equations_in_three_unknowns_are_met():
    f = tr.Objective(WIDE_FIT)
    assert f.f_inf == approx(0, abs=1e-10)
    run = tr.minimize(f, np.zeros(3), tr.BPM(100), gap_tol=1e-6)
    assert (run.values[0], run.status) == (5300, "converged") and run.fun <= 1e-6


def test_clarabel_stops_before_it_drifts():
    answer = Solver().solve(snapshot_of(tr.Objective(WIDE_FIT)).program)
    assert np.abs(answer.primal).max() < 1e5


@pytest.mark.parametrize("far", [1e9, 1e13, 1e33])
@pytest.mark.parametrize("loss", [cp.norm1, cp.norm2, cp.sum_squares])
def test_a_solver_that_drifts_all_the_same_does_no_harm(monkeypatch, loss, far):
    def drifted(answer):
        # The residual is constant along this direction.
        return answer and replace(answer, primal=answer.primal + far * flat[: answer.primal.size])

    flat, solve = np.r_[0.4, -1, 0.9, np.zeros(9)], Solver.solve
    calls = iter([drifted])
    monkeypatch.setattr(Solver, "solve", lambda *given: next(calls, lambda a: a)(solve(*given)))
    least = oracle_of(tr.Objective(loss(RESIDUAL))).minimum()
    assert least.value == approx(0, abs=1e-10) and np.abs(least.point).max() < 1e5


@pytest.mark.parametrize("seed", range(3))
def test_a_flat_minimum_of_a_rank_deficient_fit_is_verified_by_its_value(seed):
    random = np.random.default_rng(seed)
    A = random.normal(size=(15, 8)) @ random.normal(size=(8, 20))
    residual = A @ (cp.Variable(20) - random.normal(size=20))
    assert tr.Objective(cp.sum(cp.abs(residual) ** 3)).f_inf == approx(0, abs=1e-15)


@pytest.mark.parametrize(
    ("expression", "constraints"),
    [
        (-2.2 * X[0, 1], [X[0, 0] == 2.3]),
        (X[1, 1], [X[0, 0] == 0, X[0, 1] == 1]),
        (0 * X[1, 1], [X[0, 0] == 0, X[0, 1] == 30]),
        (0 * X[1, 1] + (u - 1) ** 2, [X[0, 0] == 0, X[0, 1] == 30]),
        (y[1] ** 2, [cp.exp(y[0]) <= 0]),
        (y[1] ** 2, [cp.exp(y[0] - 3000) <= 0]),
        (y[1] ** 2, [cp.logistic(y[0]) <= 0]),
        (X[0, 0], [X[0, 1] == 11000]),
        (cp.norm2(cp.hstack([u, 800])) - u, []),
    ],
    ids=[
        "unbounded",
        "empty",
        "empty, with no cost",
        "empty, with a cost elsewhere",
        "exp",
        "exp, underflowing",
        "logistic",
        "not attained, semidefinite",
        "not attained, second-order",
    ],
)
def test_a_model_with_no_minimum_and_no_ray_is_flagged(expression, constraints):
    with pytest.warns(tr.AccuracyWarning, match="minimum of f could not be verified"):
        _ = tr.Objective(expression, constraints).f_inf


@pytest.mark.parametrize(
    ("expression", "constraints", "infimum"),
    [
        (cp.exp(y[0]) + cp.abs(y[1] - 700), [], 0),
        (1.3 * cp.exp(y[0]) + y[1], [y[1] >= 170000], 170000),
        # The first two points are separated, and the last two contradict each other.
        (cp.sum(cp.logistic(np.array([[1, 0], [2, 1], [0, 1], [0, -1]]) @ y)), [], 2 * math.log(2)),
    ],
)
def test_an_infimum_that_is_right_to_rounding_is_not_called_a_minimum(
    expression, constraints, infimum
):
    with pytest.warns(tr.AccuracyWarning, match="f has no minimum"):
        assert tr.Objective(expression, constraints).f_inf == approx(infimum, abs=1e-9)


@pytest.mark.parametrize(
    ("expression", "constraints"),
    [
        (cp.pos(cp.exp(y[0]) - 1) + (y[1] - 1) ** 2, []),
        ((y[1] - 1) ** 2, [cp.exp(y[0]) <= 2]),
        (cp.logistic(y[0] + y[1]) + cp.logistic(-y[0] - y[1]) - 2 * math.log(2), []),
    ],
)
def test_minimisers_that_reach_to_infinity_are_attained(expression, constraints):
    assert tr.Objective(expression, constraints).f_inf == approx(0, abs=1e-12)


@pytest.mark.parametrize("bound", [1e8, 1e12, 1e14])
def test_a_far_bound_on_a_diagonal_entry_is_reached(bound):
    corner, far = X[0, 0] == 1, X[1, 1] <= bound
    f = tr.Objective(-X[0, 1], [corner, far])
    assert f.f_inf == approx(-math.sqrt(bound), rel=1e-7)
    # These are the derivatives of sqrt(X00 X11).
    duals = snapshot_of(f).duals(oracle_of(f).quiet_minimum().dual())
    assert duals[corner.id] == approx(math.sqrt(bound) / 2, rel=1e-6)
    assert duals[far.id] == approx(0.5 / math.sqrt(bound), rel=1e-6, abs=0)


def test_that_bound_does_not_disturb_a_step_near_the_origin():
    start = np.diag([8.0, 0.0])
    bounded, free = (tr.Objective(-X[0, 1], [X[0, 0] == 8, *c]) for c in ([X[1, 1] <= 1e12], []))
    assert tr.brox(bounded, start, radius=8) == approx(tr.brox(free, start, radius=8), rel=1e-9)


def test_a_large_cost_does_not_hide_that_the_domain_is_empty():
    f = tr.Objective(cp.sum(x**4), [cp.norm2(x[:2] - 9e4) <= 1e4, x[0] >= 1e5 + 1])
    with pytest.raises(tr.InfeasibleError):
        _ = f.f_inf
    with pytest.raises(tr.InfeasibleError):
        tr.prox(f, 0, lam=1)


def test_a_large_loss_does_not_hide_that_f_is_unbounded():
    r = np.array([[1, 2, -1], [0, 3, 1]]) @ x - [9e4, -7e4]
    f = tr.Objective(cp.sum(cp.logistic(r) + cp.logistic(-r)) + x[0])
    with pytest.raises(tr.UnboundedError):
        _ = f.f_inf
    with pytest.raises(tr.UnboundedError):
        tr.prox(f, 0, lam=0)


def test_a_ray_does_not_make_f_unbounded_where_the_domain_is_in_doubt():
    f = tr.Objective(cp.exp(y[0]) + y[1] + 0 * X[1, 1], [X[0, 0] == 0, X[0, 1] == 1])
    with pytest.raises(tr.SolverError, match="could not be decided"):
        _ = f.f_inf


def test_a_point_outside_the_domain_is_no_minimiser():
    f = tr.Objective(y[1] ** 2, [cp.exp(y[0] - 3000) <= 0])
    with pytest.warns(tr.AccuracyWarning):
        assert not tr.step(f, [1, 1], radius=math.inf, lam=0).stationary


def test_the_least_subgradient_at_a_kink_is_right_at_the_first_call():
    p, a, c = np.array([-0.125, 2]), np.array([0.5, -0.625]), np.array([-2, -0.75])
    f = tr.Objective(cp.maximum((c + a) @ (y - p), c @ (y - p)))
    assert f.subgradient(p) == approx(c - a * (a @ c) / (a @ a), rel=1e-8)


@pytest.mark.parametrize("slope", [1e14, 1e25])
def test_the_subgradient_of_a_steep_function_is_not_that_of_a_step_to_its_minimiser(slope):
    assert tr.Objective(slope * cp.norm1(y)).subgradient([3, -1]) == approx([slope, -slope])


def test_the_last_step_on_a_sparse_logistic_model_is_verified():
    data, labels = load_breast_cancer(return_X_y=True)
    margins = (2 * labels - 1)[:, None] * (data - data.mean(0)) / data.std(0)
    z = cp.Variable(30)
    run = tr.minimize(cp.sum(cp.logistic(-margins @ z)) + cp.norm1(z), np.zeros(30), tr.BPM())
    assert run.steps[-1].stationary and all(taken.accurate for taken in run.steps)

    def split(parts):
        """The same f, with z as the difference of two nonnegative vectors."""
        m = margins @ (parts[:30] - parts[30:])
        g = -margins.T @ expit(-m)
        return np.logaddexp(0, -m).sum() + parts.sum(), np.r_[g, -g] + 1

    other = minimize(split, np.zeros(60), jac=True, bounds=[(0, None)] * 60, tol=1e-15)
    assert run.x == approx(other.x[:30] - other.x[30:], abs=1e-4)
