"""Parse the syntax of an Abaqus input file: cards (keywords with parameters and data) and named sets."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from numa.amr.coarse.face_matching import find_sorted
from numa.core.errors import InputError
from numa.readers.meshes.number_streams import TextNumberStream

COMMENT = re.compile(r"\n[ \t]*\*\*.*")
# A keyword line that ends in a comma continues if a parameter follows. If data follow, the comma is ignored.
PARAMETER = r"[A-Z][^,\n]*=|(?:GEN|GENERATE|INTERNAL|UNSORTED)[ \t]*(?:,|$)"
KEYWORD = re.compile(rf"\n[ \t]*\*((?:.*,[ \t]*\n(?=[ \t]*(?:{PARAMETER})))*.*)", re.I | re.M)
FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
EMPTY_FIELD = re.compile(r",[ \t]*,[ \t,]*[^\s,]")


def comma_separated_numbers(text: str, path: Path, first_line: int) -> TextNumberStream:
    """Return a stream of the numbers in `text`, which are separated by commas or white space."""
    return TextNumberStream(text.replace(",", " ").encode(), path, first_line)


@dataclass(frozen=True)
class AbaqusCard:
    """A card is a keyword, which stands on `line`, with its parameters and the `data` that start on `data_line`."""

    path: Path
    line: int
    keyword: str
    parameters: dict[str, str]
    data: str
    data_line: int
    in_assembly: bool  # whether it follows the instance, and so is outside the part

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}:{line or self.line}: {problem}")

    def required_parameter(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            raise self.error(f"*{self.keyword} has no {parameter}; add {parameter}=...")
        return self.parameters[parameter]

    def has_parameter(self, parameter: str) -> bool:
        """Return whether `parameter` is given, in full or abbreviated to three letters or more."""
        return any(len(key) >= 3 and parameter.startswith(key) for key in self.parameters)

    @property
    def has_names(self) -> bool:
        """Return whether the data hold anything but tags, such as the names of sets."""
        return bool(re.search(r"[^\s\d,]", self.data))

    def number_stream(self) -> TextNumberStream:
        """Return the data as numbers, or raise an error if a field between two numbers is empty."""
        if empty_field := EMPTY_FIELD.search(self.data):
            line = self.data_line + self.data.count("\n", 0, empty_field.start())
            raise self.error("a field is empty; write every number out", line)
        return comma_separated_numbers(self.data, self.path, self.data_line)

    def data_rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the fields of each non-empty row of the data."""
        for line, text in enumerate(self.data.split("\n"), self.data_line):
            fields = [field.strip().strip('"') for field in FIELD.findall(text) if field.strip()]
            if fields:
                yield line, fields


def parse_cards(text: str, path: Path) -> Iterator[AbaqusCard]:
    """Yield the cards of a file, without its comments. Keywords and the names of parameters are put in upper case."""
    preamble, *parts = KEYWORD.split(COMMENT.sub("\n", "\n" + text))
    line = preamble.count("\n") + 1
    in_assembly = False
    for header, data in zip(parts[::2], parts[1::2], strict=True):
        keyword, _, parameter_text = header.partition(",")
        keyword = "".join(keyword.upper().split())
        assignments = (field.partition("=") for field in FIELD.findall(parameter_text))
        parameters = {key.strip().upper(): value.strip().strip('"') for key, _, value in assignments}
        data_line = line + header.count("\n")
        yield AbaqusCard(path, line, keyword, parameters, data, data_line, in_assembly)
        if keyword == "ENDINSTANCE":
            in_assembly = True
        line = data_line + data.count("\n") + 1


@dataclass
class AbaqusSet:
    """A set holds the `tags` of some nodes or elements, and the `cards` that list them."""

    name: str
    tags: np.ndarray
    cards: list[AbaqusCard]


