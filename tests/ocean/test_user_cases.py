"""What a user's case of the ocean can prescribe: its domain, bed, boundary data, forcing and processes."""

import numpy as np
import pytest

import numa
from numa.models.domain import Domain
from numa.physics.thermodynamics.constants import EARTH_RADIUS, EARTH_ROTATION
from oceans import max_speed, user_ocean

SLICE = {"mesh_elements": (4, 2), "mesh_degree": 3, "run_end_time": 100}
PERIODIC = SLICE | {"mesh_periodic": "x"}
OPEN = SLICE | {"physics_open": ("left", "right")}
GEOGRAPHIC = {"case_longitude": (10, 11), "case_latitude": (40, 41), "mesh_elements": (3, 3, 1), "run_end_time": 100}
METRES_PER_DEGREE = np.radians(EARTH_RADIUS)


def write_bed(path, header, x, y, elevation):
    x, y = (values.ravel() for values in np.meshgrid(x, y))
    np.savetxt(path, np.c_[x, y, elevation(x, y)], header=header, comments="")
    return path


@pytest.mark.parametrize("elements", [(8, 2), (8, 2, 1)])
def test_bathymetry_files_give_the_domain_and_are_halved_at_the_smoothing_wavelength(elements, tmp_path):
    def elevation(x, y):
        return -100 + 20 * np.cos(2 * np.pi * (x - 1000) / 2000)

    path = write_bed(tmp_path / "bed.xyz", "x y elevation", np.linspace(1000, 5000, 401), [0, 400, 800], elevation)
    stratified = {"background": lambda z: {"density": 1025 - 0.01 * z}}
    keys = {"case_bathymetry": path, "case_smoothing": 2000, "mesh_elements": elements, "run_end_time": 100}
    simulation = user_ocean(stratified, write=True, run_output_dir=tmp_path / "out", **keys)
    x = simulation.coordinates()[..., 0]
    assert (x.min(), x.max()) == pytest.approx((1000, 5000))
    assert simulation.field("bed") == pytest.approx((elevation(x, 0) - 100) / 2, abs=0.1)
    simulation.run(until=50)
    restarted = user_ocean(stratified, restart=True, run_output_dir=tmp_path / "out")
    restarted.run()
    assert np.array_equal(restarted.field("bed"), simulation.field("bed"))
    assert max_speed(restarted.model) < 1e-12


def test_bathymetry_files_in_degrees_give_the_bed_of_a_geographic_box(tmp_path):
    def elevation(longitude, latitude):
        return -500 + 200 * (longitude - 10.5) - 100 * (latitude - 40.5)

    path = write_bed(
        tmp_path / "bed.xyz", "lon lat elevation", np.linspace(9, 12, 7), np.linspace(39, 42, 7), elevation
    )
    simulation = user_ocean({}, case_bathymetry=path, case_smoothing=2e4, **GEOGRAPHIC)
    points = np.array([[10.4, 40.5], [10.6, 40.4]])
    assert simulation.sample("bed", points) == pytest.approx(elevation(*points.T), abs=0.5)


def test_a_geographic_box_has_the_volume_of_its_part_of_the_sphere():
    case = {
        "bathymetry": lambda longitude: -50 - 20 * (longitude - 10),
        "initial": lambda longitude, latitude, z: {"dye": longitude + 2 * latitude + z / 100},
        "tracers": {"dye": None},
    }
    simulation = user_ocean(case, **GEOGRAPHIC)
    area = EARTH_RADIUS * METRES_PER_DEGREE * (np.sin(np.radians(41)) - np.sin(np.radians(40)))
    assert simulation.diagnostics()["volume"] == pytest.approx(60 * area, rel=1e-6)
    assert simulation.sample("dye", [[10.3, 40.8, -20]]) == pytest.approx(10.3 + 81.6 - 0.2)


def test_a_current_turns_at_the_inertial_frequency_of_its_latitude():
    """The current has no depth mean and the water no stratification, so no pressure gradient arises."""
    keys = GEOGRAPHIC | {"case_latitude": (20, 60), "case_longitude": (0, 40), "mesh_elements": (4, 4, 1)}
    case = {"initial": lambda z: {"u": 1e-4 * (1 + z / 50)}}
    simulation = user_ocean(case, physics_hydrostatic=True, physics_open="all", time_dt=500, **keys)
    simulation.run(until=5000)
    latitudes = np.array([33.0, 47.0])
    points = np.c_[[18, 22], latitudes, [0, 0]]
    current = simulation.sample("u", points) + 1j * simulation.sample("v", points)
    coriolis = 2 * EARTH_ROTATION * np.sin(np.radians(latitudes))
    assert current == pytest.approx(1e-4 * np.exp(-1j * coriolis * 5000), rel=2e-3)


