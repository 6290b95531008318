"""Faults are planted where the solver and the first check both believe them."""

import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

import trppm_cvx as tr
from tests.conic.test_verification import MODELS, Checker, X, z
from trppm_cvx.conic import ConeProgram, Cones, Solver, Stepper
from trppm_cvx.conic.cones import Exponential, Linear, Power, SecondOrder, Semidefinite
from trppm_cvx.conic.presolve import presolved
from trppm_cvx.conic.scaling.units import Scaling
from trppm_cvx.conic.second_check import Claim, SecondCheck
from trppm_cvx.conic.solve import stepper
from trppm_cvx.conic.subproblem import Subproblem
from trppm_cvx.model import oracle_of, snapshot_of
from trppm_cvx.operators import quiet_step

ERROR = 1e-5
CONES = {
    "linear": Linear,
    "second-order": SecondOrder,
    "power": Power,
    "exponential": Exponential,
    "semidefinite": Semidefinite,
}


def step(model, constraints=()):
    return quiet_step(oracle_of(tr.Objective(model, constraints)), X, math.inf, 1.0)


def assert_only_the_second_check_refuses(monkeypatch, right, *model):
    assert not step(*model).accurate
    monkeypatch.setattr(SecondCheck, "objection", lambda *_: "")
    wrong = step(*model)
    assert wrong.accurate and np.linalg.norm(wrong.x - right.x) > 1e-7 * right.length


def spoil_the_presolve(monkeypatch, part):
    rotate = presolved.rotate

    def faulty(program):
        data, *rest = rotate(program)
        return replace(data, **{part: getattr(data, part) * (1 + ERROR)}), *rest

    monkeypatch.setattr(presolved, "rotate", faulty)


@pytest.mark.parametrize("cone", CONES)
def test_an_error_in_a_cone_is_refused(monkeypatch, cone):
    right, linearise = step(MODELS[cone]), CONES[cone].linearise

    def shifted(self, s, y, noise, unit, regularisation):
        each = np.arange(s.size)
        shift = ERROR * np.abs(s).max() * np.cos(each) + ERROR * np.sin(each)
        return linearise(self, s + shift, y, noise, unit, regularisation)

    monkeypatch.setattr(CONES[cone], "linearise", shifted)
    assert_only_the_second_check_refuses(monkeypatch, right, MODELS[cone])


def test_an_error_in_the_power_cones_exponent_is_refused(monkeypatch):
    right, build = step(MODELS["power"]), Power.__init__
    monkeypatch.setattr(Power, "__init__", lambda self, at, p: build(self, at, p + ERROR))
    assert_only_the_second_check_refuses(monkeypatch, right, MODELS["power"])


@pytest.mark.parametrize("part", ["A", "b"])
def test_an_error_in_the_presolve_is_refused(monkeypatch, part):
    model = cp.norm1(z - [2.5, 1, 1])
    right = step(model)
    spoil_the_presolve(monkeypatch, part)
    assert_only_the_second_check_refuses(monkeypatch, right, model)


def test_an_error_in_the_reconciled_equalities_is_refused(monkeypatch):
    model = cp.norm1(z), [cp.sum(z) == 9]
    right = step(*model)
    monkeypatch.setattr(stepper, "reconcile", lambda p: replace(p, b=p.b * (1 + ERROR)))
    assert_only_the_second_check_refuses(monkeypatch, right, *model)


@pytest.mark.parametrize("cone", ["second-order", "power"])
def test_a_scaling_that_does_not_keep_a_cone_is_refused(monkeypatch, cone):
    right, of = step(MODELS[cone]), Scaling.of

    def skewed(lengths, gradient, column, row, objective):
        skew = 1 + ERROR * (np.arange(row.size) % 3 == 0)
        return of(lengths, gradient, column, row * skew, objective)

    monkeypatch.setattr(Scaling, "of", skewed)
    assert_only_the_second_check_refuses(monkeypatch, right, MODELS[cone])


def test_a_minimum_above_a_value_that_is_seen_loses_its_verdict(monkeypatch):
    # The claim is right about its own point, where the two functions agree.
    wrong = oracle_of(tr.Objective(cp.norm1(z) + 3)).quiet_minimum()
    monkeypatch.setattr(Stepper, "minimum", lambda _: replace(wrong, witness=None))
    f = tr.Objective(cp.norm1(z - 1))
    assert f.f_inf == 3 and f([1, 1, 0]) == 1
    with pytest.warns(tr.AccuracyWarning, match="minimum of f could not be verified"):
        assert f.f_inf == 1


