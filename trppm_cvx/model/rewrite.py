"""The model on new variables without attributes, and with numbers in place of its Parameters.

CVXPY replaces a variable that has attributes, so its columns could not be found afterwards. New
variables also keep the compiler away from the user's own, with their values and their ids.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.affine.wraps import nonneg_wrap, nonpos_wrap, nsd_wrap

from trppm_cvx.errors import ModelError
from trppm_cvx.model.convexity import stored_entries
from trppm_cvx.model.coordinates import basis
from trppm_cvx.model.exact_atoms import exact_atom
from trppm_cvx.model.identities import symmetrised, without_identities
from trppm_cvx.model.quadratic import as_squares
from trppm_cvx.model.shallow import ShallowModel
from trppm_cvx.model.space import Space
from trppm_cvx.model.tree import Node, children, describe, rebuild, walk, with_args


@dataclass(frozen=True, eq=False)
class PlainModel:
    """f is `expression` under `constraints` and `links`, minimised over all but `point`."""

    expression: cp.Expression
    constraints: tuple[cp.Constraint, ...]
    point: tuple[cp.Variable, ...]
    """One real variable for each block of the space. Its entries are the block's coordinates."""
    links: tuple[cp.Constraint, ...]
    definitions: dict[int, cp.Expression]
    """The sub-expression that each cut stands for, by the `id` of what stands for it."""


def plain_model(model: ShallowModel, space: Space, constants: dict[int, Node]) -> PlainModel:
    """Rewrite a model, with the given constant for each Parameter."""
    constraints = list(model.constraints)
    links = [cut.link for cut in model.cuts]
    nodes = walk([model.expression, *constraints, *links, *space.variables])
    variables = [node for node in nodes if isinstance(node, cp.Variable)]
    constraints += [constraint for variable in variables for constraint in variable.domain]

    rewriter = _Rewriter(constants, _in_cones(nodes))
    definitions = [cut.expression for cut in model.cuts]
    roots = [model.expression, *constraints, *links, *definitions, *space.variables]
    new = dict(zip(map(id, roots), rebuild(roots, rewriter.visit), strict=True))
    rewritten = [new[id(constraint)] for constraint in constraints]
    kept = [part for constraint in rewritten for part in without_identities(constraint)]
    return PlainModel(
        expression=new[id(model.expression)],
        constraints=(*kept, *rewriter.added),
        point=tuple(rewriter.coordinates[id(variable)] for variable in space.variables),
        links=tuple(new[id(link)] for link in links),
        definitions={
            id(rewriter.stand_ins[id(c.variable)]): new[id(c.expression)] for c in model.cuts
        },
    )


def _in_cones(nodes: list[Node]) -> set[int]:
    """The nodes below a constraint or a nonlinear atom, where a quadratic must become a cone."""
    inside: set[int] = set()
    for node in reversed(nodes):
        if id(node) in inside or not isinstance(node, AffAtom):
            inside.update(map(id, children(node)))
    return inside


