import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RegularGridInterpolator
from scipy.io import netcdf_file

from numa.core.errors import InputError
from numa.data.topography.elevation import read_topography
from support import data_file


def lattice(x, y):
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2).astype(float)


def plane(points):
    return -1 + points @ [0.003, -0.002]


def globe(points):
    lon, lat = np.radians(points).T
    return -3000 + 1000 * np.cos(lat) * np.sin(lon + 1) + 500 * np.sin(lat)


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("relief")

    def write(points, values, name="a.xyz", header=""):
        np.savetxt(folder / name, np.column_stack(np.broadcast_arrays(*points.T, values)), header=header)
        return folder / name

    return write


SQUARE = lattice(range(11), range(11))


@given(st.integers(0, 1000))
def test_grid_is_interpolated_as_by_scipy(write, seed):
    random = np.random.default_rng(seed)
    x, y = (np.cumsum(random.uniform(1, 3, count)) for count in random.integers(2, 9, 2))
    z = -random.random((len(y), len(x)))
    order = random.permutation(len(x) * len(y))
    relief = read_topography([write(lattice(x, y)[order], z.ravel()[order])], geographic=False)
    points = random.uniform((x[0], y[0]), (x[-1], y[-1]), (4, 5, 2))
    assert_allclose(relief.elevation(points), RegularGridInterpolator((x, y), z.T)(points))


@given(st.integers(0, 1000))
def test_random_points_reproduce_a_plane_without_false_gaps(write, seed):
    random = np.random.default_rng(seed)
    data = random.uniform(-3, 13, (400, 2))
    points = random.uniform(0, 10, (200, 2))
    assert_allclose(read_topography([write(data, plane(data))], geographic=False).elevation(points), plane(points))


def test_dense_survey_within_a_sparse_one_has_no_false_gaps(write):
    data = np.vstack([10 * SQUARE, 43 + lattice(range(30), range(30)) / 2.1])
    points = lattice(np.arange(0, 100, 0.7), np.arange(0, 100, 0.7))
    assert_allclose(read_topography([write(data, plane(data))], geographic=False).elevation(points), plane(points))


def test_stray_point_does_not_bridge_a_gap(write):
    with pytest.raises(InputError, match="gap"):
        read_topography([write(np.vstack([SQUARE, [60, 5]]), -1)], geographic=False).elevation([30, 5])


def test_graded_points_have_no_false_gaps(write):
    radius, angle = lattice(1.2 ** np.arange(40), np.arange(30) * np.pi / 15).T
    data = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    points = np.random.default_rng(0).uniform(-800, 800, (500, 2))
    relief = read_topography([write(data, plane(data))], geographic=False)
    assert_allclose(relief.elevation(points), plane(points), atol=1e-12)


@pytest.mark.parametrize("data", [SQUARE, np.delete(SQUARE, [25, 60], axis=0)], ids=["grid", "scattered"])
def test_elevation_does_not_depend_on_the_other_points(write, data):
    random = np.random.default_rng(0)
    relief = read_topography([write(0.7 * data, -random.random(len(data)))], geographic=False)
    points = random.permutation(0.7 * lattice(np.arange(21) / 2, np.arange(21) / 2))
    assert_array_equal(relief.elevation(points), [relief.elevation(point) for point in points])
    assert relief.elevation(np.empty((0, 3, 2))).shape == (0, 3)


@pytest.mark.parametrize(
    "is_missing",
    [lambda x, y: np.hypot(x - 20, y - 20) < 8, lambda x, y: (x > 12) & (y > 12), lambda x, y: abs(x - 20) < 8],
    ids=["hole", "concavity", "missing columns"],
)
def test_wide_gap_is_an_error_unless_another_file_covers_it(write, is_missing):
    data = lattice(range(41), range(41))
    data = data[~is_missing(*data.T)]
    fine = write(data, plane(data))
    coarse = write(lattice([0, 40], [0, 40]), -7, "b.xyz")
    relief = read_topography([fine], geographic=False)
    assert_allclose(relief.elevation(data), plane(data))
    with pytest.raises(InputError, match=r"a\.xyz: the data have a gap at x 20, y 20; add a file"):
        relief.elevation([[1, 1], [20, 20]])
    assert_allclose(read_topography([coarse, fine], geographic=False).elevation([[20, 20], [0, 0]]), [-7, -1])


