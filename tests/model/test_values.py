"""f(x) is the true extended value."""

import math

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms import indicator
from pytest import approx

import trppm_cvx as tr

z = cp.Variable(name="z")
v = cp.Variable(2, name="v")
G = cp.Variable((2, 2), name="G")
S = cp.Variable((2, 2), symmetric=True, name="S")
INF = math.inf


@pytest.mark.parametrize(
    ("expression", "x", "value"),
    [
        (z**3, -2, INF),
        (z**3, 2, 8),
        (z**2.0, -2, 4),
        (z**4, -2, 16),
        (z**6, -2, INF),
        (z**16, -2, 65536),
        (z**math.pi, 2, 2**math.pi),
        (z**1.5, -1e-9, INF),
        ((cp.abs(z) - 1) ** 3, 0.5, 0),
        (cp.inv_pos(z), -1, INF),
        (cp.inv_pos(z), 0, INF),
        (cp.inv_pos(z), -0.0, INF),
        (-cp.sqrt(z), -1, INF),
        (-cp.entr(z), -1e-9, INF),
        (-cp.entr(z), 0, 0),
        (-cp.log(z), 0, INF),
        (-cp.log1p(z), -0.5, math.log(2)),
        (-cp.log1p(z), -2, INF),
        (cp.maximum(z**3, 1), -2, INF),
        (0 * cp.inv_pos(z), -1, INF),
        (cp.exp(z), 1000, INF),
        (z + indicator([z >= 0]), -5e-4, INF),
        (z + indicator([z >= 0]), 2, 2),
        (-cp.geo_mean(v), [-1, -4], INF),
        (-cp.geo_mean(v, [math.pi, 1]), [2, 1], -(2 ** (math.pi / (math.pi + 1)))),
        (cp.pnorm(v, math.pi), [1, -1], 2 ** (1 / math.pi)),
        (-cp.harmonic_mean(v), [-1, 2], INF),
        (cp.inv_prod(v), [-1, -1], INF),
        (cp.quad_over_lin(v[0], v[1]), [1, -1], INF),
        (cp.quad_over_lin(v[0], v[1]), [1, 0], INF),
        (cp.quad_over_lin(v[0], v[1]), [0, 0], 0),
        (cp.kl_div(v[0], v[1]), [0, 2], 2),
        (cp.kl_div(-1, z), 1, INF),
        (cp.rel_entr(v[0], v[1]), [-1, -1], INF),
        (-cp.log_det(G), -np.eye(2), INF),
        (cp.tr_inv(G), np.diag([1, 0]), INF),
        (cp.tr_inv(G), np.diag([1, 4]), 1.25),
        (cp.lambda_max(G), [[1, 1], [0, 1]], INF),
        (cp.matrix_frac(np.array([2, 0]), G), np.diag([1, -1]), INF),
        (cp.matrix_frac(np.array([2, 0]), G), np.diag([1, 0]), 4),
        (cp.matrix_frac(np.array([2, 1]), G), np.diag([1, 0]), INF),
        (cp.matrix_frac(np.array([2, 1]), G), np.diag([1, 1e-20]), 1e20),
        (-cp.von_neumann_entr(S), np.diag([1, 0]), 0),
        (-cp.von_neumann_entr(S), np.diag([1, -1]), INF),
    ],
    ids=lambda value: " ".join(str(value).split()),
)
def test_value(expression, x, value):
    found = tr.Objective(expression)(x)
    assert type(found) is float
    assert found == approx(value, rel=1e-13)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_rounding_is_forgiven_and_a_violation_is_not_at_any_scale(scale):
    w = cp.Variable(3)
    f = tr.Objective(0, [w[0] + w[1] == w[2], w <= np.array([np.inf, 1e30, scale])])
    assert f(scale * np.array([0.1, 0.2, 0.3])) == 0
    assert f(scale * np.array([0.1, 0.2, 0.3 + 1e-9])) == INF
    assert f(scale * np.array([1, 1e-9, 1 + 1e-9])) == INF


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_f_is_finite_where_a_step_lands_on_the_tip_of_a_cone(solver):
    Z = cp.Variable((2, 2), PSD=True)
    f = tr.Objective(cp.trace(Z), solver=solver)
    taken = tr.step(f, [[-1, 0.3], [0.3, -2]], radius=INF, lam=1)
    assert f(taken.x) == taken.value == approx(0, abs=1e-9)


def test_a_step_meets_simple_bounds_exactly():
    w = cp.Variable(20, bounds=[0, 0.7])
    point = tr.prox(tr.Objective(cp.sum(w**1.5)), np.linspace(-3, 4, 20), lam=1)
    assert point.min() >= 0
    assert point.max() <= 0.7


def test_the_projection_onto_an_open_domain_is_onto_its_closure():
    assert tr.Objective(-cp.sum(cp.log(v))).project([-1, 2]) == approx(np.array([0, 2]), abs=1e-9)


def test_the_minimum_includes_the_constant_term():
    assert tr.Objective(cp.sum_squares(v - 1) + 7, v <= 0).f_inf == approx(9, rel=1e-9)


def test_an_exponential_that_underflows_meets_a_bound_of_zero():
    f = tr.Objective(cp.sum(u := cp.Variable(3)), [cp.ExpCone(u[0], u[1], u[2])])
    assert f([-1, 1e-12, 0]) == approx(-1)
    assert f([1, 1e-12, 0]) == INF
