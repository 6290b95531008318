"""A step's duals and other variables, against CVXPY's own solve and against closed forms."""

import copy
import gc
import math
import pickle
import weakref
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import asdict

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from tests.interop.test_duals import CONSTRAINTS, parts
from trppm_cvx.model import snapshot_of

# Clarabel cannot take an infinite bound beside every cone.
KINDS = [kind for kind in CONSTRAINTS if kind != "an infinite bound"]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("norm", "has_ball", "lam"),
    [(2, True, 0.1), (2, False, 0), (1, False, 2), ("spectral", True, 0)],
)
def test_the_duals_are_those_of_a_plain_solve_of_the_step(kind, norm, has_ball, lam):
    X, (target, x) = cp.Variable((3, 3)), np.random.default_rng(0).normal(size=(2, 3, 3))
    f = tr.Objective(cp.sum_squares(X - target), [X[2, 2] <= 99, CONSTRAINTS[kind](X)])
    reach = 1.02 * tr.displacement(f, x, lam=math.inf, norm=norm) + 0.1
    arguments = {"radius": reach if has_ball else math.inf, "lam": lam, "norm": norm}
    step = tr.step(f, x, **arguments)
    duals = step.duals
    assert all(dual.value is None for c in f.constraints for dual in c.dual_variables)

    problem = tr.step_problem(f, x, **arguments)
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    for dual, constraint in zip(duals, problem.constraints[:2], strict=True):
        for found, part in zip(parts(dual), parts(constraint.dual_value), strict=True):
            assert found.shape == part.shape
            assert found == approx(part, abs=1e-3 * np.abs(part).max() + 1e-6)
    if has_ball:
        assert problem.constraints[-1].dual_value == approx(step.multiplier * reach, abs=1e-3)


def with_slacks():
    """|x|_1 by slack variables. Its prox at lam = 1 takes (3, -2) to (2, -1)."""
    x, s = cp.Variable(2, name="x"), cp.Variable(2, name="s")
    return tr.Objective(cp.sum(s), [x <= s, -s <= x], variables=x), s


@pytest.mark.parametrize("lam", [1, 1e8, 1e20])
def test_the_others_are_the_variables_that_were_left_out(lam):
    f, s = with_slacks()
    step = tr.step(f, [3, -2], radius=math.inf, lam=lam)
    assert list(step.others) == [s] and s.value is None
    assert step.others[s] == approx(np.array([3, 2]) - 1 / lam) == step.others["s"]
    assert np.array(step.duals) == approx(np.eye(2), abs=1e-9)


def test_another_variable_keeps_its_structure_in_any_norm():
    u, S = cp.Variable(), cp.Variable((2, 2), PSD=True)
    f = tr.Objective(cp.trace(S), [S[0, 1] == u], variables=u)
    assert tr.step(f, 3, radius=1, lam=0, norm=1).others[S] == approx(np.full((2, 2), 2.0))


def test_a_model_without_either_has_none_to_give():
    deep = u = cp.Variable()
    for _ in range(60):
        deep = cp.maximum(deep, 0) + 0.01
    step = tr.step(tr.Objective(deep + u**2), 3, radius=1, lam=0)
    assert (step.duals, step.others) == ((), {})
    assert "duals" not in asdict(step)


def test_they_are_those_of_the_step_whatever_happens_later():
    u, floor = cp.Variable(), cp.Parameter(value=1.0)
    f, steps = tr.Objective(u**2, [u >= floor]), []
    for floor.value in (1.0, 2.0, 3.0):
        steps.append(tr.step(f, 0, radius=math.inf, lam=1))
        if floor.value == 2:
            snapshot = weakref.ref(snapshot_of(f))
    gc.collect()
    assert snapshot() is None
    assert [step.duals[0] for step in steps] == approx([3, 6, 9])
    vector = tr.step(with_slacks()[0], [3, -2], radius=1, lam=1)
    vector.duals[0][:], vector.others["s"][:] = 7, 7
    assert vector.duals[0] == approx([1, 0], abs=1e-9) and vector.others["s"].max() < 3


@pytest.mark.parametrize("method", [tr.PPM(2), tr.TRPPM(0.5, tr.CriticalLambda(0.5))])
def test_a_callback_and_iterate_give_them_and_a_result_keeps_the_last(method, tmp_path):
    f, seen = with_slacks()[0], []
    run = tr.minimize(f, [3, -2], method, max_iter=3, callback=seen.append)
    seen += [next(tr.iterate(f, [3, -2], method)), run.steps[-1]]
    seen += [copy.deepcopy(run).steps[-1], pickle.loads(pickle.dumps(run)).steps[-1]]
    for step in seen:
        assert np.array(step.duals) == approx(np.eye(2), abs=1e-9)
        assert step.others["s"] == approx(np.abs(step.x))
    run.save(tmp_path / "run")
    earlier = tr.minimize(f, [3, -2], method, max_iter=3).steps[:-1]
    for step in (*earlier, tr.load(tmp_path / "run").steps[-1]):
        assert (step.duals, step.others) == (None, None)


def test_a_run_that_lands_keeps_the_duals_of_the_minimum():
    u = cp.Variable()
    run = tr.minimize(tr.Objective(3 * u, [u >= 1]), 8.5, tr.PPM(1))
    assert run.success and run.steps[-1].duals[0] == approx(1.5)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_they_come_back_from_a_worker(pool):
    f, s = with_slacks()
    with pool(1) as executor:
        last = tr.compare(f, [3, -2], {0: tr.PPM(1)}, max_iter=1, executor=executor)[0].steps[-1]
    assert list(last.others) == [s] and last.others[s] == approx([2, 1])
    assert np.array(last.duals) == approx(np.eye(2), abs=1e-9)
