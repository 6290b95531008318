"""A plain model with all that does not depend on the values of its Parameters."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import cvxpy as cp

from trppm_cvx.conic import Solver, Stepper
from trppm_cvx.model.compile.cone_form import Compiler, ConeForm
from trppm_cvx.model.compile.rewrite import PlainModel
from trppm_cvx.model.evaluate.formula import Formula, has_formula, restrictions
from trppm_cvx.model.guard import inside_cvxpy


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
