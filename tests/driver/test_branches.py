"""Runs that start from another run's checkpoint."""

import shutil
import zipfile

import numpy as np
import pytest

import numa
from support import ROOT, command, needs_p4est

BUBBLE = {"mesh.elements": (4, 4), "mesh.degree": 3, "run.end_time": 3, "output.interval": 1}


class Evaporation(numa.Process):
    species = {"moisture": "passive"}

    def surface_fluxes(self):
        return {"moisture": 1}


def bubble(folder=None, changes=None):
    settings = BUBBLE | ({"run.output_dir": folder} if folder else {}) | (changes or {})
    return numa.Simulation("rising_bubble", settings, write=bool(folder), quiet=True)


def branch_of(folder, changes=None, **options):
    return numa.Simulation("rising_bubble", {"run.branch_from": folder} | (changes or {}), False, quiet=True, **options)


def assert_same_state(simulation, out, names=("theta", "u", "w")):
    """Compare them at points, since their elements may be in different orders."""
    points = out.coordinates().mean(axis=1) + 0.1
    for name in names:
        np.testing.assert_allclose(simulation.sample(name, points), out.sample(name, points), rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("space", ["dg", "cg"])
def test_a_perturbed_run_restarts_and_branches_bit_for_bit(space, tmp_path):
    method = {"method.space": space}
    control = bubble(tmp_path / "control", method)
    control.run(until=1)
    control.set(w=lambda x, z: np.sin(x / 200) * np.sin(np.pi * z / 1000))
    control.run(until=2)
    twin = bubble(tmp_path / "twin", method | {"run.branch_from": tmp_path / "control"})
    restarted = numa.Simulation("rising_bubble", {"run.output_dir": tmp_path / "control"}, False, restart=True)
    restarted.run(until=3)
    twin.run()
    control.run()
    np.testing.assert_array_equal(twin.field("w"), control.field("w"))
    np.testing.assert_array_equal(restarted.field("w"), control.field("w"))
    assert list(numa.open(tmp_path / "twin").times) == [2, 3]


def test_a_branch_takes_other_physics_and_new_tracers(tmp_path):
    control = bubble(tmp_path / "control")
    control.run(until=2)
    changes = {"run.branch_from": tmp_path / "control", "physics.viscosity": 500, "case.tracers": "uniform"}
    branch = numa.Simulation("rising_bubble", changes, write=False, quiet=True)
    assert branch.time == 2
    np.testing.assert_allclose(branch.field("theta"), control.field("theta"), rtol=1e-14)
    np.testing.assert_allclose(branch.field("tracer"), 1, rtol=1e-13)
    branch.run()
    control.run()
    assert branch.time == 3
    assert branch.field("theta").max() < control.field("theta").max() - 1e-3


@pytest.mark.parametrize(
    ("change", "words"), [({"mesh.degree": 4}, "a branch must keep"), ({"physics.gravity": 5}, "alter the base state")]
)
def test_a_branch_that_would_misread_the_state_is_refused(change, words, tmp_path):
    bubble(tmp_path).run(until=1)
    with pytest.raises(numa.InputError, match=words):
        bubble(None, {"run.branch_from": tmp_path} | change)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"time.implicit": "hevi", "time.scheme": "ark2"}),
        ({"time.implicit": "hevi", "method.space": "cg"}, {"time.implicit": "none", "time.scheme": "lsrk54"}),
        ({"mesh.elements": (3, 2, 5), "physics.gravity": 0}, {"time.implicit": "hevi", "time.scheme": "ark2"}),
    ],
)
def test_a_branch_may_change_between_a_plain_mesh_and_columns(first, second, tmp_path):
    control = bubble(tmp_path, first)
    control.set(u=lambda x, z: np.sin(x / 200) * np.cos(z / 300))
    control.run()
    assert_same_state(branch_of(tmp_path, second), numa.open(tmp_path))


def test_ranks_branch_into_columns_as_one_process_does(tmp_path):
    bubble(tmp_path / "control", {"mesh.elements": (5, 3)}).run()
    words = ["rising_bubble", "run.branch_from=control", "time.implicit=hevi", "time.scheme=ark2", "run.end_time=4"]
    for ranks in (None, 3):
        result = command(*words, f"run.output_dir={ranks}", ranks=ranks, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        assert "time.implicit from none to vertical" in result.stdout
    np.testing.assert_array_equal(numa.open(tmp_path / "3").field("w"), numa.open(tmp_path / "None").field("w"))


def test_a_branch_may_add_a_process_on_columns(tmp_path):
    bubble(tmp_path).run()
    branch = branch_of(tmp_path, processes=Evaporation)
    assert_same_state(branch, numa.open(tmp_path))
    branch.run(until=4)
    assert branch.diagnostics()["moisture_mass"] == pytest.approx(1.16 * 1000, rel=0.01)


def test_a_run_of_the_first_release_branches_into_columns(tmp_path):
    zipfile.ZipFile(ROOT / "tests/stored/version_1.zip").extractall(tmp_path)
    branch = branch_of(tmp_path / "air", {"time.implicit": "hevi", "time.scheme": "ark2"})
    assert_same_state(branch, numa.open(tmp_path / "air"))
    with pytest.raises(numa.InputError, match="restart that run for a step"):
        branch_of(tmp_path / "air", processes=Evaporation)


def test_adaptive_cg_may_gain_a_limiter_but_not_columns(tmp_path):
    needs_p4est()
    settings = {"method.space": "cg", "amr.max_level": 1, "case.tracers": "half", "time.scheme": "ssprk33"}
    bubble(tmp_path / "plain", settings).run()
    limited = {"method.limiter": "bounds", "run.output_dir": tmp_path / "limited", "run.end_time": 4}
    assert_same_state(branch_of(tmp_path / "plain", limited), numa.open(tmp_path / "plain"), ["tracer", "theta"])
    out = numa.run("rising_bubble", limited | {"run.branch_from": tmp_path / "plain"})
    assert -1e-12 < out.field("tracer").min() < out.field("tracer").max() < 1 + 1e-12
    with pytest.raises(numa.InputError, match="cannot be dropped"):
        branch_of(tmp_path / "limited", {"method.limiter": "none"})
    with pytest.raises(numa.InputError, match="adapts in all directions"):
        branch_of(tmp_path / "plain", processes=Evaporation)


def test_a_branch_restarts_after_its_parent_is_gone(tmp_path):
    bubble(tmp_path / "control").run(until=1)
    changes = {"run.branch_from": tmp_path / "control", "physics.viscosity": 50}
    branch = bubble(tmp_path / "branch", changes)
    branch.run(until=2)
    shutil.rmtree(tmp_path / "control")
    restarted = numa.Simulation("rising_bubble", changes | {"run.output_dir": tmp_path / "branch"}, False, restart=True)
    restarted.run()
    branch.run()
    np.testing.assert_array_equal(restarted.field("w"), branch.field("w"))


def test_what_is_set_after_the_end_reaches_the_checkpoint(tmp_path):
    control = bubble(tmp_path)
    control.run()
    control.set(u=3)
    control.run()
    np.testing.assert_allclose(branch_of(tmp_path).field("u"), 3)
