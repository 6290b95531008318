"""The sizes past which a model is refused, before it can exhaust time or memory."""

from collections.abc import Sequence

import cvxpy as cp

from trppm_cvx.conic.solve.solvers import CLARABEL_SIDE, fits_clarabel
from trppm_cvx.errors import ModelError
from trppm_cvx.model.tree import Node, children, walk

# Compilation takes up to two milliseconds a level, so a model at this depth is ready in 20 seconds.
MAX_DEPTH = 10_000

# Clarabel factorises a dense matrix of side k(k + 1)/2 for a block of side k: memory grows as k^4
# and time as k^6. SCS needs only the block's eigenvalues.
MAX_SIDE = {"CLARABEL": CLARABEL_SIDE, "SCS": 500}


def check_depth(nodes: Sequence[Node]) -> None:
    """Refuse a model that is nested too deeply. The nodes are in the order of `walk`."""
    depth: dict[int, int] = {}
    for node in nodes:
        depth[id(node)] = 1 + max((depth[id(child)] for child in children(node)), default=-1)
    deepest = max(depth.values())
    if deepest > MAX_DEPTH:
        raise ModelError(
            f"The expression is nested {deepest:,} levels deep, past the limit of {MAX_DEPTH:,} on "
            "its depth. Replace the loop that builds it by one vectorised atom, such as "
            "cp.max(cp.hstack(terms)) or cp.sum(cp.hstack(terms))."
        )


def semidefinite_sides(node: Node) -> list[int]:
    """The sides of the semidefinite blocks that CVXPY will write for this node."""
    if isinstance(node, cp.PSD | cp.lambda_max | cp.log_det | cp.tr_inv | cp.von_neumann_entr):
        side = node.args[0].shape[-1]
        count = node.args[0].size // max(side, 1) ** 2
        if isinstance(node, cp.log_det):
            side *= 2
        elif isinstance(node, cp.lambda_sum_largest):
            count *= 2
        elif isinstance(node, cp.tr_inv):
            side, count = side + 1, side
        elif isinstance(node, cp.von_neumann_entr):
            count = 2 * (side - 1)
    elif isinstance(node, cp.normNuc | cp.sigma_max):
        side, count = sum(node.args[0].shape), 1
    elif isinstance(node, cp.MatrixFrac):
        rows = node.args[1].shape[0]
        side, count = rows + node.args[0].size // rows, 1
    else:
        return []
    if all(arg.is_constant() for arg in node.args):
        return []
    return [2 * side if any(arg.is_complex() for arg in node.args) else side] * count


def sides_below(roots: Sequence[Node]) -> list[int]:
    """The sides of all the semidefinite blocks in these expressions and constraints."""
    return [side for node in walk(roots) for side in semidefinite_sides(node)]


def solver_for(roots: Sequence[Node]) -> str:
    """Clarabel, unless these expressions and constraints have blocks that only SCS can hold."""
    return "CLARABEL" if fits_clarabel(sides_below(roots)) else "SCS"


def check_semidefinite(sides: Sequence[int], solver: str, subject: str = "The model") -> None:
    """Refuse semidefinite blocks that the solver cannot hold."""
    limit, largest = MAX_SIDE[solver], max(sides, default=0)
    if largest > limit:
        cause = f"a semidefinite block of side {largest}, past the limit of {limit} for {solver}"
    elif solver == "CLARABEL" and not fits_clarabel(sides):
        cause = (
            f"{len(sides)} semidefinite blocks of side up to {largest}, which together take more "
            f"memory than one at the limit of {limit} for {solver}"
        )
    else:
        return
    cure = (
        f'Use solver="SCS", whose limit is {MAX_SIDE["SCS"]}, in the Objective or in problem.solve.'
        if largest <= MAX_SIDE["SCS"]
        else f"Use a smaller matrix, or split it into blocks: SCS goes up to {MAX_SIDE['SCS']}."
    )
    raise ModelError(f"{subject} needs {cause}. {cure}")
