"""A Baseline that yields Steps keeps what they say of f, and nothing that they say of another."""

import math
from dataclasses import replace

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from tests.study.runs import cone, contents, several


def by_hand(f, x, radius=2.0, lam=0.1):
    while True:
        step = tr.step(f, x, radius=radius, lam=lam)
        yield step
        x = step.x


def run_of(f, x0, generator, **keywords):
    return tr.minimize(f, x0, tr.Baseline(generator), **keywords)


def test_steps_on_f_are_those_of_the_method_and_the_theorems_cover_them():
    f, x0 = cone()
    run = run_of(f, x0, by_hand)
    assert run.success and run.values == approx([6, 4, 2, 1])
    assert [(s.radius, s.lam, s.active) for s in run.steps] == [(2, 0.1, k < 2) for k in range(3)]
    assert list(run.subproblems) == [0, 1, 2, 4] and run.steps[-1].stationary
    assert tr.certify(f, run).holds and tr.check_equivalence(f, run).holds


def test_a_matrix_with_a_structure_is_seen_to_start_at_the_last_iterate():
    X = cp.Variable((3, 3), symmetric=True)
    f = tr.Objective(cp.sum_squares(X - np.pi))
    run = run_of(f, 0.1, lambda f, x: by_hand(f, x, 0.7), max_iter=5)
    assert tr.certify(f, run).holds


def test_a_minimiser_of_another_function_is_none_of_f():
    f, x0 = cone()
    other = tr.Objective(cp.norm1(f.variables[0] - 1), [f.variables[0] >= 0])
    steps = [tr.step(other, x, radius=9, lam=0) for x in (x0, [1, 1])]
    assert all(step.stationary for step in steps)
    run = run_of(f, x0, lambda f, x: steps)
    assert (run.status, run.nit) == ("stopped", 2)
    assert run.values == approx([6, 1 + 2**0.5, 1 + 2**0.5])
    assert [(s.radius, s.accurate, s.stationary) for s in run.steps] == [(9, True, False)] * 2
    assert run.steps[-1].duals[0] == approx(0, abs=1e-9)
    assert tr.certify(f, run).holds is None and tr.check_equivalence(f, run).holds is None


def test_a_step_whose_point_was_replaced_no_longer_speaks_for_f():
    f, x0 = cone()
    moved = replace(tr.step(f, x0, radius=9, lam=0), x=np.array([0.0, 2.0]))
    run = run_of(f, x0, lambda f, x: [moved])
    assert run.status == "stopped" and run.fun == 3


def test_an_unverified_step_stays_so():
    f, x0 = cone()
    doubtful = replace(tr.step(f, x0, radius=1, lam=0), accurate=False)
    assert "1 of 1 steps could not be verified" in str(run_of(f, x0, lambda f, x: [doubtful]))


@pytest.mark.parametrize(("last", "status"), [(2.0, "converged"), (9.0, "stopped")])
def test_a_loop_that_moves_the_target_goes_on_from_a_minimiser(last, status):
    u, target = cp.Variable(), cp.Parameter(value=0.5)

    def track(f, x):
        for target.value in (0.5, 0.5, 3.0, last):
            yield (step := tr.step(f, x, radius=1, lam=0))
            x = step.x

    run = run_of(tr.Objective(cp.abs(u - target)), 0, track)
    assert np.array(run.iterates) == approx([0, 0.5, 0.5, 1.5, min(last, 2.5)], abs=1e-9)
    assert [step.stationary for step in run.steps] == [True, True, False, last == 2]
    assert run.status == status


@pytest.mark.parametrize("model", [cone, several])
def test_points_centres_and_norms_may_be_mixed_in_files_plots_and_pages(model, tmp_path):
    f, x0 = model()

    def mixed(f, x):
        yield tr.step(f, x, radius=0.5, lam=0)
        yield tr.step(f, x, radius=1, lam=0, norm=math.inf)
        yield x
        yield next(tr.iterate(f, x, tr.Subgradient(0.1)))
        yield next(tr.iterate(f, x, tr.Baseline(lambda f, x: [x])))

    run = run_of(f, x0, mixed)
    assert [step.centre is None for step in run.steps] == [True, False, True, True, True]
    assert tr.certify(f, run).holds is None and tr.check_equivalence(f, run).holds
    run.save(tmp_path / "run")
    assert contents(tr.load(tmp_path / "run", objective=f)) == contents(run)
    assert "not proximal steps" in run.to_html()
    plt.close("all")


def test_steps_from_elsewhere_than_the_last_iterate_meet_no_hypothesis():
    f, x0 = cone()
    run = run_of(f, x0, lambda f, x: (tr.step(f, x, radius=t, lam=0) for t in (2, 1)))
    assert run.steps[1].centre == approx(x0) and run.values == approx([6, 4, 5])
    assert "do not start at the iterates" in str(tr.certify(f, run))


def test_a_step_in_other_variables_fails_the_run_and_keeps_the_earlier_ones():
    f, x0 = cone()
    other = tr.Objective(cp.norm1(cp.Variable(3)))
    run = run_of(f, x0, lambda f, x: [x, tr.step(other, 1, radius=1, lam=0)])
    assert (run.status, run.nit) == ("failed", 1) and "shape (3,)" in run.message
