"""How a rule checks a constant that it was given, or that is only an estimate."""

import math
from typing import Any

from trppm_cvx.conic.floats import norm
from trppm_cvx.errors import SolverError
from trppm_cvx.methods.state import State
from trppm_cvx.model import oracle_of
from trppm_cvx.operators import Step, displacement, step
from trppm_cvx.operators.claim import Sharpness
from trppm_cvx.operators.gaps import DISTANCE_TOLERANCE, Reference, reference_at
from trppm_cvx.operators.record import subgradient_norm

Memory = dict[str, Any]


def memory_of(rule: object, state: State) -> Memory:
    """What the rule has learnt in this run. A state that was made by hand may have no memory."""
    return getattr(state, "memory", {}).setdefault(rule, {})


def slack_too_early(
    state: State, radius: float, lam: float, neighbourhood: float, memory: Memory
) -> tuple[Step, float] | None:
    """Try the step. If its ball is slack outside the neighbourhood, give it and the distance.

    Otherwise the run takes this very step, and so the trial costs nothing.
    """
    # No step moves away from a minimiser, so the last distance that was found still bounds it.
    edge = neighbourhood * (1 + DISTANCE_TOLERANCE)
    if memory.get("distance", math.inf) < edge:
        return None
    oracle = oracle_of(state.objective)
    trial = step(oracle, state.x, radius=radius, lam=lam)
    if trial.active or not trial.accurate or trial.stationary:
        return None
    # One minimiser is known from measuring, and it mostly spares the solve.
    known = oracle.minimiser_for(oracle.space.flatten(state.x0))[0]
    distance = norm(oracle.space.flatten(state.x) - known.point) if known.stationary else math.inf
    if distance >= edge:
        distance = displacement(oracle, state.x, lam=0.0)
    memory["distance"] = distance
    return None if distance < edge else (trial, distance)


def may_disprove(state: State, alpha: float) -> bool:
    """Whether the last step is one that, if gap >= alpha d, can only end at a minimiser.

    Those are an inactive step, and one with a subgradient shorter than alpha.
    """
    last = state.previous
    if last is None:
        return False
    return not last.active or subgradient_norm(last) < alpha * (1 - DISTANCE_TOLERANCE)


def check_claim(
    claim: Sharpness, state: State, memory: Memory, reference: Reference | None = None
) -> None:
    """Hold the claim against this iterate, unless the run has already disproved it."""
    if memory.get("disproved"):
        return
    oracle = oracle_of(state.objective)
    try:
        # The step does not depend on this check, so its troubles are not the run's.
        reference = reference or reference_at(oracle, state.x, quiet=True)
    except SolverError:
        return
    # A step that lands on a minimiser leaves its own error, which is no evidence.
    tolerance = DISTANCE_TOLERANCE * state.previous.length if state.previous else 0.0
    if reference.distance > tolerance and claim.is_disproved(state.value, reference):
        memory["disproved"] = True
        claim.warn(oracle, state.x0, state.value, reference)
