"""Running several methods from one start, in turn or on an executor."""

import itertools
from collections.abc import Hashable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from trppm_cvx.arguments import check_whole
from trppm_cvx.methods import Method, Result, check_method
from trppm_cvx.methods.defaults import Picked, pick_methods
from trppm_cvx.methods.driver import refuse_misplaced
from trppm_cvx.methods.stopping import RUN_KEYWORDS, read_keywords
from trppm_cvx.model import Model, Point, objective_and_start, snapshot_of
from trppm_cvx.runtime.progress import Task, task
from trppm_cvx.spelling import check_keywords
from trppm_cvx.study.compare.comparison import Comparison, with_picks
from trppm_cvx.study.compare.jobs import Job
from trppm_cvx.study.compare.spreading import run_spread
from trppm_cvx.study.labels import check_labels


def compare(
    f: Model,
    x0: Point = None,
    methods: Mapping[Any, Method] | None = None,
    *,
    executor: Executor | None = None,
    seeds: int | None = None,
    **minimize_keywords: Any,
) -> Comparison:
    """Run each method from x0, and return the results under the same labels.

    A method that raises, or whose worker dies, has a "failed" entry with the reason, and the others
    go on. On Ctrl-C, the KeyboardInterrupt's attribute `result` is the Comparison so far, or None.

    In a worker process, the variables and Parameters that a model uses are matched to those of f if
    they are globals of a module or have a name. Looking one up in a point needs the name. Threads
    call their models one at a time, so their runs may share a model's Parameters.

    Where the seeds of a method differ, a plot leaves out its bounds and lam*. A run that has ended
    stays at its last iterate, and an axis of costs, a profile and a map have the median cost.

    Args:
        f: An `Objective`, a `cp.Problem`, a CVXPY expression, or a `Problem`.
        x0: The start. By default it is as in `minimize`.
        methods: A dict from label to method. By default it is `default_methods(f, x0)`.
        executor: A `concurrent.futures.Executor` to spread the runs on. It gives the same answers.
        seeds: With a count N, each method runs with the seeds 0 to N - 1, and the labels are
            (label, seed). Tables and plots show each method once, by its median and quartiles.
        **minimize_keywords: Any of `max_iter` (1,000 by default), `tol`, `gap_tol`, `time_limit`,
            `callback`, `progress` and `seed`, for every run. See `minimize`.

    Returns:
        The `Comparison`.

    Raises:
        TypeError: A keyword is unknown, or a method is not one.
        InfeasibleError: The domain is empty, so that no start or method can be picked.

    >>> runs = tr.compare(cp.Variable() ** 4, 2, max_iter=50)
    >>> {label: (run.status, run.nit) for label, run in runs.items()}
    {'PPM': ('max_iter', 50), 'BPM': ('converged', 10), 'TRPPM': ('converged', 10)}
    """
    refuse_misplaced(x0, "methods")
    check_call("compare", executor, minimize_keywords, "seeds")
    if seeds is not None:
        seeds = check_whole("seeds", seeds, at_least=1)
        if "seed" in minimize_keywords:
            raise TypeError("Give seed= for one run of a method or seeds= for several, not both.")
    if methods is not None:
        _check_methods(methods)
    progress = minimize_keywords.get("progress")
    with task("Preparing", progress):
        f, x0 = objective_and_start(f, x0)
        point = snapshot_of(f).space.read(x0)
        methods = pick_methods(f, point) if methods is None else methods
    picks = methods.notes if isinstance(methods, Picked) else ()
    start = tuple(point.values()) if isinstance(point, dict) else (point,)
    # The lines of several workers would overwrite each other, so only the caller shows one.
    keywords = minimize_keywords | {"progress": None if executor is None else False}
    jobs = {label: Job(f, start, method, keywords) for label, method in methods.items()}
    if seeds is not None:
        repeats = itertools.product(jobs.items(), range(seeds))
        jobs = {(label, seed): job.with_seed(seed) for (label, job), seed in repeats}
    runs: dict[Hashable, Result] = {}

    def so_far() -> Comparison:
        done = {label: runs[label] for label in jobs if label in runs}
        if seeds is not None:
            done = {label: replace(run, _seed=label[1]) for label, run in done.items()}
        return with_picks(done, picks)

    try:
        with task("Runs done", progress, total=len(jobs)) as shown:
            if executor is None:
                _run_in_turn(jobs, runs, shown)
            else:
                run_spread(jobs, runs, executor, shown)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = so_far() if runs else None
        raise
    return so_far()


def check_call(caller: str, executor: object, keywords: Mapping[str, Any], *own: str) -> None:
    """A mistake in the call is raised once, and not recorded as the failure of every run."""
    check_keywords(caller, keywords, (*own, "executor", *RUN_KEYWORDS))
    read_keywords(**keywords)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not a {type(executor).__name__}. "
            "For Dask, give client.get_executor()."
        )


def _check_methods(methods: object) -> None:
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


def _run_in_turn(jobs: Mapping[Hashable, Job], runs: dict[Hashable, Result], shown: Task) -> None:
    for label, job in jobs.items():
        try:
            runs[label] = job.run()
        except KeyboardInterrupt as interrupt:
            if isinstance(so_far := getattr(interrupt, "result", None), Result):
                runs[label] = so_far
            raise
        shown.done += 1
