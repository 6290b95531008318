"""A solution of the cone data, in terms of the user's constraints and variables."""

from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from trppm_cvx.conic import Array
from trppm_cvx.model.compile.cone_form import Inverse
from trppm_cvx.model.compile.identities import Split
from trppm_cvx.model.guard import inside_cvxpy
from trppm_cvx.model.space import Space


@dataclass(frozen=True, eq=False)
class Unpacker:
    """It holds neither the cone data nor their analysis, so it may outlive its snapshot."""

    _inverse: Inverse
    _splits: dict[int, Split]
    _inner: list[tuple[cp.Variable, cp.Variable]]

    def duals(self, y: Array) -> dict[int, Any]:
        """The dual of each of the user's constraints by its CVXPY id, from that of the rows."""
        with inside_cvxpy():
            duals = self._inverse.duals(y)
        for key, split in self._splits.items():
            duals[key] = split.dual([duals[constraint.id] for constraint in split.constraints])
        return duals

    def inner_values(self, w: Array) -> dict[Any, Any]:
        """The value of each variable that is minimised out, from those of all the columns."""
        if not self._inner:
            return {}
        with inside_cvxpy():
            found = self._inverse.values(w)
        return {
            variable: Space([variable]).unflatten(np.ravel(found[coordinates.id]))
            for variable, coordinates in self._inner
            if coordinates.id in found
        }
