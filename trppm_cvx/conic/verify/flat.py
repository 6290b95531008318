"""Flat terms whose slope is lost in the rounding of larger ones, as s^8 is beside a kink.

Such a term is a cone t >= |v|^p that has a cost, or a chain of them. Newton's correction cannot
see it, but it is least where its argument v is zero, and v itself shows how far away that is.
"""

import numpy as np

from trppm_cvx.conic.floats import Array, Mask
from trppm_cvx.conic.scaling.graph import ScalingGraph
from trppm_cvx.conic.tolerances import FLAT_TOL


def distance_to_flat_minima(
    graph: ScalingGraph, s: Array, y: Array, binding: Mask, free: Mask
) -> float:
    """The scaled move that takes the arguments of all such terms to zero.

    s and y are the scaled slack and dual. Only `free` rows count, which nothing else holds.
    """
    program = graph.program
    argument = np.zeros(s.size, dtype=bool)
    for cones in program.curved:
        argument[cones.rows] = cones.argument
    has_cost = (program.q != 0) & (np.arange(program.q.size) >= program.n)
    flat = program.per_cone((binding + program.abs_A @ (1.0 * has_cost)) * graph.output) > 0
    flat &= argument & (program.per_cone(s * argument) < FLAT_TOL)
    flat &= program.per_cone(y * argument) <= FLAT_TOL * program.per_cone(y)
    if not flat.any():
        return 0.0
    for level in reversed(graph.levels):
        # An argument that is itself the value of a cone is zero only with that cone's argument.
        defining = np.zeros(s.size)
        defining[level.rows[(program.abs_At @ flat.astype(float))[level.columns] > 0]] = 1.0
        inner = argument & (program.per_cone(defining) > 0)
        values = np.zeros(program.q.size)
        values[level.columns] = program.per_cone(argument * 1.0)[level.rows]
        flat = flat & (program.abs_A @ values == 0) | inner
    return float(np.abs(s[flat & free]).max(initial=0.0))
