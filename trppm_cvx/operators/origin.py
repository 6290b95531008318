"""What a step was solved on, and its duals and other variables, which are unpacked on request."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from trppm_cvx.conic import Array, ConeProgram, Cones, Gauge, Solution
from trppm_cvx.model import Point, Snapshot, inside_cvxpy
from trppm_cvx.model.check.source import Source
from trppm_cvx.model.evaluate.unpacker import Unpacker
from trppm_cvx.model.space import Parts


class ByProducts(NamedTuple):
    """What a solve finds beside its point. See `Step.duals` and `Step.others`."""

    duals: tuple[Any, ...]
    others: Parts


class Solved(NamedTuple):
    """The function on which a step was solved, and its two ends."""

    snapshot: object
    """The snapshot's `identity`."""
    centre: Point
    x: Point
    lacks_multipliers: bool
    """That of its `Solution`."""


class Origin:
    """Few steps are asked for their by-products, and with many constraints those cost a step."""

    def __init__(
        self, by_products: ByProducts | Callable[[], ByProducts], solved: Solved | None = None
    ) -> None:
        self._by_products = by_products
        self.solved = solved
        """A copy of the step has lost it."""

    def by_products(self) -> ByProducts:
        """The duals and the other variables."""
        if callable(found := self._by_products):
            found = self._by_products = found()
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        return Origin, (self.by_products(),)


def origin_of(
    model: Snapshot, centre: Array, x: Point, found: Solution, gauge: Gauge | None
) -> Origin:
    """The origin of the step on the model from the centre to x, which has this solution."""
    source, program = model.source, model.program
    solved = Solved(model.identity, model.space.unflatten(centre), x, found.lacks_multipliers)
    if not (source.constraints or model.prepared.model.inner):
        return Origin(ByProducts((), Parts()), solved)
    w, y = found.primal_dual.w[: program.q.size], _own_rows(found.dual(), program, gauge)
    return Origin(partial(_unpacked, source, model.unpacker, w, y), solved)


def _own_rows(y: Array, program: ConeProgram, gauge: Gauge | None) -> Array:
    """The dual of f's rows. In another norm they lie among those of the norm and of its bounds."""
    if gauge is None or y.size == program.b.size:
        return y
    bounds = Cones(nonneg=y.size - program.b.size - gauge.program.b.size)
    order = program.cones.joined(bounds, gauge.program.cones)[1]
    return y[order < program.b.size]


def _unpacked(source: Source, unpacker: Unpacker, w: Array, y: Array) -> ByProducts:
    by_id, values = unpacker.duals(y), unpacker.inner_values(w)
    with inside_cvxpy():
        duals = tuple(_shaped(each, by_id.get(each.id)) for each in source.constraints)
    # A variable that the cone data do not hold may have any value.
    others = Parts({v: values.get(v, np.zeros(v.shape)) for v in source.minimised_out()})
    return ByProducts(duals, others)


def _shaped(constraint: cp.Constraint, dual: Any) -> Any:
    """What the constraint's `dual_value` would be. A copy takes it, so the user's has no change."""
    if dual is None:
        return None
    twin = constraint.copy()
    twin.save_dual_value(dual)
    return twin.dual_value
