"""A plain model with all that does not depend on the values of its Parameters."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic import Solver, Stepper
from trppm_cvx.model.check.source import own_parameters
from trppm_cvx.model.compile.cone_form import Compiler, ConeForm
from trppm_cvx.model.compile.rewrite import PlainModel, plain_model
from trppm_cvx.model.compile.shallow import ShallowModel
from trppm_cvx.model.compile.zero_weights import OPEN_ENDED
from trppm_cvx.model.cvxpy_internals import AffAtom, PerspectiveAtom, SuppFuncAtom
from trppm_cvx.model.evaluate.formula import Formula, has_formula, restrictions
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.space import Space
from trppm_cvx.model.tree import Node, children, walk
from trppm_cvx.runtime.cached import cached_property

# CVXPY's map from more entries of Parameters than this takes longer to build than it saves.
MOST_ENTRIES = 50_000
# The rewriting of these atoms looks at the numbers in their last argument.
READ_BY_VALUE = (cp.QuadForm, cp.quad_over_lin, cp.lambda_max, cp.MatrixFrac)


class Prepared:
    """Most models have numbers in place of their Parameters, and so take no values."""

    def __init__(self, model: PlainModel, solver: Solver, parameters: Sequence[Any] = ()) -> None:
        self.model, self.solver, self.parameters = model, solver, parameters
        self.restrictions = restrictions(model)
        self.compiler = Compiler(model.expression, model.constraints + model.links, model.point)
        self._formula: Formula | None = None
        self._latest: dict[Compiler, Stepper] = {}

    def assign(self, values: Sequence[Any]) -> None:
        """Give the Parameters these values, which stand until `inside_cvxpy` is left."""
        for parameter, value in zip(self.parameters, values, strict=True):
            parameter.save_value(value)

    def whole(self, values: Sequence[Any]) -> tuple[ConeForm, Stepper]:
        """The cone data of f, and a stepper on them."""
        return self._compile(self.compiler, values)

    def domain(self, values: Sequence[Any]) -> Stepper:
        """A stepper on the domain alone. With -log(z) left in, z = 0 would never be attained."""
        with inside_cvxpy():
            return self._compile(self._domain, values)[1]

    def formula(self, values: Sequence[Any], stepper: Stepper) -> Formula | None:
        """f by NumPy, unless some variable is left to minimise out."""
        if self._formula is None and self._has_formula:
            self._formula = Formula(self.model, self.restrictions, stepper)
        pairs = list(zip(self.parameters, values, strict=True))
        return self._formula and self._formula.at(pairs, stepper)

    def _compile(self, compiler: Compiler, values: Sequence[Any]) -> tuple[ConeForm, Stepper]:
        self.assign(values)
        form, earlier = compiler.form(), self._latest.get(compiler)
        self._latest[compiler] = stepper = Stepper(form.program, self.solver, like=earlier)
        return form, stepper

    @cached_property
    def _has_formula(self) -> bool:
        return has_formula(self.model)

    @cached_property
    def _domain(self) -> Compiler:
        return Compiler(cp.Constant(0.0), [*self.restrictions, *self.model.links], self.model.point)


class Parametric:
    """Prepares a DPP model once for all values of its Parameters. Use it inside `inside_cvxpy`."""

    def __init__(
        self, model: ShallowModel, space: Space, parameters: Sequence[Any], solver: Solver
    ) -> None:
        self._model, self._space, self._parameters, self._solver = model, space, parameters, solver
        self._prepared: Prepared | None = None
        nodes = walk([model.expression, *model.all_constraints(), *space.variables])
        self._is_symbolic = _is_symbolic(nodes, parameters)
        self._minds_zeros = any(map(_weighs_an_open_end, nodes))

    def prepared(self, values: Sequence[Any]) -> Prepared | None:
        """The prepared model, if at these values it gives what a new compilation would."""
        # CVXPY's map takes dense values only, and a new compilation keeps the sparsity.
        if not self._is_symbolic or any(map(sp.issparse, values)):
            return None
        if not all(np.isfinite(value).all() for value in values):
            return None
        if self._minds_zeros and not all(map(np.all, values)):
            return None
        self._prepared = self._prepared or self._prepare(values)
        self._is_symbolic = self._prepared is not None
        return self._prepared

    def _prepare(self, values: Sequence[Any]) -> Prepared | None:
        own = [_stand_in(*pair) for pair in zip(self._parameters, values, strict=True)]
        stand_ins = dict(zip(map(id, self._parameters), own, strict=True))
        plain = plain_model(self._model, self._space, stand_ins)
        # Whether an entry of an equality is an identity may depend on the values.
        if any(c.id in plain.splits and c.parameters() for c in self._model.constraints):
            return None
        prepared = Prepared(plain, self._solver, own)
        return prepared if prepared.compiler.is_dpp() else None


def _stand_in(parameter: cp.Parameter, value: Any) -> cp.Parameter:
    """A Parameter with the sign that the DCP rules may need, and no other attribute."""
    is_nonneg = bool(parameter.is_nonneg())
    own = cp.Parameter(
        parameter.shape, nonneg=is_nonneg, nonpos=parameter.is_nonpos() and not is_nonneg
    )
    own.save_value(value)
    return own


def _is_symbolic(nodes: list[Node], parameters: Sequence[Any]) -> bool:
    """Whether the model can be rewritten without a look at its Parameters' values."""
    if any(p.is_complex() or p.sparse_idx is not None or p.attributes["diag"] for p in parameters):
        return False
    varying: set[int] = set()
    for node in nodes:
        if isinstance(node, cp.Parameter):
            varying.add(id(node))
        elif own_parameters(node) or isinstance(node, PerspectiveAtom | SuppFuncAtom):
            return False
        elif any(id(child) in varying for child in children(node)):
            varying.add(id(node))
            is_folded = isinstance(node, cp.Expression) and node.is_constant()
            if is_folded and not isinstance(node, AffAtom):
                return False
            if isinstance(node, READ_BY_VALUE) and id(node.args[-1]) in varying:
                return False
    return sum(p.size for p in parameters) <= MOST_ENTRIES


def _weighs_an_open_end(node: Node) -> bool:
    is_product = isinstance(node, cp.MulExpression)
    return is_product and any(isinstance(arg, OPEN_ENDED) for arg in node.args)
