"""How a table of NUMA's keys is read, and the rules of which its rows are made."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NoReturn

from numa.errors import InputError
from numa.io.namelist import Entry
from numa.io.text import excerpt
from numa.settings.declaration import Declaration

Rule = Callable[["Translation", str], None]
Condition = Callable[["Translation"], object]


@dataclass(frozen=True)
class Row:
    """Keys of one group and type. The `rule` is applied to each that has a value, `when` that holds.

    A key without a rule is there for the rules of others, or else has no effect. The `default` is NUMA's, and the
    `limits` are those of `Declaration`. A key may have several rows, which then agree in those.
    """

    group: str
    names: str
    kind: Any
    default: Any = None
    rule: Rule | None = None
    when: Condition = lambda file: True
    needed: bool = False
    limits: Mapping[str, Any] = field(default_factory=dict)


class Translation:
    """One file: NUMA's values by name, and the `settings` and `notes` that they come to."""

    def __init__(self, table: Sequence[Row], entries: Mapping[str, Entry]) -> None:
        self._rows = {name: row for row in table for name in row.names.split()}
        self._path = next(iter(entries.values())).where.rpartition(":")[0]
        self._places = {key.partition(".")[2]: entry.where for key, entry in entries.items()}
        self._values = {key.partition(".")[2]: self._read(key, entry) for key, entry in entries.items()}
        self._sources: dict[str, str] = {}
        self._heeded: set[str] = set()
        self.settings: dict[str, Any] = {}
        self.notes: tuple[str, ...] = ()
        for row in table:
            for name in row.names.split():
                if row.rule and row.when(self) and (self.need(name) if row.needed else self[name]) is not None:
                    row.rule(self, name)
        self.idle = [name for name in self._values if name not in self._heeded]
        if self.idle:
            self.note(f"these keys have no effect: {', '.join(dict.fromkeys(map(self._abridged, self.idle)))}")

    def __getitem__(self, name: str) -> Any:
        return self._values.get(name, self._rows[name].default)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def heed(self, *names: str) -> None:
        """These keys have an effect."""
        self._heeded.update(names)

    def take(self, name: str) -> Any:
        self.heed(name)
        return self[name]

    def need(self, name: str) -> Any:
        if self[name] is None:
            raise InputError(f"{self._path}: {name} is missing; give it in &{self._rows[name].group}")
        return self.take(name)

    def put(self, name: str, settings: Mapping[str, Any]) -> None:
        """NUMA's key `name` gives these settings, which no other key may contradict."""
        self.heed(name)
        for key, value in settings.items():
            if self.settings.setdefault(key, value) != value:
                other = self.said(self._sources[key])
                self.refuse(name, f"{other} asks for another {key}, and there is only one; change either")
            if self._sources.get(key, "") not in self:
                self._sources[key] = name

    def note(self, text: str) -> None:
        self.notes += (text,) * (text not in self.notes)

    def refuse(self, name: str, reason: str) -> NoReturn:
        raise InputError(f"{self._places.get(name, self._path)}: {self.said(name)} cannot be met: {reason}")

    def said(self, name: str) -> str:
        return f"{name}={spelled(self[name])}" + " (the default)" * (name not in self)

    def origin(self, key: str) -> str:
        """The place and name of NUMA's key behind one of ours."""
        name = self._sources[key]
        return f"{self._places.get(name, self._path)}: {name}"

    def _abridged(self, name: str) -> str:
        """Such as lout_*, where the file has many of that family and none has an effect."""
        prefix = name.partition("_")[0] + "_"
        family = {other for other in self._values if other.startswith(prefix)}
        return f"{prefix}*" if name in family and len(family) > 3 and not family & self._heeded else name

    def _read(self, key: str, entry: Entry) -> Any:
        group, _, name = key.partition(".")
        if name not in self._rows:
            close = get_close_matches(name, self._rows, n=1, cutoff=0.75)
            advice = f"did you mean {close[0]}?" if close else "remove it, if the run can do without"
            raise InputError(f"{entry.where}: {name} is not among the keys of NUMA that we know; {advice}")
        row = self._rows[name]
        if group != row.group:
            raise InputError(f"{entry.where}: {name} is not a key of &{group}; move it to &{row.group}")
        if not any(word.text.strip() for word in entry.words):
            return row.default
        try:
            value = Declaration(row.kind, row.default, "check the list", **row.limits).convert(entry.words, Path())
        except ValueError as error:
            raise InputError(f"{entry.where}: {name} {error}") from None
        return value.lower() if isinstance(value, str) else value


def spelled(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(spelled, value))
    if isinstance(value, bool):
        return "T" if value else "F"
    return f"{value:.12g}" if isinstance(value, int | float) else excerpt(str(value))


def to(key: str) -> Rule:
    """The value is that of our `key`."""
    return lambda file, name: file.put(name, {key: file[name]})


def unless_zero(key: str) -> Rule:
    """Likewise, but zero is NUMA's default and leaves the case its own value."""
    return lambda file, name: to(key)(file, name) if file[name] else None


def gives(settings: Mapping[str, Any], note: str = "") -> Rule:
    """Fixed settings. A `note` on how they differ from the request continues a sentence about it."""

    def rule(file: Translation, name: str) -> None:
        file.put(name, settings)
        if note:
            file.note(f"{file.said(name)} {note}")

    return rule


MET = gives({})


def choice(rules: Mapping[Any, Rule], otherwise: str = "") -> Rule:
    """A rule for each value. The others are refused, `otherwise` being the reason."""

    def rule(file: Translation, name: str) -> None:
        if file[name] not in rules:
            allowed = "one of " * (len(rules) > 1) + ", ".join(map(spelled, rules))
            file.refuse(name, f"{otherwise or 'it has no counterpart here'}; use {allowed}")
        rules[file[name]](file, name)

    return rule


def only(value: object, otherwise: str) -> Rule:
    return choice({value: MET}, otherwise)


def switch(rule: Rule) -> Rule:
    """The `rule` if the value is true or not zero. Off is met by doing nothing."""
    return lambda file, name: (rule if file[name] else MET)(file, name)


def by(other: str, rules: Mapping[Any, Rule], otherwise: str = "") -> Rule:
    """The choice is that of an `other` key, which must be there."""

    def rule(file: Translation, name: str) -> None:
        file.heed(name)
        file.need(other)
        choice(rules, otherwise)(file, other)

    return rule
