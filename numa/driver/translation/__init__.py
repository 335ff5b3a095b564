"""Translate the namelists of the Fortran model NUMA into our settings.

The module `table` says what each of NUMA's keys means, using the rules that the module `rules` defines. Keys that act
together have their rule in the module `experiments`, `domain` or `numerics`.
"""

from collections.abc import Mapping

from numa.core.errors import InputError
from numa.driver.translation.rules import Translation
from numa.driver.translation.table import GROUPS, TABLE
from numa.readers.namelist import NamelistEntry
from numa.settings.overrides import overrides_from_python


def translate(entries: Mapping[str, NamelistEntry]) -> Translation | None:
    """Translate the `entries` of one of NUMA's namelists, or return None if they are not NUMA's."""
    numa_keys = [key for key in entries if _group_of(key) in GROUPS]
    if not numa_keys:
        return None
    for key, entry in entries.items():
        if _group_of(key) not in GROUPS:
            raise InputError(
                f"{entry.where}: &{_group_of(key)} cannot be mixed with NUMA's &{_group_of(numa_keys[0])}; "
                "give our keys on the command line, or translate the rest with `numa convert`"
            )
    return Translation(TABLE, entries)


def translate_if_numa(entries: Mapping[str, NamelistEntry]) -> tuple[Mapping[str, NamelistEntry], tuple[str, ...]]:
    """Return the `entries` of any namelist under our keys, and notes for the user.

    A translated entry keeps the file, line and name of NUMA's key, so that later errors point at what the user wrote.
    """
    translation = translate(entries)
    if translation is None:
        return entries, ()
    translated = overrides_from_python(translation.settings)
    located = {key: NamelistEntry(entry.words, translation.origin(key)) for key, entry in translated.items()}
    return located, translation.notes


def _group_of(key: str) -> str:
    return key.partition(".")[0]