def test_the_sponge_of_a_geographic_box_is_measured_in_metres():
    keys = GEOGRAPHIC | {"physics_sponge_sides": 2e4, "physics_sponge_rate": 0.01}
    rate = user_ocean({}, **keys).model.problem.sponge
    latitudes = 40 + np.array([0, 1e4, 2e4]) / METRES_PER_DEGREE
    assert rate(np.c_[[10.5] * 3, latitudes, [0] * 3]) == pytest.approx([0.01, 0.005, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("names", "keys", "message"),
    [
        ({}, {"case_longitude": (10, 11)}, "case.longitude needs case.latitude"),
        ({}, GEOGRAPHIC | {"mesh_elements": (3, 3)}, "takes 3 values"),
        ({}, GEOGRAPHIC | {"mesh_x": (0, 1)}, "mesh.x has no effect"),
        ({}, GEOGRAPHIC | {"physics_coriolis": 1e-4}, "physics.coriolis has no effect"),
        ({"initial": lambda x: {}}, GEOGRAPHIC, "cannot be given x"),
        ({}, {"case_smoothing": 10}, "no effect without case.bathymetry"),
        ({}, {"case_bathymetry": "bed.xyz"}, "hold 50% land"),
        ({}, {"case_bathymetry": "bed.xyz", "mesh_z": (-9, 0)}, "mesh.z has no effect"),
        ({"relief": lambda: -5}, {"case_bathymetry": "bed.xyz"}, "would replace the bed"),
        ({"forcing": {"v": 1}}, SLICE, "cannot give v"),
        ({"forcing": {"w": 1}}, SLICE | {"physics_hydrostatic": True}, "cannot give w"),
        ({"boundary": {"dye": 1}}, OPEN, "cannot give dye"),
        ({"tracers": {"pressure": None}}, SLICE, "pressure"),
    ],
)
def test_what_cannot_run_is_refused(names, keys, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bed(tmp_path / "bed.xyz", "x y elevation", [0, 1000, 2000], [0, 1000], lambda x, y: x / 100 - 10)
    with pytest.raises(numa.InputError, match=message):
        user_ocean(names, **keys)


def test_parameters_may_have_the_names_of_the_keys_of_bathymetry():
    case = {
        "parameters": {"bathymetry": 1.0, "positive": 2.0, "smoothing": 3.0, "update_interval": 4.0},
        "initial": lambda bathymetry, positive, smoothing, update_interval: {
            "surface": bathymetry + positive + smoothing + update_interval
        },
    }
    assert user_ocean(case, case_smoothing=5, **SLICE).field("surface") == pytest.approx(12)


def test_a_salinity_that_is_given_without_a_temperature_is_kept():
    simulation = user_ocean({"initial": lambda: {"salinity": 20}}, physics_equation_of_state="linear", **SLICE)
    assert simulation.field("salinity") == pytest.approx(20)
    assert simulation.field("temperature") == pytest.approx(10)


@pytest.mark.parametrize("source", ["function", "fields", "table"])
def test_a_named_tracer_comes_in_through_an_open_side_with_the_current(source, tmp_path):
    """The age t - x / u is linear in space and time, which the scheme represents exactly."""
    (tmp_path / "age.csv").write_text("time,age\n0,0\n30,30\n500,500\n")
    boundaries = {
        "function": lambda x, time: {"age": time - x / 2},
        "fields": {"age": numa.Field(lambda x, time: time - x / 2, interval=7), "u": 2},
        "table": {"age": numa.Field(tmp_path / "age.csv")},
    }
    case = {
        "initial": lambda x: {"u": 2, "age": -x / 2, "dye": 5},
        "tracers": {"age": None, "dye": (0, 10)},
        "boundary": boundaries[source],
    }
    simulation = user_ocean(case, time_dt=2, **OPEN)
    simulation.run()
    assert simulation.field("age") == pytest.approx(100 - simulation.coordinates()[..., 0] / 2, abs=1e-7)
    assert simulation.field("dye") == pytest.approx(5)


def test_the_volume_follows_a_table_of_the_surface_as_far_as_it_goes(tmp_path):
    (tmp_path / "tide.csv").write_text("time,surface\n0,0\n200,0.5\n")
    simulation = user_ocean({"boundary": {"surface": numa.Field(tmp_path / "tide.csv")}}, **OPEN)
    simulation.run()
    assert simulation.diagnostics()["volume"] == pytest.approx(1000 * 100.25, rel=1e-12)
    with pytest.raises(numa.InputError, match="at most 200 s"):
        simulation.run(until=300)


def test_a_run_cannot_outlast_its_forcing(tmp_path):
    (tmp_path / "force.csv").write_text("time,u\n0,0\n50,1e-3\n")
    with pytest.raises(numa.InputError, match="at most 50 s"):
        user_ocean({"forcing": {"u": numa.Field(tmp_path / "force.csv")}}, **PERIODIC)


def test_prescribed_forcing_acts_in_the_stages_so_that_a_geostrophic_balance_is_exact():
    """A force that was added after each step would leave an inertial oscillation of relative size f dt."""
    case = {"initial": lambda: {"u": 0.1}, "forcing": {"v": 0.1 * 0.02}}
    simulation = user_ocean(case, physics_coriolis=0.02, time_dt=10, **PERIODIC)
    simulation.run()
    assert simulation.field("u") == pytest.approx(0.1, abs=1e-12)
    assert simulation.field("v") == pytest.approx(0, abs=1e-12)


def test_forcing_in_time_is_of_second_order_under_a_moving_surface():
    """The exact tracer is sin(t / 5) everywhere, whatever the flow."""
    case = {
        "initial": lambda x: {"surface": 3 * np.cos(2 * np.pi * x / 1000)},
        "tracers": {"dye": None},
        "forcing": lambda time: {"dye": np.cos(time / 5) / 5},
    }
    errors = []
    for dt in (0.5, 0.25):
        simulation = user_ocean(case, time_dt=dt, **PERIODIC)
        simulation.run(until=10)
        errors.append(np.abs(simulation.field("dye") - np.sin(2)).max())
    assert errors[1] < 1e-4
    assert np.log2(errors[0] / errors[1]) > 1.85


class SurfaceHeating(numa.Process):
    def surface_fluxes(self, z):
        assert z == pytest.approx(0, abs=1e-9)
        return {"temperature": 1e-4}


@pytest.mark.parametrize("surface", [0, 5])
@pytest.mark.parametrize("elements", [(2, 3), (2, 2, 2)])
def test_a_surface_heat_flux_adds_flux_times_area_times_time_at_the_top(elements, surface):
    keys = SLICE | {"mesh_elements": elements, "mesh_stretch": 0.5, "physics_equation_of_state": "linear"}
    case = {"initial": lambda: {"surface": surface}}
    simulation = user_ocean(case, processes=[SurfaceHeating()], physics_vertical_diffusivity=0.1, time_dt=20, **keys)
    before = simulation.diagnostics()["temperature_mass"]
    simulation.run()
    area = 1000.0 ** (len(elements) - 1)
    assert simulation.diagnostics()["temperature_mass"] - before == pytest.approx(1e-4 * area * 100, rel=1e-8)
    top, bottom = simulation.sample("temperature", [[*[500] * (len(elements) - 1), z] for z in (0, -100)]) - 10
    assert top > 100 * abs(bottom)


class Growth(numa.Process):
    species = {"plankton": "passive"}

    def tendencies(self, plankton):
        return {"plankton": 0.01 * plankton}


class ColumnMixing(numa.Process):
    species = {"plankton": "passive"}

    def column_tendencies(self, plankton, thickness, dt):
        mean = (plankton * thickness).sum(axis=1, keepdims=True) / thickness.sum(axis=1, keepdims=True)
        return {"plankton": (mean - plankton) / dt}


def test_processes_act_in_turn_on_a_species_at_points_and_in_columns():
    case = {"initial": lambda z: {"plankton": (z / 100) ** 2}}
    simulation = user_ocean(case, processes=[Growth(), ColumnMixing()], time_dt=10, **SLICE)
    simulation.run()
    assert simulation.field("plankton") == pytest.approx(1.1**10 / 3, rel=1e-10)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"physics_hydrostatic": True, "physics_coriolis": 1e-4},
        {"physics_tide_current": (0, 0.1), "physics_equation_of_state": "linear"},
        {"mesh_elements": (1, 1, 1), "physics_equation_of_state": "teos10"},
        GEOGRAPHIC | {"physics_hydrostatic": True},
    ],
)
def test_the_case_and_the_model_agree_on_what_can_be_forced(keys):
    case = {"initial": lambda: {"tracer": 1}, "tracers": {"dye": None}}
    simulation = user_ocean(case, processes=[Growth()], **SLICE | keys)
    settings = simulation.settings
    domain = Domain.from_mesh(simulation.model.mesh.coarse)
    assert settings.case.forceable_fields(domain, settings) == simulation.model.forceable_fields
