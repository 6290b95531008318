"""Equalities that hold everywhere but for the rounding of their data.

B.T @ S @ B is symmetric for every symmetric S, yet its computed coefficients are not quite. CVXPY
then asks for 1e-17 * z = 0, which a plain solver overlooks and an exact one obeys. Such entries are
found by comparing the two sides at a few points, and left out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.model.cvxpy_internals import Equality
from trppm_cvx.model.tree import walk

# Sides that agree to this relative tolerance differ only by the rounding of their sums.
IDENTITY_ROUNDING = 1e-13
# At a point this far out, the constant terms are lost and only the coefficients count.
FAR = 1e50
# An entry's size is its largest at this many random points, as it may be small at one by chance.
FAR_POINTS = 3


@dataclass(frozen=True, eq=False)
class Split:
    """The real constraints that stand for one of the user's, and the way back to its dual."""

    constraints: list[cp.Constraint]
    dual: Callable[[list[Any]], Any]


def split(constraint: cp.Constraint) -> Split | None:
    """The constraint without its identities, or in real terms. None if it can stay as it is."""
    if isinstance(constraint, cp.PSD) and constraint.is_complex() and constraint.ndim == 2:
        return _in_real_terms(constraint.args[0])
    # Identities come from symmetry, so only equalities of matrices or of complex numbers have them.
    equality = isinstance(constraint, Equality) and constraint.size
    if not (equality and (constraint.ndim == 2 or constraint.is_complex())):
        return None
    left, right = constraint.args
    gaps, sizes = _sampled(left, right)
    # A constant is compared with all the others, since a zero among them may have been rounded.
    sizes[0] = sizes[0].max()
    binding = _binding(gaps, np.concatenate([sizes[:1], sizes[1:].max(axis=0, keepdims=True)]))
    if all(part.all() for part in binding):
        return None
    parts = [(unit, mask) for unit, mask in zip((1, 1j), binding, strict=False) if mask.any()]

    def dual(duals: list[Any]) -> Any:
        # An entry that is an identity needs no multiplier.
        whole = np.zeros(constraint.shape, complex if constraint.is_complex() else float)
        for (unit, mask), entries in zip(parts, duals, strict=True):
            whole[mask] += unit * np.ravel(entries)
        return whole

    return Split(_equalities(left - right, binding), dual)


def _in_real_terms(matrix: cp.Expression) -> Split:
    """CVXPY would read the dual from two blocks of the real form's, and all four count."""
    real, imaginary, n = cp.real(matrix), cp.imag(matrix), matrix.shape[0]

    def dual(duals: list[Any]) -> Any:
        (D,) = duals
        return D[:n, :n] + D[n:, n:] + 1j * (D[n:, :n] - D[:n, n:])

    return Split([cp.PSD(cp.bmat([[real, -imaginary], [imaginary, real]]))], dual)


def symmetrised(matrix: cp.Expression, constraints: list[cp.Constraint]) -> cp.Expression:
    """The matrix's Hermitian part. What it takes to make the two equal joins `constraints`."""
    mirror = matrix.H
    gaps, sizes = _sampled(matrix, mirror)
    largest = np.array([sizes[0].max(), sizes[1:].max()]).reshape(2, 1, 1)
    constraints += _equalities(matrix - mirror, [np.triu(p) for p in _binding(gaps, largest)])
    wrap = cp.hermitian_wrap if matrix.is_complex() else cp.symmetric_wrap
    return wrap((matrix + mirror) / 2)


def _sampled(left: cp.Expression, right: cp.Expression) -> tuple[np.ndarray, np.ndarray]:
    """left - right and |left| + |right|: first their constant terms, then their linear parts."""
    variables = [node for node in walk([left, right]) if isinstance(node, cp.Variable)]
    random = np.random.default_rng(0)
    samples = []
    for distance in [0.0] + [FAR] * FAR_POINTS:
        # These variables are the rewritten model's own, and not the user's.
        for variable in variables:
            variable.value = distance * random.standard_normal(variable.shape)
        values = (side.value for side in (left, right))
        samples.append(np.broadcast_arrays(*(v.toarray() if sp.issparse(v) else v for v in values)))
    for variable in variables:
        variable.value = None
    sides = np.array(samples)
    sides[1:] -= sides[0]
    return sides[:, 0] - sides[:, 1], np.abs(sides).sum(axis=1)


def _binding(gaps: np.ndarray, sizes: np.ndarray) -> list[np.ndarray]:
    """Which entries are not identities, in the real part and then in any imaginary part."""
    allowed = IDENTITY_ROUNDING * sizes
    parts = [gaps.real, gaps.imag] if np.iscomplexobj(gaps) else [gaps]
    # Written so that an entry with infinite data, whose gaps are NaN, binds and is refused later.
    return [
        ~((np.abs(part[0]) <= allowed[0]) & (np.abs(part[1:]).max(axis=0) <= allowed[1]))
        for part in parts
    ]


def _equalities(difference: cp.Expression, binding: list[np.ndarray]) -> list[cp.Constraint]:
    """One equality for the real parts that bind, and one for the imaginary parts, if any do."""
    entries = cp.vec(difference, order="C")
    parts = [cp.real(entries), cp.imag(entries)] if len(binding) == 2 else [entries]
    return [
        cp.Zero(part[np.flatnonzero(mask)])
        for part, mask in zip(parts, binding, strict=True)
        if mask.any()
    ]
