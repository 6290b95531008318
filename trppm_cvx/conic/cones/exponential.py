"""Exponential cones b exp(a / b) <= c.

The projection follows Friberg, "Projection onto the exponential cone: a univariate root-finding
problem" (2023): with r = a / b, the boundary ray (r, 1, e^r) has the normal (1, 1 - r, -e^-r).
"""

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones.means import MOST_LOG_RATIO, MOST_WEIGHT
from trppm_cvx.conic.cones.triple import Boundary, Triple, columns, increasing_root
from trppm_cvx.conic.floats import TINY, Array, Indices, Mask

# Beyond this ratio a ray lies in the face b = 0, to rounding.
MOST_RATIO = 1e17


class Exponential(Triple):
    """(a, b, c) -> (a - b log g, b, c / g) maps the cone onto itself, and can level c with b."""

    def units(self, s: Array, weight: Array, move: Array, output: Mask) -> Array:
        (a, b, c), move, output = columns(s), columns(move), columns(output)
        b = np.abs(b) + move[1] + TINY
        # While a or b is an output too, its value may be a guess, and no guide to a large c.
        most = np.where(output[0] | output[1], 0.0, MOST_LOG_RATIO)
        needed = np.exp(np.minimum(np.maximum(a / b, -MOST_LOG_RATIO), most))
        known = np.maximum(np.abs(c) / b, needed * output[2])
        margin = np.where(output[2], 1.0, move[2] / b)
        units = _levelled(known + margin, move)
        cost = np.abs(weight[2::3]) * units[2] * output[2]
        if cost.max() > MOST_WEIGHT:
            units = _levelled(known + margin * MOST_WEIGHT / np.maximum(cost, MOST_WEIGHT), move)
        return units.T.ravel()

    def shear(self, unit: Array) -> Array:
        return np.log(unit[2::3] / unit[1::3])

    def standard_form(self, unit: Array) -> sp.csr_array:
        first = np.arange(0, unit.size, 3)
        shear = sp.csr_array((self.shear(unit), (first, first + 1)), shape=(unit.size,) * 2)
        return super().standard_form(unit) - shear

    def includes(self, v: Array, rtol: float) -> bool:
        a, b, c = columns(v)
        return bool(self.contains(np.array([a - rtol * (np.abs(a) + b), b, c])).all())

    def recession(self, constant: Mask, b: Array) -> tuple[Array, Indices]:
        # With b constant, a may not rise until c has grown.
        fixed = (constant & (b > 0))[1::3][self.owner]
        sign = np.where(fixed, np.tile([-1.0, 0.0, 1.0], b.size // 3), np.nan)
        return sign, 3 * self.owner + 2

    def contains(self, p: Array) -> Mask:
        a, b, c = p
        return ((b > 0) & (a <= b * np.log(c / b))) | ((b == 0) & (a <= 0) & (c >= 0))

    def polar_contains(self, p: Array) -> Mask:
        a, b, c = p
        return ((a > 0) & (b - a <= a * np.log(-c / a))) | ((a == 0) & (b <= 0) & (c <= 0))

    def boundary(self, p: Array, s: Array, y: Array, wanted: Mask) -> Boundary:
        flat = wanted & (p[0] <= 0) & (p[1] <= 0)
        curved = wanted & ~flat
        guess = np.where(s[1] > np.abs(y[0]), s[0] / s[1], 1 - y[1] / y[0])
        ratio = np.zeros(wanted.size)
        ratio[curved] = _ratio(p[:, curved], np.where(guess == guess, guess, 0.0)[curved])
        up, down = np.exp(np.minimum(ratio, 0.0)), np.exp(np.minimum(-ratio, 0.0))
        ray = np.array([ratio * down, down, up])
        normal = np.array([up, (1 - ratio) * up, -down])
        ray_norm, normal_norm = np.sqrt((ray**2).sum(axis=0)), np.sqrt((normal**2).sum(axis=0))
        curvature = np.exp(np.minimum(ratio, MOST_LOG_RATIO / 2)) * (ray_norm / normal_norm) ** 3
        ray, normal = ray / ray_norm, normal / normal_norm
        if flat.any():
            # These go to (a, 0, max(c, 0)): the face b = 0, or its edge c = 0, which is a corner.
            a, b, c = p[:, flat]
            onto = np.array([a - TINY**0.5, 0 * b, np.maximum(c, 0.0)])
            away = np.array([0 * a, b - TINY**0.5, np.minimum(c, 0.0)])
            ray[:, flat] = onto / np.linalg.norm(onto, axis=0)
            normal[:, flat] = away / np.linalg.norm(away, axis=0)
            curvature[flat] = np.where(c < 0, MOST_RATIO**2, 0.0)
        return Boundary(ray, normal, curvature)


def _levelled(ratio: Array, move: Array) -> Array:
    """Units for a cone whose c is `ratio` times its b."""
    ratio = np.where(ratio > 0, np.minimum(np.maximum(ratio, TINY**0.5), TINY**-0.5), 1.0)
    common = np.maximum(np.maximum(move[0], move[1]), move[2] / ratio) + TINY**0.5
    return np.array([common, common, common * ratio])


def _ratio(p: Array, guess: Array) -> Array:
    """The r at which p is a positive combination of the ray and its normal."""
    a, b, c = p

    def equation(r: Array) -> tuple[Array, Array]:
        # ((r - 1) a + b) e^r - (a - r b) e^-r = (r^2 - r + 1) c, times e^-|r| against overflow.
        up, down = np.exp(np.minimum(r, 0.0)), np.exp(np.minimum(-r, 0.0))
        rise, fall, rest = up * up, down * down, up * down * c
        first, second = ((r - 1) * a + b) * rise, (a - r * b) * fall
        value = first - second - (r * (r - 1) + 1) * rest
        slope = first + a * rise + second + b * fall - (2 * r - 1) * rest
        return value, slope - np.sign(r) * value

    low = np.where(a > 0, 1 - b / a, -MOST_RATIO)
    high = np.where(b > 0, a / b, MOST_RATIO)
    low = np.where(b < 0, np.maximum(low, a / b), low)
    high = np.where(a < 0, np.minimum(high, 1 - b / a), high)
    bracket = np.minimum(np.maximum([low, high], -MOST_RATIO), MOST_RATIO)
    return increasing_root(equation, guess, *bracket)
