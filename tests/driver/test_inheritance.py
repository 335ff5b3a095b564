"""A restart takes the keys that it does not name from the checkpoint, and an alias means what the released word does.

Together these let a run go on unchanged after a default or a name has changed.
"""

import shutil
import zipfile

import numpy as np
import pytest

import numa
from numa.cases import CASES
from numa.cli import main
from support import ROOT, needs_p4est

SMALL = {"mesh.elements": (3, 3), "mesh.degree": 2}
# For each key, a value that is not the default. A restart may change the first two, but not the others.
CHANGES = {"time.cfl": 0.4, "time.scheme": "lsrk33", "physics.viscosity": 30.0, "case.amplitude": 3.0}
STORED_RUNS = "air", "adaptive_cg", "rain", "water", "ocean", "compatible", "hdg_tracer"


def run_case(folder, steps, keys=None, restart=False, case="rising_bubble"):
    """Run a case by its name, so that only the `keys` are named."""
    named = {"run.output_dir": folder, "run.max_steps": steps} | (keys or {})
    return numa.run(case, named, restart=restart, quiet=True)


def assert_same_state(one, other):
    assert one.summary["steps"] == other.summary["steps"]
    assert one.times[-1] == other.times[-1]
    assert one.fields == other.fields
    for name in one.fields:
        assert np.array_equal(one.field(name), other.field(name), equal_nan=True), name


def change_defaults(monkeypatch, changes):
    case = CASES["rising_bubble"]
    monkeypatch.setattr(case, "defaults", case.defaults | changes)


@pytest.fixture
def stored(tmp_path):
    """Return a folder of the runs that the first release wrote, each after four steps."""
    with zipfile.ZipFile(ROOT / "tests/stored/version_1.zip") as archive:
        archive.extractall(tmp_path / "stored")
    return tmp_path / "stored"


@pytest.mark.parametrize("key", CHANGES)
def test_a_key_that_only_the_first_job_names_keeps_its_value(key, tmp_path):
    keys = SMALL | {key: CHANGES[key]}
    run_case(tmp_path / "restarted", 3, keys)
    restarted = run_case(tmp_path / "restarted", 6, restart=True)
    assert_same_state(restarted, run_case(tmp_path / "uninterrupted", 6, keys))
    assert not np.array_equal(restarted.field("w"), run_case(tmp_path / "default", 6, SMALL).field("w"))


@pytest.mark.parametrize("key", CHANGES)
def test_a_new_default_changes_a_new_run_but_not_a_restarted_one(key, tmp_path, monkeypatch):
    uninterrupted = run_case(tmp_path / "uninterrupted", 6, SMALL)
    run_case(tmp_path / "restarted", 3, SMALL)
    change_defaults(monkeypatch, {key: CHANGES[key]})
    assert_same_state(run_case(tmp_path / "restarted", 6, SMALL, restart=True), uninterrupted)
    assert not np.array_equal(run_case(tmp_path / "new", 6, SMALL).field("w"), uninterrupted.field("w"))


def test_a_named_key_replaces_the_checkpoints_if_a_restart_may_change_it(tmp_path):
    first = run_case(tmp_path, 2, SMALL | {"time.dt": 0.01})
    assert first.times[-1] == pytest.approx(0.02)
    assert run_case(tmp_path, 6, {"time.dt": 0.02}, restart=True).times[-1] == pytest.approx(0.1)
    assert run_case(tmp_path, 7, restart=True).times[-1] == pytest.approx(0.12)
    assert run_case(tmp_path, 8, {"time.cfl": 0.9}, restart=True).times[-1] > 0.2, "time.cfl replaces time.dt"


def test_a_named_fixed_key_is_refused_even_at_its_default(tmp_path):
    run_case(tmp_path, 3, SMALL | {"physics.viscosity": 30})
    with pytest.raises(numa.InputError, match=r"physics\.viscosity is 0\.0, but .* was written with 30"):
        run_case(tmp_path, 6, {"physics.viscosity": 0}, restart=True)


