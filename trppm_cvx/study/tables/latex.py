"""A table for LaTeX, with the rules of the package booktabs."""

import re
import unicodedata

from trppm_cvx.study.tables.display import Table

# Characters. A longer note is set as a paragraph.
SHORT_NOTE = 70
SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': "''",
}
SYMBOLS = {
    "∞": r"\infty",
    "≤": r"\leq",
    "≥": r"\geq",
    "≈": r"\approx",
    "−": "-",
    "‖": r"\|",
    "√": r"\surd",
}
GREEK = re.compile(
    r"GREEK (SMALL) LETTER (?!OMICRON)(\w+)|"
    r"GREEK (CAPITAL) LETTER (GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|UPSILON|PHI|PSI|OMEGA)"
)
NUMBER = re.compile(r"(?<![\w.])(-?)(inf|\d+\.?\d*)(?:e([-+]\d+))?(?![\w.])")


def tabular(table: Table) -> str:
    """The table as a `tabular` environment. Notes that qualify its numbers go under it."""
    words, count = table.text_columns, len(table.header)
    header = (r"$\lambda$" if name == "lam" else as_text(name) for name in table.header)
    rows = [
        " & ".join([*map(as_text, row[:words]), *map(_as_numbers, row[words:])]) + r" \\"
        for row in table.rows
    ]
    notes = [
        rf"\multicolumn{{{count}}}{{{column}}}{{\footnotesize {as_text(note)}}} \\"
        for note in table.notes
        for column in ["l" if len(note) <= SHORT_NOTE else r"p{0.9\linewidth}"]
    ]
    start = rf"\begin{{tabular}}{{{'l' * words}{'r' * (count - words)}}}"
    top = [start, r"\toprule", " & ".join(header) + r" \\", r"\midrule"]
    return "\n".join([*top, *rows, r"\bottomrule", *notes, r"\end{tabular}", ""])


def as_text(text: str) -> str:
    """The text in the form that LaTeX sets as it is written."""
    spelt = re.sub(r"-(?=-)", "-{}", "".join(map(_character, text)))
    # The end of the row above, or its rule, would take these for its own options.
    return "{}" + spelt if spelt.lstrip().startswith(("[", "*", "(")) else spelt


def _character(character: str) -> str:
    if character in SYMBOLS:
        return rf"\ensuremath{{{SYMBOLS[character]}}}"
    # pdfLaTeX knows Greek letters only as symbols of mathematics.
    if found := GREEK.fullmatch(unicodedata.name(character, "")):
        case, name = filter(None, found.groups())
        name = name.lower().replace("lamda", "lambda")
        return rf"\ensuremath{{\{name if case == 'SMALL' else name.title()}}}"
    return SPECIAL.get(character, character)


def _as_numbers(cell: str) -> str:
    def in_mathematics(found: re.Match[str]) -> str:
        sign, digits, exponent = found.groups()
        power = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
        digits = r"\infty" if digits == "inf" else digits
        return f"${sign}{digits}{power}$" if sign or power or digits[0] == "\\" else digits

    return NUMBER.sub(in_mathematics, cell)
