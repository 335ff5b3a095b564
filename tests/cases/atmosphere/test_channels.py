"""The linear waves of Baldauf and Brdar, and the baroclinic channel."""

import numpy as np
import pytest

from atmosphere_setups import case_setup
from numa.core.errors import InputError
from numa.physics.thermodynamics.constants import EARTH_RADIUS, EARTH_ROTATION, GAMMA, GAS_CONSTANT
from support import fields_of, positions_of, run_until, simulation_of

CORIOLIS = np.sqrt(2) * EARTH_ROTATION
BETA = np.sqrt(2) * EARTH_ROTATION / EARTH_RADIUS
TINY = {"baldauf_brdar": (4, 2), "baroclinic_channel": (2, 2, 2)}
SHORT = {"mesh_x": (0, 40e3), "case_amplitude": 1e-5}


def setup_of(name, **keys):
    return case_setup(name, **{"mesh_elements": TINY[name], "time_implicit": "none"} | keys).setup


def grid(*axes):
    return np.stack(np.meshgrid(*axes), axis=-1)


@pytest.mark.parametrize("half_width", [5e3, 200e3])
def test_the_exact_waves_start_from_the_initial_state(half_width):
    setup = setup_of("baldauf_brdar", case_half_width=half_width)
    points = grid(np.linspace(0, 300e3, 301), [2e3, 7e3])
    exact = setup.exact(points, 0).fields()
    initial = setup.initial(points).fields()
    for name in exact:
        assert exact[name] == pytest.approx(initial[name], rel=1e-14, abs=1e-14)


def test_the_exact_waves_have_the_known_extrema():
    points = grid(np.linspace(0, 300e3, 3001), np.linspace(0, 10e3, 101))
    air = setup_of("baldauf_brdar", case_amplitude=0.01).exact(points, 1800)
    w = air.velocity[2]
    warming = air.pressure / (GAS_CONSTANT * air.density) - 250
    extrema = w.max(), w.min(), warming.max(), warming.min()
    assert extrema == pytest.approx((3.328e-3, -2.335e-3, 3.043e-3, -2.537e-3), rel=1e-3)
    assert np.abs(w[[0, -1]]).max() < 1e-13


@pytest.mark.parametrize(("wind", "f"), [(20, 0), (0, 0.01)])
def test_the_exact_waves_obey_the_linear_equations(wind, f):
    setup = setup_of("baldauf_brdar", case_amplitude=1, case_wind=wind, physics_coriolis=f)
    points = grid(np.linspace(60e3, 140e3, 17), np.linspace(500, 9500, 5))
    g = 9.81

    def departure(dx=0, dz=0, dt=0):
        air = setup.exact(np.add(points, (dx, dz)), 200 + dt)
        rest = setup.reference(np.add(points, (dx, dz)))
        u, v, w = air.velocity
        return np.array([u - wind, v, w, air.density - rest.density, air.pressure - rest.pressure])

    (u, v, w, r, _) = departure()
    (density, pressure, *_) = setup.reference(points)
    d_x = departure(dx=0.5) - departure(dx=-0.5)
    d_z = departure(dz=0.5) - departure(dz=-0.5)
    material_derivative = (departure(dt=1e-3) - departure(dt=-1e-3)) / 2e-3 + wind * d_x
    divergence = d_x[0] + d_z[2]
    expected = (
        f * v - d_x[4] / density,
        -f * u,
        -(d_z[4] + g * r) / density,
        density * (g / (GAS_CONSTANT * 250) * w - divergence),
        g * density * w - GAMMA * pressure * divergence,
    )
    for rate, expected_rate in zip(material_derivative, expected, strict=True):
        assert rate == pytest.approx(expected_rate, abs=1e-5 * np.abs(expected_rate).max() + 1e-14)


