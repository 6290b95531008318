"""The warnings that go with a step, each at most once in a run."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from trppm_cvx.errors import AccuracyWarning

_issued: ContextVar[set[str] | None] = ContextVar("issued", default=None)


@contextmanager
def warn_once() -> Iterator[None]:
    """Let only the first warning on each topic through."""
    issued = _issued.get()
    token = _issued.set(set() if issued is None else issued)
    try:
        yield
    finally:
        _issued.reset(token)


def warn(topic: str, message: str) -> None:
    """Issue an AccuracyWarning."""
    issued = _issued.get()
    if issued is not None:
        if topic in issued:
            return
        issued.add(topic)
    warnings.warn(message, AccuracyWarning, stacklevel=3)
