"""The proof by projections, for those who ask for a proof where the dual gives no exact one.

Verified projections onto {gap <= height} enclose that set in a box, whose farthest vertices are
then cut off. At a degenerate vertex, the moves v with f'(x*; v) <= height take the place of the
set, so that the constant holds down to d = 0. In up to four dimensions it is then mostly exact.

There is no proof if a projection cannot be verified, or if the minimisers are unbounded or far
apart. The estimate then stands.
"""

import math
from dataclasses import dataclass, field, replace

from trppm_cvx.operators.growth.bound import Level
from trppm_cvx.operators.growth.enclosure import enclose
from trppm_cvx.operators.growth.minimisers import CLEARANCE, Minimisers, Ray
from trppm_cvx.operators.growth.sets import is_polyhedral, slack_at, sublevel_set, tangent_set

# An enclosure takes two or three solves for each variable, and is not tried beyond this many.
MOST_VARIABLES = 100
# The cuts on a polytope can make it exact. Those on a curved set only come closer.
POLYHEDRAL_CUTS, CURVED_CUTS = 200, 30
# A level is aimed at this share of its radius, and again if it still comes out too large.
AIM, MOST_AIMS = 0.9, 3


@dataclass
class Enclosed:
    """The levels that were proven, and the longest rays that were seen on the way."""

    levels: list[Level] = field(default_factory=list)
    rays: list[Ray] = field(default_factory=list)


def of_sublevel_set(
    minimisers: Minimisers, ray: Ray, radius: float, known: float, is_unique: bool
) -> Enclosed:
    """Enclose {gap <= height}, and lower the height until the set lies within the radius."""
    found, program = Enclosed(), minimisers.solution.program.given
    cuts, order = (POLYHEDRAL_CUTS, 1) if is_polyhedral(program) else (CURVED_CUTS, 2)
    length, height, before = AIM * radius, math.inf, math.inf
    if minimisers.gap_along(ray, length) == math.inf:
        # The ray leaves the domain before that.
        length = min(length, ray.length)
    for _ in range(MOST_AIMS if program.n <= MOST_VARIABLES else 0):
        height = min(height, minimisers.gap_along(ray, length))
        if not CLEARANCE * minimisers.rounding < height < math.inf:
            break
        if (sublevel := sublevel_set(program, minimisers.solution.primal_dual.w, height)) is None:
            break
        ray = replace(ray, length=length, height=height)
        most_radius = height / known if known else math.inf
        reach, ray = enclose(sublevel, minimisers, ray, cuts, most_radius, is_unique=is_unique)
        found.rays.append(ray := replace(ray, height=height + minimisers.rounding))
        if not reach < AIM * before:
            # There is no proof, or the width of the minimisers is all that is left of it.
            break
        level = Level((height - minimisers.rounding) / reach, reach, ray.direction)
        found.levels.append(level)
        if reach <= radius or level.slope <= known:
            break
        shrinking = AIM * radius / reach
        length, height, before = shrinking * ray.length, height * shrinking**order, reach
    return found


def of_tangent_set(minimisers: Minimisers, ray: Ray, slope: float, known: float) -> Enclosed:
    """Enclose {f'(x*; v) <= height}, at a vertex that the dual has shown to be the minimiser."""
    program, w = minimisers.solution.program.data, minimisers.solution.primal_dual.w
    if program.n > MOST_VARIABLES:
        return Enclosed()
    is_tight, height = minimisers.dual.is_binding | (slack_at(program, w) == 0), slope * ray.length
    body, ray = tangent_set(program, is_tight, height), replace(ray, height=height)
    reach, longest = enclose(body, minimisers, ray, POLYHEDRAL_CUTS, height / known, is_unique=True)
    # f rises above its tangent, so only the direction of the ray carries over.
    level = Level(height / reach, 0.0, longest.direction)
    return Enclosed([level], [replace(longest, height=math.inf)])
