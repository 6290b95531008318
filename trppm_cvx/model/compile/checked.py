"""From the user's model to one that CVXPY's compiler can take, or else to a ModelError."""

import cvxpy as cp

from trppm_cvx.errors import ModelError
from trppm_cvx.model.check.convexity import convex_model
from trppm_cvx.model.check.limits import check_semidefinite, semidefinite_sides
from trppm_cvx.model.check.source import Source
from trppm_cvx.model.compile.shallow import ShallowModel, shallow_model
from trppm_cvx.model.formula_text import describe
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.tree import walk

GEOMETRIC = (
    "This is a geometric program (DGP), which is convex only in the logarithms of its variables. "
    "Take logarithms: put u = log(x), so that a monomial is affine in u, and the logarithm of a "
    "posynomial is cp.log_sum_exp."
)


def checked_model(source: Source, solver: str) -> ShallowModel:
    """The model, if it is convex, real and within the limits."""
    with inside_cvxpy():
        try:
            model = shallow_model(convex_model(source.expression, source.constraints))
        except ModelError:
            if _is_geometric(source):
                raise ModelError(GEOMETRIC) from None
            raise
        if model.expression.is_complex():
            raise ModelError(
                f"f must be real, but {describe(source.expression)} is complex. Take cp.real or "
                "cp.abs of it."
            )
        nodes = walk([model.expression, *model.all_constraints(), *source.variables])
        nodes += [c for node in nodes if isinstance(node, cp.Variable) for c in node.domain]
        check_semidefinite([k for node in nodes for k in semidefinite_sides(node)], solver)
        return model


def _is_geometric(source: Source) -> bool:
    if not all(variable.is_pos() for variable in source.variables):
        return False
    expression = source.expression
    objective = cp.Maximize(expression.args[0]) if source.maximised else cp.Minimize(expression)
    problem = cp.Problem(objective, list(source.constraints))
    return bool(problem.is_dgp() and not problem.is_dcp())
