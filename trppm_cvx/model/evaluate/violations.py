"""By how much values break each kind of CVXPY constraint."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from scipy.special import rel_entr

from trppm_cvx.model.cvxpy_internals import Equality, Inequality, node_class
from trppm_cvx.model.evaluate.domains import hermitian_part


@dataclass(frozen=True, eq=False)
class Violation:
    """A constraint holds where `excess` <= 0. `size` is that of the terms it was computed from."""

    excess: Any
    size: Any


def _at_most(left: Any, right: Any) -> Violation:
    return Violation(left - right, np.abs(left) + np.abs(right))


def _equal(left: Any, right: Any) -> Violation:
    return Violation(np.abs(left - right), np.abs(left) + np.abs(right))


def _semidefinite(_: cp.PSD, matrix: np.ndarray) -> Violation:
    values = np.linalg.eigvalsh(hermitian_part(matrix))
    return Violation(-values[..., 0], np.abs(values).max(axis=-1))


def _second_order(cone: cp.SOC, t: np.ndarray, x: np.ndarray) -> Violation:
    return _at_most(np.linalg.norm(np.atleast_1d(x), axis=cone.axis), t)


def _rotated(cone: Any, t: np.ndarray, u: np.ndarray, x: np.ndarray) -> Violation:
    """|x|^2 <= 2 t u, for each column of x or else each row."""
    norms = np.linalg.norm(np.reshape(x.T if cone.axis else x, (-1, t.size)), axis=0)
    return _mean_bounds(np.stack([2 * t.ravel(), u.ravel()]), np.full((2, 1), 0.5), norms)


def _exponential(_: cp.ExpCone, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> Violation:
    """y exp(x / y) <= z, or x <= y log(z / y). Each is the milder near one edge, z = 0 or y = 0."""
    bound = -rel_entr(np.maximum(y, 0), np.maximum(z, 0))
    direct = np.where(y > 0, y * np.exp(x / y) - z, np.inf)
    # At z = 0, the exponential may underflow to exactly the edge.
    curved = np.fmin(x - bound, np.where(direct >= 0, direct, np.inf))
    # At the vertex both may be infinite, and the face y = 0 is near.
    excess = np.stack([-y, -z, np.fmin(curved, np.maximum(x, y))])
    return Violation(excess, np.stack([0 * y, 0 * z, np.abs(x) + np.abs(y)]))


def _mean_bounds(bases: np.ndarray, weights: np.ndarray, z: np.ndarray) -> Violation:
    """The bases are nonnegative, and their weighted mean along the first axis is at least |z|."""
    mean = np.prod(np.maximum(bases, 0) ** weights, axis=0)
    return _at_most(np.stack([0 * mean, np.abs(z).reshape(mean.shape)]), [bases.min(axis=0), mean])


def _power(cone: cp.PowCone3D, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> Violation:
    alpha = np.ravel(cone.alpha.value)
    return _mean_bounds(np.stack([x.ravel(), y.ravel()]), np.stack([alpha, 1 - alpha]), z)


def _power_nd(cone: cp.PowConeND, bases: np.ndarray, z: np.ndarray) -> Violation:
    weights = np.asarray(cone.alpha.value)
    return _mean_bounds(bases.T, weights.T, z) if cone.axis else _mean_bounds(bases, weights, z)


VIOLATIONS: dict[type, Callable[..., Violation]] = {
    Inequality: lambda _, left, right: _at_most(left, right),
    Equality: lambda _, left, right: _equal(left, right),
    node_class("NonPos"): lambda _, value: _at_most(value, 0.0),
    cp.NonNeg: lambda _, value: _at_most(0.0, value),
    cp.Zero: lambda _, value: _equal(value, 0.0),
    cp.PSD: _semidefinite,
    cp.SOC: _second_order,
    node_class("RSOC"): _rotated,
    cp.ExpCone: _exponential,
    cp.PowCone3D: _power,
    cp.PowConeND: _power_nd,
}
