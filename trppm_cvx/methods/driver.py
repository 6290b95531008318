"""Run a method until something stops it."""

import time
from collections.abc import Callable
from contextlib import closing

import numpy as np

from trppm_cvx.errors import InfeasibleError, SolverError
from trppm_cvx.methods.family import Method, check_method
from trppm_cvx.methods.iteration import read_start, steps_from
from trppm_cvx.methods.progress import Progress
from trppm_cvx.methods.result import Result
from trppm_cvx.methods.stopping import Ending, Stopping
from trppm_cvx.model import Objective, Point, warn_once
from trppm_cvx.operators import Step


def minimize(
    f: Objective,
    x0: Point,
    method: Method,
    *,
    max_iter: int = 1000,
    tol: float = 1e-9,
    time_limit: float | None = None,
    callback: Callable[[Step], object] | None = None,
    progress: bool | None = None,
) -> Result:
    """Run the method from x0, which may lie outside the domain if the first ball reaches it.

    The run converges at a verified step whose subgradient g is zero to rounding, or has

        |g| <= tol * min(1, |g of the first step|),

    and then f(x) - f_inf <= |g| d0. It also ends after `max_iter` steps, after the step in which
    `time_limit` seconds pass, and when `callback(step)` returns true. `progress` forces the bar on
    or off; by default it appears on long runs in a terminal or a notebook.

    If a solver fails, the status is "failed". Any exception that ends the run, Ctrl-C included,
    carries the steps so far as its attribute `result`.
    """
    started = time.perf_counter()
    check_method(method)
    stopping = Stopping(max_iter, tol, time_limit, callback)
    bar = Progress(progress, stopping)
    x0 = read_start(f, x0)
    first_value = f(x0)
    steps: list[Step] = []

    def elapsed() -> float:
        return time.perf_counter() - started

    def run() -> Ending:
        coming = steps_from(f, x0, first_value, method)
        while not (ending := stopping.before_step(len(steps), elapsed())):
            try:
                steps.append(next(coming))
            except (SolverError, InfeasibleError) as error:
                if isinstance(error, InfeasibleError) and not steps:
                    raise  # A start that is out of reach is the caller's to mend.
                return Ending("failed", f"Step {len(steps)} failed: {error}")
            bar.show(len(steps), steps[-1].value, elapsed())
            if ending := stopping.after_step(f, steps):
                break
        return ending

    def result(ending: Ending) -> Result:
        iterates = (x0, *(step.x for step in steps))
        values = np.array([first_value, *(step.value for step in steps)])
        values.flags.writeable = False
        return Result(
            tuple(steps),
            iterates,
            values,
            ending.status,
            ending.message,
            elapsed(),
            repr(method),
            f,
        )

    try:
        with warn_once(), closing(bar):
            return result(run())
    except (Exception, KeyboardInterrupt) as error:
        ending = Ending("failed", f"{type(error).__name__} after {len(steps)} steps: {error}")
        if isinstance(error, KeyboardInterrupt):
            ending = Ending("stopped", f"Interrupted after {len(steps)} steps.")
        vars(error)["result"] = result(ending)
        raise
