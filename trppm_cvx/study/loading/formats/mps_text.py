"""The sections of an MPS file and the fields of their entries, in the fixed or the free format."""

import re
from collections.abc import Container, Iterator, Mapping

from trppm_cvx.study.loading.formats.lines import NUMBER, Lines

QUADRATIC = ("QUADOBJ", "QMATRIX", "QSECTION")
# The entries of these sections are a name, and then pairs of a name and a value.
PAIRED = ("COLUMNS", "RHS", "RANGES", *QUADRATIC)
ALONE = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "ENDATA")
WITH_ARGUMENT = ("OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION")
UNSUPPORTED = ("QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS", "GENCONS", "PWLOBJ", "LAZYCONS")
# The fields of the fixed format, in which a name may hold spaces. A card's number may follow.
FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})(?: {11}.{1,8}| +[$*].*)?")
FIXED_WIDTH = 61
INFINITY = re.compile(r"(?i)[-+]?inf(inity)?")


class Entries:
    """An iterator over the entries. It tells names from remarks by the names read so far."""

    def __init__(self, lines: Lines, rows: Mapping[str, int], columns: Container[str]) -> None:
        self.section = ""
        self._lines, self._rows, self._columns = lines, rows, columns
        self._has_spaces = False

    def __iter__(self) -> Iterator[tuple[str, list[str]]]:
        """The line and its fields. The argument of a section is an entry of one field."""
        for line in self._lines:
            words = line.split()
            if self._is_comment(line, words):
                continue
            if not self._starts_section(line, words):
                yield line, self._fields(line, words)
                continue
            self.section = words[0].upper()
            if self.section == "ENDATA":
                self._check_rest()
                return
            if self.section in WITH_ARGUMENT and words[1:]:
                yield line, [line.split(maxsplit=1)[1]]
        raise self._lines.cut_short("ENDATA")

    def _is_name(self, word: str) -> bool:
        return word in self._rows or word in self._columns

    def _is_comment(self, line: str, words: list[str]) -> bool:
        """Past the first column a star may start a name, so that line must not look like data."""
        if words[0][0] != "*":
            return False
        if line[0] == "*" or self.section not in PAIRED:
            return True
        if not words[0].strip("*"):
            is_paired = len(self._without_remark(words)) in (3, 5) and self._is_entry(words[:3])
            return not (is_paired and (NUMBER.match(words[2]) or INFINITY.fullmatch(words[2])))
        return not (any(map(self._is_name, words[:2])) or any(map(NUMBER.match, words[2:3])))

    def _starts_section(self, line: str, words: list[str]) -> bool:
        keyword, rest, is_indented = words[0].upper(), words[1:], line[0].isspace()
        if keyword in UNSUPPORTED and not is_indented and len(words) != 3:
            raise self._lines.error(
                f"the section {keyword} is not supported, since MPS is read with linear "
                "constraints only. Write the model in CBF or Python."
            )
        if keyword == "NAME":
            return not self._rows or (len(rest) < 2 and not is_indented)
        # Free MPS may start an entry in the first column, with a set named RHS.
        if rest and (keyword == self.section or (is_indented and self._rows)):
            return False
        is_remark = len(rest) < 2 or rest[0][0] in "$*" or not any(map(self._is_name, rest))
        if keyword in ALONE and not is_remark:
            raise self._lines.error(
                f"an entry shares its line with {keyword}. Indent it, on a line of its own."
            )
        return keyword in ALONE or keyword in WITH_ARGUMENT

    def _fields(self, line: str, words: list[str]) -> list[str]:
        free = self._without_remark(words)
        # The places decide only in a file whose names have spaces.
        if not self._has_spaces and self._is_entry(free):
            return free
        fixed = FIXED.fullmatch(line.ljust(FIXED_WIDTH))
        by_place = [field.strip() for field in fixed.groups() if field.strip()] if fixed else []
        by_place = self._without_remark(by_place)
        if " " not in "".join(by_place) or not self._is_entry(by_place):
            return free
        self._has_spaces = True
        return by_place

    def _without_remark(self, fields: list[str]) -> list[str]:
        """A dollar sign or a star starts a remark, unless it starts a name."""
        for k in range(2, len(fields)):
            if fields[k][0] in "$*" and not self._is_name(fields[k]):
                has_value = fields[k][1:] and len(fields) == k + 2 and NUMBER.fullmatch(fields[-1])
                return fields if has_value else fields[:k]
        return fields

    def _is_entry(self, fields: list[str]) -> bool:
        """Whether the fields are as many as the section takes, with the names in their places."""
        count = len(fields)
        if self.section == "BOUNDS":
            return count <= 4 and any(name in self._columns for name in fields[1:3])
        if self.section not in PAIRED:
            return self.section == "ROWS" and count == 2
        names = self._columns if self.section in QUADRATIC else self._rows
        counts = (2, 3, 4, 5) if self.section in ("RHS", "RANGES") else (3, 5)
        return count in counts and all(name in names for name in fields[count % 2 :: 2])

    def _check_rest(self) -> None:
        for line in self._lines:
            # CPLEX's older files put the quadratic part in a second block, after the first ENDATA.
            if line.split()[0].upper() in QUADRATIC:
                raise self._lines.error(
                    "a quadratic section comes after ENDATA. Move it before that line."
                )
            if line.lstrip()[0] != "*":
                cause = "{} comes after ENDATA and is left out. Move it up, or remove it."
                self._lines.caution(cause, line.strip())
