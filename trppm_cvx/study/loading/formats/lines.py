"""The lines of a text format and the numbers on them, with errors that give the line."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from trppm_cvx.alerts import level_of_user
from trppm_cvx.errors import ModelError

# Fortran writes 1.5D+03 for 1.5E+03.
NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
SHOWN = 40
CONTINUOUS_ONLY = "The methods need continuous variables. For the relaxation, remove"
# The entries of an array that a file gives, by their indices.
Table = dict[tuple[int, ...], float]


def quoted(text: str) -> str:
    """A piece of a file, short enough for a message."""
    return repr(text if len(text) <= SHOWN else text[:SHOWN] + "...")


def as_array(table: Table, *shape: int) -> sp.coo_array:
    at = np.array(list(table), int).reshape(-1, len(shape)).T
    return sp.coo_array((np.array(list(table.values())), tuple(at)), shape)


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=level_of_user())


class Lines:
    """An iterator over the lines that are not blank, which knows where it stands."""

    def __init__(self, path: Path, text: str) -> None:
        self.path, self.line = path, 1
        self._lines = self._read(text)
        # For each cause, the words for its first line, and how many more lines have it.
        self._cautions: dict[str, str] = {}
        self._repeats: Counter[str] = Counter()

    def _read(self, text: str) -> Iterator[str]:
        position = 0
        for match in re.finditer(r"[^\n]+", text):
            if line := match[0].rstrip():
                self.line += text.count("\n", position, match.start())
                position = match.start()
                yield line

    def __iter__(self) -> Iterator[str]:
        return self._lines

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, cause: str, *, line: int = 0) -> ModelError:
        return ModelError(f"{self.path}, line {line or self.line}: {cause}")

    def caution(self, cause: str, *names: str, line: int = 0) -> None:
        """Note a line that is left out, or that other programs read in another way."""
        if cause in self._cautions:
            self._repeats[cause] += 1
        else:
            words = cause.format(*map(quoted, names))
            self._cautions[cause] = f"{self.path}, line {line or self.line}: {words}"

    def warn(self) -> None:
        """Give one warning for each cause that was noted. A file that is refused needs none."""
        for cause, words in self._cautions.items():
            more = self._repeats[cause]
            warn(f"{words} The file has {more:,} more like it." if more else words)

    def cut_short(self, missing: str) -> ModelError:
        return self.error(f"the file ends before {missing}. If it was cut short, fetch it again.")

    def take(self, what: str) -> str:
        """The next line, which must be there."""
        if (line := next(self._lines, None)) is None:
            raise self.cut_short(what)
        return line

    def fields(self, what: str, count: int) -> list[str]:
        """The next line, as so many fields."""
        return self.split(self.take(what), what, count)

    def split(self, line: str, what: str, count: int) -> list[str]:
        if len(fields := line.split(maxsplit=count)) != count:
            size = f"{count} field{'s' * (count > 1)}"
            raise self.error(f"expected {what} ({size}), but found {quoted(line.strip())}.")
        return fields

    def number(self, field: str, what: str) -> float:
        value = float(field.lower().replace("d", "e")) if NUMBER.fullmatch(field) else math.nan
        if not math.isfinite(value):
            raise self.error(f"{what} must be a finite number such as 1.5, not {quoted(field)}.")
        return value

    def integer(self, field: str, what: str, least: float = 0, most: float = math.inf) -> int:
        value = float(field.lower().replace("d", "e")) if NUMBER.fullmatch(field) else math.nan
        if not value.is_integer():
            raise self.error(f"{what} must be a whole number, not {quoted(field)}.")
        if most < least:
            raise self.error(f"{what} is {field}, but the file has declared none before this line.")
        if not least <= value <= most:
            span = f"at least {least}" if most == math.inf else f"from {least} to {most}"
            raise self.error(f"{what} must be {span}, not {value:.15g}.")
        return int(value)
