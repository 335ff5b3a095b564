"""Users' processes: pointwise, on columns and at the surface, with their species, surface fields and settings."""

import shutil

import numpy as np
import pytest

import numa
from support import ROOT, command, needs_p4est, simulation_of, take_steps
from user_cases import finish, simulate

AIR = {"mesh.elements": (3, 3), "mesh.degree": 3, "run.end_time": 20}
SMOKE_FILE = """
import numpy as np
import numa

class Fire(numa.Process):
    species = {"smoke": "passive"}
    surface_fields = {"burnt": 0.0}
    parameters = {"emission": 0.01}
    units = {"burnt": "kg m-2"}

    def surface_fluxes(self, x, density, emission):
        flux = emission * (1 + np.sin(x / 3000))
        return {"smoke": flux, "burnt": density * flux}
"""


class Decay(numa.Process):
    species = {"parent": "passive", "daughter": "passive"}
    parameters = {"lifetime": 50.0}

    def tendencies(self, parent, lifetime, dt):
        rate = parent * -np.expm1(-dt / lifetime) / dt
        return {"parent": -rate, "daughter": rate}


@pytest.mark.parametrize(
    ("model", "start", "settings"),
    [
        ("atmosphere", {}, AIR),
        ("atmosphere", {}, AIR | {"method.space": "cg", "time.implicit": "schur"}),
        ("global atmosphere", {}, AIR | {"mesh.elements": (1, 2)}),
        ("shallow_water", {"depth": 5}, {"mesh.elements": 3, "run.end_time": 20}),
        ("shallow_water", {"depth": 5}, {"mesh.elements": 3, "run.end_time": 20, "method.space": "compatible"}),
        ("ocean", {}, AIR),
    ],
)
def test_species_decay_at_the_rate_that_the_settings_give(model, start, settings):
    settings = settings | {"process.lifetime": 10}
    simulation = finish(simulate(model, settings, initial=lambda: start | {"parent": 3}, processes=[Decay]))
    np.testing.assert_allclose(simulation.field("parent"), 3 * np.exp(-2), rtol=1e-9)
    np.testing.assert_allclose(simulation.field("daughter"), 3 - 3 * np.exp(-2), rtol=1e-9)


def test_processes_act_in_their_order():
    class Reset(numa.Process):
        def tendencies(self, parent, dt):
            return {"parent": (1 - parent) / dt}

    settings = AIR | {"time.dt": 0.5, "run.end_time": 1}
    np.testing.assert_allclose(finish(simulate("atmosphere", settings, processes=[Decay, Reset])).field("parent"), 1)
    reversed_order = finish(simulate("atmosphere", settings, processes=[Reset, Decay]))
    np.testing.assert_allclose(reversed_order.field("parent"), np.exp(-0.5 / 50))


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_a_surface_flux_over_a_hill_adds_what_the_ground_records(space, tmp_path):
    (tmp_path / "fire.py").write_text(SMOKE_FILE)
    settings = AIR | {"method.space": space, "physics.processes": tmp_path / "fire.py"}
    simulation = simulate(
        "atmosphere",
        settings,
        topography=lambda x: 800 * np.exp(-(((x - 10e3) / 5e3) ** 2)),
        diagnostics=lambda burnt, z, height_above_ground: {"source": burnt / (10e3 - (z - height_above_ground))},
    )
    totals = finish(simulation).diagnostics()
    assert totals["source"] == pytest.approx(0.01 * 20 * 1.12 * (20e3 + 3e3 * (1 - np.cos(20 / 3))), rel=0.03)
    assert totals["smoke_mass"] == pytest.approx(totals["source"], rel=1e-10)


