"""Methods to compare the others with: the subgradient method, and a loop of the user's own."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trppm_cvx.arguments import check_number, check_positive
from trppm_cvx.conic import Array, Solution
from trppm_cvx.conic.floats import ROUNDING
from trppm_cvx.conic.verify.check import check_by_minimum, check_move
from trppm_cvx.errors import SolverError
from trppm_cvx.methods.family import spelt
from trppm_cvx.methods.state import Choice, State, ask
from trppm_cvx.model import Objective, Oracle, Point, Space, oracle_of
from trppm_cvx.model.norms import read_norm
from trppm_cvx.operators import Step
from trppm_cvx.operators.record import as_model_step, origin, read_only, subgradient_norm
from trppm_cvx.runtime.workspace import Workspace


@dataclass(frozen=True)
class Subgradient:
    """The projected subgradient method: x+ is the projection of x - s g onto the domain.

    g is `f.subgradient(x)`, which costs a solve and counts as one subproblem. From outside the
    domain, the first step is the projection alone.

    Args:
        step_size: The factor s: a number, or a function of the `State`. By default it is Polyak's,
            (f(x) - f_inf) / |g|^2.

    Raises:
        ValueError: The step size is not positive.

    >>> f = tr.Objective(cp.norm1(cp.Variable(2)))
    >>> tr.minimize(f, [3, 1], tr.Subgradient(0.25), max_iter=2).x.round(9)
    array([2.5, 0.5])
    """

    step_size: Choice | None = None

    def __post_init__(self) -> None:
        if not (self.step_size is None or callable(self.step_size)):
            object.__setattr__(self, "step_size", check_positive("step_size", self.step_size))
        elif hasattr(self.step_size, "chooses"):
            raise ValueError(
                f"{self.step_size!r} is a rule for PPM, BPM or TRPPM, not a step size."
            )

    def __repr__(self) -> str:
        return f"Subgradient({'' if self.step_size is None else spelt(self.step_size)})"


@dataclass(frozen=True)
class Baseline:
    """A method of your own, which then stands in the same tables, plots and files as the others.

    Each point that the generator yields is one step. When it ends, the run is "stopped". A point of
    the wrong shape, or with NaN, makes the run "failed", and the earlier steps are kept. The time
    to evaluate f at the points is not charged to the method.

    It may also yield a `Step`, whose radius, lam and verdict the run keeps. One that was taken on
    another function counts as in `ModelBased`. One that reaches a minimiser of f itself ends the
    run, unless f has Parameters, which the generator may yet change.

    Args:
        generator: A function of f and a copy of x0, which yields points or steps.

    Raises:
        TypeError: `generator` cannot be called.

    >>> def halving(f, x):
    ...     while True:
    ...         x = x / 2
    ...         yield x
    >>> tr.minimize(tr.Objective(cp.abs(cp.Variable())), 8, tr.Baseline(halving), max_iter=3).values
    array([8., 4., 2., 1.])
    """

    generator: Callable[[Objective, Point], Iterable[Point | Step]]

    def __post_init__(self) -> None:
        if not callable(self.generator):
            raise TypeError(
                "Baseline takes a function generator(f, x0) that yields points, not a "
                f"{type(self.generator).__name__}. Give the function itself, without calling it."
            )

    def __repr__(self) -> str:
        named = getattr(self.generator, "func", self.generator)
        return f"Baseline({getattr(named, '__name__', type(named).__name__)})"


def subgradient_step(method: Subgradient, work: Workspace, state: State) -> Step:
    """The step of the projected subgradient method."""
    oracle = oracle_of(state.objective, work)
    x = oracle.space.flatten(state.x)
    if state.value < math.inf:
        here = subgradient_here(oracle, state, x)
        if not here.stationary:
            x = x - _step_size(method, oracle, state, here.subgradient) * here.subgradient
    # A function for the step size may have changed a Parameter.
    oracle = oracle_of(state.objective, work)
    taken = move_to(oracle, state, oracle.project(x))
    # With no gap left, Polyak's step would stay where it is.
    return check_by_minimum(taken, oracle.known_minimum()) if method.step_size is None else taken


def _step_size(method: Subgradient, oracle: Oracle, state: State, g: Array) -> float:
    if method.step_size is None:
        return max(state.value - oracle.f_inf, 0.0) / float(g @ g) if g.any() else 0.0
    if not callable(method.step_size):
        return method.step_size
    size = ask(method.step_size, state)
    return check_number(f"The step size at step {state.k}", size, at_least=0)


class BaselineRun:
    """One run of a user's generator."""

    def __init__(self, method: Baseline) -> None:
        self._generator = method.generator
        self._points: Iterator[Point] | None = None

    def __call__(self, work: Workspace, state: State) -> Step | None:
        f = state.objective
        if self._points is None:
            points = self._generator(f, oracle_of(f, work).space.read(state.x0))
            if isinstance(points, np.ndarray | Mapping) or not isinstance(points, Iterable):
                raise SolverError(
                    f"the generator returned a {type(points).__name__}. It must yield its points."
                )
            self._points = iter(points)
        for point in self._points:
            with work.uncharged():
                oracle = oracle_of(f, work)
                if isinstance(point, Step):
                    return _adopted(oracle, state, point)
                return check_move(_moved(oracle, state, _checked(oracle.space, point, state.k)))
        return None


