"""What every norm can do, and the closed forms of those that have a name."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, TypeAlias
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np

from trppm_cvx.conic import Array, Gauge
from trppm_cvx.conic.floats import ROUNDING
from trppm_cvx.model.norms.compiled import norm_objective
from trppm_cvx.model.objective import Objective, oracle_of
from trppm_cvx.model.oracle import Oracle
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.model.space import Point, Space, names

NormChoice: TypeAlias = "float | str | Callable[[Any], Any] | Norm"

# Sizes that agree to this share of the largest are tied.
TIE = 1e-9


class Norm(ABC):
    """A norm, by its name and as it was given. Its methods take a move in a model's coordinates."""

    has_inner_product: ClassVar[bool] = False
    """Whether it is the Euclidean norm, which the rules and most of the bounds need."""

    def __init__(self, name: str, given: NormChoice) -> None:
        self.name, self.given = name, given
        self._models: WeakKeyDictionary[Space, Objective] = WeakKeyDictionary()

    @property
    def text(self) -> str:
        """The name, in the form that every operator takes as its `norm`."""
        return self.name

    def at(self, model: Snapshot) -> "Norm":
        """The norm as it is now, which no later change of a Parameter in it can reach."""
        return self

    @abstractmethod
    def length(self, model: Snapshot, move: Array) -> float:
        """The norm of the move."""

    def ball(self, model: Snapshot) -> Gauge | None:
        """The norm as a `Stepper` takes it."""
        return Gauge(self._oracle(model).model.program, partial(self.length, model))

    def centre(self, space: Space, x: Point) -> tuple[Array, float]:
        """The coordinates of a step's centre, and its distance from the variables' structure."""
        if (distance := space.distance(x)) and not self.has_inner_product:
            raise ValueError(
                "In a norm other than 2, x must have the structure of the variables, such as their "
                "symmetry. Start from f.project(x)."
            )
        return space.flatten(x), distance

    def written(self, model: Snapshot, move: Any) -> tuple[cp.Expression, cp.Expression]:
        """The norm of a point of CVXPY expressions and its square, after the checks on it."""
        self._oracle(model)
        length = self._expression(move)
        return length, cp.square(length if length.is_nonneg() else cp.pos(length))

    def steepest(self, space: Space, g: Array, error: Array | float = 0.0) -> Array | None:
        """The nearest v in the unit ball that maximises <g, v>, if a closed form gives it.

        A singular value counts as zero if the `error` of each coordinate of g could explain it.
        """
        return None

    @abstractmethod
    def _expression(self, move: Any) -> cp.Expression:
        """The norm of a point of CVXPY expressions."""

    def _oracle(self, model: Snapshot) -> Oracle:
        """The norm as a model for f's solver. A space belongs to one f, whatever its Parameters."""
        if (space := model.space) not in self._models:
            self._models[space] = norm_objective(self._expression, model, callable(self.given))
        return oracle_of(self._models[space])


class PNorm(Norm):
    """The p-norm of all the entries of a point."""

    def __init__(self, name: str, given: NormChoice, p: float) -> None:
        super().__init__(name, given)
        self._p = p

    def length(self, model: Snapshot, move: Array) -> float:
        sizes = self._sizes(self._entries(model.space, move))
        largest = float(sizes.max())
        return largest and largest * float(np.linalg.norm(sizes / largest, self._p))

    def steepest(self, space: Space, g: Array, error: Array | float = 0.0) -> Array | None:
        sizes = abs(entries := self._entries(space, g))
        flat = entries / np.where(sizes, sizes, 1.0) * _holder_weights(sizes, self._p)
        parts = np.split(flat, np.cumsum([v.size for v in space.variables])[:-1])
        point = {v: a.reshape(v.shape) for v, a in zip(space.variables, parts, strict=True)}
        return None if space.distance(point) else space.flatten(point)

    def _entries(self, space: Space, move: Array) -> np.ndarray:
        return np.concatenate([block.entries(move).ravel() for block in space.blocks])

    def _sizes(self, entries: np.ndarray) -> Array:
        return abs(entries)

    def _expression(self, move: Any) -> cp.Expression:
        parts = move.values() if isinstance(move, dict) else [move]
        entries = cp.hstack([cp.vec(part, order="C") for part in parts])
        if self._p in (1, math.inf):
            return cp.norm(entries, self._p)
        return cp.pnorm(cp.abs(entries) if entries.is_complex() else entries, self._p, approx=False)


class Euclidean(PNorm):
    """The norm of the coordinates, which the stepper knows by itself."""

    has_inner_product = True

    def length(self, model: Snapshot, move: Array) -> float:
        return float(np.linalg.norm(move))

    def ball(self, model: Snapshot) -> None:
        return None

    def written(self, model: Snapshot, move: Any) -> tuple[cp.Expression, cp.Expression]:
        parts: list[cp.Expression] = []
        for part in move.values() if isinstance(move, dict) else [move]:
            # CVXPY's norm of a matrix would be the spectral one.
            vector = part if part.ndim == 1 else cp.vec(part, order="F")
            parts += [cp.real(vector), cp.imag(vector)] if vector.is_complex() else [vector]
        entries = parts[0] if len(parts) == 1 else cp.hstack(parts)
        return cp.norm(entries, 2), cp.sum_squares(entries)


class SchattenNorm(PNorm):
    """The p-norm of the singular values of one matrix."""

    def steepest(self, space: Space, g: Array, error: Array | float = 0.0) -> Array | None:
        left, sizes, right = np.linalg.svd(self._entries(space, g), full_matrices=False)
        # To first order, a change E of the matrix changes a singular value by u'E v.
        errors = abs(self._entries(space, error + 0 * g))
        noise = (abs(left.T) @ errors * abs(right)).sum(axis=1) + ROUNDING * sizes[0]
        point = (left * _holder_weights(sizes * (sizes > noise), self._p)) @ right
        return None if space.distance(point) else space.flatten(point)

    def _entries(self, space: Space, move: Array) -> np.ndarray:
        self._check_matrix(space)
        return space.blocks[0].entries(move)

    def _sizes(self, entries: np.ndarray) -> Array:
        return np.linalg.svd(entries, compute_uv=False)

    def _expression(self, move: Any) -> cp.Expression:
        return cp.sigma_max(move) if self._p == math.inf else cp.normNuc(move)

    def _oracle(self, model: Snapshot) -> Oracle:
        self._check_matrix(model.space)
        return super()._oracle(model)

    def _check_matrix(self, space: Space) -> None:
        if len(space.variables) > 1 or space.variables[0].ndim != 2:
            shapes = ", ".join(str(variable.shape) for variable in space.variables)
            raise ValueError(
                f"The {self.name} norm is for one matrix variable, but f has "
                f"{names(space.variables)} of shape {shapes}. Give a number p, or a function of "
                "the move."
            )


def _holder_weights(sizes: np.ndarray, p: float) -> Array:
    """The least w >= 0 with |w|_p <= 1 for which Holder's inequality is an equality."""
    if not sizes.any():
        return sizes
    shares = sizes / sizes.max()
    if p == math.inf:
        return (sizes > 0).astype(float)
    weights = (shares >= 1 - TIE).astype(float) if p == 1 else shares ** (1 / (p - 1))
    return weights / np.linalg.norm(weights, p)
