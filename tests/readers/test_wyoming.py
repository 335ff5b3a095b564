"""Wyoming soundings: public ascents, and pages written here from an atmosphere known in closed form."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cumulative_trapezoid

from numa.core.errors import InputError
from numa.readers.soundings.sounding import read_sounding
from support import data_file, profiles

R = 287.0
CP = 1004.5
G = 9.81
KNOT = 1852 / 3600
STATION = 420
HEIGHTS = np.arange(0, 12001, 1000)
NAMES = ["PRES", "HGHT", "TEMP", "DWPT", "RELH", "MIXR", "DRCT", "SKNT", "THTA", "THTE", "THTV"]
UNITS = ["hPa", "m", "C", "C", "%", "g/kg", "deg", "knot", "K", "K", "K"]
HUMIDITY = ("DWPT", "RELH", "MIXR", "THTE")
WIND = ("DRCT", "SKNT")
CSV_HEADER = (
    "time,longitude,latitude,pressure_hPa,geopotential height_m,temperature_C,dew point temperature_C,"
    "relative humidity_%,mixing ratio_g/kg,wind direction_degree,wind speed_m/s\n"
)
TITLE = "12345 XYZ Nowhere Observations at 12Z 01 Jun 2001"
INDICES = f"    Station number: 12345\n    Station elevation: {STATION}.0\n  1000 hPa to 500 hPa thickness: 5600.00\n"


def saturation(pressure, kelvin):
    """Murphy and Koop's formula for liquid water, which the reader does not use."""
    log = np.log(kelvin)
    blend = np.tanh(0.0415 * (kelvin - 218.8)) * (53.878 - 1331.22 / kelvin - 9.44523 * log + 0.014025 * kelvin)
    vapour_pressure = np.exp(54.842763 - 6763.22 / kelvin - 4.21 * log + 0.000367 * kelvin + blend)
    return 0.622 * vapour_pressure / (pressure - vapour_pressure)


def atmosphere(z):
    """Pressure, temperature, potential temperature and vapour at a lapse rate of 6.5 K/km, 5 K from saturation."""
    kelvin = 298.15 - 0.0065 * z
    pressure = 96000 * (kelvin / 298.15) ** (G / R / 0.0065)
    return pressure, kelvin, kelvin * (1e5 / pressure) ** (R / CP), saturation(pressure, kelvin - 5)


