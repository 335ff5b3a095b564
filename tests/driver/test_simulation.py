"""The public driver: stepping, reading and setting the state, callbacks and branches."""

import json

import numpy as np
import pytest

import numa
from support import command, needs_p4est, simulation_of, take_steps

BUBBLE = {"mesh.elements": (4, 4), "mesh.degree": 3, "run.end_time": 3, "output.interval": 1}
# Each is a case, its settings, and a field to set.
MODELS = {
    "dg": ("rising_bubble", BUBBLE, "theta"),
    "cg": ("rising_bubble", BUBBLE | {"method.space": "cg", "time.implicit": "hevi"}, "theta"),
    "moist": ("moist_bubble", {"mesh.elements": (4, 3), "physics.microphysics": "kessler"}, "qv"),
    "shell": ("baroclinic_wave", {"mesh.elements": (2, 2), "mesh.degree": 3}, "u"),
    "water": ("williamson2", {"mesh.elements": 2}, "u"),
    "coast": ("coast", {"mesh.elements": 6}, "depth"),
    "transport": ("slotted_cylinder", {"mesh.elements": 6}, "tracer"),
    "compatible": ("double_vortex", {"mesh.elements": 6, "method.space": "compatible"}, "depth"),
    "ocean": ("lock_exchange", {"mesh.elements": (4, 2), "mesh.degree": 2}, "density"),
}


def bubble(folder=None, changes=None, **options):
    settings = BUBBLE | ({"run.output_dir": folder} if folder else {}) | (changes or {})
    return numa.Simulation("rising_bubble", settings, write=bool(folder), quiet=True, **options)


@pytest.mark.parametrize("model", MODELS)
def test_steps_without_files_equal_a_run_with_them(model, tmp_path, monkeypatch):
    case, settings, name = MODELS[model]
    monkeypatch.chdir(tmp_path)
    simulation = numa.Simulation(case, settings | {"run.max_steps": 3}, write=False, quiet=True)
    while not simulation.finished:
        simulation.step()
    assert not list(tmp_path.iterdir())
    out = numa.run(case, settings | {"run.max_steps": 3})
    assert (simulation.steps, simulation.time) == (3, out.times[-1])
    np.testing.assert_array_equal(simulation.field(name), out.field(name))
    np.testing.assert_array_equal(simulation.coordinates(), out.coordinates())
    points = out.coordinates()[::3].mean(axis=1) if model not in ("shell", "water") else out.coordinates()[::3, 6]
    np.testing.assert_allclose(simulation.sample(name, points), out.sample(name, points), rtol=1e-12, atol=1e-12)
    assert case in repr(simulation)


@pytest.mark.parametrize("model", MODELS)
def test_a_field_takes_the_values_that_are_set_and_the_run_goes_on(model):
    case, settings, name = MODELS[model]
    simulation = numa.Simulation(case, settings, write=False, quiet=True)
    simulation.step()
    before = simulation.field(name)
    tolerance = 1e-11 * np.abs(before).max()
    simulation.set(**{name: before})
    np.testing.assert_allclose(simulation.field(name), before, rtol=0, atol=tolerance)
    simulation.set(**{name: 0.999 * before})
    np.testing.assert_allclose(simulation.field(name), 0.999 * before, rtol=0, atol=tolerance)
    simulation.step()
    assert np.isfinite(simulation.field(name)).all()


def test_theta_is_set_at_constant_pressure_by_a_function_of_named_arguments():
    simulation = bubble()
    before = {name: simulation.field(name) for name in ("theta", "pressure", "density")}
    simulation.set(theta=lambda theta, z: theta + z / 1000, u=2)
    theta = before["theta"] + simulation.coordinates()[..., 1] / 1000
    np.testing.assert_allclose(simulation.field("theta"), theta, rtol=1e-13)
    np.testing.assert_allclose(simulation.field("pressure"), before["pressure"], rtol=1e-13)
    np.testing.assert_allclose(simulation.field("density") * theta, before["density"] * before["theta"], rtol=1e-13)
    np.testing.assert_allclose(simulation.field("u"), 2, rtol=1e-13)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"thetta": 300}, "did you mean theta"),
        ({"vorticity": 0}, "cannot set vorticity"),
        ({"u": 1, "theta": -5}, "above 0"),
        ({"u": 1, "w": np.nan}, "not finite"),
        ({"u": np.zeros(3)}, r"\(16, 16\)"),
        ({"u": lambda y: y}, "cannot be given y"),
        ({"u": lambda: 1 / 0}, "ZeroDivisionError"),
        ({"pressure": 1000}, "in Pa"),
        ({"theta": 300, "theta_perturbation": 0}, "one quantity"),
    ],
)
def test_a_refused_set_changes_nothing(values, words):
    simulation = bubble()
    before = [simulation.field(name) for name in simulation.fields]
    with pytest.raises(numa.InputError, match=words):
        simulation.set(**values)
    np.testing.assert_array_equal([simulation.field(name) for name in simulation.fields], before)
    simulation.step()


