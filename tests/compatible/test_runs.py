"""Whole runs of compatible elements: forcing, output, ranks, restarts and refusals."""

from importlib.util import find_spec

import numpy as np
import pytest

import numa
from layers import compatible, compatible_simulation
from numa.cli import main
from numa.core.errors import InputError, RunError
from numa.models.shallow_water.setup import ShallowWaterState
from support import fields_of, run, run_many, run_until

JOBS = {
    "sphere": {"name": "williamson5", "mesh_elements": 3, "output_gauges": (-90, 30), "case_tracers": "hill"},
    "differences": {"name": "double_vortex", "mesh_elements": (7, 6), "mesh_degree": 2, "method_family": "differences"},
    "conserving": {"name": "double_vortex", "mesh_elements": (2, 1), "time_scheme": "conserving"},
    "walls": {"name": "layered_gyre", "mesh_elements": (3, 4), "method_family": "bernstein"},
    "air": {"name": "baroclinic_wave", "mesh_elements": (2, 2), "mesh_degree": 2, "case_perturbation": 50},
}


def job(name, folder, **keys):
    return {"folder": folder, "method_space": "compatible", "run_max_steps": 4} | JOBS[name] | keys


def started(name, initial, **keys):
    """A simulation of the case with another initial state."""
    return compatible_simulation(name, setup={"initial": initial}, **keys)


def mode(model, name, shape):
    x, y = np.moveaxis(model.mesh.positions(slice(None), model.basis), -1, 0)
    return (fields_of(model)[name] * shape(x, y)).sum() / (shape(x, y) ** 2).sum()


@pytest.mark.parametrize(
    ("keys", "shape", "rate"),
    [
        ({"physics_viscosity": 2}, np.cos, 2 * (np.pi / 100) ** 2),
        ({"physics_viscosity": 2, "physics_no_slip": "all"}, np.sin, 2 * (np.pi / 100) ** 2),
        ({"physics_hyperviscosity": 30}, np.cos, 30 * (np.pi / 100) ** 4),
        ({"physics_drag": 1e-3}, np.cos, 1e-3),
    ],
    ids=["free slip", "no slip", "hyperviscosity", "drag"],
)
def test_a_current_between_walls_decays_at_its_rate(keys, shape, rate):
    channel = {"case_hills": 0, "mesh_elements": (1, 5), "mesh_periodic": "x"}
    simulation = started(
        "lake", lambda points: ShallowWaterState(0, (0.01 * shape(np.pi * points[..., 1] / 100), 0)), **channel, **keys
    )
    before, after = (mode(run_until(simulation, time), "u", lambda x, y: shape(np.pi * y / 100)) for time in (1e-9, 20))
    assert np.log(before / after) == pytest.approx(20 * rate, rel=3e-3)


def test_mannings_drag_slows_a_uniform_current():
    keys = {"case_hills": 0, "case_depth": 2, "mesh_elements": 2, "mesh_periodic": ("x", "y"), "physics_manning": 0.1}
    model = run_until(started("lake", lambda points: ShallowWaterState(0, (0.3, 0.4)), **keys), 50)
    assert fields_of(model)["v"] == pytest.approx(0.4 / (1 + 9.81 * 0.01 * 0.5 / 2 ** (4 / 3) * 50), rel=1e-3)


def test_the_vorticity_at_a_wall_is_that_of_the_fluid_beside_it():
    def eddy(points):
        x, y = np.moveaxis(np.pi * points / 100, -1, 0)
        return ShallowWaterState(0, (np.sin(x) * np.cos(y) * np.cos(x), -np.cos(2 * x) * np.sin(y)))

    model = started("lake", eddy, case_hills=0, mesh_elements=(5, 4), mesh_stretch=(2, 1), mesh_degree=5).model
    x, y = np.moveaxis(np.pi * model.mesh.positions(slice(None), model.basis) / 100, -1, 0)
    assert fields_of(model)["potential_vorticity"] == pytest.approx(np.pi / 40 * np.sin(2 * x) * np.sin(y), abs=1e-4)
    sheared = started(
        "lake", lambda points: ShallowWaterState(0, (points[..., 1] / 50, 0)), case_hills=0, mesh_periodic="x"
    )
    assert sheared.field("potential_vorticity") == pytest.approx(-1 / 50, rel=1e-9)


@pytest.mark.parametrize("equations", ["shallow_water", "linear_shallow_water"])
def test_the_lowest_order_has_the_vorticity_of_solid_rotation(equations):
    model = compatible("williamson2", mesh_degree=0, mesh_elements=16, physics_equations=equations)
    expected = 4 * np.pi / (12 * 86400) * model.mesh.positions(slice(None), model.basis).mean(axis=1)[:, 2] / 6.37122e6
    assert np.std(fields_of(model)["vorticity"][:, 0] - expected) < 0.05 * expected.max()
    assert bool(model.errors(0)) == (equations == "shallow_water")


def test_two_layers_have_the_speeds_of_their_two_waves():
    upper = 500
    lower = 3500
    g = 9.81
    jump = 0.02
    model = compatible("layered_gyre", mesh_elements=(1, 1))
    squares = np.linalg.eigvals([[g * upper, g * upper], [g * lower, (g + jump) * lower]])
    assert model.stepper.waves.speeds == pytest.approx(np.sqrt(np.sort(squares)), rel=1e-6)


