import numpy as np
import pytest

from numa.core.errors import InputError
from numa.physics.thermodynamics.constants import EARTH_RADIUS, GAS_CONSTANT, HEAT_CAPACITY
from support import advance, fields_of, model_of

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


def problem_of(name, **keys):
    return model_of(name, mesh_elements=(1, 1), time_implicit="none", **keys)._problem


def grid(*axes):
    return np.stack(np.meshgrid(*axes), axis=-1).astype(float)


def slope(function, points, axis, step):
    shift = step * np.eye(3)[axis]
    return (function(points + shift) - function(points - shift)) / (2 * step)


@pytest.mark.parametrize("name", ["acoustic_wave", "global_gravity_wave", "baroclinic_wave", "held_suarez"])
@pytest.mark.parametrize("atmosphere", ["shallow", "deep"])
def test_the_reference_is_level_hydrostatic_and_stable(name, atmosphere):
    problem = problem_of(name, physics_atmosphere=atmosphere)
    reference = problem._setup.reference
    domain = problem._domain
    points = grid([-100, 30], [-80, 10], np.linspace(0, domain.upper[2], 31))
    air = reference(points)
    gravity = GRAVITY / (1 + domain.deep * points[..., 2] / domain.chart.radius) ** 2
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
    problem = problem_of(name, **keys)
    flow = problem._setup
    domain = problem._domain
    physics = problem._physics
    points = grid([10], np.linspace(-85, 85, 18), np.linspace(0, domain.upper[2], 16))
    air = flow.initial(points)
    latitude = np.radians(points[..., 1])
    u = air.velocity[0]
    r = physics.radius + domain.deep * points[..., 2]
    turning = u * (2 * physics.rotation + u / (r * np.cos(latitude)))
    north, up = (slope(lambda at: flow.initial(at).pressure, points, *way) / air.density for way in ((1, 1e-3), (2, 1)))
    assert -np.degrees(north) / r == pytest.approx(turning * np.sin(latitude), abs=1e-6 * np.abs(turning).max())
    weight = GRAVITY * (physics.radius / r) ** 2 - domain.deep * turning * np.cos(latitude)
    assert -up == pytest.approx(weight, rel=1e-7)
    assert flow.exact(points, 1e5).pressure == pytest.approx(air.pressure)


@pytest.mark.parametrize(("name", "keys"), STEADY, ids=str)
def test_a_zonal_flows_tendency_shrinks_with_the_degree(name, keys):
    def tendency(degree):
        plain = {"time_implicit": "none", "method_stabilization": "none", "mesh_degree": degree}
        model = model_of(name, mesh_elements=(2, 4), **plain, **keys)
        before = fields_of(model)
        after = fields_of(advance(model, 0.01))
        return np.array([np.abs(after[field] - before[field]).max() / 0.01 for field in ("u", "v", "w", "theta")])

    low = tendency(4)
    high = tendency(8)
    assert (high < low / 10).all()


def test_the_jet_is_westerly_over_level_pressure():
    air = problem_of("baroclinic_wave", **JET)._setup.initial(grid([0], np.arange(91), np.linspace(0, 30e3, 61)))
    assert air.velocity[0].max() == pytest.approx(28, abs=0.5)
    assert air.pressure[..., 0] == pytest.approx(1e5)
    assert air.fields()["theta"][[0, -1], 0, 0] == pytest.approx([310, 240])


@pytest.mark.parametrize("trigger", ["exponential", "streamfunction"])
def test_a_trigger_is_local_and_as_fast_as_asked(trigger):
    flow = problem_of("baroclinic_wave", case_trigger=trigger, case_perturbation=2)._setup
    points = grid(np.arange(0, 41, 0.5), np.arange(25, 56, 0.5), [0, 15e3])
    u, v, _ = flow.initial(points).velocity
    speed = np.hypot(u - flow.environment(points).velocity[0], v)
    assert speed.max() == pytest.approx(2, rel=0.025)
    assert speed[..., 1].max() + speed[[0, -1]].max() + speed[:, [0, -1]].max() < 1e-12
    assert flow.exact is None


def test_the_vortex_trigger_is_the_curl_of_its_streamfunction():
    def streamfunction(points):
        longitude = np.radians(points[..., 0] - 20)
        latitude = np.radians(points[..., 1])
        centre = np.radians(40)
        angle = np.arccos(np.sin(centre) * np.sin(latitude) + np.cos(centre) * np.cos(latitude) * np.cos(longitude))
        return -(np.cos(3 * np.pi * np.minimum(angle, 1 / 6)) ** 4) / 12

    points = grid(np.linspace(5, 35, 12), np.linspace(28, 52, 12), [0])
    u, v, _ = problem_of("baroclinic_wave", case_trigger="streamfunction")._setup.initial(points).velocity
    east, north = (np.degrees(slope(streamfunction, points, axis, 1e-3)) for axis in (0, 1))
    assert u == pytest.approx(-north, abs=1e-6)
    assert v == pytest.approx(east / np.cos(np.radians(points[..., 1])), abs=1e-6)


def test_a_deep_jet_that_cannot_be_balanced_is_refused():
    with pytest.raises(InputError, match="no balanced jet"):
        problem_of("baroclinic_wave", **DEEP, physics_rotation=0)


def test_the_gravity_wave_starts_as_dcmip_defines_it():
    points = grid([120], np.linspace(-90, 90, 37), np.linspace(0, 10e3, 5))
    latitude = np.radians(points[..., 1])
    z = points[..., 2]
    kappa = GAS_CONSTANT / HEAT_CAPACITY
    big = GRAVITY**2 / (1e-4 * HEAT_CAPACITY)
    bend = 400 * (np.cos(2 * latitude) - 1)
    rise = np.exp(1e-4 * z / GRAVITY)
    ground = big + (300 - big) * np.exp(-1e-4 * bend / (4 * GRAVITY**2))
    exner = np.exp(kappa * bend / (4 * big * GAS_CONSTANT)) * (ground + big * (1 / rise - 1)) / 300
    anomaly = np.sin(np.pi * z / 10e3) / (1 + (EARTH_RADIUS / 125 * latitude / 5000) ** 2)
    fields = problem_of("global_gravity_wave")._setup.initial(points).fields()
    assert fields["pressure"] == pytest.approx(1e5 * exner ** (1 / kappa), rel=1e-12)
    assert fields["theta"] == pytest.approx((big * (1 - rise) + ground * rise) / exner + anomaly, rel=1e-12)


def test_the_pulse_of_sound_leaves_the_temperature_alone():
    flow = problem_of("acoustic_wave")._setup
    points = grid(np.degrees([0, 1 / 6, 1 / 3, 3]), [0], [5000])
    air = flow.initial(points)
    assert (air.pressure - flow.reference(points).pressure).ravel() == pytest.approx([100, 50, 0, 0], abs=1e-9)
    assert air.pressure / (GAS_CONSTANT * air.density) == pytest.approx(300)


def test_the_climate_starts_without_the_meshs_symmetries():
    problem = problem_of("held_suarez")
    points = grid(np.arange(0, 360, 10), np.arange(-80, 81, 10), [0])
    ripples = problem._setup.initial(points).fields()["theta"] - 290
    assert problem.equations.has_column_physics
    assert np.abs(ripples).max() <= 0.1
    for image in ripples[::-1], np.roll(ripples, 9, axis=1), np.roll(ripples, 18, axis=1):
        assert np.abs(ripples - image).max() > 0.05
