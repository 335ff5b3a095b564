"""Prescribed fields from numbers, tables, NetCDF files and other runs."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import numa
from numa.amr.geometry.chart import LINE, PLANE, SLICE, SPACE, Chart, sphere
from numa.core.errors import InputError, SettingError
from numa.data.field_sources import Field, open_field
from numa.data.time_dependent import interpolator
from numa.fem.sampling import SnapshotMesh
from numa.readers.grids.netcdf_variable import GriddedVariable
from support import data_file, run

SPHERE = sphere(6.371e6)
SHELL = Chart(("longitude", "latitude", "z"), 6.371e6)


def sample(source, points, time=0, chart=PLANE, name=None, quantity="f"):
    field = open_field(Field(source, name), quantity, chart, Path())
    return interpolator(field, np.asarray(points, float))(time)


def assert_refused(cause, source, points=((0.5, 0.5),), **options):
    with pytest.raises(InputError, match=cause) as caught:
        sample(source, points, **options)
    message = str(caught.value)
    assert str(source) in message
    assert "; " in message
    assert "\n" not in message


@pytest.fixture
def grid(tmp_path):
    """Writes the variable f = function(*coordinates). A coordinate is its values, or its values and attributes."""

    def write(function, attributes=None, engine="scipy", encoding=None, **axes):
        axes = {name: axis if isinstance(axis, tuple) else (axis, {}) for name, axis in axes.items()}
        nodes = np.meshgrid(*(np.asarray(values, float) for values, _ in axes.values()), indexing="ij")
        coordinates = {name: (name, *axis) for name, axis in axes.items()}
        dataset = xr.Dataset({"f": (list(axes), function(*nodes), attributes)}, coordinates)
        dataset.to_netcdf(tmp_path / "data", engine=engine, encoding={"f": encoding or {}})
        return tmp_path / "data"

    return write


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "table.nc").write_text(text, encoding="utf-8")
        return tmp_path / "table.nc"

    return write


@pytest.mark.parametrize(
    "arguments",
    [
        *[(source,) for source in (None, True, np.nan, np.inf, "", 1j, np.eye(3))],
        *[("file", name) for name in (3, "")],
        *[(source, None, 60) for source in (1.0, "file")],
        *[(max, None, interval) for interval in (0, -1, np.inf, np.nan, "60", True)],
    ],
)
def test_nonsense_is_refused_in_one_line(arguments):
    with pytest.raises(InputError, match=r"\A.*of a Field.*; .*\Z"):
        Field(*arguments)


@pytest.mark.parametrize("shape", [(), (0,), (3, 0), (2, 3)])
def test_records_have_the_shape_of_the_points(shape, grid, table):
    for source in 2, np.float32(2), table("0 2\n1 2\n"), grid(lambda x: 4 * x, x=[0, 1]):
        values = sample(source, np.full((*shape, 2), 0.5))
        np.testing.assert_array_equal(values, np.full(shape, 2.0), strict=True)


@pytest.mark.parametrize(
    ("header", "name", "factor"),
    [
        ("f", None, 1),
        ("F (hPa)", None, 100),
        ("f_mbar", None, 100),
        ("f_cm_s", None, 0.01),
        ("f (cm above datum)", None, 0.01),
        ("f (east) [cm s⁻¹]", None, 0.01),
        ("f [degC]", None, 1),
        ("wind speed (km/h)", "wind_speed", 1 / 3.6),
        ("wind (knots)", "wind (knots)", 1852 / 3600),
    ],
)
def test_a_column_is_found_by_name_and_converted(header, name, factor, table):
    path = table(f"time (min),other,{header}\n-1,7,1\n1,7,3\n2,7,9\n")
    assert sample(path, [0, 0], 90, name=name) == pytest.approx(6 * factor)


def test_a_table_is_found_from_the_folder_and_knows_its_end(table):
    path = table("time,level\n0,1\n10,3\n")
    field = open_field(Field(path.name), "surface", PLANE, path.parent)
    assert interpolator(field, np.zeros(2))(5) == 2
    with pytest.raises(SettingError, match=f"after the end of the records in {path}; make it at most 10 s"):
        field.check_covers(11)


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("time,level\n0,1\n1,2\n", "levl", "did you mean level"),
        ("time,a,b\n0,1,1\n1,2,2\n", None, "choose from a, b"),
        ("time,f,f\n0,1,1\n1,2,2\n", None, "2 columns named"),
        ("0 1 1\n1 2 2\n", None, "no header"),
        ("0 1\n1 2\n1 3\n", None, "does not rise after 1 s"),
        ("5 1\n6 2\n", None, "starts at 5 s"),
        ("0 1\n1 nan\n2 1\n", None, "missing"),
        ("GRIB", None, "GRIB file"),
    ],
)
def test_a_bad_table_is_refused(text, name, cause, table):
    assert_refused(cause, table(text), name=name)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize("seed", range(3))
def test_a_multilinear_function_is_exact_in_any_layout(seed, engine, grid):
    def exact(x, y, z, time):
        return (1 + x / 900) * (2 - y / 700) * (3 + z / 50) * (1 + time / 5000)

    def stored(*nodes):
        at = dict(zip(order, nodes, strict=True))
        return exact(1000 * at["x"], at["y"], -at["depth"], 3600 * (at["time"] - 100))

    random = np.random.default_rng(seed)
    axes = {
        "x": ([0, 0.1, 0.5, 1], {"units": "km"}),
        "y": ([1000, 800, 300, 100, 0], {"units": "m"}),
        "depth": ([0, 10, 100], {"units": "m", "positive": "down"}),
        "time": ([100, 101, 103], {"units": "hours since 2000-01-01"}),
        "member": [7],
    }
    order = random.permutation(list(axes)).tolist()
    path = grid(stored, engine=engine, **{name: axes[name] for name in order})
    points = random.uniform([0, 0, -100], [1000, 1000, 0], (5, 7, 3))
    points[0, :2] = [0, 0, -100], [1000, 1000, 0]
    values = sample(path, points, 5000, SPACE)
    np.testing.assert_allclose(values, exact(*np.moveaxis(points, -1, 0), 5000), rtol=1e-13)
    assert sample(path, points[2, 3], 5000, SPACE) == values[2, 3]


def test_a_variable_is_uniform_along_the_axes_that_it_lacks(grid):
    assert sample(grid(lambda z: 2 * z, z=[0, 10]), [1e9, 3], 1e9, SLICE) == pytest.approx(6)
    assert sample(grid(lambda: np.array(4.0)), [1e9, 3], 1e9) == 4


@pytest.mark.parametrize(
    ("units", "expected"), [("minutes", 0.5), ("minutes since start", 0.5), ("minutes since 2020-01-01", -0.5)]
)
def test_only_dated_records_count_from_the_first(units, expected, grid):
    path = grid(lambda time: time, time=([-1, 2], {"units": units}))
    assert sample(path, [0, 0], 30) == pytest.approx(expected)


@pytest.mark.parametrize(
    "longitudes",
    [
        np.arange(0, 360, 10),
        np.arange(-180, 181, 10),
        np.arange(355, 0, -10),
        np.roll(np.arange(0, 360, 10), 7),
    ],
)
def test_a_global_grid_is_periodic_and_reaches_the_poles(longitudes, grid):
    path = grid(lambda lat, lon: np.sin(np.radians(lon)) + lat, lat=np.arange(85, -90, -10), lon=longitudes)
    longitude = np.linspace(-360, 360, 289)
    latitude = np.linspace(-90, 90, 289)
    expected = np.interp(longitude, longitudes, np.sin(np.radians(longitudes)), period=360) + latitude.clip(-85, 85)
    np.testing.assert_allclose(sample(path, np.c_[longitude, latitude], chart=SPHERE), expected, atol=1e-12)


@pytest.mark.parametrize("longitudes", [[-20, -10, 0, 10], [340, 350, 0, 10], [0, 10, 340, 350], [340, 370]])
def test_a_region_across_the_seam_is_not_global(longitudes, grid):
    path = grid(lambda lon: (lon + 180) % 360 - 180, lon=longitudes)
    values = sample(path, [[-20, 0], [355, 0], [10, 0]], chart=SPHERE)
    np.testing.assert_allclose(values, [-20, -5, 10])
    assert_refused("is needed at 100", path, [100, 0], chart=SPHERE)


def test_only_the_window_of_one_record_is_read(grid, monkeypatch):
    def read(self, record, window):
        reads.append((record, [indices.tolist() for indices in window]))
        return original(self, record, window)

    reads = []
    original = GriddedVariable.read
    monkeypatch.setattr(GriddedVariable, "read", read)
    path = grid(lambda time, lon, lat: lat, time=([0, 1, 2], {"units": "s"}), lon=np.arange(360), lat=np.arange(10))
    np.testing.assert_allclose(sample(path, [[-1.5, 3.5], [0.5, 4]], 1, SPHERE), [3.5, 4])
    assert reads == [(1, [[0, 1, 358, 359], [3, 4]])]


def test_the_edge_of_a_grid_in_single_precision_is_inside(grid):
    path = grid(lambda x: x, x=np.float32([0.1, 0.7]))
    np.testing.assert_allclose(sample(path, [[0.1], [0.7]], chart=LINE), [0.1, 0.7], rtol=1e-6)


@pytest.mark.parametrize(
    ("units", "quantity", "factor"),
    [("hPa", "p", 100), ("cm s**-1", "u", 0.01), ("m s-1", "u", 1), ("g kg-1", "qv", 1e-3), ("g/kg", "salinity", 1)],
)
def test_packed_values_are_unpacked_and_converted(units, quantity, factor, grid):
    packing = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 1000, "_FillValue": -1}
    path = grid(lambda x: 1010 + x, {"units": units}, encoding=packing, x=[0, 1])
    assert sample(path, [0.25, 0], name="f", quantity=quantity) == pytest.approx(1010.25 * factor)


def test_a_missing_value_matters_only_where_it_has_weight(grid):
    path = grid(lambda x: np.where(x == 2, np.nan, x), encoding={"_FillValue": -9.0}, x=np.arange(5))
    np.testing.assert_allclose(sample(path, [[0.5, 0], [1, 0], [3, 0]]), [0.5, 1, 3])
    assert_refused("missing at x = 1.1, y = 0", path, [1.1, 0])


@pytest.mark.parametrize(
    ("axes", "chart", "cause"),
    [
        ({"x": [1, 2]}, PLANE, "covers x = 1 to 2, but is needed at 0.5"),
        ({"x": [0, 2, 1]}, PLANE, "out of order"),
        ({"lon": [0, 1]}, PLANE, "is in degrees"),
        ({"x": ([0, 1], {"units": "m"})}, SPHERE, "on a sphere"),
        ({"rlon": ([0, 1], {"units": "degrees", "axis": "X"})}, SPHERE, "rotated"),
        ({"y": [0, 1]}, SLICE, "varies along y"),
        ({"z": ([0, 1], {"units": "hPa", "axis": "Z"})}, SLICE, "varies along z"),
        ({"member": [0, 1]}, PLANE, "varies along member"),
        ({"time": ([0, 2, 2], {"units": "s"})}, PLANE, "does not increase"),
        ({"time": ([1, 2], {"units": "hours"})}, PLANE, "starts at 3600 s"),
        ({"time": [0, 1]}, PLANE, "has the units"),
        ({"x": []}, PLANE, "holds no values"),
    ],
)
def test_a_bad_grid_is_refused(axes, chart, cause, grid):
    assert_refused(cause, grid(lambda nodes: nodes, engine="h5netcdf", **axes), chart=chart)


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_an_unknown_variable_and_a_damaged_or_absent_file_are_refused(engine, grid):
    path = grid(lambda x: x, engine=engine, x=np.arange(500))
    assert_refused("did you mean f", path, name="F")
    path.write_bytes(path.read_bytes()[:-900])
    assert_refused("damaged", path)
    path.unlink()
    assert_refused("no such file", path)


def test_era5_agrees_with_xarray():
    path = data_file("surge/era5_queensland_2023.nc")
    points = np.random.default_rng(0).uniform([140, -26], [157, -15], (20, 2))
    with xr.open_dataset(path, decode_times=False) as dataset:
        at = {"longitude": ("point", points[:, 0]), "latitude": ("point", points[:, 1])}
        expected = dataset["msl"].astype(float).interp(time=10.25).interp(at).values
    np.testing.assert_allclose(sample(path, points, 10.25 * 3600, SPHERE, "msl"), expected, rtol=1e-12)


def polynomial(points, time):
    return (1 + time) * (1 + points[..., 0] / 1000) ** 2 * (2 + points[..., 1] / 1000) ** 3


@pytest.fixture(scope="module")
def parent(tmp_path_factory):
    """An output in which u is a polynomial. The mesh of its third and last snapshot is finer."""
    folder = tmp_path_factory.mktemp("parent")
    for name, elements in ("coarse", 2), ("fine", 3):
        run("rising_bubble", folder / name, mesh_elements=(elements, elements), run_end_time=0.2, output_interval=0.1)
    shutil.copy(folder / "fine/snapshot_00002.h5", folder / "coarse")
    for path in (folder / "coarse").glob("snapshot_*.h5"):
        with h5py.File(path, "r+") as file:
            file["u"][...] = polynomial(file["coordinates"][()], file.attrs["time"])
    return numa.open(folder / "coarse")


def test_a_parents_polynomials_are_exact_up_to_its_boundary_and_located_once_per_mesh(parent, monkeypatch):
    def locate(mesh, points):
        located.append(len(mesh.positions))
        return original(mesh, points)

    located = []
    original = SnapshotMesh.locate
    monkeypatch.setattr(SnapshotMesh, "locate", locate)
    points = parent.coordinates()
    at = interpolator(open_field(Field(parent), "u", SLICE, Path()), points)
    for time in 0, 0.03, 0.1, 0.17, 0.2:
        np.testing.assert_allclose(at(time), polynomial(points, time), rtol=1e-11)
    assert located == [4, 9]
    assert sample(parent.path, np.zeros((0, 2)), 0.1, SLICE, "u").shape == (0,)


def test_an_unfit_parent_is_refused(parent, tmp_path):
    assert_refused("x = -1000000, z = 1, which is outside", parent.path, [-1e6, 1], chart=SLICE, name="u")
    assert_refused("same kind of coordinates", parent.path, name="u")
    assert_refused("did you mean theta", parent.path, chart=SLICE, name="thetta")
    assert_refused("give the folder", parent.path / "snapshot_00000.h5", name="u")
    assert_refused("holds no snapshots", tmp_path)
    for index in 1, 2:
        shutil.copy(parent.path / f"snapshot_0000{index}.h5", tmp_path)
    assert_refused("starts at 0.1 s", tmp_path, chart=SLICE, name="u")
    (tmp_path / "snapshot_00001.h5").write_bytes(b"\x89HDF")
    assert_refused("cannot be read", tmp_path, chart=SLICE, name="u")


def test_shallow_water_serves_the_horizontal_axes_of_a_shell(tmp_path):
    output = run("williamson2", tmp_path, mesh_elements=2, mesh_degree=6, run_end_time=1)
    points = np.random.default_rng(0).uniform([-360, -90, 0], [360, 90, 1e4], (30, 3))
    speed = 2 * np.pi * 6.37122e6 / (12 * 86400)
    values = sample(output, points, 0, SHELL, "u")
    np.testing.assert_allclose(values, speed * np.cos(np.radians(points[:, 1])), atol=0.01)


def test_an_oceans_surface_serves_runs_with_and_without_a_vertical_axis(tmp_path):
    output = run("surface_seiche", tmp_path, run_end_time=0.01)
    x = np.linspace(0, 10, 11)
    expected = 0.1 * np.cos(np.pi * x / 10)
    np.testing.assert_allclose(sample(output, x[:, None], 0, LINE, "surface"), expected, atol=1e-4)
    np.testing.assert_allclose(sample(output, np.c_[x, x], 0, SLICE, "surface"), expected, atol=1e-4)
