"""The record of one step."""

import copy
import math
from dataclasses import InitVar, dataclass, field, replace
from typing import Any

import numpy as np

from trppm_cvx.model import Point
from trppm_cvx.model.space import Parts
from trppm_cvx.operators.origin import Origin

# The rules put steps exactly on the boundary, where the multiplier is zero and tells nothing.
ACTIVE_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Step:
    """One step, with the evidence for it. Its arrays are read-only.

    A step of `Subgradient`, or to a point of a `Baseline`, solves no proximal subproblem. Its
    `lam`, `multiplier` and `residual` are NaN, and its radius is infinite. It is `accurate` unless
    a solve that it rests on, such as its subgradient, is not. `Linearized` is alike, but has a
    radius. A step of `ModelBased` has the value of f, and is otherwise that of its model.

    Attributes:
        x: The new point.
        value: f(x).
        radius: The radius t of the ball, which is infinite if there is none.
        lam: The weight of the quadratic term.
        length: How far the step moved, which is the smaller of the radius and the displacement.
        active: Whether the length is within a relative 1e-8 of the radius.
        multiplier: The ball's multiplier c >= 0. The step is the prox at lam + c.
        subgradient: (lam + c) times the old point less the new, which is a subgradient of f at x.
            In another norm it is a subgradient whose dual norm is (lam + c) times the length.
        residual: The residual of the optimality conditions, free of scale.
        accurate: Whether `error` is at most 1e-6, or the objective's `accuracy`.
        solver: The solver that the step descends from.
        seconds: The time that it took. In a run, that includes the work of its rules.
        stationary: Whether x is verified to be a minimiser, though maybe not the nearest one.
        error: The estimated distance of x from the true step, over the length. It is infinite if
            there is no estimate.
        solver_calls: How often Clarabel or SCS was called.
        factorizations: How many linear systems were factorised to refine and check the point.
        centre: In a run, the point from which the step was taken, or None for the last iterate. An
            accelerated step ended at centre - subgradient / (lam + c), and x is the next iterate.
        norm: The norm in which the radius and the length are measured, as text: "2", "inf",
            "spectral" and so on, or the name of a function.

    >>> step = tr.step(tr.Objective(cp.abs(cp.Variable())), 5, radius=2, lam=0.1)
    >>> float(step.x.round(9)), step.active, round(step.multiplier, 9), step.accurate
    (3.0, True, 0.4, True)
    """

    x: Point
    value: float
    radius: float
    lam: float
    length: float
    active: bool
    multiplier: float
    subgradient: Point
    residual: float
    accurate: bool
    solver: str
    seconds: float
    stationary: bool
    error: float = math.nan
    solver_calls: float = math.nan
    factorizations: float = math.nan
    centre: Point = None
    norm: str = "2"
    _is_move: bool | None = field(default=None, repr=False)
    _is_on_model: bool = field(default=False, repr=False)
    # `replace` carries it along. It is no field, since files and `asdict` hold plain data.
    _origin: InitVar[Origin | None] = None

    def __post_init__(self, _origin: Origin | None) -> None:
        object.__setattr__(self, "_origin", _origin)
        if self._is_move is None:
            # A file, like a step that is made by hand, shows it only by lam.
            object.__setattr__(self, "_is_move", math.isnan(self.lam))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__(origin(self))
        # The copy of an array can be written to.
        for point in (self.x, self.subgradient, self.centre):
            read_only(point)

    @property
    def duals(self) -> tuple[Any, ...] | None:
        """The multiplier of each of `f.constraints` in this step, with CVXPY's shapes and signs.

        The ball's is apart: CVXPY would give it as `multiplier` times `radius`. A baseline's move
        has None, as has a step from a file. A `Result` keeps them for its last step.

        They are unpacked when first read. Until then the step holds a part of its compiled model,
        which costs memory if the model is compiled again at each step.
        """
        found = origin(self)
        return None if found is None else copy.deepcopy(found.by_products().duals)

    @property
    def others(self) -> dict[Any, Any] | None:
        """The value of each variable that `variables=` left out. It is None where `duals` is."""
        if (found := origin(self)) is None:
            return None
        return Parts({key: value.copy() for key, value in found.by_products().others.items()})


def origin(taken: Step) -> Origin | None:
    """What the step was solved on, if it still knows."""
    return vars(taken).get("_origin")


def lacks_multipliers(taken: Step) -> bool:
    """Whether the step ends where constraints only touch, so that its duals diverge."""
    made = origin(taken)
    return bool(made and made.solved and made.solved.lacks_multipliers)


def with_origin(taken: Step, given: Origin | None) -> Step:
    """The same step with another origin, or with none."""
    return taken if origin(taken) is given else replace(taken, _origin=given)


def is_move(taken: Step) -> bool:
    """Whether the step is a baseline's, and so solves no proximal subproblem."""
    return bool(taken._is_move)


def is_on_model(taken: Step) -> bool:
    """Whether the step is not known to be one on f itself, so that only its value is f's."""
    return taken._is_on_model


def as_model_step(taken: Step, value: float) -> Step:
    """A step on another function, as one of a run on an f that has this value at its point."""
    return replace(taken, value=value, stationary=False, _is_on_model=True)


def is_on_f(taken: Step) -> bool:
    """Whether the step solves the proximal subproblem of f itself, from whichever centre."""
    return not (is_move(taken) or is_on_model(taken))


def is_proximal(taken: Step) -> bool:
    """Whether the step is one of PPM, BPM or TRPPM on f from the last iterate, as in the paper."""
    return taken.centre is None and is_on_f(taken)


def is_unverified(taken: Step) -> bool:
    """Whether the step may be wrong. Any verified minimiser is a right step of the paper's BPM."""
    return not (taken.accurate or taken.stationary)


def subgradient_norm(taken: Step) -> float:
    """The dual norm of the step's subgradient, or NaN if it has none."""
    if is_move(taken):
        return math.hypot(*(np.linalg.norm(part) for part in _arrays(taken.subgradient)))
    return (taken.lam + taken.multiplier) * taken.length


def read_only(point: Point) -> Point:
    """The same point, with its arrays locked against writing."""
    for array in _arrays(point):
        if isinstance(array, np.ndarray):
            array.flags.writeable = False
    return point


def _arrays(point: Point) -> list[np.ndarray]:
    return list(point.values()) if isinstance(point, dict) else [point]
