"""Keeping a user's text as text, in a terminal and in a spreadsheet."""

import unicodedata

# Control codes, lone surrogates, and line and paragraph separators.
UNPRINTABLE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}

# These reverse the reading order of the rest of the line, numbers included.
DIRECTION_OVERRIDES = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"

# A spreadsheet evaluates a cell that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: str) -> str:
    """The text on one line, with every character that a terminal would obey spelt out."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in UNPRINTABLE_CATEGORIES
        or character in DIRECTION_OVERRIDES
        else character
        for character in text
    )


def spreadsheet_text(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would take it for a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) else text


def display_width(text: str) -> int:
    """The number of terminal columns that the text fills."""
    return sum(
        2 if unicodedata.east_asian_width(character) in "WF" else 1
        for character in text
        if not unicodedata.combining(character)
    )
