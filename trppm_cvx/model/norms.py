"""The norm of the ball and of the quadratic term: as users name it, and by its closed forms."""

import math
import numbers
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np

from trppm_cvx.conic import Array, ConeProgram
from trppm_cvx.conic.floats import ROUNDING
from trppm_cvx.model.norm_model import norm_objective
from trppm_cvx.model.objective import Objective, oracle_of, snapshot_of
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.model.space import Space, names
from trppm_cvx.spelling import suggestion

NormChoice: TypeAlias = float | str | Callable[[Any], Any]

# Each is a p-norm of the singular values.
MATRIX_NORMS = {"spectral": math.inf, "nuclear": 1.0}
# Sizes that agree to this share of the largest are tied.
TIE = 1e-9


class Norm(str):
    """A norm, which is also its own name. Its methods take a move in a model's coordinates."""

    __slots__ = ("_compiled", "given")

    given: NormChoice
    _compiled: WeakKeyDictionary[Space, Objective]

    def __new__(cls, name: str, given: NormChoice) -> "Norm":
        norm = super().__new__(cls, name)
        norm.given, norm._compiled = given, WeakKeyDictionary()
        return norm

    def __reduce__(self) -> tuple[type, tuple[str]]:
        # A function may not pickle, and the name is all that a record keeps.
        return str, (str(self),)

    def length(self, model: Snapshot, move: Array) -> float:
        """The norm of the move."""
        if self == EUCLIDEAN:
            return float(np.linalg.norm(move))
        if callable(self.given):
            return oracle_of(self._on(model)).value(move)
        entries = self._entries(model.space, move)
        sizes = np.linalg.svd(entries, compute_uv=False) if self in MATRIX_NORMS else abs(entries)
        largest = float(sizes.max())
        return largest and largest * float(np.linalg.norm(sizes / largest, self._p))

    def program(self, model: Snapshot) -> ConeProgram:
        """The norm as cone data."""
        return snapshot_of(self._on(model)).program

    def written(self, model: Snapshot, move: Any) -> cp.Expression:
        """The norm of a point of CVXPY expressions, once it has passed its checks."""
        self._on(model)
        return self.given(move) if callable(self.given) else self._expression(move)

    def steepest(self, space: Space, g: Array, error: Array | float = 0.0) -> Array | None:
        """The nearest v in the unit ball that maximises <g, v>, if a closed form gives it.

        A singular value counts as zero if the `error` of each coordinate of g could explain it.
        """
        if callable(self.given):
            return None
        entries = self._entries(space, g)
        if self in MATRIX_NORMS:
            left, sizes, right = np.linalg.svd(entries, full_matrices=False)
            # To first order, a change E of the matrix changes a singular value by u'E v.
            errors = abs(self._entries(space, error + 0 * g))
            noise = (abs(left.T) @ errors * abs(right)).sum(axis=1) + ROUNDING * sizes[0]
            point = (left * _holder_weights(sizes * (sizes > noise), self._p)) @ right
        else:
            sizes = abs(entries)
            flat = entries / np.where(sizes, sizes, 1.0) * _holder_weights(sizes, self._p)
            parts = np.split(flat, np.cumsum([v.size for v in space.variables])[:-1])
            point = {v: a.reshape(v.shape) for v, a in zip(space.variables, parts, strict=True)}
        return None if space.stray(point) else space.flatten(point)

    @property
    def _p(self) -> float:
        return MATRIX_NORMS.get(self) or float(self)

    def _entries(self, space: Space, move: Array) -> np.ndarray:
        if self not in MATRIX_NORMS:
            return np.concatenate([block.entries(move).ravel() for block in space.blocks])
        self._check_matrix(space)
        return space.blocks[0].entries(move)

    def _check_matrix(self, space: Space) -> None:
        if len(space.variables) > 1 or space.variables[0].ndim != 2:
            shapes = ", ".join(str(variable.shape) for variable in space.variables)
            raise ValueError(
                f"The {self} norm is for one matrix variable, but f has {names(space.variables)} "
                f"of shape {shapes}. Give a number p, or a function of the move."
            )

    def _on(self, model: Snapshot) -> Objective:
        """The norm as a model for f's solver. A space belongs to one f, whatever its Parameters."""
        if (space := model.space) not in self._compiled:
            if self in MATRIX_NORMS:
                self._check_matrix(space)
            function = self.given if callable(self.given) else self._expression
            self._compiled[space] = norm_objective(function, model, callable(self.given))
        return self._compiled[space]

    def _expression(self, move: Any) -> cp.Expression:
        if self in MATRIX_NORMS:
            return cp.sigma_max(move) if self == "spectral" else cp.normNuc(move)
        parts = move.values() if isinstance(move, dict) else [move]
        entries = cp.hstack([cp.vec(part, order="C") for part in parts])
        if self._p in (1, math.inf):
            return cp.norm(entries, self._p)
        return cp.pnorm(cp.abs(entries) if entries.is_complex() else entries, self._p, approx=False)


def read_norm(given: object) -> Norm:
    """The norm that a user names. A function is compiled anew each time that it is read."""
    if isinstance(given, Norm):
        return given
    if callable(given):
        name = getattr(getattr(given, "func", given), "__name__", type(given).__name__)
        return Norm(f"function {name}" if known_norm(name) else name, given)
    if isinstance(given, str):
        if norm := known_norm(given.strip().lower()):
            return norm
        raise ValueError(
            f'norm must be a number p >= 1, math.inf, "spectral", "nuclear" or a function, not '
            f"{given!r}.{suggestion(given, MATRIX_NORMS)}"
        )
    if not isinstance(given, numbers.Real) or isinstance(given, bool):
        raise TypeError(
            f'norm must be a number p >= 1, "spectral", "nuclear" or a function, not '
            f"{type(given).__name__}. For an ellipsoid, write lambda v: cp.norm(M @ v)."
        )
    if norm := known_norm(repr(float(given))):
        return norm
    raise ValueError(f"norm must be at least 1, not {given}: a smaller p gives no norm.")


def known_norm(name: str) -> Norm | None:
    """The norm of a step. It is None if only the name of its function is left, as in a file."""
    return name if isinstance(name, Norm) else _named(name)


@lru_cache(maxsize=64)
def _named(name: str) -> Norm | None:
    if name in MATRIX_NORMS:
        return Norm(name, name)
    try:
        p = float(name)
    except ValueError:
        return None
    given = int(p) if p.is_integer() else p
    return Norm(str(given), given) if p >= 1 else None


def _holder_weights(sizes: np.ndarray, p: float) -> Array:
    """The least w >= 0 with |w|_p <= 1 for which Holder's inequality is an equality."""
    if not sizes.any():
        return sizes
    shares = sizes / sizes.max()
    if p == math.inf:
        return (sizes > 0).astype(float)
    weights = (shares >= 1 - TIE).astype(float) if p == 1 else shares ** (1 / (p - 1))
    return weights / np.linalg.norm(weights, p)


EUCLIDEAN = read_norm(2)


def check_euclidean(what: str, norm: NormChoice) -> None:
    """Raise for a rule or a scheme whose proof needs an inner product, in any other norm."""
    if (name := read_norm(norm)) != EUCLIDEAN:
        raise ValueError(
            f"{what} needs the Euclidean norm, since its proof needs an inner product, but the "
            f"norm is {name}. Use norm=2, or numbers and CriticalLambda, which hold in any norm."
        )
