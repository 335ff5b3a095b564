"""The syntax of an Abaqus input file: keywords with parameters and data, and named sets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from numa.errors import InputError
from numa.io.mesh_numbers import TextNumbers

COMMENT = re.compile(r"\n[ \t]*\*\*.*")
KEYWORD = re.compile(r"\n[ \t]*\*((?:.*,[ \t]*\n(?=[ \t]*[A-Za-z][^,\n]*=))*.*)")
EMPTY_FIELD = re.compile(r",[ \t]*,[ \t,]*[^\s,]")
PLAIN_NUMBERS = bytes.maketrans(b",dD", b" ee")


@dataclass(frozen=True)
class Card:
    """A keyword, which stands on `line`, with its parameters and the `data` that starts on `data_line`."""

    path: Path
    line: int
    keyword: str
    parameters: dict[str, str]
    data: str
    data_line: int

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}:{line or self.line}: {problem}")

    def required(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            raise self.error(f"*{self.keyword} has no {parameter}; add {parameter}=...")
        return self.parameters[parameter]

    def numbers(self) -> TextNumbers:
        if gap := EMPTY_FIELD.search(self.data):
            line = self.data_line + self.data.count("\n", 0, gap.start())
            raise self.error("a field is empty; write every number out", line)
        return TextNumbers(self.data.encode().translate(PLAIN_NUMBERS), self.path, self.data_line)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line and the fields of each row of the data."""
        for line, text in enumerate(self.data.split("\n"), self.data_line):
            if fields := [field.strip().strip('"') for field in text.split(",") if field.strip()]:
                yield line, fields


def cards(text: str, path: Path) -> Iterator[Card]:
    """The cards of a file, without its comments."""
    preamble, *parts = KEYWORD.split(COMMENT.sub("\n", "\n" + text))
    line = preamble.count("\n") + 1
    for head, data in zip(parts[::2], parts[1::2], strict=True):
        keyword, *fields = head.split(",")
        pairs = (field.partition("=") for field in fields)
        parameters = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
        data_line = line + head.count("\n")
        yield Card(path, line, "".join(keyword.upper().split()), parameters, data, data_line)
        line = data_line + data.count("\n") + 1


class Sets:
    """Named sets of node or element tags. Names ignore letter case, and may have an instance's name in front."""

    def __init__(self) -> None:
        self.members: dict[str, np.ndarray] = {}
        self._spelling: dict[str, str] = {}

    def add(self, name: str, tags: np.ndarray) -> str:
        """Extend a set, and return its name as first spelt."""
        name = self._spelling.setdefault(name.upper(), name)
        self.members[name] = np.concatenate([self.members.get(name, tags[:0]), tags])
        return name

    def resolve(self, field: str, card: Card, line: int) -> np.ndarray:
        """The tags that a field stands for: itself, or the members of the set that it names."""
        for name in (field.upper(), field.upper().partition(".")[2]):
            if name in self._spelling:
                return self.members[self._spelling[name]]
            if re.fullmatch(r"[0-9]{1,15}", name):
                return np.array([int(name)])
        raise card.error(f"{field[:80]!r} is neither a tag nor a set; define the set before using it", line)

    def read(self, card: Card, defined: list[np.ndarray]) -> str:
        """Take in a *NSET or *ELSET, whose ranges pick from the `defined` tags, and return its name."""
        parts = [np.empty(0, dtype=int)]
        if "GENERATE" in card.parameters:
            numbers, tags = card.numbers(), np.concatenate(parts + defined)
            for start, length in zip(*numbers.rows(), strict=True):
                first, last, step, *_ = *numbers.whole(start + np.arange(length)), 1, 1
                if length not in (2, 3) or step < 1:
                    raise card.error("this is not a range; write first, last, step", int(numbers.lines(start)))
                parts.append(tags[(tags >= first) & (tags <= last) & ((tags - first) % step == 0)])
        elif re.search(r"[^\s\d,]", card.data):
            parts += [np.unique(self.resolve(field, card, line)) for line, row in card.rows() for field in row]
        else:
            numbers = card.numbers()
            parts.append(numbers.take("int", len(numbers.values)))
        return self.add(card.required(card.keyword), np.unique(np.concatenate(parts)))
