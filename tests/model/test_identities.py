"""Data that are symmetric only to rounding add no constraint."""

import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr

RNG = np.random.default_rng(0)
Q = np.linalg.qr(RNG.normal(size=(3, 3)))[0]
U = np.linalg.qr(RNG.normal(size=(3, 3)) + 1j * RNG.normal(size=(3, 3)))[0]
SPECTRUM = np.array([5.0, 2, 1])


@pytest.mark.parametrize(("basis", "kind"), [(Q, "symmetric"), (U, "hermitian")])
def test_the_largest_eigenvalue_in_another_basis(basis, kind):
    Z = cp.Variable((3, 3), **{kind: True})
    f = tr.Objective(cp.lambda_max(basis.conj().T @ Z @ basis))
    assert tr.prox(f, np.diag(SPECTRUM), lam=1) == approx(np.diag([4, 2, 1]), abs=1e-9)


def test_an_equality_that_always_holds_binds_nothing():
    Z = cp.Variable((3, 3), symmetric=True)
    f = tr.Objective(cp.trace(Z), Q.T @ Z @ Q == (Q.T @ Z @ Q).T)
    assert tr.prox(f, 1, lam=1) == approx(1 - np.eye(3), abs=1e-9)


def test_the_trace_of_a_product_of_hermitian_matrices_is_real():
    Z, K = cp.Variable((3, 3), hermitian=True), U * SPECTRUM @ U.conj().T
    assert tr.Objective(0, cp.trace(K @ Z) == 30).project(0) == approx(K, abs=1e-9)


def test_an_asymmetry_that_is_small_but_real_still_binds():
    z = cp.Variable(2)
    f = tr.Objective(cp.lambda_max(cp.bmat([[z[0], 1e-9 * z[1]], [0, z[0]]])))
    assert f([1, 1]) == math.inf
    assert tr.prox(f, [1, 1], lam=1) == approx(np.zeros(2), abs=1e-9)
