"""One CVXPY constraint for all the cones of one shape.

CVXPY gives each constraint a matrix as wide as the whole problem. So with a constraint for each
cone, its memory would grow with the square of their number.
"""

from collections.abc import Hashable, Iterable
from typing import TypeVar

import cvxpy as cp

Key = TypeVar("Key", bound=Hashable)


def places_of(keys: Iterable[Key]) -> dict[Key, list[int]]:
    """Where each key occurs."""
    places: dict[Key, list[int]] = {}
    for place, key in enumerate(keys):
        places.setdefault(key, []).append(place)
    return places


def semidefinite(entries: cp.Expression, side: int) -> cp.Constraint:
    """The constraint on matrices of this side, whose entries come one matrix after the other."""
    if side == 1:
        return entries >= 0
    count = entries.size // side**2
    return cp.reshape(entries, (count, side, side) if count > 1 else (side, side), "C") >> 0
