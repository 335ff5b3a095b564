import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from numa.core.errors import InputError
from numa.readers.time_series import read_record
from support import data_file


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("record") / "gauge.txt"

    def read(text):
        path.write_bytes(text.encode())
        return read_record(path)

    return read


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("-1 0.5\n0 1.25\n0 -2\n", ()),
        ("time(s)     water surface(m)\n-1\t0.5\n0\t1.25\n0\t-2\n", ("water surface(m)",)),
        ("Time (s) level (m)\n-1 0.5\n0 1.25\n0 -2\n", ("level (m)",)),
        ("2010 Maule tsunami\n\n# t eta\n-1 5D-1 ! first\n\n0 1.25\n0 \N{MINUS SIGN}2\nEND\n", ("eta",)),
        ('\ufeff"t","a, b"\r\n"-1","0.5"\r\n0, 1.25,\r\n,,\r\n0,-2', ("a, b",)),
        ("t;h\n-1;0,5\n0;1,25\n0;-2\n", ("h",)),
        ("-1\t0,5\n0\t1,25\n0\t-2\n", ()),
        ("t,remark,h\n-1,first one,0.5\n0,,1.25\n0,ok,-2\n", ("h",)),
        ("DART 32412\nt h\n-1 0.5\n0 1.25\n0 -2\n", ("h",)),
        ("12 March 2024\nt h\n-1 0.5\n0 1.25\n0 -2\n", ("h",)),
        ("2024-03-01\n-1 0.5\n0 1.25\n0 -2\n", ()),
        ("CM1 at Ft Myers, dd/mm/yyyy, time step 5 min\nt h\n-1 0.5\n0 1.25\n0 -2\n", ("h",)),
        ("t,h,remark\n-1,0.5,the very first of all\n0,1.25,ok\n0,-2,ok\n", ("h",)),
        ("time,5\n-1,0.5\n0,1.25\n0,-2\n", ("5",)),
        ("t,eta\ns,m\n-1,0.5\n0,1.25\n0,-2\n", ("eta (m)",)),
    ],
)
def test_spellings_of_one_record_agree(read, text, names):
    record = read(text)
    assert_array_equal(record.times, [-1, 0, 0])
    assert_array_equal(record.values, [[0.5], [1.25], [-2]])
    assert record.names == names


@pytest.mark.parametrize(
    "header",
    [
        "t,eta,q\nmin,cm,-",
        "t,eta,q\nmin,cm,",
        "time (min),eta (cm),q\nmin,cm,[-]",
        "time (min),eta (cm),q\nraw,raw,raw",
        "time in minutes, water level in cm, q",
    ],
)
@pytest.mark.parametrize("separator", ",\t")
def test_units_are_found_wherever_the_header_has_them(read, header, separator):
    record = read((header + "\n0,1,7\n2,3,7\n").replace(",", separator))
    assert_allclose([record.times, record.column_in_metres()], [[0, 120], [0.01, 0.03]])


def test_inches_are_told_from_the_preposition(read):
    record = read("t,a (in),b in m\n0,1,1\n1,1,1\n")
    assert (record.column_in_metres(0)[0], record.column_in_metres(1)[0]) == (0.0254, 1)


