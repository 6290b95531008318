"""Signals inside compiled solvers and on threads, where Python alone would lose them or be late.

A solve stops within one iteration of Clarabel, 25 of SCS, or one factorisation. The user's own
signal handlers are still called, and an exception that one raises stops the step and reaches them.
"""

import inspect
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import pairwise, starmap
from traceback import walk_tb
from types import FrameType
from typing import Any

from trppm_cvx.runtime.progress import redraw, watch

# How often a waiting thread looks for a reason to stop.
POLL_SECONDS = 0.005


@contextmanager
def checking(check: Callable[[], None]) -> Iterator[None]:
    """Call `check` at each checkpoint of this block. It stops the work by raising."""
    outer, watch.checks = watch.checks, (*watch.checks, check)
    try:
        yield
    finally:
        watch.checks = outer


def cancellable(is_cancelled: Callable[[], bool]) -> AbstractContextManager[None]:
    """Let the work of this block stop as if by Ctrl-C. Only the main thread gets a real one."""

    def check() -> None:
        if is_cancelled():
            raise KeyboardInterrupt

    return checking(check)


class TooLong(TimeoutError):
    """Raised by `within`. As a time-out, it passes through the solvers' own handlers."""


@contextmanager
def within(seconds: float) -> Iterator[None]:
    """Give up this block at its first checkpoint after this much work.

    Time counts only while this process runs, so that a busy machine gets as far as an idle one.
    """
    started, used = time.perf_counter(), time.process_time()

    def check() -> None:
        if min(time.perf_counter() - started, time.process_time() - used) > seconds:
            raise TooLong

    with checking(check):
        yield


def checkpoint() -> None:
    """Redraw the progress line, and raise if the work has been cancelled or is out of time."""
    redraw()
    for check in watch.checks:
        check()


@contextmanager
def stop_callback(is_done: Callable[[Any], bool]) -> Iterator[Callable[[Any], bool]]:
    """A callback that stops a solver when it is done, or on Ctrl-C, which is raised afterwards."""
    caught: list[BaseException] = []

    # A signal's handler would raise as a function is entered, before any `try` of its own, and the
    # solver would drop the exception. A generator is resumed inside its `try`.
    def watch() -> Generator[bool, Any, None]:
        try:
            info = yield False
            while True:
                checkpoint()
                info = yield is_done(info)
        except GeneratorExit:
            raise
        except BaseException as error:
            caught.append(error)
        while True:
            yield True

    watcher = watch()
    next(watcher)
    yield watcher.send
    if caught:
        raise caught[0]


def is_from_signal(error: BaseException) -> bool:
    """Whether the error is a time-out or a signal handler's, and so no fault of the work it ended.

    A handler shows in the traceback as a function that was given the frame which it interrupted.
    """
    frames = [frame for frame, _ in walk_tb(error.__traceback__)]
    return isinstance(error, TimeoutError) or any(starmap(_was_given, pairwise(frames)))


def _was_given(outer: FrameType, inner: FrameType) -> bool:
    names, rest, _, values = inspect.getargvalues(inner)
    packed = values.get(rest or "")
    given = [*map(values.get, names), *(packed if isinstance(packed, tuple) else ())]
    return any(argument is outer for argument in given)
