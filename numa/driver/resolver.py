"""The resolution of a run's settings from their sources, of which each replaces those before it.

They are the declared defaults, the case's defaults, any checkpoint, a user's case's `settings`, the namelist and the
overrides.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from numa.cases import CASES
from numa.cases.user import load_user_case
from numa.cases.user.process_definition import load_processes, parameter_group
from numa.core.errors import InputError, suggestion
from numa.core.process import Process
from numa.driver.restart import checkpoint_to_start_from, inherited_settings
from numa.driver.settings import BOX_KEYS, Settings
from numa.driver.translation import translate_if_numa
from numa.driver.validation import check_settings
from numa.models.case import Case
from numa.readers.namelist import NamelistEntry, read_namelist
from numa.readers.text import excerpt
from numa.settings.declaration import Declaration, declarations, from_values, setting_values
from numa.settings.groups import CLOSURES, GROUPS, KEY_ALIASES
from numa.settings.overrides import overrides_from_python

Entries = Mapping[str, NamelistEntry]

# Giving a key on one side of a pair sets aside what an earlier source gave on the other.
ALTERNATIVE_KEYS = (
    (("time.dt",), ("time.cfl",)),
    (("mesh.file",), BOX_KEYS),
    (("amr.threshold",), ("amr.fraction",)),
    (("amr.interval",), ("amr.steps",)),
)


def resolve(source: object, overrides: Entries, processes: Sequence[Process] = (), restart: bool = False) -> Settings:
    """Return the checked settings of a run, with the user's `processes` after any that the settings name.

    The `source` is the path of a namelist or of a user's case, the name of a built-in case, a class or module that
    holds a user's case, or None. With `restart`, the output folder's checkpoint supplies the keys that are not named.
    """
    namelist, written, case = _open_source(source, overrides)
    written, notes = translate_if_numa(written)
    sources = [(written, namelist.parent), (overrides, Path())]
    case = case or _named_case(sources, namelist)
    presets = overrides_from_python(case.presets, str(case.file or case.name))
    if "run.case" in presets:
        raise InputError(f"{presets['run.case'].where}: its settings cannot name another case; leave run.case out")
    sources.insert(0, (presets, case.file.parent if case.file else Path()))

    resolution = _Resolution(case, {**GROUPS, "case": case})
    output_dir = resolution.peek("run.output_dir", sources) or Path("output", namelist.stem)
    checkpoint = checkpoint_to_start_from(output_dir, restart, resolution.peek("run.branch_from", sources))
    inherited = inherited_settings(checkpoint) if checkpoint else {}
    files = resolution.peek("physics.processes", [(inherited, Path()), *sources]) or ()
    user_processes = load_processes([*case.declared_processes, *files, *processes])
    resolution.declare("process", parameter_group(user_processes))
    for entries, folder in sources:
        resolution.apply(entries, folder)
    resolution.values["run.case"] = case.name
    resolution.values["run.output_dir"] = output_dir
    resolution.inherit(inherited)
    resolution.derive_defaults(namelist)

    groups = resolution.groups()
    bound = tuple(process.with_parameters(setting_values(groups["process"])) for process in user_processes)
    groups["case"] = replace(groups["case"], processes=bound)
    settings = Settings(
        **groups, namelist=namelist, declared=resolution.declared, origins=resolution.origins, notes=notes
    )
    if not settings.time.scheme:
        settings = replace(settings, time=replace(settings.time, scheme=settings.solver.default_scheme(settings)))  # type: ignore[arg-type]
    with settings.locate_errors():
        check_settings(settings)
    return settings


class _Resolution:
    """The values of all keys, as one source after another is applied."""

    def __init__(self, case: type[Case], classes: Mapping[str, type]) -> None:
        self._case = case
        self._classes: dict[str, type] = {}
        self.declared: dict[str, Declaration] = {}
        self.values: dict[str, Any] = {}
        self.origins: dict[str, str] = {}  # of the keys that the user gave
        self._inherited: set[str] = set()
        self._set_aside: set[str] = set()
        for group, kind in classes.items():
            self.declare(group, kind)

    def declare(self, group: str, kind: type) -> None:
        """Add the keys of a settings dataclass, at their defaults."""
        self._classes[group] = kind
        for name, declaration in declarations(kind).items():
            self.declared[f"{group}.{name}"] = declaration
            self.values[f"{group}.{name}"] = self._default(f"{group}.{name}")

    def peek(self, key: str, sources: Sequence[tuple[Entries, Path]]) -> Any:
        """Return the value that the last of the `sources` to name `key` gives it, or None."""
        named = [self._convert(key, entries[key], folder) for entries, folder in sources if key in entries]
        return named[-1] if named else None

    def apply(self, entries: Entries, folder: Path) -> None:
        """Apply a source whose paths are relative to `folder`."""
        entries = self._without_aliases(entries)
        for key, entry in entries.items():
            self.values[key] = self._convert(key, entry, folder)
            self.origins[key] = entry.where
        superseded = self._superseded([key for key in entries if self.values[key] is not None])
        if "amr.indicator" in entries and self.values["amr.indicator"] == "learned":
            superseded |= {"amr.threshold", "amr.fraction"} - entries.keys()
        for key in superseded:
            self.values[key] = None if self.declared[key].optional else self._default(key)
            self.origins.pop(key, None)
        self._set_aside |= superseded

    def inherit(self, entries: Entries) -> None:
        """Take a checkpoint's value for each key that no source has named or set aside."""
        stored = {key: self._convert(key, entries[key], Path()) for key in entries.keys() & self.declared.keys()}
        indicator_keys = stored.keys() & self.origins.keys() & {"amr.indicator", "amr.field", "amr.script"}
        if any(stored[key] != self.values[key] for key in indicator_keys):
            self._set_aside |= {"amr.threshold", "amr.fraction"}  # They belong to the earlier indicator.
        self._inherited = stored.keys() - self.origins.keys() - self._set_aside
        self.values |= {key: stored[key] for key in self._inherited}

    def derive_defaults(self, namelist: Path) -> None:
        """Set the defaults that depend on other keys."""
        values = self.values
        chosen = self.origins.keys() | self._inherited
        space = values["method.space"]
        if space not in self._case.spaces:
            raise InputError(
                f"{self.origins.get('method.space', namelist)}: method.space cannot be {space} in the case "
                f"{self._case.name}; use {' or '.join(self._case.spaces)}"
            )
        solver = self._case.model.methods[space].solver
        for key, value in {**solver.defaults, **self._case.derived_defaults(values)}.items():
            if key not in chosen or values[key] is None:
                values[key] = value
        if self.origins.keys() & {"amr.field", "amr.script"} and "amr.threshold" not in chosen:
            values["amr.threshold"] = None  # A case's own is in the units of its own field.
        if values["physics.microphysics"] != "none" and "method.limiter" not in chosen:
            values["method.limiter"] = "positive"
        if set(values["method.stabilization"]) & set(CLOSURES) and "physics.hyperviscosity" not in chosen:
            values["physics.hyperviscosity"] = 0.0  # The closure takes the place of a case's own.
        values["method.stabilization"] = tuple(sorted(set(values["method.stabilization"]) - {"none"})) or ("none",)
        values["time.cfl"] = values["time.cfl"] or self._default("time.cfl")

    def groups(self) -> dict[str, Any]:
        """Return an instance of each group's dataclass."""
        return {
            group: from_values(kind, {name: self.values[f"{group}.{name}"] for name in declarations(kind)})
            for group, kind in self._classes.items()
        }

    def _default(self, key: str) -> Any:
        return self._case.defaults.get(key, self.declared[key].default)

    def _without_aliases(self, entries: Entries) -> dict[str, NamelistEntry]:
        """A user's parameter that is spelt like an alias keeps its own meaning."""
        aliases = {
            alias: key for alias, key in KEY_ALIASES.items() if key in self.declared and alias not in self.declared
        }
        for alias, key in aliases.items():
            if alias in entries and key in entries:
                raise InputError(f"{entries[alias].where}: {alias} is another name for {key}; give only one of them")
        return {aliases.get(key, key): entry for key, entry in entries.items()}

    def _superseded(self, given: list[str]) -> set[str]:
        """Return the keys that the `given` ones are alternatives to."""
        superseded: set[str] = set()
        for left, right in ALTERNATIVE_KEYS:
            given_left = [key for key in left if key in given]
            given_right = [key for key in right if key in given]
            if given_left and given_right:
                key = given_right[0]
                raise InputError(
                    f"{self.origins[key]}: {key} has no effect beside {given_left[0]}; give only one of them"
                )
            if given_left:
                superseded.update(right)
            if given_right:
                superseded.update(left)
        return superseded

    def _convert(self, key: str, entry: NamelistEntry, folder: Path) -> Any:
        if key not in self.declared:
            raise InputError(f"{entry.where}: {key} is not a setting; {self._advice(key)}")
        try:
            return self.declared[key].convert(entry.words, folder)
        except ValueError as error:
            raise InputError(f"{entry.where}: {key} {error}") from None

    def _advice(self, unknown_key: str) -> str:
        group, _, name = unknown_key.partition(".")
        in_other_groups = [key for key in self.declared if key.endswith(f".{name}")]
        in_this_group = [key.partition(".")[2] for key in self.declared if key.startswith(f"{group}.")]
        if in_other_groups:
            return f"did you mean {in_other_groups[0]}?"
        if in_this_group:
            return suggestion(name, in_this_group).replace("mean ", f"mean {group}.")
        return "the groups are " + ", ".join(dict.fromkeys(key.partition(".")[0] for key in self.declared))