def test_a_column_process_sees_whole_columns_from_the_ground_up():
    class ColumnMass(numa.Process):
        surface_fields = {"weight": 0.0}

        def column_tendencies(self, z, density, thickness, pressure, surface_pressure, weight, dt):
            assert z.shape[1] == 4 * 4 + 1
            assert (np.diff(z) > 0).all()
            np.testing.assert_allclose(pressure[:, 0], surface_pressure)
            return {"weight": (9.80616 * (density * thickness).sum(axis=1) + pressure[:, -1] - weight) / dt}

    settings = {"mesh.elements": (2, 4), "mesh.stretch": 3, "physics.gravity": 9.80616, "run.end_time": 1}
    simulation = simulate(
        "global atmosphere", settings, topography=lambda latitude: 500 + 5 * latitude, processes=[ColumnMass]
    )
    finish(simulation)
    np.testing.assert_allclose(simulation.field("weight"), simulation.field("surface_pressure"), rtol=1e-6)


@pytest.mark.parametrize(("kind", "weight"), [("passive", 0), ("liquid", 1), ("ice", 1)])
def test_condensates_weigh_on_the_air(kind, weight):
    class Hail(numa.Process):
        species = {"hail": kind}

        def tendencies(self):
            return {}

    settings = {"mesh.elements": (1, 5), "physics.microphysics": "adjustment", "run.end_time": 0.01}
    simulation = simulate(
        "atmosphere",
        settings | {"physics.gravity": 10},
        background=lambda z: {"theta": 300 + z / 200},
        initial=lambda: {"hail": 0.01},
        processes=[Hail],
    )
    acceleration = finish(simulation).sample("w", [[1e4, 5e3]])[0] / 0.01
    assert acceleration == pytest.approx(-weight * 10 * 0.01 / 1.01, abs=1e-4)


def test_moist_held_suarez_with_evaporation_keeps_its_water_budget():
    class Evaporation(numa.Process):
        def surface_fluxes(self, density):
            return {"qv": 1e-3 / density}  # 1 g per square metre and second

    keys = {"mesh_elements": (2, 4), "mesh_degree": 3, "physics_microphysics": "kessler"}
    simulation = simulation_of("held_suarez", processes=[Evaporation()], **keys)
    assert "Held-Suarez forcing, Kessler's warm rain, Evaporation" in repr(simulation)
    before = simulation.diagnostics()
    take_steps(simulation, 20)
    after = simulation.diagnostics()
    area = 4 * np.pi * simulation.model.mesh.coarse.chart.radius**2
    assert after["water"] - before["water"] == pytest.approx(1e-3 * area * simulation.time, rel=1e-4)
    assert after["rain_mass"] > 0
    unforced = simulation_of("held_suarez", processes=[Evaporation()], physics_forcing="none", **keys)
    unforced.run(until=simulation.time)
    assert np.abs(unforced.field("theta") - simulation.field("theta")).max() > 0.1


