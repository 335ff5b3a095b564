"""Parse Fortran namelists and command-line overrides into untyped words, each key with its file and line.

The declarations of the settings later convert the words to typed values. Namelists are also written here.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path, PurePath

from numa.core.errors import InputError
from numa.readers.text import decode, excerpt, read_bytes, uses_code_page

MAX_BYTES = 2**18
MAX_VALUES = 20_000

_NAME = "[A-Za-z][A-Za-z0-9_]*"
_SINGLE_CURLY = "\u2018\u2019\u201a"
_DOUBLE_CURLY = "\u201c\u201d\u201e"
_QUOTES = "'\"" + _SINGLE_CURLY + _DOUBLE_CURLY
_STRING = "|".join(
    [
        r"'(?:[^'\n]|'')*'(?!')",
        r'"(?:[^"\n]|"")*"(?!")',
        rf"[{_SINGLE_CURLY}][^{_SINGLE_CURLY}'\n]*[{_SINGLE_CURLY}']",
        rf'[{_DOUBLE_CURLY}][^{_DOUBLE_CURLY}"\n]*[{_DOUBLE_CURLY}"]',
    ]
)
# A slash with more of the word after it belongs to the word, so `1/3` and `data/a.msh` stay whole.
_UNQUOTED = rf"(?:[^\s,!=&$/{_QUOTES}]|/(?=[^\s,!#&$]))+"

_BLANK = re.compile(r"(?:\s+|[!#].*)*")
_GROUP = re.compile(rf"[&$](?!(?i:end)\b)({_NAME})(?=[\s,!#]|/(?!\w)|\Z)")
_END = re.compile(r"/(?![^\s,!#&$])|[&$](?:end)?(?![^\s,!#&$])", re.IGNORECASE)
_REDUNDANT_END = re.compile(r",|[&$]end\b", re.IGNORECASE)  # some write one of these after the slash
_KEY = re.compile(rf"({_NAME})\s*(?:\(([^()\n]{{0,40}})\)\s*)?=")
_INDEX = re.compile(r"([0-9]*)(?::([0-9]*))?")
_REPEAT = re.compile(r"([0-9]+)\*")
_VALUE = re.compile(rf"(?P<string>{_STRING})|{_UNQUOTED}")
_VALUE_END = re.compile(r"[\s,!#/&$]|\Z")
_COMMA = re.compile(",")
_REST_OF_LINE = re.compile("[^!#\n]*")
_ASSIGNMENT = re.compile(r"[\w)]\s*=(?!=)")
_STRAY_VALUE = re.compile(rf"^[-+.]*[0-9]|^[/{_QUOTES}]|/$")
_OVERRIDE = re.compile(rf"\s*({_NAME}\.{_NAME})\s*=(.*)", re.DOTALL)
_OVERRIDE_WORD = re.compile(rf"\s*(?:({_STRING})\s*|([^,]*))(?:,|\Z)")
_UNWRITABLE = re.compile("[\x00-\x08\n\r\x0e-\x1f\x85\u200b\u2028\u2029\ufeff\ud800-\udfff]")
# Read as Windows-1252, other code pages give symbols, or more accents in a row than a western word has.
_GARBLED = re.compile(r"[^\x00-\x7f\xa0°µºªÀ-ÖØ-öø-ÿœ\u2013\u2019]|[^\x00-\x7f]{3}")
_LOGICAL = re.compile(r"\.?(?:(t|true)|f|false)\.?", re.IGNORECASE)


@dataclass(frozen=True)
class NamelistWord:
    """A word is one value as it was typed, without its quotes."""

    text: str
    quoted: bool


@dataclass(frozen=True)
class NamelistEntry:
    """An entry holds the values of one key. `where` is "path:line" or "command line"."""

    words: tuple[NamelistWord, ...]
    where: str


def read_namelist(path: Path) -> dict[str, NamelistEntry]:
    """Read every assignment of a namelist file, keyed "group.key" in lower case."""
    value_lists: dict[str, _ValueList] = {}
    data = read_bytes(path, MAX_BYTES)
    has_code_page = uses_code_page(data)
    for assignment in _NamelistParser(decode(data, path), path).assignments():
        if has_code_page:
            _refuse_garbled(assignment)
        value_list = value_lists.setdefault(assignment.key, _ValueList(assignment.key, assignment.where))
        value_list.assign(assignment)
    return {key: value_list.to_entry() for key, value_list in value_lists.items()}


def parse_override(argument: str) -> tuple[str, NamelistEntry]:
    """Parse `group.key=value` into a key and values. The shell has removed quotes, so only commas separate values."""
    match = _OVERRIDE.fullmatch(argument)
    if not match:
        raise InputError(
            f"command line: {excerpt(argument)} is not an override; write group.key=value, such as mesh.degree=4"
        )
    key = match[1].lower()
    value = match[2].strip()
    words = []
    for item in _OVERRIDE_WORD.finditer(value):
        string, unquoted = item.groups()
        if item.start() == len(value):
            break
        if not (string or unquoted):
            raise InputError(f"command line: {key} has an empty value in its list; remove the extra comma")
        if unquoted and unquoted[0] in _QUOTES:
            raise InputError(f"command line: {key} has an unmatched quote; put quotes around the whole value, or none")
        words.append(_unquote(string) if string else NamelistWord(unquoted.strip(), quoted=False))
    return key, NamelistEntry(tuple(words), "command line")


def parse_logical(word: str) -> bool:
    """Parse T, F, true or false, in any case, with or without Fortran's dots. Anything else raises ValueError."""
    match = _LOGICAL.fullmatch(word.strip())
    if not match:
        raise ValueError(f"{excerpt(word)} is not true or false")
    return match[1] is not None