def level(z, blank=(), **changes):
    pressure, kelvin, theta, vapour = atmosphere(z)
    decimals = [f"{value:.1f}" for value in (pressure / 100, kelvin - 273.15, kelvin - 278.15)]
    cells = [decimals[0], z + STATION, *decimals[1:], 70, f"{1000 * vapour:.2f}", 240, 10 + z // 250]
    row = dict(zip(NAMES, cells + 3 * [f"{theta:.1f}"], strict=True)) | dict.fromkeys(blank, "") | changes
    return [str(cell) for cell in row.values()]


def aligned(rows):
    return "".join("".join(cell.rjust(7) for cell in row) + "\n" for row in rows)


def table(rows):
    return aligned([NAMES, *rows])


def separated(rows, mark):
    return "".join(mark.join(row) + "\n" for row in rows)


def in_metres_per_second(rows):
    return [[*row[:7], row[7] and f"{int(row[7]) * KNOT:.1f}", *row[8:]] for row in rows]


def as_csv(rows):
    return CSV_HEADER + separated([["2001-06-01 11:02:00", "-9.5", "5.5", *row[:8]] for row in rows], ",")


def with_tab_stops(text, size):
    pieces = (re.findall(f".{{1,{size}}}", line) for line in text.split("\n"))
    return "\n".join("".join(re.sub("  +$", "\t", p) if len(p) == size else p for p in line) for line in pieces)


BELOW_GROUND = ["1000.0", "62", *9 * [""]]
FULL = [level(z) for z in HEIGHTS]
ROWS = [BELOW_GROUND, *FULL[:3], level(3000, HUMIDITY), level(4000, WIND), *FULL[5:-1], level(12000, HUMIDITY + WIND)]
RULE = 77 * "-" + "\n"
TABLE = table(ROWS)
LISTING = RULE + aligned([NAMES, UNITS]) + RULE + aligned(ROWS)
PASTE = f"{TITLE}\n\n{LISTING}\nStation information and sounding indices\n\n{INDICES}"
PAGE = f"<HTML>\n<BODY\n>\n<H2>{TITLE}</H2>\n<PRE>\n{LISTING}</PRE><H3>Station</H3><PRE>\n{INDICES}</PRE>\n</HTML>\n"
CSV = as_csv(in_metres_per_second(ROWS[1:]))


def hydrostatic_pressure(sounding):
    virtual = sounding.theta * (1 + sounding.vapour / 0.622) / (1 + sounding.vapour)
    fall = cumulative_trapezoid(G / CP / virtual, sounding.height, initial=0)
    return 1e5 * ((sounding.surface_pressure / 1e5) ** (R / CP) - fall) ** (CP / R)


def listed(path):
    """The columns of a public page, by NumPy's reader of fixed widths."""
    lines = path.read_text().split("<PRE>")[1].split("</PRE>")[0].splitlines()[5:]
    rows = np.genfromtxt(lines, delimiter=7, names=NAMES, usecols=range(11))
    return rows[np.isfinite(rows["TEMP"])]


def test_the_page_and_the_csv_file_of_one_ascent_agree():
    page, file = (read_sounding(data_file(f"soundings/wyoming_OUN_1999050400.{kind}")) for kind in ("html", "csv"))
    assert (page.surface_pressure, page.notes) == (file.surface_pressure, file.notes)
    assert_array_equal(page.height, file.height)
    assert_allclose(page.theta, file.theta, atol=0.12)
    assert_allclose(page.vapour, file.vapour, rtol=0.01)
    assert_allclose([page.u, page.v], [file.u, file.v], atol=0.15)


@pytest.mark.parametrize("name", ["OUN_1999050400", "high_alt"])
def test_public_ascents_match_their_own_pressure_and_derived_columns(name):
    path = data_file(f"soundings/wyoming_{name}.html")
    sounding = read_sounding(path)
    rows = listed(path)
    rows = rows[np.isin(rows["HGHT"] - rows["HGHT"][0], sounding.height)]
    assert_allclose(hydrostatic_pressure(sounding) / 100, rows["PRES"], rtol=0.005, atol=0.1)
    assert_allclose(sounding.theta, rows["THTA"], rtol=0.002)
    assert_allclose(1000 * sounding.vapour, np.nan_to_num(rows["MIXR"]), rtol=0.015, atol=0.01)


def test_a_public_ascent_with_gaps_and_repeats_says_so():
    assert read_sounding(data_file("soundings/wyoming_high_alt.html")).notes == (
        "the sounding's heights count from its surface, 874 m above sea level",
        "the sounding loses 2 of its levels, whose height is missing or does not rise",
        "the sounding has no humidity above 3287 m: the air is dry there",
        "the sounding has no wind above 31435 m: the last one is held there",
    )


def test_dry_air_is_in_balance_with_the_listed_pressure(read):
    sounding = read(table([level(z, HUMIDITY) for z in HEIGHTS]))
    assert_allclose(hydrostatic_pressure(sounding), atmosphere(HEIGHTS)[0], rtol=2e-4)


def test_a_known_atmosphere_is_recovered(read):
    sounding = read(table([BELOW_GROUND, *FULL]))
    _, _, theta, vapour = atmosphere(HEIGHTS)
    assert sounding.surface_pressure == 96000
    assert_array_equal(sounding.height, HEIGHTS)
    assert_allclose(sounding.theta, theta, atol=0.03)
    assert_allclose(sounding.vapour, vapour, rtol=0.02)  # MIXR is 4% off at the top
    assert_allclose(np.hypot(sounding.u, sounding.v), (10 + HEIGHTS / 250) * KNOT)
    assert sounding.notes == ("the sounding's heights count from its surface, 420 m above sea level",)


@pytest.mark.parametrize(("direction", "u", "v"), [(0, 0, -1), (90, -1, 0), (180, 0, 1), (270, 1, 0), (360, 0, -1)])
def test_the_direction_is_where_the_wind_comes_from(read, direction, u, v):
    sounding = read(table([level(0, DRCT=direction, SKNT=20), *FULL[1:]]))
    assert_allclose([sounding.u[0], sounding.v[0]], [20 * KNOT * u, 20 * KNOT * v], atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        PAGE,
        PAGE.lower().replace("\n", "\r\n"),
        PAGE.replace("  ", "&nbsp;&#160;"),
        PASTE,
        PASTE.replace(" ", "\xa0"),
        PASTE.replace(".", ","),
        PASTE.replace("SKNT", "SPED"),
        LISTING.replace("\n", "\n\n"),
        TABLE.strip(),
        TABLE.replace("\n", " # 1 2 3\n"),
        re.sub("(?m) +$", "", PASTE),
        re.sub("(?m)^ +", "", PASTE),
        re.sub("(?m)^", "   ", PASTE),
        re.sub("(?m)^", "\t", PASTE),
        with_tab_stops(PASTE, 8),
        with_tab_stops(PASTE, 4),
        separated([NAMES, UNITS, *ROWS], "\t"),
        separated([NAMES, UNITS, *ROWS], ","),
        aligned([*row[:4], frost, *row[4:]] for row, frost in zip([NAMES, *ROWS], ["FRPT"] + 14 * [""], strict=True)),
        as_csv(ROWS).replace("m/s", "knot"),
    ],
    ids=lambda text: "",
)
def test_layouts_agree(read, text):
    assert_array_equal(profiles(read(text)), profiles(read(TABLE)))


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        CSV.replace(",,", ",nan,"),
        re.sub("_([^,\n]+)", r" (\1)", CSV).title(),
        table(in_metres_per_second(ROWS)).replace("SKNT", "SPED"),
        aligned([NAMES, UNITS, *in_metres_per_second(ROWS)]).replace("SKNT", "SPED").replace("knot", " m/s"),
    ],
    ids=lambda text: "",
)
def test_metres_per_second_agree_with_knots(read, text):
    sounding = profiles(read(text))
    expected = profiles(read(TABLE))
    assert_array_equal(sounding[:3], expected[:3])
    assert_allclose(sounding[3:], expected[3:], atol=0.05)


