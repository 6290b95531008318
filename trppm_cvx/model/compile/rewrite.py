"""The model on new variables without attributes, and with numbers in place of its Parameters.

CVXPY replaces a variable that has attributes, so its columns could not be found afterwards. New
variables also keep the compiler away from the user's own, with their values and their ids.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from trppm_cvx.conic import ConeProgram
from trppm_cvx.errors import ModelError
from trppm_cvx.model.check.convexity import convex_model, stored_entries
from trppm_cvx.model.check.quadratic import as_squares, without_wrong_sign
from trppm_cvx.model.compile.cone_form import Compiler
from trppm_cvx.model.compile.conic_atoms import perspective, support, support_value
from trppm_cvx.model.compile.exact_atoms import exact_atom
from trppm_cvx.model.compile.identities import Split, split, symmetrised
from trppm_cvx.model.compile.shallow import ShallowModel, shallow_model
from trppm_cvx.model.compile.zero_weights import without_idle_terms
from trppm_cvx.model.cvxpy_internals import (
    AffAtom,
    DivExpression,
    PerspectiveAtom,
    SuppFuncAtom,
    nonneg_wrap,
    nonpos_wrap,
    nsd_wrap,
    support_set,
)
from trppm_cvx.model.formula_text import describe
from trppm_cvx.model.space import Space, basis
from trppm_cvx.model.tree import Node, children, rebuild, walk, with_args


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
    splits: dict[int, Split]
    """The constraints that were replaced by others, by their own CVXPY ids."""
    inner: list[tuple[cp.Variable, cp.Variable]]
    """Each variable that is minimised out, with the variable of its coordinates."""


def plain_model(
    model: ShallowModel, space: Space, constants: dict[int, Node], *, attributes: bool = True
) -> PlainModel:
    """Rewrite a model, with the given constant for each Parameter.

    Without `attributes`, the signs and bounds of the point's variables are left out.
    """
    constraints = list(model.constraints)
    links = [cut.link for cut in model.cuts]
    nodes = walk([model.expression, *constraints, *links, *space.variables])
    free = set() if attributes else set(map(id, space.variables))
    variables = [node for node in nodes if isinstance(node, cp.Variable) and id(node) not in free]
    constraints += [constraint for variable in variables for constraint in variable.domain]

    rewriter = _Rewriter(constants, _in_cones(nodes))
    definitions = [cut.expression for cut in model.cuts]
    roots = [model.expression, *constraints, *links, *definitions, *space.variables]
    new = dict(zip(map(id, roots), rebuild(roots, rewriter.visit), strict=True))
    kept, splits = [], {}
    for constraint in constraints:
        if (parts := split(new[id(constraint)])) is None:
            kept.append(new[id(constraint)])
        else:
            splits[constraint.id] = parts
            kept += parts.constraints
    own = set(map(id, space.variables))
    return PlainModel(
        expression=new[id(model.expression)],
        constraints=(*kept, *rewriter.added),
        point=tuple(rewriter.coordinates[id(variable)] for variable in space.variables),
        links=tuple(new[id(link)] for link in links),
        definitions={
            id(rewriter.stand_ins[id(c.variable)]): new[id(c.expression)] for c in model.cuts
        },
        splits=splits,
        inner=[(v, rewriter.coordinates[id(v)]) for v in variables if id(v) not in own],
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
        if isinstance(node, SuppFuncAtom):
            return self._support(node, args[0])
        if isinstance(node, cp.Expression) and all(type(arg) is cp.Constant for arg in args):
            return _folded(node, args)
        if isinstance(node, PerspectiveAtom):
            return self._perspective(node, args[0])
        if isinstance(node, cp.QuadForm | cp.quad_over_lin) or _is_square(node):
            # A bare variable goes into P as it is, where any other argument is given a copy.
            while isinstance(args[0], nonneg_wrap | nonpos_wrap) and args[0].is_affine():
                args = [args[0].args[0], *args[1:]]
        if isinstance(node, cp.QuadForm):
            return self._quad_form(node, args[0], args[1])
        if isinstance(node, cp.lambda_max | cp.MatrixFrac) and _may_be_lopsided(args[-1]):
            args = [*args[:-1], symmetrised(args[-1], self.added)]
        _check_denominator(node, args)
        return exact_atom(node, without_idle_terms(node, args, self.added), self.added)

    def _variable(self, variable: cp.Variable) -> cp.Expression:
        matrix = basis(variable)
        new = cp.Variable(variable.shape if matrix is None else matrix.shape[1])
        self.coordinates[id(variable)] = new
        if matrix is not None:
            entries = matrix.real @ new
            if variable.is_complex():
                # CVXPY knows that a product is real only if it sees two imaginary factors.
                imaginary = 1j * (matrix.imag @ new)
                entries = imaginary if variable.is_imag() else entries + imaginary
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
        if (clipped := without_wrong_sign(matrix.value, convex)) is not None:
            matrix = cp.Constant(clipped)
        if id(node) in self._in_cones or x.is_complex() or matrix.is_complex():
            return as_squares(x, matrix.value, convex)
        return cp.QuadForm(x, cp.psd_wrap(matrix) if convex else nsd_wrap(matrix))

    def _perspective(self, node: Node, s: cp.Expression) -> Node:
        bound, variables = cp.Variable(), node.args[1:]
        epigraph = node.f <= bound if node.f.is_convex() else node.f >= bound
        point = [self.coordinates[id(variable)] for variable in variables]
        t, constraints = perspective(self._inner([epigraph], [*variables, bound]), point, s)
        self.added += constraints
        return cp.reshape(t, node.shape, order="F")

    def _support(self, node: Node, y: cp.Expression) -> Node:
        given = support_set(node)
        region = self._inner(given.constraints, [given.x], attributes=True)
        y = cp.vec(cp.reshape(y, given.x.shape, order="F"), order="C")
        if y.is_constant():
            return cp.Constant(support_value(region, np.asarray(y.value, dtype=float)))
        value, constraints = support(region, y)
        # A bound is a variable of its own, which the atoms above may push down as far as it goes.
        bound = cp.Variable()
        self.added += [*constraints, value <= bound]
        return bound

    def _inner(
        self, constraints: list[cp.Constraint], variables: list[Node], attributes: bool = False
    ) -> ConeProgram:
        """The cone data of a set inside an atom."""
        model = shallow_model(convex_model(cp.Constant(0.0), constraints))
        inner = plain_model(model, Space(variables), self._constants, attributes=attributes)
        compiler = Compiler(inner.expression, inner.constraints + inner.links, inner.point)
        return compiler.form().program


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
