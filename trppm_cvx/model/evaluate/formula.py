"""The value and the domain of a model, computed with NumPy and without any `variable.value`."""

import copy
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic import Array, Stepper
from trppm_cvx.model.compile.rewrite import PlainModel
from trppm_cvx.model.cvxpy_internals import Equality, nsd_wrap
from trppm_cvx.model.evaluate.domains import Numeric, domain, numeric
from trppm_cvx.model.evaluate.violations import VIOLATIONS, Violation
from trppm_cvx.model.tree import Node, walk
from trppm_cvx.runtime.cached import cached_property

# A point counts as inside the domain if a move of this share of its largest entry would explain
# its violations: no float meets an equality exactly. Each entry is taken in its own unit.
POINT_ROUNDING = 1e-12
# Likewise for the rounding of a constraint's own two sides.
TERM_ROUNDING = 1e-14
# What such a move does to each constraint is sampled along this many fixed random directions. All
# are a thousand times too short with probability 1e-9.
PROBES = 3


class Tape:
    """Some nodes of a model, as a list of NumPy operations on the point's coordinates."""

    def __init__(self, model: PlainModel, roots: Sequence[Node]) -> None:
        nodes = _nodes(model, roots)
        slot = {id(node): i for i, node in enumerate(nodes)}
        self._roots = [slot[id(root)] for root in roots]
        self._blank: list[Any] = [None] * len(nodes)
        self._slot = slot
        self._inputs: list[tuple[int, slice, tuple[int, ...]]] = []
        self._operations: list[tuple[int, Numeric, list[int], tuple[int, ...] | None]] = []
        start = 0
        for variable in model.point:
            if id(variable) in slot:
                columns = slice(start, start + variable.size)
                self._inputs.append((slot[id(variable)], columns, variable.shape))
            start += variable.size
        for i, node in enumerate(nodes):
            args = [slot[id(child)] for child in _below(model, node)]
            if isinstance(node, cp.Constant):
                self._blank[i] = node.value
            elif isinstance(node, cp.Constraint):
                self._operations.append((i, _dense(partial(_violation, node), node), args, None))
            elif id(node) in model.definitions:
                self._operations.append((i, lambda values: values[0], args, node.shape))
            elif args:
                self._operations.append((i, _dense(numeric(node), node), args, node.shape))

    def at(self, parameters: Sequence[tuple[Node, Any]]) -> "Tape":
        """The same operations, with a value for each of the model's Parameters."""
        tape = copy.copy(self)
        tape._blank = self._blank.copy()
        for parameter, value in parameters:
            if id(parameter) in self._slot:
                tape._blank[self._slot[id(parameter)]] = value
        return tape

    def __call__(self, flat: Array) -> list[Any]:
        """The value of each root that is an expression, and the Violation of each constraint."""
        values = self._blank.copy()
        for i, columns, layout in self._inputs:
            values[i] = flat[columns].reshape(layout)
        for i, function, args, shape in self._operations:
            value = function([values[arg] for arg in args])
            if shape is not None and getattr(value, "shape", None) != shape:
                value = np.reshape(value, shape)
            values[i] = value
        return [values[root] for root in self._roots]


class Formula:
    """f and its domain, for a model in which nothing is left to minimise out."""

    def __init__(
        self, model: PlainModel, constraints: Sequence[cp.Constraint], stepper: Stepper
    ) -> None:
        self._value = Tape(model, [model.expression])
        self._violations = Tape(model, [c for c in constraints if c.size])
        self._is_equality = [type(c) in (Equality, cp.Zero) for c in constraints if c.size]
        self._mismatch, self.unit = stepper.mismatch, stepper.unit
        self._is_unrestricted = not constraints
        self._size = sum(variable.size for variable in model.point)

    def at(self, parameters: Sequence[tuple[Node, Any]], stepper: Stepper) -> "Formula":
        """The same formula at these values of its Parameters, whose cone data the stepper has."""
        formula = copy.copy(self)
        formula._value = self._value.at(parameters)
        formula._violations = self._violations.at(parameters)
        formula._mismatch, formula.unit = stepper.mismatch, stepper.unit
        return formula

    @cached_property
    def _probes(self) -> Array:
        return np.random.default_rng(0).standard_normal((PROBES, self._size))

    def value(self, flat: Array) -> float:
        """f at a point of its domain."""
        with np.errstate(all="ignore"):
            try:
                value = float(np.asarray(self._value(flat)[0]).real.item())
            except np.linalg.LinAlgError:
                return math.inf
        return math.inf if math.isnan(value) else value

    def contains(self, flat: Array, rounding: float | None = None, slack: float = 0.0) -> bool:
        """Whether the point lies in the closure of the domain, up to this error in an entry.

        Each constraint may be broken by `slack` besides.
        """
        if self._is_unrestricted:
            return True
        with np.errstate(all="ignore"):
            try:
                found = self._violations(flat)
                if all(map(_is_rounding, found)):
                    return True
                unit = self.unit()
                moves = self._probes * (
                    rounding or POINT_ROUNDING * np.abs(flat / unit).max() * unit
                )
                probed = [self._violations(flat + move) for move in moves]
            except np.linalg.LinAlgError:
                return False
            # Equalities that disagree by rounded data hold only as they were reconciled.
            return all(
                _is_rounding(*violations, beyond=slack)
                or (is_equality and _is_rounding(*violations, beyond=2 * self._mismatch()))
                for is_equality, *violations in zip(self._is_equality, found, *probed, strict=True)
            )


def restrictions(model: PlainModel) -> list[cp.Constraint]:
    """The constraints that cut out the domain."""
    nodes = _nodes(model, [model.expression, *model.constraints])
    return [*model.constraints, *(constraint for node in nodes for constraint in domain(node))]


def has_formula(model: PlainModel) -> bool:
    """Whether every variable is the point's, and every constraint is one that can be checked."""
    point = set(map(id, model.point))
    return all(type(constraint) in VIOLATIONS for constraint in model.constraints) and all(
        id(node) in point or id(node) in model.definitions
        for node in _nodes(model, [model.expression, *model.constraints])
        if isinstance(node, cp.Variable)
    )


def _nodes(model: PlainModel, roots: Sequence[Node]) -> list[Node]:
    return walk(roots, partial(_below, model))


def _below(model: PlainModel, node: Node) -> Sequence[Node]:
    return [model.definitions[id(node)]] if id(node) in model.definitions else node.args


def _violation(constraint: cp.Constraint, values: list[Any]) -> Violation:
    return VIOLATIONS[type(constraint)](constraint, *map(np.asarray, values))


def _dense(function: Numeric, node: Node) -> Numeric:
    """The function on dense arguments, unless it is a matrix product, which takes sparse ones."""
    sparse = any(type(arg) is cp.Constant and sp.issparse(arg.value) for arg in node.args)
    if not sparse or type(node) in (cp.MulExpression, cp.psd_wrap, nsd_wrap, cp.QuadForm):
        return function
    return lambda values: function([v.toarray() if sp.issparse(v) else v for v in values])


def _is_rounding(violation: Violation, *probed: Violation, beyond: float = 0.0) -> bool:
    excess, allowed = violation.excess, TERM_ROUNDING * np.asarray(violation.size)
    allowed = np.where(allowed < math.inf, allowed, 0.0)
    if probed:
        changes = np.nan_to_num([np.abs(other.excess - excess) for other in probed], posinf=0.0)
        allowed = allowed + changes.max(axis=0)
    return bool(np.all(excess <= allowed + beyond))
