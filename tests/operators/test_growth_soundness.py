"""No proven constant is above the truth and no upper bound below it, in any units or place.

`benchmarks.rules` runs many more seeds.
"""

from collections import Counter

import pytest

import trppm_cvx as tr
from tests.operators.known_growth import FAMILIES

SEEDS = 24
# For each family, how many seeds must be proven by the dual alone, and how many of those exact.
FROM_THE_DUAL = {
    "vertex": (24, 24),
    "vertex on walls": (24, 24),
    "degenerate vertex": (24, 0),
    "degenerate vertex on a wall": (24, 0),
    "flat directions": (24, 22),
    "degenerate and flat": (24, 0),
    "box of minimisers": (0, 0),
    "quadratic": (24, 24),
    "singular quadratic": (24, 24),
    "quadratic with an equality": (24, 24),
    "quadratic on a wall": (24, 0),
    "quadratic with a kink": (24, 0),
}
# Likewise when a proof is asked for. The slower families have fewer seeds.
BY_PROJECTIONS = {
    "degenerate vertex": (24, 24, 16),
    "degenerate vertex on a wall": (24, 24, 14),
    "degenerate and flat": (24, 24, 12),
    "box of minimisers": (24, 23, 16),
    "cone": (12, 12, 6),
}


def kinds(name, seeds, proven):
    counts = Counter()
    for known in map(FAMILIES[name], range(seeds)):
        bound = tr.sharpness(known.f, known.x0, q=known.q, proven=proven)
        assert known.judge(bound) is None
        counts[bound.kind] += 1
    return counts


@pytest.mark.parametrize("name", FROM_THE_DUAL)
def test_the_dual_is_sound(name):
    (proven, exact), counts = FROM_THE_DUAL[name], kinds(name, SEEDS, proven=False)
    assert counts["exact"] + counts["lower_bound"] >= proven and counts["exact"] >= exact


@pytest.mark.parametrize("name", BY_PROJECTIONS)
def test_the_projections_are_sound(name):
    seeds, proven, exact = BY_PROJECTIONS[name]
    counts = kinds(name, seeds, proven=True)
    assert counts["exact"] + counts["lower_bound"] >= proven and counts["exact"] >= exact
