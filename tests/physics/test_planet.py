"""The atmosphere's rotation, forcing, sponges and boundaries. Tendencies are measured over one short step."""

import numpy as np
import pytest

from numa.models.domain import Domain
from numa.physics.thermodynamics.constants import EARTH_RADIUS, GAS_CONSTANT, HEAT_CAPACITY
from stepping import open_ended
from support import fields_of, simulation_of, take_steps

KAPPA = GAS_CONSTANT / HEAT_CAPACITY
DAY = 86400
EXPLICIT = {"time_implicit": "none", "method_stabilization": "none"}
EQUATIONS = pytest.mark.parametrize("equations", ["potential_temperature", "total_energy"])


def tendencies(simulation, dt=1e-4):
    """Return the rate of change of every field over one short step."""
    before = fields_of(simulation.model)
    simulation.run(until=dt)
    return {name: (values - before[name]) / dt for name, values in fields_of(simulation.model).items()}


def base_state_with_wind(name, u, w=0, **keys):
    """Return a simulation of a case in a shell, with its base state in place of its initial state."""
    simulation = simulation_of(name, **keys)
    domain = Domain.from_mesh(simulation.model.mesh.coarse)
    setup = simulation.settings.case.atmosphere_setup(domain, simulation.settings.physics)
    base_state = setup.reference(simulation.coordinates())
    simulation.set(density=base_state.density, pressure=base_state.pressure, u=u, v=0, w=w)
    return simulation


@pytest.mark.parametrize("deep", [False, True])
def test_only_a_deep_atmosphere_turns_vertical_into_horizontal_momentum(deep):
    keys = {"mesh_elements": (3, 3), "mesh_degree": 6, "physics_small_planet": 100, "physics_rotation": 7e-5}
    keys |= {"physics_atmosphere": "deep" if deep else "shallow", **EXPLICIT}
    w = 5
    simulation = base_state_with_wind("acoustic_wave", lambda latitude: 100 * np.cos(np.radians(latitude)), w, **keys)
    _, latitude, z = np.moveaxis(simulation.coordinates(), -1, 0)
    cosine = np.cos(np.radians(latitude))
    sine = np.sin(np.radians(latitude))
    radius = EARTH_RADIUS / 100 + (z if deep else 0)
    u = 100 * cosine
    twice_rotation = 2 * 7e-3
    # The traditional approximation drops these curvature and Coriolis terms.
    nontraditional_rate = u / radius + twice_rotation * cosine if deep else np.zeros_like(u)
    expected = {
        "u": -nontraditional_rate * w,
        "v": -(100 / radius + twice_rotation) * u * sine,
        "w": nontraditional_rate * u,
    }
    found = tendencies(simulation)
    inner = (z > 3400) & (z < 6600)  # The rising air is compressed at the top and rarefied at the ground.
    for name, values in expected.items():
        assert found[name][inner] == pytest.approx(values[inner], abs=1e-3), name


@EQUATIONS
def test_held_suarez_forcing_has_the_published_rates(equations):
    keys = {"mesh_elements": (2, 3), "physics_equations": equations, "physics_small_planet": 10, **EXPLICIT}
    forced, free = (
        base_state_with_wind("held_suarez", 10, physics_forcing=forcing, **keys) for forcing in ("held_suarez", "none")
    )
    air = fields_of(forced.model)
    cosine = np.cos(np.radians(forced.coordinates()[..., 1]))
    sigma = air["pressure"] / 1e5
    boundary_layer = ((air["pressure"] / air["surface_pressure"] - 0.7) / 0.3).clip(0)
    target = np.maximum(200, (315 - 60 * (1 - cosine**2) - 10 * np.log(sigma) * cosine**2) * sigma**KAPPA)
    cooling = (1 / 40 + (1 / 4 - 1 / 40) * boundary_layer * cosine**4) * (air["theta"] - target / sigma**KAPPA)
    one = tendencies(forced, 1e-3)
    other = tendencies(free, 1e-3)
    assert (other["u"] - one["u"]) * DAY / 10 == pytest.approx(10 * boundary_layer, abs=0.01)
    assert (other["theta"] - one["theta"]) * DAY / 10 == pytest.approx(cooling, abs=0.01)
    assert np.array_equal(one["density"], other["density"])


