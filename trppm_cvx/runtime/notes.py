"""The sentences in which a run says what it picked or measured."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


@contextmanager
def taking_notes(notes: list[str]) -> Iterator[None]:
    """Add the notes of this block to the list."""
    token = _notes.set(notes)
    try:
        yield
    finally:
        _notes.reset(token)


def note(sentence: str, *, replacing: str | None = None) -> None:
    """Keep the sentence for the run's result, if there is to be one and it is new."""
    if (notes := _notes.get()) is None:
        return
    if replacing in notes:
        notes.remove(replacing)
    if sentence not in notes:
        notes.append(sentence)
