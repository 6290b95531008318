"""The toolkit inside other libraries. Importing it registers `problem.solve(method="trppm")`."""

from typing import Any

import cvxpy as cp

from trppm_cvx.extras import require
from trppm_cvx.interop.solve_method import solve
from trppm_cvx.model import Objective, check_objective

cp.Problem.register_solve("trppm", solve)


def to_pyproximal(f: Objective) -> Any:
    """f as a `pyproximal.ProxOperator`, whose `prox(x, tau)` is the prox at lam = 1 / tau.

    PyProximal works on flat vectors: a matrix is read by rows, and several variables lie end to
    end in the order of `f.variables`. tau is one number.

    Its `grad(x)` is `f.subgradient(x)`, which raises ValueError outside the domain. As with
    PyProximal's own operators, `.H` only swaps the prox and the dual prox, and its value is not
    that of the conjugate.

    Args:
        f: The objective.

    Returns:
        The operator, for any of PyProximal's solvers.

    Raises:
        ModuleNotFoundError: PyProximal is not installed.

    >>> tr.to_pyproximal(tr.Objective(cp.norm1(cp.Variable(2)))).prox([3, -1], 0.5).round(9)
    array([ 2.5, -0.5])
    """
    check_objective(f)
    require("pyproximal")
    from trppm_cvx.interop.prox_operator import ObjectiveProx

    return ObjectiveProx(f)