def test_header_gives_the_units(read):
    record = read("time (min),a (cm),b\n0,1,1\n2,3,3\n")
    assert_array_equal(record.times, [0, 120])
    assert_array_equal(record.values, [[1, 1], [3, 3]])
    assert_allclose([record.column_in_metres(0), record.column_in_metres(1)], [[0.01, 0.03], [1, 3]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1\n2 1\n1 1\n", ":3: the time goes back from 2 to 1"),
        ("0 1\n1\n2 1\n", ":2: has 1 columns where other rows have 2"),
        ("O.0 1\n1 1\n2 1\n", ":1: 'O.0' is not a number"),
        ("t,h\nabout 0,1\n1,1\n2,1\n", ":2: 'about 0' is not a number"),
        ("inf 1\n1 1\n2 1\n", ":1: holds an infinite value"),
        ("0,1,bad\n1,1,2\n", ":1: 'bad' is not a number"),
        ("0,1,cm\n1,1,cm\n", ":1: 'cm' is not a number"),
        ("0,1\n#REF!,1\n2,1\n", ":2: '#REF!' is not a number"),
        ("0 1\nt h\n2 1\n", ":2: 't' is not a number"),
        ("0,1,2\n1,,2\n", ":2: a cell is empty"),
        ("0 1\n1 NaN\n", ":2: a value is missing"),
        ("0,1\n1,#N/A\n", ":2: '#N/A' is not a number"),
        ("0 1\n1 1e999\n", ":2: holds an infinite value"),
        ("0 4325.1\n1 9999.000\n", ":2: 9999 looks like a missing-value code"),
        ("0 0.5\n1,000 0.5\n", ":2: the comma in '1,000' is ambiguous"),
        ("0;5\n1,000;5\n", ":2: the comma in '1,000' is ambiguous"),
        (",time,h\n0,0.0,1\n1,0.5,2\n", ":1: the header has 2 names for 3 columns"),
        ("index,time,h\n0,0.0,1\n1,0.5,2\n", "the first column is 'index'"),
        ("2010 2 27 0.1\n2010 2 28 0.2\n", "the first column hardly changes"),
        ("2010-02-27T06:00,1\n2010-02-27T06:01,2\n", ":1: '2010-02-27T06:00' is not a number"),
        ("0 1\n1 1_0\n", ":2: '1_0' is not a number"),
        ("0 missing\n1 1\n2 1\n", ":1: 'missing' is not a number"),
        ("t,h,remark\n0,1,good\nt,h,remark\n1,1,good\n", ":3: 't' is not a number"),
        ("Zeit (Std);Pegel\n0;1\n1;1\n", "the unit in 'Zeit .Std.' is unknown"),
        ("Levels are in cm\nt h\n0 1\n1 1\n", "unclear which column has the unit in 'Levels are in cm'"),
        ("time in hours and level\n0 1\n1 1\n", "unclear which column has the unit"),
        ("t,h (cm)\ns,m\n0,1\n1,1\n", ":2: the unit 'm' contradicts the name"),
        ("0\n1\n", "at least 2 rows and 2 columns"),
        ("time height\n", "has no rows of numbers"),
    ],
)
def test_bad_record_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(
    st.lists(st.tuples(*[st.floats(-900, 900)] * 3), min_size=2, unique_by=lambda row: row[0]),
    st.sampled_from([" ", "\t", ",", ", ", ";"]),
)
def test_written_numbers_come_back_exactly(read, rows, separator):
    rows = sorted(rows)
    record = read("\n".join(separator.join(map(repr, row)) for row in rows))
    assert_array_equal(np.column_stack([record.times, record.values]), rows)


@given(st.lists(st.sampled_from([*'0123456789.,;-e \t\n\n"#t(', "nan", "time", "\n1 2\n"]), min_size=1))
def test_any_text_is_read_or_refused_in_one_line(read, pieces):
    try:
        assert np.isfinite(read("".join(pieces)).values).all()
    except InputError as error:
        assert "\n" not in str(error)


@pytest.mark.parametrize(
    ("name", "options", "names"),
    [
        ("monai/Benchmark_2_input.txt", {"skiprows": 1}, ("water surface(m)",)),
        ("monai/output_ch5-7-9.csv", {"skiprows": 1, "delimiter": ","}, ("ch5(cm)", "ch7(cm)", "ch9(cm)")),
        ("chile2010/32412_notide.txt", {}, ()),
    ],
)
def test_public_records_match_numpy(name, options, names):
    record = read_record(data_file(name))
    assert_array_equal(np.column_stack([record.times, record.values]), np.loadtxt(data_file(name), **options))
    assert record.names == names
