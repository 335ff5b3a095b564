"""A user's forcing, coefficients and processes with compatible elements, against exact solutions."""

import numpy as np
import pytest

import numa
from layers import FAMILIES, compatible_simulation
from numa.models.domain import Domain
from numa.physics.thermodynamics.constants import SEA_LEVEL_PRESSURE, WATER_DENSITY
from support import state_of, take_steps
from user_cases import finish, user_case

GRAVITY = 10.0
DEPTH = 10.0
POND = {"mesh.elements": (3, 3), "mesh.degree": 2, "mesh.periodic": ("x", "y"), "time.dt": 5, "run.end_time": 40}
TWO_LAYERS = {"physics.interfaces": 6, "physics.reduced_gravity": 0.5}
AIR = {"mesh.elements": (2, 2, 4), "mesh.degree": 2, "mesh.periodic": ("x", "y"), "time.dt": 10, "run.end_time": 40}


def simulate(model, settings, processes=(), write=False, restart=False, **definitions):
    case = user_case(model, **definitions)
    keys = {"method.space": "compatible", "physics.gravity": GRAVITY} | settings
    return numa.Simulation(case, keys, write, processes=processes, restart=restart, quiet=True)


def pond(settings=(), initial=lambda: {"depth": DEPTH, "tracer": 1}, **options):
    return simulate("shallow_water", POND | dict(settings), initial=initial, **options)


def still_air(settings=(), **options):
    return simulate("atmosphere", AIR | dict(settings), initial=lambda: {"tracer": 0}, **options)


def assert_fields(simulation, tolerance=1e-11, **expected):
    for name, values in expected.items():
        np.testing.assert_allclose(simulation.field(name), values, rtol=tolerance, atol=tolerance, err_msg=name)


@pytest.mark.parametrize(
    "settings",
    [{"method.family": family} for family in FAMILIES] + [{"physics.equations": "linear_shallow_water"}],
    ids=str,
)
def test_forcing_that_is_linear_in_time_is_integrated_exactly(settings):
    def forcing(time):
        return {"u": 1e-3 * time, "depth": 0.01, "tracer": -0.01}

    assert_fields(finish(pond(settings, forcing=forcing)), u=0.8, v=0, depth=DEPTH + 0.4, tracer=0.6)


def test_each_layer_is_forced_by_its_own_name_and_rain_falls_on_the_top_one():
    forcing = {"u_2": 0.01, "v": 0.005, "depth": 0.01, "thickness_2": -0.02, "buoyancy_1": -0.001, "tracer_1": 0.01}
    simulation = finish(pond(TWO_LAYERS | {"physics.equations": "thermal_shallow_water"}, forcing=forcing))
    assert_fields(simulation, u_1=0, u_2=0.4, v_1=0.2, v_2=0.2, thickness_1=4.4, thickness_2=5.2)
    assert_fields(simulation, buoyancy_1=GRAVITY - 0.04, buoyancy_2=GRAVITY + 0.5, tracer_1=1.4, tracer_2=1)


def test_a_case_may_force_just_what_the_model_can():
    thermal = {"physics.equations": "thermal_shallow_water"}
    for simulation in (pond(), pond(thermal), pond(TWO_LAYERS), pond(TWO_LAYERS | thermal), still_air()):
        settings = simulation.settings
        allowed = settings.case.forceable_fields(Domain.from_mesh(simulation.model.mesh.coarse), settings)
        assert allowed == simulation.model.forceable_fields


@pytest.mark.parametrize(
    ("make", "name"), [(pond, "buoyancy"), (pond, "u_1"), (pond, "surface"), (still_air, "w"), (still_air, "density")]
)
def test_any_other_name_is_refused_at_the_start(make, name):
    for forcing in ({name: 1e-3}, lambda time: {name: 1e-3}, lambda u: {name: u}):
        with pytest.raises(numa.InputError, match=name):
            make(forcing=forcing)