class _Rewriter:
    def __init__(self, constants: dict[int, Node], in_cones: set[int]) -> None:
        self.coordinates: dict[int, cp.Variable] = {}
        self.stand_ins: dict[int, cp.Expression] = {}
        self.added: list[cp.Constraint] = []
        self._constants, self._in_cones = constants, in_cones

    def visit(self, node: Node, args: list[Node]) -> Node:
        if isinstance(node, cp.Variable):
            return self._variable(node)
        if isinstance(node, cp.Parameter | cp.Constant):
            return _with_both_parts(self._constants.get(id(node), node))
        if isinstance(node, cp.Expression) and all(type(arg) is cp.Constant for arg in args):
            return _folded(node, args)
        if isinstance(node, cp.perspective):
            return self._perspective(node, args)
        if isinstance(node, cp.QuadForm | cp.quad_over_lin) or _is_square(node):
            # A bare variable goes into P as it is, where any other argument is given a copy.
            while isinstance(args[0], nonneg_wrap | nonpos_wrap) and args[0].is_affine():
                args = [args[0].args[0], *args[1:]]
        if isinstance(node, cp.QuadForm):
            return self._quad_form(node, args[0], args[1])
        if isinstance(node, cp.lambda_max | cp.MatrixFrac) and _may_be_lopsided(args[-1]):
            args = [*args[:-1], symmetrised(args[-1], self.added)]
        _check_denominator(node, args)
        return exact_atom(node, args, self.added)

    def _variable(self, variable: cp.Variable) -> cp.Expression:
        matrix = basis(variable)
        new = cp.Variable(variable.shape if matrix is None else matrix.shape[1])
        self.coordinates[id(variable)] = new
        if matrix is not None:
            entries = matrix.real @ new
            if variable.is_complex():
                entries = entries + 1j * (matrix.imag @ new)
            new = cp.reshape(entries, variable.shape, order="C")
        self.stand_ins[id(variable)] = new
        # The attributes become constraints, but the DCP rules may have relied on them.
        if variable.is_nonneg():
            new = nonneg_wrap(new)
        if variable.is_nonpos():
            new = nonpos_wrap(new)
        if matrix is not None and variable.ndim == 2 and variable.is_hermitian():
            new = cp.hermitian_wrap(new) if variable.is_complex() else cp.symmetric_wrap(new)
        return new

    def _quad_form(self, node: cp.QuadForm, x: cp.Expression, matrix: cp.Expression) -> Node:
        convex = node.is_atom_convex()
        if id(node) in self._in_cones or x.is_complex() or matrix.is_complex():
            return as_squares(x, matrix.value, convex)
        return cp.QuadForm(x, cp.psd_wrap(matrix) if convex else nsd_wrap(matrix))

    def _perspective(self, node: cp.perspective, args: list[Node]) -> Node:
        """CVXPY's perspective takes only variables, so it gets copies that are tied to ours."""
        copies = {
            id(old): cp.Variable(old.shape, **{**old.attributes, "bounds": None})
            for old in node.args
        }
        self.added += [copies[id(old)] == new for old, new in zip(node.args, args, strict=True)]
        leaves = self._constants | copies
        (f,) = rebuild([node.f], lambda part, below: leaves.get(id(part), with_args(part, below)))
        return cp.perspective(f, copies[id(node.args[0])])


def _check_denominator(node: Node, args: list[Node]) -> None:
    if isinstance(node, cp.quad_over_lin) and args[1].is_constant() and args[1].value <= 0:
        raise ModelError(f"The denominator of {describe(node)} must be positive.")
    # CVXPY takes the quotient by a zero to be zero.
    if isinstance(node, DivExpression) and (args[1].value != 0).sum() < args[1].size:
        raise ModelError(f"{describe(node)} divides by zero. Give a nonzero denominator.")


def _may_be_lopsided(matrix: cp.Expression) -> bool:
    return matrix.ndim == 2 and not matrix.is_hermitian()


def _is_square(node: Node) -> bool:
    return isinstance(node, cp.Power) and node.p.value == 2


def _folded(node: Node, args: list[Node]) -> Node:
    """The value of an atom whose arguments are all constants."""
    if not node.size:
        return with_args(node, args)
    value = with_args(node, args).value
    if np.isnan(stored_entries(value)).any():
        raise ModelError(f"The constant {describe(node)} is NaN. Check the data that go into it.")
    shaped = value if np.shape(value) == node.shape else np.reshape(value, node.shape)
    return _with_both_parts(cp.Constant(shaped))


def _with_both_parts(constant: cp.Constant) -> cp.Expression:
    """The constant, safe from CVXPY's habit of dropping a real part that is below 1e-5."""
    if constant.is_complex() and constant.is_imag() and stored_entries(constant.value).real.any():
        return cp.Constant(constant.value.real) + cp.Constant(1j * constant.value.imag)
    return constant
