"""A convex function as cone data."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import Array, Mask


@dataclass(frozen=True)
class Cones:
    """A product of cones, in the order and with the conventions of SCS.

    A semidefinite block of side k takes k(k + 1)/2 rows: its lower triangle by columns, with the
    entries off the diagonal times sqrt(2). An exponential cone is b exp(a / b) <= c, and a power
    cone with exponent p is a^p b^(1 - p) >= |c|.
    """

    zero: int = 0
    nonneg: int = 0
    second_order: tuple[int, ...] = ()
    semidefinite: tuple[int, ...] = ()
    exponential: int = 0
    power: tuple[float, ...] = ()

    def without(self, dropped: Mask) -> "Cones":
        """The cones that are left when these rows go, which must include the equalities."""
        linear, triples = self.zero + self.nonneg, self.exponential + len(self.power)
        sizes = [*self.second_order, *(k * (k + 1) // 2 for k in self.semidefinite), *[3] * triples]
        kept = iter(~dropped[linear + np.cumsum([0, *sizes], dtype=np.intp)[:-1]])
        return Cones(
            nonneg=int((~dropped[:linear]).sum()),
            second_order=tuple(size for size in self.second_order if next(kept)),
            semidefinite=tuple(side for side in self.semidefinite if next(kept)),
            exponential=sum(bool(next(kept)) for _ in range(self.exponential)),
            power=tuple(exponent for exponent in self.power if next(kept)),
        )


@dataclass(frozen=True, eq=False)
class ConeProgram:
    """f(z) = min { w'Pw / 2 + q'w + offset  :  b - Aw in cones,  w[:n] = z }.

    P is symmetric and stored whole, and every entry of the data is finite. The Euclidean norm of
    the first n columns is the norm of the ball.
    """

    P: sp.csc_array
    q: Array
    offset: float
    A: sp.csc_array
    b: Array
    cones: Cones
    n: int
