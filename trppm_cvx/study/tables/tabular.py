"""A `tabular` with the rules of the package booktabs, fitted to its line in legible type."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from trppm_cvx.arguments import check_positive
from trppm_cvx.runtime.cached import cached_property
from trppm_cvx.study.labels import TeX
from trppm_cvx.study.tables.latex_text import DAGGER, as_numbers, as_text

# Points. The line of `article` less an indent, and that of its two columns less a margin of error.
PAGE, COLUMN = 330.0, 225.0
POINTS_PER_INCH = 72.27
# Points, in type of 10: the usual space between columns, and the width at which words wrap.
USUAL_SPACE, WIDEST_WORDS = 12, 130
# Each size of type, down to 7 points: its width as a share of the usual one, and the least space
# between its columns.
SMALLEST = r"\scriptsize"
SIZES = {"": (1.0, 8), r"\small": (0.93, 7), r"\footnotesize": (0.86, 6), SMALLEST: (0.8, 4)}

# Points, in type of 10, for the characters that are unlike the other small and capital letters.
WIDTHS = {".,:;fijl": 2.9, " ()_-Irst": 3.8, "cez": 4.5, "bdhnpu": 5.6, "mw=<>%&": 8.0, "MW": 9.5}

# Points, in type of 10. A note is as wide as its table, or else this wide.
NARROWEST_NOTE = 120


@dataclass(frozen=True)
class Column:
    """A heading and its cells. Each is plain text, unless it is `TeX`."""

    heading: str
    cells: Sequence[str]
    has_words: bool = False
    is_narrow: bool = False
    """Whether the heading may take several lines."""

    @cached_property
    def width(self) -> float:
        """In points, in type of 10."""
        breaks = self.is_narrow and not isinstance(self.heading, TeX)
        parts = (*(self.heading.split() if breaks else [self.heading]), *self.cells)
        widest = max(map(_width, parts))
        words = (word for part in parts for word in part.split())
        return min(widest, max([WIDEST_WORDS, *map(_width, words)])) if self.has_words else widest

    @property
    def alignment(self) -> str:
        if not self.has_words:
            return "r"
        wraps = any(_width(cell) > self.width for cell in self.cells)
        return f"p{{{self.width / 10:.3g}em}}" if wraps else "l"

    def source(self) -> list[str]:
        """The heading and the cells in LaTeX."""
        heading = as_text(self.heading)
        if _width(self.heading) > self.width:
            side = "raggedright" if self.has_words else "raggedleft"
            heading = rf"\parbox[b]{{{self.width / 10:.1f}em}}{{\{side} {heading}}}"
        return [heading, *map(as_text if self.has_words else as_numbers, self.cells)]


def tabular(
    columns: Sequence[Column], notes: Sequence[str], inches: float | None, keys: int = 1
) -> list[str]:
    """The lines of the table, for a line of this width or else for whichever it comes to stand in.

    One that is too wide stands in parts, and each part repeats the first `keys` columns. The notes
    go under it, and are LaTeX already.
    """
    line = PAGE if inches is None else POINTS_PER_INCH * check_positive("width", inches)
    if not _fits(columns, COLUMN if not inches and fits_column(columns) else line):
        columns = _narrowed(columns)
    *others, last = parts = _parts(columns, line, keys)
    lines = _environment(last, notes)
    if others:
        above = (it for part in others for it in (*_environment(part, ()), r"\\ \addlinespace"))
        lines = [r"\begin{tabular}{@{}l@{}}", *above, *lines, r"\end{tabular}"]
    widest = max(parts, key=_least_width)
    setting, needed = _setting(widest, line)
    if not inches and needed > COLUMN and (tight := _setting(widest, COLUMN)[0]) != setting:
        setting = rf"\ifdim\linewidth<{needed}pt{tight}\else{setting}\fi"
    return ["{" + setting + lines[0], *lines[1:-1], lines[-1] + "}"] if setting else lines


def fits_column(columns: Sequence[Column]) -> bool:
    """Whether the table can stand whole in one column of a two-column page."""
    return _fits(_narrowed(columns), COLUMN)


def _narrowed(columns: Sequence[Column]) -> list[Column]:
    return [replace(column, is_narrow=True) for column in columns]


def _least_width(columns: Sequence[Column], size: str = SMALLEST) -> float:
    share, space = SIZES[size]
    return share * sum(column.width for column in columns) + space * (len(columns) - 1)


def _fits(columns: Sequence[Column], line: float) -> bool:
    return _least_width(columns) <= line


def _parts(columns: Sequence[Column], line: float, keys: int) -> list[list[Column]]:
    """The columns in as few parts as fit the line, and those of about equal width."""

    def packed(limit: float) -> list[list[Column]]:
        parts = [list(columns[: keys + 1])]
        for column in columns[keys + 1 :]:
            if not _fits([*parts[-1], column], limit):
                parts.append(list(columns[:keys]))
            parts[-1].append(column)
        return parts

    fewest = len(packed(line))
    narrowest_first = (packed(line * (percent / 100)) for percent in range(50, 101))
    return next(parts for parts in narrowest_first if len(parts) <= fewest)


def _setting(columns: Sequence[Column], line: float) -> tuple[str, int]:
    """The commands for the largest type in which the table fits, and its width in that type."""
    size = next((size for size in SIZES if _least_width(columns, size) <= line), SMALLEST)
    least, gaps = _least_width(columns, size), max(len(columns) - 1, 1)
    added = min(int(max(line - least, 0) / gaps), USUAL_SPACE - SIZES[size][1])
    space = SIZES[size][1] + added
    closer = rf"\setlength{{\tabcolsep}}{{{space / 2:g}pt}}" if space < USUAL_SPACE else ""
    return size + closer, math.ceil(least + added * gaps)


def _environment(columns: Sequence[Column], notes: Sequence[str]) -> list[str]:
    rows = zip(*(column.source() for column in columns), strict=True)
    top, *body = (" & ".join(row) + r" \\" for row in rows)
    alignments = "".join(column.alignment for column in columns)
    under = [_note(note, columns) for note in notes]
    begin, end = rf"\begin{{tabular}}{{@{{}}{alignments}@{{}}}}", r"\end{tabular}"
    return [begin, r"\toprule", top, r"\midrule", *body, r"\bottomrule", *under, end]


def _note(note: str, columns: Sequence[Column]) -> str:
    width = max(_least_width(columns) / SIZES[SMALLEST][0], NARROWEST_NOTE) / 10
    paragraph = rf"\parbox[t]{{{width:.1f}em}}{{\raggedright\footnotesize\strut {note}\strut}}"
    return rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}{{{paragraph}}} \\"


def _width(cell: str) -> float:
    """About how many points the cell takes in Computer Modern."""
    if isinstance(cell, TeX):
        cell = re.sub(r"[${}^_]", "", re.sub(r"\\[a-zA-Z]+", "M", cell))
    letters = (
        next((width for kind, width in WIDTHS.items() if c in kind), 7.3 if c.isupper() else 5.1)
        for c in cell.removesuffix(DAGGER)
    )
    return sum(letters) + 17 * len(re.findall(r"\de[-+]\d", cell))
