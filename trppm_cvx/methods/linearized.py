"""The step on the linearisation of f: normalised gradient descent, sign descent and Muon."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from trppm_cvx.alerts import warned_of
from trppm_cvx.conic import Array, Solution
from trppm_cvx.methods.baselines import move_to, subgradient_here
from trppm_cvx.methods.family import Chooser
from trppm_cvx.methods.state import Choice, State
from trppm_cvx.model import Oracle, oracle_of
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING
from trppm_cvx.model.norms import NormChoice, read_norm
from trppm_cvx.model.norms.kinds import TIE
from trppm_cvx.operators import ACTIVE_TOLERANCE, Step
from trppm_cvx.operators.growth.minimisers import ERROR_MARGIN
from trppm_cvx.operators.linear import on_domain, steepest
from trppm_cvx.runtime.workspace import Workspace


@dataclass(frozen=True, repr=False)
class Linearized(Chooser):
    """The linearised step: x+ = argmin { <g, z> : |z - x| <= t, z in the domain }.

    g is `f.subgradient(x)`. Without constraints, this is normalised gradient descent in the
    Euclidean norm, sign descent for `math.inf`, greedy coordinate descent for 1, and Muon's step
    for "spectral". No bound holds for it, and with a fixed radius it may never converge. From
    outside the domain, the first step is the projection alone.

    Args:
        radius: The radius t: a finite number, or a function of the `State`. By default it is
            picked as for `BPM`.
        norm: The norm, as in `step`.

    Raises:
        ValueError: The radius is not finite and positive, or is one of the paper's rules.

    >>> f = tr.Objective(cp.sum_squares(cp.Variable(2)))
    >>> tr.minimize(f, [3, -1], tr.Linearized(0.25, norm=float("inf")), max_iter=2).x.round(9)
    array([ 2.5, -0.5])
    """

    radius: Choice | None = None
    lam: ClassVar[float] = 0.0  # type: ignore[misc]
    norm: NormChoice = field(default=2, kw_only=True)

    def __post_init__(self) -> None:
        if hasattr(self.radius, "chooses"):
            raise ValueError(
                f"{self.radius!r} is a rule for PPM, BPM or TRPPM, not for Linearized."
            )
        super().__post_init__()
        _finite(self.radius)


def linearized_step(work: Workspace, state: State) -> Step:
    """The step of `Linearized`."""
    radius = math.inf if state.value == math.inf else _finite(state.radius)
    oracle = oracle_of(state.objective, work)
    x = oracle.space.flatten(state.x)
    if state.value == math.inf:
        return move_to(oracle, state, oracle.project(x))
    here = subgradient_here(oracle, state, x)
    if here.stationary:
        taken = move_to(oracle, state, x)
    else:
        taken = _lowest_in_ball(oracle, state, x, here, radius)
    return replace(taken, radius=radius, active=taken.length >= radius * (1 - ACTIVE_TOLERANCE))


def _lowest_in_ball(oracle: Oracle, state: State, x: Array, here: Solution, radius: float) -> Step:
    model, norm = oracle.model, read_norm(state.norm)
    # Sign descent moves as far for the least entry as for the largest, so noise must not count.
    error = 0.0 if norm.has_inner_product else _error_of_subgradient(oracle, x, here)
    g = np.where(np.abs(here.subgradient) > error, here.subgradient, 0.0)
    free = x - radius * steepest(model, norm, g, error)
    if not model.domain.is_restricted or oracle.value(free) < math.inf:
        return move_to(oracle, state, free)
    oracle.work.meter.count()
    found = on_domain(model, g).step(x, radius, 0.0, gauge=norm.ball(model))
    if not found.stationary:
        warned_of(oracle.work, "A step", found)
    return move_to(oracle, state, oracle.project(found.point), found)


def _error_of_subgradient(oracle: Oracle, x: Array, here: Solution) -> Array:
    """The error of each entry: the rounding of its own terms, and its change along the prox.

    The subgradient is that at the end of a very short prox, so one twice as long shows that change.
    """
    program, g, w = oracle.model.program, here.subgradient, here.primal_dual.w
    terms = abs(program.P) @ np.abs(w) + np.abs(program.q) + abs(program.A).T @ np.abs(here.dual())
    longer = oracle.stepper("subgradients").step(x, math.inf, here.primal_dual.mu / 2)
    error = ERROR_MARGIN * (POINT_ROUNDING * terms[: g.size] + np.abs(longer.subgradient - g))
    # The longer prox may have crossed a kink, and g as a whole is known to this share.
    return np.minimum(error, TIE * np.abs(g).max())


def _finite(radius: Any) -> Any:
    if radius == math.inf:
        raise ValueError("Linearized needs a finite radius, since only the ball bounds its step.")
    return radius
