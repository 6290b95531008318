"""The rules and the methods with their constants left out."""

import pickle
import re
import warnings

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from tests.interop.gallery import MODELS
from tests.methods.ruled_runs import RULES, try_rule
from trppm_cvx.methods import rules

v = cp.Variable(2)
VALLEY = tr.Objective(cp.abs(v[0]) / 10 + cp.abs(v[1]))
SAMPLE = ["least_squares", "least_norm", "experiment_design", "antenna_weights"]


def estimate(alpha, eps):
    return tr.SharpnessBound(alpha, 1, eps, alpha, "estimate", order=1)


@pytest.mark.parametrize("label", RULES)
@pytest.mark.parametrize("name", SAMPLE)
def test_each_rule_keeps_its_promises_on_the_gallery(name, label):
    outcome = try_rule(tr.Objective.from_problem(MODELS[name]()), label)
    assert outcome.passes, outcome


def test_the_sharp_rule_takes_the_steps_of_the_true_constant():
    measured, given = (
        tr.minimize(VALLEY, [9, 2], tr.TRPPM(1, rule))
        for rule in (tr.SharpMinima(), tr.SharpMinima(0.1))
    )
    assert [s.lam for s in measured.steps] == approx([s.lam for s in given.steps], rel=1e-5)
    assert measured.notes == ("Measured alpha = 0.1 (exact), at every distance, for q = 1.",)
    assert given.notes == ()


def test_the_m_f_rule_picks_a_lam_at_which_m_f_is_half_of_eps_or_more():
    run = tr.minimize(VALLEY, [8, 6], tr.TRPPM(tr.MinDisplacement()))
    first = run.steps[0]
    assert run.success and 0.5 <= first.radius <= min(1.0, 0.1 / first.lam) * (1 + 1e-9)
    assert re.search(
        r"eps = 1:.*lam = 0\.1 .*m_f = 1 \(a proven lower bound\)", " ".join(run.notes)
    )


def test_a_given_alpha_sets_that_lam_without_measuring():
    run = tr.minimize(VALLEY, [8, 6], tr.TRPPM(tr.MinDisplacement(2, alpha=0.1)), max_iter=1)
    assert (run.steps[0].lam, run.steps[0].radius) == approx((0.1, 1))


@pytest.mark.parametrize("method", [tr.PPM(), tr.BPM(), tr.TRPPM(), tr.Accelerated(tr.BPM())])
def test_a_method_picks_what_it_lacks_for_each_run_and_says_so(method):
    cone = tr.Objective(cp.norm(v))
    for size in (1, 100):
        run = tr.minimize(cone, [3 * size, 4 * size], pickle.loads(pickle.dumps(method)))
        assert run.success and run.steps[0].length == approx(size / 2, rel=1e-6)
        assert run.notes[0].startswith("Picked") and run.notes[0] in str(run)
        assert next(tr.iterate(cone, run.iterates[0], method)).length == approx(size / 2, rel=1e-6)


@pytest.mark.parametrize("method", [tr.TRPPM(lam=tr.SharpMinima()), tr.TRPPM(tr.MinDisplacement())])
@pytest.mark.parametrize("x0", [[1, 0], [-30, 4]], ids=["at the minimiser", "outside the domain"])
def test_the_rules_take_any_start(method, x0):
    run = tr.minimize(tr.Objective(cp.norm1(v), [v[0] >= 1]), x0, method)
    assert run.success and run.x == approx([1, 0], abs=1e-9)


@pytest.mark.parametrize("keywords", [{"lam": tr.SharpMinima()}, {"radius": tr.MinDisplacement()}])
def test_solve_takes_each_rule_alone(keywords):
    problem = cp.Problem(cp.Minimize(cp.norm1(v - [3, 1])), [cp.sum(v) <= 2])
    assert problem.solve(method="trppm", warm_start=False, **keywords) == approx(2)
    assert len(problem.solver_stats.extra_stats.notes) >= 2


def test_an_estimate_of_alpha_that_is_too_high_is_guarded(monkeypatch):
    monkeypatch.setattr(rules, "measure", lambda *_, **__: estimate(0.9, 0.25))
    run = tr.minimize(VALLEY, [9, 2], tr.TRPPM(0.5, tr.SharpMinima(tight=True)))
    outside = np.linalg.norm(run.iterates[:-1], axis=1) > 0.75
    linear = tr.certify(VALLEY, run).bounds["linear"]
    assert linear.holds and linear.applies[1:][outside].all() and outside.sum() > 15
    assert run.steps[0].lam == approx(1.8) and "lam was lowered" in run.notes[-1]


SHRINKING = {
    "quadratic": (cp.sum_squares(v), "exact"),
    "Huber": (cp.sum(cp.huber(v)), "a proven lower bound"),
    "quartic": (cp.norm(v) ** 4, "an estimate"),
}


@pytest.mark.parametrize("name", SHRINKING)
def test_a_radius_that_shrinks_has_f_measured_again(name):
    expression, kind = SHRINKING[name]
    method = tr.TRPPM(lambda state: 0.3 * np.linalg.norm(state.x), tr.SharpMinima())
    run = tr.minimize(expression, [3, 4], method, max_iter=18, tol=0)
    assert run.nit == 18 and all(step.active for step in run.steps)
    assert run.x == approx(0.7**18 * np.array([3, 4]), abs=2e-3)
    first, again = run.notes
    assert kind in first and "measured again" in again


