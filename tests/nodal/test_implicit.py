"""IMEX schemes, with waves implicit in the vertical (HEVI) or in all directions."""

from unittest import mock

import numpy as np
import pytest

import numa
from numa.nodal.implicit import hevi
from numa.numerics.imex import IMEX_SCHEMES
from stepping import adapt_mesh, open_ended, open_ended_adaptive
from support import fields_of, growth_rate, model_of, run, run_until, state_of, take_steps

SPACES = pytest.mark.parametrize("space", ["dg", "cg"])
CHANNEL = {"mesh_elements": (4, 2), "mesh_degree": 3, "mesh_x": (0, 40e3), "case_amplitude": 1}
BUBBLE = {"mesh_elements": (4, 4), "mesh_degree": 3, "case_amplitude": 0.3, "method_stabilization": "none"}
BUBBLE_3D = BUBBLE | {"mesh_elements": (2, 2, 2), "case_radius": 0.45}
RIDGE = {"mesh_elements": (6, 4), "mesh_degree": 3, "case_height": 400, "case_wavelength": 30e3}
SHELL = {"mesh_elements": (3, 3), "mesh_degree": 4}
SHALLOW_WATER = {"mesh_elements": (3,), "mesh_degree": 3, "case_tracers": ("uniform", "hill")}
FLOWS = {
    "channel": ("gravity_waves", CHANNEL),
    "rotating": ("gravity_waves", CHANNEL | {"physics_coriolis": 1e-3, "physics_equations": "total_energy"}),
    "open": ("gravity_waves", CHANNEL | {"mesh_periodic": "y", "physics_open": ("left", "right")}),
    "viscous": ("rising_bubble", BUBBLE | {"physics_viscosity": 10}),
    "cube": ("rising_bubble", BUBBLE_3D | {"method_form": "split"}),
    "ridge": ("schar_mountain", RIDGE),
    "shell": ("baroclinic_wave", SHELL),
    "no_gravity": ("density_wave", {"mesh_elements": (3, 3), "mesh_degree": 3, "case_wind": 0.1}),
    "shallow_water": ("williamson5", SHALLOW_WATER),
}
ATMOSPHERIC_FLOWS = [flow for flow in FLOWS if flow != "shallow_water"]


def flow_of(flow, make=open_ended, **keys):
    name, flow_keys = FLOWS[flow]
    return make(name, **flow_keys | keys)


def distance(one, other):
    """Return the largest difference in any variable, relative to that variable's largest magnitude."""
    return (np.abs(one - other).max(axis=(0, 1)) / np.abs(other).max(axis=(0, 1)).clip(1e-300)).max()


def mass(simulation):
    return simulation.diagnostics()["mass"]


def max_flow_speed(simulation):
    model = simulation.model
    return model.speeds(fields_of(model), of_waves=False).max()


def order_in_time(flow, time, counts, **keys):
    """Estimate the order from three runs to the same `time`, which take these `counts` of steps."""
    ends = []
    for count in counts:
        model = run_until(flow_of(flow, time_dt=time / count, **keys), time)
        ends.append(state_of(model)[..., : model.problem.equations.variables])
    return np.log2(distance(ends[0], ends[1]) / distance(ends[1], ends[2]))


@SPACES
@pytest.mark.parametrize("implicit", ["vertical", "schur", "full"])
@pytest.mark.parametrize("scheme", IMEX_SCHEMES)
def test_each_scheme_shows_its_order(scheme, implicit, space):
    """There is no mean wind, as the upwind flux is not differentiable where the normal velocity changes sign."""
    keys = {"method_space": space, "time_implicit": implicit, "time_scheme": scheme}
    order = order_in_time("channel", 8, (8, 16, 32), case_amplitude=1e-4, case_wind=0, **keys)
    assert order == pytest.approx(IMEX_SCHEMES[scheme].order, abs=0.2)


