"""One step as an ordinary CVXPY problem."""

import math

import cvxpy as cp

from trppm_cvx.model import Objective, Point, compiled


def step_problem(f: Objective, x: Point, *, radius: float, lam: float) -> cp.Problem:
    """The step as a plain CVXPY problem in the user's variables."""
    x = compiled(f).space.read(x)
    centres = x if isinstance(x, dict) else {f.variables[0]: x}
    move = cp.hstack([cp.vec(v - centre, order="F") for v, centre in centres.items()])
    ball = [cp.norm(move) <= radius] if radius < math.inf else []
    objective = f.expression + lam / 2 * cp.sum_squares(move)
    return cp.Problem(cp.Minimize(objective), [*f.constraints, *ball])
