"""Text and numbers in the form that pdfLaTeX sets as they are written, with no package."""

import re
import unicodedata

from trppm_cvx.study.labels import TeX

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
SYMBOLS = dict(
    re.findall(
        r"(\S)(\S+)",
        r"""∞\infty ≤\leq ≥\geq ≈\approx ≠\neq ≡\equiv ∼\sim ≃\simeq ∝\propto ≪\ll ≫\gg ≺\prec
        ≻\succ ⪯\preceq ⪰\succeq −- ∓\mp ∗\ast ⋆\star ⋅\cdot ∘\circ ⊗\otimes ⊕\oplus ‖\| √\surd
        ℓ\ell ∂\partial ∇\nabla ∆\Delta ∑\sum ∏\prod ∫\int ∈\in ∉\notin ⊂\subset ⊆\subseteq
        ∪\cup ∩\cap ∅\emptyset ∀\forall ∃\exists ⊤\top ⊥\perp ⟨\langle ⟩\rangle →\to ←\gets
        ↑\uparrow ↓\downarrow ↔\leftrightarrow ⇒\Rightarrow ⇔\Leftrightarrow ↦\mapsto ′{}'
        ϵ\epsilon ε\varepsilon ϕ\phi φ\varphi ϑ\vartheta ς\varsigma""",
    )
)
GREEK = re.compile(
    r"GREEK (SMALL) LETTER (ALPHA|BETA|GAMMA|DELTA|ZETA|ETA|THETA|IOTA|KAPPA|LAMDA|MU|NU|XI|PI|RHO|"
    r"SIGMA|TAU|UPSILON|CHI|PSI|OMEGA)|"
    r"GREEK (CAPITAL) LETTER (GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|UPSILON|PHI|PSI|OMEGA)"
)
# The Latin letters and the punctuation that LaTeX's default encoding has.
KNOWN = re.compile("(?![«»ÐðÞþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ])[ -ž–—‘’“”…†‡•€]")
SCRIPTS = {"<sub>": r"\textsubscript", "<super>": r"\textsuperscript"}
DAGGER = "†"
NUMBER = re.compile(r"(?<![\w.])(-?)(inf|\d+\.?\d*)(?:e([-+]\d+))?(?![\w.])")


def as_text(text: str) -> str:
    """A user's text. Only `TeX` passes as it is."""
    spelt = text
    if not isinstance(text, TeX):
        spelt = "".join(map(_character, unicodedata.normalize("NFC", text)))
        spelt = re.sub(r"-(?=-)", "-{}", spelt)
    # The end of the row above, or its rule, would take these for its own options.
    return "{}" + spelt if spelt.lstrip().startswith(("[", "*", "(")) else spelt


def as_numbers(cell: str) -> str:
    """The cell as text, with its signs, powers of ten and infinities as mathematics."""

    def in_mathematics(found: re.Match[str]) -> str:
        sign, digits, exponent = found.groups()
        power = rf" \times 10^{{{int(exponent)}}}" if exponent else ""
        digits = r"\infty" if digits == "inf" else digits
        return f"${sign}{digits}{power}$" if sign or power or digits[0] == "\\" else digits

    # A last dagger hangs outside its column, so that the digits stay in line.
    mark = r"\rlap{$^\dagger$}" * cell.endswith(DAGGER)
    return NUMBER.sub(in_mathematics, as_text(cell.removesuffix(DAGGER))) + mark


def _character(character: str) -> str:
    if character in SYMBOLS:
        return rf"\ensuremath{{{SYMBOLS[character]}}}"
    # pdfLaTeX knows Greek letters only as symbols of mathematics.
    if found := GREEK.fullmatch(unicodedata.name(character, "")):
        case, name = filter(None, found.groups())
        name = name.lower().replace("lamda", "lambda")
        return rf"\ensuremath{{\{name if case == 'SMALL' else name.title()}}}"
    if KNOWN.fullmatch(character):
        return SPECIAL.get(character, character)
    if (plainer := unicodedata.normalize("NFKC", character)) != character:
        script = SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0], "")
        return f"{script}{{{''.join(map(_character, plainer))}}}"
    # XeLaTeX and LuaLaTeX take any character. pdfLaTeX would stop, so it shows the code point.
    return rf"\ifdefined\Umathchar {character}\else[U+{ord(character):04X}]\fi{{}}"
