"""Each cone's projection against CVXPY's, and its Jacobian against finite differences."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from trppm_cvx.conic.cones import Exponential, Power, Regularisation, SecondOrder, Semidefinite

REGULARISATION = Regularisation(dual=1e-9, least_dual=1.0)


def matrix(s):
    return cp.bmat([[s[0], s[1] / 2**0.5], [s[1] / 2**0.5, s[2]]])


CONES = {
    "second-order": (
        SecondOrder(0, np.array([3]), np.array([False])),
        lambda s: cp.SOC(s[0], s[1:]),
    ),
    "rotated": (
        SecondOrder(0, np.array([3]), np.array([True])),
        lambda s: cp.quad_over_lin(s[2], s[0]) <= 2 * s[1],
    ),
    "semidefinite": (Semidefinite(0, 2, 1, turns=False), lambda s: matrix(s) >> 0),
    "exponential": (Exponential(0, 1), lambda s: cp.ExpCone(s[0], s[1], s[2])),
    "power": (Power(0, np.array([0.3])), lambda s: cp.PowCone3D(s[0], s[1], s[2], 0.3)),
}
# Within the unit cube sigma is 1, so the residual of (p, 0) is p less its projection.
POINTS = np.random.default_rng(0).uniform(-0.99, 0.99, size=(25, 3))


def linearise(cone, p):
    with np.errstate(all="ignore"):
        return cone.linearise(p, np.zeros(3), np.zeros(3), np.ones(3), REGULARISATION)


@pytest.mark.parametrize("name", CONES)
def test_the_projection(name):
    (cone, constraint), s = CONES[name], cp.Variable(POINTS.shape)
    cp.Problem(cp.Minimize(cp.sum_squares(s - POINTS)), [constraint(row) for row in s]).solve(
        solver=cp.CLARABEL
    )
    ours = np.array([p - linearise(cone, p).residual for p in POINTS])
    assert_allclose(ours, s.value, atol=2e-4)
    assert_allclose(((POINTS - ours) * ours).sum(axis=1), 0, atol=1e-15)


@pytest.mark.parametrize("name", CONES)
def test_the_jacobian_is_the_projections_derivative(name):
    cone = CONES[name][0]
    for p in POINTS:
        jacobian = linearise(cone, p)
        G, free = np.zeros((jacobian.diagonal.size, 3)), np.zeros((jacobian.diagonal.size, 1))
        G[cone.pattern], free[cone.pivot_pattern] = jacobian.entries, jacobian.pivots
        # With N = G' G / diagonal less its free column, d residual / d p = N (I + N)^-1.
        system = np.block(
            [
                [np.eye(3), np.zeros((3, 1)), G.T],
                [np.zeros(3), 1e-14, free.T],
                [G, free, -np.diag(jacobian.diagonal)],
            ]
        )
        derivative = np.eye(3) - np.linalg.inv(system)[:3, :3]
        moves = [
            linearise(cone, p + h).residual - linearise(cone, p - h).residual
            for h in 1e-6 * np.eye(3)
        ]
        assert_allclose(derivative, np.array(moves) / 2e-6, atol=1e-6)
