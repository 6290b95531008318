"""Small, ordinary steps that a hand-written CVXPY problem gets wrong."""

import math

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

import trppm_cvx as tr

INF = math.inf
z2, z3, z30 = cp.Variable(2), cp.Variable(3), cp.Variable(30)
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 30)))[0]
P = ROTATION * np.logspace(-8, 0, 30) @ ROTATION.T

# f, x, radius, lam, the true step
CASES = {
    "far target": (cp.sum_squares(z2 - np.array([3e5, 4e5])), 0, 1, 0, [0.6, 0.8]),
    "tiny scale": (cp.sum_squares(z2), [3e-6, 4e-6], 1e-6, 0, [2.4e-6, 3.2e-6]),
    "kink": (cp.norm1(z3), [3, 1, -0.5], INF, 1, [2, 0, 0]),
    "huge radius": (cp.norm1(z2), [3, 0.5], 1e12, 1, [2, 0]),
    "ill-conditioned": (
        cp.quad_form(z30, P) / 2,
        1,
        INF,
        1,
        np.linalg.solve(np.eye(30) + P, np.ones(30)),
    ),
    "edge of a power": (cp.sum(z2**1.5) + 5 * cp.sum(z2), [1, 1], INF, 1, [0, 0]),
    "Frobenius ball": (-cp.trace(cp.Variable((2, 2))), 0, 1, 0, np.eye(2) / math.sqrt(2)),
    "start just outside": (cp.sum(cp.Variable(2, nonneg=True)), [1, -1e-9], INF, 1, [0, 0]),
    "ignored entries": (cp.abs(z3[1]), [5, 5, 5], INF, 1, [5, 4, 5]),
    "shape (1,)": (cp.abs(z2[:1]), [3, 1], INF, 1, [2, 1]),
    "shape (1, 1)": (cp.reshape(cp.norm1(z2), (1, 1), order="F"), [3, 1], INF, 1, [2, 0]),
    "Minimize": (cp.Minimize(cp.norm1(z2)), [3, 1], INF, 1, [2, 0]),
    "Maximize": (cp.Maximize(-cp.norm1(z2)), [3, 1], INF, 1, [2, 0]),
    "sparse data": (cp.norm1(2 * sp.eye(2, format="coo") @ z2), [3, 1], INF, 1, [1, 0]),
    "irrational power": (cp.sum(z2**math.e), 1 + math.e, INF, 1, [1, 1]),
    "tiny real part": (cp.abs(cp.Variable(complex=True) - (1e-6 + 1j)), 0, 2, 0, 1e-6 + 1j),
}


@pytest.mark.parametrize("solver", ["Clarabel", "scs"])
@pytest.mark.parametrize("name", CASES)
def test_the_step_is_right(name, solver):
    expression, x, radius, lam, truth = CASES[name]
    f = tr.Objective(expression, solver=solver)
    taken = tr.step(f, x, radius=radius, lam=lam)
    assert taken.accurate
    assert np.linalg.norm(taken.x - truth) <= 1e-9 * np.linalg.norm(np.subtract(x, truth))
    assert f(taken.x) == approx(taken.value, rel=1e-12)
    assert taken.value == approx(f(truth), rel=1e-8, abs=1e-8)
    run = tr.minimize(f, x, tr.TRPPM(radius, lam), max_iter=1)
    assert np.linalg.norm(run.x - truth) <= 1e-9 * taken.length


def test_the_plain_problem_of_an_ill_conditioned_form_can_be_solved():
    expression, x, radius, lam, truth = CASES["ill-conditioned"]
    tr.step_problem(tr.Objective(expression), x, radius=radius, lam=lam).solve(solver="CLARABEL")
    assert z30.value == approx(truth, abs=1e-6)


@pytest.mark.parametrize("wrap", [np.array, sp.csc_array])
def test_a_quad_form_in_a_constraint_keeps_its_small_eigenvalues(wrap):
    f = tr.Objective(-z2[1], cp.quad_form(z2, wrap(np.diag([1, 1e-12]))) <= 1)
    assert f.f_inf == approx(-1e6, rel=1e-9)


def test_a_large_singular_sparse_form_is_factorised_as_sparse():
    w = cp.Variable(1500)
    steps = sp.eye_array(1499, 1500) - sp.eye_array(1499, 1500, k=1)
    f = tr.Objective(cp.maximum(cp.quad_form(w, steps.T @ steps), 0))
    x = np.random.default_rng(0).normal(size=1500)
    assert f(x) == approx(np.sum(np.diff(x) ** 2), rel=1e-12)


def test_a_quad_form_of_a_convex_argument_works():
    f = tr.Objective(cp.quad_form(cp.pos(z2), np.eye(2)))
    assert tr.prox(f, [3, -1], lam=1) == approx(np.array([1, -1]), abs=1e-9)
    assert tr.Objective(cp.quad_form(z2**3, np.eye(2))).project([3, -1]) == approx([3, 0], abs=1e-9)


@pytest.mark.parametrize(
    "constraints",
    [z2 >= 1, (z2 >= 1, True), (z2[i] >= 1 for i in range(2)), [[z2[0] >= 1], z2[1] >= 1]],
    ids=["bare", "with True", "generator", "nested"],
)
def test_a_constant_f_with_constraints_in_any_container(constraints):
    f = tr.Objective(3, constraints)
    assert tr.prox(f, [0, 2], lam=1) == approx(np.array([1, 2]), abs=1e-9)
    assert f.f_inf == approx(3)


def test_from_problem_negates_a_maximum():
    problem = cp.Problem(cp.Maximize(cp.sum(cp.sqrt(z2))), [cp.sum(z2) <= 8])
    f = tr.Objective.from_problem(problem, solver="SCS")
    assert f([1, 4]) == -3
    assert f.f_inf == approx(-4, rel=1e-9)
    assert problem.status is None
