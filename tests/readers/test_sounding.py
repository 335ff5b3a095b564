import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from numa.core.errors import InputError
from numa.readers.soundings.sounding import read_sounding
from support import data_file, profiles

SURFACE = "1000.0 300.5 14.0\n"
LEVELS = "125.0 301.0 12.5 -3.0 1.0\n1500.0 305.0 8.0 2.5 2.0\n9000.0 330.0 0.5 20.0 4.0\n"
PLAIN = SURFACE + LEVELS
PROFILES = [
    [0, 125, 1500, 9000],
    [300.5, 301, 305, 330],
    [0.014, 0.0125, 0.008, 0.0005],
    [-3, -3, 2.5, 20],
    [1, 1, 2, 4],
]


@pytest.mark.parametrize(
    ("name", "pressure", "surface"),
    [
        ("cm1_bryan_morrison", 96300, [0, 306.7079, 15.491, -17.6118, 7.0865]),
        ("wrf_squall2d_x", 100000, [0, 300.5, 14, -11.4, 0]),
        ("wrf_supercell_quarter_ss", 100000, [0, 300, 14, -8.0998, -4.9419]),
    ],
)
def test_public_soundings_are_read_exactly(name, pressure, surface):
    path = data_file(f"soundings/{name}.input_sounding")
    sounding = read_sounding(path)
    assert sounding.surface_pressure == pressure
    assert_array_equal(profiles(sounding).T, np.vstack([surface, np.loadtxt(path, skiprows=1)]) / [1, 1, 1000, 1, 1])


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "\ufeff" + PLAIN.replace("\n", "\r\n\r\n"),
        PLAIN.replace(" ", "\t"),
        PLAIN.replace(" ", "\xa0").replace("-", "\u2212"),
        PLAIN.replace(" ", ","),
        PLAIN.replace(" ", ", "),
        PLAIN.replace(" ", " , "),
        PLAIN.replace(" ", ";"),
        PLAIN.replace(".", ","),
        PLAIN.replace(".", ",").replace(" ", "; "),
        re.sub(r"\S+", r'"\g<0>"', PLAIN.replace(".", ",")).replace(" ", ","),
        (SURFACE.replace("\n", "  \n    \n") + LEVELS).replace(" ", ","),
        PLAIN.replace(".0 ", ".D0 "),
        "72357 OUN Norman Observations at 00Z\n# from PRES HGHT TEMP\n" + PLAIN,
        "# From the University of Wyoming\n" + PLAIN.replace("\n", " ! 1 2 3\n"),
        f"4 May 1999\n-----\np theta qv\n{SURFACE}z (m), theta, qv, u, v\n{LEVELS}End of sounding 1\n",
    ],
)
def test_layouts_agree(read, text):
    sounding = read(text)
    assert sounding.surface_pressure == 100000
    assert_array_equal(profiles(sounding), PROFILES)


def test_a_level_at_the_ground_gives_the_surface_its_wind(read):
    sounding = read(SURFACE + "0 300.4 14 -7 6\n" + LEVELS)
    assert_array_equal(profiles(sounding)[:, :2].T, [[0, 300.5, 0.014, -7, 6], [125, 301, 0.0125, -3, 1]])


@pytest.mark.parametrize("vapour", [0, 0.01])
def test_dry_air_is_not_taken_for_a_wrong_unit(read, vapour):
    sounding = read(f"1000 300 {vapour}\n500 300 {vapour} 0 0\n1000 300 {vapour} 0 0")
    assert_array_equal(sounding.vapour, 3 * [vapour / 1000])


