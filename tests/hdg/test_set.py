"""Setting, forcing and branching the HDG model of one tracer."""

import numpy as np
import pytest

import numa
from support import RUNS, overrides, run, simulation_of

KEYS = {"method_space": "hdg", "mesh_elements": (6, 6), "mesh_degree": 5, "physics_viscosity": 0.01, "time_dt": 0.005}
WIND = 1.0, 0.5


def wave(x, y):
    return np.sin(2 * np.pi * (x + y))


def test_a_wave_that_is_set_drifts_and_decays_as_in_theory():
    simulation = simulation_of("pulse", case_wind=WIND, **KEYS)
    simulation.set(tracer=wave)
    x, y = np.moveaxis(simulation.coordinates(), -1, 0)
    assert simulation.field("tracer") == pytest.approx(wave(x, y), abs=1e-13)
    simulation.run(until=0.1)
    exact = wave(x - 0.1 * WIND[0], y - 0.1 * WIND[1]) * np.exp(-0.01 * 8 * np.pi**2 * 0.1)
    assert simulation.field("tracer") == pytest.approx(exact, abs=1e-3)


def test_the_prescribed_wind_cannot_be_set():
    with pytest.raises(numa.InputError, match="cannot set u"):
        simulation_of("pulse", **KEYS).set(u=0)


def test_a_source_adds_its_integral_to_the_tracer():
    class Source(numa.Process):
        def tendencies(self, x, time):
            return {"tracer": 6 * x * time}

    simulation = simulation_of("pulse", processes=[Source()], **KEYS)
    before = simulation.diagnostics()["tracer_mass"]
    simulation.run(until=0.05)
    assert simulation.diagnostics()["tracer_mass"] - before == pytest.approx(1.5 * 0.05**2, rel=1e-10)


def test_a_branch_from_a_state_that_was_set_goes_on_bit_for_bit_or_with_other_physics(tmp_path):
    keys = overrides(KEYS | {"run_output_dir": tmp_path / "trunk", "run_end_time": 0.05, "output_interval": None})
    trunk = numa.Simulation(RUNS / "pulse.nml", keys, quiet=True)
    trunk.set(tracer=wave)
    trunk.run(until=0.02)
    branch = KEYS | {"run_branch_from": tmp_path / "trunk", "run_end_time": 0.05, "output_interval": None}
    same = run("pulse", tmp_path / "same", **branch)
    diffusive = run("pulse", tmp_path / "diffusive", **branch | {"physics_viscosity": 0.11})
    trunk.run()
    assert np.array_equal(same.field("tracer"), trunk.field("tracer"))
    extra_decay = np.exp(-0.1 * 8 * np.pi**2 * 0.03)
    assert diffusive.field("tracer") == pytest.approx(extra_decay * trunk.field("tracer"), abs=1e-3)
