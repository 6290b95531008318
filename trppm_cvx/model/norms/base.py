"""What every norm of the ball and of the quadratic term can do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, TypeAlias
from weakref import WeakKeyDictionary

import cvxpy as cp

from trppm_cvx.conic import Array, Gauge
from trppm_cvx.model.norms.compiled import norm_objective
from trppm_cvx.model.objective import Objective, oracle_of
from trppm_cvx.model.oracle import Oracle
from trppm_cvx.model.snapshot import Snapshot
from trppm_cvx.model.space import Point, Space

NormChoice: TypeAlias = "float | str | Callable[[Any], Any] | Norm"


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
