"""AccuracyWarnings that point at the user's line, and come at most once in a run."""

import inspect
import warnings

from trppm_cvx.conic import ACCURATE, Solution
from trppm_cvx.errors import AccuracyWarning
from trppm_cvx.runtime.workspace import Workspace

WHAT_TO_TRY = (
    "Try scaling the variables and data to similar sizes, removing redundant constraints, or the "
    "other solver."
)
TOO_FLAT = (
    "It meets the optimality conditions, but f is too flat there for them to fix the point. Try a "
    "larger lam or data of similar sizes, and check that f has a minimiser."
)


def warn(work: Workspace, topic: str, message: str) -> None:
    """Issue an AccuracyWarning, unless the workspace has had one on the topic."""
    if topic not in work.warned:
        work.warned.add(topic)
        warnings.warn(message, AccuracyWarning, stacklevel=level_of_user())


def warn_unverified(work: Workspace, what: str, residual: float) -> None:
    """Say that a result did not pass verification."""
    advice = TOO_FLAT if residual <= ACCURATE else WHAT_TO_TRY
    finding = f"{what} could not be verified (residual {residual:.1e}) and may be wrong."
    warn(work, "unverified", f"{finding} {advice}")


def warned_of(work: Workspace, what: str, solution: Solution) -> Solution:
    """The solution, after a warning if it was not verified."""
    if not solution.accurate:
        warn_unverified(work, what, solution.residual)
    return solution


def level_of_user() -> int:
    """The `stacklevel` at which the caller's warning points at the user's own line."""
    level, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("trppm_cvx."):
        level, frame = level + 1, frame.f_back
    return level
