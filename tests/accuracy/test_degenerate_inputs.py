"""Small models on which a loop around a solver goes silently wrong, each with its whole kind."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr

z, v = cp.Variable(2), cp.Variable()


def quiet_step(f, x, radius, lam):
    with warnings.catch_warnings(action="ignore", category=tr.AccuracyWarning):
        return tr.step(f, x, radius=radius, lam=lam)


@pytest.mark.parametrize("seed", range(20))
def test_a_least_norm_problem_whose_start_is_its_minimiser(seed):
    random = np.random.default_rng(seed)
    A, b, w = (
        random.normal(size=(1 + seed % 3, 5)),
        random.normal(size=1 + seed % 3),
        cp.Variable(5),
    )
    problem = cp.Problem(cp.Minimize(cp.sum_squares(w)), [A @ w == b])
    problem.solve(method="trppm")
    assert problem.status == cp.OPTIMAL
    assert w.value == approx(np.linalg.pinv(A) @ b, abs=1e-13)


@pytest.mark.parametrize("radius", [1e-9, 1e-15, 1e-17, 1e-30])
@pytest.mark.parametrize("lam", [0, 1])
@pytest.mark.parametrize("target", [0, 5])
def test_from_a_point_of_the_domain_no_radius_is_too_small(radius, lam, target):
    f = tr.Objective(cp.sum_squares(z - target), [z[0] + 4 * z[1] == 3])
    x = f.project([0, 0])
    step = tr.step(f, x, radius=radius, lam=lam)
    assert step.x == approx([3 / 17, 12 / 17], abs=radius + 1e-15)
    assert step.length <= radius * (1 + 1e-6)


@pytest.mark.parametrize("other", [np.float32(0.1), 0.1 + 1e-11, 0.1 + 1e-9, 0.1 - 5e-9])
@pytest.mark.parametrize("factor", [1, 3])
def test_equalities_that_disagree_by_rounded_data_are_reconciled(other, factor):
    f = tr.Objective(cp.norm1(z), [cp.sum(z) == 0.1, factor * cp.sum(z) == factor * float(other)])
    assert f.f_inf == approx(0.1, rel=1e-7)
    run = tr.minimize(f, f.project([3, -1]), tr.BPM(0.5))
    assert run.success
    assert run.values[0] == approx(4, rel=1e-7)
    assert run.fun == approx(f.f_inf, rel=1e-12)
    assert f(run.x) == run.fun


def test_a_variable_that_is_fixed_twice():
    f = tr.Objective(v**2, [v == 1, v == 1 + 1e-8])
    step = tr.step(f, 3, radius=np.inf, lam=1)
    assert (f.f_inf, step.x, f(step.x)) == approx((1, 1, 1), rel=2e-8)
    assert step.solver_calls == 1


@pytest.mark.parametrize("earlier", [None, 0.1, 0.5, 0.7])
def test_the_nearest_completion_does_not_depend_on_earlier_calls(earlier):
    X, x = cp.Variable((2, 2)), np.array([[1.0, 1.0], [0.0, 2.0]])
    f = tr.Objective(cp.normNuc(X), [cp.diag(X) == [1, 2]])
    if earlier:
        tr.brox(f, x, radius=earlier)
    step = tr.step(f, x, radius=1, lam=0)
    assert step.x == approx(np.array([[1, 0.5], [0.5, 2]]), abs=1e-9)
    assert (step.multiplier, step.active, step.stationary) == (0, False, True)


def test_a_run_from_a_minimiser_of_the_nuclear_norm_stays_there():
    X = cp.Variable((2, 2))
    run = tr.minimize(tr.Objective(cp.normNuc(X), [cp.diag(X) == 1]), np.eye(2), tr.BPM(0.5))
    assert (run.status, run.nit) == ("converged", 1)
    assert run.x == approx(np.eye(2), abs=1e-12)


@pytest.mark.parametrize("seed", range(24))
def test_a_small_matrix_completion_converges(seed):
    random = np.random.default_rng(seed)
    shape = (2 + seed % 2, 2 + seed % 3)
    data, X = random.normal(size=shape), cp.Variable(shape)
    seen = np.unravel_index(random.permutation(data.size)[: data.size // 2], shape)
    problem = cp.Problem(cp.Minimize(cp.normNuc(X)), [X[seen] == data[seen]])
    run = tr.minimize(tr.Objective.from_problem(problem), data, tr.BPM(0.5), max_iter=20)
    assert run.success
    assert run.fun == approx(problem.solve(solver=cp.CLARABEL), rel=1e-6)


def test_a_wide_matrix_completion_by_solve():
    X = cp.Variable((2, 3))
    problem = cp.Problem(cp.Minimize(cp.normNuc(X)), [X[0, 0] == 1, X[0, 1] == 2, X[1, 2] == 3])
    assert problem.solve(method="trppm") == approx(5**0.5 + 3, rel=1e-12)
    assert problem.status == cp.OPTIMAL


@pytest.mark.parametrize("angle", [1e-4, 1e-6, 1e-8, 1e-10, 1e-12])
@pytest.mark.parametrize("offset", [5e-6, 0.05, 3])
def test_nearly_dependent_rows_give_their_one_point_or_a_flag(angle, offset):
    f = tr.Objective(0, [z[1] == angle * z[0], z[1] == 0])
    step = quiet_step(f, [offset, 1], np.inf, 1)
    assert np.linalg.norm(step.x) <= max(step.error, 1e-12) * step.length


@pytest.mark.parametrize(("power", "least_found"), [(2, 12), (4, 1), (8, 0)])
def test_a_flat_minimum_on_a_kink_is_found_or_flagged(power, least_found):
    found = 0
    for seed in range(12):
        size = 2 + seed % 2
        x = np.random.default_rng(seed).uniform(-1, 1, size) * 10.0 ** -(1 + seed % 4)
        y = cp.Variable(size)
        f = tr.Objective(cp.norm(cp.diff(y)) + cp.sum(y) ** power)
        step = quiet_step(f, x, np.inf, 0)
        # A flagged step must own up to the size of its error too, and its value must be right.
        assert np.linalg.norm(step.x) <= max(2 * step.error, 1e-9) * step.length
        assert step.value <= 1e-12 * f(x)
        found += step.accurate
    assert found >= least_found


def test_a_run_converges_on_a_flat_minimum_on_a_kink():
    run = tr.minimize(tr.Objective(cp.abs(z[0] - z[1]) + z[0] ** 8), [3, -2], tr.BPM(1))
    assert run.success
    assert run.fun <= 1e-15


def test_the_largest_of_many_squares_that_is_constant_on_a_whole_set():
    random = np.random.default_rng(0)
    A, b = random.normal(size=(300, 20)), random.uniform(-0.5, 0.5, 300)
    A[0], b[0] = 0, 1
    f = tr.Objective(cp.max(cp.square(A @ cp.Variable(20) - b)))
    assert f.f_inf == approx(1, rel=1e-14)


def test_the_minimum_of_mifflin1_is_right_to_rounding():
    problem = tr.load_problem("mifflin1")
    assert tr.Objective(problem.objective.expression).f_inf == approx(-1, abs=1e-14)


@pytest.mark.parametrize(("p", "slope"), [(0.9, 1e-4), (0.5, 1e-8), (0.99, 0.5)])
def test_a_far_minimum_is_not_called_unbounded(p, slope):
    where = (p / slope) ** (1 / (1 - p))
    try:
        with warnings.catch_warnings(action="error"):
            minimum = tr.Objective(-(v**p) + slope * v).f_inf
    except tr.SolverError as error:
        assert "could not be decided" in str(error)
    except tr.AccuracyWarning as warning:
        assert "could not be" in str(warning)
    else:
        assert minimum == approx(slope * where - where**p, rel=1e-9)


def test_a_run_from_the_vertex_of_a_cone_converges_at_once():
    f = tr.Objective(z[1] ** 2 + cp.quad_over_lin(z[0], z[1]))
    run = tr.minimize(f, [0, 0], tr.PPM(1))
    assert (run.status, run.nit, run.fun) == ("converged", 1, 0)


@pytest.mark.parametrize("power", [3, 6, 8])
def test_a_flat_term_that_others_hold_in_place_raises_no_doubt(power):
    a, y = np.array([1e-4, 1e-3, 0.5]), cp.Variable(3)
    f = tr.Objective(cp.sum(cp.abs(y - a) ** power) + cp.sum_squares(y))
    x = tr.prox(f, 1, lam=0)
    assert 2 * x == approx(power * (a - x) ** (power - 1), abs=1e-12)


@pytest.mark.parametrize("lam", [1e4, 1e8, 1e13, 1e25])
def test_a_short_step_from_the_origin_is_not_taken_for_the_way_to_a_minimiser(lam):
    target = np.array([3.0, -0.5])
    f = tr.Objective(cp.sum_squares(z - target) / 2 + cp.norm1(z))
    step = tr.step(f, 0, radius=np.inf, lam=lam)
    assert step.x * (1 + lam) == approx([2, 0], abs=1e-6)
    assert not step.stationary


def test_a_large_dual_from_outside_a_curved_domain_makes_no_minimiser():
    f = tr.Objective(z[0], [cp.norm(z) <= 1])
    x = (1 + 1e-13) * np.array([-np.cos(2e-3), np.sin(2e-3)])
    step = tr.step(f, x, radius=1e-12, lam=0)
    assert not step.stationary


def test_a_step_that_the_rounding_of_exactly_low_rank_data_blurs_is_flagged_with_little_work():
    random = np.random.default_rng(17)
    X, known = cp.Variable((4, 3)), random.random((4, 3)) < 0.6
    data = np.outer(random.normal(size=4), random.normal(size=3))
    f = tr.Objective(cp.normNuc(X), [X[known] == data[known]])
    with pytest.warns(tr.AccuracyWarning, match="could not be verified"):
        run = tr.minimize(f, f.project(0), tr.PPM(2.57), max_iter=80)
    assert run.steps[60].accurate and not run.steps[-1].accurate
    assert run.steps[-1].solver_calls <= 4
