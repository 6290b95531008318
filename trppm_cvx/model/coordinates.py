"""Real orthonormal coordinates for one variable, whatever its structure."""

import math

import cvxpy as cp
import numpy as np
import scipy.sparse as sp


def basis(variable: cp.Variable) -> sp.csr_array | None:
    """The matrix that takes coordinates to the variable's entries, row by row.

    Its columns are orthonormal, so the norm of the coordinates is that of the full value. It is
    None for a plain real variable, whose entries are its coordinates.
    """
    has = variable.attributes
    mirrored = has["symmetric"] or has["PSD"] or has["NSD"] or has["hermitian"]
    if not (mirrored or has["diag"] or variable.sparse_idx is not None or variable.is_complex()):
        return None
    real = mirrored_basis(variable.shape, 1.0) if mirrored else _free_entries(variable)
    if not variable.is_complex():
        return real
    conjugated = mirrored and not has["symmetric"]
    imaginary = 1j * (mirrored_basis(variable.shape, -1.0) if conjugated else real)
    return imaginary if has["imag"] else sp.hstack([real, imaginary], format="csr")


def _free_entries(variable: cp.Variable) -> sp.csr_array:
    """One unit column for each entry that the variable does not hold at zero."""
    entries = np.arange(variable.size).reshape(variable.shape)
    if variable.attributes["diag"]:
        entries = np.diagonal(entries, axis1=-2, axis2=-1)
    elif variable.sparse_idx is not None:
        entries = entries[tuple(variable.sparse_idx)]
    return _units(entries.ravel(), variable.size)


def mirrored_basis(shape: tuple[int, ...], sign: float) -> sp.csr_array:
    """A basis of the symmetric (sign 1) or skew (sign -1) matrices in the last two axes."""
    size = math.prod(shape)
    entries = np.arange(size).reshape(shape)
    row, column = np.triu_indices(shape[-1], 0 if sign > 0 else 1)
    upper, lower = entries[..., row, column].ravel(), entries[..., column, row].ravel()
    weights = sp.diags_array(np.where(upper == lower, 0.5, math.sqrt(0.5)))
    return sp.csr_array((_units(upper, size) + sign * _units(lower, size)) @ weights)


def _units(rows: np.ndarray, size: int) -> sp.csr_array:
    return sp.csr_array((np.ones(rows.size), (rows, np.arange(rows.size))), (size, rows.size))
