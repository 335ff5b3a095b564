"""Fortran namelists and command-line overrides, as words with their place. The settings give the words a type."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path, PurePath

from numa.errors import InputError
from numa.io.text import decode, excerpt, is_legacy, read_bytes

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
_BARE = rf"(?:[^\s,!=&$/{_QUOTES}]|/(?=[^\s,!#&$]))+"

_BLANK = re.compile(r"(?:\s+|[!#].*)*")
_GROUP = re.compile(rf"[&$](?!(?i:end)\b)({_NAME})(?=[\s,!#]|/(?!\w)|\Z)")
_END = re.compile(r"/(?![^\s,!#&$])|[&$](?:end)?(?![^\s,!#&$])", re.IGNORECASE)
_SPARE_END = re.compile(r",|[&$]end\b", re.IGNORECASE)  # some write one of these after the slash
_KEY = re.compile(rf"({_NAME})\s*(?:\(([^()\n]{{0,40}})\)\s*)?=")
_INDEX = re.compile(r"([0-9]*)(?::([0-9]*))?")
_REPEAT = re.compile(r"([0-9]+)\*")
_VALUE = re.compile(rf"(?P<string>{_STRING})|{_BARE}")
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
class Word:
    """One value as it was typed, without its quotes."""

    text: str
    quoted: bool


@dataclass(frozen=True)
class Entry:
    """The values of one key. `where` is "path:line" or "command line"."""

    words: tuple[Word, ...]
    where: str


def read_namelist(path: Path) -> dict[str, Entry]:
    """Every assignment of a namelist file, keyed "group.key" in lower case."""
    lists: dict[str, _List] = {}
    data = read_bytes(path, MAX_BYTES)
    legacy = is_legacy(data)
    for assignment in _Parser(decode(data, path), path).assignments():
        if legacy:
            _refuse_garbled(assignment)
        lists.setdefault(assignment.key, _List(assignment.key, assignment.where)).assign(assignment)
    return {key: values.entry() for key, values in lists.items()}


def parse_override(argument: str) -> tuple[str, Entry]:
    """The key and values of `group.key=value`. The shell has removed quotes, so only commas separate values."""
    match = _OVERRIDE.fullmatch(argument)
    if not match:
        raise InputError(
            f"command line: {excerpt(argument)} is not an override; write group.key=value, such as mesh.degree=4"
        )
    key = match[1].lower()
    value = match[2].strip()
    words = []
    for item in _OVERRIDE_WORD.finditer(value):
        string, bare = item.groups()
        if item.start() == len(value):
            break
        if not (string or bare):
            raise InputError(f"command line: {key} has an empty value in its list; remove the extra comma")
        if bare and bare[0] in _QUOTES:
            raise InputError(f"command line: {key} has an unmatched quote; put quotes around the whole value, or none")
        words.append(_unquote(string) if string else Word(bare.strip(), quoted=False))
    return key, Entry(tuple(words), "command line")


def parse_logical(word: str) -> bool:
    """T, F, true or false, in any case, with or without Fortran's dots. Anything else raises ValueError."""
    match = _LOGICAL.fullmatch(word.strip())
    if not match:
        raise ValueError(f"{excerpt(word)} is not true or false")
    return match[1] is not None


def format_namelist(groups: Mapping[str, Mapping[str, object]]) -> str:
    """A namelist of logicals, numbers, text, paths and tuples of these. None and () have no spelling: a comment."""
    blocks = []
    for group, values in groups.items():
        lines = [f"&{group}"]
        for key, value in values.items():
            items = value if isinstance(value, tuple) else () if value is None else (value,)
            lines.append(f"  {key} = {', '.join(map(spelt, items))}" if items else f"  ! {key} has no value")
        blocks.append("\n".join([*lines, "/\n"]))
    return "\n".join(blocks)


def spelt(value: object) -> str:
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


def _unquote(string: str) -> Word:
    return Word(string[1:-1].replace(2 * string[0], string[0]), quoted=True)


@dataclass(frozen=True)
class _Assignment:
    """`key(first) = words`, counting from 1."""

    key: str
    first: int
    words: list[Word]
    where: str


def _refuse_garbled(assignment: _Assignment) -> None:
    for word in dict.fromkeys(assignment.words):
        if _GARBLED.search(word.text):
            raise InputError(
                f"{assignment.where}: {assignment.key} reads as {excerpt(word.text)}, since the file's code page is "
                "unknown; save the file as UTF-8"
            )


@dataclass
class _List:
    """The values of one key, which indexed assignments may give in pieces."""

    key: str
    where: str
    words: dict[int, Word] = field(default_factory=dict)

    def assign(self, assignment: _Assignment) -> None:
        for index, word in enumerate(assignment.words, assignment.first):
            if index in self.words:
                line = self.where.rpartition(":")[2]
                raise InputError(f"{assignment.where}: {self.key} is set twice, first on line {line}; keep only one")
            self.words[index] = word

    def entry(self) -> Entry:
        try:
            return Entry(tuple(self.words[index + 1] for index in range(len(self.words))), self.where)
        except KeyError as gap:
            raise InputError(f"{self.where}: {self.key}({gap}) has no value; give the whole list, from 1") from None