def test_missing_node_spoils_only_the_cells_around_it(write):
    relief = read_topography([write(SQUARE, np.where((SQUARE == 5).all(axis=1), np.nan, -1))], geographic=False)
    assert_allclose(relief.elevation([[4, 5], [6, 5.5], [5.5, 4]]), -1)
    with pytest.raises(InputError, match="gap"):
        relief.elevation([4.01, 5])
    with pytest.raises(InputError, match=r"x 10\.1, y 5 is outside the data, which span x 0 to 10, y 0 to 10"):
        relief.elevation([10.1, 5])


def test_finest_file_wins_and_each_has_its_own_sign(write):
    paths = [write(4 * SQUARE, 3), write(SQUARE + 35, -1, "b.xyz"), write(SQUARE + 30, -2, "c.xyz")]
    relief = read_topography(paths, geographic=False, positive=["down", "up", "up"], window=([0, 0], [32, 32]))
    assert_allclose(relief.elevation([[1, 1], [31, 31], [36, 36], [44, 44]]), [-3, -2, -1, -1])
    assert_array_equal([relief.lower, relief.upper], [[0, 0], [45, 45]])
    assert len(relief.notes) == 1 and "b.xyz: is not used" in relief.notes[0]


def test_cell_centred_tiles_meet_without_a_gap(write):
    paths = [write(SQUARE + 0.5, -1), write(SQUARE + np.array([11.5, 0.5]), -2, "b.xyz")]
    relief = read_topography(paths, geographic=False)
    assert_array_equal(relief.elevation([[0, 0], [10.9, 5], [11.1, 5], [22, 11]]), [-1, -1, -2, -2])


@pytest.mark.parametrize(
    ("header", "value", "positive", "expected"),
    [
        ("", -2, [], "taken as elevation"),
        ("", 2, ["down"], None),
        ("x y depth", 2, [], None),
        ("x y depth", 2, ["down"], None),
        ("x y elevation", -2, [], None),
    ],
)
def test_sign_comes_from_the_user_the_file_or_the_values(write, header, value, positive, expected):
    relief = read_topography([write(SQUARE, value, header=header)], geographic=False, positive=positive)
    assert relief.elevation([5, 5]) == -2
    assert expected in relief.notes[0] if expected else not relief.notes


def test_negative_depths_get_a_note(write):
    assert "make land" in read_topography([write(SQUARE, -2, header="x y depth")], geographic=False).notes[0]


@pytest.mark.parametrize(
    ("points", "values", "header", "options", "message"),
    [
        (SQUARE, 2, "", {}, "set case.positive"),
        (SQUARE, 2, "x y depth", {"positive": ["up"]}, "holds depths, but case.positive is 'up'"),
        (SQUARE, 2, "", {"positive": ["up", "up"]}, "case.positive must be"),
        (SQUARE, -4e5, "", {}, "too high or deep"),
        (SQUARE[:11], -1, "", {}, "on one line"),
        (SQUARE[::12], -1, "", {}, "on one line"),
        (SQUARE, -1, "lon lat z", {}, "coordinates are degrees"),
        (SQUARE, -300 * SQUARE[:, 0], "", {}, "look like degrees"),
        (100 * SQUARE, -1, "", {"geographic": True}, "are not degrees"),
        (SQUARE, -1, "x(m) y(m) z(m)", {"geographic": True}, "coordinates are lengths"),
        (SQUARE, -1, "", {"geographic": True, "window": ([0, 0], [5e3, 5e3])}, "not on the globe"),
    ],
)
def test_doubtful_topography_is_refused(write, points, values, header, options, message):
    with pytest.raises(InputError, match=message):
        read_topography([write(points, values, header=header)], **{"geographic": False} | options)


@pytest.mark.parametrize(
    "longitudes", [np.arange(-180, 181, 4), np.arange(0, 360, 4), np.arange(-178, 180, 4), np.arange(22, 391, 4)]
)
def test_global_grid_wraps_and_reaches_the_poles(write, longitudes):
    data = lattice(longitudes, np.arange(-88, 90, 4))
    relief = read_topography([write(data, globe(data))], geographic=True)
    points = lattice(np.arange(-400, 400, 1.25), [-90, -89, -30, 0, 88.5, 90])
    # Bilinear interpolation errs by at most h^2 / 8 times the second derivatives.
    assert_allclose(relief.elevation(points), globe(points), atol=np.radians(4) ** 2 / 8 * 2200)
    assert np.ptp(relief.elevation(points[points[:, 1] == 90])) < 1e-9
    assert_array_equal([relief.lower, relief.upper], [[-180, -90], [180, 90]])


