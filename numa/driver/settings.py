"""The resolved settings of one run."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numa.core.errors import InputError, SettingError
from numa.models.case import Case
from numa.models.specification import SolverSpec
from numa.readers.namelist import format_namelist
from numa.settings.declaration import Declaration, setting_values
from numa.settings.groups import GROUPS, SettingGroups

BOX_KEYS = tuple(f"mesh.{name}" for name in ("elements", "x", "y", "z", "periodic", "stretch"))


@dataclass(frozen=True)
class Settings(SettingGroups):
    """All groups of a run, with the case, which is its own group, and the parameters of the user's processes."""

    case: Case
    process: Any
    namelist: Path  # what a message names if it can name no line
    declared: Mapping[str, Declaration]
    origins: Mapping[str, str]  # the file and line of each key that the user gave
    notes: tuple[str, ...]  # for the user, at start-up

    @property
    def folder(self) -> Path:
        assert self.run.output_dir is not None
        return self.run.output_dir

    @property
    def solver(self) -> SolverSpec[Any]:
        return self.case.model.methods[self.method.space].solver

    def default(self, key: str) -> Any:
        return self.case.defaults.get(key, self.declared[key].default)

    def all_values(self) -> dict[str, Any]:
        """Return the value of every declared key."""
        groups = {group: setting_values(getattr(self, group)) for group in (*GROUPS, "case", "process")}
        return {f"{group}.{name}": value for group, values in groups.items() for name, value in values.items()}

    def accepted_keys(self) -> frozenset[str]:
        """Return the keys that the case, its method and the user's processes accept."""
        return self.case.accepted_keys(self.method.space) | {key for key in self.declared if key.startswith("process.")}

    def values(self) -> dict[str, Any]:
        """Return the value of every key that has an effect."""
        superseded = {*BOX_KEYS} if self.mesh.file else {"mesh.scale"}
        superseded.add("time.cfl" if self.time.dt else "time.dt")
        if self.amr.interval:
            superseded.add("amr.steps")
        effective = self.accepted_keys() - superseded
        values = self.all_values() | {"run.case": self.case.file or self.run.case}
        return {key: value for key, value in values.items() if key in effective}

    def portable_values(self) -> dict[str, Any]:
        """Return the `values` that repeat this run from any folder, into a new output folder."""
        return {key: _absolute(value) for key, value in self.values().items() if key != "run.output_dir"}

    def as_namelist(self) -> str:
        """Return the `portable_values` as a namelist."""
        groups: dict[str, dict[str, object]] = {}
        for key, value in self.portable_values().items():
            group, name = key.split(".")
            if value is None or value == ():
                value = "" if key in self.case.defaults or key in self.case.presets else None
            groups.setdefault(group, {})[name] = value
        return format_namelist(groups)

    @contextmanager
    def locate_errors(self) -> Iterator[None]:
        """Add the file and line that gave the key to any SettingError in the block."""
        try:
            yield
        except SettingError as error:
            raise InputError(f"{self.origins.get(error.key, self.namelist)}: {error}") from None


def _absolute(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_absolute, value))
    return value.absolute() if isinstance(value, Path) else value
