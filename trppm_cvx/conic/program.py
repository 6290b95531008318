"""A convex function as cone data."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import Array, Indices, Mask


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

    def owners(self) -> Indices:
        """For each row, the number of its constraint: a linear row, or a curved cone."""
        sizes = [*self.second_order, *(k * (k + 1) // 2 for k in self.semidefinite)]
        sizes += [3] * (self.exponential + len(self.power))
        each = np.r_[np.ones(self.zero + self.nonneg), sizes].astype(np.intp)
        return np.repeat(np.arange(each.size), each)

    def joined(self, *others: "Cones") -> tuple["Cones", Indices]:
        """The product with the others, and the order that brings the stacked rows into its own."""
        parts = self, *others
        kinds = np.concatenate([cones._kinds() for cones in parts])
        product = {
            name: sum((getattr(cones, name) for cones in parts), empty)
            for name, empty in vars(Cones()).items()
        }
        return Cones(**product), np.argsort(kinds, kind="stable")

    def _kinds(self) -> Indices:
        """For each row, the place of its kind of cone among the fields."""
        curved = len(self.second_order), len(self.semidefinite), self.exponential, len(self.power)
        counts = self.zero, self.nonneg, *curved
        return np.repeat(np.arange(len(counts)), counts)[self.owners()]

    def without(self, dropped: Mask) -> "Cones":
        """The cones that are left when these rows go, which must include the equalities."""
        linear = self.zero + self.nonneg
        kept = iter(~dropped[np.unique(self.owners(), return_index=True)[1][linear:]])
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

    @classmethod
    def indicator(cls, A: sp.sparray, b: Array, cones: Cones, n: int) -> "ConeProgram":
        """The program with these constraints and no cost."""
        columns = A.shape[1]
        return cls(sp.csc_array((columns,) * 2), np.zeros(columns), 0.0, A.tocsc(), b, cones, n)

    @property
    def is_indicator(self) -> bool:
        """Whether f has no cost, and so is at its minimum on its whole domain."""
        return not (self.q.any() or self.P.data.any())

    def value(self, w: Array) -> float:
        """The objective at the columns w."""
        mean_slope = 0.5 * (self.P @ w) + self.q if self.P.data.size else self.q
        return float(w @ mean_slope + self.offset)

    def size_of_terms(self, reach: float) -> float:
        """Roughly how large the terms that add up to f are, where no coordinate exceeds `reach`."""
        n, A = self.n, sp.csc_array(abs(self.A))
        defining = np.unique(A[:, n:].indices)
        arguments = (A[:, :n] @ np.full(n, reach) + np.abs(self.b))[defining]
        sizes = np.full(self.q.size, arguments.max(initial=reach))
        sizes[:n] = reach
        return float(abs(self.offset) + np.abs(self.q) @ sizes + sizes @ (abs(self.P) @ sizes))


def same_pattern(one: sp.csc_array, other: sp.csc_array) -> bool:
    """Whether the two store the same places, in the same order."""
    return one is other or (
        one.shape == other.shape
        and np.array_equal(one.indptr, other.indptr)
        and np.array_equal(one.indices, other.indices)
    )


def with_values(matrix: Any, values: Array | Indices) -> Any:
    """A sparse matrix of the same pattern. SciPy's constructor would check that pattern again."""
    other = copy.copy(matrix)
    other.data = values
    return other