def format_namelist(groups: Mapping[str, Mapping[str, object]]) -> str:
    """Format logicals, numbers, text, paths and tuples of these as a namelist.

    A namelist cannot express None or an empty tuple, so such a key is written as a comment.
    """
    blocks = []
    for group, values in groups.items():
        lines = [f"&{group}"]
        for key, value in values.items():
            items = value if isinstance(value, tuple) else (value,)
            if value is None or not items:
                lines.append(f"  ! {key} has no value")
            else:
                lines.append(f"  {key} = {', '.join(map(format_namelist_value, items))}")
        blocks.append("\n".join([*lines, "/\n"]))
    return "\n".join(blocks)


def format_namelist_value(value: object) -> str:
    """Format one logical, number, string or path in Fortran's syntax."""
    if isinstance(value, bool):
        return ".true." if value else ".false."
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return repr(float(value))
    if not isinstance(value, str | PurePath):
        raise TypeError(f"a namelist cannot hold {value!r}")
    text = str(value)
    if _UNWRITABLE.search(text):
        raise InputError(f"{excerpt(text)}: a namelist cannot hold line breaks or control characters; use a plain name")
    return "'" + text.replace("'", "''") + "'"


def _unquote(string: str) -> NamelistWord:
    """Remove the quotes around a string, inside which a doubled quote stands for a single one."""
    quote = string[0]
    return NamelistWord(string[1:-1].replace(2 * quote, quote), quoted=True)


@dataclass(frozen=True)
class _Assignment:
    """An assignment is `key(first_index) = words`, with indices that count from 1."""

    key: str
    first_index: int
    words: list[NamelistWord]
    where: str


def _refuse_garbled(assignment: _Assignment) -> None:
    """Raise an error if a value looks as if it was decoded with the wrong code page."""
    for word in dict.fromkeys(assignment.words):
        if _GARBLED.search(word.text):
            raise InputError(
                f"{assignment.where}: {assignment.key} reads as {excerpt(word.text)}, since the file's code page is "
                "unknown; save the file as UTF-8"
            )


@dataclass
class _ValueList:
    """This list collects the values of one key, which indexed assignments may give in pieces."""

    key: str
    where: str
    words: dict[int, NamelistWord] = field(default_factory=dict)

    def assign(self, assignment: _Assignment) -> None:
        for index, word in enumerate(assignment.words, assignment.first_index):
            if index in self.words:
                line = self.where.rpartition(":")[2]
                raise InputError(f"{assignment.where}: {self.key} is set twice, first on line {line}; keep only one")
            self.words[index] = word

    def to_entry(self) -> NamelistEntry:
        """Return the values in order, or raise an error if an index has been skipped."""
        try:
            return NamelistEntry(tuple(self.words[index + 1] for index in range(len(self.words))), self.where)
        except KeyError as missing_index:
            raise InputError(
                f"{self.where}: {self.key}({missing_index}) has no value; give the whole list, from 1"
            ) from None


