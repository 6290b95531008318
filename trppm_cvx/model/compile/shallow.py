"""A convex model in a form that CVXPY's recursive compiler can take.

A sub-expression that is too deep, or large and used many times, is cut out and replaced by a new
variable that equals it (if it is affine) or bounds it. By the monotonicity that the DCP rules have
already checked, minimising over that variable gives back the same function.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import cvxpy as cp

from trppm_cvx.model.compile.exact_atoms import corrected
from trppm_cvx.model.cvxpy_internals import PartialProblem, indicator
from trppm_cvx.model.tree import Node, children, rebuild, walk

# CVXPY spends up to eight stack frames a level, and Python allows 1,000 in all.
CUT_DEPTH = 50
# CVXPY visits a shared sub-expression once for each use, which can double the work at each level.
CUT_SHARED_NODES = 300


@dataclass(frozen=True, eq=False)
class Cut:
    """A variable that stands for a sub-expression, and the constraint that binds the two."""

    variable: cp.Variable
    expression: cp.Expression
    link: cp.Constraint


@dataclass(frozen=True, eq=False)
class ShallowModel:
    """f is `expression` under `constraints` and the links of the cuts."""

    expression: cp.Expression
    constraints: tuple[cp.Constraint, ...]
    cuts: tuple[Cut, ...]

    def all_constraints(self) -> list[cp.Constraint]:
        """The constraints and the links."""
        return [*self.constraints, *(cut.link for cut in self.cuts)]


def shallow_model(roots: Sequence[Node]) -> ShallowModel:
    """Cut a convex expression and its constraints, and lift the constraints nested in them."""
    cutter = _Cutter(roots)
    expression, *constraints = rebuild(roots, cutter.visit)
    return ShallowModel(expression, (*constraints, *cutter.lifted), tuple(cutter.cuts))


class _Cutter:
    def __init__(self, roots: Sequence[Node]) -> None:
        self.cuts: list[Cut] = []
        self.lifted: list[cp.Constraint] = []
        self._uses = Counter(id(child) for node in walk(roots) for child in children(node))
        self._depth: dict[int, int] = {}
        self._size: dict[int, int] = {}

    def visit(self, node: Node, args: list[Node]) -> Node:
        if type(node) is indicator:
            self.lifted += args
            return cp.Constant(0.0)
        if type(node) is PartialProblem:
            self.lifted += args[1:]
            return args[0]
        if isinstance(node, cp.QuadForm) and not args[0].is_affine():
            # In a quadratic objective CVXPY takes this argument to be affine.
            args = [self._cut(node.args[0], args[0]), args[1]]
        new = corrected(node, args)
        below = [id(child) for child in children(node)]
        depth = 1 + max((self._depth.get(child, 0) for child in below), default=0)
        size = 1 + sum(self._size.get(child, 1) for child in below)
        repeated = size > CUT_SHARED_NODES and self._uses[id(node)] > 1
        unwieldy = depth > CUT_DEPTH or repeated
        if unwieldy and isinstance(node, cp.Expression) and not node.is_constant():
            return self._cut(node, new)
        self._depth[id(node)], self._size[id(node)] = depth, size
        return new

    def _cut(self, original: cp.Expression, expression: cp.Expression) -> cp.Variable:
        # Curvature and sign are the original's: a cut below has made `expression` look affine.
        variable = cp.Variable(
            original.shape,
            complex=bool(expression.is_complex()),
            nonneg=bool(original.is_nonneg()),
            nonpos=bool(original.is_nonpos()),
        )
        if original.is_affine():
            link = variable == expression
        else:
            link = expression <= variable if original.is_convex() else variable <= expression
        self.cuts.append(Cut(variable, expression, link))
        return variable