def test_the_wind_drives_the_top_layer_and_each_layer_is_written_and_drawn(tmp_path):
    keys = {
        "physics_coriolis": 0,
        "physics_beta": 0,
        "mesh_periodic": "x",
        "physics_viscosity": 0,
        "physics_no_slip": (),
    }
    out = run("layered_gyre", tmp_path, mesh_elements=(1, 4), run_end_time=1e4, **keys)
    assert out.sample("u_1", [(5e5, 1e6)]) == pytest.approx(0.1 / 1025 / 500 * 1e4, rel=0.02)
    assert out.field("u_2") == pytest.approx(0, abs=1e-12)
    assert out.field("thickness_1") + out.field("thickness_2") == pytest.approx(out.field("depth"))
    assert out.diagnostics["potential_vorticity"].units == "m2 s-1"
    assert out.diagnostics["max_potential_vorticity_2"].units == "m-1 s-1"
    assert main(["plot", str(tmp_path)]) == 0
    assert (tmp_path / "thickness_1.png").exists()


@pytest.mark.parametrize("name", JOBS)
def test_a_restart_gives_the_same_bits(name, tmp_path):
    whole = run(**job(name, tmp_path / "whole"))
    run(**job(name, tmp_path / "parts", run_max_steps=2))
    parts = run(**job(name, tmp_path / "parts", resume=True))
    for field in whole.fields:
        assert np.array_equal(parts.field(field), whole.field(field))


@pytest.mark.slow
@pytest.mark.skipif(not find_spec("petsc4py"), reason="needs PETSc")
@pytest.mark.parametrize("ranks", [2, 3])
def test_any_number_of_ranks_gives_one_answer_even_across_a_restart(ranks, tmp_path):
    for name in JOBS:
        run(**job(name, tmp_path / name, run_max_steps=1))
    fresh = [job(name, tmp_path / f"fresh {name}") for name in JOBS]
    run_many([*fresh, *(job(name, tmp_path / name, resume=True) for name in JOBS)], ranks)
    for name in JOBS:
        alone = run(**job(name, tmp_path / f"alone {name}"))
        for out in (numa.open(tmp_path / folder) for folder in (name, f"fresh {name}")):
            assert out.summary["ranks"] == ranks
            assert out.diagnostics["energy"][-1] == pytest.approx(float(alone.diagnostics["energy"][-1]), rel=1e-12)
            for field in alone.fields:
                expected = alone.field(field)
                assert out.field(field) == pytest.approx(expected, abs=1e-8 * np.abs(expected).max()), (name, field)


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("lake", {}, "is dry land"),
        ("lake", {"case_hills": 0.5, "physics_open": "all"}, "physics.open must be empty"),
        ("density_current", {}, "cannot be compatible in the case density_current"),
        ("moist_channel", {}, "cannot be compatible in the case"),
        ("williamson2", {"method_family": "differences"}, "only on a uniform box"),
        ("double_vortex", {"method_family": "differences", "mesh_degree": 3}, "must be even"),
        ("williamson2", {"method_family": "bernstein", "mesh_degree": 9}, "at most 8"),
        ("williamson2", {"time_max_iterations": 5}, "bounds only the sweeps"),
        ("double_vortex", {"physics_equations": "shallow_water", "case_contrast": 0.2}, "has no effect unless"),
        ("williamson2", {"amr_max_level": 1}, "amr.max_level cannot be 1"),
        ("williamson2", {"method_form": "split"}, "method.form has no effect"),
        ("williamson2", {"method_stabilization": "filter"}, "use none or upwind"),
        ("williamson2", {"time_scheme": "ark2"}, "use semi_implicit or conserving"),
        ("baroclinic_wave", {"physics_atmosphere": "deep"}, "use shallow"),
        ("baroclinic_wave", {"physics_interfaces": 1}, "has no effect in the case"),
        ("layered_gyre", {"physics_interfaces": -5000}, "must descend from the surface at 0 m to the bed at -4000"),
        ("layered_gyre", {"physics_interfaces": (-1, -2)}, "one value for each"),
        (
            "double_vortex",
            {"method_space": "dg", "physics_equations": "thermal_shallow_water"},
            "or method.space='compatible'",
        ),
        ("williamson2", {"method_space": "cg", "time_scheme": "conserving"}, "or method.space='compatible'"),
        ("williamson2", {"method_space": "dg", "method_family": "spectral"}, "has no effect"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(name, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run(name, tmp_path / "out", **{"method_space": "compatible"} | keys)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("scheme", "message"), [("semi_implicit", "blew up"), ("conserving", "did not converge")])
def test_far_too_long_a_step_stops_the_run(scheme, message, tmp_path):
    keys = {"time_max_iterations": 30} if scheme == "conserving" else {}
    with pytest.raises(RunError, match=message):
        run(
            "thermal_instability",
            tmp_path,
            mesh_elements=(4, 4),
            case_swirl=0.2,
            time_dt=10,
            time_scheme=scheme,
            **keys,
        )
