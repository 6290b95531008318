"""Balancing of the cones a^p b^(1 - p) >= |v|: power cones and rotated second-order cones.

Scaling a by g, b by h and v by g^p h^(1 - p) maps such a cone onto itself. CVXPY writes a square
as (w, 1, z), whose entries differ by many orders of magnitude unless z is near 1. Dividing each by
its own size brings them level.
"""

import numpy as np

from trppm_cvx.conic.cones.base import TINY, Mask
from trppm_cvx.conic.program import Array

# A cone is first sized for a whole step. Near a flat minimum, as of z^4, that overstates how much
# its output matters. A dual this many times the step's energy shows it, and the size is cut.
MOST_PRICE = 10.0
FINEST_RESOLUTION = 1e-14
# Keeps the units, and their products with the data, within the range of a float.
MOST_LOG_RATIO = 600.0


def resolution(price: Array) -> Array:
    """The fraction of a step for which to size a cone whose output has this price per unit."""
    return np.maximum(MOST_PRICE / np.maximum(price, MOST_PRICE), FINEST_RESOLUTION)


def mean_units(p: Array | float, size: Array, price: Array, reach: Array, output: Mask) -> Array:
    """The units of (a, b, v), where each argument but p has one row for each of the three."""
    units = _balance(p, size + reach, reach, output)
    worth = (price * units * output).max(axis=0)
    if worth.max() > MOST_PRICE:
        units = _balance(p, size + resolution(worth) * reach, reach, output)
    return units


def _balance(p: Array | float, size: Array, reach: Array, output: Mask) -> Array:
    # Where a cone has several outputs and no values for them yet, they start level with the rest.
    blank = output & (size == 0) & (output.sum(axis=0) > 1)
    a, b, v = np.log(np.where(blank, size.max(axis=0), size) + TINY)
    # An output is at least as large as the cone needs it to be.
    a, b = (
        np.where(output[0], np.maximum(a, np.where(output[1], v, b + (v - b) / p)), a),
        np.where(output[1], np.maximum(b, np.where(output[0], v, a + (v - a) / (1 - p))), b),
    )
    ratio = np.minimum(np.maximum(a - b, -MOST_LOG_RATIO), MOST_LOG_RATIO)
    shape = np.exp([(1 - p) * ratio, -p * ratio, 0 * ratio])
    return shape * ((reach / shape).max(axis=0) + TINY)
