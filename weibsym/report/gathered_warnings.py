"""Gather the warnings of one piece of work, such as a plot, so that they can stand beside it.

The command line offers each warning here before it prints it. In a library call they stay Python's
warnings, since catching those would change the filters of every thread.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_notes: ContextVar[list[str]] = ContextVar("notes")


@contextmanager
def gathered() -> Iterator[list[str]]:
    """The list of what this thread is told within the block, each text once."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def taken(text: str) -> bool:
    """Add the text to the notes that this thread is gathering, if it is gathering any."""
    notes = _notes.get(None)
    if notes is not None and text not in notes:
        notes.append(text)
    return notes is not None
