"""What Newton's method needs to know of a cone.

A slack s in K and a dual y in K* are complementary exactly when y is the projection of
y - sigma s onto K*, for any sigma > 0. If that projection has a derivative with eigenvalues d,
linearising the equation says that a move A dw of the constraint calls up the dual

    y+ = base + N (A dw - gap),        N = sigma d / (1 - d),

as a spring of stiffness N would: 0 where the cone is slack, infinite along an active normal, and
the boundary's curvature in between. Each cone gives N as G' diag(1 / softness) G, with entries
that stay bounded in both limits.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from trppm_cvx.conic.program import Array, Indices

Mask = NDArray[np.bool_]

EPS = float(np.finfo(float).eps)
TINY = 1e-290
"""Stands in for zero in a divisor, with room left to multiply by."""
NOTHING = np.empty(0)


@dataclass(frozen=True, slots=True)
class Damping:
    """How far a linearisation is regularised, in the units of the frame."""

    compliance: float
    """1 / N of an active constraint. Dependent constraints would make 0 singular."""
    least_dual: float
    least_slack: float
    """sigma treats a smaller dual or slack as this large, and so as the one that is zero."""


@dataclass(slots=True)
class Response:
    """A block of cones linearised at one slack and dual."""

    base: Array
    gap: Array
    """How far the slack is from one that is complementary to `base`."""
    gap_noise: Array
    """The part of the gap that rounding explains."""
    entries: Array
    """G, in the order of the cone's pattern."""
    softness: Array
    pivots: Array
    """The entries of the cone's free columns, each of which cancels one direction of N."""
    turn: Callable[[Array, bool], Array] | None = None
    """A rotation of the rows (or back), which G follows, where it is too large to multiply out."""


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
    def respond(self, s: Array, y: Array, noise: Array, unit: Array, damping: Damping) -> Response:
        """Linearise at (s, y), given in the frame's `unit`s, where s has the rounding `noise`."""

    def standard_form(self, unit: Array) -> sp.csr_array:
        """The map from the rows in these units to the cone as the solvers define it."""
        return sp.eye_array(unit.size, format="csr")


class Curved(Cone):
    """Cones whose rows cannot be scaled one by one."""

    @abstractmethod
    def units(self, s: Array, price: Array, reach: Array, output: Mask) -> Array:
        """Row units that map each cone onto itself and balance it at s.

        `reach` is how far a step moves each row through the columns that the cone takes as given,
        `output` marks the rows with a column that the cone itself defines, and `price` is the
        dual over the step's energy.
        """


def weigh(slack: Array, dual: Array, damping: Damping) -> Array:
    """sigma, from the two norms: it levels them, so that neither's rounding drowns the other."""
    dual = np.maximum(dual, damping.least_dual)
    return dual / np.maximum(slack, np.minimum(dual, damping.least_slack))


def stiffness(active: Array, slack: Array, sigma: Array, damping: Damping) -> Array:
    """N for d = active / (active + slack), held below 1 / compliance."""
    active = sigma * active
    return active / (slack + damping.compliance * active + TINY)
