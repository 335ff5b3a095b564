"""Apply a table of NUMA's keys to a namelist, and define the rules from which the table's rows are built.

A rule is a function of the `Translation` and of the name of one of NUMA's keys. It assigns our settings, adds notes for
the user, or refuses the key's value.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NoReturn

from numa.core.errors import InputError
from numa.readers.namelist import NamelistEntry
from numa.readers.text import excerpt
from numa.settings.declaration import Declaration

Rule = Callable[["Translation", str], None]
Condition = Callable[["Translation"], object]


@dataclass(frozen=True)
class TranslationRow:
    """A row declares keys of one group and type, whose `names` are separated by white space.

    If the `condition` holds, the `rule` is applied to each key that has a value; a `required` key must have one. A key
    without a rule is read by the rules of other keys, or else has no effect. The `default` is NUMA's, and the `limits`
    are those of `Declaration`. A key may have several rows, which must then agree in type, default and limits.
    """

    group: str
    names: str
    kind: Any
    default: Any = None
    rule: Rule | None = None
    condition: Condition = lambda translation: True
    required: bool = False
    limits: Mapping[str, Any] = field(default_factory=dict)


class Translation:
    """A translation holds the values of one of NUMA's namelists, and the `settings` and `notes` that result from them.

    Indexing by the name of a key gives its value, or else NUMA's default. The operator `in` tells whether the file
    gives the key. `ignored_keys` lists the keys of the file that have no effect.
    """

    def __init__(self, table: Sequence[TranslationRow], entries: Mapping[str, NamelistEntry]) -> None:
        self._rows = {name: row for row in table for name in row.names.split()}
        self._path = next(iter(entries.values())).where.rpartition(":")[0]
        self._locations = {key.partition(".")[2]: entry.where for key, entry in entries.items()}
        self._values = {key.partition(".")[2]: self._convert_entry(key, entry) for key, entry in entries.items()}
        self._sources: dict[str, str] = {}  # for each of our keys, the key of NUMA that set it
        self._used_keys: set[str] = set()
        self.settings: dict[str, Any] = {}
        self.notes: tuple[str, ...] = ()
        for row in table:
            for name in row.names.split():
                if row.rule and row.condition(self):
                    value = self.require(name) if row.required else self[name]
                    if value is not None:
                        row.rule(self, name)
        self.ignored_keys = [name for name in self._values if name not in self._used_keys]
        if self.ignored_keys:
            short_names = dict.fromkeys(map(self._abbreviate, self.ignored_keys))
            self.add_note(f"these keys have no effect: {', '.join(short_names)}")

    def __getitem__(self, name: str) -> Any:
        return self._values.get(name, self._rows[name].default)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def mark_used(self, *names: str) -> None:
        """Record that these keys have an effect."""
        self._used_keys.update(names)

    def use(self, name: str) -> Any:
        """Return the value of a key, and record that it has an effect."""
        self.mark_used(name)
        return self[name]

    def require(self, name: str) -> Any:
        """Return the value of a key and record that it has an effect, or raise an error if it has no value."""
        if self[name] is None:
            raise InputError(f"{self._path}: {name} is missing; give it in &{self._rows[name].group}")
        return self.use(name)

    def assign(self, name: str, settings: Mapping[str, Any]) -> None:
        """Assign the `settings` that NUMA's key `name` implies, or refuse it if another key contradicts them."""
        self.mark_used(name)
        for key, value in settings.items():
            if self.settings.setdefault(key, value) != value:
                other = self.describe(self._sources[key])
                self.refuse(name, f"{other} asks for another {key}, and there is only one; change either")
            if self._sources.get(key, "") not in self:  # a key that the file gives is a better source than a default
                self._sources[key] = name

    def withdraw(self, key: str) -> None:
        """Forget a setting that was assigned, so that another key may replace it."""
        del self.settings[key]
        del self._sources[key]

    def add_note(self, text: str) -> None:
        if text not in self.notes:
            self.notes += (text,)

    def refuse(self, name: str, reason: str) -> NoReturn:
        """Raise an error, at the key's line, that says why its value cannot be honoured."""
        raise InputError(f"{self._locations.get(name, self._path)}: {self.describe(name)} cannot be met: {reason}")

    def describe(self, name: str) -> str:
        """Format a key and its value for a message."""
        assignment = f"{name}={format_value(self[name])}"
        return assignment if name in self else f"{assignment} (the default)"

    def origin(self, key: str) -> str:
        """Return the file, line and name of NUMA's key that set our `key`."""
        name = self._sources[key]
        return f"{self._locations.get(name, self._path)}: {name}"

    def _abbreviate(self, name: str) -> str:
        """Shorten a name to a pattern such as lout_*, if the file has over three such keys and none has an effect."""
        prefix = name.partition("_")[0] + "_"
        family = {other for other in self._values if other.startswith(prefix)}
        return f"{prefix}*" if name in family and len(family) > 3 and not family & self._used_keys else name

    def _convert_entry(self, key: str, entry: NamelistEntry) -> Any:
        """Convert an entry to the type that its row declares. Text is put in lower case."""
        group, _, name = key.partition(".")
        if name not in self._rows:
            similar = get_close_matches(name, self._rows, n=1, cutoff=0.75)
            advice = f"did you mean {similar[0]}?" if similar else "remove it, if the run can do without"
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


