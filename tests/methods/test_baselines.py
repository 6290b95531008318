"""The subgradient method, a user's generator, and the costs that all runs record."""

import math
from itertools import count

import cvxpy as cp
import numpy as np
import pyproximal
import pytest
from pyproximal.optimization.cls_primal import ProximalPoint
from pytest import approx

import trppm_cvx as tr
from tests.study.runs import cone, halving
from trppm_cvx.runtime import costs

v, z = cp.Variable(), cp.Variable(2)


@pytest.mark.parametrize(
    ("expression", "constraints", "x", "expected"),
    [
        (cp.norm1(z), [], [2, 0], [1, 0]),
        (cp.norm2(z), [], [3, 4], [0.6, 0.8]),
        (cp.norm2(z), [], [0, 0], [0, 0]),
        (cp.sum_squares(z - [1, 2]), [], [0, 0], [-2, -4]),
        (cp.max(z), [], [1, 1], [0.5, 0.5]),
        (cp.log_sum_exp(z), [], [0, math.log(3)], [0.25, 0.75]),
        (z[0] - z[1], [z >= 0], [0, 0], [0, -1]),
        (z[0] + z[1], [cp.norm(z) <= 1], [-1, 0], [0, 1]),
        (z[0], [cp.sum(z) == 1], [0.01, 0.99], [0.5, -0.5]),
        (v**1.5 - v, [], 0, -1),
        (-cp.log(v), [], 1e-6, -1e6),
    ],
)
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_the_subgradient_is_the_least_one(expression, constraints, x, expected, scale):
    found = tr.Objective(scale * expression, constraints).subgradient(x)
    assert found / scale == approx(expected, rel=1e-6, abs=1e-5)


@pytest.mark.parametrize("offset", [0, 1e-15, 1e-13, 1e-12, 1e-11, 1e-9])
def test_just_inside_an_ordinary_edge_there_is_a_subgradient(offset):
    x = np.array([0.6, 0.8]) * (1 - offset)
    found = tr.Objective(cp.norm1(z - [3, 1]), [cp.norm(z) <= 1]).subgradient(x)
    # Each is (-1, -1) plus a multiple of the normal.
    assert found @ [0.8, -0.6] == approx(-0.2, abs=1e-6)


@pytest.mark.parametrize(
    ("expression", "x"),
    [(-cp.sqrt(v), 0), (-cp.sqrt(1 - v**2), 1), (-cp.entr(v), 0), (-cp.log(v), -1)],
)
def test_no_subgradient_outside_the_domain_or_at_a_vertical_edge(expression, x):
    with pytest.raises(ValueError, match="no subgradient"):
        tr.Objective(expression).subgradient(x)


@pytest.mark.parametrize(
    ("step_size", "expected"),
    [(None, [4, 2, 1]), (0.1, [4, 3.2, 2.56]), (lambda state: 0.25 / (state.k + 1), [4, 2, 1.5])],
)
def test_the_step_sizes(step_size, expected):
    run = tr.minimize(v**2, 4, tr.Subgradient(step_size), max_iter=2)
    assert run.iterates == approx(expected, rel=1e-9)


def test_the_iterates_are_projected():
    run = tr.minimize(tr.Objective(z[0] + 2 * z[1], [z >= 0]), [3, -1], tr.Subgradient(2))
    assert np.array(run.iterates[1:]) == approx(np.array([[3, 0], [1, 0], [0, 0]]), abs=1e-9)
    assert run.success


def test_a_solver_of_pyproximal_is_a_baseline():
    def proximal_point(f, x0):
        solver = ProximalPoint()
        x = solver.setup(pyproximal.L1(), x0, tau=0.5)
        while True:
            yield (x := solver.step(x))

    methods = {"theirs": tr.Baseline(proximal_point), "ours": tr.PPM(2)}
    runs = tr.compare(cp.norm1(z), [3, -0.7], methods, max_iter=4)
    assert runs["theirs"].values == approx(runs["ours"].values, abs=1e-9)
    assert tr.certify(runs["ours"].objective, runs["theirs"]).holds is None
    assert "theirs" in runs.to_html()


@pytest.mark.parametrize(
    ("bad", "words"), [([1, 2, 3], "shape"), ([np.nan, 1], "NaN"), (1.0, "one number"), (None, "")]
)
def test_a_bad_point_fails_its_own_run_and_keeps_the_steps_before(bad, words):
    methods = {"bad": tr.Baseline(lambda f, x: iter([x / 2, bad])), "good": tr.BPM(2)}
    bad_run, good_run = tr.compare(*cone(), methods).values()
    assert (bad_run.status, good_run.status) == ("failed", "converged")
    assert "point number 2" in bad_run.message and words in bad_run.message
    assert bad_run.values == approx([6, 3.5])


def test_a_generator_may_end_and_may_change_its_point_in_place():
    def in_place(f, x):
        for _ in range(2):
            x /= 2
            yield x

    run = tr.minimize(*cone(), tr.Baseline(in_place))
    assert run.status == "stopped"
    assert [x[1] for x in run.iterates] == [4, 2, 1]


def test_gap_tol_ends_a_run():
    run = tr.minimize(*cone(), tr.Baseline(halving), gap_tol=0.7)
    assert run.success and run.gaps == approx([5, 2.5, 1.25, 0.625], rel=1e-9)
    assert tr.minimize(*cone(), tr.BPM(1), gap_tol=6).nit == 0


def test_there_are_no_gaps_without_a_minimum():
    assert np.isnan(tr.minimize(v, 0, tr.BPM(1), max_iter=2).gaps).all()


def test_a_rules_subproblems_are_counted():
    def probing(state):
        return 1 / tr.displacement(state.objective, state.x, lam=1.0)

    run = tr.minimize(*cone(), tr.TRPPM(0.5, probing), max_iter=3)
    assert list(run.subproblems) == [0, 2, 4, 6]


def test_the_time_holds_the_rules_and_not_the_minimum(monkeypatch):
    now, ticks = [0.0], count(1)
    monkeypatch.setattr(costs.time, "perf_counter", lambda: now[0])
    minimum = tr.conic.Stepper.minimum

    def slow_minimum(stepper):
        now[0] += 1000
        return minimum(stepper)

    def slow_rule(state):
        now[0] += next(ticks)
        return state.objective.f_inf

    monkeypatch.setattr(tr.conic.Stepper, "minimum", slow_minimum)
    run = tr.minimize(*cone(), tr.BPM(slow_rule), max_iter=3)
    assert now[0] == 1006
    assert list(run.times) == [0, 1, 3, 6]
    assert [step.seconds for step in run.steps] == [1, 2, 3]
    assert list(run.subproblems) == [0, 1, 2, 3]
