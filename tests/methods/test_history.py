"""No result depends on what was done before it, beside it, or after it."""

import copy
import math
import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from itertools import count, islice, permutations

import cvxpy as cp
import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import trppm_cvx as tr
from tests.study.runs import contents
from trppm_cvx.conic import Stepper
from trppm_cvx.runtime import costs

RULES = {
    "sharp": tr.TRPPM(2, tr.SharpMinima()),
    "proven": tr.TRPPM(2, tr.SharpMinima(proven=True)),
    "m_f": tr.TRPPM(tr.MinDisplacement(eps=2)),
}
COPIES = {
    "itself": lambda run: run,
    "deepcopy": copy.deepcopy,
    "pickle": lambda run: pickle.loads(pickle.dumps(run)),
}
each_copy = pytest.mark.parametrize("copied", COPIES.values(), ids=COPIES)


def stackloss():
    problem = tr.load_problem("stackloss")
    return problem.objective, problem.x0


def cone():
    return tr.Objective(cp.norm(cp.Variable(3) - 1)), [7, 9, 1]


def untimed(run):
    return contents(run, timed=False)


@pytest.mark.parametrize("problem", [stackloss, cone])
def test_a_run_is_the_same_alone_and_after_any_other(problem):
    alone = {name: tr.minimize(*problem(), rule, max_iter=4) for name, rule in RULES.items()}
    assert all(run.subproblems[1] > 1 for run in alone.values())
    for order in permutations(RULES, 2):
        runs = tr.compare(*problem(), {name: RULES[name] for name in order}, max_iter=4)
        assert [untimed(runs[name]) for name in order] == [untimed(alone[name]) for name in order]