@pytest.mark.slow
def test_a_process_follows_adaptation_restarts_and_ranks(tmp_path):
    needs_p4est()
    (tmp_path / "fire.py").write_text(SMOKE_FILE)
    words = ["density_current", "mesh.elements=6,2", "mesh.degree=3", "amr.max_level=1", "amr.steps=3"]
    words += ["amr.field=smoke", "amr.indicator=threshold", "amr.threshold=1e-4", "output.interval=5"]
    words += ["physics.processes=fire.py", "process.emission=0.02"]
    jobs = [
        ([*words, "run.end_time=10", "run.output_dir=whole"], None),
        ([*words, "run.end_time=5", "run.output_dir=parts"], None),
        (["density_current", "run.end_time=10", "run.output_dir=parts", "--restart"], 2),
    ]
    for arguments, ranks in jobs:
        result = command(*arguments, ranks=ranks, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    whole = numa.open(tmp_path / "whole")
    parts = numa.open(tmp_path / "parts")
    assert len(whole.field("smoke")) > len(whole.field("smoke", 0))
    for name in ("smoke", "burnt", "theta"):
        np.testing.assert_array_equal(parts.field(name), whole.field(name))
    assert whole.sample("burnt", [[3e3]])[0] == pytest.approx(1.16 * 0.02 * (1 + np.sin(1)) * 10, rel=0.02)


def test_a_restart_without_the_process_is_refused(tmp_path):
    settings = AIR | {"run.output_dir": tmp_path, "run.end_time": 0.1}
    numa.run("rising_bubble", settings, processes=[Decay()])
    with pytest.raises(numa.InputError, match="list of processes"):
        numa.run("rising_bubble", settings | {"run.end_time": 0.2}, restart=True)


@pytest.mark.slow
def test_a_process_in_cython_mixes_as_the_diffusion_equation_does(tmp_path):
    shutil.copy(ROOT / "examples/mixing.pyx", tmp_path)
    settings = {"mesh.elements": (1, 8), "mesh.z": (0, 1000), "physics.gravity": 0, "run.end_time": 10}
    settings |= {"physics.processes": tmp_path / "mixing.pyx", "process.diffusivity": 1e4, "process.emission": 0}
    settings["time.dt"] = 0.02
    simulation = finish(simulate("atmosphere", settings, initial=lambda z: {"smoke": 1 + np.cos(np.pi * z / 1000)}))
    amplitude = np.exp(-1e4 * (np.pi / 1000) ** 2 * 10)
    assert simulation.sample("smoke", [[0, 0]])[0] - 1 == pytest.approx(amplitude, rel=5e-3)


def process(**names):
    return type("Trial", (numa.Process,), names)


def nothing(self):
    return {}


@pytest.mark.parametrize(
    ("processes", "words"),
    [
        ([process()], "would have no effect"),
        ([process(tendency=nothing)], "did you mean tendencies"),
        ([process(tendencies=nothing, surface_flux=nothing)], "did you mean surface_fluxes"),
        ([process(tendencies=nothing, parameters={"rate": 1.0})], "rate of Trial would have no effect"),
        ([process(tendencies=nothing, species={"snow": "solid"})], "choose from passive, liquid, ice"),
        ([process(tendencies=nothing, species={"snow": "ice"})], "physics.microphysics must be set"),
        ([process(tendencies=nothing, species={"theta": "passive"})], "named theta"),
        ([process(tendencies=nothing, species={"a b": "passive"})], "cannot be named"),
        ([process(tendencies=lambda self, qv: {})], "cannot be given qv"),
        ([process(tendencies=lambda self: {"pressure": 1})], "cannot give pressure"),
        ([process(tendencies=lambda self, x: {"u": x - x.mean()})], "its own point alone"),
        ([process(column_tendencies=lambda self, x: {"u": x - x.mean()})], "its own column alone"),
        ([process(column_tendencies=lambda self, z: {"u": z[:, 1:]})], "one for each point"),
        ([process(surface_fluxes=lambda self, u: {"u": 1 / u})], "not finite"),
        ([Decay, process(tendencies=lambda self, lifetime: {}, parameters={"lifetime": 1.0})], "make them agree"),
        ([print], "subclass of numa.Process"),
    ],
)
def test_a_faulty_process_is_refused_at_the_start(processes, words):
    with pytest.raises(numa.InputError, match=words):
        numa.Simulation("rising_bubble", AIR, write=False, processes=processes)


def test_a_model_without_columns_refuses_a_column_process():
    with pytest.raises(numa.InputError, match="needs columns"):
        numa.Simulation("dam_break", write=False, processes=[process(column_tendencies=nothing)])


def test_an_error_in_a_later_step_names_its_time_and_line(tmp_path):
    source = (
        "import numa\nclass Late(numa.Process):\n  def tendencies(self, time):\n    return {} if time < 3 else {}[1]"
    )
    (tmp_path / "late.py").write_text(source)
    with pytest.raises(numa.RunError, match=r"at t = .* s, .*late.py:4: KeyError"):
        finish(simulate("atmosphere", AIR | {"physics.processes": tmp_path / "late.py"}))
