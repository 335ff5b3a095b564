"""NUMA's own namelists, as ours."""

from collections.abc import Mapping

from numa.io.namelist import Entry


def native(entries: Mapping[str, Entry]) -> tuple[Mapping[str, Entry], tuple[str, ...]]:
    """The `entries` of a namelist as our keys, and notes for the user."""
    return entries, ()
