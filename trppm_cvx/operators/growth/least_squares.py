"""One factorisation for the norm |dw|^2 = dw'P dw + |B dw|^2, on the moves with E dw = 0.

With C = [B; E], and D the identity on the rows of B, it solves the augmented system

    P v + C'm = f,        C v - D m = g.

That is as sparse as the data, and does not square their condition number. All vectors are in units
in which each column has the length 1, so that the user's own units play no part.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic import Array
from trppm_cvx.conic.linalg.factor import Pivoted
from trppm_cvx.runtime.interrupts import checkpoint

# Scaling D down by this makes the pivots come from C, and not from the normal equations (Björck,
# "Numerical Methods for Least Squares Problems", 1996).
DAMPING = 1e-6
# Neither v nor m need be unique. With the damping, this hides singular values below about 1e-10.
REGULARISATION = 1e-14
# The rows and the columns are normalised in turn this many times.
SWEEPS = 4


@dataclass(frozen=True, eq=False)
class Solved:
    """The answer to one or more right-hand sides, and the residual of each of the two equations."""

    v: Array
    m: Array
    f_residual: Array
    g_residual: Array


class AugmentedSystem:
    """The system above. Making it raises `Singular` if it cannot be factorised."""

    def __init__(self, P: sp.sparray, B: sp.sparray, E: sp.sparray, unit: Array) -> None:
        """`unit` is a first guess at each column's unit. A column whose unit is 0 is left out."""
        self.unit, equality_unit = _units(P, B, E, unit)
        self.row_unit = np.r_[np.ones(B.shape[0]), equality_unit]
        self.is_weighted = np.arange(self.row_unit.size) < B.shape[0]
        """Which rows of C are those of B."""
        U = sp.diags_array(self.unit)
        self.P = sp.csr_array(U @ P @ U)
        self.C = sp.csr_array(sp.diags_array(1 / self.row_unit) @ sp.vstack([B, E]) @ U)
        self.P.eliminate_zeros()
        self.C.eliminate_zeros()
        self.abs_P, self.abs_C = abs(self.P), abs(self.C)

        above, rows, columns = sp.triu(self.P, 1, "coo"), self.C.tocoo(), unit.size
        each = np.arange(columns + self.row_unit.size)
        primal = self.P.diagonal() / DAMPING + REGULARISATION
        dual = -DAMPING * np.where(self.is_weighted, 1.0, REGULARISATION)
        checkpoint()
        self._solve = Pivoted(
            each.size, np.r_[each, above.row, rows.col], np.r_[each, above.col, columns + rows.row]
        ).factor(np.r_[primal, dual, above.data / DAMPING, rows.data])

    def solve(self, f: Array | None = None, g: Array | None = None) -> Solved:
        """Solve for the columns of f and g, with one round of refinement. None stands for zero."""
        checkpoint()
        count = next(side.shape[1] for side in (f, g) if side is not None)
        f = np.zeros((self.unit.size, count)) if f is None else f
        g = np.zeros((self.row_unit.size, count)) if g is None else g
        found = Solved(0 * f, 0 * g, f, g)
        for _ in range(2):
            both = self._solve(np.vstack([found.f_residual, DAMPING * found.g_residual]))
            v, m = found.v + both[: len(f)] / DAMPING, found.m + both[len(f) :]
            g_residual = g - self.C @ v + self.is_weighted[:, None] * m
            found = Solved(v, m, f - self.P @ v - self.C.T @ m, g_residual)
        return found

    def terms(self, found: Solved) -> tuple[Array, Array]:
        """The sizes of the terms in the two equations, which scale the error of their data."""
        v, m = np.abs(found.v), np.abs(found.m)
        return self.abs_P @ v + self.abs_C.T @ m, self.abs_C @ v + m * self.is_weighted[:, None]


def _units(P: sp.sparray, B: sp.sparray, E: sp.sparray, unit: Array) -> tuple[Array, Array]:
    """The units of the columns and of the equalities, in which each has a length of about 1."""
    squares = P.diagonal() + B.power(2).sum(axis=0)
    lengths, E2 = np.sqrt(squares) * unit, E.power(2)
    # A column of P or B has a unit of its own. The others keep their guess, in proportion.
    typical = np.median(lengths[lengths > 0]) if lengths.any() else 1.0
    unit = unit / np.where(lengths > 0, lengths, typical)
    # An equality that defines such a column, as r = Az does, passes its weight on to the others.
    is_defined = (lengths > 0) & ((E2 > 0).sum(axis=0) == 1)
    defining = np.sqrt(E2 @ (is_defined * unit) ** 2)
    for _ in range(SWEEPS):
        rows = np.where(defining > 0, defining, _or_one(np.sqrt(E2 @ unit**2)))
        unit = unit / _or_one(np.sqrt(squares + E2.T @ rows**-2) * unit)
    return unit, rows


def _or_one(lengths: Array) -> Array:
    return np.where(lengths > 0, lengths, 1.0)
