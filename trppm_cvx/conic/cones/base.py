"""What Newton's method and the checker need to know of a cone.

A slack s in K and a dual y in K* are complementary exactly when y is the projection of
y - sigma s onto K*, for any sigma > 0. If that projection has a derivative with eigenvalues d,
linearising the equation gives the dual after a move A dw of the constraint:

    y+ = dual + N (A dw - residual),        N = sigma d / (1 - d).

N is 0 where the cone is slack, infinite along an active normal, and the boundary's curvature in
between. Each cone gives it as G' diag(1 / diagonal) G, whose entries stay bounded in both limits.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import TINY, Array, Indices, Mask
from trppm_cvx.conic.tolerances import DUAL_BOUNDARY_RTOL

# The diagonal of a free column, which is empty unless its slack is on the boundary.
FREE_COLUMN_SHIFT = 1e-12


@dataclass(frozen=True, slots=True)
class Regularisation:
    """How far a linearisation is regularised, in scaled units."""

    dual: float
    """1 / N of an active constraint. Dependent constraints would make 0 singular."""
    least_dual: float
    """sigma treats a smaller dual as this large, and so as the one that is zero."""
    smoothing: float = 0.0
    """A cone within this many mean residuals of changing sides is linearised as partly active.

    Among thousands of cones some are always that close, and taking each as wholly active or slack
    makes Newton's method cycle. Only the Jacobian is smoothed, so the solution does not move
    (Kanzow and Pieper, "Jacobian smoothing methods for nonlinear complementarity problems", 1999).
    """


@dataclass(slots=True)
class Jacobian:
    """A block of cones linearised at one slack and dual."""

    dual: Array
    """The projection of y - sigma s onto the dual cone."""
    residual: Array
    """The complementarity residual: how far the slack is from one that complements `dual`."""
    rounding: Array
    """The part of the residual that rounding explains."""
    entries: Array
    """G, in the order of the cone's pattern."""
    diagonal: Array
    pivots: Array = field(default_factory=lambda: np.empty(0))
    """The entries of the cone's free columns, each of which cancels one direction of N."""
    turn: "Turn | None" = None
    """A rotation of the rows, which G follows, where it is too large to multiply out."""


class Turn(Protocol):
    """The rotation Q of each cone's rows into the basis in which N is diagonal."""

    def __call__(self, rows: Array, back: bool) -> Array:
        """The turned rows, or those that were turned `back`."""

    def matrices(self) -> Array:
        """Q for each cone."""

    def weighted(self, slopes: Array) -> Array:
        """Q' diag(slopes) Q for each cone."""


@dataclass(frozen=True, eq=False)
class Face:
    """The `confined` rows are rays @ a + spans @ U, with a >= 0 and semidefinite blocks U."""

    confined: Mask
    rays: sp.sparray
    spans: sp.sparray
    sides: tuple[int, ...] = ()


class Cone(ABC):
    """All the cones of one kind, on consecutive rows."""

    rows: slice
    owner: Indices
    """For each row, which of the block's cones it belongs to."""
    pattern: tuple[Indices, Indices]
    """The equation and the row of each entry of G."""
    pivot_pattern: tuple[Indices, Indices] = (np.empty(0, np.intp), np.empty(0, np.intp))
    """The equation and the free column of each of the `pivots`."""

    @abstractmethod
    def linearise(
        self, s: Array, y: Array, noise: Array, unit: Array, regularisation: Regularisation
    ) -> Jacobian:
        """Linearise at (s, y), given in the rows' `unit`s, where s has the rounding `noise`."""

    def project(self, s: Array, unit: Array) -> Array:
        """The nearest point of the cones. Without a dual, the residual is the distance to it."""
        return s - self.linearise(s, 0 * s, 0 * s, unit, Regularisation(1.0, 1.0)).residual

    def project_dual(self, y: Array, unit: Array) -> Array:
        """The nearest point of the dual cones."""
        return self.linearise(0 * y, y, 0 * y, unit, Regularisation(1.0, 1.0)).dual

    def dual_terms(self, y: Array) -> Array:
        """For each row, the size of the terms whose rounding its projected dual carries."""
        return np.abs(y)

    def standard_form(self, unit: Array) -> sp.csr_array:
        """The map from the rows in these units to the cone as the solvers define it."""
        return sp.eye_array(unit.size, format="csr")


class Curved(Cone):
    """Cones whose rows cannot be scaled one by one."""

    argument: Mask | bool = False
    """The rows of v, in a cone that bounds a power of |v|."""
    mixes_entries: Mask | bool = False
    """The rows of the cones in which the rounding of a large entry can hide a small one."""

    @abstractmethod
    def units(self, s: Array, weight: Array, move: Array, output: Mask) -> Array:
        """Row units that map each cone onto itself and balance it at s.

        `move` is how far a step moves each row through the columns that the cone takes as given,
        `output` marks the rows with a column that the cone itself defines, and `weight` is the
        dual over the objective's unit.
        """

    @abstractmethod
    def face(self, s: Array, y: Array, unit: Array) -> Face:
        """The slacks orthogonal to y, in each cone where y is not zero. s is one of them."""

    @abstractmethod
    def includes(self, v: Array, rtol: float) -> bool:
        """Whether v is in the cones, once its entries may change by `rtol` times themselves."""

    def recession(self, constant: Mask, b: Array) -> tuple[Array, Indices]:
        """What the cones ask of a direction if these rows are constant. See `Recession`."""
        return np.full(b.size, np.nan), np.arange(b.size)

    def _ray_face(self, y: Array, *rays: Array) -> Face:
        """The face of cones whose slack is on those of these unit rays that are orthogonal to y."""
        size, columns = np.bincount(self.owner, np.abs(y)), []
        for ray in rays:
            kept = np.abs(np.bincount(self.owner, ray * y)) < DUAL_BOUNDARY_RTOL * size
            kept &= np.bincount(self.owner, ray * ray) > 0
            columns.append(sp.csc_array((ray, (np.arange(y.size), self.owner)))[:, kept])
        return Face((size > 0)[self.owner], sp.hstack(columns), sp.csr_array((y.size, 0)))


def balance(slack: Array, dual: Array, regularisation: Regularisation) -> Array:
    """sigma, from the two norms: it levels them, so that neither's rounding drowns the other."""
    dual = np.maximum(dual, regularisation.least_dual)
    return dual / np.maximum(slack, np.minimum(dual, 1.0))


def dual_slope(active: Array, slack: Array, sigma: Array, regularisation: Regularisation) -> Array:
    """N for d = active / (active + slack), held finite by the dual regularisation."""
    active = sigma * active
    return active / (slack + regularisation.dual * active + TINY)


def smooth_parts(v: Array, width: Array | float) -> tuple[Array, Array]:
    """The positive parts of v and of -v, rounded off so that their product is width^2."""
    if not np.any(width):
        return (positive := np.maximum(v, 0.0)), positive - v
    large = (np.abs(v) + np.hypot(v, 2 * width)) / 2
    small = width * width / (large + TINY)
    return np.where(v > 0, large, small), np.where(v > 0, small, large)
