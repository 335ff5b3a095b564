"""Overrides given in Python, converted to the words of a namelist so that one set of checks serves both."""

from collections.abc import Iterator, Mapping

import numpy as np

from numa.readers.namelist import NamelistEntry, NamelistWord


def overrides_from_python(overrides: Mapping[str, object], where: str = "overrides") -> dict[str, NamelistEntry]:
    """Return a namelist entry for each "group.key" in `overrides`. `where` names their origin in error messages."""
    return {
        str(key).lower(): value if isinstance(value, NamelistEntry) else NamelistEntry(tuple(_words(value)), where)
        for key, value in overrides.items()
    }


def _words(value: object) -> Iterator[NamelistWord]:
    """Yield the words of a value. Nested sequences are flattened, and None gives no word."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        for item in value:
            yield from _words(item)
    elif value is not None:
        yield NamelistWord(str(value), quoted=isinstance(value, str))
