"""Balancing of the cones a^p b^(1 - p) >= |v|: power cones and rotated second-order cones.

Scaling a by g, b by h and v by g^p h^(1 - p) maps such a cone onto itself. CVXPY writes a square
as (w, 1, z), whose entries differ by many orders of magnitude unless z is near 1. Dividing each by
its own size brings them level.
"""

import numpy as np

from trppm_cvx.conic.floats import TINY, Array, Indices, Mask

# A cone is first sized for a whole step. Near a flat minimum, as of z^4, that overstates how much
# its output matters. A dual this many times the objective scale shows it, and the size is cut.
MOST_WEIGHT = 10.0
FINEST_RESOLUTION = 1e-14
# Keeps the units, and their products with the data, within the range of a float.
MOST_LOG_RATIO = 600.0


def resolution(weight: Array) -> Array:
    """The fraction of a step for which to size a cone whose output has this weight per unit."""
    return np.maximum(MOST_WEIGHT / np.maximum(weight, MOST_WEIGHT), FINEST_RESOLUTION)


def mean_units(p: Array | float, size: Array, weight: Array, move: Array, output: Mask) -> Array:
    """The units of (a, b, v), where each argument but p has one row for each of the three."""
    units = _balance(p, size + move, move, output)
    cost = (weight * units * output).max(axis=0)
    if cost.max() > MOST_WEIGHT:
        units = _balance(p, size + resolution(cost) * move, move, output)
    return units


def _balance(p: Array | float, size: Array, move: Array, output: Mask) -> Array:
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
    return shape * ((move / shape).max(axis=0) + TINY)


def mean_recession(
    heads: Indices, owner: Indices, constant: Mask, b: Array
) -> tuple[Array, Indices]:
    """`recession` for the cones whose a and b are the rows in the columns of `heads`."""
    sign, releases, is_head = np.full(b.size, np.nan), np.arange(b.size), np.zeros(b.size, bool)
    is_head[heads] = True
    cones, fixed = owner[heads[0]], (constant & (b > 0))[heads]
    # With v constant, a and b need only stay positive.
    idle = np.isin(owner, cones[np.bincount(owner, ~constant & ~is_head)[cones] == 0])
    # With a or b constant, v must stay until the other one has grown.
    leader = np.full(owner.size, -1)
    leader[cones] = np.where(fixed[0], heads[1], np.where(fixed[1], heads[0], -1))
    led = leader[owner] >= 0
    sign[idle | led], releases[led] = is_head[idle | led], leader[owner][led]
    return sign, releases
