"""When a run ends, and what it then says."""

import math
import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from trppm_cvx.errors import SolverError, UnboundedError
from trppm_cvx.methods.result import Status
from trppm_cvx.model import Objective, compiled
from trppm_cvx.operators import Step
from trppm_cvx.operators.arguments import check_number
from trppm_cvx.operators.one_step import slope

# An unverified landing on a minimiser is often verified from nearer by, but not after this many.
PATIENCE = 5

AT_MINIMISER = "Reached a minimiser: the subgradient is zero to rounding."
AT_SOME_MINIMISER = (
    "Reached a minimiser. Its value is verified, but not that it is the minimiser nearest to the "
    "iterate before it."
)


@dataclass(frozen=True)
class Ending:
    """How a run ended."""

    status: Status
    message: str


@dataclass(frozen=True)
class Stopping:
    """The arguments of `minimize` that end a run, checked."""

    max_iter: int = 1000
    tol: float = 1e-9
    time_limit: float | None = None
    callback: Callable[[Step], object] | None = None

    def __post_init__(self) -> None:
        count = check_number("max_iter", self.max_iter, at_least=0)
        if not count.is_integer():
            raise ValueError(f"max_iter must be a whole number, not {count}.")
        object.__setattr__(self, "max_iter", int(count))
        object.__setattr__(self, "tol", check_number("tol", self.tol, at_least=0))
        if isinstance(self.time_limit, numbers.Real) and self.time_limit == math.inf:
            object.__setattr__(self, "time_limit", None)
        if self.time_limit is not None:
            seconds = check_number("time_limit", self.time_limit, at_least=0)
            object.__setattr__(self, "time_limit", seconds)
        if not (self.callback is None or callable(self.callback)):
            raise TypeError(f"callback must be a function of a Step, not {self.callback!r}.")

    def before_step(self, count: int, elapsed: float) -> Ending | None:
        """The limit, if one is reached after `count` steps and `elapsed` seconds."""
        if count >= self.max_iter:
            return Ending(
                "max_iter",
                f"Reached max_iter={self.max_iter} without converging. "
                "Raise it, or take longer steps: a larger radius or a smaller lam.",
            )
        if self.time_limit is not None and elapsed >= self.time_limit:
            return Ending(
                "time_limit",
                f"Reached time_limit={self.time_limit:g} seconds without converging. "
                "Raise it, or go on from this run's x.",
            )
        return None

    def after_step(self, f: Objective, steps: Sequence[Step]) -> Ending | None:
        """Show the last step to the callback, and say whether the run ends with it."""
        last = steps[-1]
        asked_to_stop = self.callback is not None and self.callback(last)
        if last.stationary:
            return Ending("converged", AT_MINIMISER if last.accurate else AT_SOME_MINIMISER)
        # Absolute for a steep start, and relative for a tiny f, so that neither passes unearned.
        target = self.tol * min(1.0, slope(steps[0]))
        if last.accurate and 0 < slope(last) <= target:
            return _small_subgradient(f, slope(last))
        if asked_to_stop:
            return Ending("stopped", "The callback stopped the run.")
        if len(steps) >= PATIENCE and all(map(_is_unverified_landing, steps[-PATIENCE:])):
            return Ending(
                "failed",
                f"The last {PATIENCE} steps each seemed to reach a minimiser, and none could be "
                "verified. f is about as low as rounding lets it go, but it is ill-conditioned, or "
                "its infimum is not attained. Rescale the model, or keep lam above 0.",
            )
        return None


def _is_unverified_landing(taken: Step) -> bool:
    return not taken.accurate and taken.lam + taken.multiplier == 0


def _small_subgradient(f: Objective, norm: float) -> Ending:
    """A small subgradient bounds the gap only if there is a minimum."""
    try:
        compiled(f).quiet_minimum()
    except UnboundedError:
        return Ending(
            "failed",
            f"The subgradient is within tol (its norm is {norm:.2g}), but f is unbounded below, "
            "so there is no minimum to converge to. Look for a missing constraint or a wrong sign.",
        )
    except SolverError:
        pass  # The step is verified by itself, and nothing speaks against it.
    return Ending(
        "converged",
        f"The subgradient is within tol: the gap is at most {norm:.2g} times the distance "
        "to the minimisers.",
    )
