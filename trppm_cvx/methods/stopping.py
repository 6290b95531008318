"""When a run ends, and what it then says."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from itertools import takewhile
from typing import Any

import numpy as np

from trppm_cvx.alerts import warn
from trppm_cvx.arguments import check_number, check_steps, check_time_limit, check_whole
from trppm_cvx.conic import ACCURATE, Solution
from trppm_cvx.conic.floats import ROUNDING
from trppm_cvx.errors import SolverError, TRPPMError, UnboundedError
from trppm_cvx.methods.result import Status
from trppm_cvx.model import Oracle
from trppm_cvx.model.evaluate.lowest import value_error_bound
from trppm_cvx.operators import Step, quiet_step
from trppm_cvx.operators.gaps import is_whole_domain
from trppm_cvx.operators.record import is_on_model, is_proximal, lacks_multipliers, subgradient_norm
from trppm_cvx.runtime.costs import Meter
from trppm_cvx.runtime.progress import check_progress

# An unverified landing on a minimiser is often verified from nearer by, but not after this many.
PATIENCE = 5

LONGER_STEPS = "Raise it, or take longer steps: a larger radius or a smaller lam."
ON_MODEL = "A step on a model cannot show that f is at its minimum, so only gap_tol tests that."
AT_MINIMISER = "Reached a minimiser: the subgradient is zero to rounding."
AT_SOME_MINIMISER = (
    "Reached a minimiser. Its value is verified, but not that it is the minimiser nearest to the "
    "iterate before it."
)
NO_INTERIOR = (
    "The constraints only touch, so the domain is one point and has no interior. Rounding leaves "
    "that point and its value about half their digits, and the duals none. Loosen a constraint "
    "that leaves no room, or write it as an equality."
)
NO_MINIMISER = "f has levelled off. No minimiser could be verified"
LEVELLED_OFF = f"{NO_MINIMISER}, so the gap is in doubt. Centre and rescale the data."
NOT_ATTAINED = (
    f"{NO_MINIMISER}, and f goes on falling far ahead, so it seems that the infimum is not "
    "attained. For a minimiser, add a constraint or a term that bounds the variables."
)
UNVERIFIED_LANDINGS = (
    f"The last {PATIENCE} steps each seemed to reach a minimiser, and none could be verified. f is "
    "ill-conditioned, so that rounding hides its minimum; or its infimum is not attained; or its "
    "domain has no interior. Centre and rescale the data, loosen a constraint that leaves no room, "
    "or keep lam above 0."
)


@dataclass(frozen=True)
class Ending:
    """How a run ended."""

    status: Status
    message: str


@dataclass(frozen=True)
class Stopping:
    """The arguments of `minimize` that watch a run and end it, checked."""

    max_iter: int = 1000
    tol: float = 1e-9
    time_limit: float | None = None
    callback: Callable[[Step], object] | None = None
    gap_tol: float | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        check_progress(self.progress)
        object.__setattr__(self, "max_iter", check_steps("max_iter", self.max_iter, at_least=0))
        object.__setattr__(self, "tol", check_number("tol", self.tol, at_least=0))
        object.__setattr__(self, "time_limit", check_time_limit(self.time_limit))
        if self.gap_tol is not None:
            object.__setattr__(self, "gap_tol", check_number("gap_tol", self.gap_tol, at_least=0))
        if not (self.callback is None or callable(self.callback)):
            raise TypeError(f"callback must be a function of a Step, not {self.callback!r}.")

    def before_step(self, steps: Sequence[Step], meter: Meter) -> Ending | None:
        """The limit, if one is reached after these steps, which cost this much."""
        if len(steps) >= self.max_iter:
            cure = ON_MODEL if steps and is_on_model(steps[-1]) else LONGER_STEPS
            reached = f"Reached max_iter={self.max_iter} without converging."
            return Ending("max_iter", f"{reached} {cure}")
        # A run must not get further only because its measuring was done before it.
        elapsed = max(meter.wall_seconds(), meter.seconds())
        if self.time_limit is not None and elapsed >= self.time_limit:
            return Ending(
                "time_limit",
                f"Reached time_limit={self.time_limit:g} seconds without converging. "
                "Raise it, or go on from this run's x.",
            )
        return None

    def at_value(self, oracle: Oracle, value: float) -> Ending | None:
        """Convergence, if the value is within `gap_tol` of the minimum."""
        if self.gap_tol is not None and value - oracle.f_inf <= self.gap_tol:
            return Ending("converged", f"The gap is within gap_tol={self.gap_tol:g}.")
        return None

    def after_step(
        self, oracle: Oracle, steps: Sequence[Step], first_value: float
    ) -> Ending | None:
        """The ending that f itself gives, after these steps on it from a point with this value."""
        last = steps[-1]
        if last.stationary:
            return _landed(oracle, last)
        return self.at_value(oracle, last.value) or self._small_subgradient(
            oracle, steps, first_value
        )

    def _small_subgradient(
        self, oracle: Oracle, steps: Sequence[Step], first_value: float
    ) -> Ending | None:
        """The ending, if the subgradient is within `tol`. It bounds the gap only from a minimum."""
        first, last, norm = steps[0], steps[-1], subgradient_norm(steps[-1])
        # Absolute for a steep start, and relative for a tiny f, so that neither passes unearned.
        target = self.tol * min(1.0, subgradient_norm(first))
        mean_slope = (first_value - first.value) / first.length if first.length else 0.0
        level = max(target, math.sqrt(self.tol) * min(1.0, mean_slope))
        if not _is_level(oracle, last, level):
            return None
        is_small = norm <= target
        try:
            least = oracle.quiet_minimum()
        except UnboundedError:
            message = (
                f"The subgradient is within tol (its norm is {norm:.2g}), but f is unbounded "
                "below, so there is no minimum to converge to. Look for a missing constraint or a "
                "wrong sign."
            )
            return Ending("failed", message) if is_small else None
        except SolverError:
            return _levelled_off(oracle, steps) if is_small else None
        start = first_value if first_value < math.inf else first.value
        allowed_gap = math.sqrt(self.tol) * min(1.0, start - least.value) + value_error_bound(least)
        if last.value - least.value > allowed_gap:
            # The slope is small only in these units, and the gap is known to be large.
            return None
        # With no minimiser ahead, steps lose their digits before the slope reaches the target.
        close = least.value + 100 * self.tol * min(1.0, first_value - least.value)
        if not least.accurate:
            return _levelled_off(oracle, steps) if is_small or last.value <= close else None
        if least.located:
            if self._arrives_soon(oracle, steps, least):
                return None
            has_no_minimiser = is_small and _falls_past(oracle, last, least)
        else:
            # The evidence takes solves, so it is sought when the run comes close, and at its end.
            was_close = any(
                it.value <= close and _is_level(oracle, it, level) for it in steps[-2:-1]
            )
            comes_close = last.value <= close and not was_close
            has_no_minimiser = (is_small or comes_close) and _recedes(oracle, steps)
        if has_no_minimiser:
            return Ending("converged", NOT_ATTAINED)
        message = (
            f"The subgradient is within tol: the gap is at most {norm:.2g} times the distance to "
            "the minimisers."
        )
        return Ending("converged", message) if is_small else None

    def _arrives_soon(self, oracle: Oracle, steps: Sequence[Step], least: Solution) -> bool:
        """Whether steps of one full radius each will reach the minimiser within `max_iter`."""
        last = steps[-1]
        way = np.linalg.norm(oracle.space.flatten(last.x) - least.point)
        keeps_pace = is_proximal(last) and last.active and last.radius >= steps[0].radius
        return bool(keeps_pace and way < last.radius * (self.max_iter - len(steps)) / 2)


def _landed(oracle: Oracle, last: Step) -> Ending:
    if lacks_multipliers(last) and _is_all_there_is(oracle, last):
        warn(oracle.work, NO_INTERIOR, NO_INTERIOR)
        return Ending("converged", NO_INTERIOR)
    return Ending("converged", AT_MINIMISER if last.accurate else AT_SOME_MINIMISER)


def _is_level(oracle: Oracle, taken: Step, slope: float) -> bool:
    """Whether the step shows a subgradient at its point that is no longer than this."""
    is_short = 0 < subgradient_norm(taken) <= slope
    return taken.accurate and is_short and _is_subgradient_at_x(oracle, taken)


def _is_subgradient_at_x(oracle: Oracle, taken: Step) -> bool:
    """An accelerated run may go only part of the way to the point that the subgradient is for."""
    if taken.centre is None:
        return True
    x, centre, g = map(oracle.space.flatten, (taken.x, taken.centre, taken.subgradient))
    apart = np.linalg.norm(centre - g / (taken.lam + taken.multiplier) - x)
    return bool(apart <= 1e-9 * taken.length + 1e-14 * np.linalg.norm(x))


def without_verdict(oracle: Oracle, steps: Sequence[Step]) -> Ending | None:
    """The failure of a run whose last steps are unverified, once more of them would not help."""
    # The second landing is from as near as can be, if the domain has no other point.
    landings_in_a_row = len(list(takewhile(_is_unverified_landing, reversed(steps))))
    if landings_in_a_row == 2 and _is_all_there_is(oracle, steps[-1]):
        return Ending("failed", NO_INTERIOR)
    return Ending("failed", UNVERIFIED_LANDINGS) if _is_stuck(steps) else None


def _is_unverified_landing(taken: Step) -> bool:
    return not taken.accurate and taken.lam + taken.multiplier == 0


def _is_all_there_is(oracle: Oracle, taken: Step) -> bool:
    return is_whole_domain(oracle, oracle.space.flatten(taken.x))


def _is_stuck(steps: Sequence[Step]) -> bool:
    """Whether the last steps are unverified, and either seem to land or no longer lower f."""
    last = steps[-PATIENCE:]
    if len(last) < PATIENCE or any(taken.accurate for taken in last):
        return False
    fall = last[0].value - last[-1].value
    is_level = fall <= ACCURATE * max(
        abs(last[0].value), subgradient_norm(last[-1]) * last[-1].length
    )
    return is_level or all(map(_is_unverified_landing, last))


def _levelled_off(oracle: Oracle, steps: Sequence[Step]) -> Ending:
    """The ending of a run that has no verified minimum to compare with."""
    return Ending("converged", NOT_ATTAINED if _recedes(oracle, steps) else LEVELLED_OFF)


def _recedes(oracle: Oracle, steps: Sequence[Step]) -> bool:
    """Whether proxes from the last iterate run away as lam falls.

    Their length tends to the distance to the minimisers, and to infinity if there are none. So
    the sign of a minimiser is that a tenth of lam adds less to the length than the tenth before.
    """
    first, last = steps[0], steps[-1]
    start, x, g = map(oracle.space.flatten, (first.x, last.x, last.subgradient))
    way = first.length + float(np.linalg.norm(x - start))
    # On a linear f, the first of these would go as far as the run has.
    lams = np.linalg.norm(g) / (way or 1.0) / np.array([1, 10, 100])
    try:
        with oracle.work.uncharged():
            near, middle, far = (quiet_step(oracle, last.x, math.inf, lam) for lam in lams)
    except TRPPMError:
        return False
    runs_away = far.length - middle.length > middle.length - near.length + 4 * ACCURATE * far.length
    # The rounding of the data may tilt a flat set of minimisers, and a prox then slides along it.
    falls = far.value < middle.value - ROUNDING * abs(middle.value)
    return runs_away and falls and near.accurate and middle.accurate and far.accurate


def _falls_past(oracle: Oracle, last: Step, least: Solution) -> bool:
    """Whether f goes on falling in the run's direction, past the point that passed for lowest."""
    g = oracle.space.flatten(last.subgradient)
    move = -g * (last.length / (np.linalg.norm(g) or 1.0))
    with oracle.work.uncharged():
        near, far = (oracle.value(least.point + steps * move) for steps in (1, 30))
    # Rounding cannot explain a fall by half the value.
    return far < near < least.value - abs(least.value) / 2


RUN_KEYWORDS = (*(field.name for field in fields(Stopping)), "seed")


def read_keywords(seed: object = 0, **keywords: Any) -> tuple[Stopping, int]:
    """The keywords of `minimize`, checked: those that end a run, and its seed."""
    return Stopping(**keywords), check_whole("seed", seed, at_least=0)
