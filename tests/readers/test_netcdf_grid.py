import tracemalloc

import h5netcdf
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from numa.core.errors import InputError
from numa.data.topography.elevation import read_topography
from numa.readers.grids import height_data, netcdf_grid

LON = np.arange(10.0, 17)
LAT = np.arange(40.0, 45)
EAST = {"units": "degrees_east"}
NORTH = {"units": "degrees_north"}
POINTS = np.random.default_rng(0).uniform((10, 40), (16, 44), (50, 2))


def saddle(x, y):
    return -3000 + 8 * x - 6 * y + 2 * x * y


Z = saddle(LON, LAT[:, None])


def grid(values=Z, name="z", **attributes):
    axes = {"lon": ("lon", LON, EAST), "lat": ("lat", LAT, NORTH)}
    return xr.Dataset({name: (("lat", "lon"), values, attributes)}, axes)


def flat(node_offset):
    rim = np.array([-0.5, 0.5]) * node_offset
    return xr.Dataset(
        {
            "x_range": ("side", LON[[0, -1]] + rim, {"units": "user_x_unit"}),
            "y_range": ("side", LAT[[0, -1]] + rim, {"units": "user_y_unit"}),
            "z_range": ("side", [Z.min(), Z.max()], {"units": "user_z_unit"}),
            "dimension": ("side", np.array([7, 5], "i4")),
            "z": ("xysize", Z[::-1].ravel() / 2, {"scale_factor": 2.0, "node_offset": node_offset}),
        }
    )


@pytest.fixture(params=["scipy", "h5netcdf"])
def read(request, tmp_path):
    def read(dataset, geographic=True, **options):
        dataset.to_netcdf(tmp_path / "relief.nc", engine=request.param)
        return read_topography([tmp_path / "relief.nc"], geographic=geographic, **options)

    return read


LAYOUTS = {
    "plain": grid(),
    "descending": grid().isel(lat=slice(None, None, -1), lon=slice(None, None, -1)),
    "odd names, transposed": grid().rename(lon="A", lat="B").transpose(),
    "names only": xr.Dataset({"z": (("x", "y"), Z.T)}, {"x": LON, "y": LAT}),
    "axes apart from dimensions": grid().rename_dims(lon="i", lat="j").drop_indexes(["lon", "lat"]),
    "one time": grid().expand_dims(time=[0.0]),
    "packed": grid(((Z + 2000) * 2).astype("i2"), scale_factor=0.5, add_offset=-2000.0),
    "positive down": grid(-Z, positive="down"),
    "standard name": grid(-Z, standard_name="sea_floor_depth_below_geoid"),
    "attribute before name": grid(name="depth", positive="up"),
    "kilometres": grid(Z / 1000, units="km"),
    "feet": grid(Z / 0.3048, units="FEET"),
    "among others": grid(name="elevation").assign(elevation_max=(("lat", "lon"), Z + 1), count=(("lat", "lon"), -Z)),
    "flat": flat(0),
    "flat, cell-centred": flat(1),
}


@pytest.mark.parametrize("tiled", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_one_grid_agree(read, layout, tiled, monkeypatch):
    if tiled:
        monkeypatch.setattr(netcdf_grid, "MAX_LOADED_VALUES", 0)
        monkeypatch.setattr(height_data, "TILE_SIZE", 4)
    assert_allclose(read(LAYOUTS[layout]).elevation(POINTS), saddle(*POINTS.T), rtol=1e-13)


def test_projected_axes_are_converted_to_metres(read):
    dataset = xr.Dataset({"z": (("y", "x"), Z)}, {"x": ("x", LON, {"units": "km"}), "y": ("y", LAT, {"units": "km"})})
    assert_allclose(read(dataset, geographic=False).elevation(1000 * POINTS), saddle(*POINTS.T))
    with pytest.raises(InputError, match="coordinates are lengths"):
        read(dataset)


def test_node_offset_widens_the_extent(read):
    assert_array_equal(read(grid()).lower, [10, 40])
    assert_array_equal(read(grid().assign_attrs(node_offset=1)).lower, [9.5, 39.5])


@pytest.mark.parametrize(
    ("code", "attributes"),
    [
        (-77, {"_FillValue": -77}),
        (-77, {"missing_value": -77}),
        (-32767, {"scale_factor": 0.1}),
        (77, {"valid_range": [-5000, 0]}),
    ],
)
def test_missing_values_are_gaps(read, code, attributes):
    values = Z.astype("i2")
    values[2, 3] = code
    with pytest.raises(InputError, match=r"gap at longitude 13\.5, latitude 42"):
        read(grid(values, **attributes)).elevation([13.5, 42])


@pytest.mark.parametrize(
    ("dataset", "message"),
    [
        (grid(units="1"), "has the units '1'"),
        (grid(units="m s-1"), "has the units 'm s-1'"),
        (grid(positive="sideways"), "make it 'up' or 'down'"),
        (grid(name="a").assign(b=(("lat", "lon"), Z)), "unclear which of a, b to read"),
        (grid().expand_dims(level=2), "keep two horizontal ones"),
        (grid().expand_dims(time=2), "displacement in time"),
        (grid().drop_vars("lon"), "lon has no coordinates"),
        (grid().assign_coords(lon=("lon", [1.0, 2, 2, 3, 4, 5, 6], EAST)), "coordinates of the grid repeat"),
        (xr.Dataset({"z": (("a", "b"), Z)}, {"a": LAT, "b": LON}), "unclear which of a and b points east"),
        (xr.Dataset({"z": (("y", "x"), Z), "lon": (("y", "x"), Z, EAST)}, {"x": LON, "y": LAT}), "curvilinear"),
        (xr.Dataset({"z": ("n", LON)}), "no two-dimensional variable"),
    ],
)
def test_bad_file_is_refused(read, dataset, message):
    with pytest.raises(InputError, match=message):
        read(dataset)


def test_file_cut_short_is_refused(read, tmp_path):
    read(grid())
    path = tmp_path / "relief.nc"
    data = path.read_bytes()
    for size in range(4, len(data), len(data) // 15):
        path.write_bytes(data[:size])
        with pytest.raises(InputError, match="cut short"):
            read_topography([path], geographic=True)


def test_grid_the_size_of_gebco_is_read_only_where_needed(tmp_path):
    lon = (np.arange(86400) + 0.5) / 240 - 180
    lat = (np.arange(43200) + 0.5) / 240 - 90
    with h5netcdf.File(tmp_path / "globe.nc", "w") as file:
        file.dimensions = {"lat": len(lat), "lon": len(lon)}
        file.create_variable("lon", ("lon",), data=lon).attrs.update(EAST)
        file.create_variable("lat", ("lat",), data=lat).attrs.update(NORTH)
        z = file.create_variable("elevation", ("lat", "lon"), "i2", chunks=(200, 200), fillvalue=-32767)
        z[21500:21700, :100] = -1000
        z[21500:21700, -100:] = -3000
    tracemalloc.start()
    relief = read_topography([tmp_path / "globe.nc"], geographic=True, window=([179.9, -0.1], [180.1, 0.1]))
    elevation = relief.elevation([[179.9, 0], [180, 0], [180.1, 0]])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(elevation, [-3000, -2000, -1000])
    assert peak < 1e8
