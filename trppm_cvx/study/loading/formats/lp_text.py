"""What HiGHS does not read of an LP file, and what it would pass over without a word."""

import itertools
import math
import re
import string
from collections.abc import Container, Iterator
from pathlib import Path

from trppm_cvx.study.loading.formats.lines import CONTINUOUS_ONLY, Lines, quoted
from trppm_cvx.study.loading.formats.quadratic import INFINITE_BOUND

LETTER = r"[^-+*^<>=:\[\]\s]"
NAME = rf"(?![\d./]){LETTER}+"
DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# In 1.5d+2, d may be a variable or Fortran's exponent. In 2d1 it can only start a name.
TOKEN = re.compile(
    r"(?P<side>[<>=][-+\s]*)?(?P<base>\d+\.\d*|\.\d+)(?P<d>[dD])(?P<power>[-+]\d+)(?![\w.])"
    rf"|{DECIMAL}(?P<comma>,\d)?|{NAME}\s*:|(?P<name>{NAME})"
)
# Brackets that touch a name hold its index, unless they hold a product.
INDEX = re.compile(rf"(?<!{LETTER})(?!{DECIMAL}\[)({LETTER}++)((?:\[[^\s\[\]^*]*\]{LETTER}*+)+)")
# HiGHS takes any character beyond ASCII for a letter. These are in the private use area.
DISGUISE = {ord(mark): 0xF0000 + ord(mark) for mark in string.punctuation}
UNDISGUISE = {new: old for old, new in DISGUISE.items()}
SECTION = re.compile(
    r"(?im)^[^\S\n]*((?P<bounds>bounds?)|(?P<end>end)|(?P<semi>semi\s*-\s*continuous|semis?)"
    r"|(?P<integer>gen(erals?)?|integers?|bin(ary|aries)?)|subject\s+to|such\s+that|s\.t\.|st\.?"
    rf"|(min|max)(imi[sz]e|imum)?)(?!{LETTER}|\s*:)"
)
LIMIT = rf"[-+\s]*?(?:{DECIMAL}|inf(?:inity)?(?!{LETTER}))"
BOUND = re.compile(
    rf"(?i)(?=\S)(?:(?P<left>{LIMIT})\s*(?P<before>[<>=]+)\s*)?(?P<name>{NAME})"
    rf"(?:\s*(?P<after>[<>=]+)(?P<right>{LIMIT})|(?(left)|\s+free))"
)


class Text:
    """The text in the spelling that HiGHS reads, with every line in its place."""

    def __init__(self, path: Path, text: str) -> None:
        text = re.sub(r"\\.*", "", text).rstrip()
        self.lines = Lines(path, text)
        self.text = INDEX.sub(lambda name: name[1] + name[2].translate(DISGUISE), text)
        self.last_line = self._line(len(self.text))
        self._read_exponents()
        if not any(section["end"] for section in SECTION.finditer(self.text)):
            self.text += "\nEnd"
            cause = "the file ends without End. If it is whole, add that line."
            self.lines.caution(cause, line=self.last_line)

    def _line(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def _read_exponents(self) -> None:
        """Write e for Fortran's d, if the file shows that it is no variable."""
        names, ambiguous = set(), []
        for token in TOKEN.finditer(self.text):
            names.add(token["name"])
            if token["d"]:
                ambiguous.append(token)
            elif token["comma"]:
                cause = f"{quoted(token[0])} has a decimal comma. Write a point."
                raise self.lines.error(cause, line=self._line(token.start()))
        if not ambiguous:
            return
        is_variable = any(token["d"] in names for token in ambiguous)
        # No coefficient is written as +02, and no variable follows a comparison's number.
        is_exponent = any(t["side"] or re.match(r".0\d", t["power"]) for t in ambiguous)
        if is_variable == is_exponent:
            token = ambiguous[0]
            raise self.lines.error(
                f"in {quoted(token[0])}, {token['d']} may be a variable or an exponent. Put a "
                "space before a variable, or write the exponent with e.",
                line=self._line(token.start("d")),
            )
        if is_exponent:
            letters = list(self.text)
            for token in ambiguous:
                letters[token.start("d")] = "e"
            self.text = "".join(letters)

    def check(self, variables: Container[str]) -> None:
        """Refuse what HiGHS, which has found the grammar right, would drop or leave to us."""
        headings = list(SECTION.finditer(self.text))
        bounds: list[re.Match[str]] = []
        for heading, following in itertools.pairwise(headings):
            body = self.text[heading.end() : following.start()]
            if heading["bounds"]:
                bounds += BOUND.finditer(self.text, heading.end(), following.start())
            elif (heading["integer"] or heading["semi"]) and body.strip():
                name, kind = body.split()[0], "semi-continuous" if heading["semi"] else "integer"
                raise self.lines.error(
                    f"the variable {plain(name)} is {kind}. {CONTINUOUS_ONLY} that section.",
                    line=self._line(heading.end() + body.index(name)),
                )
            if heading[1] in variables and re.match(r"[ \t]*[-+<>=]", body):
                raise self.lines.error(
                    f"{heading[1]} is a variable, but at the start of a line it is a keyword. "
                    "Rename the variable.",
                    line=self._line(heading.end()),
                )
        self._check_bounds(bounds)

    def _check_bounds(self, bounds: list[re.Match[str]]) -> None:
        """HiGHS keeps the last bound on each side, so none may be looser than one before it."""
        tightest: dict[tuple[str, int], tuple[float, int]] = {}
        for bound in bounds:
            for side, value in _sides(bound):
                before, position = tightest.get((bound["name"], side), (math.inf, 0))
                if before < min(side * value, INFINITE_BOUND):
                    raise self.lines.error(
                        f"this would undo the bound on {quoted(plain(bound['name']))} in line "
                        f"{self._line(position)}. Keep one.",
                        line=self._line(bound.start()),
                    )
                tightest[bound["name"], side] = side * value, bound.start()


def plain(text: str) -> str:
    """The text with its names as the file has them."""
    return text.translate(UNDISGUISE)


def _sides(bound: re.Match[str]) -> Iterator[tuple[int, float]]:
    """Each side that the bound sets, as -1 for the lower and 1 for the upper, with its value."""
    if not (bound["left"] or bound["right"]):
        yield from ((-1, -math.inf), (1, math.inf))
    for limit, sign, way in (
        (bound["left"], bound["before"], -1),
        (bound["right"], bound["after"], 1),
    ):
        if limit:
            size = limit.lstrip("+-" + string.whitespace)
            value = float(size) * (-1) ** limit.removesuffix(size).count("-")
            sides = [way] if "<" in sign else [-way] if ">" in sign else [-1, 1]
            yield from ((side, value) for side in sides)
