import dataclasses
import itertools
import math
import pickle
import warnings

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.conic import Stepper

z, v = cp.Variable(), cp.Variable(2)
ABS, SQUARE = tr.Objective(cp.abs(z)), tr.Objective(cp.square(z) / 2)


def test_a_result_follows_scipy():
    run = tr.minimize(ABS, 2.5, tr.BPM(1))
    assert (run.status, run.success, run.nit) == ("converged", True, 3)
    assert np.array(run.iterates) == approx([2.5, 1.5, 0.5, 0], abs=1e-12)
    assert run.values == approx([2.5, 1.5, 0.5, 0], abs=1e-12)
    assert run.x == run.steps[-1].x and run.fun == run.steps[-1].value
    assert run.objective is ABS and run.method == "BPM(radius=1.0)"
    assert run.seconds >= sum(step.seconds for step in run.steps)


def test_convergence_is_the_first_step_within_tol():
    # PPM halves x, and the subgradient is x.
    assert tr.minimize(SQUARE, 8, tr.PPM(1), tol=1e-3).nit == 13
    assert tr.minimize(SQUARE, 8e-6, tr.PPM(1), tol=1e-3).nit == 11


@pytest.mark.parametrize(
    ("f", "x0", "method"),
    [
        pytest.param(ABS, 1, tr.PPM(1e20), id="huge lam"),
        pytest.param(ABS, 1, tr.BPM(1e-20), id="tiny radius"),
        pytest.param(tr.Objective(1e-14 * cp.abs(z)), 1, tr.BPM(0.1), id="tiny f"),
        pytest.param(tr.Objective(cp.exp(z) + cp.exp(-z)), 28, tr.BPM(5), id="steep start"),
    ],
)
def test_nothing_else_passes_for_convergence(f, x0, method):
    run = tr.minimize(f, x0, method, max_iter=5, tol=1e-6)
    assert (run.status, run.success, run.nit) == ("max_iter", False, 5)


def test_with_tol_zero_only_an_exact_minimiser_ends_a_run():
    assert tr.minimize(SQUARE, 1, tr.PPM(1), tol=0, max_iter=60).status == "max_iter"
    assert tr.minimize(ABS, 2.5, tr.PPM(1), tol=0).success


def test_a_start_at_a_minimiser_converges_at_once():
    run = tr.minimize(ABS, 0, tr.TRPPM(1, 1))
    assert run.success and run.nit == 1 and run.x == approx(0, abs=1e-15)


def test_limits_and_the_callback_end_a_run_without_success():
    assert tr.minimize(ABS, 9, tr.BPM(1), max_iter=0).iterates == (9,)
    timed = tr.minimize(ABS, 9, tr.BPM(1e-9), max_iter=10**9, time_limit=0.05)
    assert (timed.status, timed.success) == ("time_limit", False)
    stopped = tr.minimize(ABS, 9, tr.BPM(1), callback=lambda step: step.value < 6.5)
    assert (stopped.status, stopped.success, stopped.nit) == ("stopped", False, 3)


def test_the_callback_sees_every_step():
    seen = []
    assert tr.minimize(ABS, 2.5, tr.BPM(1), callback=seen.append).steps == tuple(seen)


def test_ctrl_c_keeps_the_steps_so_far():
    def interrupt(step):
        if step.value < 6.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        tr.minimize(ABS, 9, tr.BPM(1), callback=interrupt)
    assert (caught.value.result.status, caught.value.result.nit) == ("stopped", 3)


@pytest.mark.parametrize(
    ("name", "bad", "error"),
    [
        ("max_iter", -1, ValueError),
        ("max_iter", 2.5, ValueError),
        ("max_iter", None, TypeError),
        ("tol", math.nan, ValueError),
        ("time_limit", -1, ValueError),
        ("callback", 3, TypeError),
        ("progress", "yes", TypeError),
        ("method", "BPM", TypeError),
        ("method", tr.BPM, TypeError),
    ],
)
def test_a_bad_argument_is_named(name, bad, error):
    with pytest.raises(error, match=name):
        tr.minimize(ABS, 1, **{"method": tr.BPM(1), name: bad})


def test_iterate_checks_at_once_and_ends_only_at_an_exact_minimiser():
    with pytest.raises(ValueError, match="shape"):
        tr.iterate(ABS, [1, 2], tr.BPM(1))
    with pytest.raises(TypeError, match="Objective"):
        tr.iterate(cp.abs(z), 1, tr.BPM(1))
    assert [step.x for step in tr.iterate(ABS, 1.5, tr.BPM(1))] == approx([0.5, 0], abs=1e-12)
    assert len(list(itertools.islice(tr.iterate(SQUARE, 1, tr.PPM(1)), 60))) == 60


UNVERIFIED = {"accurate": False, "stationary": False}


def spoil(monkeypatch, change):
    """From x < 6.5 on, pass each solution through `change`."""
    solve = Stepper.step

    def step(self, x, *arguments):
        solution = solve(self, x, *arguments)
        return change(solution) if x[0] < 6.5 else solution

    monkeypatch.setattr(Stepper, "step", step)


def test_a_solver_failure_keeps_the_earlier_steps(monkeypatch):
    def fail(solution):
        raise tr.SolverError("no usable point")

    spoil(monkeypatch, fail)
    run = tr.minimize(ABS, 9, tr.BPM(1))
    assert (run.status, run.success, run.nit, run.x) == ("failed", False, 3, approx(6))
    assert "no usable point" in run.message
    assert tr.minimize(ABS, 1, tr.BPM(1)).status == "failed"


