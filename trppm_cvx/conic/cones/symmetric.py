"""Second-order and semidefinite cones on the central path s o y = tau e.

Both are the squares of a Jordan algebra, so one set of formulas serves them (Nesterov and Todd,
"Primal-dual interior-point methods for self-scaled cones", 1998).
"""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from trppm_cvx.conic.cones.base import Curved, Jacobian
from trppm_cvx.conic.floats import Array


class Symmetric(Curved):
    """The algebra of a block of cones."""

    degree: int
    """s'y on the central path at tau = 1."""

    @abstractmethod
    def spectral(self, v: Array, function: Callable[[Array], Array]) -> Array:
        """v with the function applied to its eigenvalues."""

    @abstractmethod
    def least_eigenvalue(self, v: Array) -> float:
        """The least eigenvalue over all the cones."""

    @abstractmethod
    def product(self, a: Array, b: Array) -> Array:
        """a o b, which for matrices is (AB + BA) / 2."""

    @abstractmethod
    def congruence(self, a: Array, v: Array) -> Array:
        """The quadratic representation of a, applied to v. For matrices it is AVA."""

    @abstractmethod
    def centre(self, jacobian: Jacobian, w: Array, regularisation: float) -> None:
        """Make N the inverse of the congruence by w."""


class NesterovTodd:
    """The scaling point w, whose congruence takes an interior y to an interior s."""

    def __init__(self, cones: Symmetric, s: Array, y: Array) -> None:
        self._cones = cones
        root = cones.spectral(s, np.sqrt)
        self.w = cones.congruence(root, cones.spectral(cones.congruence(root, y), _inverse_root))
        self._up, self._down = (cones.spectral(self.w, f) for f in (np.sqrt, _inverse_root))
        # s and y meet at one point, between the two halves of that congruence.
        self._level = cones.spectral(cones.congruence(self._up, y), _inverse_root)
        self.inverse_dual = self._unscaled(cones.product(self._level, self._level))

    def second_order_term(self, ds: Array, dy: Array) -> Array:
        """Mehrotra's correction, which for one inequality is ds dy / y."""
        cones = self._cones
        product = cones.product(cones.congruence(self._down, ds), cones.congruence(self._up, dy))
        return self._unscaled(cones.congruence(self._level, product))

    def shrinkage(self, ds: Array, dy: Array) -> float:
        """The inverse of the longest move that keeps s and y in the cone."""
        cones = self._cones
        moves = (cones.congruence(self._down, ds), cones.congruence(self._up, dy))
        return -min(cones.least_eigenvalue(cones.congruence(self._level, v)) for v in moves)

    def _unscaled(self, v: Array) -> Array:
        return self._cones.congruence(self._up, v)


def _inverse_root(values: Array) -> Array:
    return 1 / np.sqrt(values)
