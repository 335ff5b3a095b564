"""Overrides given in Python, converted to the words of a namelist so that one set of checks serves both."""

from collections.abc import Iterator, Mapping

import numpy as np

from numa.io.namelist import Entry, Word


def from_python(overrides: Mapping[str, object], where: str = "overrides") -> dict[str, Entry]:
    """Return a namelist entry for each "group.key" in `overrides`. `where` names their origin in error messages."""
    return {str(key).lower(): Entry(tuple(_words(value)), where) for key, value in overrides.items()}


def _words(value: object) -> Iterator[Word]:
    """Yield the words of a value. Nested sequences are flattened, and None gives no word."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        for item in value:
            yield from _words(item)
    elif value is not None:
        yield Word(str(value), quoted=isinstance(value, str))
