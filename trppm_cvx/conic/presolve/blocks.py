"""The curved cones of a program in blocks, and the form that its semidefinite ones take."""

from itertools import groupby

import numpy as np

from trppm_cvx.conic.cones import (
    Curved,
    Exponential,
    Power,
    SecondOrder,
    SecondOrderTriples,
    Semidefinite,
)
from trppm_cvx.conic.floats import Mask
from trppm_cvx.conic.program import ConeProgram

# Semidefinite blocks are best stored as a sparse matrix up to the first count, and can be up to the
# second. One matrix variable reaches the first at side 17.
FEW_PRODUCTS, MOST_PRODUCTS = 20_000, 1_100_000
# As a dense one, they can be stored up to a side of 55.
MOST_DENSE_ENTRIES = 2_400_000


def semidefinite_layout(program: ConeProgram) -> tuple[slice, bool]:
    """The blocks' rows if they turn, and whether their Newton system is too large to store."""
    cones, A = program.cones, program.A
    sides = np.array(cones.semidefinite, dtype=np.intp)
    sizes = sides * (sides + 1) // 2
    start, count = cones.zero + cones.nonneg + sum(cones.second_order), int(sizes.sum())
    rows = slice(start, start + count)
    # As a sparse matrix, C would sum this many products.
    per_row = np.bincount(A.indices, minlength=program.b.size)[rows]
    products = int(np.repeat(sizes, sizes) @ np.maximum(per_row, 1))
    if products <= FEW_PRODUCTS:
        return slice(0, 0), False
    columns = int(np.count_nonzero(np.diff(A[rows].indptr)))
    if max(count, columns) ** 2 <= MOST_DENSE_ENTRIES and 0 < count * columns <= 4 * products:
        return rows, False
    return (rows, True) if products > MOST_PRODUCTS else (slice(0, 0), False)


def curved_blocks(program: ConeProgram, rotated: Mask, turns: bool) -> list[Curved]:
    """One block for each kind of cone, and for each run of semidefinite ones of one side."""
    cones = program.cones
    blocks: list[Curved] = []

    def start() -> int:
        return blocks[-1].rows.stop if blocks else cones.zero + cones.nonneg

    if cones.second_order:
        kind = SecondOrderTriples if set(cones.second_order) == {3} else SecondOrder
        blocks.append(kind(start(), np.array(cones.second_order), rotated))
    for side, run in groupby(cones.semidefinite):
        blocks.append(Semidefinite(start(), side, len(list(run)), turns))
    if cones.exponential:
        blocks.append(Exponential(start(), cones.exponential))
    if cones.power:
        blocks.append(Power(start(), np.array(cones.power)))
    return blocks