def test_the_guard_wakes_again_when_the_radius_shrinks(monkeypatch):
    monkeypatch.setattr(rules, "measure", lambda _, q, eps, **__: estimate(9, eps))
    method = tr.TRPPM(lambda state: 0.1 if state.k else 20, tr.SharpMinima(tight=True))
    run = tr.minimize(VALLEY, [9, 0], method, max_iter=6)
    assert [step.active for step in run.steps] == [False] + [True] * 5


@pytest.mark.parametrize("proven", [False, True])
def test_the_rules_work_for_a_proof_only_when_asked(proven):
    methods = (
        tr.TRPPM(1, tr.SharpMinima(proven=proven)),
        tr.TRPPM(tr.MinDisplacement(proven=proven)),
    )
    for method in methods:
        run = tr.minimize(cp.norm(v) ** 2, [3, 4], method, max_iter=1)
        (measured,) = (note for note in run.notes if note.startswith("Measured"))
        assert ("an estimate" in measured) is not proven


@pytest.mark.parametrize("method", [tr.TRPPM(1, tr.SharpMinima()), tr.TRPPM(tr.MinDisplacement())])
def test_a_start_among_the_minimisers_is_not_measured_from(method):
    run = tr.minimize(cp.pos(cp.norm(v) - 1), [0.3, 0.4], method)
    assert run.success and run.nit == 1 and "as low as f goes" in run.notes[0]


def test_picking_and_measuring_share_one_solve_for_the_nearest_minimiser(caplog):
    f = tr.Objective(cp.norm1(v))
    with caplog.at_level("DEBUG", logger="trppm_cvx"):
        tr.compare(f, [3, 4], tr.default_methods(f, [3, 4], rules=True), max_iter=2)
    # The other is that for f_inf.
    assert sum("radius=inf lam=0:" in line for line in caplog.messages) == 2


def test_an_indicator_is_compared_and_reported_with_the_rules():
    problem = cp.Problem(cp.Minimize(0), [cp.norm(v - 3) <= 1])
    runs = tr.compare(problem, methods=tr.default_methods(problem, rules=True))
    assert all(run.success for run in runs.values()) and "no growth to draw" in runs.to_html()


def test_following_the_warning_about_alpha_once_is_enough():
    with pytest.warns(tr.AccuracyWarning, match="or give alpha=") as caught:
        tr.minimize(VALLEY, [2, 9], tr.TRPPM(0.5, tr.SharpMinima(100)), max_iter=5)
    (warning,) = caught
    alpha = float(re.search(r"give alpha=([\d.]+\d)", str(warning.message))[1])
    assert 0.099 <= alpha <= 0.1
    assert tr.minimize(VALLEY, [2, 9], tr.TRPPM(0.5, tr.SharpMinima(alpha))).success


def test_the_warning_says_when_f_grows_with_order_two():
    ridge = tr.Objective(cp.sum(cp.pos(1 - v)) + 2 * cp.sum_squares(v))
    with pytest.warns(tr.AccuracyWarning, match="f grows with order 2"):
        tr.minimize(ridge, [4, -3], tr.TRPPM(0.2, tr.SharpMinima(1)), max_iter=60)


def test_a_run_that_cannot_arrive_says_so_at_its_first_step_with_the_lam_that_would_do():
    def warned_by_now(_):
        return len(caught) == 1

    with warnings.catch_warnings(record=True, action="always") as caught:
        run = tr.minimize(
            VALLEY, [8, 6], tr.TRPPM(tr.MinDisplacement(1), 50), callback=warned_by_now
        )
    assert run.nit == 1 and "4,500 steps" in run.notes[-1] == str(caught[0].message)
    lam = float(re.search(r"Take lam = ([\d.]+),", run.notes[-1])[1])
    assert tr.minimize(VALLEY, [8, 6], tr.TRPPM(tr.MinDisplacement(1), lam), max_iter=30).success


def test_the_state_has_the_gap():
    f, gaps = tr.Objective(cp.abs(cp.Variable()) + 7), []
    tr.minimize(f, 3, tr.BPM(lambda state: gaps.append(state.gap) or 1.25))
    assert gaps == approx([3, 1.75, 0.5])


@pytest.mark.parametrize(
    "rule", [lambda k: 1 / (k + 1), lambda k: k, lambda k: [1, 2][k], lambda: 1, lambda k, x: 1]
)
@pytest.mark.parametrize("method", [tr.PPM, tr.BPM, tr.Subgradient])
def test_a_rule_of_the_steps_number_is_told_to_use_the_state(method, rule):
    with pytest.raises(TypeError, match=r"use state\.k"):
        tr.minimize(VALLEY, [1, 1], method(rule))


def test_a_step_that_reuses_its_rules_solve_records_that_work():
    ruled, bpm = (
        tr.minimize(tr.Objective(cp.norm1(v)), [9, 2], method, max_iter=4)
        for method in (tr.TRPPM(1, tr.CriticalLambda(0.5)), tr.BPM(1))
    )
    work = [(s.solver_calls, s.factorizations) for s in ruled.steps]
    assert work == [(s.solver_calls, s.factorizations) for s in bpm.steps]
    assert all(factorizations for _, factorizations in work)
