"""No answer and no verdict depends on the units of the variables."""

import math
import warnings
from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from tests.accuracy.units import LOSSES, Rescaled
from trppm_cvx.model import oracle_of
from trppm_cvx.operators import quiet_step

z, v, k = cp.Variable(2), cp.Variable(), np.arange(20.0)


def solve(objective, *constraints):
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    problem.solve(method="trppm", warm_start=False)
    return problem


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("cone", LOSSES)
def test_the_minimum_is_that_of_the_model_in_units_of_one(cone, seed):
    value = approx(Rescaled(cone, seed, decades=0).problem().solve(solver=cp.CLARABEL), rel=1e-6)
    problem = Rescaled(cone, seed).problem()
    assert tr.Objective.from_problem(problem).f_inf == value
    assert problem.solve(method="trppm") == value and problem.status == cp.OPTIMAL


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("status", [cp.INFEASIBLE, cp.UNBOUNDED])
@pytest.mark.parametrize("cone", LOSSES)
def test_the_status_does_not_change(cone, status, seed):
    problem = Rescaled(cone, seed).problem(status)
    problem.solve(method="trppm")
    assert problem.status == status


@pytest.mark.parametrize("cone", LOSSES)
def test_planted_steps_are_verified_and_never_wrong(cone):
    verified = []
    for seed in range(20):
        model = Rescaled(cone, seed)
        x, mu, point = model.planted_step()
        length = np.linalg.norm(x - point)
        radius, lam = [(math.inf, mu), (length, mu / 2), (length, 0.0)][seed % 3]
        taken = quiet_step(
            oracle_of(tr.Objective(model.expression, model.constraints)), x, radius, lam
        )
        verified.append(taken.accurate)
        assert not taken.accurate or np.linalg.norm(
            taken.x - point
        ) <= 1e-6 * length + 6e-14 * np.linalg.norm(x)
        assert not taken.accurate or (np.abs(taken.x - point) <= 1e-4 * model.unit).all()
    assert np.mean(verified) >= 0.95


@pytest.mark.parametrize("times", [(1.7e9, 1.7e9 + 3600), (20240101, 20240102)])
@pytest.mark.parametrize(
    "loss", [cp.sum_squares, cp.norm1, cp.norm_inf, cp.norm2, lambda r: cp.sum(cp.huber(r))]
)
def test_a_line_goes_through_two_points_at_raw_dates(loss, times):
    problem = solve(loss(z[0] * np.array(times) + z[1] - np.array([0, 1])))
    assert (problem.status, problem.value) == (cp.OPTIMAL, approx(0, abs=1e-7))


def test_the_prox_of_a_fit_in_milliseconds():
    times = [Fraction(17 * 10**11 + 864 * 10**5 * i) for i in range(20)]
    a, b, c = (2 * sum(t**p for t in times) + Fraction(p != 1, 100) for p in (2, 1, 0))
    r, s = 2 * sum(t * i for i, t in enumerate(times)), 380
    exact = [float(top / (a * c - b * b)) for top in (c * r - b * s, a * s - b * r)]
    f = tr.Objective(cp.sum_squares(z[0] * np.array(times, float) + z[1] - k))
    assert tr.prox(f, [0, 0], lam=0.01) == approx(exact, rel=1e-9, abs=0)


def test_a_run_on_unix_times_reaches_the_line():
    run = tr.minimize(cp.sum_squares(z[0] * (1.7e9 + 60 * k) + z[1] - k), [0, 0])
    assert run.success and run.fun == approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("fit", "minimum"),
    [
        (cp.sum_squares(z[0] * (1.7e18 + 864e11 * k[:3]) + z[1] - np.array([0, 2, 2])), 2 / 3),
        (cp.norm1(z[0] * (20240101 + k) + z[1] - k - k % 2), 180 / 19),
    ],
)
def test_the_minimum_of_a_fit_to_dates(fit, minimum):
    assert tr.Objective(fit).f_inf == approx(minimum, rel=1e-8)


def test_a_cubic_in_ten_raw_years_has_the_residual_of_shifted_ones():
    residual = np.linalg.lstsq(np.vander(k[:10], 4), np.sin(k[:10]))[1][0]
    fit = cp.sum_squares(np.vander(2015 + k[:10], 4) @ cp.Variable(4) - np.sin(k[:10]))
    assert tr.Objective(fit).f_inf == approx(residual, rel=1e-6)


def test_with_five_years_rounding_hides_it_and_the_solve_says_so():
    fit = cp.sum_squares(np.vander(2015 + k[:5], 4) @ cp.Variable(4) - np.sin(k[:5]))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert solve(fit).status == cp.OPTIMAL_INACCURATE
    assert "rounding hides its minimum" in str(caught[-1].message)


