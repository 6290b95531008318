"""Running several methods from one start, in turn or on an executor."""

import inspect
import warnings
from collections.abc import Hashable, Mapping
from concurrent.futures import CancelledError, Executor, Future
from typing import Any

from trppm_cvx.methods import Method, Result, Stopping, check_method, check_progress, minimize
from trppm_cvx.model import Objective, Point, check_objective, compiled
from trppm_cvx.study.comparison import Comparison, check_labels
from trppm_cvx.study.jobs import Job, Outcome, describe
from trppm_cvx.study.records import from_record


def compare(
    f: Objective,
    x0: Point,
    methods: Mapping[Any, Method],
    *,
    executor: Executor | None = None,
    **minimize_keywords: Any,
) -> Comparison:
    """Run each method from x0, and return the results under the same labels.

    An `executor` spreads the runs and gives the same answers. A method that raises, or whose worker
    dies, has a "failed" entry with the reason. On Ctrl-C, the KeyboardInterrupt's attribute
    `result` is the Comparison so far, if there is any.
    """
    _check(f, methods, executor, minimize_keywords)
    point = compiled(f).space.read(x0)
    start = tuple(point.values()) if isinstance(point, dict) else (point,)
    if executor is not None and minimize_keywords.get("progress") is None:
        # The bars of several workers would overwrite each other.
        minimize_keywords["progress"] = False
    jobs = {label: Job(f, start, method, minimize_keywords) for label, method in methods.items()}
    runs: dict[Hashable, Result] = {}
    try:
        if executor is None:
            _run_in_turn(jobs, runs)
        else:
            _run_spread(jobs, runs, executor)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = Comparison(runs) if runs else None
        raise
    return Comparison(runs)


def _check(f: object, methods: object, executor: object, keywords: Mapping[str, Any]) -> None:
    """A mistake in the call is raised once, and not recorded as the failure of every run."""
    check_objective(f)
    if not isinstance(methods, Mapping):
        raise TypeError(
            f'methods must be a dict from label to method, such as {{"PPM": tr.PPM(1.0)}}, '
            f"not a {type(methods).__name__}."
        )
    check_labels(methods)
    for label, method in methods.items():
        try:
            check_method(method)
        except TypeError as error:
            raise TypeError(f"{label!r}: {error}") from None
    parameters = inspect.signature(minimize).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
    if unknown := [name for name in keywords if name not in defaults]:
        raise TypeError(
            f"compare has no keyword {unknown[0]!r}. It takes executor, {', '.join(defaults)}."
        )
    limits = {**defaults, **keywords}
    check_progress(limits.pop("progress"))
    Stopping(**limits)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not a {type(executor).__name__}. "
            "For Dask, give client.get_executor()."
        )


def _run_in_turn(jobs: Mapping[Hashable, Job], runs: dict[Hashable, Result]) -> None:
    for label, job in jobs.items():
        try:
            runs[label] = job.run()
        except KeyboardInterrupt as interrupt:
            if isinstance(so_far := getattr(interrupt, "result", None), Result):
                runs[label] = so_far
            raise


def _run_spread(
    jobs: Mapping[Hashable, Job], runs: dict[Hashable, Result], executor: Executor
) -> None:
    futures: dict[Hashable, Future[Outcome]] = {}
    try:
        for label, job in jobs.items():
            futures[label] = job.submit(executor)
        for label, future in futures.items():
            runs[label] = _receive(label, jobs[label], future)
    except KeyboardInterrupt:
        for label, future in futures.items():
            if label not in runs and future.done():
                runs[label] = _receive(label, jobs[label], future)
        raise
    finally:
        for future in futures.values():
            future.cancel()


def _receive(label: Hashable, job: Job, future: Future[Outcome]) -> Result:
    """Wait for a run, and give it the caller's objective and variables."""
    try:
        error = future.exception()
    except CancelledError:
        return job.failure("The executor cancelled this run.")
    if isinstance(error, Warning):
        raise error
    if error is not None:
        return job.failure(describe(error))
    outcome = future.result()
    for notice in outcome.notices:
        warnings.warn(f"{label}: {notice.message}", notice.category, stacklevel=4)
    return from_record(outcome.record, job.f.variables, job.f)
