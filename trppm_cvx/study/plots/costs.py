"""The three measures of what a run has spent at each iterate."""

import numpy as np

from trppm_cvx.conic import Array
from trppm_cvx.methods import Result

# Each measure, and the name of its axis.
COSTS = {"steps": "steps taken, $k$", "seconds": "seconds", "subproblems": "subproblems solved"}


def costs_of(result: Result, cost: str) -> Array:
    """The cost up to each iterate."""
    if cost == "steps":
        return np.arange(result.nit + 1.0)
    costs = result.times if cost == "seconds" else result.subproblems
    if np.isnan(costs).any():
        raise ValueError(
            f"A run has no record of its {cost} at each step, as in a file of format 1. Run it "
            'again, or use "steps".'
        )
    return costs
