"""One run of a comparison, here or on a worker."""

import os
import pickle
import uuid
from collections.abc import Mapping
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from trppm_cvx.methods import Method, Result, minimize
from trppm_cvx.methods.result import Basis, oracle_of_run
from trppm_cvx.model import Objective, Point, snapshot_of
from trppm_cvx.model.check.parameters import Assignment
from trppm_cvx.model.space import Parts
from trppm_cvx.operators.origin import ByProducts
from trppm_cvx.operators.record import origin, read_only
from trppm_cvx.runtime.interrupts import cancellable, is_from_signal
from trppm_cvx.runtime.progress import task
from trppm_cvx.study.compare.relay import RECORDER, Notice
from trppm_cvx.study.storage.records import Record, to_record

# With the process id, this tells the caller's process from a fork and from another machine's.
INTERPRETER = uuid.uuid4()

PICKLING_CURE = (
    "Define each function at the top level of a module that workers can import, or use threads."
)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What comes back from a worker. It holds nothing of CVXPY's."""

    record: Record
    assignment: Assignment | None
    """The values of the Parameters, if they stood still during the run."""
    notices: list[Notice]
    is_interrupted: bool
    by_products: ByProducts | None
    """Those of the last step. Its other variables go by their ids and names."""


@dataclass(frozen=True, eq=False)
class Job:
    """The arguments of one call of `minimize`."""

    f: Objective
    start: tuple[Any, ...]
    """The value of each variable in turn, since variables change identity on the way."""
    method: Method
    keywords: Mapping[str, Any]
    caller: tuple[uuid.UUID, int] = field(default_factory=lambda: (INTERPRETER, os.getpid()))
    identity: uuid.UUID = field(default_factory=uuid.uuid4)
    """Dask would run jobs that look alike only once, though a rule may be random."""

    @property
    def x0(self) -> Point:
        return snapshot_of(self.f).space.read(dict(zip(self.f.variables, self.start, strict=True)))

    def with_seed(self, seed: int) -> "Job":
        """The same call with this seed."""
        return Job(self.f, self.start, self.method, {**self.keywords, "seed": seed})

    def run(self) -> Result:
        """The run. Whatever goes wrong in it, other than Ctrl-C, makes it a failed one."""
        try:
            return minimize(self.f, self.x0, self.method, **self.keywords)
        except Warning:
            # The user asked for this warning to be an error.
            raise
        except Exception as error:
            if is_from_signal(error):
                raise
            return self.failure(describe(error), getattr(error, "result", None))

    def failure(self, reason: str, so_far: object = None) -> Result:
        """A failed run, with the steps of `so_far` if that is a Result."""
        if isinstance(so_far, Result):
            return replace(so_far, status="failed", message=reason)
        x0, no_cost = read_only(self.x0), read_only(np.zeros(1))
        return Result(
            steps=(),
            iterates=(x0,),
            values=read_only(np.array([self.f(x0)])),
            status="failed",
            message=reason,
            seconds=0.0,
            method=repr(self.method),
            objective=self.f,
            times=no_cost,
            subproblems=no_cost,
            _basis=Basis(self.f, snapshot_of(self.f)),
        )

    def submit(self, executor: Executor) -> Future[Outcome]:
        """Hand the job over. If that cannot be done, the future holds the reason."""
        try:
            if isinstance(executor, ProcessPoolExecutor):
                # Left to the pool, a job that a worker cannot unpickle would break every other.
                return executor.submit(_unpickle_and_work, _pickled(self))
            return executor.submit(self.work)
        except Exception as error:
            refused: Future[Outcome] = Future()
            refused.set_exception(error)
            return refused

    def cancel(self) -> None:
        """Make the run stop as if by Ctrl-C, if it is on a thread of this process."""
        vars(self)["_is_cancelled"] = True

    def work(self) -> Outcome:
        """What a worker does. In the caller's own process, warnings need no carrying."""
        is_local = self.caller == (INTERPRETER, os.getpid())
        recording = nullcontext(list[Notice]()) if is_local else RECORDER.recording()
        is_cancelled = cancellable(lambda: "_is_cancelled" in vars(self))
        with recording as notices, is_cancelled, task("Working", wanted=False):
            try:
                result, is_interrupted = self.run(), False
            except KeyboardInterrupt as interrupt:
                if not isinstance(so_far := getattr(interrupt, "result", None), Result):
                    raise
                result, is_interrupted = so_far, True
        assignment = oracle.model.assignment if (oracle := oracle_of_run(result)) else None
        return Outcome(to_record(result), assignment, notices, is_interrupted, _portable(result))


def _portable(result: Result) -> ByProducts | None:
    if not result.steps or (last := origin(result.steps[-1])) is None:
        return None
    duals, others = last.by_products()
    return ByProducts(duals, Parts({(v.id, v.name()): value for v, value in others.items()}))


def describe(error: BaseException) -> str:
    """The error as the message of a failed run."""
    sentences = [f"{type(error).__name__}: {error}", *getattr(error, "__notes__", ())]
    reason = " ".join(f"{sentence.rstrip('.: ')}." for sentence in sentences)
    if isinstance(error, BrokenExecutor):
        return f"A worker died before this run finished; start a new executor. {reason}"
    return reason


def _pickled(job: Job) -> bytes:
    try:
        return pickle.dumps(job)
    except Exception as error:
        raise pickle.PicklingError(
            f"The run cannot be pickled for a worker ({error}). {PICKLING_CURE}"
        ) from None


def _unpickle_and_work(pickled: bytes) -> Outcome:
    try:
        job = pickle.loads(pickled)
    except Exception as error:
        raise pickle.UnpicklingError(
            f"A worker cannot unpickle the run ({error}). {PICKLING_CURE}"
        ) from None
    return job.work()
