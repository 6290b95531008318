"""One CVXPY constraint for all the cones of one shape, if they are many.

CVXPY gives each constraint a matrix as wide as the whole problem. So with a constraint for each
cone, its memory would grow with the square of their number. That is still so for power cones of
more than three rows that all differ in their weights, since each needs a constraint of its own.
"""

from collections.abc import Hashable, Iterable
from typing import TypeVar

import cvxpy as cp

Key = TypeVar("Key", bound=Hashable)

# Up to this many keep a constraint each, which a dual or an error can then name.
FEW_CONES = 50


def batches(shapes: Iterable[Key]) -> list[tuple[Key, list[int]]]:
    """The shape and the places of the cones of each constraint, in the order of the first."""
    places: dict[Key, list[int]] = {}
    for place, shape in enumerate(shapes):
        places.setdefault(shape, []).append(place)
    joined = [(shape, own) for shape, own in places.items() if len(own) > FEW_CONES]
    single = [(shape, [k]) for shape, own in places.items() if len(own) <= FEW_CONES for k in own]
    return sorted(joined + single, key=lambda batch: batch[1][0])


def semidefinite(entries: cp.Expression, side: int) -> cp.Constraint:
    """The constraint on matrices of this side, whose entries come one matrix after the other."""
    if side == 1:
        return entries >= 0
    count = entries.size // side**2
    return cp.reshape(entries, (count, side, side) if count > 1 else (side, side), "C") >> 0