@pytest.mark.parametrize("name", STORED_RUNS)
def test_a_stored_run_restarts_from_the_name_of_its_case_as_from_its_namelist(name, stored, tmp_path):
    if "adaptive" in name:
        needs_p4est()
    copy = shutil.copytree(stored / name, tmp_path / "copy")
    case = numa.Simulation(copy / "resolved.nml", write=False).settings.run.case
    from_namelist = run_case(copy, 7, restart=True, case=copy / "resolved.nml")
    from_name = run_case(stored / name, 7, restart=True, case=case)
    assert_same_state(from_name, from_namelist)
    assert from_name.diagnostics.equals(from_namelist.diagnostics)
    assert 6 in from_name.diagnostics["step"], "the stored runs record diagnostics every second step"


def test_new_defaults_do_not_change_a_stored_run(stored, tmp_path, monkeypatch):
    expected = run_case(shutil.copytree(stored / "air", tmp_path / "copy"), 7, restart=True)
    change_defaults(monkeypatch, CHANGES)
    assert_same_state(run_case(stored / "air", 7, restart=True), expected)


def test_a_named_key_wins_or_is_refused_in_a_stored_run(stored):
    time = numa.open(stored / "air").times[-1]
    with pytest.raises(numa.InputError, match=r"mesh\.degree is 4, but .* was written with 2"):
        run_case(stored / "air", 6, {"mesh.degree": 4}, restart=True)
    assert run_case(stored / "air", 6, {"time.dt": 0.01}, restart=True).times[-1] == pytest.approx(time + 0.02)


def test_resume_is_another_name_for_restart(tmp_path):
    """The restarts name no mesh, so they equal the uninterrupted run only if they read the checkpoint."""
    uninterrupted = run_case(tmp_path / "uninterrupted", 6, SMALL)
    for word in ("restart", "resume"):
        folder = run_case(tmp_path / f"command-{word}", 3, SMALL).path
        assert main(["rising_bubble", f"run.output_dir={folder}", "run.max_steps=6", f"--{word}"]) == 0
        assert_same_state(numa.open(folder), uninterrupted)

        folder = run_case(tmp_path / f"python-{word}", 3, SMALL).path
        restarted = numa.run("rising_bubble", {"run.output_dir": folder, "run.max_steps": 6}, **{word: True})
        assert_same_state(restarted, uninterrupted)


def assert_alias_is_the_released_word(folder, case, keys, alias, released):
    """The two give the same run, which differs from that with neither, and a restart may swap one for the other."""
    expected = run_case(folder / "released", 4, keys | released, case=case)
    aliased = run_case(folder / "alias", 4, keys | alias, case=case)
    assert_same_state(aliased, expected)
    assert (aliased.path / "resolved.nml").read_text() == (expected.path / "resolved.nml").read_text()

    run_case(folder / "swapped", 2, keys | released, case=case)
    assert_same_state(run_case(folder / "swapped", 4, keys | alias, restart=True, case=case), expected)

    neither = run_case(folder / "neither", 4, keys, case=case)
    assert not all(np.array_equal(neither.field(name), expected.field(name)) for name in expected.fields)


def test_hevi_is_another_name_for_vertical(tmp_path):
    alias = {"time.implicit": "hevi"}
    assert_alias_is_the_released_word(tmp_path, "rising_bubble", SMALL, alias, {"time.implicit": "vertical"})


def test_zhang_shu_is_another_name_for_shrinking(tmp_path):
    """CG is used because its default is the other limiter."""
    keys = {"mesh.elements": 5, "mesh.degree": 3, "method.space": "cg", "method.limiter": "bounds"}
    alias = {"method.limit_by": "zhang_shu"}
    assert_alias_is_the_released_word(tmp_path, "slotted_cylinder", keys, alias, {"method.limit_by": "shrinking"})


def test_topography_is_another_name_for_relief(tmp_path):
    x, y = np.meshgrid(np.linspace(-1000, 2000, 31), np.linspace(-1000, 2000, 31))
    height = 100 * np.exp(-(((x - 500) / 300) ** 2))
    hill = tmp_path / "hill.xyz"
    np.savetxt(hill, np.column_stack([x.ravel(), y.ravel(), height.ravel()]))
    alias = {"case.topography": hill, "case.positive": "up"}
    released = {"case.relief": hill, "case.positive": "up"}
    assert_alias_is_the_released_word(tmp_path, "rising_bubble", SMALL, alias, released)
    with pytest.raises(numa.InputError, match=r"case\.topography is another name for case\.relief; give only one"):
        run_case(tmp_path / "both", 4, SMALL | alias | released)
