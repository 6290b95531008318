"""Atoms inside other atoms, and parameters at the edge of their range."""

import math

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms.partial_optimize import partial_optimize
from pytest import approx
from scipy.optimize import minimize_scalar

import trppm_cvx as tr

v, s, z = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(3)
X = np.array([1.5, -0.5, 2.0])

# CVXPY would round each exponent here to a nearby fraction.
SCALAR_ATOMS = {
    "power near 1": (lambda u: u**1.0004, lambda u: u**1.0004),
    "irrational power": (lambda u: u**math.e, lambda u: u**math.e),
    "negative power": (lambda u: u**-0.0004, lambda u: u**-0.0004),
    "concave power": (lambda u: -(u**0.9996), lambda u: -(u**0.9996)),
    "mean": (
        lambda u: -cp.geo_mean(cp.hstack([u, 1]), [1, math.pi]),
        lambda u: -(u ** (1 / (1 + math.pi))),
    ),
    "norm": (
        lambda u: cp.pnorm(cp.hstack([u, 9]), 1.0014),
        lambda u: np.linalg.norm([u, 9], 1.0014),
    ),
    "exp": (lambda u: cp.exp(u / 500), lambda u: np.exp(u / 500)),
    "entropy": (lambda u: -cp.entr(u), lambda u: u * np.log(u)),
    "huber": (lambda u: cp.huber(u, 2), lambda u: 4 * u - 4),
}


@pytest.mark.parametrize("name", SCALAR_ATOMS)
@pytest.mark.parametrize("scale", [1.0, 2.5])
def test_an_atom_in_a_perspective(name, scale):
    atom, formula = SCALAR_ATOMS[name]
    f = tr.Objective(cp.perspective(atom(v), s))
    assert f({v: 1000, s: scale}) == approx(scale * formula(1000 / scale), rel=1e-8)


def test_a_perspective_keeps_the_domain_of_its_atom():
    assert tr.Objective(cp.perspective(v**1.0004, s))({v: -5, s: 1}) == math.inf


@pytest.mark.parametrize("name", SCALAR_ATOMS)
def test_an_atom_in_partial_optimize(name):
    atom, formula = SCALAR_ATOMS[name]
    u = cp.Variable()
    envelope = partial_optimize(cp.Problem(cp.Minimize(atom(u) + (u - v) ** 2 / 2)), [u], [v])
    inner = minimize_scalar(
        lambda w: formula(w) + (w - 50) ** 2 / 2, bounds=(5, 99), method="bounded"
    )
    assert tr.Objective(envelope)(50) == approx(inner.fun, rel=1e-9)


@pytest.mark.parametrize("p", [1, 1.0014, 1.5, 2, math.e, 1000.5, math.inf])
def test_the_support_function_of_a_ball_is_the_dual_norm(p):
    y = cp.Variable(3)
    dual = math.inf if p == 1 else 1 if p == math.inf else p / (p - 1)
    f = tr.Objective(cp.suppfunc(y, [cp.norm(y, p) <= 1])(z))
    assert f(X) == approx(2 * np.linalg.norm(X / 2, dual), rel=1e-8)


def test_a_support_function_of_a_constant_leaves_the_sets_variable_alone():
    y = cp.Variable(3, value=[7, 8, 9])
    f = tr.Objective(cp.suppfunc(y, [cp.norm(y) <= 1])(np.array([0.0, 3, 4])) + cp.norm1(z))
    assert (f(X), f.f_inf) == approx((9, 5), rel=1e-9)
    assert list(y.value) == [7, 8, 9]


EDGE_VALUES = {
    "more entries than there are": (cp.sum_largest(z, 5), X - 1),
    "all entries": (cp.sum_largest(z, 3), X - 1),
    "all but half an entry": (cp.sum_largest(z, 2.5), X - [1, 0.5, 1]),
    "too many smallest": (-cp.sum_smallest(z, 5), X + 1),
    "power 0": (cp.sum(z**0), X),
    "power 1": (cp.sum(z**1), X - 1),
    "huber of width 0": (cp.sum(cp.huber(z, 0)), X),
    "a mean of one entry": (-cp.geo_mean(z, [0, 0, 1]), X + np.array([0, 0, 1])),
    "no weights": (cp.dotsort(z, [0.0]), X),
}


@pytest.mark.parametrize("name", EDGE_VALUES)
def test_a_parameter_at_the_edge_of_its_range(name):
    expression, prox = EDGE_VALUES[name]
    assert tr.prox(tr.Objective(expression), X, lam=1) == approx(prox, abs=1e-9)


def test_the_negative_part_of_a_wrapped_matrix_is_clipped_in_f_and_in_the_step():
    w = cp.Variable(2)
    f = tr.Objective(cp.quad_form(w, cp.psd_wrap(np.diag([1, -5e-5]))))
    assert f([1, 100]) == approx(1, rel=1e-12)
    assert tr.prox(f, [1, 100], lam=1e-5) == approx([1e-5 / (2 + 1e-5), 100], rel=1e-8)


def test_f_is_a_function_of_the_point_alone():
    f = tr.Objective(-cp.log(v))
    step = tr.step(f, -1, radius=math.inf, lam=1e20)
    assert step.x > 0 and step.value == approx(-math.log(step.x), rel=1e-12)
    assert f(0) == math.inf
