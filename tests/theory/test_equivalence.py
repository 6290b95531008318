import dataclasses
import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.conic import Stepper

v = cp.Variable(2)
BOWL = tr.Objective(cp.sum_squares(v) / 2)


def test_it_applies_while_the_prox_leaves_the_ball():
    # phi is |x| / 2, which equals the radius at |x| = 2 and is less after that.
    run = tr.minimize(BOWL, [3, 4], tr.TRPPM(1, 1), max_iter=6)
    check = tr.check_equivalence(BOWL, run)
    assert check.applies.tolist() == [True] * 4 + [False] * 2
    assert check.errors == approx([0, 0, 0, 0, 0.5, 0.25], abs=1e-9)
    assert check.holds is True and check.largest_error <= 1e-9
    assert "holds on all 4 steps to which it applies" in str(check)


@pytest.mark.parametrize("max_iter", [0, 3])
def test_it_is_not_applicable_to_ppm(max_iter):
    check = tr.check_equivalence(BOWL, tr.minimize(BOWL, [3, 4], tr.PPM(1), max_iter=max_iter))
    assert check.holds is None and "not applicable" in str(check)
    assert np.isnan(check.errors).all() and math.isnan(check.largest_error)


def test_it_fails_on_a_point_that_is_off():
    run = tr.minimize(BOWL, [3, 4], tr.TRPPM(0.5, 1), max_iter=3)
    moved = dataclasses.replace(run, iterates=(*run.iterates[:-1], run.x + np.array([1e-7, 0])))
    check = tr.check_equivalence(BOWL, moved)
    assert check.holds is False and check.errors[2] == approx(2e-7, rel=1e-2)
    assert "FAILS" in str(check) and "step 2" in str(check)
    assert tr.check_equivalence(BOWL, moved, tol=1e-6).holds


def test_it_fails_on_a_run_of_another_function():
    other = tr.Objective(cp.norm1(v))
    assert tr.check_equivalence(BOWL, tr.minimize(other, [3, 4], tr.BPM(1))).holds is False


def test_it_does_not_take_the_runs_word_for_being_inactive():
    run = tr.minimize(BOWL, [3, 4], tr.TRPPM(1, 9), max_iter=1)
    relabelled = dataclasses.replace(run, steps=(dataclasses.replace(run.steps[0], lam=1.0),))
    assert tr.check_equivalence(BOWL, relabelled).holds is False


def test_it_needs_no_minimum():
    f = tr.Objective(cp.sum(v))
    assert tr.check_equivalence(f, tr.minimize(f, [0, 0], tr.BPM(1), max_iter=2)).holds


def test_the_rounding_of_x_does_not_fail_a_tiny_radius():
    run = tr.minimize(BOWL, [3e3, 4e3], tr.TRPPM(1e-9, 1), max_iter=3)
    nudged = dataclasses.replace(run, iterates=(*run.iterates[:-1], np.nextafter(run.x, 0)))
    assert tr.check_equivalence(BOWL, nudged).holds


def test_bad_arguments_are_named():
    run = tr.minimize(BOWL, [3, 4], tr.BPM(1), max_iter=1)
    with pytest.raises(TypeError, match="Result"):
        tr.check_equivalence(BOWL, {"BPM": run})
    with pytest.raises(ValueError, match="tol"):
        tr.check_equivalence(BOWL, run, tol=-1)
    with pytest.raises(ValueError, match="shape"):
        tr.check_equivalence(tr.Objective(cp.norm(cp.Variable(3))), run)


def test_errors_in_the_tail_are_to_each_iterates_own_nearest_minimiser():
    # The minimisers are a wedge, and the nearest one moves as the run comes closer.
    f = tr.Objective(cp.pos(v[0] + v[1]) ** 2 + cp.pos(v[0]) ** 2)
    run = tr.minimize(f, [1, -0.5], tr.TRPPM(5, 4), max_iter=4)
    nearest = np.array([tr.prox(f, x, lam=0) for x in run.iterates[:-1]])
    expected = np.linalg.norm(run.iterates[1:] - nearest, axis=1) / 5
    assert np.ptp(nearest[:, 1]) > 0.01
    assert tr.check_equivalence(f, run).errors == approx(expected, rel=1e-6)


def test_a_slack_tail_beside_a_line_of_minimisers_does_not_warn():
    problem = tr.load_problem("flat_quadratic")
    run = tr.minimize(problem.objective, problem.x0, tr.TRPPM(0.37, 0.16))
    assert not run.steps[-1].active
    assert tr.check_equivalence(problem.objective, run).holds


def test_both_steps_are_solved_afresh_where_it_applies():
    run = tr.minimize(BOWL, [3, 4], tr.TRPPM(1, 1), max_iter=6)
    fresh = tr.check_equivalence(BOWL, run).fresh_errors
    assert fresh[:4] == approx(0, abs=1e-9) and np.isnan(fresh[4:]).all()


