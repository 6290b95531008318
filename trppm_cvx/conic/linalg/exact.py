"""Sums of products without their rounding, for residuals in which large terms cancel.

Products are split by Dekker's method, and summed by the extraction of Rump, Ogita and Oishi,
"Accurate floating-point summation part I" (2008). It needs no wider float than NumPy's own.
"""

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import Array

# 2^27 + 1 splits a float into halves whose products are exact.
SPLITTER = 134217729.0


def exact_affine(matrix: sp.coo_array, vector: Array, constant: Array) -> Array:
    """matrix @ vector + constant, as if in twice the precision, and then rounded."""
    size = constant.size
    left, right = matrix.data, vector[matrix.col]
    (left_high, left_low), (right_high, right_low) = _halves(left), _halves(right)
    product = left * right
    lost = left_high * right_high - product + left_high * right_low + left_low * right_high
    lost += left_low * right_low

    row = np.concatenate([matrix.row, np.arange(size)])
    terms = np.concatenate([product, constant])
    # Rounded to one grid per row, the terms add up without error.
    grid = np.ldexp(4.0, np.frexp(np.bincount(row, np.abs(terms), size))[1])[row]
    high = (terms + grid) - grid
    low = np.bincount(row, terms - high, size) + np.bincount(matrix.row, lost, size)
    return np.bincount(row, high, size) + low


def _halves(values: Array) -> tuple[Array, Array]:
    spread = SPLITTER * values
    high = spread - (spread - values)
    return high, values - high