def test_a_minimum_above_the_plain_solvers_is_not_verified(monkeypatch):
    f, minimum = tr.Objective(cp.norm1(z - 1)), Stepper.minimum
    monkeypatch.setattr(Stepper, "minimum", lambda s: replace(minimum(s), point=0 * X, value=3.0))
    with pytest.warns(tr.AccuracyWarning, match="minimum of f could not be verified"):
        assert f.f_inf == approx(0, abs=1e-9)


@pytest.mark.parametrize("lam", [0, 1])
def test_a_point_that_moves_after_its_verdict_loses_it(monkeypatch, lam):
    f = tr.Objective(cp.sum_squares(z - X), [cp.sum(z) <= 1])
    monkeypatch.setattr(snapshot_of(f).domain, "repaired", lambda step: step.point - 2e-6)
    monkeypatch.setattr("trppm_cvx.model.evaluate.finish.cross_check", lambda *_: None)
    taken = quiet_step(oracle_of(f), [0.5, 0, 0], math.inf, lam)
    assert not (taken.accurate or taken.stationary)


def test_a_false_minimiser_that_the_first_check_believes_is_refused(monkeypatch):
    program = snapshot_of(tr.Objective(cp.norm1(z - X))).program
    spoil_the_presolve(monkeypatch, "b")
    assert not Stepper(program, Solver()).minimum().accurate
    monkeypatch.setattr(SecondCheck, "objection", lambda *_: "")
    wrong = Stepper(program, Solver()).minimum()
    assert wrong.accurate and wrong.point == approx(X * (1 + ERROR), rel=1e-9)


@pytest.mark.parametrize("cone", [cone for cone in MODELS if cone != "linear"])
def test_a_tilted_dual_is_refused_though_the_gap_shows_only_its_square(cone):
    checker = Checker(MODELS[cone])
    program = checker.kkt.program
    starts = X, np.add(X, [1e-4, 0, -1e-4])
    right, other = (checker.solve(Subproblem(x, math.inf, 1.0)) for x in starts)

    def objection(dual):
        """To the right point, as the prox of the x that this dual's subgradient leads back from."""
        y = program.dual_as_given(dual.y)
        claim = Claim(right.z - dual.u, math.inf, 1.0, right.w, dual.u, y, 1.0, 0.0)
        return program.second_check.objection(claim)

    assert not objection(right)
    assert objection(other) == "the slack and the dual are not complementary"


# The least z with z >= 1 has the dual 1. From x = 3 with mu = 1/2, the step ends there too.
AT_LEAST_ONE = ConeProgram(
    sp.csc_array((1, 1)), np.ones(1), 0.0, sp.csc_array([[-1.0]]), -np.ones(1), Cones(nonneg=1), 1
)


@pytest.mark.parametrize(
    ("z", "u", "y", "mu", "radius", "objection"),
    [
        (1, -2, 1, 0, math.inf, ""),
        (1, -2, 0, 0.5, 2, ""),
        (1, -2.001, 1, 0, math.inf, "the point is not x plus the step"),
        (1, -2, 0, 0.5, 1.999, "the step is outside the ball, or inside one that has a multiplier"),
        (1, -2, 0, 0.5, 2.001, "the step is outside the ball, or inside one that has a multiplier"),
        (1, -2, 0.999, 0, math.inf, "the gradient of the Lagrangian is not zero"),
        (0.5, -2.5, 0, 0.4, 2.5, "the slack is outside the cones"),
        (2, -1, -1, 2, 1, "the dual is outside the dual cones"),
        (2, -1, 0.5, 0.5, 1, "the slack and the dual are not complementary"),
        (1.001, -1.999, 1, 0, math.inf, "the duality gap is not zero"),
    ],
)
def test_each_condition_is_refused_on_its_own(z, u, y, mu, radius, objection):
    x, w, u, y = np.array([[3.0], [z], [u], [y]])
    assert SecondCheck(AT_LEAST_ONE).objection(Claim(x, radius, 0.0, w, u, y, mu, 0.0)) == objection
