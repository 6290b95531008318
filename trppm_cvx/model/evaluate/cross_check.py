"""f is known twice, as a formula and as cone data. If they differ, steps solve another problem.

The checker cannot see that, since it knows only the cone data.
"""

import math

import numpy as np

from trppm_cvx.conic import Solution
from trppm_cvx.conic.floats import EPS
from trppm_cvx.conic.scaling.units import LEAST_LENGTH
from trppm_cvx.errors import ModelError
from trppm_cvx.model.cvxpy_internals import unsupported_version
from trppm_cvx.model.evaluate.formula import Formula

# Ten times the error that a verified step may have.
AGREEMENT = 1e-5


def cross_check(formula: Formula, solution: Solution, value: float, outside: float) -> None:
    """Raise ModelError unless the formula agrees with the cone data at the solution's point.

    The formula has this value there, and its domain is no farther than `outside` in any entry.
    """
    point, difference = solution.point, abs(value - solution.value)
    if not outside and not AGREEMENT / 1e4 * abs(value) < difference < math.inf:
        return
    rtol = max(AGREEMENT, 10 * solution.error if solution.error < math.inf else 0.0)
    reach = max(solution.length, float(np.abs(point).max()), solution.program.finest_length)
    reach = max(reach, LEAST_LENGTH / EPS)
    if outside > rtol * reach:
        # The cone data are met only to a fraction of their terms. An empty domain may miss by less.
        program, w = solution.program, np.abs(solution.primal_dual.w)
        slack = rtol * program.slack_terms(w).max(initial=0.0)
        if not formula.contains(point, rtol * reach, slack):
            raise _disagreement("a point that meets the cone data breaks the model's constraints")
    allowed = rtol * solution.size_of_terms() + 2 * solution.excess()
    if not allowed + AGREEMENT / 1e4 * abs(value) < difference < math.inf:
        return
    # At a flat minimum, or at the steep edge of a domain, a slight move changes f beyond its terms.
    move = rtol * reach * np.random.default_rng(0).uniform(0.5, 1.0, point.size)
    changes = [abs(formula.value(point + side) - value) for side in (move, -move)]
    if difference > max(*changes, 1e-11 * solution.program.given.size_of_terms(reach)):
        raise _disagreement(f"f is {value:.9g} where the cone data give {solution.value:.9g}")


def _disagreement(finding: str) -> ModelError:
    return unsupported_version(
        f"has compiled another function than the one that you wrote: {finding}, so the formula "
        "and the cone data disagree. Write the model with other atoms, and please report this"
    )