@SPACES
def test_shallow_water_on_the_sphere_keeps_the_order(space):
    keys = {"method_space": space, "method_stabilization": "none", "case_tracers": "uniform", "time_scheme": "ark3"}
    assert order_in_time("shallow_water", 1800, (8, 16, 32), time_implicit="schur", **keys) > 2.8


@SPACES
@pytest.mark.parametrize("flow", FLOWS)
def test_the_schur_form_agrees_with_the_full_system(flow, space):
    schur, full = (
        state_of(take_steps(flow_of(flow, method_space=space, time_implicit=form, time_tolerance=1e-12), 2))[..., :6]
        for form in ("schur", "full")
    )
    assert distance(schur, full) < 1e-7


@pytest.mark.slow
@SPACES
@pytest.mark.parametrize("implicit", ["vertical", "schur"])
@pytest.mark.parametrize("flow", ATMOSPHERIC_FLOWS)
def test_long_steps_are_stable_and_conserve_mass(flow, implicit, space):
    simulation = flow_of(flow, method_space=space, time_implicit=implicit)
    before = mass(simulation)
    speed = max_flow_speed(simulation)
    take_steps(simulation, 25)
    assert max_flow_speed(simulation) < 1.6 * speed + 5
    if flow != "open":
        assert mass(simulation) == pytest.approx(before, rel=1e-14)


@SPACES
@pytest.mark.parametrize("implicit", ["schur", "full"])
@pytest.mark.parametrize("flow", ["viscous", "ridge", "shallow_water"])
def test_mass_is_conserved_whatever_the_tolerance_of_the_solver(flow, implicit, space):
    simulation = flow_of(flow, method_space=space, time_implicit=implicit, time_tolerance=0.3, time_cfl=0.1)
    before = mass(simulation)
    take_steps(simulation, 3)
    assert mass(simulation) == pytest.approx(before, rel=2e-15)


@SPACES
@pytest.mark.parametrize("implicit", ["vertical", "schur"])
@pytest.mark.parametrize("equations", ["potential_temperature", "total_energy"])
def test_no_small_wave_grows_at_rest(equations, implicit, space):
    keys = {"mesh_elements": (2, 2), "mesh_degree": 2, "case_amplitude": 0, "case_wind": 0, "mesh_x": (0, 400e3)}
    keys |= {"method_space": space, "time_implicit": implicit, "physics_equations": equations}
    model = flow_of("channel", model_of, **keys)
    assert growth_rate(model, 0.9 * model.max_time_step()) < 1e-6


@SPACES
@pytest.mark.parametrize("implicit", ["vertical", "schur"])
def test_implicit_gravity_waves_are_the_explicit_ones(implicit, space):
    keys = {"mesh_elements": (12, 3), "mesh_degree": 4, "mesh_x": (0, 120e3), "case_half_width": 15e3}
    peaks = [
        run_until(flow_of("channel", method_space=space, time_implicit=form, time_cfl=0.5, **keys), 900).diagnostics()
        for form in ("none", implicit)
    ]
    assert peaks[1]["max_theta_perturbation"] == pytest.approx(peaks[0]["max_theta_perturbation"], rel=0.01)


@pytest.mark.slow
@SPACES
@pytest.mark.parametrize(
    ("flow", "implicit"),
    [
        *((flow, implicit) for flow in ("channel", "cube", "ridge", "shell") for implicit in ("vertical", "schur")),
        ("shallow_water", "schur"),
        ("open", "schur"),
        ("cube", "full"),
    ],
)
def test_long_steps_are_stable_and_conserve_mass_on_adapted_meshes(flow, implicit, space):
    simulation = flow_of(flow, open_ended_adaptive, method_space=space, time_implicit=implicit, amr_max_level=1)
    expected_mass = mass(simulation)
    speed = max_flow_speed(simulation)
    unrefined = simulation.model.mesh.total
    gains = []
    for seed in (1, 2):
        take_steps(adapt_mesh(simulation, seed, times=2, gains=gains), 12)
    assert simulation.model.mesh.total > unrefined
    assert max_flow_speed(simulation) < 2 * speed + 5
    if flow == "shallow_water":
        expected_mass += sum(gains)
    if flow != "open":
        assert mass(simulation) == pytest.approx(expected_mass, rel=1e-13)


