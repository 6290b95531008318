"""Writing a file so that a failure leaves the old one whole."""

import errno
import os
import shutil
import uuid
from pathlib import Path

FilePath = str | os.PathLike[str]


def write_atomically(path: FilePath, data: bytes) -> None:
    """Put `data` at exactly `path`, all of it or none. An OSError names that path."""
    given = Path(path)
    try:
        if given.exists() and not given.is_file():
            # A device or a pipe must be written to, never replaced. A folder raises here.
            given.write_bytes(data)
        else:
            # Resolving keeps a symbolic link, and writes the file that it points to.
            _replace(given.resolve(), data)
    except OSError as error:
        if error.errno is None:
            raise
        missing = isinstance(error, FileNotFoundError)
        reason = "Its folder does not exist; create it first" if missing else error.strerror
        raise type(error)(error.errno, reason, str(given)) from None


def _replace(target: Path, data: bytes) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        # A rename would pass over the protection that the user gave the file.
        raise PermissionError(errno.EACCES, "The file is read-only")
    # A rename is atomic only within one file system, so the draft lies beside its target.
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
