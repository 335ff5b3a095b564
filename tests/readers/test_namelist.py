import re
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numa.core.errors import InputError
from numa.readers.namelist import (
    NamelistEntry,
    NamelistWord,
    format_namelist,
    parse_logical,
    parse_override,
    read_namelist,
)
from numa.readers.text import parse_real
from support import data_file


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    path = tmp_path_factory.mktemp("namelist") / "a.nml"

    def write(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return write


def texts(path):
    return {key: [word.text for word in entry.words] for key, entry in read_namelist(path).items()}


@pytest.mark.parametrize(
    ("name", "key", "words"),
    [
        ("namelists/cm1_supercell.namelist.input", "param1.dtl", ["6.000"]),
        ("namelists/homme_jw_baroclinic.nl", "analysis_nl.output_varnames1", ["ps", "zeta", "dp3d"]),
        ("namelists/homme_swtc5-ne5.nl", "ctl_nl.restartfile", ["./R0001"]),
        ("namelists/mitgcm_internal_wave.data", "parm01.sref", 20 * ["35."]),
        ("namelists/mitgcm_tutorial_plume_on_slope.data", "parm04.delxfile", ["dx.bin"]),
        ("namelists/wrf_em_real.namelist.input", "domains.e_we", ["150", "220"]),
        ("namelists/wrf_squall2d_x.namelist.input", "domains.ztop", ["20000."]),
        ("numa_namelists/bump.numo3d.in", "gridnl.x_boundary", ["4", "4"]),
        ("numa_namelists/double_gyre.numo3d.in", "input.test_case", ["double-gyre"]),
        ("numa_namelists/lake.numo3d.in", "input.lcheck_conserved", ["T"]),
        ("numa_namelists/legacy_numa3d.in", "input.cms_coefficient", ["0.0"]),
    ],
)
def test_namelists_of_other_models_lose_no_key(name, key, words):
    path = data_file(name)
    found = texts(path)
    assert found[key] == words
    assert [key.partition(".")[2] for key in found] == re.findall(r"^\s*(\w+)\s*=", path.read_text().lower(), re.M)


def test_the_repeated_key_of_a_published_namelist_is_its_only_fault(write):
    path = data_file("namelists/mitgcm_global_ocean.90x40x15.data")
    with pytest.raises(InputError, match=r":63: parm03\.dumpfreq is set twice, first on line 62;"):
        read_namelist(path)
    assert texts(write(path.read_text().replace(" dumpFreq", "#dumpFreq", 1)))["parm03.dumpfreq"] == ["864000."]


def test_entries_know_their_line_and_quoting(write):
    path = write("! title\r\n&RUN Case = 'X',\r\n\r\n list = 1,\r\n '2' /\r\n", "utf-8-sig")
    assert read_namelist(path) == {
        "run.case": NamelistEntry((NamelistWord("X", True),), f"{path}:2"),
        "run.list": NamelistEntry((NamelistWord("1", False), NamelistWord("2", True)), f"{path}:4"),
    }


@pytest.mark.parametrize(
    "text",
    [
        "&g a=1,2 b='x'/",
        "&g b='x' a=1 2/! done",
        '&G, A = 1, 2, B = "x", &END',
        "$g a=1,2 b='x' $end",
        "$g a=1,2 b='x'$",
        "# c=3\n &g\n a=1, ! c=3 /\n#c='\n 2\n b\n=\n'x'\n &\n",
        "&g a=1,2 b='x' /\n&end",
        "&g a=1,2/&empty/&g b='x'/",
        "=== Straka's 2D test & more ===\n$Id: a.nml $\n&g a=1,2 /\nThe rest\n&g b='x' /\nThe end.",
        "&g\ta\xa0=\xa01,2\u200b b=\u2018x\u2019 /",
        "&g a=1,2 b=\u201cx\u201d /",
        "&g a(2)=2 a(1)=1 b=1*'x' /",
        "&g a( 1 : 2 )=1,2 b(:)=x /",
        "&g a=1 b=x a(2:)=2 /",
    ],
)
def test_dialects_agree(write, text):
    assert texts(write(text)) == {"g.a": ["1", "2"], "g.b": ["x"]}


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("1/3", ["1/3"]),
        ("0,5", ["0", "5"]),
        ("data/a.msh", ["data/a.msh"]),
        ("/data/a.msh", ["/data/a.msh"]),
        ("../run#2", ["../run#2"]),
        ("2*1.5, 3, 2*'a b'", ["1.5", "1.5", "3", "a b", "a b"]),
        ("'it''s', \"a \"\"b\"\"\", ''", ["it's", 'a "b"', ""]),
        ("'a/b, c=1 ! # &end'", ["a/b, c=1 ! # &end"]),
        ("'Jo\u2019s'", ["Jo\u2019s"]),
        ("T,\n F", ["T", "F"]),
    ],
)
def test_values_arrive_whole_and_keep_the_next_key(write, value, words):
    assert texts(write(f"&g a={value} z=9 /")) == {"g.a": words, "g.z": ["9"]}


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("&g a=1\n A=2 /", 2, "g.a is set twice, first on line 1"),
        ("&g a=1 /\n&g a=1 /", 2, "set twice"),
        ("&g a=1,2\n a(2)=3 /", 2, "set twice"),
        ("\n&g a=1\n&h b=2 /", 2, "&g is never closed"),
        ("&g\n a=1 ! /", 1, "&g is never closed"),
        ("&g\n a=\n b=2 /", 2, "g.a has no value"),
        ("&g a= /", 1, "g.a has no value"),
        ("&g a=,1 /", 1, "empty value"),
        ("&g a=1,\n,2 /", 2, "empty value"),
        ("&g a=3* /", 1, "repeats nothing"),
        ("&g a=0*1 /", 1, "repeats nothing"),
        ("&g\n a='x\n b='y' /", 2, "do not pair up"),
        ("&g a='x, b='y' /", 1, "do not pair up"),
        ("&g a='x'' /", 1, "do not pair up"),
        ("&g a=x' /", 1, "cannot read"),
        ("&g a=$HOME/x /", 1, "cannot read '$HOME"),
        ("&g a=1\n degree 4 /", 2, "cannot read 'degree 4"),
        ("&g a=1 mesh.degree=4 /", 1, "cannot read 'mesh.degree"),
        ("&g 4 /", 1, "cannot read '4"),
        ("&g a=1 / 3\n/", 1, "'3' is outside any group"),
        ("&g a=my/ file", 1, "'file' is outside any group"),
        ("&g a=out/\n b=2\n/", 2, "'b=2' is outside any group, as the last one ends on line 1"),
        ("&g a=1, &\n 2\n", 2, "'2' is outside any group"),
        ("g a=1 /\n&h /", 1, "outside any group"),
        ("&g a(2)=1 /", 1, "g.a(1) has no value"),
        ("&g a(0)=1 /", 1, "has the index '0'"),
        ("&g a(1,1)=1 /", 1, "has the index '1,1'"),
        ("&g a(1:3)=1,2 /", 1, "is given 2 values"),
    ],
)
def test_mistakes_are_refused_with_line_cause_and_remedy(write, text, line, cause):
    with pytest.raises(InputError, match=rf"a\.nml:{line}: .*{re.escape(cause)}.*; \w"):
        read_namelist(write(text))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Данные", "cp1251"), ("観測", "shift_jis"), ("résultats", "mac_roman"), ("Höhe", "cp850")]
)
def test_text_in_an_unknown_code_page_is_refused_but_a_comment_is_not(write, name, encoding):
    assert texts(write(f"&g a=1 ! {name}\n/", encoding)) == {"g.a": ["1"]}
    with pytest.raises(InputError, match=r":2: g\.a reads as .* code page is unknown; save the file as UTF-8"):
        read_namelist(write(f"&g\n a='{name}' /", encoding))


