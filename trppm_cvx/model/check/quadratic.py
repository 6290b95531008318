"""The matrix of a quad_form: its sign and its square root.

CVXPY finds the sign with ARPACK, which need not converge, and its root drops small pivots.
"""

from typing import Any

import cvxpy as cp
import numpy as np
import qdldl
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lobpcg

from trppm_cvx.errors import ModelError

# Negative eigenvalues this small, relative to the largest entry, come from forming the matrix.
EIGENVALUE_ROUNDING = 1e-10
# A matrix that the user vouches for with psd_wrap may come from a file with five digits.
VOUCHED_ROUNDING = 1e-4
# Up to this side a dense factorisation takes a fraction of a second, and it can pivot.
DENSE_SIDE = 1000
# Added to a unit diagonal, this lets a sparse factorisation pass the zero pivots of a singular one.
PIVOT_ROUNDING = 1e-15


def is_semidefinite(matrix: Any, rounding: float) -> bool:
    """Whether no eigenvalue is below -rounding times the largest entry."""
    scale = abs(matrix).max()
    if scale == 0:
        return True
    unit = _hermitian_part(matrix) / scale
    try:
        if sp.issparse(unit):
            return bool(_sparse_ldl(unit, rounding)[1].min() > 0)
        np.linalg.cholesky(unit + rounding * np.eye(len(unit)))
    except (np.linalg.LinAlgError, RuntimeError):
        return False
    return True


def extreme_eigenvalues(matrix: Any) -> tuple[float, float]:
    """The least and the largest eigenvalue. For a large sparse matrix, Ritz values stand in."""
    matrix = _hermitian_part(matrix)
    if sp.issparse(matrix):
        start = np.random.default_rng(0).standard_normal((matrix.shape[0], 1))
        least, largest = (lobpcg(matrix, start.copy(), largest=end)[0][0] for end in (False, True))
        return least, largest
    least, largest = np.linalg.eigvalsh(matrix)[[0, -1]]
    return least, largest


def without_wrong_sign(matrix: Any, convex: bool) -> Any:
    """The matrix with its eigenvalues of the wrong sign set to zero, or None if it has none."""
    side = matrix.shape[0] if matrix.ndim else 1
    rounding, signed = PIVOT_ROUNDING * (10 + side), (1 if convex else -1) * matrix
    if side == 1 or is_semidefinite(signed, rounding):
        return None
    if not is_semidefinite(signed, VOUCHED_ROUNDING):
        raise ModelError(
            "f is not convex: the matrix of a quad_form is indefinite. Check the value of its "
            "Parameter."
        )
    clipped, scale = sp.csr_array(_hermitian_part(signed)), abs(matrix).max()
    block = connected_components(abs(clipped), directed=False)[1]
    for members in np.split(np.argsort(block), np.cumsum(np.bincount(block))[:-1]):
        if members.size > 5 * DENSE_SIDE:
            raise ModelError(
                "The matrix of a quad_form has slightly negative eigenvalues, and its block of "
                f"side {members.size:,} is too large to clip them. Add a little of the identity."
            )
        values, vectors = np.linalg.eigh(clipped[members][:, members].toarray())
        if (wrong := values < -rounding * scale / 2).any():
            part = (vectors[:, wrong] * values[wrong]) @ vectors[:, wrong].conj().T
            at = (np.repeat(members, members.size), np.tile(members, members.size))
            clipped = clipped - sp.csr_array((part.ravel(), at), shape=clipped.shape)
    return (1 if convex else -1) * (clipped if sp.issparse(matrix) else clipped.toarray())


def as_squares(x: cp.Expression, matrix: Any, convex: bool) -> cp.Expression:
    """x^H matrix x as a sum of squares, or as the negative of one."""
    root = _square_root(matrix if convex else -matrix)
    image = root.real @ x + 1j * (root.imag @ x) if np.iscomplexobj(root) else root @ x
    return cp.sum_squares(image) if convex else -cp.sum_squares(image)


def _square_root(matrix: Any) -> Any:
    """R with R^H R = matrix, which is positive semidefinite, to the rounding of each entry."""
    matrix = _hermitian_part(matrix)
    # With a unit diagonal, a pivot is small only by cancellation, and never by a choice of units.
    scale = np.sqrt(np.maximum(matrix.diagonal().real, 0))
    inverse = sp.diags_array(np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0))
    unit = inverse @ matrix @ inverse
    if sp.issparse(unit):
        lower, pivots, order = _sparse_ldl(unit, PIVOT_ROUNDING)
        root = sp.diags_array(np.sqrt(np.maximum(pivots, 0))) @ (lower + sp.eye_array(scale.size)).T
        return sp.csc_array(root)[:, np.argsort(order)] @ sp.diags_array(scale)
    pivoted_cholesky = scipy.linalg.get_lapack_funcs("pstrf", (unit,))
    upper, order, rank, _ = pivoted_cholesky(unit)
    return np.triu(upper)[: max(rank, 1), np.argsort(order)] * scale


def _hermitian_part(matrix: Any) -> Any:
    if sp.issparse(matrix) and (matrix.shape[0] <= DENSE_SIDE or np.iscomplexobj(matrix)):
        matrix = matrix.toarray()
    return (matrix + matrix.conj().T) / 2


def _sparse_ldl(matrix: Any, shift: float) -> tuple[Any, np.ndarray, np.ndarray]:
    return qdldl.Solver(sp.csc_matrix(matrix + shift * sp.eye_array(matrix.shape[0]))).factors()
