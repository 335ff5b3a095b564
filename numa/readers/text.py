"""Read input files as text and numbers, whatever encoding and line ends an editor saved them with."""

import codecs
import math
import re
import stat
from pathlib import Path

from numa.core.errors import InputError

HEAD_BYTES = 2**18  # how much of a file is read to recognise its format

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Digits and spaces have zero bytes in UTF-16 and UTF-32. Without a byte-order mark, the encoding is therefore
# recognised by which bytes in each group of four are often zero.
_ENCODING_BY_ZERO_BYTES: dict[tuple[int, ...], str] = {
    (0, 1, 1, 1): "utf-32-le",
    (1, 1, 1, 0): "utf-32-be",
    (0, 1, 0, 1): "utf-16-le",
    (1, 0, 1, 0): "utf-16-be",
}
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_LINE_END = re.compile("\r\r\n|\r\n?|[\x85\u2028\u2029]")
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1f]")
_SPREADSHEET_ERROR = re.compile("#(N/A|NV\\b|NAME[?]|(DIV/0|VALUE|VALEUR|WERT|REF|BEZUG|NUM|NOMBRE|ZAHL|NULL)!)")

_REAL = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?")
_REAL_NORMALISATION = str.maketrans("EdDqQ\N{MINUS SIGN}\N{EN DASH}", "eeeee--")


def read_bytes(path: Path, limit: int, count: int = -1) -> bytes:
    """Read a regular file of 1 to `limit` bytes: all of it, or its first `count` bytes."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "folder" if stat.S_ISDIR(status.st_mode) else "device or pipe"
            raise InputError(f"{path}: is a {kind}; give the path of a file")
        if status.st_size > limit:
            raise InputError(
                f"{path}: has {status.st_size:,} bytes, over the limit of {limit:,}; check that it is the right file"
            )
        with path.open("rb") as file:
            data = file.read(count)
    except (FileNotFoundError, NotADirectoryError, ValueError):
        raise InputError(f"{path}: no such file; check the path") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path and its permissions") from None
    if not data:
        raise InputError(f"{path}: is empty; check that it was saved or copied completely")
    return data


def decode(data: bytes, path: Path, whole: bool = True) -> str:
    """Decode UTF-8, UTF-16 or UTF-32 and normalise the line ends. Invalid UTF-8 bytes are read as Windows-1252.

    If `whole` is False, `data` is only the start of the file and may end inside a character.
    """
    try:
        text = codecs.getincrementaldecoder(_detect_encoding(data))().decode(data, final=whole)
    except UnicodeDecodeError as error:
        if error.encoding != "utf-8":
            raise InputError(f"{path}: is binary or damaged {error.encoding}; save it as plain UTF-8 text") from None
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
    # Joined files hold byte-order marks, pasted text holds zero-width spaces, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")
    text = _LINE_END.sub("\n", text)
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}:{line}: holds binary data; unpack the file, or save it as plain UTF-8 text")
    return text


def read_head(path: Path, limit: int) -> str:
    """Read the start of a text file, so that a large file of the wrong kind can be refused without loading it."""
    return decode(read_bytes(path, limit, HEAD_BYTES), path, whole=False)


def read_text(path: Path, limit: int) -> str:
    """Read and decode a regular file of 1 to `limit` bytes."""
    read_head(path, limit)  # refuses a binary file before all of it is loaded
    return decode(read_bytes(path, limit), path)


def uses_code_page(data: bytes) -> bool:
    """Return whether the text is in a legacy 8-bit code page, which `decode` can only guess."""
    return _detect_encoding(data) == "utf-8" and data.decode(errors="ignore").encode() != data


def strip_comment(line: str, comment: re.Pattern[str]) -> str:
    """Return the part of the line before its `comment`.

    A spreadsheet error such as #N/A does not count as a comment, so that it is reported and its row is not lost.
    """
    match = comment.search(line)
    if match and not _SPREADSHEET_ERROR.match(match[0].lstrip()):
        return line[: match.start()]
    return line


def parse_real(word: str) -> float:
    """Parse a finite number in any Fortran notation, such as `120.` or `.5D-3`. Anything else raises ValueError."""
    plain = word.strip().translate(_REAL_NORMALISATION)
    if not _REAL.fullmatch(plain):
        raise ValueError(f"{excerpt(word)} is not a number")
    value = float(plain)
    if math.isinf(value):
        raise ValueError(f"{excerpt(word)} is too large")
    return value


def excerpt(text: str) -> str:
    """Quote a piece of input for an error message, on one line and cut to 40 characters."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    samples = [data[offset:4096:4] for offset in range(4)]
    often_zero = tuple(int(4 * sample.count(0) > len(sample)) for sample in samples)
    return _ENCODING_BY_ZERO_BYTES.get(often_zero, "utf-8")
