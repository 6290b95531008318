"""How a method looks: one colour and one marker, the same in every plot."""

import itertools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from matplotlib.colors import is_color_like, to_hex

from trppm_cvx.spelling import suggestion
from trppm_cvx.study.groups import Group
from trppm_cvx.study.labels import label_texts

INK = "#555555"

# The palette of Okabe and Ito, which the colour-blind can tell apart, without its pale yellow.
ORANGE, SKY, VERMILION, GREEN = "#E69F00", "#56B4E9", "#D55E00", "#009E73"
BLUE, PURPLE, BLACK = "#0072B2", "#CC79A7", "#000000"
COLOURS = (GREEN, SKY, VERMILION, BLUE, ORANGE, PURPLE, BLACK)

# Hollow, and of sizes that nest. Seven colours and eight markers cycle through 56 looks.
MARKER_SIZES = {"^": 7.5, "s": 11.0, "o": 5.5, "D": 6.5, "v": 8.5, "p": 9.0, "<": 8.0, ">": 8.0}


@dataclass(frozen=True)
class Look:
    """A colour and a marker, and the line that joins the markers."""

    colour: str
    marker: str
    width: float = field(default=1.7, compare=False)
    opacity: str = field(default="", compare=False)
    """Two hexadecimal digits for the line, if it is paler than its markers."""

    def coloured(self, colour: Any) -> "Look":
        """The look in exactly this colour. A broad line is then not pale, and so is narrower."""
        exact = to_hex(colour, keep_alpha=True).removesuffix("ff")
        return replace(self, colour=exact, width=min(self.width, 2 * Look.width), opacity="")


LOOKS = tuple(map(Look, COLOURS * len(MARKER_SIZES), list(MARKER_SIZES) * len(COLOURS)))
# BPM's line is broad and pale, so that TRPPM's can be seen on it.
OWN_LOOKS = {"PPM": LOOKS[0], "BPM": Look(SKY, "s", 6.0, "70"), "TRPPM": LOOKS[2]}


def pick_looks(groups: Iterable[Group], in_use: Collection[Look] = ()) -> list[Look]:
    """Give the first PPM, BPM and TRPPM their own looks, and other runs one not yet in use."""
    unused = [look for look in LOOKS[len(OWN_LOOKS) :] if look not in in_use]
    spare = itertools.cycle(unused or LOOKS)
    looks: list[Look] = []
    for group in groups:
        own = OWN_LOOKS.get(group.typical._family)
        looks.append(next(spare) if own is None or own in (*in_use, *looks) else own)
    return looks


def chosen_looks(
    methods: Mapping[Any, Group], colors: object, in_use: Collection[Look] = ()
) -> list[Look]:
    """`pick_looks`, in the user's `colors` for the labels that it names, or for their texts."""
    looks, texts = pick_looks(methods.values(), in_use), label_texts(methods)
    if colors is None:
        return looks
    if not isinstance(colors, Mapping):
        raise TypeError(
            f'colors must be a dict from label to colour, such as {{"PPM": "red"}}, not a '
            f"{type(colors).__name__}."
        )
    for label, colour in colors.items():
        if not is_color_like(colour):
            raise ValueError(
                f"colors gives {label!r} the colour {colour!r}, which Matplotlib does not know. "
                'Give a name such as "red", or a code such as "#0072b2".'
            )
    given = [colors.get(name, colors.get(text)) for name, text in zip(methods, texts, strict=True)]
    # One dict may serve several plots, so only one that fits no run is a mistake.
    if colors and all(colour is None for colour in given):
        raise ValueError(
            f"colors names no run of this plot, whose labels are {', '.join(map(repr, texts))}."
            + suggestion(str(next(iter(colors))), texts)
        )
    pairs = zip(looks, given, strict=True)
    return [look if colour is None else look.coloured(colour) for look, colour in pairs]