def _open_source(source: object, overrides: Entries) -> tuple[Path, Entries, type[Case] | None]:
    """Return the name that messages give the source, a namelist's entries, and a user's case if it is one."""
    if source is None:
        return Path("settings"), {}, None
    if isinstance(source, str | os.PathLike):
        source = Path(source)
        if str(source) in CASES and not source.is_file():
            return source, overrides_from_python({"run.case": str(source)}, str(source)), None
        if source.suffix.lower() != ".py":
            return source, read_namelist(source), None
    if "run.case" in overrides:
        raise InputError(
            f"{overrides['run.case'].where}: run.case cannot replace a case that is run without a namelist"
        )
    case = load_user_case(source)
    return case.file or Path(case.name), {}, case


def _named_case(sources: Sequence[tuple[Entries, Path]], namelist: Path) -> type[Case]:
    """Return the case that the last of the `sources` to give `run.case` names."""
    given = [(entries["run.case"], folder) for entries, folder in sources if "run.case" in entries]
    if not given:
        raise InputError(f"{namelist}: run.case is missing; write &run case='NAME' / with one of {', '.join(CASES)}")
    entry, folder = given[-1]
    name = ",".join(word.text for word in entry.words).strip()
    if name.lower().endswith(".py"):
        return load_user_case(folder / Path(name).expanduser())
    if name.lower() not in CASES:
        raise InputError(f"{entry.where}: run.case cannot be {excerpt(name)}; {suggestion(name, list(CASES))}")
    return CASES[name.lower()]
