"""Read and check the sections of an MPS file."""

import math
import re
from typing import NamedTuple

from trppm_cvx.errors import ModelError
from trppm_cvx.study.loading.formats import limits
from trppm_cvx.study.loading.formats.lines import CONTINUOUS_ONLY, Lines, Table, quoted
from trppm_cvx.study.loading.formats.mps_text import INFINITY, QUADRATIC, WITH_ARGUMENT, Entries
from trppm_cvx.study.loading.formats.quadratic import INFINITE_BOUND

# A side is the sign of its infinity. These are the sides that each type of row or bound sets.
LOWER, UPPER = -1, 1
ROWS = {"N": (), "G": (LOWER,), "L": (UPPER,), "E": (LOWER, UPPER)}
BOUNDS = {"LO": (LOWER,), "UP": (UPPER,), "FX": (LOWER, UPPER)}
NO_BOUNDS = {"MI": (LOWER,), "PL": (UPPER,), "FR": (LOWER, UPPER)}
DISCRETE = {"BV": "binary", "LI": "integer", "UI": "integer", "SI": "integer"}
DISCRETE |= {"SC": "semi-continuous"}
FAR = 1e30
MARKER = re.compile(r"""(?i)\s['"]?MARKER['"]?\s+['"]?(INTORG|INTEND)['"]?$""")
SENSE = re.compile(r"(?i)(MIN|MAX)[a-z]*(\s+[$*].*)?")


class Given(NamedTuple):
    """A number of the file, with its line and the name of its set."""

    value: float
    line: int
    set: str = ""