def test_western_accents_are_read_from_their_code_page(write):
    assert texts(write("&g a='Größe/été 20°' /", "cp1252")) == {"g.a": ["Größe/été 20°"]}


def test_a_file_without_a_group_is_refused(write):
    with pytest.raises(InputError, match="has no namelist group"):
        read_namelist(write("! &run /\nsome notes\n"))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ("=20000000*1", "over 20,000 values"),
        ("=15000*1 b=15000*1", "over 20,000 values"),
        ("=" + 5000 * "9" + "*1", "over 20,000 values"),
        ("(2000000000)=1", "has no value"),
        ("='" + 200_000 * "x", "do not pair up"),
        ("=" + 2**20 * "1", "over the limit"),
    ],
    ids=["repeat", "total", "digits", "index", "quote", "size"],
)
def test_limits_are_refused_within_a_second(write, values, cause):
    start = time.process_time()
    with pytest.raises(InputError, match=cause):
        read_namelist(write(f"&g a{values} /"))
    assert time.process_time() - start < 1


PIECES = [*"&$/=,'\"!#*():\n \u2018", "&g ", "&end", " a=", " b(2)=", "1", "2*", "x", "'y'"]


@settings(max_examples=200)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2)).map("".join))
def test_any_text_gives_values_or_an_error_of_one_line(write, text):
    try:
        entries = read_namelist(write(f"&g a={text} /"))
    except InputError as error:
        assert re.fullmatch(r".*a\.nml:\d+: .+; .+", str(error))
    else:
        assert all(entry.words for entry in entries.values())


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("64,16", [NamelistWord("64", False), NamelistWord("16", False)]),
        (" 64, 16, ", [NamelistWord("64", False), NamelistWord("16", False)]),
        ("/a b/it's=#1!.msh", [NamelistWord("/a b/it's=#1!.msh", False)]),
        ("'cg'", [NamelistWord("cg", True)]),
        ('"a,b" , c', [NamelistWord("a,b", True), NamelistWord("c", False)]),
        ("''", [NamelistWord("", True)]),
        ("", []),
    ],
)
def test_an_override_splits_only_at_commas(value, words):
    assert parse_override(f"Mesh.Key={value}") == ("mesh.key", NamelistEntry(tuple(words), "command line"))


