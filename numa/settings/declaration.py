"""The declaration of a setting, and the conversion of the words that a user typed into its value."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from numa.core.errors import suggestion
from numa.readers.namelist import NamelistWord, parse_logical
from numa.readers.text import excerpt, parse_real

MIN_MAGNITUDE = 1e-100  # so that the products and reciprocals of settings stay in range
USER_KEY_PREFIX = "_own_"  # prefixes the field of a user-defined key, so that it hides no attribute of the case


def setting(default: Any, help: str, unit: str = "", **limits: Any) -> Any:
    """Return a field of a settings dataclass. The `limits` are further fields of `Declaration`."""
    return dataclasses.field(default=default, metadata={"help": help, "unit": unit, **limits})


@dataclass(frozen=True)
class Declaration:
    """The type, default, help text and valid range of one setting.

    The type is a scalar, a `Literal` of choices or a tuple of either, and may allow None. A number must be greater than
    `above`, and lie between `minimum` and `maximum` inclusive.
    """

    annotation: Any
    default: Any
    help: str
    unit: str = ""
    above: float = -math.inf
    minimum: float = -math.inf
    maximum: float = math.inf
    lengths: tuple[int, ...] = ()  # the lengths that a list may have; empty allows any
    resumable: bool = False  # whether it may change on a restart
    aliases: Mapping[str, str] = dataclasses.field(default_factory=dict)  # other spellings of its choices

    @property
    def optional(self) -> bool:
        return NoneType in get_args(self.annotation)

    @property
    def is_list(self) -> bool:
        return get_origin(self._non_optional_type) is tuple

    @property
    def item_type(self) -> Any:
        """The type of the value, or of each item if the value is a list."""
        return get_args(self._non_optional_type)[0] if self.is_list else self._non_optional_type

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.item_type) if get_origin(self.item_type) is Literal else ()

    @property
    def _non_optional_type(self) -> Any:
        return get_args(self.annotation)[0] if self.optional else self.annotation

    def convert(self, words: Sequence[NamelistWord], folder: Path) -> Any:
        """Return the value of `words`, taking paths as relative to `folder`.

        A bad value raises a ValueError, whose message continues a sentence that starts with the key.
        """
        if not any(word.text.strip() for word in words):
            if self.optional or (self.is_list and not self.lengths):
                return None if self.optional else ()
            raise ValueError("has no value; give one, or leave the key out")
        if not self.is_list and len(words) > 1:
            advice = {float: "write one plain number, with a decimal point", Path: "put the path in quotes"}
            raise ValueError(f"takes one value, not {len(words)}; {advice.get(self.item_type, 'remove the others')}")
        if self.lengths and len(words) not in self.lengths:
            raise ValueError(f"takes {' or '.join(map(str, self.lengths))} values, not {len(words)}; {self.help}")
        values = tuple(self._convert_item(word.text, folder) for word in words)
        return values if self.is_list else values[0]

    def _convert_item(self, text: str, folder: Path) -> Any:
        if self.item_type is Path:
            return folder / Path(text).expanduser()
        if self.item_type in (int, float):
            return self._convert_number(text)
        if self.item_type is bool:
            try:
                return parse_logical(text)
            except ValueError:
                raise ValueError(f"cannot be {excerpt(text)}; write T or F") from None
        if not self.choices:
            return text.strip()
        word = text.strip().lower()
        if word not in (*self.choices, *self.aliases):
            raise ValueError(f"cannot be {excerpt(text)}; {suggestion(text, (*self.choices, *self.aliases))}")
        return self.aliases.get(word, word)

    def _convert_number(self, text: str) -> float:
        try:
            value = parse_real(text)
        except ValueError:
            raise ValueError(f"cannot be {excerpt(text)}; write a finite number, with no unit or arithmetic") from None
        if 0 < abs(value) < MIN_MAGNITUDE:
            raise ValueError(
                f"cannot be {text}, which is too small to compute with; write 0, or at least {MIN_MAGNITUDE:g}"
            )
        if self.item_type is int and not value.is_integer():
            raise ValueError(f"cannot be {text}; write a whole number")
        if not (value > self.above and self.minimum <= value <= self.maximum):
            raise ValueError(f"cannot be {text}; make it {self.range_description}")
        return self.item_type(value)

    @property
    def range_description(self) -> str:
        """The valid range in words, such as "above 0 and at most 1"."""
        limits = {"above": self.above, "at least": self.minimum, "at most": self.maximum}
        return " and ".join(f"{words} {limit:g}" for words, limit in limits.items() if math.isfinite(limit))


def declarations(group: type) -> dict[str, Declaration]:
    """Return the declarations of a settings dataclass, by key."""
    return {key: Declaration(field.type, field.default, **field.metadata) for key, field in _fields(group).items()}


def setting_values(group: Any) -> dict[str, Any]:
    """Return the values of an instance of a settings dataclass, by key."""
    return {key: getattr(group, field.name) for key, field in _fields(group).items()}


def from_values(group: type, values: Mapping[str, Any]) -> Any:
    """Return an instance of a settings dataclass from its `values` by key."""
    return group(**{field.name: values[key] for key, field in _fields(group).items()})


def keys(group: str, names: str) -> frozenset[str]:
    """Return the full keys of some `names` of one `group`, which are separated by spaces."""
    return frozenset(f"{group}.{name}" for name in names.split())


def _fields(group: Any) -> dict[str, dataclasses.Field[Any]]:
    """Return the fields that `setting` made, by their names without any `USER_KEY_PREFIX`."""
    return {field.name.removeprefix(USER_KEY_PREFIX): field for field in dataclasses.fields(group) if field.metadata}