class AbaqusSetTable:
    """The table holds the named sets of one `kind`, "node" or "element", of which the file has the `defined_tags`.

    Names ignore letter case. The part and the assembly each have their own names, and the assembly reaches those of
    the part by putting the instance's name in front.
    """

    def __init__(self, kind: str, defined_tags: list[np.ndarray]) -> None:
        self._kind = kind
        self._defined_tags = np.sort(np.concatenate([np.empty(0, dtype=int), *defined_tags]))
        self._sets: dict[tuple[bool, str], AbaqusSet] = {}  # by `in_assembly` and upper-case name
        self._first_spellings: dict[str, str] = {}
        self.notes: dict[int, str] = {}  # at most one for each card, by its line

    def __iter__(self) -> Iterator[AbaqusSet]:
        return iter(self._sets.values())

    def add(self, name: str, tags: np.ndarray, card: AbaqusCard) -> None:
        """Create or extend a set, which keeps its name as first spelt."""
        name = self._first_spellings.setdefault(name.upper(), name)
        named_set = self._sets.setdefault((card.in_assembly, name.upper()), AbaqusSet(name, tags[:0], []))
        named_set.tags = np.concatenate([named_set.tags, tags])
        named_set.cards.append(card)

    def resolve(self, field: str, card: AbaqusCard, line: int) -> np.ndarray:
        """Return the tags that a field stands for: the members of the set that it names, or else its own value."""
        full_name = field.upper()
        name_in_instance = full_name.partition(".")[2]
        assembly_first = card.in_assembly and "INSTANCE" not in card.parameters
        for key in (assembly_first, full_name), (not assembly_first, full_name), (False, name_in_instance):
            if key in self._sets:
                return self._sets[key].tags
        for name in (full_name, name_in_instance):
            if re.fullmatch(r"[0-9]{1,15}", name):
                tags = np.array([int(name)])
                self._note_undefined(tags, np.array([line]), card)
                return tags
        raise card.error(f"{field[:80]!r} is neither a tag nor a set; define the set before using it", line)

    def _note_undefined(self, tags: np.ndarray, lines: np.ndarray, card: AbaqusCard) -> None:
        """Note the first undefined tag. It is not an error, since an element may have been deleted on purpose."""
        undefined = np.flatnonzero(find_sorted(self._defined_tags, tags) < 0)
        if undefined.size:
            index = undefined[0]
            note = f"{card.path}:{lines[index]}: {self._kind} {tags[index]} is not defined and is ignored"
            self.notes.setdefault(card.line, note)

    def read_card(self, card: AbaqusCard) -> None:
        """Read a *NSET or *ELSET, which lists ranges of tags, names of sets or plain tags."""
        parts = [np.empty(0, dtype=int)]
        if card.has_parameter("GENERATE"):
            parts += self._expand_ranges(card)
        elif card.has_names:
            for line, fields in card.data_rows():
                parts += [np.unique(self.resolve(field, card, line)) for field in fields]
        else:
            numbers = card.number_stream()
            indices = np.arange(len(numbers.values))
            tags = numbers.integers_at(indices)
            self._note_undefined(tags, numbers.lines_of(indices), card)
            parts.append(tags)
        self.add(card.required_parameter(card.keyword), np.unique(np.concatenate(parts)), card)

    def _expand_ranges(self, card: AbaqusCard) -> Iterator[np.ndarray]:
        """Yield the defined tags in the range "first, last[, step]" on each line of the card."""
        numbers = card.number_stream()
        tags = self._defined_tags
        for start, length in zip(*numbers.read_ragged_rows(), strict=True):
            row = numbers.integers_at(start + np.arange(length))
            step = row[2] if length == 3 else 1
            if length not in (2, 3) or step < 1 or row[1] < row[0]:
                raise card.error("this is not a range; write first, last, step", int(numbers.lines_of(start)))
            first, last = row[:2]
            yield tags[(tags >= first) & (tags <= last) & ((tags - first) % step == 0)]
