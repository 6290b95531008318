"""perspective and suppfunc, which act on the cone data of a whole inner model.

CVXPY would compile that model by itself, with its approximations. Here it passes through the same
stages as any other, and its cone data come back as constraints.
"""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from trppm_cvx.conic import ConeProgram, Cones, Solver, Stepper
from trppm_cvx.errors import InfeasibleError, ModelError, UnboundedError
from trppm_cvx.model.space import mirrored_basis


def perspective(
    epigraph: ConeProgram, point: Sequence[cp.Expression], s: cp.Expression
) -> tuple[cp.Variable, list[cp.Constraint]]:
    """A bound t on s f(x / s), where x is the `point`.

    If b - A (x, t, v) in K says that f(x) <= t, then s b - A (x, t, v) in K says that.
    """
    t = cp.Variable()
    columns = [cp.vec(part, order="C") for part in (*point, t)]
    if epigraph.q.size > epigraph.n:
        columns.append(cp.Variable(epigraph.q.size - epigraph.n))
    slack = epigraph.b * cp.sum(s) - epigraph.A @ cp.hstack(columns)
    return t, _in_cones(slack, epigraph.cones, dual=False)


def support(region: ConeProgram, y: cp.Expression) -> tuple[cp.Expression, list[cp.Constraint]]:
    """max { y'z : b - A w in K }, by duality: the least b'v with v in K* and A'v = (y, 0)."""
    if not region.b.size:
        return cp.Constant(0.0), [y == 0]
    v = cp.Variable(region.b.size)
    balance = [region.A[:, : region.n].T @ v == y]
    if region.q.size > region.n:
        balance.append(region.A[:, region.n :].T @ v == 0)
    return region.b @ v, [*balance, *_in_cones(v, region.cones, dual=True)]


def support_value(region: ConeProgram, y: np.ndarray) -> float:
    """The same maximum for a constant y."""
    cost = np.r_[-y, np.zeros(region.q.size - y.size)]
    program = ConeProgram(region.P, cost, 0.0, region.A, region.b, region.cones, region.n)
    try:
        solution = Stepper(program, Solver()).minimum()
    except (InfeasibleError, UnboundedError):
        solution = None
    if solution is None or not solution.accurate:
        raise ModelError(
            "The suppfunc of a constant has no finite value that could be verified. Check that its "
            "set is not empty, and is bounded in that direction."
        )
    return -solution.value


def _in_cones(v: cp.Expression, cones: Cones, dual: bool) -> list[cp.Constraint]:
    """Constraints that put v in the cones, or in their duals."""
    start = cones.zero + cones.nonneg
    constraints = [v[: cones.zero] == 0] if cones.zero and not dual else []
    constraints += [v[cones.zero : start] >= 0] if cones.nonneg else []
    for size in cones.second_order:
        constraints.append(cp.SOC(v[start], v[start + 1 : start + size]))
        start += size
    for side in cones.semidefinite:
        stop = start + side * (side + 1) // 2
        entries = mirrored_basis((side, side), 1.0) @ v[start:stop]
        constraints.append(cp.PSD(cp.reshape(entries, (side, side), order="C")))
        start = stop
    if cones.exponential:
        stop = start + 3 * cones.exponential
        a, b, c = (v[start + k : stop : 3] for k in range(3))
        constraints.append(cp.ExpCone(a - b, -a, c) if dual else cp.ExpCone(a, b, c))
        start = stop
    if cones.power:
        p, (a, b, c) = np.array(cones.power), (v[start + k :: 3] for k in range(3))
        constraints.append(cp.PowCone3D(*((a / p, b / (1 - p)) if dual else (a, b)), c, p))
    return constraints
