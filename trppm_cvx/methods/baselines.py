"""Methods that take no proximal step, to compare the others with."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trppm_cvx.conic import Array, Solution
from trppm_cvx.errors import SolverError
from trppm_cvx.methods.family import spelt
from trppm_cvx.methods.position import Position
from trppm_cvx.methods.state import Choice, ask
from trppm_cvx.model import Objective, Point, compiled
from trppm_cvx.operators import Step
from trppm_cvx.operators.arguments import check_number, check_positive
from trppm_cvx.operators.record import read_only
from trppm_cvx.runtime.costs import count_subproblem, shared_work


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

    Args:
        generator: A function of f and a copy of x0, which yields points.

    Raises:
        TypeError: `generator` cannot be called.

    >>> def halving(f, x):
    ...     while True:
    ...         x = x / 2
    ...         yield x
    >>> tr.minimize(tr.Objective(cp.abs(cp.Variable())), 8, tr.Baseline(halving), max_iter=3).values
    array([8., 4., 2., 1.])
    """

    generator: Callable[[Objective, Point], Iterable[Point]]

    def __post_init__(self) -> None:
        if not callable(self.generator):
            raise TypeError(
                "Baseline takes a function generator(f, x0) that yields points, not a "
                f"{type(self.generator).__name__}. Give the function itself, without calling it."
            )

    def __repr__(self) -> str:
        named = getattr(self.generator, "func", self.generator)
        return f"Baseline({getattr(named, '__name__', type(named).__name__)})"


class SubgradientRun:
    """One run of the subgradient method."""

    def __init__(self, method: Subgradient) -> None:
        self._step_size = method.step_size

    def __call__(self, at: Position) -> Step:
        model = compiled(at.f)
        x = model.space.flatten(at.x)
        if at.value < math.inf:
            here = at.memory.get(self) or subgradient_at(at.f, x)
            if not here.stationary:
                x = x - self._size(at, here.subgradient) * here.subgradient
        taken = move_to(at, model.values.project(x), self)
        # With no gap left, Polyak's step would stay where it is.
        arrived = self._step_size is None and taken.value <= model.quiet_minimum().value
        return replace(taken, stationary=taken.stationary or arrived)

    def _size(self, at: Position, g: Array) -> float:
        if self._step_size is None:
            return max(at.value - at.f.f_inf, 0.0) / float(g @ g) if g.any() else 0.0
        if not callable(self._step_size):
            return self._step_size
        size = ask(self._step_size, at.state(math.inf, 0.0))
        return check_number(f"The step size at step {at.k}", size, at_least=0)


class BaselineRun:
    """One run of a user's generator."""

    def __init__(self, method: Baseline) -> None:
        self._generator = method.generator
        self._points: Iterator[Point] | None = None

    def __call__(self, at: Position) -> Step | None:
        if self._points is None:
            points = self._generator(at.f, compiled(at.f).space.read(at.x0))
            if isinstance(points, np.ndarray | Mapping) or not isinstance(points, Iterable):
                raise SolverError(
                    f"the generator returned a {type(points).__name__}. It must yield its points."
                )
            self._points = iter(points)
        for point in self._points:
            with shared_work():
                return _moved(at, _checked(at, point))
        return None


def move_to(at: Position, x: Array, run: object) -> Step:
    """The move to x, with the subgradient there, which is kept for this run's next step."""
    space = compiled(at.f).space
    at.memory[run] = there = subgradient_at(at.f, x)
    return replace(
        _moved(at, space.unflatten(x)),
        subgradient=read_only(space.unflatten(there.subgradient)),
        stationary=there.stationary,
        solver=there.solver,
        solver_calls=there.solver_calls,
        factorizations=there.factorizations,
    )


def subgradient_at(f: Objective, x: Array) -> Solution:
    """The least subgradient, which counts as one subproblem."""
    count_subproblem()
    try:
        return compiled(f).subgradient(x)
    except ValueError as error:
        raise SolverError(f"{error} A shorter step size may keep the run inside.") from None


def _checked(at: Position, point: Any) -> Point:
    space = compiled(at.f).space
    try:
        if space.size > 1 and np.isscalar(point):
            raise ValueError(f"It is one number, but a point has {space.size} entries.")
        return space.read(point)
    except (TypeError, ValueError) as error:
        raise SolverError(
            f"point number {at.k + 1} of the generator is unusable. {error}"
        ) from None


def _moved(at: Position, point: Point) -> Step:
    """A step that is nothing but a move to the point."""
    space = compiled(at.f).space
    return Step(
        x=read_only(point),
        value=at.f(point),
        radius=math.inf,
        lam=math.nan,
        length=at.norm.length(compiled(at.f), space.flatten(point) - space.flatten(at.x)),
        active=False,
        multiplier=math.nan,
        subgradient=read_only(space.unflatten(np.full(space.size, np.nan))),
        residual=math.nan,
        accurate=True,
        solver="",
        seconds=0.0,
        stationary=False,
        error=0.0,
        solver_calls=0,
        factorizations=0,
        norm=at.norm,
    )
