import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from numa.data.faults.okada import vertical_displacement
from support import data_file

DIPS = st.sampled_from([1e-3, 45, 89.9999999, 90]) | st.floats(1, 90)


def sin_cos(degrees):
    return np.sin(np.radians(degrees)), np.cos(np.radians(degrees))


@pytest.mark.parametrize(
    ("x", "y", "dip", "rake", "expected"),
    [(2, 3, 70, 0, -2.747e-3), (2, 3, 70, 90, -3.564e-2), (0, 0, 90, 0, 0), (0, 0, 90, 90, 0)],
)
def test_check_values_of_okadas_table_2(x, y, dip, rake, expected):
    sin, cos = sin_cos(dip)  # the table measures from an end of the bottom edge, which is at depth 4
    uplift = vertical_displacement(x - 1.5, y - 2 * cos, depth=4 - 2 * sin, length=3, width=2, dip=dip, rake=rake)
    assert uplift == pytest.approx(expected, rel=2e-4, abs=1e-14)


def point_source(x, y, d, dip, rake):
    """Okada's uplift for a unit of slip times area at depth d, with lambda = mu."""
    sin, cos = sin_cos(dip)
    p = y * cos + d * sin
    q = y * sin - d * cos
    r = np.sqrt(x**2 + y**2 + d**2)
    i4 = -x * y * (2 * r + d) / (r**3 * (r + d) ** 2) / 2
    i5 = (1 / (r * (r + d)) - x**2 * (2 * r + d) / (r**3 * (r + d) ** 2)) / 2
    thrust, along = sin_cos(rake)
    return -(along * (3 * x * d * q / r**5 + i4 * sin) + thrust * (3 * d * p * q / r**5 - i5 * sin * cos)) / (2 * np.pi)


@given(DIPS | st.just(0), st.floats(-180, 180), st.floats(0.7, 5))
def test_rectangle_is_the_integral_of_point_sources(dip, rake, depth):
    sin, cos = sin_cos(dip)
    # These include the lines on which terms of the formula are singular: the ends, and the plane's outcrop.
    x, y = np.meshgrid([-7, -1.5, 0, 0.4, 1.5], [-30, -2 * cos, 0, 1, depth * cos / max(sin, 0.01)])
    nodes, weights = np.polynomial.legendre.leggauss(40)
    along = 1.5 * nodes[:, None]
    down = 1 + nodes
    sources = point_source(x[..., None, None] - along, y[..., None, None] + down * cos, depth + down * sin, dip, rake)
    uplift = vertical_displacement(x, y, depth=depth, length=3, width=2, dip=dip, rake=rake)
    assert_allclose(uplift, 1.5 * sources @ weights @ weights, atol=1e-10)


@given(DIPS, st.floats(-180, 180))
def test_fault_that_breaks_the_surface_leaves_a_scarp_of_its_throw(dip, rake):
    x, y = np.meshgrid([-4, -1.5, 0.3, 1.5, 4], [-1e-6, 0, 1e-6])
    hanging, trace, foot = uplift = vertical_displacement(x, y, depth=0, length=3, width=2, dip=dip, rake=rake)
    assert (np.abs(uplift) < 2).all()
    assert_allclose((hanging - foot)[::2], [0, sin_cos(dip)[0] * sin_cos(rake)[0], 0], atol=1e-4)
    assert_allclose(trace[::2], (hanging + foot)[::2] / 2, atol=1e-4)


def test_maule_earthquake_matches_geoclaw_on_its_own_map():
    expected = np.loadtxt(data_file("chile2010/dtopo_usgs100227.tt3"), skiprows=9)[::-1]
    lon, lat = np.meshgrid(np.linspace(-77, -67, 100), np.linspace(-40, -30, 100))
    # GeoClaw measures from the centre of the bottom edge, along each point's own parallel.
    degree = np.radians(6367.5)
    (sin, cos) = sin_cos(16)
    reach = 100 * sin_cos(14)[1]
    east = degree * sin_cos(lat)[1] * (lon + 72.668 - reach * cos / (degree * sin_cos(-35.826)[1]))
    north = degree * (lat + 35.826) + reach * sin
    x = east * sin + north * cos
    y = north * sin - east * cos - reach
    uplift = 15 * vertical_displacement(x, y, depth=35, length=450, width=100, dip=14, rake=104)
    assert_allclose(uplift, expected, atol=1e-3)
