"""The labels of runs, as a reader sees them."""

import numbers
import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from trppm_cvx.study.text import printable

LONG_NUMBER = re.compile(r"(?<![\w.])\d+\.\d{5,}(e[-+]\d+)?")
FUNCTION = re.compile(r"<function (?:\S*\.)?(\S+) at 0x\w+>")
# The arguments that a rule has when it is given none.
UNSET = re.compile(r"\b(\w+=(None|False)|(q|theta)=1(\.0)?)(, |(?=\)))")


class TeX(str):
    r"""A label or a caption that you vouch for, so that it may hold mathematics.

    Plots render its `$...$`, and `to_latex` passes it through. A terminal and a report's tables
    show its source. It equals the plain string, which is what `save` writes and `load` returns.

    Args:
        text: The LaTeX source.

    Raises:
        TypeError: `text` is not a string.

    >>> runs = tr.compare(cp.abs(cp.Variable()), 3, {tr.TeX(r"$t_0 = 2$"): tr.BPM(2)})
    >>> "$t_0 = 2$ &" in runs.to_latex()
    True
    """

    def __new__(cls, text: str) -> "TeX":
        if not isinstance(text, str):
            raise TypeError(f'TeX takes a string such as r"$t_0$", not {type(text).__name__}.')
        return super().__new__(cls, text)


def printable_label(text: str) -> str:
    """The text as `printable` spells it, and still TeX if it was."""
    return TeX(printable(text)) if isinstance(text, TeX) else printable(text)


def brief(method: object, digits: int = 4) -> str:
    """A method or a rule for a reader: a few digits, no address, and no argument that is unset."""
    text = UNSET.sub("", FUNCTION.sub(r"\1", str(method))).replace(", )", ")")
    return LONG_NUMBER.sub(lambda number: label_text(float(number[0]), digits), text)


def labelled(shown: Any) -> dict[str, Any]:
    """A Result, or the values of a Comparison or another mapping, under the text of its label."""
    if not isinstance(shown, Mapping):
        return {brief(shown.method): shown}
    return dict(zip(label_texts(shown), shown.values(), strict=True))


def label_texts(labels: Iterable[Hashable]) -> list[str]:
    """Each label as text, with as few digits in its numbers as tell them all apart."""
    labels = list(labels)
    for digits in range(3, 18):
        texts = [label_text(label, digits) for label in labels]
        if len(set(texts)) == len(texts):
            return texts
    return [label if isinstance(label, TeX) else str(label) for label in labels]


def lasting_form(label: Any) -> Hashable:
    """What is left of a label in a file, less any address. It tells a method in another run."""
    if type(label) is tuple:
        return tuple(map(lasting_form, label))
    return f"{label:.17g}" if isinstance(label, float) else FUNCTION.sub(r"\1", str(label))


def plain_label(label: Any) -> bool | int | float | str:
    """A label that JSON does not know, as the Python number that equals it or else as its text."""
    if isinstance(label, np.floating) and (float(label) == label or np.isnan(label)):
        return float(label)
    # NumPy counts a duration as an integer.
    is_whole = isinstance(label, np.generic) and label.dtype.kind in "biu"
    return label.item() if is_whole else str(label)


def label_text(label: Any, digits: int | None = None) -> str:
    """The label without NumPy's names for its numbers. By default they keep every digit."""
    if isinstance(label, TeX):
        return label
    if callable(label) and digits:
        return brief(label, digits)
    if isinstance(label, np.generic):
        label = float(label) if isinstance(label, np.floating) and digits else plain_label(label)
    if type(label) is tuple:
        parts = [repr(str(p)) if isinstance(p, str) else label_text(p, digits) for p in label]
        return f"({', '.join(parts)}{',' * (len(parts) == 1)})"
    if isinstance(label, float) and digits:
        return f"{float(f'{label:.{digits}g}'):.{max(digits, 6)}g}"
    return str(label)


def is_number(part: object) -> bool:
    """Whether this part of a sweep's label is a number, and no rule."""
    return isinstance(part, numbers.Real)


def is_pair(label: object) -> bool:
    """Whether the label is a (t, lam) of a sweep. A rule that was loaded from a file is text."""
    is_two = type(label) is tuple and len(label) == 2
    return is_two and all(is_number(p) or callable(p) or isinstance(p, str) for p in label)  # type: ignore[attr-defined]


def rule_texts(rules: Iterable[object]) -> list[str]:
    """Each rule as text. Those that read alike, as lambdas do, are numbered."""
    texts = [printable(brief(rule)) for rule in rules]
    return [
        f"{text} {texts[: k + 1].count(text)}" if texts.count(text) > 1 else text
        for k, text in enumerate(texts)
    ]


def check_labels(labels: Iterable[Hashable]) -> None:
    """Raise ValueError unless there are labels, and a reader can tell them apart."""
    seen: dict[str, Hashable] = {}
    for label in labels:
        if str(label) in seen:
            raise ValueError(
                f"The labels {seen[str(label)]!r} and {label!r} print alike. Rename one of them."
            )
        seen[str(label)] = label
    if not seen:
        raise ValueError('There is nothing to compare. Give a dict such as {"PPM": tr.PPM(1.0)}.')
