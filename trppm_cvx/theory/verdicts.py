"""What the checks share: their arguments, and a verdict that may be "not applicable"."""

import math

import numpy as np
from numpy.typing import NDArray

from trppm_cvx.conic import Array
from trppm_cvx.methods import Accelerated, Result
from trppm_cvx.methods.result import SAME_VALUE, has_model_steps, norm_of_run
from trppm_cvx.model import Oracle
from trppm_cvx.model.evaluate.finish import AGREEMENT
from trppm_cvx.model.evaluate.formula import POINT_ROUNDING
from trppm_cvx.model.norms import FunctionNorm, known_norm
from trppm_cvx.operators.record import is_move, is_proximal, is_unverified

Flags = NDArray[np.bool_]

# A report or a plot solves again for this many of a run's steps, however long the run.
SAMPLE = 5

# The slope of f near a point is that of a chord with this share of the step's length. A much
# shorter one would be rounding itself, and over the whole step f may rise by many orders.
CHORD = 1e-3


def check_run(run: object) -> None:
    """Raise TypeError unless `run` is one run."""
    if not isinstance(run, Result):
        raise TypeError(
            f"run must be the Result of minimize, not {type(run).__name__}. "
            "From a Comparison, take one entry: comparison[label]."
        )


def evenly_spread(count: int, at_most: int | None) -> list[int]:
    """So many of the numbers below `count`, from the first to the last. None stands for all."""
    return np.linspace(0, count - 1, min(count, at_most or count)).round().astype(int).tolist()


def why_foreign(oracle: Oracle, run: Result, at_most: int | None = None) -> str:
    """The objection to a run whose values are not those of f, if there is one.

    Where each value of f takes a solve, it looks at the start and `at_most` iterates more.
    """
    flatten = oracle.space.flatten
    finite = [float(value) for value in run.values if math.isfinite(value)]
    spread = max(finite, default=0.0) - min(finite, default=0.0)
    # A step that solves for its value keeps it if the estimated error is within AGREEMENT.
    rtol = 0.0 if oracle.model.formula else 10 * AGREEMENT
    at_most = None if oracle.model.formula or not at_most else at_most + 1
    for k in evenly_spread(run.nit + 1, at_most):
        point, taken = run.iterates[k], run.steps[k - 1] if k else None
        recorded, value = float(run.values[k]), oracle(point)
        if recorded == value or (taken and is_unverified(taken)):
            continue
        if math.isfinite(recorded) and math.isfinite(value):
            # A large constant must not hide a difference, and so the spread caps the size.
            allowed = SAME_VALUE * min(abs(recorded), spread) + rtol * abs(recorded)
            excess, length = abs(recorded - value) - allowed, taken.length if taken else 0.0
            if excess <= 0 or excess < rounding_of_value(oracle, flatten(point), value, length):
                continue
        return (
            f"The run has the value {recorded:.15g} at iterate {k}, where f is {value:.15g}. "
            "It was made on another f, or a Parameter has changed: run it again."
        )
    return ""


def rounding_of_value(oracle: Oracle, x: Array, value: float, length: float) -> float:
    """How far the rounding of x, and of a step of this length to it, may move f's value there."""
    direction = np.random.default_rng(0).uniform(-1, 1, x.size)

    def change(reach: Array | float) -> float:
        ends = (oracle.project(x + side * reach * direction, roughly=True) for side in (1, -1))
        changes = (abs(oracle.value(end) - value) for end in ends)
        return max(filter(math.isfinite, changes), default=0.0)

    size = abs(value) + abs(oracle.model.program.offset) + change(CHORD * length) / CHORD
    return change(POINT_ROUNDING * np.abs(x)) + POINT_ROUNDING * size


def verdict(applies: Flags, passes: Flags) -> bool | None:
    """False if a step that applies fails, None if no step applies, and otherwise True."""
    return bool(passes[applies].all()) if applies.any() else None


def scope(part: int, whole: int, noun: str = "step") -> str:
    """Where a claim was checked, in words that cannot be read as a count of failures."""
    steps = f"the one {noun}" if part == 1 else f"all {part} {noun}s"
    if part == whole:
        return steps
    return f"{steps} to which it applies (it says nothing of the other {whole - part})"


def why_not_covered(run: Result) -> str:
    """The reason why the paper's theorems say nothing of the run's steps, if there is one."""
    if known_norm(name := norm_of_run(run)) is None:
        return f"only the name of the norm, {name}, was kept with the run"
    norms = (known_norm(step.norm) for step in run.steps)
    if len({norm.fingerprint for norm in norms if isinstance(norm, FunctionNorm)}) > 1:
        return "a Parameter changed the norm during the run"
    if any(map(is_move, run.steps)):
        return "the steps are not proximal steps"
    if has_model_steps(run):
        return "the steps are taken on a model of f"
    if len({step.norm for step in run.steps}) > 1:
        return "the steps are in different norms"
    if all(map(is_proximal, run.steps)):
        return ""
    is_accelerated = run._family == Accelerated.__name__
    return f"the steps {'are accelerated' if is_accelerated else 'do not start at the iterates'}"
