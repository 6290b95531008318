"""The budget of a step, and the log of its route."""

import logging
import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.conic.solve import budget, solvers

z = cp.Variable(3)
X = np.array([3.0, -0.2, 1.5])


def test_the_log_tells_each_route(caplog):
    with caplog.at_level(logging.DEBUG, logger="trppm_cvx"):
        tr.minimize(tr.Objective(cp.sum_squares(z) + cp.norm1(z)), X, tr.BPM(0.01), max_iter=2)
    cold, warm = caplog.messages
    assert "route solver (CLARABEL), 1 solver calls" in cold
    assert "route warm (CLARABEL), 0 solver calls" in warm


def test_the_counts_are_those_of_the_calls_made(monkeypatch):
    calls, solve = [], solvers.Solver.solve
    monkeypatch.setattr(solvers.Solver, "solve", lambda *a: calls.append(a) or solve(*a))
    step = tr.step(tr.Objective(cp.sum(z**4)), X, radius=math.inf, lam=0)
    assert step.solver_calls == len(calls) > 0


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_a_point_that_never_verifies_ends_within_the_budget_at_the_plain_answer(
    monkeypatch, solver
):
    monkeypatch.setattr("trppm_cvx.conic.verify.check.Verdict.error", math.inf)
    monkeypatch.setattr("trppm_cvx.conic.verify.check.Verdict.exact", False)
    with pytest.warns(tr.AccuracyWarning, match="could not be verified"):
        step = tr.step(tr.Objective(cp.norm1(z), solver=solver), X, radius=10, lam=1)
    assert not step.accurate
    assert step.x == approx([2, 0, 0.5], abs=1e-6)
    assert 0 < step.solver_calls <= budget.SOLVER_CALLS
    assert 0 < step.factorizations <= budget.FACTORIZATIONS


@pytest.mark.parametrize("accuracy", [None, 1e-3])
def test_one_large_block_needs_one_solver_call_and_no_projection(monkeypatch, accuracy):
    calls, solve = [], solvers.Solver.solve
    monkeypatch.setattr(solvers.Solver, "solve", lambda *a: calls.append(a) or solve(*a))
    square = np.random.default_rng(0).normal(size=(70, 70))
    matrix = (square + square.T) / 2
    f = tr.Objective(cp.trace(cp.Variable((70, 70), PSD=True)), solver="SCS", accuracy=accuracy)
    step = tr.step(f, matrix, radius=math.inf, lam=1)
    values, vectors = np.linalg.eigh(matrix)
    true_step = (vectors * np.maximum(values - 1, 0)) @ vectors.T
    assert np.linalg.norm(step.x - true_step) <= (accuracy or 1e-11) * step.length
    assert step.solver_calls == len(calls) == 1
