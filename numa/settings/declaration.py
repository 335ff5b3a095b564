"""How a setting is declared, and how the words that a user typed become its value."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from types import NoneType
from typing import Any, Literal, get_args, get_origin

from numa.io.namelist import Word, parse_logical
from numa.io.text import excerpt, parse_real

TINIEST = 1e-100  # so that the products and reciprocals of settings stay in range
OWN = "_own_"  # before the field of a key that a user chose, so that it hides no attribute of ours


def setting(default: Any, help: str, unit: str = "", **limits: Any) -> Any:
    """A field of a settings dataclass. The `limits` are those of `Declaration`."""
    return dataclasses.field(default=default, metadata={"help": help, "unit": unit, **limits})


@dataclass(frozen=True)
class Declaration:
    """A setting's type is a scalar, a `Literal` of choices or a tuple of either, and may allow None."""

    annotation: Any
    default: Any
    help: str
    unit: str = ""
    above: float = -math.inf
    least: float = -math.inf
    most: float = math.inf
    lengths: tuple[int, ...] = ()  # that a list may have; any if empty
    resumable: bool = False  # whether it may change when a run is resumed

    @property
    def optional(self) -> bool:
        return NoneType in get_args(self.annotation)

    @property
    def is_list(self) -> bool:
        return get_origin(self._required) is tuple

    @property
    def item(self) -> Any:
        return get_args(self._required)[0] if self.is_list else self._required

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.item) if get_origin(self.item) is Literal else ()

    @property
    def _required(self) -> Any:
        return get_args(self.annotation)[0] if self.optional else self.annotation

    def convert(self, words: Sequence[Word], folder: Path) -> Any:
        """The value of `words`, with paths relative to `folder`. A ValueError continues a sentence about the key."""
        if not any(word.text.strip() for word in words):
            if self.optional or (self.is_list and not self.lengths):
                return None if self.optional else ()
            raise ValueError("has no value; give one, or leave the key out")
        if not self.is_list and len(words) > 1:
            advice = {float: "write one plain number, with a decimal point", Path: "put the path in quotes"}
            raise ValueError(f"takes one value, not {len(words)}; {advice.get(self.item, 'remove the others')}")
        if self.lengths and len(words) not in self.lengths:
            raise ValueError(f"takes {' or '.join(map(str, self.lengths))} values, not {len(words)}; {self.help}")
        values = tuple(self._item(word.text, folder) for word in words)
        return values if self.is_list else values[0]

    def _item(self, text: str, folder: Path) -> Any:
        if self.item is Path:
            return folder / Path(text).expanduser()
        if self.item in (int, float):
            return self._number(text)
        if self.item is bool:
            try:
                return parse_logical(text)
            except ValueError:
                raise ValueError(f"cannot be {excerpt(text)}; write T or F") from None
        if not self.choices:
            return text.strip()
        if text.strip().lower() not in self.choices:
            raise ValueError(f"cannot be {excerpt(text)}; {suggestion(text, self.choices)}")
        return text.strip().lower()

    def _number(self, text: str) -> float:
        try:
            value = parse_real(text)
        except ValueError:
            raise ValueError(f"cannot be {excerpt(text)}; write a finite number, with no unit or arithmetic") from None
        if 0 < abs(value) < TINIEST:
            raise ValueError(f"cannot be {text}, which is too small to compute with; write 0, or at least {TINIEST:g}")
        if self.item is int and not value.is_integer():
            raise ValueError(f"cannot be {text}; write a whole number")
        if not (value > self.above and self.least <= value <= self.most):
            raise ValueError(f"cannot be {text}; make it {self.range}")
        return self.item(value)

    @property
    def range(self) -> str:
        limits = {"above": self.above, "at least": self.least, "at most": self.most}
        return " and ".join(f"{words} {limit:g}" for words, limit in limits.items() if math.isfinite(limit))


def declarations(group: type) -> dict[str, Declaration]:
    """By their keys, which are the fields' names without any OWN."""
    fields = dataclasses.fields(group)
    return {field.name.removeprefix(OWN): Declaration(field.type, field.default, **field.metadata) for field in fields}


def values_of(group: Any) -> dict[str, Any]:
    return {field.name.removeprefix(OWN): getattr(group, field.name) for field in dataclasses.fields(group)}


def suggestion(word: str, known: Sequence[str]) -> str:
    close = get_close_matches(word.strip().lower(), known, n=1, cutoff=0.75)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