@pytest.mark.parametrize(
    "fault",
    [lambda x, t, lam: (x, t, 4 * lam), lambda x, t, lam: (x + 1e-5 * t * (lam > 0), t, lam)],
    ids=["its weight", "its centre"],
)
def test_it_fires_on_a_wrong_quadratic_term_though_the_run_reused_bpms_solves(monkeypatch, fault):
    run = tr.minimize(BOWL, [3, 4], tr.TRPPM(), max_iter=3)
    assert tr.check_equivalence(BOWL, run).holds
    step = Stepper.step
    monkeypatch.setattr(
        Stepper, "step", lambda self, x, t, lam, *rest: step(self, *fault(x, t, lam), *rest)
    )
    check = tr.check_equivalence(BOWL, run)
    assert check.holds is False and "FAILS" in str(check)
    assert check.errors.max() < 1e-9 < 1e-6 < check.fresh_errors.min()


@pytest.mark.parametrize(("lam", "applies"), [(1.01, True), (2, True), (2.99, True), (3.01, False)])
def test_at_a_kink_it_applies_to_every_lam_whose_prox_ends_there(lam, applies):
    # From 2, the prox ends at the kink 1 for each lam between its slopes, 1 and 3.
    u = cp.Variable()
    f = tr.Objective(cp.maximum(cp.abs(u), 3 * u - 2))
    check = tr.check_equivalence(f, tr.minimize(f, 2, tr.TRPPM(1, lam), max_iter=1))
    assert check.applies.tolist() == [applies] and check.holds is (applies or None)


@pytest.mark.parametrize("accurate", [True, False])
def test_only_a_verified_step_is_forgiven_its_own_error(accurate):
    run = tr.minimize(BOWL, [3, 4], tr.BPM(1), max_iter=1)
    x = run.x + np.array([1e-4, 0])
    step = dataclasses.replace(run.steps[0], x=x, error=1e-3, accurate=accurate)
    values = np.array([12.5, x @ x / 2])
    moved = dataclasses.replace(run, steps=(step,), iterates=(run.iterates[0], x), values=values)
    assert tr.check_equivalence(BOWL, moved).holds is accurate


def test_a_ball_that_just_misses_the_minimiser_is_checked_after_one_that_held_it():
    # The first step halves |x| to 2.5, and the prox of the second would move 2.5 / 1.001.
    method = tr.TRPPM(lambda state: [9, 2.49][state.k], lambda state: [1, 1e-3][state.k])
    check = tr.check_equivalence(BOWL, tr.minimize(BOWL, [3, 4], method, max_iter=2))
    assert check.applies.tolist() == [False, True] and check.holds is True


def test_at_most_checks_that_many_steps_evenly_spread_and_says_so(monkeypatch):
    run = tr.minimize(BOWL, [30, 40], tr.TRPPM(1, 0.01), max_iter=21)
    solves, step = [], Stepper.step
    monkeypatch.setattr(Stepper, "step", lambda *given: solves.append(1) or step(*given))
    check = tr.check_equivalence(BOWL, run, at_most=5)
    assert np.flatnonzero(check.applies).tolist() == [0, 5, 10, 15, 20]
    assert np.array_equal(np.isfinite(check.errors), check.applies) and len(solves) == 10
    assert check.holds and "all 5 checked steps" in str(check) and "5 of 21 steps" in str(check)
    for count in (21, 100):
        assert "holds on all 21 steps" in str(
            whole := tr.check_equivalence(BOWL, run, at_most=count)
        )
        assert "Checked" not in str(whole)


def test_a_sample_says_what_it_covers_whatever_its_verdict():
    run = tr.minimize(BOWL, [3, 4], tr.TRPPM(1, 1), max_iter=9)
    assert "the one checked step to which it applies (it says nothing of the other 8)" in str(
        tr.check_equivalence(BOWL, run, at_most=3)
    )
    slack = tr.minimize(BOWL, [3, 4], tr.TRPPM(9, 1), max_iter=9)
    check = tr.check_equivalence(BOWL, slack, at_most=3)
    assert check.holds is None and "no checked step" in str(check) and "3 of 9" in str(check)
    turned = dataclasses.replace(run, iterates=(np.array([4.0, 3]), *run.iterates[1:]))
    check = tr.check_equivalence(BOWL, turned, at_most=3)
    assert check.holds is False and "at step 0" in str(check) and "3 of 9" in str(check)


@pytest.mark.parametrize(
    ("at_most", "error"), [(0, ValueError), (2.5, TypeError), (True, TypeError)]
)
def test_at_most_must_be_a_count(at_most, error):
    with pytest.raises(error, match="at_most must"):
        tr.check_equivalence(BOWL, tr.minimize(BOWL, [3, 4], tr.BPM(9)), at_most=at_most)
