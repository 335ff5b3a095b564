from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from numa.core.errors import InputError
from numa.data.faults.okada import vertical_displacement
from numa.data.faults.subfault import Subfault
from numa.data.faults.uplift import fault_uplift, read_deformation, read_fault
from support import data_file

WORLD = np.array([-180, -90]), np.array([180, 90])
MAULE = Subfault(-72.668, -35.826, 35, 450, 100, 16, 14, 104, 15)
HEADER = "longitude,latitude,depth_km,length_km,width_km,strike,dip,rake,slip_m\n"
ROW = "-72.668,-35.826,35,450,100,16,14,104,15\n"
CHILE = np.stack(np.meshgrid(np.linspace(-77, -67, 100), np.linspace(-40, -30, 100)), axis=-1)
DTOPO = "5 mx\n3 my\n2 mt\n178 xlower\n-1 ylower\n0 t0\n1 dx\n1 dy\n1 dt\n" + "9 9 9 9 9\n" * 3
BUMP = "0 0 0 0 0\n0 1 2 -1 0\n0 0 0 0 0\n"


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "source").write_text(text)
        return tmp_path / "source"

    return write


def test_maule_earthquake_matches_geoclaw():
    path = data_file("chile2010/dtopo_usgs100227.tt3")
    expected = np.loadtxt(path, skiprows=9)[::-1]
    window = ([240, -60], [300, 0])
    grid = read_deformation(path, window)
    fault = fault_uplift([MAULE], window)
    assert_allclose(grid.displacement(CHILE), expected, atol=1e-9)
    assert grid.notes == fault.notes == ()
    # The two use different map projections.
    uplift = fault.displacement(CHILE)
    assert_allclose([uplift.min(), uplift.max()], [expected.min(), expected.max()], rtol=0.01)
    assert np.linalg.norm(uplift - expected) < 0.05 * np.linalg.norm(expected)


@given(st.floats(-360, 360), st.floats(-89, 89), st.floats(0, 360))
def test_uplift_is_the_same_anywhere_on_the_globe(longitude, latitude, strike):
    x, y = np.random.default_rng(0).uniform(-300, 300, (2, 30))
    # Turn a fault at (0, 0) that strikes north to its place.
    arc = np.hypot(x, y) / 6371
    vectors = np.array([np.cos(arc), -y / 6371 * np.sinc(arc / np.pi), x / 6371 * np.sinc(arc / np.pi)])
    for (i, j), angle in ((2, 1), strike), ((0, 2), latitude), ((0, 1), longitude):
        turned = (vectors[i] + 1j * vectors[j]) * np.exp(1j * np.radians(angle))
        vectors[i] = turned.real
        vectors[j] = turned.imag
    points = np.degrees([np.arctan2(vectors[1], vectors[0]), np.arcsin(vectors[2])]).T
    uplift = fault_uplift([replace(MAULE, longitude=longitude, latitude=latitude, strike=strike)], WORLD)
    expected = 15 * vertical_displacement(x, y, depth=35, length=450, width=100, dip=14, rake=104)
    assert_allclose(uplift.displacement(points), expected, atol=1e-8)


def test_subfaults_add_up_to_their_fault(write):
    whole = Subfault(180, 0, 5, 20, 10, 0, 30, 90, 2)
    rows = [f"{side * np.degrees(5 / 6371)} -180 5 10 10 0 30 90 2 7\n" for side in (-1, 1)]
    header = "Latitude Longitude depth(km) length_km width_km strike dip rake slip_m rigidity\n"
    points = np.random.default_rng(0).uniform((179.7, -0.3), (180.3, 0.3), (9000, 2))
    parts = read_fault(write(header + "".join(rows)), WORLD)
    assert_allclose(parts.displacement(points), fault_uplift([whole], WORLD).displacement(points), atol=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROW, "has no usable header"),
        (HEADER.replace("depth_km", "depth_m") + ROW, "has no column depth_km"),
        (HEADER + ROW + ROW.replace(",35,", ",35000,"), ":3: depth_km 35000 is outside 0 to 700"),
        (HEADER + ROW.replace(",14,", ",104,"), ":2: dip 104"),
        (HEADER + ROW.replace(",15", ",nan"), ":2: slip_m nan"),
        (HEADER + ROW.replace(",15", ",0"), "has no slip"),
        (HEADER + ROW.replace("-72.668", "72.668"), "misses the domain"),
    ],
)
def test_bad_fault_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_fault(write(text), ([-120, -60], [-60, 0]))


def test_fault_partly_outside_gets_a_note():
    assert "partly outside" in fault_uplift([MAULE], ([-120, -36], [-60, 0])).notes[0]


def test_grid_gives_its_last_time_and_zero_outside(write):
    uplift = read_deformation(write(DTOPO + BUMP), ([170, -5], [-170, 5]))
    assert_array_equal(uplift.displacement([[179.5, 0], [-179, 0.5], [0, 0], [180, 2]]), [1.5, -0.5, 0, 0])
    assert len(uplift.notes) == 1 and "last of its 2 time levels" in uplift.notes[0]


def test_netcdf_grid_gives_its_last_time(tmp_path):
    values = np.arange(8.0).reshape(2, 2, 2)
    xr.Dataset({"dz": (("time", "lat", "lon"), values)}, {"lon": [0, 1], "lat": [0, 1]}).to_netcdf(tmp_path / "dz.nc")
    uplift = read_deformation(tmp_path / "dz.nc", WORLD)
    assert uplift.displacement([0.5, 0.5]) == 5.5
    assert "drops from up to 7 m to 0" in uplift.notes[0]


def test_grid_is_checked_against_the_domain(write):
    path = write(DTOPO + BUMP)
    assert "partly outside" in read_deformation(path, ([-180, -5], [-170, 5])).notes[0]
    with pytest.raises(InputError, match="misses the domain"):
        read_deformation(path, ([-170, -5], [170, 5]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DTOPO + BUMP.replace("2", "nan"), "gap at longitude 180, latitude 0"),
        (DTOPO + BUMP.replace("2", "-4000"), "too large for an uplift"),
        (DTOPO + "0 0 0 0 0\n" * 3, "0 everywhere"),
        (DTOPO.replace("178 x", "178000 x") + BUMP, "are not degrees"),
        ("0 0 1\n1 0 1\n0 1 1\n", "do not form a grid"),
    ],
)
def test_bad_grid_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_deformation(write(text), WORLD).displacement([180, 0])