@pytest.mark.parametrize("family", FAMILIES[:2])
def test_increments_integrate_exactly_on_the_sphere(family):
    """The increments are rough, and the elements curved. A uniform tracer stays uniform as water is added."""
    keys = {"mesh_elements": 2, "mesh_degree": 2, "case_tracers": ("uniform", "hill"), "method_family": family}
    model = compatible_simulation("williamson5", **keys).model
    rain = np.random.default_rng(0).random((model.mesh.count, model.basis.points**2))
    to_points = model.basis.interpolation(model.surface.rule.nodes)
    volume = (model.surface.volumes * (rain @ np.kron(to_points, to_points).T)).sum()
    before = model.diagnostics()
    model.add_increments(lambda elements: {"depth": rain[elements]}, 0)
    after_rain = model.diagnostics()
    model.add_increments(lambda elements: {"tracer2": np.full_like(rain[elements], 0.1)}, 0)
    after = model.diagnostics()
    assert after["mass"] - before["mass"] == pytest.approx(volume, rel=1e-10)
    assert after["tracer2_mass"] - after_rain["tracer2_mass"] == pytest.approx(0.1 * after["mass"], rel=1e-13)
    assert (after["min_tracer"], after["max_tracer"]) == pytest.approx((1, 1), rel=1e-13)


def test_a_sink_that_empties_the_basin_stops_the_run():
    with pytest.raises(numa.RunError, match=r"depth is -.*no layer may vanish"):
        finish(pond(forcing={"depth": -0.9}))


def test_a_wind_that_rises_with_time_accelerates_the_top_layer():
    def coefficients(time):
        return {"wind_stress_x": 0.01 * time}

    simulation = finish(pond(TWO_LAYERS | {"physics.wind_stress": (0, 0.1)}, coefficients=coefficients))
    assert_fields(simulation, u_1=8 / (4 * WATER_DENSITY), v_1=4 / (4 * WATER_DENSITY), u_2=0)


def test_the_inverse_barometer_is_at_rest_in_every_layer():
    def anomaly(x):
        return 1e-3 * x * (1000 - x)

    def initial(x):
        return {"depth": DEPTH - anomaly(x) / (WATER_DENSITY * GRAVITY)}

    pressure = {"air_pressure": lambda x: SEA_LEVEL_PRESSURE + anomaly(x)}
    assert_fields(finish(pond(TWO_LAYERS, initial, coefficients=pressure)), u_1=0, u_2=0)


def test_a_growing_pressure_wave_drives_its_forced_oscillation():
    """Under p = rho g a t cos(k x), the surface is -a (t - sin(omega t) / omega) cos(k x)."""
    wavenumber = 2 * np.pi / 1000
    frequency = wavenumber * np.sqrt(GRAVITY * DEPTH)
    rate = 1e-5

    def coefficients(x, time):
        return {"air_pressure": SEA_LEVEL_PRESSURE + WATER_DENSITY * GRAVITY * rate * time * np.cos(wavenumber * x)}

    simulation = finish(pond({"mesh.elements": (4, 1), "mesh.degree": 4, "time.dt": 1}, coefficients=coefficients))
    amplitude = -rate * (40 - np.sin(40 * frequency) / frequency)
    expected = amplitude * np.cos(wavenumber * simulation.coordinates()[..., 0])
    np.testing.assert_allclose(simulation.field("depth") - DEPTH, expected, atol=2e-3 * abs(amplitude))


def test_a_roughness_that_varies_in_space_and_time_slows_each_streamline_at_its_own_rate():
    """With du/dt = -g n^2 u^2 / h^(4/3), 1 / u grows by the integral of g n^2 / h^(4/3)."""

    def coefficients(y, time):
        return {"manning": 0.1 * np.sqrt(y / 1000 * time / 40)}

    settings = {"mesh.periodic": "x", "mesh.elements": (1, 3), "mesh.degree": 3, "time.dt": 2}
    simulation = finish(pond(settings, lambda: {"depth": DEPTH, "u": 1}, coefficients=coefficients))
    growth = GRAVITY * 0.01 * simulation.coordinates()[..., 1] / 1000 * 20 / DEPTH ** (4 / 3)
    assert_fields(simulation, 2e-5, u=1 / (1 + growth))


