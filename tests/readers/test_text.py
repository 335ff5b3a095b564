import gzip
import os
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from numa.core.errors import InputError
from numa.readers.text import HEAD_BYTES, decode, excerpt, parse_real, read_bytes, read_text

PATH = Path("input.txt")
TEXT = "! 20 °C, “café”\n&run /\n"


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_read_with_or_without_a_byte_order_mark(encoding, mark):
    assert decode((mark + TEXT).encode(encoding), PATH) == TEXT


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_unmarked_utf16_may_start_in_any_alphabet(encoding):
    assert decode(("Данные\n" + TEXT).encode(encoding), PATH) == "Данные\n" + TEXT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_a_character_may_straddle_the_end_of_the_head(tmp_path, encoding):
    text = "a" * (HEAD_BYTES // len("a".encode(encoding)) - 1) + "\N{WATER WAVE}"
    (tmp_path / "a").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "a", 2 * HEAD_BYTES) == text


def test_legacy_bytes_are_read_as_windows_1252_even_among_utf8():
    assert decode(TEXT.encode("cp1252"), PATH) == TEXT
    assert decode(TEXT.encode("utf-8-sig") + TEXT.encode("cp1252"), PATH) == 2 * TEXT


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n", "\u2028"])
def test_every_line_end_becomes_a_newline(end):
    assert decode(f"a{end}{end}b{end}".encode(), PATH) == "a\n\nb\n"


def test_marks_of_joined_files_and_of_dos_are_dropped():
    assert decode(2 * TEXT.encode("utf-8-sig") + b"\x1a", PATH) == 2 * TEXT


@pytest.mark.parametrize("data", [gzip.compress(b"text", mtime=0), bytes(64), TEXT.encode("utf-16")[:-1]])
def test_binary_data_is_refused(data):
    with pytest.raises(InputError, match=r"^input\.txt.*binary.*; .*UTF-8"):
        decode(data, PATH)


@given(st.binary())
def test_any_bytes_give_clean_text_or_an_input_error(data):
    with suppress(InputError):
        assert not set(decode(data, PATH).encode()) & set(b"\0\r")


def test_a_file_is_read_up_to_the_limit(tmp_path):
    path = tmp_path / "a"
    path.write_bytes(b"abc\r\n")
    assert read_bytes(path, limit=5) == b"abc\r\n"
    assert read_text(path, limit=5) == "abc\n"
    with pytest.raises(InputError, match="has 5 bytes, over the limit of 4;"):
        read_text(path, limit=4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "no such file"),
        (Path.mkdir, "is a folder"),
        (Path.touch, "is empty"),
        (os.mkfifo, "is a device or pipe"),
        (lambda path: path.symlink_to(path), "cannot be read"),
    ],
)
def test_what_is_not_a_readable_file_is_refused(tmp_path, make, cause):
    make(tmp_path / "a")
    with pytest.raises(InputError, match=f"a: {cause}.*; "):
        read_bytes(tmp_path / "a", 1)


@pytest.mark.parametrize(
    ("word", "value"),
    [("1.d0", 1), (".5D-3", 5e-4), ("120.", 120), ("+09", 9), ("1Q2", 100), ("\u22122e\u22121", -0.2), ("0.E-11", 0)],
)
def test_fortran_spellings_of_a_real(word, value):
    assert parse_real(word) == value


@pytest.mark.parametrize(
    "word", ["", ".", "nan", "-inf", "1e999", "1_000", "1 000", "0,5", "1/3", "1-3", "1e", "5s", "²"]
)
def test_anything_else_is_not_a_real(word):
    with pytest.raises(ValueError, match=r"not a number|too large"):
        parse_real(word)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_finite_real_survives_a_round_trip(value):
    assert parse_real(f"{value:.17e}".replace("e", "D")) == value


def test_an_excerpt_is_short_and_on_one_line():
    assert excerpt("a\nb") == r"'a\nb'"
    assert excerpt("x" * 1000) == f"'{'x' * 37}...'"
