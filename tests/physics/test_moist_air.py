"""Moist thermodynamics and Kessler's rain, against the formulas of Bryan and Fritsch and of Klemp and Wilhelmson."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numa.models.atmosphere.setup import AtmosphereState
from numa.models.domain import Domain
from stepping import adapt_mesh, open_ended_adaptive
from support import fields_of, model_of, positions_of, run_until, simulation_of, state_of, take_steps

SPACES = pytest.mark.parametrize("space", ["dg", "cg"])
STORM = {"name": "squall_line", "mesh_elements": (6, 6), "mesh_x": (-2e4, 2e4), "case_amplitude": -12}
AT_REST = {"case_amplitude": 0, "physics_viscosity": 0, "method_stabilization": "none", "mesh_periodic": "y"}


def saturation_mixing_ratio(fields):
    kelvin = fields["temperature"]
    return 611.2 * np.exp(17.67 * (kelvin - 273.15) / (kelvin - 29.65)) / (461.5 * kelvin * fields["density"])


def internal_energy(fields):
    vapour = fields["qv"]
    liquid = fields["qc"] + fields["qr"]
    kelvin = fields["temperature"]
    latent = 2.501e6 - (4190 - 1870) * (kelvin - 273.15) - 461.5 * kelvin
    return (717.5 + 4190 * (vapour + liquid)) * kelvin + latent * vapour


def set_water(model, vapour=1.0, cloud=0.0, rain=0.0):
    """Scale the vapour, and set the mixing ratios of cloud and rain, at the same density and pressure."""
    fields = fields_of(model)
    aux = model.operator.coefficients(model.operator.discretisation.grid.state_aux, slice(None))
    ratios = np.broadcast_arrays(vapour * fields["qv"], cloud, rain)
    state = state_of(model)
    velocity = np.zeros((*aux.shape[:2], 2))
    state[..., :7] = model.problem.equations.state(aux, fields["density"], velocity, fields["pressure"], ratios)
    model.restore(state)
    return fields_of(model)


def apply_microphysics(model, dt):
    """Advance the microphysics alone, without the dynamics, and return the fields."""
    [microphysics] = model.operator.column_processes
    microphysics.advance(dt)
    return fields_of(model)


def test_the_pressure_is_that_of_a_mixture_of_ideal_gases():
    simulation = simulation_of("moist_bubble", mesh_elements=(10, 5))
    fields = fields_of(simulation.model)
    domain = Domain.from_mesh(simulation.model.mesh.coarse)
    setup = simulation.settings.case.atmosphere_setup(domain, simulation.settings.physics)
    assert fields["pressure"] == pytest.approx(setup.initial(simulation.coordinates()).pressure, rel=1e-13)
    assert fields["pressure"] == pytest.approx(
        fields["density"] * (287 + 461.5 * fields["qv"]) * fields["temperature"], rel=1e-13
    )
    assert fields["qv"] == pytest.approx(saturation_mixing_ratio(fields), rel=1e-11)
    assert fields["qv"][0, 0] == pytest.approx(12.039e-3, abs=5e-6)
    assert fields["theta_e"] - fields["theta_e_perturbation"] == pytest.approx(320, abs=0.15)


@settings(max_examples=10)
@given(vapour=st.floats(0, 2), cloud=st.floats(0, 0.02))
def test_adjustment_saturates_or_evaporates_all_and_keeps_water_and_energy(vapour, cloud):
    model = model_of("moist_bubble", mesh_elements=(1, 4), case_amplitude=0)
    before = set_water(model, vapour, cloud)
    after = apply_microphysics(model, 1)
    humidity = after["qv"] / saturation_mixing_ratio(after)
    assert after["qc"].min() >= 0
    assert humidity.max() < 1 + 1e-10
    assert humidity[after["qc"] > 0] == pytest.approx(1, rel=1e-10)
    assert after["qv"] + after["qc"] == pytest.approx(before["qv"] + before["qc"], rel=1e-14)
    assert internal_energy(after) == pytest.approx(internal_energy(before), rel=1e-13)


def test_microphysics_conserves_water_where_mixing_ratios_are_negative():
    model = model_of(**STORM | AT_REST, method_limiter="none")
    rng = np.random.default_rng(0)
    shape = positions_of(model).shape[:2]
    set_water(model, 1, *rng.normal(0, 1e-3, (2, *shape)))
    before = model.diagnostics()["water"]
    apply_microphysics(model, 10)
    assert model.diagnostics()["water"] == pytest.approx(before, rel=1e-14)


def test_rain_forms_and_evaporates_at_kesslers_rates():
    """Sedimentation does not change rain whose flux is the same at all heights, so each rate can be measured alone."""
    dt = 1e-3
    for cloud, vapour in ((3e-3, 1), (0, 0.5)):
        model = model_of(**STORM | AT_REST | {"mesh_z": (0, 8e3)}, physics_sponge_top=0)
        density = fields_of(model)["density"]
        content = 2e-3 * np.sqrt(density / density.max()) ** (1 / 1.1364)
        before = set_water(model, vapour, cloud, content / density)
        after = apply_microphysics(model, dt)
        grams = content / 1000
        inner = positions_of(model)[..., 1] < 6000
        if cloud:
            rate = 1e-3 * (cloud - 1e-3) + 2.2 * cloud * before["qr"] ** 0.875
        else:
            rate = -(1.6 + 124.9 * grams**0.2046) * grams**0.525 * (1 - before["qv"] / saturation_mixing_ratio(before))
            rate /= density / 1000 * (5.4e5 + 2.55e6 / (before["pressure"] / 100 * saturation_mixing_ratio(before)))
        assert ((after["qr"] - before["qr"]) / dt)[inner] == pytest.approx(rate[inner], rel=1e-3)
        assert after["rain"] == pytest.approx(dt * 36.34 * 2e-6**0.1364 * 2e-3, rel=1e-3)


@SPACES
@pytest.mark.parametrize("dt", [1, 1e4])
def test_rain_falls_to_the_ground_with_any_step(dt, space):
    model = model_of(**STORM | AT_REST, method_space=space)
    set_water(model, rain=np.where(positions_of(model)[..., 1] < 5000, 5e-3, 0))
    before = model.diagnostics()
    for _ in range(5):
        apply_microphysics(model, dt)
    after = model.diagnostics()
    assert after["min_qr"] == 0
    assert after["water"] == pytest.approx(before["water"], rel=1e-14)
    assert after["rain_mass"] == pytest.approx(after["max_rain"] * 4e4, rel=1e-12)
    assert after["qr_mass"] < (0.999 if dt == 1 else 1e-6) * before["qr_mass"]


@SPACES
def test_sound_has_the_speed_of_the_mixture(space):
    """The velocity of a standing wave, in unsaturated air without gravity, vanishes after a quarter of its period."""
    keys = {"mesh_x": (0, 1000), "mesh_z": (0, 100), "mesh_elements": (4, 1), "mesh_stretch": 1, "method_space": space}
    keys |= {"physics_gravity": 0, "physics_microphysics": "adjustment", "physics_sponge_top": 0}

    def standing_wave(points):
        ones = np.ones(points.shape[:-1])
        u = 1e-3 * np.sin(np.pi * points[..., 0] / 1000)
        return AtmosphereState(0.9 * ones, 1e5 * ones, (u, 0, 0), (0.1 * ones, 0 * ones))

    simulation = simulation_of(**STORM | AT_REST | keys, setup={"initial": standing_wave})
    start = fields_of(simulation.model)
    gamma = (1004.5 + 187) / (717.5 + 140.85)
    quarter = 500 / np.sqrt(gamma * 1e5 / (0.9 * 1.1))
    assert np.abs(fields_of(run_until(simulation, quarter))["u"]).max() < 1e-4 * start["u"].max()


@SPACES
@pytest.mark.parametrize("implicit", ["none", "vertical", "schur"])
def test_saturated_air_at_rest_stays_at_rest(implicit, space):
    keys = {"mesh_elements": (3, 4), "physics_hyperviscosity": 0, "method_space": space, "time_implicit": implicit}
    fields = fields_of(run_until(simulation_of("moist_bubble", case_amplitude=0, **keys), 3600))
    assert max(np.abs(fields[name]).max() for name in ("u", "w", "theta_e_perturbation")) < 1e-8


@SPACES
def test_a_rising_cloud_keeps_its_energy_and_any_solver_gives_the_same(space):
    keys = {"mesh_elements": (10, 6), "method_space": space}
    ends = []
    for implicit in ("none", "vertical", "schur", "full"):
        cfl = 0.9 if implicit in ("none", "vertical") else 0.1
        simulation = simulation_of("moist_bubble", **keys, time_implicit=implicit, time_cfl=cfl)
        energy = simulation.diagnostics()["energy"]
        model = run_until(simulation, 100)
        ends.append(np.sort(fields_of(model)["w"], axis=None))  # A mesh of columns is numbered differently.
        assert model.diagnostics()["energy"] == pytest.approx(energy, rel=2e-8)
    assert ends[0].max() > 2
    assert np.abs(np.array(ends) - ends[0]).max() < 0.06 * ends[0].max()


@SPACES
@pytest.mark.parametrize("keys", [{}, {"time_implicit": "vertical"}, {"mesh_elements": (3, 2, 3), "mesh_degree": 3}])
def test_water_is_conserved_while_it_rains_on_hills_and_the_mesh_changes(keys, space, tmp_path):
    x, y = np.meshgrid(np.linspace(-3e4, 3e4, 61), np.linspace(-3e4, 3e4, 61))
    heights = 800 * np.cos(np.pi * x / 4e4) ** 2
    np.savetxt(tmp_path / "hill.xyz", np.column_stack([x.ravel(), y.ravel(), heights.ravel()]))
    relief = {"case_relief": tmp_path / "hill.xyz", "case_positive": "up"}
    simulation = open_ended_adaptive(**STORM | keys | {"case_amplitude": -20}, method_space=space, **relief)
    start = simulation.diagnostics()
    simulation.run(until=120)
    for seed in range(3):
        take_steps(adapt_mesh(simulation, seed), 3)
    end = simulation.diagnostics()
    assert end["rain_mass"] > 1e-6 * end["water"]
    assert min(end[f"min_{name}"] for name in ("qv", "qc", "qr", "rain")) >= 0
    assert [end["water"], end["mass"]] == pytest.approx([start["water"], start["mass"]], rel=1e-13)
