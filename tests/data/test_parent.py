"""Interpolation from synthetic parents, against the analytic fields that they were written from."""

import tracemalloc

import h5netcdf
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from numa.data.parent import read_parent, sampler
from parent_files import levels_dataset, roms_dataset, rotated_grid, write_levels, write_roms

LINEAR = {
    "u": lambda x, y, z, t: 0.3 * (x - 10) - 0.1 * (y - 40) + 1e-3 * z,
    "v": lambda x, y, z, t: 0.2 * (y - 40) - 2e-3 * z + 1e-6 * t,
    "temperature": lambda x, y, z, t: 15 + 2 * (x - 10) - (y - 40) + 0.02 * z + 1e-5 * t,
    "salinity": lambda x, y, z, t: 35 - (x - 10) + 0.5 * (y - 40) - 0.003 * z,
    "surface": lambda x, y, t: 0.1 * (x - 10) + 0.2 * (y - 40) - 1e-6 * t,
}
LEVELS = levels_dataset(**LINEAR)
ROMS = roms_dataset(**LINEAR)


@pytest.fixture
def parent_of(tmp_path):
    def parent_of(dataset, engine="scipy"):
        dataset.to_netcdf(tmp_path / "parent.nc", engine=engine)
        return read_parent(tmp_path / "parent.nc")

    return parent_of


def scattered(box, count=60):
    return np.random.default_rng(1).uniform(*np.transpose(box), (count, 2))


def heights_at(points, top=-5, bottom=-190):
    return np.random.default_rng(2).uniform(bottom, top, (len(points), 4))


def assert_linear(parent, box=((10, 11), (40, 41)), tolerance=1e-9):
    points = scattered(box, 200)
    points = points[parent.holds(points)]
    assert len(points) > 40
    z = heights_at(points)
    (x, y) = points.T[..., None]
    t = parent.times[-1]
    for name, values in parent.at(points, z).record(-1).items():
        exact = LINEAR[name](x, y, t)[:, 0] if name == "surface" else LINEAR[name](x, y, z, t)
        assert_allclose(values, exact, atol=tolerance, rtol=0, err_msg=name)


def changed(dataset, name, change, **attributes):
    return dataset.assign({name: (dataset[name].dims, change(dataset[name].values), dataset[name].attrs | attributes)})


def by_usual_names(dataset):
    names = {"thetao": "water_temp", "so": "salinity", "uo": "water_u", "vo": "water_v", "zos": "surf_el"}
    dataset = dataset.copy(deep=True).rename(names | {"longitude": "lon", "latitude": "lat"})
    for name in names.values():
        del dataset[name].attrs["standard_name"]
    return dataset