def test_steps_on_variables_of_very_different_sizes():
    f = tr.Objective(cp.log_sum_exp(cp.hstack([1e4 * z[0], z[1] / 1e6])))
    assert tr.prox(f, [1.5e-4, 1e6], lam=1e8) == approx([1e-4, 1e6], rel=1e-6)
    f = tr.Objective((z[0] - 1) ** 2 + (z[1] / 1e6 - 1) ** 2)
    assert tr.brox(f, [0, 0], radius=1e5) == approx([1, 1e5], rel=1e-9)


def test_a_run_does_not_converge_above_the_minimum_of_a_steep_cosh():
    s = -2e4 * z[0] + z[1] / 1e6
    # f starts at exp(201), where the first step cannot be verified.
    with warnings.catch_warnings(action="ignore", category=tr.AccuracyWarning):
        run = tr.minimize(cp.exp(s) + cp.exp(-s), [-0.01, 1e6], tr.PPM(1e7))
    assert run.success and run.fun == approx(2, rel=1e-9)


@pytest.mark.parametrize(
    "model",
    [
        (-1e4 * z[0], [1e4 * z[0] >= 1, 1e4 * z[0] <= z[1] / 1e5]),
        (cp.abs(100 * z[0] + z[1] / 100) - z[1] / 100, [z[1] / 100 >= 0]),
    ],
)
def test_a_ray_is_found_in_any_units(model):
    with pytest.raises(tr.UnboundedError):
        _ = tr.Objective(*model).f_inf


def test_a_domain_that_is_barely_empty_is_not_called_unbounded():
    with pytest.raises((tr.InfeasibleError, tr.SolverError)):
        _ = tr.Objective(-v, [cp.exp(-v) <= -1e-12]).f_inf


@pytest.mark.parametrize("weight", [1e-10, 1e-14])
def test_a_weak_term_still_places_its_variable(weight):
    problem = solve(cp.abs(z[0] - 1) + weight * cp.abs(z[1] - 5), z >= 0)
    assert problem.status == cp.OPTIMAL and z.value == approx([1, 5], rel=1e-9)


@pytest.mark.parametrize("x0", [-1, 0])
def test_a_small_slope_is_no_convergence_while_the_gap_is_large(x0):
    f = tr.Objective(1e-12 * (v - 5) ** 2, [v >= 0])
    assert tr.minimize(f, x0, tr.PPM(1), max_iter=20).status == "max_iter"


def test_a_stiff_variable_is_not_forgiven_the_rounding_of_a_soft_one():
    f = tr.Objective(1e-6 * z[1] + 1e6 * z[0], [1e6 * z[0] >= 1e-6 * z[1]])
    assert f([1e-6, 1e6]) == approx(2) and f([0.9e-6, 1e6]) == math.inf


def test_the_least_ellipse_around_a_far_square():
    A, b = cp.Variable((2, 2), PSD=True), cp.Variable(2)
    corners = 5e6 + 1000 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    problem = solve(-cp.log_det(A), *(cp.norm(A @ corner + b) <= 1 for corner in corners))
    assert (problem.status, problem.value) == (cp.OPTIMAL, approx(math.log(2e6), rel=1e-8))


@pytest.mark.parametrize("seed", range(20))
def test_the_least_subgradient_at_a_kink(seed):
    random = np.random.default_rng(seed)
    a, c, x = random.normal(size=(3, 3)) * [[1], [1], [10 ** random.uniform(-3, 3)]]
    w = cp.Variable(3)
    f = tr.Objective(cp.abs(a @ w - a @ x) + c @ w)
    assert f.subgradient(x) == approx(c + np.clip(-(a @ c) / (a @ a), -1, 1) * a, abs=1e-8)


@pytest.mark.parametrize(
    ("model", "x", "subgradient"),
    [
        (cp.abs(z[0] - z[1]) + z[1], [1, 1], [0.5, 0.5]),
        (cp.maximum(cp.sum_squares(z), 2 * z[0]), [1, 1], [2, 0]),
        (z[0] / 1e6 - cp.log(z[1]), [1e6, 1e-4], [1e-6, -1e4]),
        (z[0] - cp.log(z[1]), [1e8, 1e-6], [1, -1e6]),
    ],
)
def test_subgradients_in_closed_form(model, x, subgradient):
    assert tr.Objective(model).subgradient(x) == approx(
        subgradient, rel=1e-6, abs=1e-7 * min(map(abs, x))
    )
