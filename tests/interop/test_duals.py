"""The duals of `solve(method="trppm")` are those of a plain solve, in shape and sign."""

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx  # noqa: F401

CONSTRAINTS = {
    "<=": lambda X: X <= 0.3,
    ">=": lambda X: X[0] >= [2.5, 0.1, -9],
    "scalar": lambda X: cp.sum(X) <= -4,
    "==": lambda X: X[:, 0] == 1,
    "== reversed": lambda X: cp.Constant(1.0) == X[:2, 1:] * 1000,
    "== with an identity": lambda X: cp.multiply(X[0], [0, 1, 1]) == [0, 2, 3],
    "an infinite bound": lambda X: X[0] <= [np.inf, -3, -4],
    "Zero": lambda X: cp.Zero(X[1] - 2),
    "NonNeg": lambda X: cp.NonNeg(X - 0.2),
    "convex": lambda X: cp.norm(X, axis=0) <= 0.5,
    "concave": lambda X: cp.log(X[0]) >= 1,
    "power": lambda X: (X[1] + 1) ** 2.5 <= 0.5,
    "quadratic": lambda X: cp.sum_squares(X) <= 1,
    "SOC": lambda X: cp.SOC(X[0, 0] - 2, X[1]),
    "SOC by columns": lambda X: cp.SOC(X[0] - 2, X[1:], axis=0),
    "SOC by rows": lambda X: cp.SOC(X[:, 0] - 2, X[:, 1:], axis=1),
    "PSD": lambda X: X + X.T >> np.eye(3),
    "NSD, not symmetric": lambda X: X << -np.eye(3),
    "ExpCone": lambda X: cp.ExpCone(X[0] + 2, X[1] + 2, X[2]),
    "PowCone3D": lambda X: cp.PowCone3D(X[0], X[1], X[2] + 5, [0.3, 0.5, 0.8]),
    "PowConeND": lambda X: cp.PowConeND(X[0], X[1, 0] + 5, np.array([0.2, 0.3, 0.5])),
    "complex": lambda X: X[0] + 1j * X[1] == 1 + 2j,
}


def parts(dual):
    return [np.asarray(part) for part in (dual if isinstance(dual, list) else [dual])]


@pytest.mark.parametrize("kind", CONSTRAINTS)
@pytest.mark.parametrize(
    "sense", [cp.Minimize, lambda cost: cp.Maximize(-cost)], ids=["min", "max"]
)
def test_a_dual_is_that_of_a_plain_solve(kind, sense):
    X = cp.Variable((3, 3))
    cost = cp.sum_squares(X - np.random.default_rng(0).normal(size=(3, 3)))
    problem = cp.Problem(sense(cost), [X[2, 2] <= 99, CONSTRAINTS[kind](X)])
    value = problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    expected = [parts(constraint.dual_value) for constraint in problem.constraints]
    assert max(np.abs(part).max() for part in expected[1]) > 1e-4

    assert problem.solve(method="trppm", x0=0.0) == approx(value, rel=1e-7)
    for constraint, wanted in zip(problem.constraints, expected, strict=True):
        for found, part in zip(parts(constraint.dual_value), wanted, strict=True):
            assert found.shape == part.shape
            assert found == approx(part, rel=2e-4, abs=2e-4 * np.abs(part).max() + 1e-8)
