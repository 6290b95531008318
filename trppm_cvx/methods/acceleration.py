"""Monteiro and Svaiter's acceleration without its line search, around any proximal method.

It follows Carmon, Hausler, Jambulapati, Jin and Sidford, "Optimal and Adaptive Monteiro-Svaiter
Acceleration" (2022). Every step is a prox at mu = lam + c. The scheme keeps a weight A, a second
point v, and a guess m at the next mu. It starts with A = 0 and v = x = x0.

1. Solve m a^2 = A + a for a > 0, and take the method's step from y = (A x + a v) / (A + a). It
   gives a point z, its mu, and the subgradient g = mu (y - z). If mu = 0, z is a minimiser.
2. Trust the step by the share gamma = min(1, m / mu), and set A+ = A + gamma a.
3. Move to x+ = ((1 - gamma) A x + gamma (A + a) z) / A+, and let v+ be the projection of
   v - gamma a g onto the domain.
4. Double m if mu > m. Otherwise halve it, but never below lam. The first m is the first mu.

The potential A gap(x) + |v - x*|^2 / 2 starts at d0^2 / 2, and never grows. To see that, add the
inequality f(z) <= f(p) + <g, z - p> for p = x, with the weight A, to that for p = x*, with the
weight a. Since A x = (A + a) y - a v and z - y = -g / mu,

    (A + a) gap(z) <= A gap(x) - (A + a) |g|^2 / mu + a <g, v - x*>.

Convexity gives A+ gap(x+) <= (1 - gamma) A gap(x) + gamma (A + a) gap(z). The domain holds x*, so

    |v+ - x*|^2 / 2 <= |v - x*|^2 / 2 - gamma a <g, v - x*> + (gamma a)^2 |g|^2 / 2.

In the sum the inner products cancel, and the potential changes by at most |g|^2 times
(gamma a)^2 / 2 - gamma (A + a) / mu. That is not positive, because gamma <= m / mu gives
(gamma a)^2 <= gamma m a^2 / mu = gamma (A + a) / mu.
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
