"""Run a method until something stops it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from weakref import WeakValueDictionary

import numpy as np

from trppm_cvx.errors import InfeasibleError, SolverError
from trppm_cvx.methods.family import TRPPM
from trppm_cvx.methods.iteration import Iteration, Method, check_method
from trppm_cvx.methods.outlook import foresee
from trppm_cvx.methods.result import Basis, Result
from trppm_cvx.methods.stopping import AT_MINIMISER, Ending, Stopping, without_verdict
from trppm_cvx.model import Model, Point, objective_and_start, oracle_of
from trppm_cvx.operators import Step
from trppm_cvx.operators.record import read_only, with_origin
from trppm_cvx.runtime.interrupts import checkpoint
from trppm_cvx.runtime.progress import Task, task
from trppm_cvx.runtime.workspace import Workspace


def minimize(
    f: Model,
    x0: Point = None,
    method: Method | None = None,
    *,
    max_iter: int = 1000,
    tol: float = 1e-9,
    gap_tol: float | None = None,
    time_limit: float | None = None,
    callback: Callable[[Step], object] | None = None,
    progress: bool | None = None,
    seed: int = 0,
) -> Result:
    """Run one method, and record every step.

    The run converges at a verified minimiser, or at a verified step whose subgradient g has

        |g| <= tol * min(1, |g of the first step|),

    and then f(x) - f_inf <= |g| d0. If a solver fails, the status is "failed". Any exception that
    ends the run, Ctrl-C included, carries the steps so far as its attribute `result`.

    The test on g is set aside while the gap is above sqrt(tol) * min(1, the first gap), or while
    full steps are about to reach a known minimiser. If no minimiser can be verified, the run also
    converges once f has levelled off: the slope is below sqrt(tol), and f is within 100 tol of the
    least value found. Both limits shrink with a start whose slope or gap is below 1.

    A step with lam > 0 cannot tell that it has landed on a minimiser, so one more solve confirms
    that. The `Result` marks such a step as `stationary`, but a callback and `iterate` do not.

    Args:
        f: An `Objective`, a `cp.Problem`, a CVXPY expression, or a `Problem`.
        x0: The start, which may lie outside the domain if the first ball reaches it. By default it
            is the `Problem`'s own, or else the variables' values, projected onto the domain.
        method: The method. By default it is `TRPPM()`, which picks its radius and lam.
        max_iter: The most steps to take.
        tol: The tolerance on the subgradient.
        gap_tol: The run also converges once f - f_inf is at most this.
        time_limit: The run ends after the step in which this many seconds pass or are charged to
            it. A rule that is still measuring f stops at once, and steps with what it has.
        callback: It is given each `Step`, and stops the run by returning true. Its work is not the
            run's. If it changes a Parameter, the run goes on with the new f.
        progress: Whether to show progress. By default it shows once the work is long, in a terminal
            or a notebook.
        seed: The seed of `state.rng`. The same seed gives the same run, in any process.

    Returns:
        The `Result`.

    Raises:
        InfeasibleError: The first ball misses the domain.
        UnboundedError: A rule or `gap_tol` needs the minimum, and f is unbounded below.

    >>> x = cp.Variable(2)
    >>> run = tr.minimize(cp.norm1(x - [3, 4]), [0, 0], tr.BPM(radius=2))
    >>> run.status, run.nit, run.x.round(9)
    ('converged', 3, array([3., 4.]))
    """
    refuse_misplaced(x0, "method")
    if method is not None:
        check_method(method)
    stopping = Stopping(max_iter, tol, time_limit, callback, gap_tol, progress)
    with task("Running", progress) as shown:
        iteration = Iteration(*objective_and_start(f, x0), method or TRPPM(), seed)
        return drive(iteration, stopping, shown)


def drive(iteration: Iteration, stopping: Stopping, shown: Task) -> Result:
    """`minimize` on checked arguments."""
    log = _Log(iteration)
    try:
        with iteration.work.time_limited(stopping.time_limit):
            return log.result(log.until(stopping, shown))
    except (Exception, KeyboardInterrupt) as error:
        count = len(log.steps)
        ending = Ending("failed", f"{type(error).__name__} after {count} steps: {error}")
        if isinstance(error, KeyboardInterrupt):
            ending = Ending("stopped", f"Interrupted after {count} steps.")
        vars(error)["result"] = log.result(ending)
        raise


def refuse_misplaced(x0: object, keyword: str) -> None:
    """Raise TypeError if a method, or a dict of them, stands where x0 should."""
    if any(isinstance(x, Method) for x in (x0.values() if isinstance(x0, Mapping) else [x0])):
        raise TypeError(f"The second argument is the start x0. To leave it out, write {keyword}=.")


class _Log:
    """The steps so far, each with the costs up to it."""

    def __init__(self, iteration: Iteration) -> None:
        self._run, self._meter = iteration, iteration.work.meter
        self.steps: list[Step] = []
        self._held: WeakValueDictionary[int, Step] = WeakValueDictionary()
        """The earlier steps that a callback or a rule has kept. They stay the same objects."""
        self._costs = [(0.0, 0)]
        self._model = iteration.oracle.model
        self._basis = Basis(iteration.f, self._model)
        self._recent: list[Step] = []
        """The steps since a Parameter last changed."""
        self._recent_start = iteration.first_value
        self._of_callback = Workspace(warned=iteration.work.warned)

    def until(self, stopping: Stopping, shown: Task) -> Ending:
        run, steps, meter, coming = self._run, self.steps, self._meter, self._run.steps()
        ending = stopping.at_value(run.oracle, run.first_value)
        while not (ending := ending or stopping.before_step(steps, meter)):
            try:
                taken = next(coming, None)
            except (SolverError, InfeasibleError) as error:
                if isinstance(error, InfeasibleError) and not steps:
                    raise  # A start that is out of reach is the caller's to mend.
                return Ending("failed", f"Step {len(steps)} failed: {error}")
            if taken is None:
                return self._out_of_steps()
            self._append(taken)
            if len(steps) == 1:
                foresee(run.method, run.oracle, run.x0, taken, stopping.max_iter)
            shown.text = f"step {len(steps)}, f = {taken.value:.8g}"
            checkpoint()
            ending = self._after_step(stopping)
        return ending

    def _append(self, taken: Step) -> None:
        run = self._run
        self._costs.append((self._meter.seconds(), self._meter.subproblems))
        if self.steps:
            # The duals of every step would take far more memory than the points.
            self._held[len(self.steps) - 1] = self.steps[-1]
            self.steps[-1] = self._recent[-1] = with_origin(self.steps[-1], None)
        self.steps.append(taken)
        if run.oracle.model is not self._model:
            self._model, self._basis.has_changed = run.oracle.model, True
            self._recent, self._recent_start = [], run.value_before
        self._recent.append(taken)

    def _after_step(self, stopping: Stopping) -> Ending | None:
        """Show the last step to the callback, and say whether the run ends with it."""
        run, recent, stopped = self._run, self._recent, None
        if stopping.callback is not None:
            with run.work.uncharged(), self._of_callback.entered():
                if stopping.callback(recent[-1]):
                    stopped = Ending("stopped", "The callback stopped the run.")
        if run.has_changed:
            if stopped or stopping.gap_tol is None:
                return stopped
            # The step says nothing of the new f, but its point still has a gap there.
            now = oracle_of(run.f, run.work)
            return stopping.at_value(now, now(recent[-1].x))
        if not run.may_end_with(recent[-1]):
            return stopping.at_value(run.oracle, recent[-1].value) or stopped
        if earlier := len(self.steps) - len(recent):
            stopping = replace(stopping, max_iter=stopping.max_iter - earlier)
        ending = stopping.after_step(run.oracle, recent, self._recent_start) or stopped
        return ending or without_verdict(run.oracle, recent)

    def _out_of_steps(self) -> Ending:
        if self._run.landing is None:
            if self.steps and self.steps[-1].stationary and not self._run.has_changed:
                return Ending("converged", AT_MINIMISER)
            return Ending("stopped", "The generator has no more points.")
        # The work of showing that the last step reached a minimiser counts towards that step.
        self.steps[-1] = self._run.landing
        self._costs[-1] = self._meter.seconds(), self._meter.subproblems
        return Ending("converged", AT_MINIMISER)

    def result(self, ending: Ending) -> Result:
        run, costs = self._run, np.array(self._costs[: len(self.steps) + 1])
        times, subproblems = read_only(costs.T.copy())
        return Result(
            steps=tuple(self._held.get(k, step) for k, step in enumerate(self.steps)),
            iterates=(run.x0, *(step.x for step in self.steps)),
            values=read_only(np.array([run.first_value, *(step.value for step in self.steps)])),
            status=ending.status,
            message=ending.message,
            seconds=self._meter.seconds(),
            method=repr(run.method),
            objective=run.f,
            times=times,
            subproblems=subproblems,
            notes=tuple(run.work.notes),
            _family=type(run.method).__name__,
            _basis=self._basis,
        )
