"""Carrying warnings from a worker process to the caller, who would otherwise never see them."""

import pickle
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from trppm_cvx.runtime.forks import fork_safe_lock

Notice = tuple[type[Warning], str]
"""The category and the message of a warning, in a form that always pickles."""


class Recorder:
    """Collects each thread's warnings apart.

    `warnings.catch_warnings` changes the whole process, and a Dask worker runs several jobs at
    once. So the first thread to come enters it for all, and the last to go leaves it.
    """

    def __init__(self) -> None:
        self._lock = fork_safe_lock()
        self._notices: dict[int, list[Notice]] = {}
        self._installed = ExitStack()

    @contextmanager
    def recording(self) -> Iterator[list[Notice]]:
        """The list that fills with this thread's distinct warnings."""
        thread = threading.get_ident()
        with self._lock:
            if not self._notices:
                self._installed.enter_context(warnings.catch_warnings(action="always"))
                self._show_as_usual, warnings.showwarning = warnings.showwarning, self._show
            self._notices[thread] = []
        try:
            yield self._notices[thread]
        finally:
            with self._lock:
                del self._notices[thread]
                if not self._notices:
                    self._installed.close()

    def _show(self, message: Warning | str, category: Any, *place: Any, **more: Any) -> None:
        notices = self._notices.get(threading.get_ident())
        if notices is None:
            self._show_as_usual(message, category, *place, **more)
        elif (notice := (_portable(category), str(message))) not in notices:
            notices.append(notice)


def _portable(category: type[Warning]) -> type[Warning]:
    """The category, if the caller can import it and make one from a message."""
    try:
        pickle.dumps(category(""))
    except Exception:
        return UserWarning
    return category


RECORDER = Recorder()