class Sections:
    """What a file declares. Rows and columns are numbered as they come."""

    def __init__(self, lines: Lines) -> None:
        self.lines = lines
        self.rows: dict[str, int] = {}
        self.columns: dict[str, int] = {}
        self._entries = Entries(lines, self.rows, self.columns)
        self.types: list[str] = []
        self.free_rows: dict[str, int] = {}
        """The line of each row of type N."""
        self.arguments: dict[str, str] = {}
        self.argument_lines: dict[str, int] = {}
        self.matrix: Table = {}
        self.sides: dict[str, dict[int, Given]] = {"RHS": {}, "RANGES": {}}
        self.bounds: dict[int, dict[int, Given]] = {LOWER: {}, UPPER: {}}
        self.whole: dict[tuple[int, int], Given] = {}
        """The entries of QMATRIX. The other quadratic sections give a triangle."""
        self.triangle: dict[tuple[int, int], Given] = {}
        self._first_sets: dict[str, str] = {}
        self._is_integer, self._last_column = False, -1
        for line, fields in self._entries:
            self._read(line, fields)
        if not self.columns:
            raise lines.error("the file has no variables. Check that it is the whole file.")

    def _read(self, line: str, fields: list[str]) -> None:
        section, count = self._entries.section, len(fields)
        if section in WITH_ARGUMENT and (count == 1 or section != "QSECTION"):
            self._argument(section, fields[0] if count == 1 else line.strip())
        elif section == "ROWS" and count == 2 and fields[0].upper() in ROWS:
            self._row(fields[0].upper(), fields[1])
        elif section == "COLUMNS" and (marker := MARKER.search(" ".join(fields))):
            self._is_integer = marker[1].upper() == "INTORG"
        elif section == "COLUMNS" and count in (3, 5):
            self._coefficients(fields[0], fields[1:])
        elif section in self.sides and 2 <= count <= 5:
            self._right_sides(self._set(fields[0] if count % 2 else ""), fields[count % 2 :])
        elif section == "BOUNDS" and 2 <= count <= 4:
            self._bound(fields[0].upper(), fields[1:])
        elif section in QUADRATIC and count in (3, 5):
            self._products(fields[0], fields[1:])
        else:
            entry = f"a whole entry of {section}" if self.rows else "a row under ROWS"
            raise self.lines.error(f"{quoted(line.strip())} is neither a section nor {entry}.")

    @property
    def objective(self) -> str:
        return self.arguments.get("OBJNAME") or next(iter(self.free_rows), "")

    def _argument(self, section: str, text: str) -> None:
        if section == "QSECTION":
            if text != self.objective:
                raise self.lines.error(f"quadratic constraints such as {text} are not supported.")
            return
        if section != "OBJNAME":
            if not (sense := SENSE.fullmatch(text)):
                raise self.lines.error(f"OBJSENSE must be MIN or MAX, not {quoted(text)}.")
            section, text = "OBJSENSE", sense[1].upper()
        if (first := self.arguments.setdefault(section, text)) != text:
            raise self.lines.error(f"{section} is {quoted(first)} already. Give it once.")
        self.argument_lines[section] = self.lines.line

    def _row(self, kind: str, name: str) -> None:
        if name in self.rows:
            raise self.lines.error(f"the row {quoted(name)} is declared twice. Rename one.")
        self.rows[name] = len(self.rows)
        self.types.append(kind)
        limits.check_count(self.lines.place, len(self.rows), "rows")
        if kind == "N":
            self.free_rows[name] = self.lines.line

    def _known_row(self, name: str) -> int:
        if name not in self.rows:
            raise self.lines.error(f"{quoted(name)} is not in ROWS. Check its spelling.")
        return self.rows[name]

    def _column(self, name: str) -> int:
        if name not in self.columns:
            self.columns[name] = len(self.columns)
            limits.check_count(self.lines.place, len(self.columns), "variables")
            if self._entries.section != "COLUMNS":
                self.lines.caution(
                    "{} is not in COLUMNS, so it is a new variable. Is it misspelt?", name
                )
        return self.columns[name]

    def _set(self, name: str) -> str:
        """The name of the entry's set. An entry without one belongs to the first."""
        first = self._first_sets.setdefault(self._entries.section, name) or name
        self._first_sets[self._entries.section] = first
        if name in ("", first):
            return ""
        self.lines.caution(
            "the set {} follows {}. They are read as one set, in which the first value for each "
            "row or bound counts, as in HiGHS. To read one alone, remove the other.",
            name,
            first,
        )
        return name

    def _limit(self, text: str, sides: tuple[int, ...]) -> float:
        if INFINITY.fullmatch(text):
            value = math.copysign(FAR, float(text))
        else:
            value = self.lines.number(text, "a value")
        if any(side * value <= -INFINITE_BOUND for side in sides):
            raise self.lines.error(f"no point meets the infinite limit {text}. Check its sign.")
        return value

    def _twice(self, name: str, first: str) -> ModelError:
        return self.lines.error(f"{quoted(name)} has another value {first}. Give it once.")

    def _coefficients(self, name: str, fields: list[str]) -> None:
        if self._is_integer:
            raise self.lines.error(
                f"INTORG marks {quoted(name)} as integer. {CONTINUOUS_ONLY} the marks."
            )
        if self.columns.get(name, self._last_column) != self._last_column:
            self.lines.caution(
                "the column {} comes back after another. It is read as one variable, but HiGHS "
                "makes two. Keep its entries together.",
                name,
            )
        self._last_column = self._column(name)
        for row, text in zip(fields[::2], fields[1::2], strict=True):
            at = self._known_row(row), self._last_column
            value = self.lines.number(text, "a value")
            if at in self.matrix:
                if self.matrix[at] != value:
                    raise self._twice(row, "in this column")
                self.lines.caution(
                    "{} repeats its entry in {}, which counts once. Remove one.", name, row
                )
            self.matrix[at] = value

    def _right_sides(self, of_set: str, fields: list[str]) -> None:
        section = self._entries.section
        for name, text in zip(fields[::2], fields[1::2], strict=True):
            row = self._known_row(name)
            value = self._limit(text, ROWS[self.types[row]] if section == "RHS" else ())
            first = self.sides[section].setdefault(row, Given(value, self.lines.line, of_set))
            if first.set == of_set and first.value != value:
                raise self._twice(name, f"on line {first.line}")
            if section == "RANGES" and name in self.free_rows:
                self.lines.caution("the row {} has the type N, so its range is left out.", name)

    def _bound(self, kind: str, fields: list[str]) -> None:
        of_set, name, value = self._bound_parts(kind, fields)
        column, sides = self._column(name), (BOUNDS | NO_BOUNDS)[kind]
        earlier = {s: self.bounds[s][column] for s in sides if column in self.bounds[s]}
        if any(first.set != of_set for first in earlier.values()):
            return
        is_changed = False
        for side in sides:
            new = Given(side * FAR if value is None else value, self.lines.line, of_set)
            first = earlier.get(side, new)
            if side * first.value < min(side * new.value, INFINITE_BOUND):
                raise self.lines.error(
                    f"this would undo the bound on {quoted(name)} in line {first.line}. Keep one."
                )
            is_changed |= side not in earlier or first.value != new.value
            self.bounds[side][column] = new
        if earlier and is_changed:
            self.lines.caution(
                "this sets a side of {} a second time. Both bounds hold, but HiGHS reads only the "
                "first. Give each side once.",
                name,
            )

    def _bound_parts(self, kind: str, fields: list[str]) -> tuple[str, str, float | None]:
        """The set, the column and the value, of which the first and the last may be absent."""
        if kind in DISCRETE:
            cause = f"the bound {kind} declares a variable to be {DISCRETE[kind]}"
            raise self.lines.error(f"{cause}. {CONTINUOUS_ONLY} it or write LO and UP.")
        if kind not in BOUNDS and kind not in NO_BOUNDS:
            known = ", ".join(BOUNDS | NO_BOUNDS)
            raise self.lines.error(f"{quoted(kind)} is none of the bounds {known}.")
        value = None
        if kind in BOUNDS:
            value = self._limit(fields.pop(), BOUNDS[kind])
        elif [name in self.columns for name in fields] == [True, False] or len(fields) == 3:
            # Some programs write 0 or infinity for a type of bound that has no value.
            unused = self._limit(fields.pop(), ())
            if 0 < abs(unused) < INFINITE_BOUND:
                self.lines.caution("the bound {} takes no value, so this one is left out.", kind)
        if len(fields) == 2:
            return self._set(fields[0]), fields[1], value
        if not (fields and fields[0] in self.columns):
            raise self.lines.error(f"the bound {kind} names nothing in COLUMNS. Check the name.")
        return "", fields[0], value

    def _products(self, first: str, fields: list[str]) -> None:
        is_whole = self._entries.section == "QMATRIX"
        table = self.whole if is_whole else self.triangle
        for name, text in zip(fields[::2], fields[1::2], strict=True):
            i, j = self._column(first), self._column(name)
            if not is_whole and i != j and (j, i) in table:
                raise self.lines.error(
                    f"this entry mirrors the one in line {table[j, i].line}. Give one triangle, or "
                    "name the section QMATRIX."
                )
            # Repeated entries add up, as in HiGHS.
            before = table[i, j].value if (i, j) in table else 0.0
            table[i, j] = Given(before + self.lines.number(text, "a value"), self.lines.line)