def test_scattered_points_circle_the_globe(write):
    data = np.random.default_rng(0).uniform((-180, -40), (180, 40), (4000, 2))
    points = lattice(np.arange(-200, 200, 0.5), [0])
    assert_allclose(
        read_topography([write(data, globe(data))], geographic=True).elevation(points), globe(points), atol=5
    )


@pytest.mark.parametrize("west", [-360, -180, 0])
@pytest.mark.parametrize("omitted", [[], [17]], ids=["grid", "scattered"])
def test_region_across_the_date_line_works_in_any_convention(write, west, omitted):
    data = np.delete(SQUARE, omitted, axis=0) + np.array([175, 0])
    written = np.column_stack([(data[:, 0] - west) % 360 + west, data[:, 1]])
    relief = read_topography([write(written, plane(data))], geographic=True, window=([176, 1], [-176, 9]))
    points = lattice([175, 179.5, 180, 180.5, 185], [0, 3.3])
    for turn in -360, 0, 360:
        assert_allclose(relief.elevation(points + np.array([turn, 0])), plane(points))
    assert_array_equal([relief.lower, relief.upper], [[175, 0], [185, 10]])
    with pytest.raises(InputError, match="outside the data"):
        relief.elevation([0, 5])


def test_extent_of_files_on_both_sides_of_the_date_line(write):
    paths = [write(SQUARE + np.array([170, 0]), -1), write(SQUARE - np.array([180, 0]), -2, "b.xyz")]
    relief = read_topography(paths, geographic=True)
    assert_array_equal([relief.lower, relief.upper], [[170, 0], [190, 10]])


@pytest.mark.parametrize("name", ["etopo20.cdf", "etopo60.cdf"])
def test_etopo_keeps_its_nodes(name):
    path = data_file(f"topography/{name}")
    with netcdf_file(path, mmap=False) as file:
        rose = file.variables["ROSE"]
        lat, lon = (file.variables[axis][::7] for axis in rose.dimensions)
        expected = rose[::7, ::7].ravel()
    assert_allclose(read_topography([path], geographic=True).elevation(lattice(lon - 360, lat)), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "lower", "upper"),
    [
        ("chile2010/etopo10min120W60W60S0S.asc", (-120, -60), (-60, 0)),
        (
            "topography/gebco_2022_n33.7802_s32.3273_w-119.5189_e-116.992.asc",
            (-119.5208, 32.3292),
            (-116.9917, 33.7792),
        ),
    ],
)
def test_regional_grids_agree_with_the_global_one(name, lower, upper):
    regional, world = (read_topography([data_file(n)], geographic=True) for n in (name, "topography/etopo20.cdf"))
    assert_allclose([regional.lower, regional.upper], [lower, upper], atol=1e-4)
    points = lattice(*np.linspace(regional.lower, regional.upper, 40).T)
    assert np.corrcoef(regional.elevation(points), world.elevation(points))[0, 1] > 0.8


@pytest.mark.parametrize(
    ("name", "geographic", "skipped"),
    [("monai/Benchmark_2_Bathymetry.txt", False, 1), ("topography/celtic_sea.xyz", True, 0)],
)
def test_public_depths_need_their_sign_and_keep_their_points(name, geographic, skipped):
    path = data_file(name)
    with pytest.raises(InputError, match=r"case\.positive"):
        read_topography([path], geographic=geographic)
    relief = read_topography([path], geographic=geographic, positive=["down"])
    data = np.loadtxt(path, skiprows=skipped)
    assert_allclose(relief.elevation(data[:, :2]), -data[:, 2], atol=1e-9)
    if geographic:
        for inland in (-3.7, 52.3), (-2.6, 51.0):  # Wales, and Somerset with stray points to its north
            with pytest.raises(InputError, match="gap"):
                relief.elevation(inland)