BACKWARD = slice(None, None, -1)
TURNED = levels_dataset(*rotated_grid(angle=130), angle=130, **LINEAR)
LAYOUTS = {
    "plain": LEVELS,
    "descending": LEVELS.isel(latitude=BACKWARD, longitude=BACKWARD, depth=BACKWARD),
    "shuffled levels": LEVELS.isel(depth=[2, 0, 1, 5, 3, 4]),
    "transposed": LEVELS.transpose("longitude", "time", "latitude", "depth"),
    "odd names": LEVELS.rename(thetao="a", so="b", uo="c", vo="d", zos="e", longitude="f", latitude="g", time="k"),
    "usual names": by_usual_names(LEVELS),
    "heights": changed(LEVELS, "depth", np.negative, positive="up").rename(depth="elevation"),
    "centimetres": changed(
        changed(LEVELS, "depth", lambda z: 100 * z, units="cm"), "zos", lambda z: 100 * z, units="cm"
    ),
    "cm/s": changed(LEVELS, "uo", lambda u: 100 * u, units="centimeter/s"),
    "kelvin": changed(LEVELS, "thetao", lambda t: t + 273.15, units="K"),
    "mass fraction": changed(LEVELS, "so", lambda s: s / 1000, units="kg kg-1"),
    "stale valid range": changed(LEVELS, "time", np.copy, valid_min=0.0, valid_max=1.0),
    "one record": LEVELS.isel(time=0),
    "one member": LEVELS.assign(thetao=LEVELS.thetao.expand_dims("member")),
    "uneven": levels_dataset(10 + np.linspace(0.3, 1, 9) ** 2, **LINEAR),
    "curvilinear": levels_dataset(*rotated_grid(), **LINEAR),
    "ROMS": ROMS,
    "ROMS, transform 1": roms_dataset(transform=1, **LINEAR),
    "ROMS, along the compass": roms_dataset(angle=0, **LINEAR),
    "ROMS, from the top": ROMS.isel(s_rho=BACKWARD),
    "ROMS, transposed": ROMS.transpose(),
    "ROMS, cut alike": roms_dataset(faces=slice(1, None), **LINEAR),
    "ROMS, cut before": roms_dataset(faces=slice(-1), **LINEAR),
    "ROMS, outer faces": roms_dataset(faces=slice(None), **LINEAR),
    "ROMS, angle in degrees": changed(ROMS, "angle", np.degrees, units="degrees"),
    "ROMS, no angle or masks": ROMS.drop_vars(["angle", "mask_rho", "mask_u", "mask_v"]),
    "along the grid": TURNED,
    "along the grid, transposed": TURNED.transpose(),
    "along the grid, y falling": TURNED.assign_coords(y=np.arange(12.0)).isel(y=BACKWARD),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_linear_fields_are_reproduced(parent_of, layout):
    # A face of a rotated grid is not quite halfway between its nodes in latitude, nor is a computed angle exact.
    assert_linear(parent_of(LAYOUTS[layout]), tolerance=2e-5 if layout.startswith(("ROMS", "along")) else 1e-9)


def test_packed_netcdf_4_is_unpacked_and_its_fill_value_is_land(tmp_path):
    packing = {"dtype": "i2", "scale_factor": 1e-3, "add_offset": 10.0, "_FillValue": -30000}
    dataset = levels_dataset(land=lambda x, y: x > 10.75, **LINEAR)
    dataset.to_netcdf(tmp_path / "p.nc", engine="h5netcdf", encoding=dict.fromkeys(dataset.data_vars, packing))
    parent = read_parent(tmp_path / "p.nc")
    assert_linear(parent, [(10, 10.7), (40, 41)], tolerance=5e-4)
    assert parent.land([[10.74, 40.5], [10.76, 40.5]]).tolist() == [False, True]


def test_eastward_components_of_roms_are_preferred(parent_of):
    east = ROMS.temp.dims, np.full(ROMS.temp.shape, 0.7), {"units": "m/s"}
    parent = parent_of(ROMS.assign(u_eastward=east, v_northward=east))
    assert_allclose(parent.at([[10.5, 40.5]], [[-50]]).record(0)["v"], 0.7)


def test_cut_faces_are_placed_by_their_masks_without_coordinates(parent_of):
    dataset = roms_dataset(faces=slice(-1), land=lambda x, y: np.hypot(x - 10.7, y - 40.7) < 0.08, **LINEAR)
    parent = parent_of(dataset.drop_vars(["lon_u", "lon_v"]))
    assert_linear(parent, [(10.3, 10.6), (40.35, 40.5)], tolerance=2e-5)


def smooth_bottom(s, surface=5, bottom=2):
    return (np.exp(bottom * (1 - np.cosh(surface * s)) / (np.cosh(surface) - 1)) - 1) / (1 - np.exp(-bottom))


def blended(s):
    weight = (s + 1) * (1 - s)
    return weight * (1 - np.cosh(5 * s)) / (np.cosh(5) - 1) + (1 - weight) * (np.sinh(2 * s + 2) / np.sinh(2) - 1)


def song_and_haidvogel(s):
    return 0.6 * np.sinh(5 * s) / np.sinh(5) + 0.4 * (np.tanh(5 * s + 2.5) - np.tanh(2.5)) / (2 * np.tanh(2.5))


@pytest.mark.parametrize(
    ("kind", "curve", "bottom"), [(1, song_and_haidvogel, 0.4), (2, blended, 2), (4, smooth_bottom, 2)]
)
def test_stretching_is_computed_from_its_parameters(parent_of, kind, curve, bottom):
    dataset = roms_dataset(stretching=curve, **LINEAR).drop_vars("Cs_r")
    assert_linear(parent_of(dataset.assign(Vstretching=kind, theta_s=5.0, theta_b=bottom)), tolerance=2e-5)


@pytest.mark.parametrize("given_curve", [False, True])
def test_croco_keeps_its_levels_in_global_attributes(parent_of, given_curve):
    roms = roms_dataset(stretching=smooth_bottom, **LINEAR)
    croco = roms.drop_vars(["Cs_r", "hc", "Vtransform", "s_rho", "ocean_time", "mask_u", "mask_v"])
    for name, old, new in ("u", "eta_u", "eta_rho"), ("v", "xi_v", "xi_rho"):
        croco[name] = croco[name].rename({old: new})
    croco = croco.rename_dims(ocean_time="time").assign(scrum_time=("time", [5.0, 86405.0], {"units": "second"}))
    croco.attrs = {"VertCoordType": "NEW", "hc": 10.0, "theta_s": 5.0, "theta_b": 2.0}
    if given_curve:
        croco.attrs |= {"sc_r": roms.s_rho.values, "Cs_r": roms.Cs_r.values, "theta_s": 1.0}
    parent = parent_of(croco)
    assert_linear(parent, tolerance=2e-5)
    assert parent.extent.endswith("0 s to 86400 s")
    with pytest.raises(ValueError, match="no dates"):
        parent.seconds("2020-01-01")


def slope(x, y):
    return 200 + 300 * (x - 10.5) + 50 * np.sin(9 * y)


def island(x, y):
    return np.hypot(x - 10.5, y - 40.5) < 0.13


@pytest.mark.parametrize("angle", [30, -100, 180])
def test_uniform_flow_keeps_its_direction_around_an_island(tmp_path, angle):
    parent = read_parent(write_roms(tmp_path / "p.nc", angle=angle, land=island, u=0.5, v=0, surface=0.25))
    points = scattered([(10.3, 10.7), (40.3, 40.7)], 200)
    assert 20 < parent.land(points).sum() < 100
    fields = parent.at(points, heights_at(points, 5, -300)).record(0)
    for name, value in {"u": 0.5, "v": 0, "temperature": 12, "salinity": 35, "surface": 0.25}.items():
        assert_allclose(fields[name], value, atol=1e-12)
    assert_allclose(parent.depth(points), 200)


@pytest.mark.parametrize("write", [write_levels, write_roms])
def test_uniform_stratification_stays_uniform_down_to_a_sloping_floor(tmp_path, write):
    levels = np.arange(0, 350, 25) if write is write_levels else 10
    path = write(tmp_path / "p.nc", levels=levels, depth=slope, land=island, temperature=lambda x, y, z, t: 20 + z / 30)
    parent = read_parent(path)
    points = scattered([(10.3, 10.7), (40.3, 40.7)], 200)
    z = np.linspace(-3, -parent.depth(points), 15, axis=1)
    assert_allclose(parent.at(points, z).record(0)["temperature"], 20 + z / 30, atol=1e-10)


def test_values_are_constant_above_the_top_and_below_all_water(parent_of):
    dataset = levels_dataset(levels=(2, 50, 100, 200), depth=120, temperature=lambda x, y, z, t: 20 + z / 10)
    found = parent_of(dataset).at([[10.5, 40.5]], [[1, -1, -2, -100, -150, -900]]).record(0)["temperature"]
    assert_allclose(found, [[19.8, 19.8, 19.8, 10, 10, 10]])


def test_below_the_floor_is_the_nearest_water_at_that_depth(parent_of):
    dataset = levels_dataset(depth=lambda x, y: np.where(x < 10.35, 300, 40), **LINEAR).drop_vars("deptho")
    parent = parent_of(dataset)
    found = parent.at([[10.9, 40.5]], [[-30, -100]]).record(0)["temperature"]
    assert_allclose(found[0], LINEAR["temperature"](np.array([10.9, 10.3]), 40.5, np.array([-30, -100]), 0))
    assert_allclose(parent.depth([[10.3, 40.2], [10.35, 40.2], [10.9, 40.2]]), [200, 115, 30])
    assert any("deepest level" in note for note in parent.notes)


def test_zeros_of_an_unmasked_file_are_land(parent_of):
    parent = parent_of(levels_dataset(land=island, depth=50).fillna(0))
    assert parent.land([10.5, 40.5])
    assert_allclose(parent.at([[10.5, 40.5]], [[0, -150]]).record(0)["salinity"], 35)


def test_a_missing_surface_is_flat_with_a_note(parent_of):
    parent = parent_of(LEVELS.drop_vars("zos"))
    assert parent.at([[10.5, 40.5]], [[0]]).record(1)["surface"] == [0]
    assert any("no surface height" in note for note in parent.notes)


@pytest.mark.parametrize("kind", ["levels", "wrapped levels", "roms"])
def test_the_date_line_is_crossed_in_either_convention(parent_of, kind):
    field = {"temperature": lambda x, y, z, t: 10 + 3 * (x - 180)}
    dataset = (
        roms_dataset((180, 40.5), **field) if kind == "roms" else levels_dataset(np.linspace(179, 181, 9), **field)
    )
    if kind == "wrapped levels":
        dataset = changed(dataset, "longitude", lambda x: (x + 180) % 360 - 180)
    parent = parent_of(dataset)
    points = scattered([(179.85, 180.15), (40.4, 40.6)])
    assert 0.3 < parent.bounds[0][1] - parent.bounds[0][0] <= 2
    assert not parent.holds([[0, 40.5], [175, 40.5], [-175, 40.5], [0, -40.5], [np.nan, 40.5]]).any()
    for turn in [0, 0], [-360, 0]:
        assert parent.holds(points + turn).all()
        found = parent.at(points + turn, np.zeros((len(points), 1))).record(0)["temperature"]
        assert_allclose(found[:, 0], 10 + 3 * (points[:, 0] - 180))


def test_a_grid_over_the_pole_is_inverted(parent_of):
    plane = np.linspace(-3.1, 3, 12) + 1j * np.linspace(-3, 3.2, 11)[:, None]
    field = {"temperature": lambda x, y, z, t: 5 + (90 - y) * np.cos(np.radians(x))}
    parent = parent_of(levels_dataset(np.angle(plane, deg=True), 90 - abs(plane), **field))
    points = scattered([(-180, 180), (87.1, 90)])
    assert parent.holds(points).all() and parent.holds(scattered(parent.bounds)).all()
    found = parent.at(points, np.zeros((len(points), 1))).record(0)["temperature"]
    assert_allclose(found[:, 0], field["temperature"](*points.T, 0, 0))


def test_edges_in_single_precision_are_held(parent_of):
    longitude = np.linspace(350.1, 351.3, 7)
    latitude = np.linspace(40.2, 41.1, 5)
    parent = parent_of(levels_dataset(longitude.astype("f4"), latitude.astype("f4")))
    corners = np.stack(np.meshgrid([-9.9, -8.7], [40.2, 41.1]), -1)
    assert parent.holds(corners).tolist() == [[True, True], [True, True]]
    assert not parent.holds([[-9.901, 40.5], [-9, 41.101]]).any()


@pytest.mark.parametrize("write", [write_levels, write_roms])
def test_bounds_are_a_large_box_of_water(tmp_path, write):
    parent = read_parent(write(tmp_path / "p.nc", land=lambda x, y: x + y > 51.2))
    points = np.stack(np.meshgrid(*(np.linspace(*side, 60) for side in parent.bounds)), -1)
    assert parent.holds(points).all() and not parent.land(points).any()
    assert np.diff(parent.bounds).min() > 0.2
    assert parent.spacing == pytest.approx(5000 if write is write_roms else np.sqrt(8456 * 13900), rel=0.01)


@pytest.mark.parametrize("dataset", [LEVELS, ROMS], ids=["levels", "roms"])
def test_no_points_give_empty_fields(parent_of, dataset):
    parent = parent_of(dataset)
    points = np.zeros((0, 2))
    assert parent.holds(points).shape == parent.land(points).shape == parent.depth(points).shape == (0,)
    shapes = {name: values.shape for name, values in parent.at(points, np.zeros((0, 3))).record(0).items()}
    assert shapes == dict.fromkeys(["u", "v", "temperature", "salinity"], (0, 3)) | {"surface": (0,)}


@pytest.fixture(scope="module", params=["globe", "roms"])
def rough(request, tmp_path_factory):
    """A parent much wider than a window, with land and scarce deep water; points; and the fields at all of them."""
    path = tmp_path_factory.mktemp("rough") / "p.nc"
    random = np.random.default_rng(3)
    options = {name: lambda x, *_: random.random(x.shape) for name in LINEAR} | {"times": [0]}
    options["depth"] = lambda x, y: 20 + 200 * random.random(x.shape) ** 900 + 30 * random.random(x.shape)
    options["land"] = lambda x, y: (random.random(x.shape) < 0.2) | (abs(x - 100) < 90 if x.max() > 99 else False)
    if request.param == "globe":
        write_levels(path, longitude=np.arange(0, 360, 2), latitude=np.arange(-80, 81, 2), **options)
    else:
        write_roms(path, shape=(80, 90), spacing=1000, levels=4, **options)
    parent = read_parent(path)
    points = scattered([(-180, 180), (-80, 80)] if request.param == "globe" else [(10.2, 10.8), (40.3, 40.7)], 300)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sampler, "BLOCK_SIZE", 100)
        return parent, points, parent.at(points, heights_at(points)).record(0)


