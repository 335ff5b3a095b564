"""The base states and the initial states of the atmosphere on the sphere."""

import numpy as np
import pytest

from atmosphere_setups import case_setup
from numa.core.errors import InputError
from numa.models.atmosphere.processes import HeldSuarezForcing
from numa.physics.thermodynamics.constants import EARTH_RADIUS, GAS_CONSTANT, HEAT_CAPACITY
from support import fields_of, model_of, run_until, simulation_of

GRAVITY = 9.80616
ROTATION = 7.29212e-5
JET = {"case_perturbation": 0}
DEEP = {"physics_atmosphere": "deep"}
STEADY = [
    ("baroclinic_wave", JET),
    ("baroclinic_wave", JET | DEEP),
    ("baroclinic_wave", JET | DEEP | {"physics_small_planet": 20}),
    ("global_gravity_wave", {"case_amplitude": 0}),
]


def coarsest(name, **keys):
    return case_setup(name, mesh_elements=(1, 1), time_implicit="none", **keys)


def grid(*axes):
    return np.stack(np.meshgrid(*axes), axis=-1).astype(float)


def slope(function, points, axis, step):
    shift = step * np.eye(3)[axis]
    return (function(points + shift) - function(points - shift)) / (2 * step)


@pytest.mark.parametrize("name", ["acoustic_wave", "global_gravity_wave", "baroclinic_wave", "held_suarez"])
@pytest.mark.parametrize("atmosphere", ["shallow", "deep"])
def test_the_reference_is_horizontally_uniform_hydrostatic_and_stable(name, atmosphere):
    setup, domain, _ = coarsest(name, physics_atmosphere=atmosphere)
    reference = setup.reference
    points = grid([-100, 30], [-80, 10], np.linspace(0, domain.upper[2], 31))
    air = reference(points)
    height = points[..., 2] if domain.deep else 0
    gravity = GRAVITY / (1 + height / domain.chart.radius) ** 2
    assert slope(lambda at: reference(at).pressure, points, 2, 0.5) == pytest.approx(-gravity * air.density, rel=1e-7)
    assert (air.pressure == air.pressure[0, 0]).all()
    assert (np.diff(air.fields()["theta"]) > 0).all()


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        *STEADY,
        ("baroclinic_wave", JET | {"physics_rotation": 0}),
        ("baroclinic_wave", JET | DEEP | {"physics_rotation": -1e-4, "physics_radius": 3e6}),
        ("global_gravity_wave", {"case_amplitude": 0, "physics_rotation": ROTATION}),
    ],
    ids=str,
)
def test_zonal_flows_are_in_gradient_wind_and_vertical_balance(name, keys):
    setup, domain, physics = coarsest(name, **keys)
    points = grid([10], np.linspace(-85, 85, 18), np.linspace(0, domain.upper[2], 16))
    air = setup.initial(points)
    latitude = np.radians(points[..., 1])
    u = air.velocity[0]
    r = physics.radius + points[..., 2] if domain.deep else physics.radius
    coriolis_and_curvature = u * (2 * physics.rotation + u / (r * np.cos(latitude)))
    north = slope(lambda at: setup.initial(at).pressure, points, 1, 1e-3) / air.density
    up = slope(lambda at: setup.initial(at).pressure, points, 2, 1) / air.density
    assert -np.degrees(north) / r == pytest.approx(
        coriolis_and_curvature * np.sin(latitude), abs=1e-6 * np.abs(coriolis_and_curvature).max()
    )
    effective_gravity = GRAVITY * (physics.radius / r) ** 2
    if domain.deep:
        effective_gravity = effective_gravity - coriolis_and_curvature * np.cos(latitude)
    assert -up == pytest.approx(effective_gravity, rel=1e-7)
    assert setup.exact(points, 1e5).pressure == pytest.approx(air.pressure)


@pytest.mark.parametrize(("name", "keys"), STEADY, ids=str)
def test_a_zonal_flows_tendency_shrinks_with_the_degree(name, keys):
    def tendency(degree):
        plain = {"time_implicit": "none", "method_stabilization": "none", "mesh_degree": degree}
        simulation = simulation_of(name, mesh_elements=(2, 4), **plain, **keys)
        before = fields_of(simulation.model)
        after = fields_of(run_until(simulation, 0.01))
        return np.array([np.abs(after[field] - before[field]).max() / 0.01 for field in ("u", "v", "w", "theta")])

    low = tendency(4)
    high = tendency(8)
    assert (high < low / 10).all()


def test_a_jet_under_surface_drag_is_not_an_exact_solution():
    assert coarsest("baroclinic_wave", **JET, physics_bottom_drag=1e-3).setup.exact is None


