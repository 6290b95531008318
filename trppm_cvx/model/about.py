"""What a table or a report says of the model. Pickles of runs look for it in this module."""

from dataclasses import dataclass

SHOWN_CONSTRAINTS = 4


@dataclass(frozen=True)
class About:
    """A model in words. Each part is the user's own text, and is empty if there is none."""

    name: str = ""
    description: str = ""
    formula: str = ""
    constraints: tuple[str, ...] = ()
    is_negated: bool = False
    """Whether the user maximises, so that f is the negative of their objective."""
