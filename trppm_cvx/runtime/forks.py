"""Locks for a forked child, in which the threads that held them no longer exist."""

import os
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from importlib import import_module
from typing import Any
from weakref import WeakSet

_locks: WeakSet[Any] = WeakSet()


def fork_safe_lock() -> AbstractContextManager[bool]:
    """A re-entrant lock that is free in a forked child, unless the forking thread holds it."""
    lock = threading.RLock()
    _locks.add(lock)
    return lock


def after_fork(action: Callable[[], None]) -> None:
    """Have every forked child begin with this action, on the systems that can fork."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=action)


def import_before_fork(name: str, is_in_use: Callable[[], bool]) -> None:
    """Finish an import that a library makes on first use, or a child would wait for it for ever."""

    def finish() -> None:
        if is_in_use():
            with suppress(ImportError):
                import_module(name)

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=finish)


def _free_locks() -> None:
    for lock in list(_locks):
        if lock.acquire(blocking=False):
            lock.release()
        else:
            lock._at_fork_reinit()


after_fork(_free_locks)