def test_the_jet_is_westerly_over_a_uniform_surface_pressure():
    air = coarsest("baroclinic_wave", **JET).setup.initial(grid([0], np.arange(91), np.linspace(0, 30e3, 61)))
    assert air.velocity[0].max() == pytest.approx(28, abs=0.5)
    assert air.pressure[..., 0] == pytest.approx(1e5)
    assert air.fields()["theta"][[0, -1], 0, 0] == pytest.approx([310, 240])


@pytest.mark.parametrize("trigger", ["exponential", "streamfunction"])
def test_a_trigger_is_local_and_as_fast_as_asked(trigger):
    setup = coarsest("baroclinic_wave", case_trigger=trigger, case_perturbation=2).setup
    points = grid(np.arange(0, 41, 0.5), np.arange(25, 56, 0.5), [0, 15e3])
    u, v, _ = setup.initial(points).velocity
    speed = np.hypot(u - setup.environment.sampler(points)(0).velocity[0], v)
    assert speed.max() == pytest.approx(2, rel=0.025)
    assert speed[..., 1].max() + speed[[0, -1]].max() + speed[:, [0, -1]].max() < 1e-12
    assert setup.exact is None


def test_the_vortex_trigger_is_the_curl_of_its_streamfunction():
    def streamfunction(points):
        longitude = np.radians(points[..., 0] - 20)
        latitude = np.radians(points[..., 1])
        centre = np.radians(40)
        angle = np.arccos(np.sin(centre) * np.sin(latitude) + np.cos(centre) * np.cos(latitude) * np.cos(longitude))
        return -(np.cos(3 * np.pi * np.minimum(angle, 1 / 6)) ** 4) / 12

    points = grid(np.linspace(5, 35, 12), np.linspace(28, 52, 12), [0])
    u, v, _ = coarsest("baroclinic_wave", case_trigger="streamfunction").setup.initial(points).velocity
    east, north = (np.degrees(slope(streamfunction, points, axis, 1e-3)) for axis in (0, 1))
    assert u == pytest.approx(-north, abs=1e-6)
    assert v == pytest.approx(east / np.cos(np.radians(points[..., 1])), abs=1e-6)


def test_a_deep_jet_that_cannot_be_balanced_is_refused():
    with pytest.raises(InputError, match="no balanced jet"):
        coarsest("baroclinic_wave", **DEEP, physics_rotation=0)


def test_the_gravity_wave_starts_as_dcmip_defines_it():
    points = grid([120], np.linspace(-90, 90, 37), np.linspace(0, 10e3, 5))
    latitude = np.radians(points[..., 1])
    z = points[..., 2]
    kappa = GAS_CONSTANT / HEAT_CAPACITY
    temperature_scale = GRAVITY**2 / (1e-4 * HEAT_CAPACITY)
    wind_term = 400 * (np.cos(2 * latitude) - 1)
    theta_ratio = np.exp(1e-4 * z / GRAVITY)
    surface_temperature = temperature_scale + (300 - temperature_scale) * np.exp(-1e-4 * wind_term / (4 * GRAVITY**2))
    surface_exner = np.exp(kappa * wind_term / (4 * temperature_scale * GAS_CONSTANT))
    exner = surface_exner * (surface_temperature + temperature_scale * (1 / theta_ratio - 1)) / 300
    anomaly = np.sin(np.pi * z / 10e3) / (1 + (EARTH_RADIUS / 125 * latitude / 5000) ** 2)
    fields = coarsest("global_gravity_wave").setup.initial(points).fields()
    assert fields["pressure"] == pytest.approx(1e5 * exner ** (1 / kappa), rel=1e-12)
    assert fields["theta"] == pytest.approx(
        (temperature_scale * (1 - theta_ratio) + surface_temperature * theta_ratio) / exner + anomaly, rel=1e-12
    )


def test_the_acoustic_pulse_is_isothermal():
    setup = coarsest("acoustic_wave").setup
    points = grid(np.degrees([0, 1 / 6, 1 / 3, 3]), [0], [5000])
    air = setup.initial(points)
    assert (air.pressure - setup.reference(points).pressure).ravel() == pytest.approx([100, 50, 0, 0], abs=1e-9)
    assert air.pressure / (GAS_CONSTANT * air.density) == pytest.approx(300)


def test_the_held_suarez_case_starts_without_the_meshs_symmetries():
    model = model_of("held_suarez", mesh_elements=(1, 1), time_implicit="none")
    points = grid(np.arange(0, 360, 10), np.arange(-80, 81, 10), [0])
    perturbation = coarsest("held_suarez").setup.initial(points).fields()["theta"] - 290
    assert any(isinstance(process, HeldSuarezForcing) for process in model.problem.processes)
    assert np.abs(perturbation).max() <= 0.1
    for image in perturbation[::-1], np.roll(perturbation, 9, axis=1), np.roll(perturbation, 18, axis=1):
        assert np.abs(perturbation - image).max() > 0.05