@EQUATIONS
def test_a_sponge_relaxes_wind_and_theta_and_leaves_mass(equations):
    keys = {"mesh_elements": (2, 5), "physics_equations": equations, "case_amplitude": 0, **EXPLICIT}
    damped, free = (simulation_of("gravity_waves", physics_sponge_top=depth, **keys) for depth in (4000, 0))
    for simulation in (damped, free):
        simulation.set(density=lambda density: 0.999 * density, u=20.1)
    theta = free.field("theta_perturbation")
    one = tendencies(damped)
    other = tendencies(free)
    rate = 0.03 * np.sin(np.pi / 2 * (free.coordinates()[..., 1] / 4000 - 1.5).clip(0)) ** 2
    assert other["u"] - one["u"] == pytest.approx(0.1 * rate, abs=3e-6)
    assert other["theta"] - one["theta"] == pytest.approx(theta * rate, abs=3e-5)
    assert one["density"] == pytest.approx(other["density"], abs=1e-9)


@EQUATIONS
@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize(("elements", "wind"), [((2, 3), {"u": -12}), ((2, 2, 3), {"u": 9, "v": -12})], ids=str)
def test_surface_drag_removes_momentum_at_the_rate_of_the_bulk_formula(elements, wind, space, equations):
    """Per unit area of the ground, the momentum of the air changes at the rate -rho C_d |u| u."""
    keys = {"mesh_elements": elements, "mesh_periodic": ("x", "y"), "method_space": space, **EXPLICIT}
    keys |= {"case_amplitude": 0, "physics_equations": equations, "physics_bottom_drag": 2e-3}
    simulation = simulation_of("gravity_waves", **keys)
    simulation.set(**wind)
    points = simulation.coordinates()
    height = points[..., -1]
    weights = simulation.model.basis.volume_weights(len(elements))

    def momentum_per_area(name):
        """The elements are equal, so the mean over the domain is the mean of their means."""
        means = simulation.field("density") * simulation.field(name) @ weights / weights.sum()
        return means.mean() * np.ptp(height)

    before = {name: momentum_per_area(name) for name in wind}
    mass = simulation.diagnostics()["mass"]
    ground_density = simulation.field("density")[height == height.min()].mean()
    speed = np.linalg.norm(list(wind.values()))
    dt = 1e-2
    simulation.run(until=dt)
    for name, component in wind.items():
        rate = (momentum_per_area(name) - before[name]) / dt
        assert rate == pytest.approx(-ground_density * 2e-3 * speed * component, rel=1e-5)
        assert simulation.field(name)[height > height.mean()] == pytest.approx(component, abs=1e-9)
    assert simulation.diagnostics()["mass"] == pytest.approx(mass, rel=1e-14)


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("implicit", ["none", "vertical", "schur"])
def test_sound_leaves_through_open_sides_and_the_mean_wind_remains(implicit, space):
    keys = {"mesh_elements": (10, 1), "mesh_periodic": "y", "physics_open": ("left", "right"), "physics_gravity": 0}
    keys |= {"method_space": space, "time_implicit": implicit, "time_dt": 1}
    simulation = simulation_of("gravity_waves", case_amplitude=0, **keys)
    pulse = 1e-3 * np.exp(-(((simulation.coordinates()[..., 0] - 150e3) / 40e3) ** 2))
    simulation.set(
        density=lambda density: density * (1 + pulse / 1.4), pressure=lambda pressure: pressure * (1 + pulse)
    )
    simulation.run(until=900)
    assert np.abs(simulation.field("pressure") - 1e5).max() < 2  # The pulse was 100 Pa.
    assert simulation.field("u") == pytest.approx(20, abs=0.01)


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("implicit", ["none", "vertical", "schur"])
def test_air_over_a_steep_mountain_stays_at_rest(implicit, space):
    keys = {"mesh_elements": (25, 7), "case_height": 3000, "case_wind": 0, "time_implicit": implicit}
    fields = fields_of(take_steps(open_ended("schar_mountain", method_space=space, **keys), 20))
    assert max(np.abs(fields[name]).max() for name in "uw") < 1e-10
