"""A table for LaTeX, with the rules of the package booktabs."""

import re
from collections.abc import Iterable
from typing import Any

from trppm_cvx.study.atomic import FilePath, write_atomically
from trppm_cvx.study.labels import TeX, printable_label
from trppm_cvx.study.tables.chosen import chosen_table
from trppm_cvx.study.tables.display import Table
from trppm_cvx.study.tables.latex_text import as_numbers, as_text

WORDS = {"method", "label", "status", "message", "solver"}
HEADINGS = {
    "t": "$t$",
    "lam": r"$\lambda$",
    "lam_min": r"$\lambda_{\min}$",
    "lam_max": r"$\lambda_{\max}$",
}
KEY = re.compile(r"[\w:./+ -]+", re.ASCII)

# Points, in type of 10: the line of `article` less an indent, the least and the usual space between
# columns, and the width at which words wrap.
LINE, LEAST_SPACE, USUAL_SPACE, WIDEST_WORDS = 330, 6, 12, 130
# Each size of type, with its width as a share of the usual one.
SIZES = {"": 1.0, r"\small": 0.93, r"\footnotesize": 0.86, r"\scriptsize": 0.8, r"\tiny": 0.69}

# Characters. A longer note is set as a paragraph.
SHORT_NOTE = 50


def latex(
    shown: Any,
    path: FilePath | None,
    columns: Iterable[str] | None,
    caption: str | None,
    label: str | None,
) -> str | None:
    """Write the table to exactly this path, or else return it. See `Result.to_latex`."""
    for name, text in {"caption": caption, "label": label}.items():
        if not (text is None or isinstance(text, str)):
            raise TypeError(f"{name} must be a string, not {type(text).__name__}.")
    if label is not None and not KEY.fullmatch(label):
        raise ValueError(
            f'The label {label!r} cannot be a key in LaTeX. Use letters, digits and ":._-", as '
            'in "tab:runs".'
        )
    lines = _tabular(chosen_table(shown, columns))
    if caption is not None or label is not None:
        one_line = " ".join((caption or "").split())
        words = caption if isinstance(caption, TeX) else printable_label(one_line)
        heading = rf"\caption{{{as_text(words)}}}" + (rf"\label{{{label}}}" if label else "")
        lines = [r"\begin{table}", r"\centering", heading, r"\smallskip", *lines, r"\end{table}"]
    source = "\n".join([*lines, ""])
    if path is None:
        return source
    write_atomically(path, source.encode())
    return None


def _tabular(table: Table) -> list[str]:
    """The `tabular` environment. Notes that qualify its numbers go under it."""
    size, columns = _fitted(table)
    header = [HEADINGS.get(name) or as_text(name.replace("_", " ")) for name in table.header]
    setters = [as_text if name in WORDS else as_numbers for name in table.header]
    rows = [[set_as(cell) for set_as, cell in zip(setters, row, strict=True)] for row in table.rows]
    top, *body = (" & ".join(row) + r" \\" for row in (header, *rows))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", top, r"\midrule", *body]
    lines += [r"\bottomrule", *(_note(note, table) for note in table.notes), r"\end{tabular}"]
    return ["{" + size, *lines[:-1], lines[-1] + "}"] if size else lines


def _note(note: str, table: Table) -> str:
    about = (row[0] for row in table.rows if note.startswith(f"{row[0]}: "))
    label = next(about, "")
    text = as_text(label) + as_text(note.removeprefix(label))
    column = "l" if len(note) <= SHORT_NOTE else r"p{0.9\linewidth}"
    return rf"\multicolumn{{{len(table.header)}}}{{@{{}}{column}@{{}}}}{{\footnotesize {text}}} \\"


def _fitted(table: Table) -> tuple[str, str]:
    """The largest size of type in which the table fits the line, and its columns in that size."""
    kinds, total, spaces = [], 0.0, max(len(table.header) - 1, 1)
    for name, *cells in zip(table.header, *table.rows, strict=True):
        width = max(map(_width, (name, *cells)))
        wraps = name in WORDS and width > WIDEST_WORDS
        kinds.append(f"p{{{WIDEST_WORDS / 10:g}em}}" if wraps else "l" if name in WORDS else "r")
        total += WIDEST_WORDS if wraps else width
    fitting = (
        size for size, share in SIZES.items() if share * total + LEAST_SPACE * spaces <= LINE
    )
    size = next(fitting, r"\tiny")
    space = max(int((LINE - SIZES[size] * total) / spaces), LEAST_SPACE)
    between = "" if space >= USUAL_SPACE else rf"@{{\hspace{{{space}pt}}}}"
    return size, "@{}" + between.join(kinds) + "@{}"


def _width(cell: str) -> float:
    """About how many points the cell takes in Computer Modern."""
    if isinstance(cell, TeX):
        cell = re.sub(r"[${}^_]", "", re.sub(r"\\[a-zA-Z]+", "M", cell))
    letters = (
        3.4 if c in " .,()fijlt" else 7.6 if c.isupper() or c in "mw=" else 5.1 for c in cell
    )
    return sum(letters) + 17 * len(re.findall(r"\de[-+]\d", cell))