def test_callbacks_land_on_their_times_in_order():
    simulation = bubble()
    calls = []
    simulation.add_callback(lambda one: calls.append(("first", one.time)), every=0.7)
    simulation.add_callback(lambda one: calls.append(("second", one.time)), every=1.4)
    counted = []
    simulation.add_callback(lambda one: counted.append(one.steps), steps=5)
    simulation.run(until=1.5)
    assert simulation.time == 1.5
    simulation.run()
    assert calls == [("first", 0.7), ("first", 1.4), ("second", 1.4), ("first", 2.1), ("first", 2.8), ("second", 2.8)]
    assert counted == list(range(5, simulation.steps + 1, 5))


def test_the_output_shows_what_was_set_at_its_time(tmp_path):
    simulation = bubble(tmp_path)
    simulation.set(u=3)
    simulation.add_callback(lambda one: one.set(u=0), every=2)
    simulation.run()
    out = numa.open(tmp_path)
    assert list(out.times) == [0, 1, 2, 3]
    np.testing.assert_allclose(out.field("u", 0), 3)
    np.testing.assert_allclose(out.field("u", 2), 0, atol=1e-14)


def test_misuse_is_refused_with_the_reason():
    simulation = bubble()
    with pytest.raises(numa.InputError, match="above 0"):
        simulation.add_callback(print, every=0)
    simulation.run(until=1)
    with pytest.raises(numa.InputError, match="before the present time"):
        simulation.run(until=0.5)
    simulation.run()
    with pytest.raises(numa.InputError, match="has ended"):
        simulation.step()
    simulation.add_callback(lambda one: one.step())
    with pytest.raises(numa.InputError, match="a callback cannot call step"):
        simulation.run(until=4)


def test_a_run_prints_its_summary_unless_it_is_quiet(capsys):
    bubble().run()
    assert capsys.readouterr() == ("", "")
    numa.Simulation("rising_bubble", BUBBLE, write=False).run()
    printed = capsys.readouterr().out
    assert "DG of degree 3, 16 elements" in printed
    assert "reached 3 s" in printed


def test_the_live_state_follows_an_adapting_mesh():
    needs_p4est()
    simulation = simulation_of("density_current_adaptive", amr_steps=2, amr_interval=None)
    first = len(simulation.field("theta"))
    simulation.set(theta=lambda theta, x, z: theta - 5 * np.exp(-((x - 18e3) ** 2 + (z - 3e3) ** 2) / 1e6))
    take_steps(simulation, 4)
    assert len(simulation.coordinates()) == len(simulation.field("theta")) > first


PROGRAM = """
import json, numpy as np, numa
simulation = numa.Simulation("rising_bubble", {"mesh.elements": (5, 3), "run.end_time": 2}, write=False, quiet=True)
simulation.set(u=np.random.default_rng(0).random((15, 25)))
simulation.add_callback(lambda one: one.set(theta=lambda theta, x: theta + x / 1e4), every=0.5)
try:
    simulation.set(theta=lambda x, z: np.where((x > 900) & (z > 900), -1, 300))
except numa.InputError:
    simulation.run()
values = [simulation.time, *simulation.sample("w", [[10, 10], [990, 990]]), simulation.field("theta").std()]
print(json.dumps(values) + "\\n", end="")
"""


def test_every_rank_sees_what_one_process_does():
    alone = command(program=("-c", PROGRAM))
    together = command(program=("-c", PROGRAM), ranks=3)
    assert together.returncode == 0, together.stderr
    assert json.loads(alone.stdout)[0] == 2
    assert together.stdout == 3 * alone.stdout
