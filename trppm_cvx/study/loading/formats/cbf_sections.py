"""Read and check the sections of a file in the Conic Benchmark Format."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

from trppm_cvx.study.loading.formats import limits
from trppm_cvx.study.loading.formats.contents import read_text
from trppm_cvx.study.loading.formats.lines import CONTINUOUS_ONLY, Lines, Table, quoted

NEWEST_VERSION = 4
# The least and the greatest size of each cone that has no parameters.
CONE_SIZES = {
    **dict.fromkeys(["F", "L=", "L+", "L-"], (0, math.inf)),
    **{"Q": (1, math.inf), "QR": (2, math.inf), "EXP": (3, 3), "EXP*": (3, 3)},
}
POWER_CONE = re.compile(r"@(\d+):(POW\*?)")
# What the indices of each table count. Those of a matrix are followed by a row and a column of it.
TABLES = {
    "OBJACOORD": ("VAR",),
    "OBJFCOORD": ("PSDVAR",),
    "ACOORD": ("CON", "VAR"),
    "FCOORD": ("CON", "PSDVAR"),
    "BCOORD": ("CON",),
    "HCOORD": ("PSDCON", "VAR"),
    "DCOORD": ("PSDCON",),
}


@dataclass(frozen=True)
class Cone:
    kind: str
    size: int
    weights: tuple[float, ...] = ()


@dataclass
class Sections:
    """What a file declares, under the format's keywords. A matrix is held by its lower triangle."""

    maximise: bool = False
    offset: float = 0.0
    counts: dict[str, int] = field(default_factory=dict)
    cones: dict[str, list[Cone]] = field(default_factory=lambda: {"VAR": [], "CON": []})
    sides: dict[str, list[int]] = field(default_factory=lambda: {"PSDVAR": [], "PSDCON": []})
    weights: dict[str, list[tuple[float, ...]]] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)


def read_sections(path: Path) -> Sections:
    """The first problem in the file. The keyword CHANGE starts a further one."""
    lines, file = Lines(path, re.sub("#.*", "", read_text(path))), Sections()
    seen: set[str] = set()
    for line in lines:
        keyword = line.strip().upper()
        if keyword == "CHANGE":
            lines.caution("what follows CHANGE is a further problem, and is left out. Remove it.")
            break
        if keyword in seen:
            raise lines.error(f"{keyword} comes a second time. Join the two sections.")
        if not seen and keyword != "VER":
            raise lines.error(f"a CBF file starts with VER, not {quoted(line)}.")
        seen.add(keyword)
        _read_section(lines, keyword, file)
        _check_size(lines, file)
    if "OBJSENSE" not in seen:
        raise lines.cut_short("an OBJSENSE section")
    if not (file.counts.get("VAR") or file.counts.get("PSDVAR")):
        raise lines.cut_short("any variable")
    # The format has no end mark, so these are the signs of a file that was cut between sections.
    if file.counts.get("CON") and not seen & {"ACOORD", "FCOORD"}:
        raise lines.cut_short("the ACOORD or FCOORD of its constraints")
    if file.counts.get("PSDCON") and "HCOORD" not in seen:
        raise lines.cut_short("the HCOORD of its semidefinite constraints")
    lines.warn()
    return file


def _read_section(lines: Lines, keyword: str, file: Sections) -> None:
    if keyword in TABLES:
        file.tables[keyword] = _table(lines, keyword, file)
    elif keyword in file.cones:
        file.cones[keyword] = _cones(lines, keyword, file)
        file.counts[keyword] = sum(cone.size for cone in file.cones[keyword])
    elif keyword in file.sides:
        file.sides[keyword] = [_side(lines) for _ in range(_count(lines, keyword))]
        file.counts[keyword] = len(file.sides[keyword])
    elif keyword in ("POWCONES", "POW*CONES"):
        file.weights[keyword.removesuffix("CONES")] = _weights(lines, keyword)
    elif keyword == "OBJBCOORD":
        file.offset = lines.number(lines.take("the constant").strip(), "the constant")
    elif keyword == "OBJSENSE":
        if (sense := lines.take("MIN or MAX").strip().upper()) not in ("MIN", "MAX"):
            raise lines.error(f"OBJSENSE must be MIN or MAX, not {quoted(sense)}.")
        file.maximise = sense == "MAX"
    elif keyword == "VER":
        lines.integer(lines.take("the version").strip(), "the version", 1, NEWEST_VERSION)
    elif keyword == "INT":
        if _count(lines, keyword):
            raise lines.error(f"INT declares integer variables. {CONTINUOUS_ONLY} that section.")
    else:
        raise lines.error(
            f"{quoted(keyword)} is no keyword of CBF. Check its spelling, and the count of the "
            "section above."
        )


