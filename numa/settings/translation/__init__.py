"""NUMA's own namelists, as ours.

`table` says what each key means, in the terms of `rules`. Keys that act together have their rule in `experiments`,
`domain` or `numerics`.
"""

from collections.abc import Mapping

from numa.errors import InputError
from numa.io.namelist import Entry
from numa.settings.overrides import from_python
from numa.settings.translation.rules import Translation
from numa.settings.translation.table import GROUPS, TABLE


def translate(entries: Mapping[str, Entry]) -> Translation | None:
    """None if the `entries` are not NUMA's."""
    theirs = [key for key in entries if _group(key) in GROUPS]
    if not theirs:
        return None
    for key, entry in entries.items():
        if _group(key) not in GROUPS:
            raise InputError(
                f"{entry.where}: &{_group(key)} cannot be mixed with NUMA's &{_group(theirs[0])}; "
                "give our keys on the command line, or translate the rest with `numa convert`"
            )
    return Translation(TABLE, entries)


def native(entries: Mapping[str, Entry]) -> tuple[Mapping[str, Entry], tuple[str, ...]]:
    """The `entries` of a namelist as our keys, and notes for the user."""
    translation = translate(entries)
    if translation is None:
        return entries, ()
    spelled = from_python(translation.settings)
    placed = {key: Entry(entry.words, translation.origin(key)) for key, entry in spelled.items()}
    return placed, translation.notes


def _group(key: str) -> str:
    return key.partition(".")[0]
