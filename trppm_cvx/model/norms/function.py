"""A norm that the user gives as a function."""

import copy
from typing import Any, Self

import cvxpy as cp

from trppm_cvx.conic import Array
from trppm_cvx.model.check.parameters import Fingerprint
from trppm_cvx.model.norms.kinds import Norm
from trppm_cvx.model.objective import Frozen
from trppm_cvx.model.oracle import Oracle
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.model.space import Space


class FunctionNorm(Norm):
    """A user's function, which is called once for each f and then compiled."""

    frozen: tuple[list[Any], Frozen] | None = None
    """The layout of the points for which it was fixed, and its model at that time."""

    @property
    def text(self) -> str:
        return FunctionName(self)

    @property
    def fingerprint(self) -> Fingerprint:
        """That of the function's Parameters, at the values for which it was fixed."""
        return self.frozen[1].assignment.fingerprint if self.frozen else ()

    def at(self, model: Snapshot) -> Norm:
        if self.frozen and self.frozen[0] == _layout(model.space):
            return self
        fixed, now = copy.copy(self), self._oracle(model).model
        fixed.frozen = _layout(model.space), Frozen(self._models[model.space], now)
        return fixed

    def length(self, model: Snapshot, move: Array) -> float:
        return self._oracle(model).value(move)

    def _expression(self, move: Any) -> cp.Expression:
        if not callable(self.given):
            raise ValueError(f"A pickle has not kept the function {self.name}. Give it as norm.")
        return self.given(move)

    def _oracle(self, model: Snapshot) -> Oracle:
        if self.frozen and self.frozen[0] == _layout(model.space):
            return self.frozen[1].oracle()
        return super()._oracle(model)


class FunctionName(str):
    """A name does not tell which function is meant, so the text of such a norm leads back to it."""

    norm: FunctionNorm

    def __new__(cls, norm: FunctionNorm) -> Self:
        text = super().__new__(cls, norm.name)
        text.norm = norm
        return text

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        # A function may not pickle, but the model that it has given does.
        return _unpickled, (str(self), self.norm.frozen)


def _unpickled(name: str, frozen: tuple[list[Any], Frozen] | None) -> str:
    norm = FunctionNorm(name, name)
    norm.given, norm.frozen = norm.text, frozen
    return norm.text if frozen else name


def _layout(space: Space) -> list[Any]:
    return [(block.variable.shape, block.columns) for block in space.blocks]