@SPACES
@pytest.mark.parametrize("flow", ["cube", "shallow_water"])
def test_the_schur_form_agrees_with_the_full_system_where_nodes_hang(flow, space):
    keys = {"method_space": space, "time_tolerance": 1e-12, "amr_max_level": 1}
    states = []
    for form in ("schur", "full"):
        simulation = adapt_mesh(flow_of(flow, open_ended_adaptive, time_implicit=form, **keys), 1, 2)
        assert not simulation.model.mesh.conforming
        states.append(state_of(take_steps(simulation, 1))[..., :5])
    assert distance(*states) < 1e-7


@SPACES
def test_a_uniform_tracer_stays_uniform(space):
    tracer = fields_of(take_steps(flow_of("shallow_water", method_space=space, time_implicit="schur"), 10))["tracer"]
    assert np.abs(tracer - 1).max() < 1e-12


@SPACES
def test_iterations_grow_little_as_the_mesh_is_refined_under_a_fixed_step(space):
    """Without a preconditioner they would double with each refinement."""
    counts = []
    for elements in (8, 16, 32):
        keys = {"mesh_elements": (elements, elements), "time_tolerance": 1e-3, "time_implicit": "schur"}
        counts.append(model_of("rising_bubble", method_space=space, **keys).step(0, 1.5))
    assert counts[2] < 1.5 * counts[0]


def test_columns_are_factored_once_while_the_air_stays_near_the_reference(monkeypatch):
    build_columns = hevi.build_hevi_columns
    spies = []

    def build_spy(*arguments, **options):
        spies.append(mock.Mock(wraps=build_columns(*arguments, **options)))
        return spies[-1]

    monkeypatch.setattr(hevi, "build_hevi_columns", build_spy)
    take_steps(flow_of("channel", time_implicit="vertical", case_amplitude=1e-3), 20)
    assert sum(spy.factor.call_count for spy in spies) == 1


def test_a_solve_that_does_not_converge_stops_the_run(tmp_path):
    with pytest.raises(numa.RunError, match=r"did not converge at t = 0 s.*after 3 iterations"):
        run("rising_bubble", tmp_path, time_implicit="schur", time_max_iterations=3)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "by sound"),
        ({"mesh_x": (0, 4e6)}, "by vertical sound"),
        ({"time_implicit": "vertical"}, "by horizontal sound"),
        ({"time_implicit": "schur", "case_wind": 60}, "by the wind"),
        ({"time_implicit": "schur", "mesh_x": (0, 4e6)}, "by buoyancy"),
        ({"time_implicit": "schur", "case_wind": 0, "mesh_x": (0, 2e3)}, "1% of the speed of sound"),
        ({"time_implicit": "schur", "physics_viscosity": 1e6}, "by viscosity"),
    ],
)
def test_a_run_says_what_limits_its_step(keys, cause, tmp_path, capsys):
    run("gravity_waves", tmp_path, run_max_steps=0, **CHANNEL | keys)
    assert capsys.readouterr().out.splitlines()[1].endswith(cause)


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_cold_air_leaves_an_open_side_as_it_does_with_explicit_steps(space, tmp_path):
    keys = {"mesh_elements": (6, 5), "mesh_x": (0, 6400), "physics_viscosity": 300, "run_end_time": 450}
    keys |= {"physics_open": "right", "physics_open_speed": 30, "method_space": space}
    explicit, implicit = (
        np.ptp(run("density_current", tmp_path / form, time_implicit=form, **keys).diagnostics["mass"].values)
        for form in ("none", "schur")
    )
    assert explicit > 1e4
    assert implicit == pytest.approx(explicit, rel=0.1)