def format_value(value: object) -> str:
    """Format a value for a message, as it might stand in one of NUMA's namelists."""
    if isinstance(value, tuple):
        return ",".join(map(format_value, value))
    if isinstance(value, bool):
        return "T" if value else "F"
    return f"{value:.12g}" if isinstance(value, int | float) else excerpt(str(value))


def copy_to(key: str) -> Rule:
    """Return a rule that copies the value to our `key`."""
    return lambda translation, name: translation.assign(name, {key: translation[name]})


def copy_unless_zero(key: str) -> Rule:
    """Return a rule that copies a non-zero value to our `key`. Zero is NUMA's default, and keeps the case's value."""

    def rule(translation: Translation, name: str) -> None:
        if translation[name]:
            translation.assign(name, {key: translation[name]})

    return rule


def assigns(settings: Mapping[str, Any], note: str = "") -> Rule:
    """Return a rule that assigns fixed `settings`.

    A `note` says how they differ from the request. It continues a sentence that starts with the key and its value.
    """

    def rule(translation: Translation, name: str) -> None:
        translation.assign(name, settings)
        if note:
            translation.add_note(f"{translation.describe(name)} {note}")

    return rule


ACCEPT = assigns({})  # the rule for a value that needs no setting


def by_value(rules: Mapping[Any, Rule], reason: str = "") -> Rule:
    """Return a rule that applies the one of `rules` for the key's value, and refuses other values for `reason`."""

    def rule(translation: Translation, name: str) -> None:
        if translation[name] not in rules:
            allowed = ", ".join(map(format_value, rules))
            if len(rules) > 1:
                allowed = f"one of {allowed}"
            translation.refuse(name, f"{reason or 'it has no counterpart here'}; use {allowed}")
        rules[translation[name]](translation, name)

    return rule


def accept_only(value: object, reason: str) -> Rule:
    """Return a rule that accepts only `value`, and refuses any other for `reason`."""
    return by_value({value: ACCEPT}, reason)


def if_enabled(rule: Rule) -> Rule:
    """Return a rule that applies `rule` if the value is true or non-zero, and otherwise just accepts the value."""
    return lambda translation, name: rule(translation, name) if translation[name] else ACCEPT(translation, name)


def by_value_of(other: str, rules: Mapping[Any, Rule], reason: str = "") -> Rule:
    """Return a rule that chooses among `rules` by the value of the `other` key, which is then required."""

    def rule(translation: Translation, name: str) -> None:
        translation.mark_used(name)
        translation.require(other)
        by_value(rules, reason)(translation, other)

    return rule
