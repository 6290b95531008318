"""The bytes or the text of a file, however it was packed and saved."""

import bz2
import codecs
import gzip
import lzma
import zlib
from collections.abc import Callable
from io import BufferedIOBase, BufferedReader
from pathlib import Path

from trppm_cvx.errors import ModelError
from trppm_cvx.study.loading.formats import limits

PACKED_ENDINGS = (".gz", ".bz2", ".xz")
# The first bytes tell the packing, since a browser may unpack a file and keep its name.
OPENERS: dict[bytes, Callable[[BufferedReader], BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
READ_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError)
CHUNK = 2**20
DOS_END = "\x1a"


def unpacked(file: BufferedReader) -> BufferedIOBase:
    """A stream of the file's contents."""
    start = file.peek()
    return next((read(file) for mark, read in OPENERS.items() if start.startswith(mark)), file)


def read_bytes(path: Path) -> bytes:
    """The contents, unpacked if they are packed."""
    data = bytearray()
    try:
        with path.open("rb") as file, unpacked(file) as stream:
            while chunk := stream.read(CHUNK):
                data += chunk
                limits.check_bytes(path, len(data))
    except READ_ERRORS as error:
        if isinstance(error, OSError) and error.strerror:
            raise ValueError(f"{path} cannot be read: {error.strerror}.") from None
        raise ModelError(
            f"{path} is a packed file that is cut short or damaged ({error}). Fetch it again."
        ) from None
    return bytes(data)


def read_text(path: Path) -> str:
    """The text, with plain line ends and no byte-order mark."""
    data = read_bytes(path)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    if "\0" in text:
        raise ModelError(f"{path} is not text. Unpack it, or save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip(DOS_END)
