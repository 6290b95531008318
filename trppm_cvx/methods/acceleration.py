"""Monteiro and Svaiter's acceleration without its line search, around any proximal method.

It follows Carmon, Hausler, Jambulapati, Jin and Sidford, "Optimal and Adaptive Monteiro-Svaiter
Acceleration" (2022). docs/theory.md has the proof of its bound.
"""

import math
from dataclasses import dataclass, replace

from trppm_cvx.methods.family import Proximal, proximal_step, refuse_method
from trppm_cvx.methods.state import State
from trppm_cvx.model import oracle_of
from trppm_cvx.model.norms import check_euclidean
from trppm_cvx.operators import Step
from trppm_cvx.operators.record import read_only
from trppm_cvx.runtime.workspace import Workspace


@dataclass(frozen=True)
class Accelerated:
    """PPM, BPM or TRPPM with momentum: each step is taken from a point ahead of the last iterate.

    The values need not fall at each step, and an iterate may move farther than the radius. With the
    weights A_k that the run builds up,

        f(x_K) - f_inf <= d0^2 / (2 A_K),

    which `certify` checks. Around PPM it is Guler's method, and around BPM it needs about
    (d0 / t)^(2/3) steps in place of d0 / t.

    Args:
        method: A `PPM`, `BPM` or `TRPPM`. Its rules see each step's centre as `state.x`.

    Raises:
        TypeError: The method is none of those three.
        ValueError: Its norm is not the Euclidean one.

    >>> f = tr.Objective(cp.Variable() ** 4 / 4)
    >>> methods = tr.PPM(1), tr.Accelerated(tr.PPM(1))
    >>> [tr.minimize(f, 2, method, gap_tol=1e-6).nit for method in methods]
    [255, 14]
    """

    method: Proximal

    def __post_init__(self) -> None:
        if not isinstance(self.method, Proximal):
            refuse_method(self.method, "PPM(lam), BPM(radius) or TRPPM(radius, lam) to accelerate")
        check_euclidean("Accelerated", self.method.norm)

    def __repr__(self) -> str:
        return f"Accelerated({self.method!r})"


@dataclass
class Weights:
    """The scalars of the scheme. They follow from each step's lam and mu = lam + c alone."""

    total: float = 0.0
    """A, the sum of the weights so far."""
    guess: float = math.inf
    """m, the guess at the next step's mu."""

    def next_weight(self) -> float:
        """The a with m a^2 = A + a."""
        half = 0.5 / self.guess
        return half + math.sqrt(half * half + self.total / self.guess)

    def add(self, taken: Step) -> tuple[float, float]:
        """Count a step with mu > 0. Give its weight a, and the share gamma that it earns."""
        mu = taken.lam + taken.multiplier
        if not self.total:
            self.guess = mu
        weight, share = self.next_weight(), min(1.0, self.guess / mu)
        self.total += share * weight
        self.guess = max(2 * self.guess if mu > self.guess else self.guess / 2, taken.lam)
        return weight, share


def accelerated_step(accelerated: Accelerated, work: Workspace, state: State) -> Step:
    """The next iterate. A changed Parameter empties the memory, and so starts the scheme anew."""
    oracle, method = oracle_of(state.objective, work), accelerated.method
    space, x = oracle.space, oracle.space.flatten(state.x)
    weights, v = state.memory.pop(Weights, (Weights(), x))
    total, centre = weights.total, state
    if total:
        weight = weights.next_weight()
        y = x + weight / (total + weight) * (v - x)
        has_rule = callable(method.radius) or callable(method.lam)
        value = oracle.value(y) if has_rule else math.nan
        centre = replace(state, x=read_only(space.unflatten(y)), value=value)
    taken = replace(proximal_step(work, centre), centre=centre.x)
    if taken.stationary or taken.lam + taken.multiplier == 0:
        return taken

    weight, share = weights.add(taken)
    v = v - share * weight * space.flatten(taken.subgradient)
    state.memory[Weights] = weights, oracle.project(v)
    if share == 1:
        return taken
    x += share * (total + weight) / weights.total * (space.flatten(taken.x) - x)
    return replace(taken, x=read_only(space.unflatten(x)), value=oracle.value(x))
