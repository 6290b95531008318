"""The outline of a convex set in the plane, from its farthest point in each direction."""

from collections import deque
from collections.abc import Callable

import numpy as np

from trppm_cvx.conic import Array

# A side is split until the set bulges past it by less than this, relative to its size.
BULGE = 1e-3
MOST_CORNERS = 200


def convex_outline(farthest: Callable[[Array], Array]) -> Array:
    """The corners, anticlockwise, of a set that is symmetric about 0. A polygon's are exact."""
    # An oblique start meets a square or a diamond at a corner, and not on a side.
    first = farthest(np.array([0.8, 0.6]))
    corners, sides = [first], deque([(first, -first)])
    while sides and 2 * len(corners) < MOST_CORNERS:
        start, end = sides.popleft()
        normal = np.array([end[1] - start[1], start[0] - end[0]])
        if not (width := np.linalg.norm(normal)):
            continue
        beyond = farthest(normal / width)
        if (beyond - start) @ normal > BULGE * width * np.linalg.norm(beyond):
            corners.append(beyond)
            sides += [(start, beyond), (beyond, end)]
    whole = np.vstack([corners, np.negative(corners)])
    return whole[np.argsort(np.arctan2(whole[:, 1], whole[:, 0]))]