@pytest.mark.parametrize("argument", ["degree=4", "mesh.degree", "a.b.c=1", "a.b=1,,2", "a.b=,", "a.b='x", "a.b=1, ,2"])
def test_a_malformed_override_is_refused(argument):
    with pytest.raises(InputError, match=r"^command line: .+; \w"):
        parse_override(argument)


def test_logicals():
    assert all(parse_logical(word) is True for word in ["T", ".true.", "True", ".t."])
    assert all(parse_logical(word) is False for word in ["F", ".f.", "false", ".FALSE."])
    for word in ["", "1", "Tuesday", "full", "yes"]:
        with pytest.raises(ValueError, match="not true or false"):
            parse_logical(word)


NAMES = st.text("abe_1", max_size=3).map("k{}".format)
SCALARS = st.one_of(
    st.booleans(),
    st.integers(),
    st.floats(allow_nan=False, allow_infinity=False),
    st.text("'\"/!#&$=,* \t\\aé\u2019"),
    st.just(Path("/a b/c.msh")),
)
VALUES = SCALARS | st.lists(SCALARS, min_size=1, max_size=4).map(tuple)


@given(st.dictionaries(NAMES, st.dictionaries(NAMES, VALUES, max_size=4), min_size=1, max_size=3))
def test_what_is_written_reads_back(write, groups):
    entries = read_namelist(write(format_namelist(groups)))
    for group, values in groups.items():
        for key, value in values.items():
            items = value if isinstance(value, tuple) else (value,)
            for item, word in zip(items, entries.pop(f"{group}.{key}").words, strict=True):
                assert {bool: parse_logical, float: parse_real}.get(type(item), type(item))(word.text) == item
                assert word.quoted == isinstance(item, str | Path)
    assert not entries


def test_numpy_numbers_are_written_plainly_and_absent_values_as_comments(write):
    text = format_namelist({"g": {"a": (np.float64(0.1), np.int64(3)), "b": (), "c": None}})
    assert texts(write(text)) == {"g.a": ["0.1", "3"]}


def test_text_that_would_not_read_back_is_not_written():
    with pytest.raises(InputError, match="line breaks"):
        format_namelist({"g": {"a": "x\ny"}})
