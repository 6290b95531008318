"""Power cones a^p b^(1 - p) >= |c|.

The projection follows Hien, "Differential properties of Euclidean projection onto power cone"
(2015). If it keeps `kept` of |c| and sheds `shed`, each of a and b becomes the positive root of
x (x - a) = p kept shed, and the result must lie on the boundary.
"""

import numpy as np
from scipy.special import expit

from trppm_cvx.conic.cones.means import mean_recession, mean_units
from trppm_cvx.conic.cones.triple import Boundary, Triple, columns, increasing_root
from trppm_cvx.conic.floats import TINY, Array, Indices, Mask

# The formulas divide by c. Moving it this far from 0 is well below the rounding of a and b.
LEAST_HEIGHT = 1e-30
# The bracket of log(kept / shed): beyond it the smaller one is nothing.
MOST_LOG_ODDS = 150.0


class Power(Triple):
    """One exponent p to a cone."""

    def __init__(self, start: int, exponents: Array) -> None:
        super().__init__(start, exponents.size)
        self._weights = np.array([exponents, 1 - exponents])
        self.argument = np.tile([False, False, True], exponents.size)

    def units(self, s: Array, weight: Array, move: Array, output: Mask) -> Array:
        size, weight = np.abs(columns(s)), np.abs(columns(weight))
        return mean_units(self._weights[0], size, weight, columns(move), columns(output)).T.ravel()

    def includes(self, v: Array, rtol: float) -> bool:
        return bool(self.contains(columns(v) * [[1], [1], [1 - rtol]]).all())

    def recession(self, constant: Mask, b: Array) -> tuple[Array, Indices]:
        return mean_recession(columns(np.arange(b.size))[:2], self.owner, constant, b)

    def contains(self, p: Array) -> Mask:
        return (p[:2] ** self._weights).prod(axis=0) >= np.abs(p[2])

    def polar_contains(self, p: Array) -> Mask:
        return ((-p[:2] / self._weights) ** self._weights).prod(axis=0) >= np.abs(p[2])

    def boundary(self, p: Array, s: Array, y: Array, wanted: Mask) -> Boundary:
        weights = self._weights[:, wanted]
        point = p[:, wanted] / np.abs(p[:, wanted]).max(axis=0)
        heads, height = point[:2], np.maximum(np.abs(point[2]), LEAST_HEIGHT)

        def project(odds: Array) -> tuple[Array, Array, Array, Array]:
            kept, shed = height * expit(odds), height * expit(-odds)
            product = weights * (kept * shed)
            root = np.sqrt(heads * heads + 4 * product)
            larger = 0.5 * (np.abs(heads) + root)
            return kept, shed, np.where(heads > 0, larger, product / larger), product / root

        def equation(odds: Array) -> tuple[Array, Array]:
            kept, shed, moved, rate = project(odds)
            value = np.log(kept) - (weights * np.log(moved)).sum(axis=0)
            return value, (shed - (shed - kept) * (weights * rate / moved).sum(axis=0)) / height

        guess = np.log((np.abs(s[2]) + TINY) / (np.abs(y[2]) + TINY))[wanted]
        bound = np.full(height.size, MOST_LOG_ODDS)
        kept, _, (a, b), _ = project(increasing_root(equation, guess, -bound, bound))
        sign = np.where(point[2] < 0, -1.0, 1.0)
        onto = np.array([a, b, sign * kept])
        away = np.array([-weights[0] * kept / a, -weights[1] * kept / b, sign])
        onto_norm, away_norm = np.hypot.reduce(onto), np.hypot.reduce(away)
        # The Hessian of a^p b^(1 - p) has rank one, and this is its value along the unit tangent.
        spread = (b / a - away[1] * kept / a + a / b - away[0] * kept / b) / (onto_norm * away_norm)
        bend = weights.prod(axis=0) * (kept * spread) * (spread * onto_norm / away_norm)

        ray, normal, curvature = np.zeros_like(p), np.zeros_like(p), np.zeros(wanted.size)
        ray[0] = normal[1] = 1.0
        ray[:, wanted], normal[:, wanted] = onto / onto_norm, away / away_norm
        curvature[wanted] = np.fmin(bend, LEAST_HEIGHT**-2)
        return Boundary(ray, normal, curvature)
