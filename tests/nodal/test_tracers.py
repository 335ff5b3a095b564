"""Tracer transport is consistent with the continuity equation, conservative, and bounded."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepping import adapt_mesh, open_ended, open_ended_adaptive, replace_state
from support import fields_of, model_of, positions_of, run, run_until, simulation_of, state_of, take_steps

SPACES = pytest.mark.parametrize("space", ["dg", "cg"])
BUBBLE = {"name": "rising_bubble", "mesh_elements": (4, 4), "mesh_degree": 3, "case_amplitude": 20}
RIDGE = {"name": "schar_mountain", "mesh_elements": (8, 4), "mesh_degree": 3, "physics_viscosity": 100}
FLOWS = {
    "filtered": BUBBLE,
    "energy": BUBBLE | {"physics_equations": "total_energy", "method_flux": "rusanov", "method_form": "split"},
    "cube": BUBBLE | {"mesh_elements": (2, 2, 2), "method_stabilization": "smagorinsky"},
    "no gravity": {"name": "density_wave", "mesh_elements": (3, 3), "case_warp": True, "method_form": "split"},
    "schur": BUBBLE | {"time_implicit": "schur", "time_tolerance": 0.01},
    "full": BUBBLE | {"time_implicit": "full", "time_tolerance": 0.01},
    "terrain": RIDGE | {"time_implicit": "vertical"},
    "shell": {"name": "baroclinic_wave", "mesh_elements": (3, 2)},
    "rain": {"name": "squall_line", "mesh_elements": (6, 4), "mesh_x": (-2e4, 2e4), "case_amplitude": -12},
    "water": {"name": "williamson5", "mesh_elements": 3, "time_implicit": "schur"},
}
TRACERS = {"case_tracers": ("uniform", "half"), "method_limiter": "bounds"}


def redistributed_mass(simulation, count):
    """Return the mass of the first tracer that the global mass fixer moves between elements in `count` steps."""
    bounds = simulation.model.operator.bounds
    moved = []
    fix_mass = bounds.fix_mass
    bounds.fix_mass = lambda: moved.append(fix_mass()[0])
    take_steps(simulation, count)
    assert len(moved) == count
    return sum(moved)


def assert_bounded_and_conserved(model, start):
    fields = fields_of(model)
    end = model.diagnostics()
    assert np.abs(fields["tracer"] - 1).max() < 1e-13
    assert fields["tracer2"].min() >= 0
    assert fields["tracer2"].max() <= 1 + 1e-15
    assert ((fields["tracer2"] > 1e-4) & (fields["tracer2"] < 1 - 1e-4)).any()
    assert end["tracer2_mass"] == pytest.approx(start["tracer2_mass"], rel=1e-13)


@SPACES
@pytest.mark.parametrize("flow", FLOWS)
def test_a_constant_ratio_stays_constant_without_any_limiter(flow, space):
    simulation = open_ended(**FLOWS[flow], method_space=space, case_tracers="uniform", method_limiter="none")
    assert np.abs(fields_of(take_steps(simulation, 8))["tracer"] - 1).max() < 1e-13


@SPACES
@pytest.mark.parametrize("flow", FLOWS)
def test_a_front_keeps_its_bounds_and_its_mass(flow, space):
    simulation = open_ended(**FLOWS[flow], method_space=space, **TRACERS)
    start = simulation.diagnostics()
    assert_bounded_and_conserved(take_steps(simulation, 8), start)


@SPACES
@pytest.mark.parametrize("flow", ["filtered", "cube", "schur", "terrain", "rain"])
def test_a_front_keeps_its_bounds_and_its_mass_across_hanging_faces(flow, space):
    simulation = open_ended_adaptive(**FLOWS[flow], method_space=space, amr_max_level=1, **TRACERS)
    start = simulation.diagnostics()
    for seed in range(3):
        take_steps(adapt_mesh(simulation, seed), 2)
    assert_bounded_and_conserved(simulation.model, start)


@SPACES
@pytest.mark.parametrize("implicit", ["none", "vertical", "schur"])
def test_passive_tracers_do_not_change_the_flow(implicit, space):
    keys = BUBBLE | {"method_space": space, "time_implicit": implicit, "time_cfl": 0.2}
    plain, traced = (run_until(simulation_of(**keys, case_tracers=names), 2) for names in ((), ("hill", "half")))
    assert np.allclose(state_of(traced)[..., :4], state_of(plain), rtol=0, atol=1e-12)


@SPACES
@pytest.mark.parametrize("implicit", ["none", "vertical", "schur"])
def test_a_tracer_of_the_density_wave_moves_as_the_wave_does(implicit, space):
    keys = {"mesh_elements": (8, 8), "case_warp": False, "time_implicit": implicit, "method_space": space}
    simulation = simulation_of("density_wave", **keys, case_tracers="hill")
    start = fields_of(simulation.model)
    departure_points = simulation.coordinates() - 0.1 * np.stack([start["u"], start["w"]], axis=-1)
    exact = np.prod(np.sin(np.pi * departure_points) ** 8, axis=-1)
    assert np.abs(start["tracer"] - exact).max() > 0.1
    assert np.abs(fields_of(run_until(simulation, 0.1))["tracer"] - exact).max() < 5e-3


@SPACES
@pytest.mark.parametrize("limit_by", ["shrinking", "rescaling"])
@pytest.mark.parametrize("scheme", ["ssprk33", "ssprk43", "ssprk104"])
@settings(max_examples=4)
@given(seed=st.integers(0, 1000), degree=st.integers(1, 6))
def test_the_step_is_short_enough_for_each_element_to_keep_its_own_bounds(scheme, limit_by, space, seed, degree):
    keys = {"method_space": space, "method_limit_by": limit_by, "time_scheme": scheme, "mesh_degree": degree}
    simulation = open_ended("slotted_cylinder", mesh_elements=4, **keys)
    state = state_of(simulation.model)
    state[..., 1] = np.where(np.random.default_rng(seed).random(state.shape[:2]) < 0.1, 1, 0)
    replace_state(simulation, state)
    mass = simulation.diagnostics()["tracer_mass"]
    assert redistributed_mass(simulation, 5) < 1e-14 * mass
    end = simulation.diagnostics()
    assert 0 <= end["min_tracer"] < end["max_tracer"] <= 1 + 1e-15
    assert end["tracer_mass"] == pytest.approx(mass, rel=1e-14)


@SPACES
def test_the_mass_fixer_corrects_element_means_that_an_imex_scheme_takes_out_of_bounds(space):
    keys = {"time_implicit": "schur", "method_limiter": "bounds", "method_space": space, "case_tracers": "half"}
    simulation = open_ended("density_wave", mesh_elements=(8, 2), **keys)
    mass = simulation.diagnostics()["tracer_mass"]
    assert redistributed_mass(simulation, 10) > 1e-10 * mass
    end = simulation.diagnostics()
    assert end["min_tracer"] >= 0
    assert end["tracer_mass"] == pytest.approx(mass, rel=1e-14)


@SPACES
def test_the_positivity_limiter_leaves_overshoots_alone(space):
    simulation = open_ended("slotted_cylinder", mesh_elements=8, method_space=space, method_limiter="positive")
    end = take_steps(simulation, 3).diagnostics()
    assert end["min_tracer"] == 0
    assert end["max_tracer"] > 1.01


@pytest.mark.parametrize(
    ("keys", "order"),
    [
        ({}, 4.5),
        ({"method_limit_by": "rescaling"}, 4.5),
        ({"method_space": "cg"}, 4),
        ({"method_space": "cg", "method_stabilization": "vms", "method_limiter": "none"}, 4),
        ({"method_stabilization": "dynamic", "method_limiter": "none"}, 4.5),
    ],
)
def test_a_smooth_hill_keeps_the_design_order(keys, order):
    simulations = (simulation_of("slotted_cylinder", mesh_elements=n, case_tracers="hill", **keys) for n in (16, 32))
    coarse, fine = (run_until(simulation, 0.05).errors(0.05)["tracer"] for simulation in simulations)
    assert np.log2(coarse / fine) > order


@pytest.mark.parametrize("divergent", [False, True])
def test_the_deforming_wind_is_nair_and_lauritzens(divergent):
    model = model_of("deformational_flow", mesh_elements=3, case_divergent=divergent)
    period = 12 * 86400
    time = 0.3 * period
    model.restore(state_of(model), time)
    points = np.radians(model.mesh.coarse.chart.from_cartesian(positions_of(model)))
    lon = points[..., 0] - 2 * np.pi * time / period
    lat = points[..., 1]
    k = 10 * np.cos(np.pi * time / period)
    u = k * np.sin(lon) ** 2 * np.sin(2 * lat)
    v = k * np.sin(2 * lon) * np.cos(lat)
    if divergent:
        u = -k / 2 * np.sin(lon / 2) ** 2 * np.sin(2 * lat) * np.cos(lat) ** 2
        v = k / 4 * np.sin(lon) * np.cos(lat) ** 3
    fields = fields_of(model)
    speed = 6.37122e6 / period
    assert np.allclose(fields["u"], speed * (u + 2 * np.pi * np.cos(lat)), atol=1e-9)
    assert np.allclose(fields["v"], speed * v, atol=1e-9)


@SPACES
def test_hills_return_from_the_divergent_flow(space, tmp_path):
    keys = {"case_divergent": True, "method_space": space, "method_limit_by": "rescaling"}
    coarse, fine = (
        run("deformational_flow", tmp_path / str(n), mesh_elements=n, **keys).summary["errors"] for n in (4, 8)
    )
    assert fine["tracer"] < min(0.01, coarse["tracer"] / 3)
