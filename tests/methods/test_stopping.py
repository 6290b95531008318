"""Each claim of "converged", beside a run that misses one of its conditions."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.methods import stopping
from trppm_cvx.model import Oracle, oracle_of

z, v = cp.Variable(), cp.Variable(2)
SQUARE = tr.Objective(cp.square(z) / 2)


def test_the_gap_must_be_within_gap_tol():
    run = tr.minimize(cp.abs(z), 3.5, tr.BPM(1), gap_tol=1.49)
    assert run.success and run.fun == approx(0.5)


def test_a_small_slope_far_above_the_minimum_is_not_convergence():
    f = cp.abs(v[0]) + 1e-4 * cp.abs(v[1] - 1e4)
    run = tr.minimize(f, [2, 0], tr.PPM(1), tol=1e-3, max_iter=6)
    assert run.status == "max_iter" and run.fun == approx(1)


def test_full_steps_go_on_to_a_minimiser_that_is_in_reach():
    # The slope is within tol from 0.25 on.
    run = tr.minimize(z**4 / 4, 1.05, tr.BPM(0.1), tol=0.02)
    assert run.steps[-1].stationary and run.x == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    "flaw",
    [
        lambda step: replace(step, accurate=False),
        lambda step: replace(step, length=0.0),
        lambda step: replace(step, centre=3 * step.x),
    ],
    ids=["unverified", "lost to rounding", "the subgradient of another point"],
)
def test_a_small_subgradient_must_be_verified_at_the_iterate(flaw):
    *steps, last = tr.minimize(SQUARE, 8, tr.PPM(1), tol=1e-3).steps
    rule = stopping.Stopping(tol=1e-3)
    assert rule.after_step(oracle_of(SQUARE), [*steps, last], 32.0).status == "converged"
    assert rule.after_step(oracle_of(SQUARE), [*steps, flaw(last)], 32.0) is None


def claim_minimum(monkeypatch, **claims):
    """Change what the solve for the minimum gives. With no claims, it fails."""
    solve = Oracle.quiet_minimum

    def minimum(self):
        if not claims:
            raise tr.SolverError("no usable point")
        return replace(solve(self), **claims)

    monkeypatch.setattr(Oracle, "quiet_minimum", minimum)


@pytest.mark.parametrize("claims", [{}, {"accurate": False}], ids=["failed", "unverified"])
@pytest.mark.parametrize("power", [2, 8])
def test_a_doubt_of_the_minimum_is_no_evidence_that_there_is_none(monkeypatch, claims, power):
    claim_minimum(monkeypatch, **claims)
    run = tr.minimize(z**power, 1, tr.BPM(lambda state: abs(state.x) / 2))
    assert run.success and "No minimiser could be verified" in run.message
    assert "attained" not in run.message


@pytest.mark.parametrize(("claims", "end"), [({}, -23), ({"accurate": False}, -17)])
def test_without_a_verified_minimum_the_slope_or_the_gap_must_be_small(monkeypatch, claims, end):
    # The slope is first below tol exp(-2) at -23, and the gap below 100 tol at -17.
    claim_minimum(monkeypatch, **claims)
    run = tr.minimize(cp.exp(z) + 1, 1, tr.BPM(3))
    assert run.success and "not attained" in run.message and run.x == approx(end)


def test_unverified_proxes_are_no_evidence_that_there_is_no_minimiser(monkeypatch):
    step = stopping.quiet_step
    monkeypatch.setattr(
        stopping, "quiet_step", lambda *given: replace(step(*given), accurate=False)
    )
    claim_minimum(monkeypatch)
    run = tr.minimize(cp.exp(z), 1, tr.BPM(3))
    assert run.success and "attained" not in run.message


def test_a_fall_past_the_point_that_passed_for_a_minimiser_is_evidence(monkeypatch):
    far = {"point": np.array([-40.0]), "value": np.exp(-40)}
    claim_minimum(monkeypatch, accurate=True, located=True, **far)
    run = tr.minimize(cp.exp(z), 1, tr.BPM(3), max_iter=10)
    assert run.success and "not attained" in run.message