def test_a_restart_under_changing_coefficients_gives_the_same_bits(tmp_path):
    def coefficients(x, time):
        wave = np.sin(2 * np.pi * x / 1000 - time / 7)
        return {"wind_stress_y": wave, "air_pressure": 1e5 + 500 * wave, "manning": 1 + 0.1 * wave}

    def run(folder, steps, restart=False):
        settings = {"run.output_dir": tmp_path / folder, "run.max_steps": steps, "time.dt": None, "run.end_time": 1e3}
        options = {"coefficients": coefficients, "forcing": {"u": 1e-3}, "write": True, "restart": restart}
        return state_of(finish(pond(settings, **options)).model)

    run("parts", 2)
    np.testing.assert_array_equal(run("parts", 4, restart=True), run("whole", 4))


def test_coefficients_that_end_too_soon_and_an_inlet_are_refused(tmp_path):
    (tmp_path / "wind.csv").write_text("0,0\n30,1\n")
    with pytest.raises(numa.InputError, match=r"after the end of .*wind.csv"):
        pond(coefficients={"wind_stress_x": tmp_path / "wind.csv"})
    with pytest.raises(numa.InputError, match="prescribes the surface at an inlet; use dg"):
        pond({"mesh.periodic": "y"}, boundary={"surface": DEPTH})


class Decay(numa.Process):
    species = {"daughter": "passive"}

    def tendencies(self, tracer):
        return {"tracer": -0.01 * tracer, "daughter": 0.01 * tracer}


@pytest.mark.parametrize("make", [pond, lambda **options: pond(TWO_LAYERS, **options), still_air])
def test_a_process_turns_one_species_into_another(make):
    simulation = make(processes=[Decay])
    simulation.set(tracer=1)
    simulation.run()
    remaining = (1 - 0.01 * 40 / simulation.steps) ** simulation.steps
    assert_fields(simulation, tracer=remaining, daughter=1 - remaining)


@pytest.mark.parametrize(("make", "name"), [(pond, "vorticity"), (still_air, "temperature")])
def test_a_species_cannot_take_the_name_of_a_field(make, name):
    process = type("Clash", (numa.Process,), {"species": {name: "passive"}, "tendencies": lambda self: {}})
    with pytest.raises(numa.InputError, match=f"named {name}"):
        make(processes=[process])


def test_uniform_heating_and_acceleration_of_the_atmosphere_are_exact():
    simulation = still_air(forcing={"theta": 0.01, "u": 0.02})
    before = simulation.diagnostics()
    after = finish(simulation).diagnostics()
    assert (after["theta_mass"] - before["theta_mass"]) / after["mass"] == pytest.approx(0.4, rel=1e-10)
    assert_fields(simulation, u=0.8, v=0)


@pytest.mark.parametrize("degree", [0, 2, 4])
def test_a_surface_flux_enters_the_atmosphere_whole_and_near_the_ground(degree):
    class Emission(numa.Process):
        def surface_fluxes(self, density):
            return {"tracer": 1e-3 / density}

    simulation = finish(still_air({"mesh.degree": degree}, processes=[Emission]))
    totals = simulation.diagnostics()
    assert totals["tracer_mass"] == pytest.approx(1e-3 * 40 * 20e3**2, rel=1e-11)
    assert totals["min_tracer"] > -1e-15
    np.testing.assert_allclose(simulation.field("tracer")[simulation.coordinates()[..., 2] > 4e3], 0, atol=1e-15)


def test_a_column_process_acts_at_the_heights_that_it_names():
    class Source(numa.Process):
        def column_tendencies(self, z):
            return {"tracer": 1e-6 * z}

    simulation = still_air({"mesh.elements": (2, 2, 8)}, processes=[Source])
    take_steps(simulation, 1)
    heights = simulation.coordinates()[..., 2]
    inside = (heights > 500) & (heights < 9500)
    np.testing.assert_allclose(simulation.field("tracer")[inside] / 1e-5, heights[inside], atol=80)
