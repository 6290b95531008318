"""Ctrl-C inside compiled solvers and on threads, where Python alone would lose it or be late."""

import signal
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from trppm_cvx.runtime.progress import redraw

T = TypeVar("T")

# How often a waiting thread looks for a reason to stop.
POLL_SECONDS = 0.005

_cancelled: ContextVar[Callable[[], bool] | None] = ContextVar("cancelled", default=None)
# The threads inside a call that takes SIGINT for itself and then forgets it.
_swallowing: set[int] = set()


@contextmanager
def cancellable(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    """Let the work of this block stop as if by Ctrl-C. Only the main thread gets a real one."""
    token = _cancelled.set(is_cancelled)
    try:
        yield
    finally:
        _cancelled.reset(token)


def checkpoint() -> None:
    """Redraw the progress line, and raise KeyboardInterrupt if the work has been cancelled."""
    redraw()
    if (is_cancelled := _cancelled.get()) and is_cancelled():
        raise KeyboardInterrupt


@contextmanager
def stop_callback() -> Iterator[Callable[[Any], bool]]:
    """A callback that tells a solver to stop on Ctrl-C, which is then raised as the block ends."""
    caught: list[BaseException] = []

    # A signal's handler would raise as a function is entered, before any `try` of its own, and the
    # solver would drop the exception. A generator is resumed inside its `try`.
    def watch() -> Generator[bool, Any, None]:
        try:
            while True:
                yield False
                checkpoint()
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


def in_two_phases(set_up: Callable[[], Callable[[], T]]) -> T:
    """Call `set_up()()` for a solver that heeds SIGINT while it solves, and loses it before.

    Both run on a helper thread, so that the main thread can take the signal back in the meantime.
    """
    future: Future[T] = Future()

    def work() -> None:
        try:
            _swallowing.add(threading.get_ident())
            try:
                solve = set_up()
            finally:
                _swallowing.discard(threading.get_ident())
            if future.set_running_or_notify_cancel():
                future.set_result(solve())
        except BaseException as error:
            if not future.cancelled():
                future.set_exception(error)

    try:
        threading.Thread(target=work, daemon=True).start()
        while not wait([future], POLL_SECONDS).done:
            reclaim_signal()
            checkpoint()
    finally:
        future.cancel()
    return future.result()


def reclaim_signal() -> None:
    """Give SIGINT back to Python while a solver would lose it. Only the main thread can."""
    is_main = threading.current_thread() is threading.main_thread()
    if _swallowing and is_main and (handler := signal.getsignal(signal.SIGINT)) is not None:
        signal.signal(signal.SIGINT, handler)


def pass_on_signal() -> None:
    """Raise the Ctrl-C that a solver took, also in the main thread if it would not hear of it."""
    if threading.current_thread() is not threading.main_thread() and _cancelled.get() is None:
        signal.raise_signal(signal.SIGINT)
    raise KeyboardInterrupt
