"""Parameters, stated facts and threads."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.model import snapshot_of

z = cp.Variable(2)


def test_a_changed_parameter_refreshes_everything():
    centre, floor = cp.Parameter(2, value=np.zeros(2)), cp.Parameter(value=0.0)
    f = tr.Objective(cp.norm(z - centre) + floor, z >= centre - 1, f_inf=0, minimizer=0)
    first = snapshot_of(f)
    assert snapshot_of(f) is first
    assert f.f_inf == tr.displacement(f, 0, lam=0) == 0

    centre.value, floor.value = np.array([3.0, 4]), -2.0
    assert f(0) == math.inf
    assert f.f_inf == approx(-2, rel=1e-9)
    assert f.minimizer is None
    assert tr.displacement(f, 0, lam=0) == approx(5, rel=1e-9)
    assert f.project(0) == approx(np.array([2, 3]), abs=1e-9)


def test_a_change_in_place_is_seen():
    centre = cp.Parameter(2, value=np.zeros(2))
    f = tr.Objective(cp.norm1(z - centre))
    centre.value[0] = 5
    assert f(0) == 5


def test_parameters_that_are_not_arguments_are_seen():
    width, low = cp.Parameter(nonneg=True, value=1.0), cp.Parameter(value=0.0)
    w = cp.Variable(bounds=[low, None])
    f = tr.Objective(cp.huber(w, width))
    assert tr.prox(f, 10, lam=1) == approx(8, rel=1e-9)
    width.value = 2.0
    assert tr.prox(f, 10, lam=1) == approx(6, rel=1e-9)
    low.value = 7.0
    assert tr.prox(f, 10, lam=1) == approx(7, rel=1e-9)


def test_matrix_parameters_and_products_of_parameters():
    P, gain = cp.Parameter((2, 2), PSD=True), cp.Parameter(nonneg=True, value=2.0)
    D = cp.Parameter((2, 2), sparsity=([0, 1], [0, 1]))
    f = tr.Objective(gain * gain * cp.quad_form(D @ z, P) / 8)
    for weight in (1.0, 3.0):
        P.value, D.value_sparse = weight * np.eye(2), sp.coo_array(weight * np.eye(2))
        assert tr.prox(f, 1, lam=1) == approx(np.full(2, 1 / (1 + weight**3)), rel=1e-9)


def test_a_parameter_needs_a_value_only_when_f_is_used():
    centre = cp.Parameter(name="centre")
    f = tr.Objective(cp.norm1(z - centre))
    with pytest.raises(tr.ModelError, match="centre has no value"):
        tr.prox(f, 0, lam=1)
    centre.value = np.inf
    with pytest.raises(tr.ModelError, match="infinity"):
        f(0)
    centre.value = 3.0
    assert f(0) == 6


def test_stated_facts_are_used_in_place_of_a_solve():
    assert tr.Objective(cp.norm1(z), f_inf=-1).f_inf == -1
    f = tr.Objective(cp.norm1(z - 1) + 2, minimizer=[1, 1])
    assert f.f_inf == 2
    assert tr.prox(f, [9, 9], lam=0).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("facts", "name"),
    [
        ({"f_inf": 1e-3}, "f_inf=0.001"),
        ({"minimizer": 1e-3}, "minimizer"),
        ({"minimizer": -9}, "minimizer"),
    ],
)
def test_a_run_that_disproves_a_stated_fact_names_it_once(facts, name):
    f = tr.Objective(cp.norm1(z), z >= -1, **facts)
    with pytest.warns(tr.AccuracyWarning, match=name) as caught:
        tr.minimize(f, 3, tr.BPM(1))
    assert len(caught) == 1
    assert caught[0].filename == __file__


def test_facts_that_are_true_to_seven_digits_raise_no_alarm():
    f = tr.Objective(cp.sum(z), cp.norm(z) <= 1, f_inf=-1.414213, minimizer=-0.7071068)
    with warnings.catch_warnings(action="error"):
        assert tr.brox(f, 0, radius=2) == approx(np.full(2, -math.sqrt(0.5)), abs=1e-9)


def test_threads_share_one_objective():
    weight = cp.Parameter(nonneg=True)
    f = tr.Objective(weight * cp.norm1(z), z >= -100)
    # Set after the objective is made, so that the threads race to compile it.
    weight.value = 1.0
    starts = np.random.default_rng(0).normal(scale=3, size=(48, 2))
    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(lambda x: (tr.prox(f, x, lam=1), f(x), f.f_inf), starts))
    for x, (point, value, least) in zip(starts, found, strict=True):
        assert point == approx(x - np.clip(x, -1, 1), abs=1e-9)
        assert value == approx(np.abs(x).sum())
        assert least == approx(0, abs=1e-9)


def test_a_rule_may_call_the_operators_on_the_same_objective():
    f = tr.Objective(cp.sum_squares(z) / 2)
    method = tr.TRPPM(lambda s: tr.displacement(s.objective, s.x, lam=s.lam) / 2, 1)
    assert tr.minimize(f, 1, method, max_iter=4).x == approx(np.full(2, 0.75**4), rel=1e-9)