def test_collapsed_blanks_are_harmless_where_no_value_is_missing(read):
    text = table([BELOW_GROUND, *FULL])
    assert_array_equal(profiles(read(re.sub(" +", " ", text))), profiles(read(text)))


def test_gaps_are_interpolated_and_above_the_last_values_the_wind_is_held_and_the_air_dry(read):
    sounding = read(TABLE)
    full = read(table(FULL))
    assert_allclose(sounding.u, [*full.u[:-1], full.u[-2]])
    assert_allclose(sounding.vapour, [*full.vapour[:-1], 0], rtol=0.015)
    assert sounding.notes[1:] == (
        "the sounding has no humidity above 11000 m: the air is dry there",
        "the sounding has no wind above 11000 m: the last one is held there",
    )


def test_filled_vapour_is_not_supersaturated(read):
    cold = level(1000, HUMIDITY, TEMP="5.0")
    assert_allclose(read(table([FULL[0], cold, *FULL[2:]])).vapour[1], saturation(100 * float(cold[0]), 278.15), 0.002)


def test_an_ascent_without_wind_or_humidity_is_calm_and_dry(read):
    sounding = read(table([level(z, HUMIDITY + WIND) for z in HEIGHTS]))
    assert not profiles(sounding)[2:].any()
    assert [note.split(": ")[1] for note in sounding.notes[1:]] == ["the air is dry", "the air is calm"]


def test_long_gaps_and_a_missing_surface_wind_are_noted(read):
    notes = read(table([level(0, WIND), *FULL[1:3], *(level(z, WIND) for z in HEIGHTS[3:-1]), FULL[-1]])).notes
    assert "no wind below 1000 m" in notes[1]
    assert "no wind from 2000 to 12000 m" in notes[2]


def test_levels_of_wind_alone_count_up_to_the_last_temperature(read):
    rows = [FULL[0], level(500, ("TEMP", *HUMIDITY), SKNT=0, DRCT=""), *FULL[1:], level(13000, ("TEMP", *HUMIDITY))]
    sounding = read(table(rows))
    assert (sounding.height[1], sounding.u[1], sounding.height[-1]) == (500, 0, 12000)
    assert sounding.theta[1] == pytest.approx(sounding.theta[[0, 2]].mean())


def test_repeated_and_descending_levels_are_left_out(read):
    sounding = read(table([*FULL[:4], level(3000), level(2990), level(2995), level(3500, ["HGHT"]), *FULL[4:]]))
    assert_array_equal(profiles(sounding), profiles(read(table(FULL))))
    assert "loses 4 of its levels" in sounding.notes[1]


def test_the_station_elevation_locates_the_surface(read):
    assert read(f"{table([level(-300), *FULL])}Station\n{INDICES}").surface_pressure == 96000
    assert read(f"{table(FULL[1:])}Station\n{INDICES}").notes[0].endswith("though the station is at 420 m")


