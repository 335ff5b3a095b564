"""Overrides from Python, as the words that a namelist would hold, so that one set of checks serves both."""

from collections.abc import Iterator, Mapping

import numpy as np

from numa.io.namelist import Entry, Word


def from_python(overrides: Mapping[str, object], where: str = "overrides") -> dict[str, Entry]:
    return {str(key).lower(): Entry(tuple(_words(value)), where) for key, value in overrides.items()}


def _words(value: object) -> Iterator[Word]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        for item in value:
            yield from _words(item)
    elif value is not None:
        yield Word(str(value), quoted=isinstance(value, str))
