"""The syntax of an Abaqus input file: keywords with parameters and data, and named sets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from numa.amr.face_matching import find
from numa.errors import InputError
from numa.io.mesh_numbers import TextNumbers

COMMENT = re.compile(r"\n[ \t]*\*\*.*")
# A keyword line that ends in a comma goes on, if a parameter follows. Before data the comma is a stray one.
PARAMETER = r"[A-Z][^,\n]*=|(?:GEN|GENERATE|INTERNAL|UNSORTED)[ \t]*(?:,|$)"
KEYWORD = re.compile(rf"\n[ \t]*\*((?:.*,[ \t]*\n(?=[ \t]*(?:{PARAMETER})))*.*)", re.I | re.M)
FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
EMPTY_FIELD = re.compile(r",[ \t]*,[ \t,]*[^\s,]")


def read_numbers(text: str, path: Path, first_line: int) -> TextNumbers:
    """The numbers in `text`, which may be separated by commas."""
    return TextNumbers(text.replace(",", " ").encode(), path, first_line)


@dataclass(frozen=True)
class Card:
    """A keyword, which stands on `line`, with its parameters and the `data` that starts on `data_line`."""

    path: Path
    line: int
    keyword: str
    parameters: dict[str, str]
    data: str
    data_line: int
    in_assembly: bool  # whether it follows the instance, and so is outside the part

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}:{line or self.line}: {problem}")

    def required(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            raise self.error(f"*{self.keyword} has no {parameter}; add {parameter}=...")
        return self.parameters[parameter]

    def has(self, parameter: str) -> bool:
        """Whether `parameter` is given, in full or cut to three letters or more."""
        return any(len(key) >= 3 and parameter.startswith(key) for key in self.parameters)

    @property
    def has_names(self) -> bool:
        """Whether the data hold anything but tags."""
        return bool(re.search(r"[^\s\d,]", self.data))

    def numbers(self) -> TextNumbers:
        if gap := EMPTY_FIELD.search(self.data):
            line = self.data_line + self.data.count("\n", 0, gap.start())
            raise self.error("a field is empty; write every number out", line)
        return read_numbers(self.data, self.path, self.data_line)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The line and the fields of each row of the data."""
        for line, text in enumerate(self.data.split("\n"), self.data_line):
            if fields := [field.strip().strip('"') for field in FIELD.findall(text) if field.strip()]:
                yield line, fields


def cards(text: str, path: Path) -> Iterator[Card]:
    """The cards of a file, without its comments."""
    preamble, *parts = KEYWORD.split(COMMENT.sub("\n", "\n" + text))
    line = preamble.count("\n") + 1
    in_assembly = False
    for head, data in zip(parts[::2], parts[1::2], strict=True):
        keyword, _, rest = head.partition(",")
        keyword = "".join(keyword.upper().split())
        pairs = (field.partition("=") for field in FIELD.findall(rest))
        parameters = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
        data_line = line + head.count("\n")
        yield Card(path, line, keyword, parameters, data, data_line, in_assembly)
        in_assembly |= keyword == "ENDINSTANCE"
        line = data_line + data.count("\n") + 1


@dataclass
class Set:
    """The `tags` of some nodes or elements, and the `cards` that list them."""

    name: str
    tags: np.ndarray
    cards: list[Card]


class Sets:
    """Named sets of the `defined` tags of one `kind`, "node" or "element".

    Names ignore letter case. The part and the assembly each have their own, and the assembly reaches those of the
    part by putting the instance's name in front.
    """

    def __init__(self, kind: str, defined: list[np.ndarray]) -> None:
        self._kind = kind
        self._defined = np.sort(np.concatenate([np.empty(0, dtype=int), *defined]))
        self._sets: dict[tuple[bool, str], Set] = {}
        self._spelling: dict[str, str] = {}
        self.notes: dict[int, str] = {}  # at most one for each card, by its line

    def __iter__(self) -> Iterator[Set]:
        return iter(self._sets.values())

    def add(self, name: str, tags: np.ndarray, card: Card) -> None:
        """Extend a set, which keeps its name as first spelt."""
        name = self._spelling.setdefault(name.upper(), name)
        own = self._sets.setdefault((card.in_assembly, name.upper()), Set(name, tags[:0], []))
        own.tags = np.concatenate([own.tags, tags])
        own.cards.append(card)

    def resolve(self, field: str, card: Card, line: int) -> np.ndarray:
        """The tags that a field stands for: itself, or the members of the set that it names."""
        whole = field.upper()
        in_instance = field.upper().partition(".")[2]
        scopes = (True, False) if card.in_assembly and "INSTANCE" not in card.parameters else (False, True)
        for name, scope in (*((whole, scope) for scope in scopes), (in_instance, False)):
            if (scope, name) in self._sets:
                return self._sets[scope, name].tags
        for name in (whole, in_instance):
            if re.fullmatch(r"[0-9]{1,15}", name):
                return self._checked(np.array([int(name)]), np.array([line]), card)
        raise card.error(f"{field[:80]!r} is neither a tag nor a set; define the set before using it", line)

    def _checked(self, tags: np.ndarray, lines: np.ndarray, card: Card) -> np.ndarray:
        """`tags`, with a note of the first undefined one. It may be a slip, or an element deleted on purpose."""
        for index in np.flatnonzero(find(self._defined, tags) < 0)[:1]:
            note = f"{card.path}:{lines[index]}: {self._kind} {tags[index]} is not defined and is ignored"
            self.notes.setdefault(card.line, note)
        return tags

    def read(self, card: Card) -> None:
        """Take in a *NSET or *ELSET."""
        parts = [np.empty(0, dtype=int)]
        if card.has("GENERATE"):
            numbers = card.numbers()
            tags = self._defined
            for start, length in zip(*numbers.rows(), strict=True):
                first, last, step, *_ = *numbers.whole(start + np.arange(length)), 1, 1
                if length not in (2, 3) or step < 1 or last < first:
                    raise card.error("this is not a range; write first, last, step", int(numbers.lines(start)))
                parts.append(tags[(tags >= first) & (tags <= last) & ((tags - first) % step == 0)])
        elif card.has_names:
            parts += [np.unique(self.resolve(field, card, line)) for line, row in card.rows() for field in row]
        else:
            numbers = card.numbers()
            every = np.arange(len(numbers.values))
            parts.append(self._checked(numbers.whole(every), numbers.lines(every), card))
        self.add(card.required(card.keyword), np.unique(np.concatenate(parts)), card)
