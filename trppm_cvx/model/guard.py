"""The boundary with CVXPY: its errors, its warnings and its global counter."""

import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from trppm_cvx.errors import ModelError, TRPPMError
from trppm_cvx.model.cvxpy_internals import skip_ids
from trppm_cvx.model.tree import Node
from trppm_cvx.runtime.forks import after_fork, fork_safe_lock, import_before_fork
from trppm_cvx.runtime.interrupts import is_from_signal

# What CVXPY imports at its first compilation, in 1.9 and in 1.10.
LAZY_BACKENDS = (
    "cvxpy.cvxcore.python.cppbackend",
    "cvxpy.reductions.solvers.nlp_solvers.diff_engine.cone_program",
)

# CVXPY's ids and Python's warning filters are global, so one thread at a time works on models.
_lock = fork_safe_lock()
# For the thread that is silencing warnings, what will put the filters back.
_silencing: dict[int, ExitStack] = {}


@contextmanager
def inside_cvxpy() -> Iterator[None]:
    """Turn whatever CVXPY raises into a ModelError, and silence its advice on our own trees."""
    with _lock, _silence(), np.errstate(all="ignore"):
        try:
            yield
        except TRPPMError:
            raise
        except MemoryError:
            raise ModelError(
                "The model does not fit in memory. Use sparse data, or fewer variables."
            ) from None
        except Exception as error:
            if is_from_signal(error):
                raise
            raise ModelError(
                f"CVXPY could not compile the model ({type(error).__name__}: {error}). Check that "
                "cp.Problem solves it, and write the part that fails with other atoms."
            ) from error


def reserve_ids(nodes: Iterable[Node]) -> None:
    """Keep CVXPY from giving new objects the ids of these, which came from another process."""
    with _lock:
        skip_ids(max(getattr(node, "id", 0) for node in nodes))


@contextmanager
def _silence() -> Iterator[None]:
    thread = threading.get_ident()
    with ExitStack() as undo:
        if _silencing.setdefault(thread, undo) is undo:
            undo.callback(_silencing.pop, thread)
        undo.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module=r"(cvxpy|scipy|trppm_cvx\.model)\.")
        yield


def _end_silence() -> None:
    """Put the filters back for a thread that a fork has left behind."""
    for thread in _silencing.keys() - {threading.get_ident()}:
        _silencing[thread].close()


after_fork(_end_silence)
for _backend in LAZY_BACKENDS:
    import_before_fork(_backend, lambda: bool(_silencing))
