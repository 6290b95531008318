"""Jobs on an executor: handing them over, waiting for them, and calling them off."""

import warnings
from collections.abc import Hashable, Mapping
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import replace

from trppm_cvx.methods import Result
from trppm_cvx.methods.iteration import norm_of
from trppm_cvx.methods.result import Basis
from trppm_cvx.model import Snapshot, snapshot_of
from trppm_cvx.model.space import Parts
from trppm_cvx.operators.origin import ByProducts, Origin
from trppm_cvx.operators.record import with_origin
from trppm_cvx.runtime.interrupts import POLL_SECONDS, checkpoint
from trppm_cvx.runtime.progress import Task
from trppm_cvx.runtime.scs_signals import reclaim_signal
from trppm_cvx.study.compare.jobs import Job, Outcome, describe
from trppm_cvx.study.storage.records import from_record

# A terminal sends Ctrl-C to worker processes too. They get this long to hand in their steps.
GRACE_SECONDS = 0.5


def run_spread(
    jobs: Mapping[Hashable, Job], runs: dict[Hashable, Result], executor: Executor, shown: Task
) -> None:
    """Fill `runs`, also with what there is of them if Ctrl-C comes here or to any worker."""
    waiting: dict[Future[Outcome], Hashable] = {}

    def collect(seconds: float | None) -> bool:
        """Take in the runs that end within this time, and say whether one was interrupted."""
        interrupted = False
        wait(waiting, seconds)
        # `wait` does not count a future that was cancelled before any worker took it.
        for future in [each for each in waiting if each.done()]:
            label = waiting.pop(future)
            if (run := _receive(label, jobs[label], future)) is not None:
                runs[label] = run
            interrupted |= _was_interrupted(future)
            shown.done += 1
        return interrupted

    try:
        for label, job in jobs.items():
            waiting[job.submit(executor)] = label
        while waiting:
            if collect(4 * POLL_SECONDS):
                raise KeyboardInterrupt
            reclaim_signal()
            checkpoint()
    except BaseException as error:
        for future in list(waiting):
            if future.cancel():
                del waiting[future]
        # The signal may have come between handing a job over and noting its future.
        for job in jobs.values():
            job.cancel()
        if isinstance(error, KeyboardInterrupt):
            collect(None if isinstance(executor, ThreadPoolExecutor) else GRACE_SECONDS)
        raise


def _was_interrupted(future: Future[Outcome]) -> bool:
    if future.cancelled():
        return False
    error = future.exception()
    return isinstance(error, KeyboardInterrupt) if error else future.result().is_interrupted


def _receive(label: Hashable, job: Job, future: Future[Outcome]) -> Result | None:
    """A run that has ended, with the caller's objective and variables."""
    try:
        error = future.exception()
    except CancelledError:
        return job.failure("The executor cancelled this run.")
    if isinstance(error, Warning):
        raise error
    if error is not None:
        return None if isinstance(error, KeyboardInterrupt) else job.failure(describe(error))
    outcome = future.result()
    for category, message in outcome.notices:
        warnings.warn(f"{label}: {message}", category, stacklevel=5)
    result = from_record(outcome.record, job.f.variables, job.f)
    basis = Basis(job.f, model := snapshot_of(job.f, outcome.assignment))
    basis.has_changed = outcome.assignment is None
    # A record keeps only the name of a norm that is a function.
    norm = norm_of(job.method).at(model).text if result.steps else ""
    steps = [replace(step, norm=norm) if step.norm == norm else step for step in result.steps]
    if outcome.by_products is not None:
        steps[-1] = with_origin(steps[-1], _own_origin(outcome.by_products, model))
    return replace(result, steps=tuple(steps), _basis=basis)


def _own_origin(received: ByProducts, model: Snapshot) -> Origin:
    """The by-products by the caller's variables. Any that f does not have keep only their names."""
    own = {(v.id, v.name()): v for v in model.source.minimised_out()}
    others = Parts({own.get(key, key[1]): value for key, value in received.others.items()})
    return Origin(received._replace(others=others))
