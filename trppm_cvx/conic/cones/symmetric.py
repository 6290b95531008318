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
    def congruence(self, a: Array) -> Callable[[Array], Array]:
        """The quadratic representation of a. For matrices it takes V to AVA."""

    @abstractmethod
    def centre(self, jacobian: Jacobian, w: Array, regularisation: float) -> None:
        """Make N the inverse of the congruence by w."""


class NesterovTodd:
    """The scaling point w, whose congruence takes an interior y to an interior s."""

    def __init__(self, cones: Symmetric, s: Array, y: Array) -> None:
        self._cones = cones
        by_root = cones.congruence(cones.spectral(s, np.sqrt))
        self.w = by_root(cones.spectral(by_root(y), _inverse_root))
        self._up = cones.congruence(cones.spectral(self.w, np.sqrt))
        self._down = cones.congruence(cones.spectral(self.w, _inverse_root))
        # s and y meet at one point, between the two halves of that congruence.
        level = cones.spectral(self._up(y), _inverse_root)
        self._levelled = cones.congruence(level)
        self.inverse_dual = self._up(cones.product(level, level))

    def second_order_term(self, ds: Array, dy: Array) -> Array:
        """Mehrotra's correction, which for one inequality is ds dy / y."""
        return self._up(self._levelled(self._cones.product(self._down(ds), self._up(dy))))

    def shrinkage(self, ds: Array, dy: Array) -> float:
        """The inverse of the longest move that keeps s and y in the cone."""
        moves = (self._down(ds), self._up(dy))
        return -min(self._cones.least_eigenvalue(self._levelled(v)) for v in moves)


def _inverse_root(values: Array) -> Array:
    return 1 / np.sqrt(values)
