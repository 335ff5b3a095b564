"""The dry Euler equations, against the gas law and linear theory."""

import numpy as np
import pytest

from numa.models.atmosphere.setup import AtmosphereState
from support import fields_of, run_until, simulation_of

EQUATIONS = ["potential_temperature", "total_energy"]


@pytest.mark.parametrize("equations", EQUATIONS)
@pytest.mark.parametrize("spread", [1e-3, 0.08, 5])
def test_fields_follow_the_gas_law_near_and_far_from_the_reference(equations, spread):
    random = np.random.default_rng(0)
    density, pressure = np.exp(random.uniform(-spread, spread, (2, 9, 25))) * [[[1.1]], [[95000]]]
    simulation = simulation_of("rising_bubble", mesh_elements=(3, 3), physics_equations=equations)
    simulation.set(density=density, pressure=pressure, u=3, w=-4)
    fields = fields_of(simulation.model)
    assert fields["pressure"] == pytest.approx(pressure, rel=1e-10)
    assert fields["theta"] == pytest.approx(pressure / (287 * density) * (1e5 / pressure) ** (2 / 7), rel=1e-10)
    assert fields["theta_perturbation"] == pytest.approx(fields["theta"] - 300, rel=1e-9, abs=1e-9)
    assert fields["w"] == pytest.approx(-4)


@pytest.mark.parametrize("equations", EQUATIONS)
@pytest.mark.parametrize("flux", ["lmars", "rusanov"])
def test_sound_stands_between_walls_with_the_period_of_theory(equations, flux):
    simulation = simulation_of(
        "density_wave", mesh_elements=(4, 1), mesh_periodic=(), physics_equations=equations, method_flux=flux
    )
    wave = 1e-7 * np.cos(np.pi * simulation.coordinates()[..., 0])
    simulation.set(density=1 + wave / 1.4, pressure=1 + wave, u=0, w=0)
    expected = wave * np.cos(np.pi * np.sqrt(1.4) * 0.6)
    assert fields_of(run_until(simulation, 0.6))["pressure"] - 1 == pytest.approx(expected, abs=2e-11)


@pytest.mark.parametrize("elements", [(2, 2), (2, 2, 2)])
def test_rotation_turns_the_wind_clockwise_at_the_coriolis_frequency(elements):
    simulation = simulation_of("density_wave", mesh_elements=elements, case_amplitude=0, physics_coriolis=2)
    fields = fields_of(run_until(simulation, 0.3))
    assert fields["u"] == pytest.approx(np.cos(0.6) + np.sin(0.6), rel=1e-6)
    assert fields["v"] == pytest.approx(np.cos(0.6) - np.sin(0.6), rel=1e-6)
    assert fields["w"] == pytest.approx(1)


def test_low_mach_flux_keeps_a_slow_shear_layer_that_rusanov_smears():
    def layers(x):
        wind = 0.01 * np.sign(x[..., 1].mean(axis=1, keepdims=True) - 0.5)
        return AtmosphereState(np.ones(x.shape[:2]), np.ones(x.shape[:2]), (wind, 0, 0))

    def change(flux):
        simulation = simulation_of("density_wave", setup={"initial": layers}, mesh_elements=(2, 4), method_flux=flux)
        before = simulation.field("u")
        return np.abs(fields_of(run_until(simulation, 1))["u"] - before).max()

    assert change("lmars") < 1e-14 < 5e-3 < change("rusanov")


def test_both_thermodynamic_variables_give_the_same_bubble():
    keys = {"mesh_elements": (8, 8), "method_stabilization": "none"}
    one, other = (
        fields_of(run_until(simulation_of("rising_bubble", physics_equations=name, **keys), 20)) for name in EQUATIONS
    )
    assert one["w"].max() > 0.1
    assert one["w"] == pytest.approx(other["w"], abs=2e-3 * one["w"].max())


@pytest.mark.parametrize("equations", ["potential_temperature", "total_energy"])
def test_a_gravity_wave_leaves_through_an_open_boundary_that_has_its_phase_speed(equations):
    keys = {"mesh_elements": (12, 2), "mesh_periodic": "y", "physics_open": ("left", "right"), "mesh_degree": 3}
    keys |= {"case_wind": 0, "case_half_width": 2e4, "physics_equations": equations}
    matched, plain = (
        np.std(fields_of(run_until(simulation_of("gravity_waves", **keys, physics_open_speed=speed), 10500))["u"])
        for speed in (0.01 * 1e4 / np.pi, None)
    )
    assert matched < 0.2 * plain