def _adopted(oracle: Oracle, state: State, given: Step) -> Step:
    """The user's own step as one of the run. It speaks for f only if it was solved on f."""
    space, known = oracle.space, origin(given)
    solved = known.solved if known else None
    x = read_only(_checked(space, given.x, state.k))
    has_subgradient = not math.isnan(subgradient_norm(given))
    g = space.flatten(given.subgradient) if has_subgradient else np.full(space.size, np.nan)
    centre = solved.centre if solved else given.centre
    if centre is not None:
        is_last_iterate = _is_same(space.flatten(centre), space.flatten(state.x))
        centre = None if is_last_iterate else read_only(space.read(centre))
    taken = replace(given, x=x, subgradient=read_only(space.unflatten(g)), centre=centre)
    if solved and solved.snapshot is oracle.model.identity and solved.x is given.x:
        return taken
    return as_model_step(taken, oracle(x))


def _is_same(one: Array, other: Array) -> bool:
    """The coordinates of a variable with a structure are rounded on their way to a point."""
    return bool(np.linalg.norm(one - other) <= ROUNDING * np.linalg.norm(other))


def move_to(oracle: Oracle, state: State, x: Array, *solves: Solution) -> Step:
    """The move to x that these solves gave, with the subgradient there for the next step."""
    state.memory[Subgradient] = there = _subgradient(oracle, x)
    move = replace(
        _moved(oracle, state, oracle.space.unflatten(x)),
        subgradient=read_only(oracle.space.unflatten(there.subgradient)),
        solver=there.solver,
        solver_calls=there.solver_calls,
        factorizations=there.factorizations,
    )
    return check_move(move, *solves, there)


def subgradient_here(oracle: Oracle, state: State, x: Array) -> Solution:
    """The least subgradient at the state's point, whose coordinates are x."""
    return state.memory.get(Subgradient) or _subgradient(oracle, x)


def _subgradient(oracle: Oracle, x: Array) -> Solution:
    oracle.work.meter.count()
    try:
        return oracle.subgradient(x)
    except ValueError as error:
        raise SolverError(f"{error} A shorter step size may keep the run inside.") from None


def _checked(space: Space, point: Any, k: int) -> Point:
    try:
        if space.size > 1 and np.isscalar(point):
            raise ValueError(f"It is one number, but a point has {space.size} entries.")
        return space.read(point)
    except (TypeError, ValueError) as error:
        raise SolverError(f"point number {k + 1} of the generator is unusable. {error}") from None


def _moved(oracle: Oracle, state: State, point: Point) -> Step:
    """A step that is nothing but a move to the point. It has yet to be checked."""
    space, norm = oracle.space, read_norm(state.norm).at(oracle.model)
    return Step(
        x=read_only(point),
        value=oracle(point),
        radius=math.inf,
        lam=math.nan,
        length=norm.length(oracle.model, space.flatten(point) - space.flatten(state.x)),
        active=False,
        multiplier=math.nan,
        subgradient=read_only(space.unflatten(np.full(space.size, np.nan))),
        residual=math.nan,
        accurate=False,
        solver="",
        seconds=0.0,
        stationary=False,
        error=0.0,
        solver_calls=0,
        factorizations=0,
        norm=norm.text,
        _is_move=True,
    )
