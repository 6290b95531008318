"""One step as an ordinary CVXPY problem."""

import math

import cvxpy as cp

from trppm_cvx.arguments import check_lam, check_radius
from trppm_cvx.model import Objective, Point, as_written, inside_cvxpy, snapshot_of
from trppm_cvx.model.norms import NormChoice, read_norm
from trppm_cvx.model.space import Parts


def step_problem(
    f: Objective, x: Point, *, radius: float, lam: float, norm: NormChoice = 2
) -> cp.Problem:
    """The step as a plain CVXPY problem in your own variables, to read or to hand to any solver.

    The ball, if the radius is finite, is the last constraint. Solving the problem sets the
    variables' values as CVXPY always does. Its answer is only as accurate as the solver, and with
    lam = 0 it may be any minimiser in the ball.

    Args:
        f: The objective.
        x: The centre.
        radius: The radius t, or `math.inf`.
        lam: The weight of the quadratic term.
        norm: The norm, as in `step`.

    Returns:
        The `cp.Problem`, not yet solved.

    >>> z = cp.Variable()
    >>> _ = tr.step_problem(tr.Objective(cp.abs(z)), 5, radius=2, lam=0.1).solve()
    >>> round(float(z.value), 4)
    3.0
    """
    radius, lam = check_radius(radius), check_lam(lam)
    snapshot, read = snapshot_of(f), read_norm(norm)
    point = snapshot.space.read(x)
    centres = point if isinstance(point, dict) else {f.variables[0]: point}
    model = as_written(f)
    with inside_cvxpy():
        moves = Parts({v: v - centre for v, centre in centres.items()})
        move = moves if len(moves) > 1 else moves[f.variables[0]]
        length, square = read.written(snapshot, move)
        objective = model.expression
        if lam > 0 or radius == math.inf:
            # The term also keeps a variable that f does not depend on in the problem.
            objective = objective + lam / 2 * square
        ball = [length <= radius] if radius < math.inf else []
        return cp.Problem(cp.Minimize(objective), [*model.all_constraints(), *ball])