class _Parser:
    """Recursive descent over file = {prose | group}, group = &name {key = values} terminator."""

    def __init__(self, text: str, path: Path) -> None:
        self.text = text
        self.path = path
        self.position = 0
        self.line = 1
        self.value_count = 0

    def assignments(self) -> Iterator[_Assignment]:
        closed_on = 0  # the line of the last terminator
        while self._skip_blanks():
            if group := self._take(_GROUP):
                yield from self._group(group[1].lower())
                closed_on = self.line
            elif not self._take(_SPARE_END):
                self._skip_prose(closed_on)
        if not closed_on:
            raise InputError(f"{self.path}: has no namelist group; write one such as &run case='density_current' /")

    def _skip_prose(self, closed_on: int) -> None:
        """Pass over a title or remark, unless it looks like a setting that has fallen out of its group."""
        match = self._take(_REST_OF_LINE)
        prose = match[0].strip() if match else ""
        if closed_on and (closed_on == self.line or _ASSIGNMENT.search(prose) or _STRAY_VALUE.search(prose)):
            raise self._error(
                f"{excerpt(prose)} is outside any group, as the last one ends on line {closed_on}; "
                "move it inside a group, quote a value that holds / or &, or start a comment with !"
            )
        if _ASSIGNMENT.search(prose):
            raise self._error(
                f"{excerpt(prose)} is outside any group; "
                "open a group before it, such as &run, or start a comment with !"
            )

    def _group(self, group: str) -> Iterator[_Assignment]:
        opened_on = self.line
        while self._skip_blanks() and not self._sees(_GROUP):
            if self._take(_END):
                return
            if not self._take(_COMMA):
                yield self._assignment(group)
        raise self._error(f"&{group} is never closed; end the group with /", opened_on)

    def _assignment(self, group: str) -> _Assignment:
        line = self.line
        match = self._take(_KEY)
        if not match:
            raise self._unexpected()
        key = f"{group}.{match[1].lower()}"
        first, last = (1, None) if match[2] is None else self._index_range(key, match[2])
        words = self._values(key)
        if not words:
            raise self._error(f"{key} has no value; give one (text in quotes), or remove the key", line)
        if last is not None and len(words) != last - first + 1:
            raise self._error(f"{key}({first}:{last}) is given {len(words)} values; give one for each index", line)
        return _Assignment(key, first, words, f"{self.path}:{line}")

    def _index_range(self, key: str, index: str) -> tuple[int, int | None]:
        match = _INDEX.fullmatch(re.sub(r"\s*:\s*", ":", index.strip()))
        if not match or not match[0] or int(match[1] or 1) < 1:
            raise self._error(f"{key} has the index {excerpt(index)}; count from 1, as in (2) or (1:3)")
        return int(match[1] or 1), int(match[2]) if match[2] else None

    def _values(self, key: str) -> list[Word]:
        words: list[Word] = []
        separated = True
        previous_line = self.line
        while self._skip_blanks() and not (self._sees(_KEY) or self._sees(_END) or self._sees(_GROUP)):
            if self._take(_COMMA):
                if separated:
                    raise self._error(f"{key} has an empty value before a comma; give the value or remove the comma")
                separated = True
            else:
                words += self._repeated_value(key, continued=bool(words) and self.line > previous_line)
                separated = False
                previous_line = self.line
        return words

    def _repeated_value(self, key: str, continued: bool) -> list[Word]:
        """`value` or `count*value`. It is `continued` if it carries a list on to a new line."""
        repeat = self._take(_REPEAT)
        count = float(repeat[1]) if repeat else 1
        if repeat and (count == 0 or self._sees(_VALUE_END)):
            raise self._error(f"{key} has {excerpt(repeat[0])}, which repeats nothing; write count*value, as in 3*1.5")
        if self.value_count + count > MAX_VALUES:
            raise self._error(f"{key} takes the file over {MAX_VALUES:,} values; shorten the list or its repeat count")
        self.value_count += int(count)
        match = self._sees(_VALUE)
        if not match or not _VALUE_END.match(self.text, match.end()):
            raise self._unexpected()
        if continued and match[0][0].isalpha() and not _LOGICAL.fullmatch(match[0]):
            raise self._unexpected()  # more likely a key without its = than a further value
        self._take(_VALUE)
        return int(count) * [_unquote(match[0]) if match["string"] else Word(match[0], quoted=False)]

    def _unexpected(self) -> InputError:
        rest = self.text[self.position :].partition("\n")[0].strip()
        if rest[0] in _QUOTES:
            return self._error(f"the quotes in {excerpt(rest)} do not pair up; close the text, then put a comma")
        return self._error(f"cannot read {excerpt(rest)}; write key = value, with text in quotes and comments after !")

    def _error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}:{line or self.line}: {problem}")

    def _skip_blanks(self) -> bool:
        """Pass over spaces and comments, and tell whether any text is left."""
        self._take(_BLANK)
        return self.position < len(self.text)

    def _sees(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.text, self.position)

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := self._sees(pattern):
            self.position = match.end()
            self.line += match[0].count("\n")
        return match
