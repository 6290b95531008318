"""Each operator against a closed form."""

import dataclasses
import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr

z = cp.Variable(2)
X = np.array([3.0, 4.0])
MU = 2.0


@pytest.fixture(params=["CLARABEL", "SCS"])
def bowl(request):
    """mu/2 |z|^2, whose prox is x lam / (lam + mu)."""
    return tr.Objective(MU / 2 * cp.sum_squares(z), solver=request.param)


@pytest.fixture(params=["CLARABEL", "SCS"])
def flat(request):
    """The distance to the unit disc, all of which minimises it."""
    return tr.Objective(cp.pos(cp.norm(z) - 1), solver=request.param)


def test_an_active_step_reports_its_evidence(bowl):
    taken = tr.step(bowl, X, radius=1, lam=3)
    assert taken.x == approx(0.8 * X, rel=1e-9)
    assert taken.subgradient == approx(MU * 0.8 * X, rel=1e-9)
    assert (taken.value, taken.length, taken.multiplier) == approx((16, 1, 5), rel=1e-9)
    assert (taken.radius, taken.lam, taken.solver) == (1, 3, bowl.solver)
    assert (taken.active, taken.accurate, taken.stationary) == (True, True, False)
    assert taken.residual < 1e-9


def test_an_inactive_step_is_the_prox(bowl):
    taken = tr.step(bowl, X, radius=2.5, lam=3)
    assert taken.x == approx(0.6 * X, rel=1e-9)
    assert (taken.active, taken.multiplier) == (False, 0)


def test_a_step_at_the_critical_lambda_is_active(bowl):
    assert tr.step(bowl, X, radius=2, lam=3).active
    assert not tr.step(bowl, X, radius=2 * (1 + 1e-6), lam=3).active


def test_a_step_is_immutable(bowl):
    taken = tr.step(bowl, X, radius=1, lam=1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        taken.lam = 2
    with pytest.raises(ValueError, match="read-only"):
        taken.x[0] = 2


@pytest.mark.parametrize("lam", [0, 0.01, 1, 100])
def test_prox_and_displacement(bowl, lam):
    assert tr.prox(bowl, X, lam=lam) == approx(X * lam / (lam + MU), abs=1e-9)
    assert tr.displacement(bowl, X, lam=lam) == approx(5 * MU / (lam + MU), rel=1e-9)


@pytest.mark.parametrize("radius", [0.01, 1, 4.9, 6, math.inf])
def test_brox_and_critical_lambda(bowl, radius):
    assert tr.brox(bowl, X, radius=radius) == approx(X * max(0, 1 - radius / 5), abs=1e-9)
    critical = MU * max(0, 5 / radius - 1)
    assert tr.critical_lambda(bowl, X, radius=radius) == approx(critical, rel=1e-9, abs=0)


def test_of_many_minimisers_the_nearest_is_taken(flat):
    assert tr.prox(flat, X, lam=0) == approx(X / 5, abs=1e-7)
    assert tr.brox(flat, X, radius=5.5) == approx(X / 5, abs=1e-7)
    assert tr.displacement(flat, X, lam=0) == approx(4, abs=1e-7)


def test_a_minimiser_stays_where_it_is(flat):
    taken = tr.step(flat, X / 10, radius=1, lam=0)
    assert taken.x == approx(X / 10, abs=1e-12)
    assert taken.stationary
    assert not taken.active


def test_an_infinite_lam_projects_onto_the_domain():
    f = tr.Objective(cp.norm1(z), z <= 3)
    assert tr.prox(f, X, lam=math.inf) == approx(np.array([3, 3]), abs=1e-9)
    assert tr.displacement(f, X, lam=math.inf) == approx(1, rel=1e-9)
    assert tr.displacement(f, 1, lam=math.inf) == 0


def test_step_problem_is_the_step_in_the_users_variables():
    Z = cp.Variable((2, 2))
    problem = tr.step_problem(tr.Objective(-cp.trace(Z)), 0, radius=1, lam=0.5)
    assert problem.solve(solver="CLARABEL") == approx(0.25 - math.sqrt(2), abs=1e-7)
    assert Z.value == approx(np.eye(2) / math.sqrt(2), abs=1e-6)
    assert tr.step_problem(tr.Objective(-cp.trace(Z)), 0, radius=math.inf, lam=1).constraints == []


@pytest.mark.parametrize("operator", [tr.step, tr.step_problem])
@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("radius", 0, ValueError),
        ("radius", -1, ValueError),
        ("radius", math.nan, ValueError),
        ("radius", "1", TypeError),
        ("radius", [1, 2], TypeError),
        ("lam", -1, ValueError),
        ("lam", math.nan, ValueError),
        ("lam", math.inf, ValueError),
        ("lam", None, TypeError),
        ("lam", tr.CriticalLambda(), TypeError),
    ],
)
def test_a_bad_number_is_named(operator, name, value, error):
    with pytest.raises(error, match=name):
        operator(tr.Objective(cp.norm1(z)), X, **{"radius": 1, "lam": 1, name: value})


def test_a_bare_expression_is_not_an_objective():
    with pytest.raises(TypeError, match=r"Objective\(expression\)"):
        tr.prox(cp.norm1(z), X, lam=1)
