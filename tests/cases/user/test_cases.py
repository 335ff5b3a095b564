"""Cases that a user writes."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest

import numa
from numa.physics.thermodynamics.constants import HEAT_CAPACITY
from support import ROOT, command, mass_drift, needs_p4est, run

HILL = ROOT / "examples" / "heated_hill.py"
SHORT = {"mesh.elements": (5, 3), "run.max_steps": 6}
ATMOSPHERE = {"model": "air", "initial": lambda: {}, "settings": {"mesh.elements": (2, 2), "mesh.periodic": "x"}}
SHALLOW_WATER = {
    "model": "water",
    "initial": lambda: {"depth": 1},
    "settings": {"mesh.elements": 2, "mesh.periodic": ("x", "y")},
}
OCEAN = {"model": "ocean", "initial": lambda: {}, "settings": {"mesh.elements": (2, 2), "mesh.periodic": "x"}}
GLOBAL_WATER = {"model": "global water", "initial": lambda: {"depth": 1000}, "settings": {"mesh.elements": 2}}


def run_user_case(names, folder, **keys):
    overrides = {key.replace("_", ".", 1): value for key, value in keys.items()}
    return numa.run(SimpleNamespace(**names), {"run.output_dir": folder, **overrides})


def test_a_class_repeats_the_built_in_density_current(tmp_path):
    class Current:
        model = "air"
        settings = {"mesh.x": (0, 25600), "mesh.z": (0, 6400), "physics.viscosity": 75, "method.stabilization": "none"}

        def initial(x, z):
            cold = -15 * np.cos(np.pi * np.hypot(x / 4000, (z - 3000) / 2000).clip(0, 1) / 2) ** 2
            return {"theta_perturbation": cold / (1 - 9.81 * z / (HEAT_CAPACITY * 300))}

    ours = numa.run(Current, {"run.output_dir": tmp_path / "own", "run.end_time": 20, "mesh.elements": (8, 3)})
    theirs = run("density_current", tmp_path / "built", run_end_time=20, mesh_elements=(8, 3))
    assert ours.field("w") == pytest.approx(theirs.field("w"), abs=1e-8)
    assert theirs.field("w").min() < -2


@pytest.mark.parametrize(
    ("names", "field", "keys"),
    [
        (ATMOSPHERE, "u", {}),
        (ATMOSPHERE, "theta", {"method_space": "cg"}),
        (ATMOSPHERE, "theta", {"physics_equations": "total_energy"}),
        (ATMOSPHERE, "u", {"time_implicit": "schur", "time_dt": 2}),
        (ATMOSPHERE | {"background": lambda z: {"qv": 1e-4}}, "qv", {"physics_microphysics": "adjustment"}),
        (SHALLOW_WATER, "v", {"time_dt": 2}),
        (SHALLOW_WATER, "depth", {"time_dt": 2}),
        (GLOBAL_WATER, "depth", {"time_dt": 2}),
        (OCEAN, "u", {"time_dt": 2}),
        (OCEAN, "salinity", {"time_dt": 2, "physics_equation_of_state": "linear"}),
    ],
    ids=lambda value: value.get("model", "") if isinstance(value, dict) else value,
)
def test_a_uniform_forcing_adds_its_integral_over_time(names, field, keys, tmp_path):
    keys = keys | {"physics_gravity": 0} if names["model"] == "air" else keys
    out = run_user_case(names | {"forcing": lambda time: {field: 2e-7 * time}}, tmp_path, run_end_time=10, **keys)
    assert out.field(field) - out.field(field, 0) == pytest.approx(1e-5, rel=1e-5)


def test_forcing_sees_the_fields_and_exact_gives_the_error(tmp_path):
    names = SHALLOW_WATER | {"initial": lambda: {"depth": 1, "u": 1}, "parameters": {"drag": 0.0}}
    names |= {"forcing": lambda u, drag: {"u": -drag * u}, "exact": lambda time, drag: {"u": np.exp(-drag * time)}}
    errors = [
        run_user_case(names, tmp_path / str(dt), run_end_time=10, time_dt=dt, case_drag=0.1).summary["errors"]["u"]
        for dt in (0.5, 0.25)
    ]
    assert errors[0] == pytest.approx(np.exp(-1) - 0.95**20)
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.02)


def test_diagnostics_are_integrals_with_their_units(tmp_path):
    names = GLOBAL_WATER | {
        "diagnostics": lambda depth, latitude: {"polar2": depth * np.sin(np.radians(latitude)) ** 2}
    }
    series = run_user_case(names | {"units": {"polar2": "m3"}}, tmp_path, physics_radius=10).diagnostics["polar2"]
    assert series[0] == pytest.approx(1000 * 4 * np.pi * 100 / 3, rel=1e-4)
    assert series.attrs["units"] == "m3"


def test_topography_base_state_and_tracers_are_what_was_written(tmp_path):
    out = numa.run(HILL, {"run.output_dir": tmp_path, "case.height": 800, "run.max_steps": 3})
    assert out.coordinates()[:, 0, 1][::10].max() == pytest.approx(800)
    z = out.coordinates()[..., 1]
    assert out.field("theta", 0) == pytest.approx(290 + 0.003 * z)
    assert out.field("tracer", 0) == pytest.approx(np.exp(-((z / 1000) ** 2)))
    assert out.diagnostics["kinetic_energy"][0] == pytest.approx(float(out.diagnostics["mass"][0]) * 25 / 2)
    assert mass_drift(out, "tracer_mass") < 1e-13


def test_topography_is_another_name_for_relief(tmp_path):
    out = run_user_case(ATMOSPHERE | {"topography": lambda x: 100 + 0 * x}, tmp_path, run_end_time=0)
    assert out.coordinates()[..., 1].min() == pytest.approx(100)


def test_the_surface_follows_the_boundary(tmp_path):
    keys = {"mesh.elements": (20, 2), "run.end_time": 20, "output.gauges": (0, 250), "output.gauge_interval": 5}
    gauge = numa.run(ROOT / "examples/harbour.py", {"run.output_dir": tmp_path, **keys}).gauges["surface"][:, 0]
    assert gauge.values == pytest.approx(0.3 * np.sin(2 * np.pi * gauge["time"].values / 40), abs=0.02)


def test_the_ocean_takes_its_bed_and_its_inflow(tmp_path):
    names = OCEAN | {
        "settings": {"mesh.elements": (4, 2), "physics.open": ("left", "right"), "physics.rigid_lid": True}
    }
    names |= {"relief": lambda x: -50 + 0 * x, "boundary": lambda time: {"u": 1e-3 * time}}
    out = run_user_case(names, tmp_path, run_end_time=30, time_dt=5)
    assert out.field("bed") == pytest.approx(-50)
    assert out.field("u") == pytest.approx(0.03, rel=1e-3)


@pytest.mark.parametrize("space", ["dg", "compatible"])
def test_global_air_takes_its_wind(space, tmp_path):
    names = {"model": "global air", "background": lambda z: {"theta": 300 + 0.01 * z}}
    names["initial"] = lambda latitude: {"u": 10 * np.cos(np.radians(latitude))}
    out = run_user_case(names, tmp_path, mesh_elements=(2, 2), mesh_z=(0, 1e4), run_end_time=60, method_space=space)
    assert out.sample("u", [[10, 0, 5000]]) == pytest.approx(10, rel=0.02)


def test_a_forcing_acts_on_compatible_elements(tmp_path):
    names = {"model": "global air", "initial": lambda: {}, "forcing": lambda time: {"theta": 2e-7 * time}}
    out = run_user_case(names, tmp_path, method_space="compatible", mesh_elements=(1, 1), run_end_time=10, time_dt=2)
    # Heating lifts the layers, so it is the mass-weighted mean that changes by the integral of the forcing.
    mean_theta = (out.diagnostics["theta_mass"] / out.diagnostics["mass"]).values
    assert mean_theta[-1] - mean_theta[0] == pytest.approx(1e-5, rel=1e-5)


def test_a_namelist_names_the_file_and_the_run_repeats_restarts_and_notices_an_edit(tmp_path):
    shutil.copy(HILL, tmp_path / "my hill.py")
    (tmp_path / "a.nml").write_text("&run case='my hill.py' /\n&case heating=0.5 /")
    whole = numa.run(tmp_path / "a.nml", {"run.output_dir": tmp_path / "whole", **SHORT})
    parts = {"run.output_dir": tmp_path / "parts"}
    numa.run(whole.path / "resolved.nml", parts | {"run.max_steps": 2})
    assert np.array_equal(numa.run(whole.path / "resolved.nml", parts, resume=True).field("w"), whole.field("w"))
    (tmp_path / "my hill.py").write_text(HILL.read_text().replace("290", "291"))
    with pytest.raises(numa.InputError, match=r"run\.case is a file with SHA"):
        numa.run(whole.path / "resolved.nml", parts, resume=True)


def test_a_case_adapts_and_gives_the_same_result_on_several_ranks(tmp_path):
    needs_p4est()
    keys = {"mesh.elements": "2,3", "method.space": "cg", "run.max_steps": 6, "amr.max_level": 1, "amr.steps": 2}
    result = command(HILL, *(f"{key}={value}" for key, value in keys.items()), ranks=3, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    alone = numa.run(HILL, keys | {"mesh.elements": (2, 3), "run.output_dir": tmp_path / "alone"})
    shared = numa.open(tmp_path / "output/heated_hill")
    assert np.array_equal(shared.field("w"), alone.field("w"))
    assert shared.diagnostics.equals(alone.diagnostics)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("del initial", "defines no initial"),
        ("model = 'watter'", "did you mean water"),
        ("def forcings(): pass", "forcings would be ignored; did you mean forcing"),
        ("def orography(x): return x", "orography would be ignored"),
        ("params = {'a': 1}", "params would be ignored"),
        ("parameters = {'a': 1}", "parameter a would have no effect"),
        ("def initial(z): return {'u': z / z.max()}", "depend on its own point alone"),
        ("def relief(x): return x.mean() / 100", "depend on its own point alone"),
        ("def initial(): return {'theta': 20}", "give theta in K"),
        ("def initial(z): return {'pressure': 1000 - z / 15}", "pressure in Pa"),
        ("import pathlib; parameters = {'f': pathlib.Path('no')}\ninitial = lambda f: {}", "case.f names .*no, which"),
        ("model = 'water'\nrelief = lambda: 1\nsettings = {'run.end_time': 1}", "time.dt is needed"),
        (
            "model = 'ocean'\nsettings = {'physics.equation_of_state': 'teos10'}\n"
            "initial = lambda: {'temperature': 290}",
            "degrees Celsius",
        ),
        ("def initial(x, depth): pass", "initial cannot be given depth; choose from x, z"),
        ("def initial(): return {'thetaa': 1}", "initial cannot give thetaa here; did you mean theta"),
        ("def initial(): return 3", "must return a dictionary"),
        ("def initial(x): return {'u': 1 / x}", "the u of initial is not finite"),
        ("def initial(x): return {'u': x[0]}", "one real number, or one for each point"),
        ("def initial(x): return {'u': 1j}", "one real number"),
        ("def initial(): return {'v': 1}", "a slice carries only with physics.coriolis"),
        ("def initial(): return {'qv': 0.01}", "needs physics.microphysics"),
        ("def initial(): return {'theta': 1, 'theta_perturbation': 1}", "both theta and theta_perturbation"),
        ("def initial(): return {'tracer': 2}", "between 0 and 1"),
        ("def initial(): return {'tracer2': 1}", "gives no tracer;"),
        ("def initial():\n    return {}['a']", "a.py:4: KeyError"),
        ("def initial(:", "SyntaxError"),
        ("def background(z): return {'theta': 20}", "give theta in K"),
        ("def forcing(): return {'pressure': 1}", "forcing cannot give pressure"),
        ("def forcing(salinity): return {}", "forcing cannot be given salinity"),
        ("def diagnostics(): return {'mass': 1}", "cannot give 'mass'"),
        ("def exact(): return {'heat': 1}", "exact cannot give heat"),
        ("def boundary(): return {}", "no effect without physics.open"),
        ("def coefficients(): return {}", "no effect with model = 'air'"),
        ("settings = {'case.update_interval': 5}", "update_interval has no effect"),
        ("settings = {'case.update_interval': 5}\nforcing = lambda u, time: {}", "update_interval has no effect"),
        ("relief = 3", "relief must be a function"),
        ("units = {'a': 'm'}", "units has a"),
        ("settings = {'mesh.degre': 2}", "a.py: mesh.degre is not a setting"),
        ("settings = {'mesh.degree': 99}", "a.py: mesh.degree cannot be 99"),
        ("parameters = {'x': 2}", "cannot be named 'x'"),
        ("parameters = {'a': {}}", "parameter a must be"),
        ("model = 'water'", "there is no water"),
        ("model = 'ocean'\ndef initial(): return {'temperature': 4}", "not carried with"),
        ("model = 'ocean'\ndef relief(): return 5", "has no land"),
    ],
    ids=lambda value: value[:30],
)
def test_a_faulty_case_is_refused_before_anything_is_written(text, message, tmp_path):
    (tmp_path / "a.py").write_text("model = 'air'\ninitial = lambda: {}\n" + text)
    with pytest.raises(numa.InputError, match=message):
        numa.run(tmp_path / "a.py", {"run.output_dir": tmp_path / "out"})
    assert not (tmp_path / "out").exists()


def test_a_case_may_use_random_numbers_other_functions_and_neighbouring_modules(tmp_path):
    (tmp_path / "my_noise.py").write_text("from numpy.random import random")
    (tmp_path / "a.py").write_text(
        "from my_noise import random\nmodel = 'air'\ndef noise(x): return random(x.shape)\n"
        "def initial(x): return {'u': noise(x)}\ndef exact(time): return {'u': 1 / time}"
    )
    out = numa.run(tmp_path / "a.py", {"run.output_dir": tmp_path / "out", "run.end_time": 1, **SHORT})
    assert out.field("u", 0).std() == pytest.approx(12**-0.5, rel=0.1)


def test_what_the_boundary_leaves_out_is_the_initial_state(tmp_path):
    names = OCEAN | {
        "settings": {"mesh.elements": (4, 2), "physics.open": ("left", "right"), "physics.rigid_lid": True}
    }
    names |= {"initial": lambda: {"u": 1, "density": 1020}, "boundary": lambda: {"u": 1}}
    assert run_user_case(names, tmp_path, run_end_time=100).field("density") == pytest.approx(1020)


def test_an_exact_solution_that_fails_on_one_rank_ends_the_job(tmp_path):
    (tmp_path / "a.py").write_text("model = 'air'\ninitial = lambda: {}\nexact = lambda x: {'u': (19e3 - x) ** 0.5}")
    result = command("a.py", "run.max_steps=1", ranks=2, cwd=tmp_path)
    assert (result.returncode, result.stderr.count("the u of exact is not finite")) == (1, 1)


def test_a_fault_that_comes_later_fails_the_run_with_its_time(tmp_path):
    with pytest.raises(numa.RunError, match=r"at t = 4 s, .* the u of forcing is not finite"):
        run_user_case(
            SHALLOW_WATER | {"forcing": lambda time: {"u": np.sqrt(4 - time)}}, tmp_path, run_end_time=10, time_dt=1
        )
