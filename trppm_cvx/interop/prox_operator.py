"""An Objective as one of PyProximal's operators."""

from typing import Any

import numpy as np
import pyproximal
from numpy.typing import ArrayLike, NDArray

from trppm_cvx.model import Objective, Point
from trppm_cvx.operators import prox


class ObjectiveProx(pyproximal.ProxOperator):
    """The value and the prox of f. The base class derives the dual prox from them."""

    def __init__(self, f: Objective) -> None:
        super().__init__(Op=None, hasgrad=False)
        self._f = f

    def __call__(self, x: ArrayLike) -> float:
        return self._f(self._point(x))

    def prox(self, x: ArrayLike, tau: ArrayLike, **_: Any) -> NDArray[Any]:
        """argmin f(z) + |z - x|^2 / (2 tau), in the shape of x."""
        taus = np.unique(np.asarray(tau, dtype=float))
        if taus.size != 1 or not taus[0] > 0:
            raise ValueError(f"tau must be one positive number, not {tau!r}.")
        point = prox(self._f, self._point(x), lam=1 / float(taus[0]))
        parts = [point[v] for v in self._f.variables] if isinstance(point, dict) else [point]
        return np.concatenate([np.ravel(part) for part in parts]).reshape(np.shape(x))

    def _point(self, x: ArrayLike) -> Point:
        variables = self._f.variables
        if len(variables) == 1 and np.shape(x) == variables[0].shape:
            return x
        ends = np.cumsum([variable.size for variable in variables])
        if np.size(x) != ends[-1] or np.squeeze(x).ndim > 1:
            raise ValueError(
                f"x has shape {np.shape(x)}, but f takes a flat vector of {ends[-1]} entries."
            )
        parts = np.split(np.ravel(x), ends[:-1])
        return {v: part.reshape(v.shape) for v, part in zip(variables, parts, strict=True)}
