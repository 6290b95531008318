"""A cone program laid out for Newton's method: its rows rotated, and its cones in blocks."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones import (
    Cone,
    Curved,
    Exponential,
    Linear,
    Power,
    SecondOrder,
    Semidefinite,
)
from trppm_cvx.conic.cones.base import Mask
from trppm_cvx.conic.program import Array, ConeProgram

Operator = Array | sp.csr_array

# A sparse product has the overhead of this many dense entries, and then costs four per nonzero.
SPARSE_OVERHEAD = 20_000
# A cost this far below the largest may be lost in the rounding of the others.
NEGLIGIBLE_COST = 1e-8


class Form:
    """What every step on one program shares. It is never changed, so threads share it too."""

    def __init__(self, program: ConeProgram) -> None:
        self.program, rotated = _rotate(program)
        cones, A = program.cones, self.program.A
        self.n, self.q, self.b = program.n, program.q, self.program.b
        self.linear = Linear(cones.zero, cones.nonneg)
        self.curved = _curved_blocks(program, rotated)
        self.blocks: list[Cone] = [self.linear] if self.linear.owner.size else []
        self.blocks += self.curved
        self.A, self.At, self.P = operator(A), operator(A.T), operator(program.P)
        # Sums of magnitudes, which tell how much of a residual is rounding.
        self.abs_A, self.abs_At, self.abs_P = abs(self.A), abs(self.At), abs(self.P)
        self.abs_q, self.abs_b = np.abs(self.q), np.abs(self.b)
        self.costly = np.flatnonzero(self.abs_q > NEGLIGIBLE_COST * self.abs_q.max())

    def value(self, w: Array) -> float:
        """The objective at the columns w."""
        return float(w @ (0.5 * (self.P @ w) + self.q) + self.program.offset)


def operator(matrix: sp.sparray) -> Operator:
    """The matrix in whichever storage multiplies a vector faster."""
    rows, columns = matrix.shape
    if rows * columns <= SPARSE_OVERHEAD + 4 * matrix.nnz:
        return matrix.toarray()
    return sp.csr_array(matrix)


def _rotate(program: ConeProgram) -> tuple[ConeProgram, Mask]:
    """Recover (a, b) from the rows (a + b, a - b) of each rotated second-order cone.

    CVXPY gives no mark of them, but only their first two rows share a column. The factors are
    powers of two, so the sum and the difference are exact wherever a and b do not overlap.
    """
    cones, A, b = program.cones, sp.csr_array(program.A), program.b
    A.eliminate_zeros()
    sizes = np.array(cones.second_order, dtype=np.intp)
    first = cones.zero + cones.nonneg + np.cumsum(sizes) - sizes
    rotated = sizes > 2
    if rotated.any():
        rotated[rotated] = abs(A[first[rotated]].multiply(A[first[rotated] + 1])).sum(axis=1) > 0
    if rotated.any():
        top = first[rotated]
        diagonal = np.ones(b.size)
        diagonal[top + 1] = -0.5
        across = (np.repeat([1.0, 0.5], top.size), (np.r_[top, top + 1], np.r_[top + 1, top]))
        rotation = sp.diags_array(diagonal).tocsr() + sp.csr_array(across, shape=(b.size,) * 2)
        A, b = rotation @ A, rotation @ b
        A.eliminate_zeros()
    return replace(program, A=sp.csc_array(A), b=b), rotated


def _curved_blocks(program: ConeProgram, rotated: Mask) -> list[Curved]:
    cones = program.cones
    blocks: list[Curved] = []

    def start() -> int:
        return blocks[-1].rows.stop if blocks else cones.zero + cones.nonneg

    if cones.second_order:
        blocks.append(SecondOrder(start(), np.array(cones.second_order), rotated))
    for side, run in groupby(cones.semidefinite):
        blocks.append(Semidefinite(start(), side, len(list(run))))
    if cones.exponential:
        blocks.append(Exponential(start(), cones.exponential))
    if cones.power:
        blocks.append(Power(start(), np.array(cones.power)))
    return blocks