@pytest.mark.parametrize("driver", ["minimize", "iterate"])
def test_unverified_steps_warn_once_a_run_and_never_converge(monkeypatch, driver):
    spoil(monkeypatch, lambda solution: dataclasses.replace(solution, **UNVERIFIED))
    method = tr.TRPPM(2, tr.CriticalLambda())
    with pytest.warns(tr.AccuracyWarning) as caught:
        for _ in range(2):
            if driver == "minimize":
                assert tr.minimize(ABS, 9, method, max_iter=8).status == "max_iter"
            else:
                assert len(list(itertools.islice(tr.iterate(ABS, 9, method), 8))) == 8
    assert [warning.filename for warning in caught] == [__file__] * 2


def test_a_run_gives_up_on_a_minimiser_that_cannot_be_verified(monkeypatch):
    spoil(monkeypatch, lambda solution: dataclasses.replace(solution, **UNVERIFIED))
    with pytest.warns(tr.AccuracyWarning):
        run = tr.minimize(ABS, 9, tr.BPM(2))
    assert (run.status, run.nit) == ("failed", 4 + 5) and "verified" in run.message


def test_a_doubt_about_the_tie_break_alone_ends_a_run_without_a_warning(monkeypatch):
    spoil(monkeypatch, lambda found: dataclasses.replace(found, accurate=not found.stationary))
    run = tr.minimize(ABS, 9, tr.TRPPM(2, tr.CriticalLambda(0.5)))
    assert (run.status, run.nit, run.steps[-1].accurate) == ("converged", 5, False)
    assert "nearest" in run.message
    with pytest.warns(tr.AccuracyWarning, match="nearest"):
        tr.brox(ABS, 1, radius=2)


def test_an_open_iterator_does_not_silence_other_calls(monkeypatch):
    spoil(monkeypatch, lambda solution: dataclasses.replace(solution, **UNVERIFIED))
    steps = tr.iterate(ABS, 5, tr.BPM(1))
    with pytest.warns(tr.AccuracyWarning) as caught:
        next(steps), tr.prox(ABS, 5, lam=1), next(steps)
    assert len(caught) == 2


def test_a_start_outside_the_domain_needs_a_ball_that_reaches_it():
    f = tr.Objective(cp.square(z - 5), [z >= 2])
    run = tr.minimize(f, 0, tr.TRPPM(2.5, tr.SharpMinima(1, 2)))
    assert run.values[0] == math.inf and run.success and run.x == approx(5, rel=1e-9)
    with pytest.raises(tr.InfeasibleError, match="project"):
        tr.minimize(f, 0, tr.BPM(1))


def test_an_unbounded_f_has_steps_but_no_convergence():
    f = tr.Objective(cp.sum(v))
    run = tr.minimize(f, [0, 0], tr.TRPPM(2**0.5, tr.CriticalLambda()), max_iter=5)
    assert run.status == "max_iter" and run.x == approx([-5, -5], rel=1e-9)
    with pytest.raises(tr.UnboundedError):
        tr.minimize(f, [0, 0], tr.TRPPM(1, tr.SharpMinima(1)))
    with pytest.raises(tr.UnboundedError):
        tr.certify(f, run)


@pytest.mark.parametrize(
    ("expression", "x0", "method"),
    [
        (cp.square(v[0]) + 1e-4 * v[1], [1, 0], tr.PPM(1)),
        (-cp.log(z), 1, tr.BPM(lambda state: 9 * state.x)),
        (-cp.sqrt(z), 1, tr.BPM(lambda state: 9 * state.x)),
    ],
    ids=["gentle slope", "log", "sqrt"],
)
def test_a_small_subgradient_of_an_unbounded_f_is_not_convergence(expression, x0, method):
    run = tr.minimize(tr.Objective(expression), x0, method, tol=1e-3, max_iter=20)
    assert run.status == "failed" and "unbounded" in run.message


@pytest.mark.parametrize("method", [tr.PPM(1), tr.BPM(1), tr.TRPPM(1, tr.CriticalLambda())])
def test_an_unattained_infimum_is_approached_without_a_crash(method):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tr.AccuracyWarning)
        run = tr.minimize(tr.Objective(cp.exp(z)), 0, method, max_iter=30)
    assert run.nit > 10 and (np.diff(run.values) < 0).all()
    assert run.values == approx(np.exp(run.iterates), rel=1e-9)


def test_runs_are_reproducible_bit_for_bit():
    problem = tr.load_problem("cb2")
    f, method = problem.objective, tr.TRPPM(0.1, tr.CriticalLambda(0.5))
    first = tr.minimize(f, problem.x0, method, max_iter=5)
    tr.prox(f, [3, -2], lam=7)
    assert np.array_equal(first.iterates, tr.minimize(f, problem.x0, method, max_iter=5).iterates)


def test_nobody_can_change_a_run_through_its_start():
    x0 = np.array([3.0, 4.0])
    run = tr.minimize(tr.Objective(cp.norm(v)), x0, tr.BPM(1), max_iter=1)
    x0[:] = 0
    assert run.iterates[0] == approx([3, 4])
    with pytest.raises(ValueError, match="read-only"):
        run.iterates[0][0] = 0


def test_a_result_with_several_variables_pickles():
    f = tr.Objective(cp.norm(v) + cp.abs(z))
    run = tr.minimize(f, {v: [3, 4], z: 0}, tr.BPM(lambda state: 1), max_iter=2)
    copy = pickle.loads(pickle.dumps(run))
    assert copy.objective(copy.x) == approx(3, rel=1e-9)
    assert tr.check_equivalence(copy.objective, copy).holds
