"""What goes to which stream: results to standard output, and all else to standard error."""

import io
import json
import math
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import Any

import numpy as np
import typer

from trppm_cvx.errors import TRPPMError
from trppm_cvx.methods import Result
from trppm_cvx.study.labels import label_text
from trppm_cvx.study.storage.records import named
from trppm_cvx.study.text import printable

STDOUT, STDERR = 1, 2
FAILED = 1
# A shell's code for a command ended by SIGINT.
INTERRUPTED = 130


def tell(message: str) -> None:
    """Write a message for the user, which is no part of the result."""
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


@contextmanager
def plain_messages() -> Iterator[None]:
    """Turn each warning into one line, and a mistake into one message and a non-zero exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A character that the terminal lacks must not cost the user the result.
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        try:
            yield
        except BrokenPipeError:
            raise
        except (TRPPMError, ValueError, TypeError, OSError) as error:
            tell(f"error: {_reason(error)}")
            raise typer.Exit(FAILED) from None
        except KeyboardInterrupt:
            tell("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None


def _reason(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}."
    return str(error)


@contextmanager
def stdout_reserved() -> Iterator[None]:
    """Send to standard error whatever is printed, by Python, compiled code or a child process."""
    stdout = sys.stdout
    stdout.flush()
    kept = os.dup(STDOUT)
    os.dup2(STDERR, STDOUT)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        stdout.flush()
        os.dup2(kept, STDOUT)
        os.close(kept)


def as_json(outcome: Result | Mapping[str, Result]) -> str:
    """Strict JSON for a run, or for each run under its label."""
    if isinstance(outcome, Result):
        return json.dumps(_fields(outcome), allow_nan=False)
    runs = {label_text(label): _fields(run) for label, run in outcome.items()}
    return json.dumps(runs, allow_nan=False)


def _fields(result: Result) -> dict[str, Any]:
    parts = {name: _numbers(part) for name, part in named(result.x).items()}
    return {
        "x": parts if isinstance(result.x, Mapping) else parts["x"],
        "fun": result.fun if math.isfinite(result.fun) else None,
        "nit": result.nit,
        "success": result.success,
        "status": result.status,
        "message": result.message,
    }


def _numbers(array: Any) -> Any:
    if np.iscomplexobj(array):
        return {"real": _numbers(array.real), "imag": _numbers(array.imag)}
    return np.where(np.isfinite(array), array, np.array(None)).tolist()