def spoilt(**changes):
    return table([*FULL[:2], level(2000, **changes), *FULL[3:]])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (PAGE + PAGE, PAGE.count("\n") + 7, "second of 2 ascents"),
        (CSV + CSV, 15, "second of 2 ascents"),
        (CSV + CSV.removeprefix(CSV_HEADER), 15, "goes back"),
        (table(FULL[::-1]), 4, "goes back"),
        (f"<HTML>\n<BODY>\nCan't get {TITLE}.\n</HTML>", 3, "error page"),
        ("Sorry, the server is too busy to process your request.", 1, "error page"),
        ("Unable to retrieve the data for XYZ at 2001-06-01 12:00:00.", 1, "error page"),
        ("<html>\n<img src='skewt.gif'>", 1, "no sounding table"),
        (aligned(ROWS), 2, "without its header"),
        (table([]), 1, "no levels follow"),
        (table([BELOW_GROUND]), 2, "no row has"),
        (table(FULL[:2]), 3, "too few levels"),
        (table(FULL[8:]), 2, "the lowest level is at"),
        (re.sub(" +", " ", TABLE), 6, "ambiguous"),
        (re.sub(" +", "\t", TABLE), 6, "ambiguous"),
        (re.sub(" +", " ", PAGE), 14, "ambiguous"),
        (table(FULL)[:-59], 14, "ambiguous"),
        (spoilt(PRES=""), 4, "ambiguous"),
        (CSV[:-9], 14, "cells and the header 11"),
        (spoilt(THTV="1 2"), 4, "12 cells"),
        (table(FULL[:3]) + "page 2 of the list\n" + aligned(FULL[3:]), 5, "lies among the levels"),
        (TABLE.replace("SKNT", "WSPD"), 1, "one column of wind speed, not 0"),
        (LISTING.replace("knot", " m/s"), 3, "the unit 'm/s'; give it in knot"),
        (LISTING.replace("knot", ""), 3, "nor a unit for each column"),
        (CSV.replace("m/s", "km/h"), 1, "the unit 'km/h'"),
        (CSV.replace("_m/s", ""), 1, "has no unit"),
        (CSV.replace("height_m", "height_ft"), 1, "the unit 'ft'"),
        (spoilt(TEMP="l2.0"), 4, "'l2.0' is not a number"),
        (spoilt(TEMP="285.1"), 4, "outside -120 to 60"),
        (spoilt(DRCT="999"), 4, "missing-value code"),
        (spoilt(DWPT="17.0"), 4, "above the temperature"),
        (spoilt(HGHT="4220"), 4, "the levels below put"),
        (spoilt(HGHT="2,420"), 4, "the levels below put"),
        (table([level(z, HGHT=round(z / 0.3048)) for z in range(0, 100, 10)]), 7, "the levels below put"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_mistakes_are_refused_with_line_cause_and_remedy(read, text, line, cause):
    with pytest.raises(InputError, match=rf"input_sounding:{line}: (?=.+; \w).*{re.escape(cause)}"):
        read(text)


GAPS = st.sampled_from([(), HUMIDITY, WIND, HUMIDITY + WIND])


@given(st.lists(st.tuples(st.integers(1, 1200), GAPS), min_size=3, max_size=10), st.sampled_from([table, as_csv]))
def test_whatever_is_blank_the_rest_reads_back(read, steps, write):
    heights = np.cumsum([step for step, _ in steps]) - steps[0][0]
    rows = [level(z, blank) for z, (_, blank) in zip(heights, steps, strict=True)]
    sounding = read(write(rows).replace("m/s", "knot"))
    pressure, kelvin, theta, vapour = atmosphere(heights)
    humid, windy = (np.array([name not in blank for _, blank in steps]) for name in ("DWPT", "DRCT"))
    assert_array_equal(sounding.height, heights)
    assert_allclose(sounding.theta, theta, atol=0.12)
    assert_allclose(sounding.vapour[humid], vapour[humid], rtol=0.025)
    assert (sounding.vapour < saturation(pressure, kelvin)).all()
    assert_allclose(sounding.v[windy], (10 + heights[windy] // 250) * KNOT / 2)


@settings(max_examples=150)
@given(
    st.sampled_from([PAGE, CSV]), st.integers(0, len(PAGE)), st.integers(0, 9), st.text('019 ,;."-<\t\n', max_size=6)
)
def test_any_edit_gives_a_sound_profile_or_an_error_of_one_line(read, text, start, length, new):
    try:
        sounding = read(text[:start] + new + text[start + length :])
    except InputError as error:
        assert re.fullmatch(r".*input_sounding(:\d+)?: .+; .+", str(error))
    else:
        assert np.isfinite(profiles(sounding)).all()
        assert sounding.height[0] == 0
        assert (np.diff(sounding.height) > 0).all()
