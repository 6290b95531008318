"""Named arrays in an .npz file, read without trusting anything that the file says of itself."""

import io
import math
import stat
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trppm_cvx.study.atomic import FilePath, write_atomically

# Five times a run of 1,000 steps in 100,000 variables.
MAX_BYTES = 8 * 2**30

# We write no compressed entries. This much growth lets a small file be repacked by other means,
# and keeps a small file from filling the memory.
MAX_EXPANSION_BYTES = 64 * 2**20

ZIP_SIGNATURE = b"PK\x03\x04"
NOT_OURS = "it was not written by trppm_cvx. Give a file made by save() or `trppm run --save`"


class BadFileError(ValueError):
    """The cause and the cure, as the end of a sentence that names the file."""


def damaged(detail: str) -> BadFileError:
    """The error for one of our files that is no longer as we wrote it."""
    return BadFileError(f"it is cut short or damaged ({detail}). Copy or save it again")


def write_arrays(path: FilePath, arrays: Mapping[str, Any]) -> None:
    """Write the arrays to exactly this path."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    if buffer.tell() > MAX_BYTES:
        raise ValueError(
            f"{path} would pass the limit of {MAX_BYTES // 2**30} GiB for a saved file. "
            "Save fewer runs in one file, or keep their history with to_csv()."
        )
    write_atomically(path, buffer.getvalue())


class Archive:
    """An open .npz file. Entries are read on request, so a foreign file is refused unread."""

    def __init__(self, path: FilePath) -> None:
        about = Path(path).stat()
        if not stat.S_ISREG(about.st_mode):
            raise BadFileError("it is a folder or a device. Give the path of a saved file")
        if about.st_size > MAX_BYTES:
            raise BadFileError(f"it is too large: a saved file is under {MAX_BYTES // 2**30} GiB")
        with Path(path).open("rb") as file:
            if not ZIP_SIGNATURE.startswith(file.read(len(ZIP_SIGNATURE))):
                raise BadFileError(NOT_OURS)
        try:
            self._zip = zipfile.ZipFile(path)
        except Exception:
            raise damaged("its table of contents cannot be read") from None
        unpacked = sum(entry.file_size for entry in self._zip.infolist())
        if unpacked > about.st_size + MAX_EXPANSION_BYTES:
            self.close()
            raise BadFileError(
                f"it is too large: its {about.st_size:,} bytes claim to unpack to {unpacked:,}. "
                "Use the file as it was saved, without compression"
            )

    def close(self) -> None:
        self._zip.close()

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._zip.namelist()

    def read(self, name: str, kinds: str) -> NDArray[Any]:
        """The entry, if it is whole and the kind of its dtype is one of `kinds`."""
        try:
            entry = self._zip.getinfo(f"{name}.npy")
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("zipfile cannot bound what other methods unpack at once")
            with self._zip.open(entry) as member:
                return _parse(member.read(entry.file_size), kinds)
        except MemoryError:
            raise BadFileError("it is too large for this machine's memory") from None
        except Exception:
            # zipfile, zlib and NumPy's header parser share no base class for bad data.
            raise damaged(f"its entry {name} cannot be read") from None


def _parse(data: bytes, kinds: str) -> NDArray[Any]:
    """An .npy file's array. Unlike np.load, this allocates nothing on the header's word."""
    stream = io.BytesIO(data)
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError("not the .npy version that np.savez writes")
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in kinds or math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise ValueError("the header does not describe the data")
    array = np.frombuffer(data, dtype, offset=stream.tell())
    if dtype.kind == "U":
        # Raises on a code that is no character.
        array.astype(dtype.newbyteorder("<")).tobytes().decode("utf-32-le")
    return array.reshape(shape, order="F" if fortran_order else "C")
