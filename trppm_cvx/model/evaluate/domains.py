"""The domain of each atom, and its value there.

CVXPY's own values ignore domains: x**3 goes negative, and x**1.5 is NaN a rounding error below 0.
Here the domain is a list of constraints, and a value is taken at the nearest argument inside it.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np
from scipy.special import entr

from trppm_cvx.model.cvxpy_internals import HuberPerspectiveAtom, weighted_entries
from trppm_cvx.model.tree import Node

Numeric: TypeAlias = Callable[[list[Any]], Any]

# An eigenvalue this far below the largest is lost in the rounding of the decomposition.
EIGENVALUE_RESOLUTION = 1e-14
# A vector whose part outside a matrix's range is this small, relatively, lies in that range.
RANGE_ROUNDING = 1e-7
LEAST_POSITIVE = float(np.finfo(float).smallest_normal)


def domain(node: Node) -> list[cp.Constraint]:
    """The closure of an atom's own domain, as it holds in the cone data."""
    constraints = []
    for index, floor in _floors(node).items():
        arg = node.args[index]
        # Of a convex argument CVXPY takes the atom's monotone extension, which has no floor.
        if arg.is_concave():
            used = weighted_entries(node) if isinstance(node, cp.GeoMean) else arg
            constraints.append(used >= floor)
    if isinstance(node, cp.log_det | cp.tr_inv | cp.MatrixFrac | cp.von_neumann_entr):
        constraints.append(cp.PSD(node.args[-1]))
    if isinstance(node, cp.lambda_max) and node.args[0].ndim > 2:
        # A single matrix has been given this constraint already, by `symmetrised`.
        constraints.append(node.args[0] == cp.conj(cp.swapaxes(node.args[0], -2, -1)))
    return constraints


def numeric(node: Node) -> Numeric:
    """The function from an atom's arguments to its value, extended to be constant outside."""
    function = _unclipped(node)
    floors = _floors(node)
    if not floors:
        return function
    return lambda args: function(
        [np.maximum(arg, floors[i]) if i in floors else arg for i, arg in enumerate(args)]
    )


def hermitian_part(matrix: np.ndarray) -> np.ndarray:
    """(M + M^H) / 2 in the last two axes, which is what CVXPY's semidefinite cone constrains."""
    return (matrix + np.swapaxes(matrix, -2, -1).conj()) / 2


def _floors(node: Node) -> dict[int, float]:
    """The least value of each argument that has one."""
    if isinstance(node, cp.Power):
        p, base = float(node.p.value), node.args[0]
        increasing_only = base.is_convex() and not base.is_affine()
        return {} if p > 1 and p % 2 == 0 and not increasing_only else {0: 0.0}
    if isinstance(node, cp.log1p):
        return {0: -1.0}
    if isinstance(node, cp.log | cp.entr | cp.xexp | cp.GeoMean):
        return {0: 0.0}
    if isinstance(node, cp.Pnorm) and node.p < 1:
        return {0: 0.0}
    if isinstance(node, cp.kl_div | cp.rel_entr):
        return {0: 0.0, 1: 0.0}
    if isinstance(node, cp.quad_over_lin) and not node.args[1].is_constant():
        return {1: 0.0}
    return {1: 0.0} if isinstance(node, HuberPerspectiveAtom) else {}


def _unclipped(node: Node) -> Numeric:
    if isinstance(node, cp.Power):
        p = float(node.p.value)
        # Adding 0 turns -0.0, whose negative powers are -inf, into 0.0.
        return lambda args: (args[0] + 0.0) ** p
    if isinstance(node, cp.quad_over_lin) and not node.args[1].is_constant():
        return lambda args: _closed_ratio(node.numeric([args[0], np.ones(1)]), args[1].item())
    if isinstance(node, HuberPerspectiveAtom):
        width = float(node.M.value)
        return lambda args: _scaled_huber(np.abs(args[0]), width, args[1])
    if isinstance(node, cp.MatrixFrac):
        return lambda args: _matrix_frac(*args)
    if isinstance(node, cp.tr_inv):
        return lambda args: (1 / _spectrum(args[0])).sum()
    if isinstance(node, cp.von_neumann_entr):
        return lambda args: entr(_spectrum(args[0])).sum()
    if isinstance(node, cp.exp | cp.logistic):
        # They are positive, so underflow must not let them meet a bound of zero.
        return lambda args: np.maximum(node.numeric(args), LEAST_POSITIVE)
    return node.numeric


def _closed_ratio(top: Any, bottom: Any) -> Any:
    """top / bottom, with 0 / 0 = 0 as in the closure of x^2 / y."""
    return np.where(top == 0, 0.0, np.divide(top, np.abs(bottom)))


def _scaled_huber(size: Any, width: float, scale: Any) -> Any:
    """t huber(x / t, M), whose closure at t = 0 is 2 M |x|."""
    inner = np.minimum(size, width * scale)
    return _closed_ratio(inner**2, scale) + 2 * width * (size - inner)


def _spectrum(matrix: np.ndarray) -> np.ndarray:
    return np.maximum(np.linalg.eigvalsh(hermitian_part(matrix)), 0.0) + 0.0


def _matrix_frac(x: np.ndarray, matrix: np.ndarray) -> float:
    """trace(x' P^+ x) if x lies in the range of P, and infinity otherwise."""
    # A unit diagonal keeps a choice of units from passing for a singular matrix.
    scale = np.sqrt(np.abs(matrix.diagonal()))
    scale[scale == 0] = 1.0
    values, vectors = np.linalg.eigh(hermitian_part(matrix) / np.outer(scale, scale))
    weights = (np.abs(vectors.conj().T @ (x.reshape(scale.size, -1) / scale[:, None])) ** 2).sum(1)
    seen = values > EIGENVALUE_RESOLUTION * values[-1]
    if weights[~seen].sum() > RANGE_ROUNDING**2 * weights.sum():
        return math.inf
    return float((weights[seen] / values[seen]).sum())