def _check_size(lines: Lines, file: Sections) -> None:
    for scalars, what in (("VAR", "variables"), ("CON", "rows")):
        entries = sum(side**2 for side in file.sides[f"PSD{scalars}"])
        limits.check_count(lines.place, file.counts.get(scalars, 0) + entries, what)


def _count(lines: Lines, keyword: str) -> int:
    what = f"the count of {keyword}"
    return lines.integer(lines.take(what).strip(), what)


def _two_counts(lines: Lines, keyword: str) -> list[int]:
    what = f"a count of {keyword}"
    return [lines.integer(text, what) for text in lines.fields(f"the counts of {keyword}", 2)]


def _side(lines: Lines) -> int:
    side = lines.integer(lines.take("the side of a matrix").strip(), "the side of a matrix", 1)
    limits.check_side(lines.place, side)
    return side


def _weights(lines: Lines, keyword: str) -> list[tuple[float, ...]]:
    count, total = _two_counts(lines, keyword)
    cones = []
    for _ in range(count):
        texts = (lines.take("a weight").strip() for _ in range(_count(lines, "a cone's weights")))
        cones.append(tuple(lines.number(text, "a weight") for text in texts))
        if min(cones[-1], default=0) <= 0 or sum(cones[-1]) == math.inf:
            raise lines.error("the weights of a power cone must be positive, with a finite sum.")
    if (found := sum(map(len, cones))) != total:
        raise lines.error(f"{keyword} declares {total} weights, but its cones have {found}.")
    return cones


def _cones(lines: Lines, keyword: str, file: Sections) -> list[Cone]:
    total, count = _two_counts(lines, keyword)
    limits.check_count(lines.place, total, "variables" if keyword == "VAR" else "rows")
    cones = [_cone(lines, file) for _ in range(count)]
    if (found := sum(cone.size for cone in cones)) != total:
        raise lines.error(f"{keyword} declares {total} entries, but its cones have {found}.")
    return cones


def _cone(lines: Lines, file: Sections) -> Cone:
    name, size = lines.fields("a cone and its size", 2)
    if (kind := name.upper()) in CONE_SIZES:
        return Cone(kind, lines.integer(size, f"the size of {kind}", *CONE_SIZES[kind]))
    if not (power := POWER_CONE.fullmatch(kind)):
        known = ", ".join([*CONE_SIZES, "@k:POW", "@k:POW*"])
        raise lines.error(f"the cone {quoted(name)} is not supported. Write it with {known}.")
    table = file.weights.get(power[2], [])
    weights = table[lines.integer(power[1], f"the index into {power[2]}CONES", 0, len(table) - 1)]
    return Cone(power[2], lines.integer(size, f"the size of {kind}", len(weights)), weights)


def _table(lines: Lines, keyword: str, file: Sections) -> Table:
    axes, count = TABLES[keyword], _count(lines, keyword)
    matrix = next((axis for axis in axes if axis in file.sides), None)
    table: Table = {}
    for k in range(count):
        width = len(axes) + (3 if matrix else 1)
        *texts, value = lines.fields(f"entry {k + 1} of the {count} in {keyword}", width)
        at = [
            lines.integer(text, f"the index into {axis}", 0, file.counts.get(axis, 0) - 1)
            for text, axis in zip(texts, axes, strict=False)
        ]
        if matrix:
            last = file.sides[matrix][at[axes.index(matrix)]] - 1
            at += sorted(lines.integer(s, "a row or column", 0, last) for s in texts[-2:])[::-1]
        if tuple(at) in table:
            raise lines.error(f"{keyword} has this entry already. Give each entry once.")
        table[tuple(at)] = lines.number(value, "the value")
    return table
