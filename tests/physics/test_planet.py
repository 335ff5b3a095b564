"""Tendencies, from one short step, against the equations in spherical coordinates."""

import numpy as np
import pytest

from numa.models.atmosphere.setup import AtmosphereState
from numa.physics.thermodynamics.constants import EARTH_RADIUS, GAS_CONSTANT, HEAT_CAPACITY
from support import fields_of, model_of, positions_of, start_from, steps

KAPPA = GAS_CONSTANT / HEAT_CAPACITY
DAY = 86400
SHORT = {"time_implicit": "none", "method_stabilization": "none"}
EQUATIONS = pytest.mark.parametrize("equations", ["potential_temperature", "total_energy"])


def points_of(model):
    return model.mesh.coarse.chart.from_cartesian(positions_of(model))


def rates(model, dt=1e-4):
    before = fields_of(model)
    model.step(0, dt)
    return {name: (values - before[name]) / dt for name, values in fields_of(model).items()}


def blowing(model, wind):
    reference = model._problem._setup.reference
    return start_from(model, lambda points: reference(points)._replace(velocity=wind(points)))


@pytest.mark.parametrize("deep", [False, True])
def test_only_a_deep_atmosphere_turns_vertical_into_horizontal_momentum(deep):
    keys = {"mesh_elements": (3, 3), "mesh_degree": 6, "physics_small_planet": 100, "physics_rotation": 7e-5}
    model = model_of("acoustic_wave", physics_atmosphere="deep" if deep else "shallow", **keys, **SHORT)
    _, latitude, z = np.moveaxis(points_of(model), -1, 0)
    cosine = np.cos(np.radians(latitude))
    sine = np.sin(np.radians(latitude))
    radius = EARTH_RADIUS / 100 + deep * z
    u = 100 * cosine
    w = 5
    spin = 2 * 7e-3
    found = rates(blowing(model, lambda points: (100 * np.cos(np.radians(points[..., 1])), 0, w)))
    expected = {
        "u": -deep * (u / radius + spin * cosine) * w,
        "v": -(100 / radius + spin) * u * sine,
        "w": deep * (u / radius + spin * cosine) * u,
    }
    inner = (z > 3400) & (z < 6600)  # clear of the walls that the rising air meets
    for name, values in expected.items():
        assert found[name][inner] == pytest.approx(values[inner], abs=1e-3), name


@EQUATIONS
def test_held_suarez_forcing_has_the_published_rates(equations):
    keys = {"mesh_elements": (2, 3), "physics_equations": equations, "physics_small_planet": 10, **SHORT}
    forced, free = (
        blowing(model_of("held_suarez", physics_forcing=forcing, **keys), lambda points: (10, 0, 0))
        for forcing in ("held_suarez", "none")
    )
    air = fields_of(forced)
    cosine = np.cos(np.radians(points_of(forced)[..., 1]))
    share = air["pressure"] / 1e5
    low = ((air["pressure"] / air["surface_pressure"] - 0.7) / 0.3).clip(0)
    target = np.maximum(200, (315 - 60 * (1 - cosine**2) - 10 * np.log(share) * cosine**2) * share**KAPPA)
    cooling = (1 / 40 + (1 / 4 - 1 / 40) * low * cosine**4) * (air["theta"] - target / share**KAPPA)
    one = rates(forced, 1e-3)
    other = rates(free, 1e-3)
    assert (other["u"] - one["u"]) * DAY / 10 == pytest.approx(10 * low, abs=0.01)
    assert (other["theta"] - one["theta"]) * DAY / 10 == pytest.approx(cooling, abs=0.01)
    assert np.array_equal(one["density"], other["density"])


@EQUATIONS
def test_a_sponge_relaxes_wind_and_theta_and_leaves_mass(equations):
    keys = {"mesh_elements": (2, 5), "physics_equations": equations, "case_amplitude": 0, **SHORT}
    damped, free = (model_of("gravity_waves", physics_sponge_top=depth, **keys) for depth in (4000, 0))
    reference = free._problem._setup.reference

    def initial(points):
        return AtmosphereState(0.999 * reference(points).density, reference(points).pressure, (20.1, 0, 0))

    theta = fields_of(start_from(free, initial))["theta_perturbation"]
    one = rates(start_from(damped, initial))
    other = rates(free)
    rate = 0.03 * np.sin(np.pi / 2 * (points_of(free)[..., 1] / 4000 - 1.5).clip(0)) ** 2
    assert other["u"] - one["u"] == pytest.approx(0.1 * rate, abs=3e-6)
    assert other["theta"] - one["theta"] == pytest.approx(theta * rate, abs=3e-5)
    assert one["density"] == pytest.approx(other["density"], abs=1e-9)


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("implicit", ["none", "vertical", "schur"])
def test_sound_leaves_through_open_sides_and_the_wind_blows_on(implicit, space):
    keys = {"mesh_elements": (10, 1), "mesh_periodic": "y", "physics_open": ("left", "right"), "physics_gravity": 0}
    model = model_of("gravity_waves", method_space=space, time_implicit=implicit, case_amplitude=0, **keys)
    reference = model._problem._setup.reference

    def initial(points):
        air = reference(points)
        pulse = 1e-3 * np.exp(-(((points[..., 0] - 150e3) / 40e3) ** 2))
        return AtmosphereState(air.density * (1 + pulse / 1.4), air.pressure * (1 + pulse), (20, 0, 0))

    start_from(model, initial)
    for _ in range(900):
        model.step(0, 1)
    assert np.abs(fields_of(model)["pressure"] - 1e5).max() < 2  # of 100 Pa
    assert fields_of(model)["u"] == pytest.approx(20, abs=0.01)


@pytest.mark.parametrize("space", ["dg", "cg"])
@pytest.mark.parametrize("implicit", ["none", "vertical", "schur"])
def test_air_over_a_steep_mountain_stays_at_rest(implicit, space):
    keys = {"mesh_elements": (25, 7), "case_height": 3000, "case_wind": 0, "time_implicit": implicit}
    fields = fields_of(steps(model_of("schar_mountain", method_space=space, **keys), 20))
    assert max(np.abs(fields[name]).max() for name in "uw") < 1e-10
