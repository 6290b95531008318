"""Second-order cones |v| <= t, and rotated ones |v|^2 <= 2ab.

Both are the vectors within 45 degrees of an axis: (1, 0, ...) and (1, 1, 0, ...) / sqrt(2). A
rotated cone keeps a and b apart, since a + b has lost every digit of the smaller one.
"""

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones.base import EPS, TINY, Curved, Damping, Mask, Response, stiffness, weigh
from trppm_cvx.conic.cones.means import mean_units
from trppm_cvx.conic.program import Array, Indices

HALF_ROOT = 0.5**0.5


class SecondOrder(Curved):
    """N is a multiple of the identity, plus a normal, less the ray through the slack.

    So a cone of k rows has k diagonal equations, one equation for the normal, and one free column
    that cancels the ray: its cost grows with k and not with k^2.
    """

    def __init__(self, start: int, sizes: Indices, rotated: Mask) -> None:
        count = int(sizes.sum())
        self.rows = slice(start, start + count)
        self.owner = np.repeat(np.arange(sizes.size), sizes)
        self._first = np.cumsum(sizes) - sizes
        self._rotated = np.flatnonzero(rotated)
        self._heads = self._first[rotated] + np.array([[0], [1]])
        self._axis = np.zeros(count)
        self._axis[self._first] = 1.0
        self._axis[self._heads] = HALF_ROOT
        self._tail = self._axis == 0
        each = np.arange(count)
        self.pattern = (np.r_[each, count + self.owner], np.r_[each, each])
        self.pivot_pattern = (each, self.owner)

    def units(self, s: Array, price: Array, reach: Array, output: Mask) -> Array:
        common = np.maximum.reduceat(reach, self._first) + TINY
        if not self._rotated.size:
            return common[self.owner]
        each = np.array([np.abs(s), np.abs(price), reach, output])
        tails = np.maximum.reduceat(each * self._tail, self._first, axis=1)[:, self._rotated]
        size, price, reach, marks = np.concatenate([each[:, self._heads], tails[:, None]], axis=1)
        balanced = mean_units(0.5, size, price, reach, marks > 0)
        common[self._rotated] = balanced[2]
        units = common[self.owner]
        units[self._heads] = balanced[:2]
        return units

    def standard_form(self, unit: Array) -> sp.csr_array:
        a, b = self._heads
        diagonal = np.ones(unit.size)
        diagonal[a], diagonal[b] = HALF_ROOT, -HALF_ROOT
        across = (np.full(2 * a.size, HALF_ROOT), (np.r_[a, b], np.r_[b, a]))
        return sp.diags_array(diagonal).tocsr() + sp.csr_array(across, shape=(unit.size,) * 2)

    def respond(self, s: Array, y: Array, noise: Array, unit: Array, damping: Damping) -> Response:
        owner, first, axis = self.owner, self._first, self._axis
        largest = np.maximum.reduceat(np.abs([s, y]), first, axis=1)
        sigma = weigh(largest[0], largest[1], damping)
        row_sigma = sigma[owner]
        v = y - row_sigma * s
        height = np.add.reduceat(axis * v, first)
        across = v - height[owner] * axis
        width = np.sqrt(np.add.reduceat(across * across, first))
        across /= (width + TINY)[owner]
        # v = upper * (axis + across) / 2 + lower * (axis - across) / 2.
        upper, lower = height + width, height - width
        upper_part, lower_part = np.maximum(upper, 0.0), np.maximum(lower, 0.0)
        normal, ray = axis + across, axis - across
        base = 0.5 * (upper_part[owner] * normal + lower_part[owner] * ray)
        base = np.where(lower[owner] >= 0, v, base)

        dual_part = upper_part + lower_part
        slack_part = (upper_part - upper) + (lower_part - lower)
        tangent = stiffness(dual_part, slack_part, sigma, damping)
        on_boundary = (upper > 0) & (lower < 0)
        extra = np.maximum(1 / damping.compliance - tangent, 0.0) * on_boundary
        soft_tangent, soft_normal = 1 / (1 + tangent), 1 / (1 + extra)
        rounding = np.sqrt(np.add.reduceat(noise * noise, first)) + EPS * dual_part / sigma
        return Response(
            base=base,
            gap=(y - base) / row_sigma,
            gap_noise=rounding[owner],
            entries=np.concatenate(
                [
                    np.sqrt(tangent * soft_tangent)[owner],
                    np.sqrt(0.5 * extra * soft_normal)[owner] * normal,
                ]
            ),
            softness=np.concatenate([soft_tangent[owner], soft_normal]),
            pivots=ray * on_boundary[owner],
        )
