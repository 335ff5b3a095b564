"""A user's case with bathymetry files, a patch of the sphere, a surface pressure and named tracers."""

import numpy as np
import pytest
import xarray

import numa
from user_cases import finish, simulate, user_case


def write_grid(path, x_name, x, y_name, y, elevation):
    grid = xarray.DataArray(elevation(x[None], y[:, None]), {y_name: y, x_name: x}, (y_name, x_name))
    grid.assign_attrs(units="m", positive="up").to_dataset(name="elevation").to_netcdf(path)
    return path


def test_a_bathymetry_file_gives_the_bed_and_the_domain(tmp_path):
    def bed(x, y):
        return (x - 5800) / 100 + (y - 300) / 500

    path = write_grid(tmp_path / "bay.nc", "x", np.linspace(5000, 6000, 11), "y", np.linspace(0, 600, 7), bed)
    simulation = finish(simulate("shallow_water", {"case.bathymetry": path, "mesh.elements": 5, "run.end_time": 20}))
    x, y = simulation.coordinates().T
    assert [x.min(), x.max(), y.max()] == pytest.approx([5000, 6000, 600])
    np.testing.assert_allclose(simulation.field("bed").T, bed(x, y), atol=1e-6)
    assert simulation.field("max_speed").max() < 1e-12
    with pytest.raises(numa.InputError, match="would replace the bed"):
        simulate("shallow_water", {"case.bathymetry": path}, bathymetry=lambda: -5)


def test_a_tide_floods_a_patch_of_a_geographic_file(tmp_path):
    def bed(longitude, latitude):
        return 100 * (longitude + 70.05) + 0 * latitude

    path = write_grid(tmp_path / "bay.nc", "lon", np.linspace(-71, -69, 21), "lat", np.linspace(-34, -32, 21), bed)
    settings = {"case.bathymetry": path, "case.longitude": (-70.2, -70), "case.latitude": (-33.1, -33)}
    simulation = simulate(
        "global shallow_water",
        settings | {"run.end_time": 20000, "mesh.elements": 4, "physics.drag": 1e-3},
        boundary=lambda time: {"surface": min(time / 5000, 1)},
    )
    assert simulation.sample("depth", [[-70.046, -33.05]])[0] < 0.1
    np.testing.assert_allclose(finish(simulation).sample("surface", [[-70.1, -33.05], [-70.17, -33.01]]), 1, atol=0.02)


def test_the_background_starts_from_its_surface_pressure():
    settings = {"mesh.elements": (2, 2), "mesh.z": (1600, 9000), "run.end_time": 20}
    simulation = finish(simulate("atmosphere", settings, background=lambda: {"theta": 310, "surface_pressure": 83500}))
    assert simulation.sample("pressure", [[0, 1600]])[0] == pytest.approx(83500, rel=1e-12)
    assert np.abs(simulation.field("w")).max() < 1e-12
    with pytest.raises(numa.InputError, match="give it in Pa"):
        simulate("atmosphere", settings, background=lambda: {"surface_pressure": 835})


@pytest.mark.parametrize("coordinate", ["gal_chen", "sleve"])
def test_functions_may_ask_for_the_height_above_ground(coordinate):
    def hill(x):
        return 200 + 900 * np.exp(-(((x - 10e3) / 3e3) ** 2))

    simulation = simulate(
        "atmosphere",
        {"mesh.z": (100, 1e4), "mesh.coordinate": coordinate},
        topography=hill,
        tracers={"height": None},
        initial=lambda height_above_ground: {"height": height_above_ground},
    )
    x, z = simulation.coordinates().T
    np.testing.assert_allclose(simulation.field("height").T, z - hill(x), atol=1e-8)


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_named_tracers_keep_their_own_ranges(space, tmp_path):
    def initial(x):
        inside = np.abs(x - 400) < 150
        return {"depth": 5, "u": 5, "salt": np.where(inside, 35, 20), "anomaly": np.where(inside, -4, 2)}

    tracers = {"salt": (20, 35), "anomaly": (-4, 2)}
    case = user_case("shallow_water", initial=initial, tracers=tracers, units={"salt": "g kg-1"})
    settings = {"mesh.elements": (10, 1), "mesh.periodic": "x", "method.space": space, "method.limiter": "bounds"}
    out = numa.run(case, settings | {"run.end_time": 20, "run.output_dir": tmp_path})
    for name, (lower, upper) in tracers.items():
        assert lower - 1e-11 < out.field(name).min() < lower + 0.01
        assert upper - 0.01 < out.field(name).max() < upper + 1e-11
        assert np.ptp(out.diagnostics[f"{name}_mass"].values) < 1e-12 * abs(out.diagnostics[f"{name}_mass"].values[0])
    assert out.diagnostics["max_salt"].attrs["units"] == "g kg-1"


@pytest.mark.parametrize(
    ("tracers", "words"),
    [
        ({"dye": (1, 2)}, "between 1 and 2"),
        ({"dye": 3}, "needs its range"),
        ({"dye": (2, 1)}, "is empty"),
        ({"theta": None}, "named theta"),
        ({"time": None}, "cannot be named"),
    ],
)
def test_a_faulty_tracer_is_refused(tracers, words):
    with pytest.raises(numa.InputError, match=words):
        simulate("atmosphere", {"mesh.elements": (2, 2)}, tracers=tracers)


OWN_USE_OF_LATER_NAMES = """
model = {model!r}
parameters = {{"update_interval": 2.0, "bathymetry": 3.0, "positive": 4.0}}
def topography(x): return x / 1000
def initial(x, update_interval, bathymetry, positive):
    return {{"surface": update_interval + bathymetry + positive + topography(x)}}
"""


def test_a_case_of_the_first_release_keeps_its_own_use_of_later_names(tmp_path, capsys):
    source = OWN_USE_OF_LATER_NAMES.format(model="water") + "tracers = {'first': 1}\n_count = len(tracers)\n"
    (tmp_path / "old.py").write_text(source)
    settings = {"case.bathymetry": 5, "mesh.elements": 2, "run.end_time": 1, "run.output_dir": tmp_path / "out"}
    out = numa.run(tmp_path / "old.py", settings)
    np.testing.assert_allclose(out.field("depth", 0), 11 + out.coordinates()[..., 0] / 1000)
    assert "topography is taken as a helper" in capsys.readouterr().out
    (tmp_path / "new.py").write_text(OWN_USE_OF_LATER_NAMES.format(model="shallow_water"))
    np.testing.assert_allclose(numa.Simulation(tmp_path / "new.py", write=False).field("depth"), 9)