@settings(max_examples=10)
@given(chosen=st.lists(st.integers(0, 299), min_size=1, max_size=4))
def test_a_value_does_not_depend_on_the_other_points(rough, chosen):
    parent, points, together = rough
    for name, values in parent.at(points[chosen], heights_at(points)[chosen]).record(0).items():
        assert np.isfinite(values).all()
        assert_array_equal(values, together[name][chosen])


@settings(max_examples=10)
@given(index=st.integers(0, 299), bearing=st.floats(0, 6.3))
def test_the_depth_is_positive_and_continuous(rough, index, bearing):
    parent, points, _ = rough
    steps = np.linspace(0, 3, 601)[:, None] * parent.spacing / 111e3
    depth = parent.depth(points[index] + steps * [np.cos(bearing), np.sin(bearing)])
    assert depth.min() >= 20 - 1e-9 and abs(np.diff(depth)).max() < 2 * 230 * 3 / 600


def test_a_global_file_wraps_and_is_read_only_around_the_points(tmp_path):
    sizes = {"time": 1, "depth": 50, "latitude": 341, "longitude": 720}
    axes = np.zeros(1), 10.0 * np.arange(50), np.linspace(-85, 85, 341), np.arange(720) / 2
    with h5netcdf.File(tmp_path / "p.nc", "w") as file:
        file.dimensions = sizes
        for name, values in zip(sizes, axes, strict=True):
            file.create_variable(name, (name,), data=values)
        for name, units in {"thetao": "degC", "so": "psu", "uo": "m/s", "vo": "m/s"}.items():
            variable = file.create_variable(name, tuple(sizes), "f4", chunks=(1, 1, 100, 100), fillvalue=-999)
            variable.attrs["units"] = units
            variable[0, 0] = np.broadcast_to(2 + np.sin(np.radians(axes[3])), (341, 720))
    parent = read_parent(tmp_path / "p.nc")
    points = scattered([(-1, 1), (-1, 1)])
    tracemalloc.start()
    found = parent.at(points, heights_at(points)).record(0)["temperature"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(found[:, 0], 2 + np.sin(np.radians(points[:, 0])), atol=1e-6)
    assert parent.holds(points).all() and peak < 4 * np.prod(list(sizes.values())) / 2