def test_a_run_pays_for_the_measuring_that_was_done_before_it(monkeypatch):
    now, step = [0.0], Stepper.step

    def slow_step(*given, **keywords):
        now[0] += 1
        return step(*given, **keywords)

    monkeypatch.setattr(costs.time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(Stepper, "step", slow_step)
    f, x0 = cone()
    first, spent = tr.minimize(f, x0, RULES["sharp"], max_iter=1), now[0]
    tr.sharpness(f, x0)
    before, second = now[0], tr.minimize(f, x0, RULES["sharp"], max_iter=1)
    assert now[0] - before < spent / 2
    assert first.seconds == second.seconds == second.steps[0].seconds == spent
    limited = tr.minimize(f, x0, RULES["sharp"], time_limit=spent)
    assert (limited.status, limited.nit) == ("time_limit", 1)


def test_a_run_inside_a_rule_is_charged_to_both():
    inner = []

    def rule(state):
        inner.append(tr.minimize(state.objective, state.x, tr.BPM(0.5), max_iter=3))
        return 1.0

    run = tr.minimize(*cone(), tr.BPM(rule), max_iter=2)
    assert list(run.subproblems) == [0, 4, 8] and list(inner[1].subproblems) == [0, 1, 2, 3]


@pytest.mark.parametrize("method", [tr.PPM(1), RULES["sharp"], tr.Subgradient(0.1)])
def test_a_callbacks_work_is_not_the_runs(method):
    f, x0 = stackloss()

    def look_around(step):
        tr.displacement(f, step.x, lam=0.3)
        f.subgradient(step.x / 2)
        tr.sharpness(f, x0, proven=False)
        tr.minimize(f, step.x, tr.BPM(), max_iter=1)

    watched = tr.minimize(f, x0, method, max_iter=3, callback=look_around)
    assert untimed(watched) == untimed(tr.minimize(*stackloss(), method, max_iter=3))


def test_a_callbacks_time_is_not_the_runs(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(costs.time, "perf_counter", lambda: now[0])
    run = tr.minimize(*cone(), tr.BPM(1), max_iter=3, callback=lambda _: now.insert(0, now[0] + 1))
    assert now[0] == 3 and run.seconds == 0 and not run.times.any()


def test_runs_that_take_turns_do_not_disturb_each_other():
    f, x0 = stackloss()
    pairs = zip(tr.iterate(f, x0, tr.PPM(1)), tr.iterate(f, x0, tr.BPM(3)), strict=False)
    steps = [first for first, _ in islice(pairs, 5)]
    alone = tr.minimize(*stackloss(), tr.PPM(1), max_iter=5).steps
    assert [(s.x.tobytes(), s.factorizations) for s in steps] == [
        (s.x.tobytes(), s.factorizations) for s in alone
    ]


def test_two_threads_share_no_notes_warnings_or_costs():
    # Each run finds the stated minimum to be false, and has to say so itself.
    f, in_step = tr.Objective(cp.abs(cp.Variable()), f_inf=9), threading.Barrier(2, timeout=60)
    methods = {"sharp": tr.TRPPM(1, tr.SharpMinima(tight=True)), "plain": tr.BPM(1)}
    with pytest.warns(tr.AccuracyWarning) as caught, ThreadPoolExecutor(2) as pool:
        runs = tr.compare(
            f, 5, methods, executor=pool, max_iter=3, callback=lambda _: in_step.wait() < 0
        )
    assert len(caught) == 2
    assert len(runs["sharp"].notes) == 1 and runs["plain"].notes == ()
    assert list(runs["sharp"].subproblems) == [0, 2, 3, 4]
    assert list(runs["plain"].subproblems) == [0, 1, 2, 3]


def test_a_thread_with_a_copy_of_a_rules_context_does_not_work_in_its_run():
    def rule(state):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(copy_context().run, tr.prox, state.objective, state.x, lam=1).result()
        return 1.0

    assert list(tr.minimize(*cone(), tr.BPM(rule), max_iter=2).subproblems) == [0, 1, 2]


def bounded_below():
    u, p = cp.Variable(), cp.Parameter(value=0.0)
    return tr.Objective(cp.abs(u), u >= p - 20), p


@each_copy
@pytest.mark.parametrize("copied_first", [True, False])
def test_gaps_that_are_first_read_after_a_change_are_the_runs_own(copied, copied_first):
    f, p = bounded_below()
    run = tr.minimize(f, 5, tr.BPM(1), max_iter=2)
    run = copied(run) if copied_first else run
    p.value = 22.0
    assert copied(run).gaps == approx([5, 4, 3]) and f.f_inf == approx(2)


def test_so_are_those_of_a_run_from_a_worker_or_a_file(tmp_path):
    f, p = bounded_below()
    with ThreadPoolExecutor(1) as pool:
        run = tr.compare(f, 5, {0: tr.BPM(1)}, executor=pool, max_iter=2)[0]
    tr.minimize(f, 5, tr.BPM(1), max_iter=2).save(tmp_path / "before.npz")
    loaded = tr.load(tmp_path / "before.npz", objective=f)
    p.value = 22.0
    run.save(tmp_path / "after.npz")
    for each in (run, loaded, tr.load(tmp_path / "after.npz")):
        assert each.gaps == approx([5, 4, 3])


def test_a_file_is_not_tied_to_parameters_that_give_its_values_but_another_minimum(tmp_path):
    f, p = bounded_below()
    tr.minimize(f, 5, tr.BPM(1), max_iter=2).save(tmp_path / "run.npz")
    p.value = 22.0
    with pytest.warns(tr.AccuracyWarning, match="does not give the values"):
        assert tr.load(tmp_path / "run.npz", objective=f).gaps == approx([5, 4, 3])


@pytest.mark.parametrize(("after", "gaps"), [(4, [math.nan] * 3), (3, [5, 4, 3])])
def test_a_worker_tells_whether_a_parameter_changed_during_its_run(after, gaps):
    f, p = bounded_below()

    def change(step):
        p.value = 22.0 if step.value == approx(after) else p.value

    with ThreadPoolExecutor(1) as pool:
        run = tr.compare(f, 5, {0: tr.BPM(1)}, executor=pool, max_iter=2, callback=change)[0]
    assert run.gaps == approx(gaps, nan_ok=True)


def test_a_stated_minimum_stays_with_the_run():
    u, p = cp.Variable(), cp.Parameter(value=0.0)
    run = tr.minimize(tr.Objective(cp.abs(u) + p, f_inf=-1), 5, tr.BPM(1), max_iter=1)
    p.value = 7.0
    assert run.gaps == approx([6, 5])


def test_the_plots_are_the_runs_own_too():
    f, p = bounded_below()
    run = tr.minimize(f, 5, tr.BPM(1), max_iter=2)
    p.value = 22.0
    ax = run.plot("distance", ax=Figure().add_subplot())
    assert ax.lines[0].get_ydata() == approx([5, 4, 3])


def test_an_unverified_minimum_that_falls_later_moves_no_gap(monkeypatch):
    minimum = Stepper.minimum
    too_high = {"accurate": False, "stationary": False, "point": np.ones(1)}
    monkeypatch.setattr(Stepper, "minimum", lambda self: replace(minimum(self), **too_high))
    f = tr.Objective(cp.abs(cp.Variable()))
    run = tr.minimize(f, 5, tr.BPM(1), max_iter=1)
    with pytest.warns(tr.AccuracyWarning):
        assert run.gaps == approx([4, 3]) and f(0.5) == f.f_inf == 0.5
    with pytest.warns(tr.AccuracyWarning):
        assert run.gaps == approx([4, 3])


@each_copy
def test_a_copy_of_a_run_is_whole_and_read_only(copied):
    run = tr.minimize(*stackloss(), tr.Accelerated(tr.PPM()), max_iter=3)
    twin, step = copied(run), copied(run.steps[-1])
    assert contents(twin) == contents(run) and twin.gaps == approx(run.gaps, rel=1e-12)
    arrays = twin.values, twin.times, twin.subproblems, *twin.iterates
    assert not any(a.flags.writeable for a in (*arrays, step.x, step.subgradient, step.centre))
    assert "accelerated" in tr.certify(twin.objective, twin).bounds


def moving_target():
    p = cp.Parameter(value=0.0)
    return tr.Objective(cp.abs(cp.Variable() - p)), p


LANDING = [tr.BPM(1), tr.PPM(1), tr.TRPPM(1, tr.CriticalLambda()), tr.Subgradient()]


@pytest.mark.parametrize("method", LANDING, ids=repr)
def test_a_loop_follows_a_moving_target_and_ends_once_it_rests(method):
    (f, p), points = moving_target(), []
    for k, step in enumerate(islice(tr.iterate(f, 0.5, method), 20)):
        points.append(float(step.x))
        p.value = 0.5 * min(k + 1, 4)
    assert points == approx([0, 0.5, 1, 1.5, 2], abs=1e-9)


@pytest.mark.parametrize("method", LANDING, ids=repr)
@pytest.mark.parametrize("keywords", [{}, {"gap_tol": 1e-3}])
def test_so_does_a_run_whose_callback_moves_it(method, keywords):
    (f, p), calls = moving_target(), count(1)

    def move(_):
        p.value = 0.5 * min(next(calls), 4)

    run = tr.minimize(f, 0.5, method, callback=move, **keywords)
    assert run.success and run.iterates[1:] == approx([0, 0.5, 1, 1.5, 2], abs=1e-9)
    assert np.isnan(run.gaps).all()


def test_a_step_is_not_marked_as_landing_on_the_minimiser_of_a_later_f():
    f, p = moving_target()
    run = tr.minimize(f, 5, tr.BPM(1), callback=lambda step: setattr(p, "value", step.x))
    assert run.success and [step.stationary for step in run.steps] == [False, True]


def test_the_tests_of_convergence_start_again_after_a_change():
    p = cp.Parameter(value=0.0)
    f = tr.Objective(cp.square(cp.Variable() - p) + p)
    run = tr.minimize(f, 0, tr.PPM(1), tol=1e-3, callback=lambda _: setattr(p, "value", 1.0))
    # After the change, the slopes are 2 / 3^k, and the first below tol 2 / 3 is the eighth.
    assert run.success and run.nit == 9 and run.x == approx(1 - 3.0**-8)


@each_copy
def test_a_copy_of_a_run_keeps_a_norm_that_is_a_function(copied):
    weights = cp.Parameter(2, nonneg=True, value=[1.0, 2.0])
    f = tr.Objective(cp.sum_squares(cp.Variable(2)))
    method = tr.TRPPM(1, 0.1, norm=lambda move: cp.norm1(cp.multiply(weights, move)))
    run = tr.minimize(f, [5, 1], method, max_iter=2)
    weights.value = [9.0, 1.0]
    twin = copied(run)
    assert twin.steps[0].norm == "<lambda>"
    assert tr.check_equivalence(f, twin).holds and tr.check_equivalence(twin.objective, twin).holds
    assert tr.certify(f, twin).bounds["contraction"].holds
    assert tr.brox(f, [5, 1], radius=1, norm=twin.steps[0].norm) == approx([4, 1])


def test_a_norms_function_is_called_once_in_a_run_as_the_manual_says():
    M, calls = np.eye(2), []

    def norm(move):
        calls.append(move)
        return cp.norm(M @ move)

    def stretch(_):
        M[:] = 2 * M

    f = tr.Objective(cp.norm(cp.Variable(2)))
    run = tr.minimize(f, [6, 8], tr.BPM(norm=norm), max_iter=3, callback=stretch)
    assert len(calls) == 1 and run.values == approx([10, 9, 8, 7], rel=1e-6)
    assert [step.length for step in run.steps] == approx([1, 1, 1], rel=1e-6)
    assert tr.check_equivalence(f, run).holds


def test_polyaks_step_does_not_arrive_where_there_is_no_minimum():
    f = tr.Objective(cp.inv_pos(cp.log(cp.Variable())), f_inf=0)
    with warnings.catch_warnings(action="ignore", category=tr.AccuracyWarning):
        run = tr.minimize(f, 3, tr.Subgradient(), tol=0, max_iter=20)
    assert not run.success and not any(step.stationary for step in run.steps)


@pytest.mark.parametrize("method", [tr.Subgradient(0.1), tr.Linearized(0.1)], ids=repr)
def test_a_move_is_no_better_than_the_solve_that_it_rests_on(monkeypatch, method):
    step = Stepper.step
    monkeypatch.setattr(Stepper, "step", lambda *given: replace(step(*given), accurate=False))
    with pytest.warns(tr.AccuracyWarning, match="The subgradient"):
        run = tr.minimize(cp.square(cp.Variable()), 1, method, max_iter=2)
    assert [step.accurate for step in run.steps] == [False, False]


@pytest.mark.parametrize("norm", [2, math.inf])
def test_a_status_does_not_depend_on_where_max_iter_falls(norm):
    quartic, method = tr.load_problem("quartic"), tr.Linearized(norm=norm)
    even, odd = (tr.minimize(quartic, method=method, max_iter=limit) for limit in (40, 41))
    assert (even.status, even.nit) == (odd.status, odd.nit) == ("converged", 10)


def test_a_callback_that_is_warned_at_every_step_is_warned_once():
    f, false = (tr.Objective(cp.abs(cp.Variable()), f_inf=least) for least in (0, 99))
    with pytest.warns(tr.AccuracyWarning) as caught:
        tr.minimize(f, 9, tr.BPM(1), callback=lambda step: tr.prox(false, step.x, lam=1) < -1)
    assert len(caught) == 1


def test_the_callback_of_a_run_inside_a_rule_is_charged_to_neither():
    def subproblems(callback):
        def rule(state):
            tr.minimize(state.objective, state.x, tr.BPM(1), max_iter=2, callback=callback)
            return 0.5

        return list(tr.minimize(*cone(), tr.BPM(rule), max_iter=2).subproblems)

    other, x = cone()
    assert subproblems(lambda step: tr.displacement(other, x, lam=step.value) < 0) == [0, 3, 6]


def test_gap_tol_is_held_against_the_new_f_if_that_changes_at_every_step():
    f, p = moving_target()

    def move(_):
        p.value = (p.value + 1) / 2

    # Step k lands on the target, which then moves on by 2^-k.
    run = tr.minimize(f, 0.5, tr.BPM(1), gap_tol=1e-3, callback=move)
    assert run.success and run.nit == 10 and f(run.x) == approx(2.0**-10)


@each_copy
def test_no_bound_is_held_against_a_run_whose_norm_has_changed(copied):
    f, weight = tr.Objective(cp.norm(cp.Variable(2))), cp.Parameter(nonneg=True, value=1.0)

    def double(_):
        weight.value *= 2

    method = tr.BPM(1, norm=lambda move: weight * cp.norm(move))
    run = copied(tr.minimize(f, [6, 8], method, max_iter=3, callback=double))
    assert run.values == approx([10, 9, 8.5, 8.25])
    assert tr.certify(f, run).holds is None and tr.check_equivalence(f, run).holds
