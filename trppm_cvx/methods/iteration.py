"""A method as an iterator of steps."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from trppm_cvx.arguments import check_whole
from trppm_cvx.conic import STEP_RTOL
from trppm_cvx.conic.floats import ROUNDING
from trppm_cvx.conic.verify.check import check_by_minimum, check_by_next
from trppm_cvx.methods.acceleration import Accelerated, accelerated_step
from trppm_cvx.methods.baselines import Baseline, BaselineRun, Subgradient, subgradient_step
from trppm_cvx.methods.defaults import Picker
from trppm_cvx.methods.family import Proximal, own_notes, proximal_step, refuse_method
from trppm_cvx.methods.linearized import Linearized, linearized_step
from trppm_cvx.methods.model_based import ModelBased, ModelBasedRun
from trppm_cvx.methods.state import State
from trppm_cvx.model import Objective, Oracle, Point, oracle_of
from trppm_cvx.model.norms import Norm, read_norm
from trppm_cvx.model.objective import is_current
from trppm_cvx.operators import Step
from trppm_cvx.operators.record import is_move, is_on_model, read_only
from trppm_cvx.runtime.progress import task
from trppm_cvx.runtime.workspace import Workspace

Method = Proximal | Accelerated | ModelBased | Subgradient | Linearized | Baseline
Advance = Callable[[Workspace, State], Step | None]
"""Takes the next step of one run, or gives None if the method has no more."""


def iterate(f: Objective, x0: Point, method: Method, *, seed: int = 0) -> Iterator[Step]:
    """Yield the method's steps one by one, for a loop of your own.

    Args:
        f: The objective.
        x0: The start.
        method: Any method that `minimize` takes.
        seed: The seed of `state.rng`.

    Returns:
        An iterator of `Step`s. It ends with a `Baseline`'s points, or else only at a verified
        minimiser, if no Parameter has changed since that step. With `ModelBased` it has no end.

    Raises:
        TypeError: `method` is not a method. Each step may raise what `step` does.

    >>> f = tr.Objective(cp.abs(cp.Variable()))
    >>> [round(step.value, 9) for step in tr.iterate(f, 2.5, tr.BPM(1))]
    [1.5, 0.5, 0.0]
    """
    return Iteration(f, x0, check_method(method), seed).steps()


def check_method(method: object) -> Method:
    """The method, if it is one."""
    if not isinstance(method, Method):
        refuse_method(
            method,
            "PPM(lam), BPM(radius) or TRPPM(radius, lam), or else an Accelerated, a Subgradient, "
            "a Linearized, a ModelBased or a Baseline",
        )
    return method


def norm_of(method: Method) -> Norm:
    """The norm in which the method's steps are measured."""
    return read_norm(getattr(method, "norm", 2))


class Iteration:
    """One run of a method. Its workspace is new, so no earlier work can change its numbers."""

    def __init__(self, f: Objective, x0: Point, method: Method, seed: int = 0) -> None:
        seed = check_whole("seed", seed, at_least=0)
        # What comes before the first step is the caller's work, which all methods share.
        oracle = oracle_of(f)
        self.f, self.x0 = f, read_only(oracle.space.read(x0))
        self._norm = norm_of(method)
        self.method = _completed(method, oracle, self.x0, self._norm)
        self.first_value = oracle(self.x0)
        oracle.model.cold.prepare()
        self.work = oracle.work.for_run(f, seed)
        self.work.notes += own_notes(self.method)
        self.oracle = oracle_of(f, self.work, oracle.model)
        """f at the Parameters' values of the last step."""
        self.value_before = self.first_value
        """f at the point from which that step was taken."""
        self.landing: Step | None = None
        """That step again, once a further solve has shown that it reached a minimiser."""

    @property
    def has_changed(self) -> bool:
        """Whether a Parameter has changed since the last step, which then says nothing of f."""
        return not is_current(self.f, self.oracle.model)

    def may_end_with(self, taken: Step) -> bool:
        """Whether the step can show that the run has nowhere left to go."""
        may_change_f = isinstance(self.method, Baseline) and self.oracle.model.assignment.values
        return not (is_on_model(taken) or may_change_f)

    def steps(self) -> Iterator[Step]:
        """The steps, up to a verified minimiser or the end of a baseline's points."""
        advance = _advance_of(self.method, self.f)
        of_run: dict[str, Any] = {"norm": self._norm.text, "rng": self.work.rng, "_lasting": {}}
        inner = getattr(self.method, "method", self.method)
        choices = {"radius": getattr(inner, "radius", math.inf), "lam": getattr(inner, "lam", 0.0)}
        x, value, previous, memory = self.x0, self.first_value, None, dict[Any, Any]()
        model = self.oracle.model
        for k in count():
            if not is_current(self.f, model):
                now = oracle_of(self.f, self.work)
                model, value, memory = now.model, now(x), {}
            state = State(k, x, self.x0, value, self.f, previous, memory, {**choices}, **of_run)
            if (previous := self._step(advance, state)) is None:
                return
            yield previous
            if previous.stationary and self.may_end_with(previous) and not self.has_changed:
                return
            x, value = previous.x, previous.value

    def _step(self, advance: Advance, state: State) -> Step | None:
        meter = self.work.meter
        started, meter.last_work = meter.seconds(), {}
        with self.work.entered():
            if (taken := advance(self.work, state)) is None:
                return None
        self.value_before = state.value
        if has_changed := self.has_changed:
            self.oracle = oracle_of(self.f, self.work)
        if self.may_end_with(taken) and _stays(self.oracle, state, taken):
            if not taken.stationary:
                taken = check_by_minimum(taken, self.oracle.known_minimum())
            if taken.stationary and state.previous is not None and not has_changed:
                self.landing = check_by_next(state.previous, taken)
                return None
        costs: dict[str, Any] = {"seconds": meter.seconds() - started}
        if not (taken.solver_calls or taken.factorizations or is_move(taken)):
            # The step is the one that its rule has just solved for.
            costs |= meter.last_work
        return replace(taken, **costs)


def _completed(method: Method, oracle: Oracle, x0: Point, norm: Norm) -> Method:
    """The method, with whatever it leaves out picked for this problem."""
    if isinstance(method, Accelerated):
        return Accelerated(_completed(method.method, oracle, x0, norm))  # type: ignore[arg-type]
    if not isinstance(method, Proximal | Linearized) or None not in (method.radius, method.lam):
        return method
    with task("Picking t and λ"), oracle.work.uncharged():
        return Picker(oracle, x0, norm=norm).completed(method)


def _stays(oracle: Oracle, state: State, taken: Step) -> bool:
    """Whether the step moves by no more than the rounding of x, and of the step that led there."""
    if is_move(taken) and not taken.stationary:
        return False
    x, end = map(oracle.space.flatten, (state.x, taken.x))
    rounding = ROUNDING * np.abs(x) + STEP_RTOL * (state.previous.length if state.previous else 0.0)
    return bool((np.abs(end - x) <= rounding).all())


def _advance_of(method: Method, f: Objective) -> Advance:
    if isinstance(method, Accelerated):
        return partial(accelerated_step, method)
    if isinstance(method, ModelBased):
        return ModelBasedRun(method, f)
    if isinstance(method, Subgradient):
        return partial(subgradient_step, method)
    if isinstance(method, Linearized):
        return linearized_step
    if isinstance(method, Baseline):
        return BaselineRun(method)
    return proximal_step