class _NamelistParser:
    """This recursive-descent parser reads file = {prose | group}, where group = &name {key = values} terminator."""

    def __init__(self, text: str, path: Path) -> None:
        self.text = text
        self.path = path
        self.position = 0
        self.line = 1
        self.value_count = 0

    def assignments(self) -> Iterator[_Assignment]:
        """Yield the assignments of all groups, in the file's order."""
        last_end_line = 0  # the line of the last terminator; 0 before the first
        while self._skip_blanks():
            if group := self._consume(_GROUP):
                yield from self._parse_group(group[1].lower())
                last_end_line = self.line
            elif not self._consume(_REDUNDANT_END):
                self._skip_prose(last_end_line)
        if not last_end_line:
            raise InputError(f"{self.path}: has no namelist group; write one such as &run case='density_current' /")

    def _skip_prose(self, last_end_line: int) -> None:
        """Skip a title or remark, but raise an error if it looks like a setting outside its group."""
        match = self._consume(_REST_OF_LINE)
        prose = match[0].strip() if match else ""
        if last_end_line and (last_end_line == self.line or _ASSIGNMENT.search(prose) or _STRAY_VALUE.search(prose)):
            raise self._error(
                f"{excerpt(prose)} is outside any group, as the last one ends on line {last_end_line}; "
                "move it inside a group, quote a value that holds / or &, or start a comment with !"
            )
        if _ASSIGNMENT.search(prose):
            raise self._error(
                f"{excerpt(prose)} is outside any group; "
                "open a group before it, such as &run, or start a comment with !"
            )

    def _parse_group(self, group: str) -> Iterator[_Assignment]:
        opening_line = self.line
        while self._skip_blanks() and not self._peek(_GROUP):
            if self._consume(_END):
                return
            if not self._consume(_COMMA):
                yield self._parse_assignment(group)
        raise self._error(f"&{group} is never closed; end the group with /", opening_line)

    def _parse_assignment(self, group: str) -> _Assignment:
        line = self.line
        match = self._consume(_KEY)
        if not match:
            raise self._syntax_error()
        key = f"{group}.{match[1].lower()}"
        first, last = (1, None) if match[2] is None else self._parse_index_range(key, match[2])
        words = self._parse_values(key)
        if not words:
            raise self._error(f"{key} has no value; give one (text in quotes), or remove the key", line)
        if last is not None and len(words) != last - first + 1:
            raise self._error(f"{key}({first}:{last}) is given {len(words)} values; give one for each index", line)
        return _Assignment(key, first, words, f"{self.path}:{line}")

    def _parse_index_range(self, key: str, index: str) -> tuple[int, int | None]:
        """Return the first and the last index of "i" or "i:j". The last is None if it is not given."""
        match = _INDEX.fullmatch(re.sub(r"\s*:\s*", ":", index.strip()))
        if not match or not match[0] or int(match[1] or 1) < 1:
            raise self._error(f"{key} has the index {excerpt(index)}; count from 1, as in (2) or (1:3)")
        first = int(match[1] or 1)
        last = int(match[2]) if match[2] else None
        return first, last

    def _parse_values(self, key: str) -> list[NamelistWord]:
        """Read values up to the next key, terminator or group."""
        words: list[NamelistWord] = []
        follows_separator = True
        previous_line = self.line
        while self._skip_blanks() and not (self._peek(_KEY) or self._peek(_END) or self._peek(_GROUP)):
            if self._consume(_COMMA):
                if follows_separator:
                    raise self._error(f"{key} has an empty value before a comma; give the value or remove the comma")
                follows_separator = True
            else:
                words += self._parse_repeated_value(key, continues_list=bool(words) and self.line > previous_line)
                follows_separator = False
                previous_line = self.line
        return words

    def _parse_repeated_value(self, key: str, continues_list: bool) -> list[NamelistWord]:
        """Read `value` or `count*value`. `continues_list` says whether it carries a list on to a new line."""
        repeat = self._consume(_REPEAT)
        count = float(repeat[1]) if repeat else 1
        if repeat and (count == 0 or self._peek(_VALUE_END)):
            raise self._error(f"{key} has {excerpt(repeat[0])}, which repeats nothing; write count*value, as in 3*1.5")
        if self.value_count + count > MAX_VALUES:
            raise self._error(f"{key} takes the file over {MAX_VALUES:,} values; shorten the list or its repeat count")
        self.value_count += int(count)
        match = self._peek(_VALUE)
        if not match or not _VALUE_END.match(self.text, match.end()):
            raise self._syntax_error()
        if continues_list and match[0][0].isalpha() and not _LOGICAL.fullmatch(match[0]):
            raise self._syntax_error()  # more likely a key without its = than a further value
        self._consume(_VALUE)
        word = _unquote(match[0]) if match["string"] else NamelistWord(match[0], quoted=False)
        return [word] * int(count)

    def _syntax_error(self) -> InputError:
        rest = self.text[self.position :].partition("\n")[0].strip()
        if rest[0] in _QUOTES:
            return self._error(f"the quotes in {excerpt(rest)} do not pair up; close the text, then put a comma")
        return self._error(f"cannot read {excerpt(rest)}; write key = value, with text in quotes and comments after !")

    def _error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}:{line or self.line}: {problem}")

    def _skip_blanks(self) -> bool:
        """Skip spaces and comments, and return whether any text is left."""
        self._consume(_BLANK)
        return self.position < len(self.text)

    def _peek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Match `pattern` at the current position, without moving on."""
        return pattern.match(self.text, self.position)

    def _consume(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Match `pattern` at the current position, and move past it if it matches."""
        match = self._peek(pattern)
        if match:
            self.position = match.end()
            self.line += match[0].count("\n")
        return match
