"""Each bad model gets the toolkit's own error, which names the cause."""

import math

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

import trppm_cvx as tr

z = cp.Variable(2, name="z")
S = cp.Variable((3, 3), symmetric=True)
a, b = cp.Variable(pos=True), cp.Variable(pos=True)
norm = cp.norm1(z)


@pytest.mark.parametrize(
    ("expression", "constraints", "message"),
    [
        (cp.abs(cp.Variable(name="n", integer=True) - 5), [], "n is integer"),
        (cp.sum(cp.Variable(2, name="b", boolean=True)), [], "b is boolean"),
        (norm, [z[0] == cp.Variable(2, name="n", integer=[(0,)])], "n is integer"),
        (cp.abs(z), [], r"scalar.*shape \(2,\)"),
        (-norm, [], r"norm1\(z\)+ is concave"),
        (norm + cp.log(z[0]), [], r"concave term log\(z\[0\]\)"),
        (norm + cp.exp(z[0] * z[1]), [], r"curvature of z\[0\] . z\[1\],"),
        (cp.Parameter(name="gamma", value=1) * norm, [], "gamma.*nonneg=True"),
        (cp.quad_form(z, np.diag([1, -1e-6])), [], "indefinite"),
        (cp.quad_form(z, 1e-12 * np.diag([1, -1])), [], "indefinite"),
        (cp.quad_form(z, cp.psd_wrap(np.diag([1, -1]))), [], "indefinite"),
        (norm, [norm >= 1], r"constraint 1 <= norm1\(z\) is not convex"),
        (cp.sum(cp.Variable(2, complex=True)), [], "must be real"),
        (cp.norm1(z - np.array([1, np.nan])), [], "NaN"),
        (np.nan * norm, [], "NaN"),
        (cp.norm1(sp.diags_array([1, np.nan]) @ z), [], "NaN"),
        (cp.max(z - np.array([1, np.inf])), [], "infinity"),
        (norm, [z <= np.nan], "NaN"),
        (norm, [z == np.inf], "infinity"),
        (norm, [z >= np.inf], "infinity"),
        (cp.norm1(z / np.array([1, 0])), [], "divides by zero"),
        (norm + cp.log(-1), [], "NaN"),
        (cp.quad_over_lin(z, -1), [], "denominator"),
        (3, [], "no variables"),
        (a * b + 1 / (a * b), [a / b <= 2], "geometric program.*logarithms"),
        (cp.quantum_rel_entr(S, np.eye(3)), [], "quantum_rel_entr"),
        (-cp.quantum_cond_entr(cp.Variable((4, 4), PSD=True), (2, 2)), [], "quantum_cond_entr"),
        (cp.trace(S), [cp.OpRelEntrConeQuad(S, S, S, 2, 2)], "OpRelEntrConeQuad"),
        (cp.sum(z), [cp.FiniteSet(z, [1, 2])], "FiniteSet"),
        (cp.sum(cp.ceil(z)), [], "ceil"),
        (cp.prod(z), [], "Prod"),
        (cp.condition_number(S), [], "condition_number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_model_is_a_model_error(expression, constraints, message):
    with pytest.raises(tr.ModelError, match=message):
        tr.Objective(expression, constraints)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"expression": lambda x: x}, TypeError, "CVXPY expression"),
        ({"expression": z >= 0}, TypeError, "CVXPY expression"),
        ({"expression": cp.Problem(cp.Minimize(norm))}, TypeError, "from_problem"),
        ({"constraints": [z]}, TypeError, "constraints"),
        ({"constraints": "z >= 0"}, TypeError, "constraints"),
        ({"variables": z[0]}, TypeError, "whole cp.Variable"),
        ({"variables": []}, tr.ModelError, "no variables"),
        ({"variables": [cp.Variable(name="y")]}, tr.ModelError, "y, which the model does not use"),
        ({"f_inf": math.nan}, ValueError, "f_inf"),
        ({"f_inf": "0"}, TypeError, "f_inf"),
        ({"minimizer": [0, 0, 0]}, ValueError, r"\(3,\)"),
        ({"accuracy": 0}, ValueError, "accuracy"),
        ({"accuracy": 1}, ValueError, "accuracy"),
        ({"accuracy": math.nan}, ValueError, "accuracy"),
        ({"accuracy": "1"}, TypeError, "accuracy"),
        ({"solver": "MOSEK"}, ValueError, "CLARABEL"),
        ({"solver_options": {"iterations": 3}}, ValueError, "iterations"),
        ({"solver_options": 3}, TypeError, "dict"),
    ],
)
def test_a_bad_argument_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        tr.Objective(**{"expression": norm, **arguments})


def test_a_failure_inside_cvxpy_arrives_as_a_model_error():
    class unknown(cp.exp):
        """A user's atom, for which CVXPY has no cone form."""

    with pytest.raises(tr.ModelError, match="could not compile"):
        tr.Objective(cp.sum(unknown(z)))


def test_a_start_beyond_the_radius_gets_the_distance_and_the_cure():
    f = tr.Objective(cp.Variable() ** 3)
    with pytest.raises(tr.InfeasibleError, match=r"x is 2\.0 from .* radius 1\.0\. .*f\.project"):
        tr.brox(f, -2, radius=1)
    assert tr.brox(f, -2, radius=3) == approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "constraints",
    [
        [z >= 1, z <= 0],
        [False],
        [cp.norm(z) <= 1, z[0] >= 2],
        # These disagree by more than rounded data would.
        *([cp.sum(z) == 0.1, cp.sum(z) == 0.1 * (1 + mismatch)] for mismatch in (1e-6, 1e-3, 1)),
    ],
)
def test_an_empty_domain_is_called_empty(constraints):
    f = tr.Objective(norm, constraints)
    assert f(0) == math.inf
    steps = (lambda: tr.prox(f, 0, lam=1), lambda: tr.brox(f, 0, radius=1))
    for call in (lambda: f.f_inf, lambda: f.project(0), *steps):
        with pytest.raises(tr.InfeasibleError, match="domain of f is empty:"):
            call()


def test_an_unbounded_f_has_steps_but_no_minimum():
    f = tr.Objective(z[0])
    assert tr.brox(f, 0, radius=2) == approx(np.array([-2, 0]), abs=1e-9)
    for call in (lambda: f.f_inf, lambda: tr.prox(f, 0, lam=0)):
        with pytest.raises(tr.UnboundedError):
            call()


def test_a_slack_that_nothing_bounds_is_called_unbounded():
    t = cp.Variable()
    with pytest.raises(tr.UnboundedError):
        tr.prox(tr.Objective(t, t <= z[0], variables=z), 0, lam=1)


def test_an_infimum_that_is_not_attained_still_has_steps():
    f = tr.Objective(cp.exp(cp.Variable()))
    assert tr.minimize(f, 0, tr.BPM(1), max_iter=5).x == approx(-5, rel=1e-9)