def test_nines_on_a_smooth_profile_are_not_missing_values(read):
    assert_array_equal(read(PLAIN + "9999 340 0 80 0\n30000 800 0 99 0\n35000 999 0 90 0").theta[-2:], [800, 999])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (LEVELS, 1, "needs 3 columns, not 5"),
        (PLAIN.replace(" 14.0", ""), 1, "needs 3 columns, not 2"),
        (PLAIN.replace(" 4.0", ""), 4, "needs 5 columns, not 4"),
        (PLAIN.replace(" 4.0", " 4.0 300"), 4, "needs 5 columns, not 6"),
        (PLAIN.replace(" 8.0", " ").replace(" ", ","), 3, "'' is not a number"),
        (PLAIN.replace("1000.0", "N/A"), 1, "'N/A' is not a number"),
        (PLAIN.replace("305.0", "NaN"), 3, "'NaN' is not a number"),
        (PLAIN.replace("125.0", "l25.0"), 2, "'l25.0' is not a number"),
        (PLAIN.replace("9000.0", "******"), 4, "is not a number"),
        (PLAIN.replace("1500.0", "no data\n1500.0"), 3, "'no data' lies among the levels"),
        (PLAIN.replace("1500.0", "1,500"), 3, "'1,500' is ambiguous"),
        (PLAIN.replace("1500.0", "125.0"), 3, "125 m is not above the 125 m"),
        (PLAIN.replace("125.0", "-5"), 2, "above the surface"),
        (PLAIN.replace("125.0", "0"), 2, "contradicts the surface line"),
        (PLAIN.replace("1000.0", "100000"), 1, "not Pa"),
        (PLAIN.replace("300.5", "27.3"), 1, "not Celsius"),
        (PLAIN.replace("330.0", "230.0"), 4, "not temperature"),
        (PLAIN.replace("12.5", "85"), 2, "not relative humidity"),
        (PLAIN.replace("20.0", "270"), 4, "not direction"),
        (PLAIN.replace("8.0", "-999"), 3, "missing-value code"),
        (PLAIN.replace("330.0", "999.9"), 4, "missing-value code"),
        (PLAIN.replace("20.0", "-99"), 4, "missing-value code"),
        (PLAIN.replace("9000.0", "99999"), 4, "missing-value code"),
        (SURFACE + "0.5 301 12 0 0\n12 340 0 0 0", 3, "not kilometres"),
        ("1000 300 0.014\n500 301 0.012 0 0\n9000 330 0 0 0", 1, "not kg/kg"),
        (SURFACE + "500 301 12 0 0", 2, "too few levels"),
        (SURFACE + 100_000 * "1,", 2, "over 10,000 characters"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_mistakes_are_refused_with_line_cause_and_remedy(read, text, line, cause):
    with pytest.raises(InputError, match=rf"input_sounding:{line}: (?=.+; \w).*{re.escape(cause)}"):
        read(text)


def test_a_file_without_numbers_is_refused(read):
    with pytest.raises(InputError, match="has no line that holds only numbers"):
        read("&run case='squall_line' /")


@given(
    st.lists(st.floats(100, 30000), min_size=2, max_size=8, unique=True).map(sorted),
    st.floats(-90, 90),
    st.sampled_from([" ", "\t", ",", ", ", ";"]),
)
def test_a_written_profile_reads_back(read, heights, wind, separator):
    rows = [[950, 290, 5], *([height, 290 + height / 100, 5, wind, -wind] for height in heights)]
    sounding = read("\n".join(separator.join(map(repr, row)) for row in rows))
    assert_array_equal(profiles(sounding).T[1:], np.divide(rows[1:], [1, 1, 1000, 1, 1]))


@settings(max_examples=150)
@given(st.integers(0, len(PLAIN)), st.integers(0, 6), st.text('019 ,;."-e#\n', max_size=6) | st.text())
def test_any_edit_gives_a_sound_profile_or_an_error_of_one_line(read, start, length, text):
    try:
        sounding = read(PLAIN[:start] + text + PLAIN[start + length :])
    except InputError as error:
        assert re.fullmatch(r".*input_sounding:\d+: .+; .+", str(error))
    else:
        assert np.isfinite(profiles(sounding)).all()
        assert sounding.height[0] == 0
        assert (np.diff(sounding.height) > 0).all()


def test_too_many_lines_are_refused_before_any_is_read(read):
    with pytest.raises(InputError, match="has over 20,000 lines;"):
        read(100_000 * "1 2 3\n")