@pytest.mark.parametrize("keys", [{}, {"case_wind": 0, "physics_coriolis": 0.01}, {"method_space": "cg"}], ids=str)
def test_the_model_converges_to_the_exact_waves(keys):
    def errors(layers):
        """Return the errors at the nodes. Between them, the base state's interpolation error exceeds the waves."""
        simulation = simulation_of("baldauf_brdar", mesh_elements=(4 * layers, layers), time_cfl=0.5, **SHORT, **keys)
        model = run_until(simulation, 60)
        exact = model.problem.exact(positions_of(model), 60)
        fields = fields_of(model)
        return np.array([np.std(fields[name] - exact[name]) for name in ("w", "u", "pressure", "density")])

    assert (np.log2(errors(4) / errors(8)) > 3.8).all()


@pytest.mark.parametrize(
    "keys",
    [
        {"physics_coriolis": 1e-4},
        {"physics_viscosity": 1},
        {"physics_sponge_top": 1e3},
        {"mesh_periodic": "y"},
        {"physics_bottom_drag": 1e-3},
    ],
    ids=str,
)
def test_the_exact_waves_are_not_offered_where_they_are_no_solution(keys):
    setup = setup_of("baldauf_brdar", **keys)
    assert setup.exact is None
    assert "no exact solution" in setup.notes[-1]


@pytest.mark.parametrize("beta", [0, BETA])
def test_the_jet_is_hydrostatic_and_geostrophic(beta):
    setup = setup_of("baroclinic_channel", case_perturbation=0, physics_beta=beta)
    points = grid([0], np.linspace(0, 6000e3, 13), np.linspace(0, 30e3, 16))

    def acceleration(state, step):
        pressure_difference = state(points + step).pressure - state(points - step).pressure
        return -pressure_difference / (2 * np.linalg.norm(step) * state(points).density)

    for state in setup.initial, setup.reference:
        assert acceleration(state, np.array([0, 0, 0.5])) == pytest.approx(9.80616, rel=1e-7)
    air = setup.initial(points)
    coriolis_force = (CORIOLIS + beta * (points[..., 1] - 3000e3)) * air.velocity[0]
    assert acceleration(setup.initial, np.array([0, 100, 0])) == pytest.approx(coriolis_force, abs=1e-9)
    assert air.pressure[..., 0] == pytest.approx(1e5)
    assert air.velocity[0].max() == pytest.approx(35 * np.sqrt(2 / np.e), rel=0.01)


def test_the_perturbation_of_the_jet_is_periodic():
    setup = setup_of("baroclinic_channel")
    points = grid([0, 2000e3, 40000e3], [2500e3], [0])
    assert setup.initial(points).velocity[0].ravel() == pytest.approx(np.exp([-100 / 9, 0, -100 / 9]))


def test_the_jets_tendency_shrinks_with_the_degree():
    def tendency(degree):
        keys = {"time_implicit": "none", "method_stabilization": "none", "case_perturbation": 0}
        simulation = simulation_of("baroclinic_channel", mesh_elements=(2, 4, 5), mesh_degree=degree, **keys)
        before = fields_of(simulation.model)
        after = fields_of(run_until(simulation, 0.01))
        return np.array([np.abs(after[name] - before[name]).max() / 0.01 for name in "vw"])

    low = tendency(4)
    high = tendency(8)
    assert (high < low / 30).all()
    assert high[0] < 1e-3 * CORIOLIS * 30


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("baldauf_brdar", {"case_half_width": 1}, "case.half_width"),
        ("baroclinic_channel", {"mesh_elements": (4, 2), "mesh_stretch": (1, 1)}, "3 values"),
        ("baroclinic_channel", {"mesh_periodic": ("x", "y")}, "flanks"),
        ("baroclinic_channel", {"mesh_z": (0, 60e3)}, "0 K"),
        ("baroclinic_channel", {"mesh_y": (0, 60e6)}, "too wide"),
    ],
)
def test_a_channel_that_does_not_suit_its_flow_is_refused(name, keys, message):
    with pytest.raises(InputError, match=message):
        setup_of(name, **keys)
