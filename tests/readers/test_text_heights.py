"""ESRI, GeoClaw and XYZ files."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from numa.core.errors import InputError
from numa.readers.grids.height_file import read_heights

VALUES = "-4 -5 -6\n-1 -2 -3.5\n"
ESRI = "ncols 3\nnrows 2\nxllcorner 9\nyllcorner 19\ncellsize 2\nNODATA_value -9999\n"
GEOCLAW = "3 ncols\n2 nrows\n10. xll\n20. yll\n2 cellsize\n999999 nodata_value\n"
DTOPO = "3 mx\n2 my\n2 mt\n10 xlower\n20 ylower\n0 t0\n2 dx\n2 dy\n1 dt\n"
ROWS = [(10, 20, -1), (12, 20, -2), (14, 20, -3.5), (10, 22, -4), (12, 22, -5), (14, 22, -6)]


def xyz(pattern="{0} {1} {2}", rows=ROWS):
    return "".join(pattern.format(*row) + "\n" for row in rows)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("heights") / "relief"

    def read(text):
        path.write_bytes(text.encode("latin-1"))
        return read_heights(path)

    return read


@pytest.mark.parametrize(
    "text",
    [
        ESRI + VALUES,
        ESRI.upper().replace("\n", "\r\n") + "-4 -5 -6 -1\n-2\n-3,5",
        "ncols 3\nnrows 2\nxllcenter 10\nyllcenter 20\ndx 2\ndy 2\n" + VALUES,
        "A title\n# and a comment\n" + ESRI + VALUES.replace(" ", ","),
        GEOCLAW + VALUES.replace(" ", "\n"),
        GEOCLAW.replace("2 cellsize", "2.0D0 2.0D0 cellsize (dx, dy)") + VALUES,
        DTOPO + "0 0 0\n0 0 0\n" + VALUES,
        xyz(),
        xyz(rows=sorted(ROWS, reverse=True)),
        xyz(rows=ROWS + ROWS[:2]),
        "x,y,z\n" + xyz("{0},{1},{2}"),
        "# Latitude (deg)  Longitude (deg)  Elevation (m)\n" + xyz("{1} {0} {2}"),
        "latitude,longitude,altitude\ndegrees_north,degrees_east,m\n" + xyz("{1},{0},{2}"),
        "lat,lon,z\n-,-,m\n" + xyz("{1},{0},{2}"),
        "lat lon z\nsurvey of 2020\n" + xyz("{1} {0} {2}"),
        "North Sea survey\n" + xyz(),
        "id;z;northing;easting\n" + xyz("7;{2};{1};{0}"),
        "x_km y_km z_cm\n" + xyz("{0}e-3 {1}e-3 {2}e2"),
    ],
)
def test_spellings_of_one_grid_agree(read, text):
    heights = read(text)
    northward = np.argsort(heights.y)
    assert_allclose(heights.x, [10, 12, 14])
    assert_allclose(heights.y[northward], [20, 22])
    assert_allclose(heights.values[northward], [[-1, -2, -3.5], [-4, -5, -6]])


@pytest.mark.parametrize(
    ("header", "positive"),
    [
        ("x y z", None),
        ("x y bathymetry", None),
        ("x y waterDepth", "down"),
        ("x y water depth", "down"),
        ("x y elevation(m)", "up"),
        ("# z is positive downward\nx y z", "down"),
        ("x,y,depth (negative below sea level)", "up"),
        ("Digital elevation model\nx y z", None),
    ],
)
def test_header_gives_the_sign(read, header, positive):
    assert read(header + "\n" + xyz("{0},{1},{2}" if "," in header else "{0} {1} {2}")).positive == positive


@pytest.mark.parametrize(
    ("declared", "written", "noted"),
    [("-7", "-7.0", False), ("-3.4028234663852886e+38", "-3.402823e+38", False), ("nan", "nan", False)]
    + [("0", code, True) for code in ("-9999", "32767", "1e30")],
)
def test_missing_values_become_gaps(read, declared, written, noted):
    heights = read(ESRI.replace("-9999", declared) + VALUES.replace("-4", written))
    assert_array_equal(np.isnan(heights.values), [[1, 0, 0], [0, 0, 0]])
    assert bool(heights.notes) == noted


def test_a_depth_of_9999_in_a_trench_is_data(read):
    assert np.isfinite(read(GEOCLAW + "-9999 -9950 -6\n-1 -2 -3\n").values).all()


def test_clashing_points_are_averaged_with_a_note(read):
    heights = read(xyz() + "10 20 -2\n")
    assert heights.values[0, 0] == -1.5
    assert ":7: repeats a position" in heights.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ESRI + "-4 -5 -6\n", ":7: has 3 values where the header announces 2 rows of 3"),
        (ESRI + "-4 -5 -6 -1\n-2 -3\n", ":7: has 4 values where the header announces 3"),
        (ESRI + "-4 -5\n-6 -1\n-2 -3\n", "swap ncols and nrows"),
        (ESRI + VALUES.replace("-2", "-2x"), ":8: '-2x' is not a number"),
        (ESRI, "has no values"),
        (ESRI + "-9999 " * 6, "all its values are missing"),
        (ESRI.replace("cellsize 2\n", "") + VALUES, "has no cellsize"),
        (ESRI.replace("cellsize 2", "cellsize -2") + VALUES, ":5: cellsize is -2"),
        (ESRI.replace("ncols 3", "ncols 3e12") + VALUES, ":1: the header announces 2 rows of 3e.12 values"),
        (ESRI.replace("ncols 3", "ncols 2.5") + VALUES, ":1: ncols is 2.5"),
        (ESRI + "zunits feet\n" + VALUES, ":7: 'zunits feet' is not a known header line"),
        (ESRI + "xllcenter 3\n" + VALUES, ":7: xllcenter repeats"),
        (xyz("1 {0} {1} {2}"), "has 4 columns"),
        ("lat lon water depth\n" + xyz(), "order of the columns is unclear"),
        ("lat lon z\ndepth in metres\n" + xyz(), "order of the columns is unclear"),
        ("lat laenge z\n" + xyz(), "order of the columns is unclear"),
        ("North East Atlantic\n" + xyz(), "order of the columns is unclear"),
        (xyz() + "nan 1 1\n", ":7: a coordinate is missing"),
        ("II*\0....", "gdal_translate"),
        ("\x1f\x8b....", "unpack"),
        ("CDF\x01 and no more", "damaged"),
        ("\x89HDF and no more", "damaged"),
    ],
)
def test_bad_file_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(st.sampled_from([ESRI + VALUES, GEOCLAW + VALUES, DTOPO + 2 * VALUES, "x y z\n" + xyz()]), st.data())
def test_damaged_text_is_read_or_refused_in_one_line(read, text, data):
    start = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.text('019.,;-e \n"#xn', max_size=4))
    try:
        read(text[:start] + patch + text[start + data.draw(st.integers(0, 12)) :])
    except InputError as error:
        assert "\n" not in str(error)
