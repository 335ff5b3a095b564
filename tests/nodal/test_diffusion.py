"""Viscosity, hyperviscosity and the modal filter damp a single mode at the rate that theory gives."""

import numpy as np
import pytest

from support import fields_of, run_until, simulation_of, take_steps

METHODS = [{"method_space": "dg"}, {"method_space": "cg"}, {"method_quadrature": "exact"}, {"method_form": "split"}]
THETA = {"physics_equations": "potential_temperature", "mesh_degree": 6}


def set_shear(simulation, wind):
    """Make the density and the pressure 1, and the velocity `wind` along x."""
    other_components = {name: 0 for name in ("v", "w") if name in simulation.fields}
    simulation.set(density=1, pressure=1, u=wind, **other_components)


def shear_error(profile, wavenumber, time, viscosity=0, hyperviscosity=0, **keys):
    """Return the error in the decay of a wind u(z), relative to the exact decay at the rate nu k^2 + nu4 k^4."""
    keys |= {"physics_viscosity": viscosity, "physics_hyperviscosity": hyperviscosity}
    simulation = simulation_of("density_wave", **THETA | keys)
    wind = 0.01 * profile(wavenumber * simulation.coordinates()[..., -1])
    set_shear(simulation, wind)
    decay = np.exp(-time * (viscosity * wavenumber**2 + hyperviscosity * wavenumber**4))
    assert decay < 0.99
    return np.abs(fields_of(run_until(simulation, time))["u"] - decay * wind).max() / (0.01 * (1 - decay))


@pytest.mark.parametrize("method", METHODS, ids=str)
@pytest.mark.parametrize(("viscosity", "hyperviscosity"), [(0.01, 0), (0.003, 2e-5)])
def test_shear_decays_at_the_rate_of_theory_on_a_curved_mesh(method, viscosity, hyperviscosity):
    keys = {"mesh_elements": (3, 3), "case_warp": True, **method}
    assert shear_error(np.sin, 2 * np.pi, 0.07, viscosity, hyperviscosity, **keys) < 0.02


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("elements", [(1, 3), (1, 1, 3)])
@pytest.mark.parametrize(
    ("no_slip", "profile", "wavenumber"), [((), np.cos, np.pi), ("all", np.sin, np.pi), ("bottom", np.sin, np.pi / 2)]
)
def test_shear_between_walls_decays_as_their_conditions_demand(space, elements, no_slip, profile, wavenumber):
    keys = {"mesh_elements": elements, "mesh_periodic": ("x", "y"), "physics_no_slip": no_slip, "method_space": space}
    assert shear_error(profile, wavenumber, 0.5, 0.01, **keys) < 1e-3


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_a_flux_that_is_held_for_a_step_gives_the_forward_euler_method(space):
    keys = {"mesh_elements": (1, 4), "physics_viscosity": 0.01, "time_mixing": "step", "method_space": space}
    simulation = simulation_of("density_wave", time_dt=2e-3, **THETA | keys)
    wind = 1e-3 * np.sin(2 * np.pi * simulation.coordinates()[..., -1])
    set_shear(simulation, wind)
    take_steps(simulation, 200)
    decay = (simulation.field("u") * wind).sum() / (wind**2).sum()
    rate = 0.01 * (2 * np.pi) ** 2
    assert decay - np.exp(-0.4 * rate) == pytest.approx((1 - 2e-3 * rate) ** 200 - np.exp(-0.4 * rate), rel=0.01)


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_potential_temperature_diffuses_like_momentum(space):
    simulation = simulation_of(
        "density_wave", case_amplitude=1e-4, case_wind=0, physics_viscosity=0.002, method_space=space, **THETA
    )
    before = simulation.field("theta_perturbation")
    after = fields_of(run_until(simulation, 1))["theta_perturbation"]
    assert after == pytest.approx(before * np.exp(-0.002 * 8 * np.pi**2), abs=1e-4 * before.max())


def test_filter_removes_the_highest_mode_by_its_strength_each_step():
    keys = {"method_stabilization": "filter", "method_filter_strength": 0.25, "time_dt": 1e-3}
    simulation = simulation_of("density_wave", mesh_elements=(1, 1), **keys)
    mode = np.polynomial.Legendre.basis(4)(2 * simulation.coordinates()[..., 0] - 1)
    simulation.set(density=1 + 0.1 * mode, pressure=1, u=0, w=0)
    simulation.step()
    assert simulation.field("density") == pytest.approx(1 + 0.075 * mode)
