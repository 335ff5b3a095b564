"""A restarted run equals an uninterrupted one, and a checkpoint that does not fit is refused."""

import shutil

import h5py
import numpy as np
import pytest

import numa
from numa.nodal.model import NodalModel
from support import run

KEYS = {
    "name": "rising_bubble",
    "mesh_elements": (5, 4),
    "run_end_time": 3,
    "output_interval": 0.7,
    "output_checkpoint_interval": 1,
    "output_gauges": (500, 350, 100, 100),
    "output_gauge_interval": 0.3,
    "output_diagnostics_steps": 7,
}


def assert_identical(one, other):
    assert np.array_equal(one.times, other.times)
    for index in range(len(one.times)):
        assert np.array_equal(one.field("w", index), other.field("w", index))
    assert one.diagnostics.equals(other.diagnostics)
    assert one.gauges.equals(other.gauges)
    assert one.summary["stages"] == other.summary["stages"]


def kill_at_step(monkeypatch, last):
    calls = iter(range(last))
    step = NodalModel.step

    def failing(model, *arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return step(model, *arguments)

    monkeypatch.setattr(NodalModel, "step", failing)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"method_space": "cg"},
        {"time_dt": 0.013, "time_scheme": "lsrk33"},
        {"time_implicit": "vertical", "mesh_x": (0, 20e3), "case_amplitude": 5},
        {"time_implicit": "schur", "method_space": "cg"},
    ],
    ids=str,
)
@pytest.mark.parametrize("fraction", [0.1, 0.6, 0.95])
def test_a_killed_run_restarts_bit_for_bit_and_neither_loses_nor_repeats_a_record(
    keys, fraction, tmp_path, monkeypatch
):
    uninterrupted = run(folder=tmp_path / "uninterrupted", **KEYS, **keys)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        kill_at_step(patch, int(fraction * uninterrupted.summary["steps"]))
        run(folder=tmp_path / "killed", **KEYS, **keys)
    assert_identical(run(folder=tmp_path / "killed", resume=True, **KEYS, **keys), uninterrupted)


def test_stopping_after_some_steps_changes_nothing_that_follows(tmp_path):
    run(folder=tmp_path / "stopped", run_max_steps=17, **KEYS)
    restarted = run(folder=tmp_path / "stopped", resume=True, **KEYS)
    uninterrupted = run(folder=tmp_path / "uninterrupted", **KEYS)
    assert np.array_equal(restarted.field("w"), uninterrupted.field("w"))
    assert restarted.summary["steps"] == uninterrupted.summary["steps"]


def test_a_restart_starts_afresh_without_a_checkpoint_and_does_nothing_after_the_end(tmp_path):
    first = run(folder=tmp_path / "first", resume=True, **KEYS)
    shutil.copytree(tmp_path / "first", tmp_path / "again")
    assert_identical(run(folder=tmp_path / "again", resume=True, **KEYS), first)
    assert_identical(run(folder=tmp_path / "plain", **KEYS), first)


def test_outputs_fall_on_multiples_of_their_intervals(tmp_path):
    output = run(folder=tmp_path, **KEYS)
    assert output.times.tolist() == [0, 0.7, 1.4, 2.1, 2.8, 3]
    assert output.gauges["time"].values.tolist() == [k * 3 / 10 for k in range(11)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mesh_degree": 3}, "mesh.degree is 3, but .* was written with 4"),
        ({"case_amplitude": 1}, "case.amplitude is 1"),
        ({"run_end_time": 1}, "run.end_time is before the checkpoint's 3 s"),
    ],
)
def test_a_checkpoint_of_other_settings_is_refused_by_name_and_kept(change, message, tmp_path):
    run(folder=tmp_path, **KEYS)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(numa.InputError, match=message):
        run(folder=tmp_path, resume=True, **KEYS | change)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_newer_or_damaged_checkpoint_is_refused(tmp_path):
    run(folder=tmp_path, **KEYS)
    with h5py.File(tmp_path / "checkpoint.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(numa.InputError, match="format version 99"):
        run(folder=tmp_path, resume=True, **KEYS)
    (tmp_path / "checkpoint.h5").write_bytes((tmp_path / "checkpoint.h5").read_bytes()[:5000])
    with pytest.raises(numa.InputError, match="cannot be read as a checkpoint"):
        run(folder=tmp_path, resume=True, **KEYS)


def test_a_blow_up_names_time_field_and_place_and_keeps_the_checkpoint(tmp_path):
    keys = {"name": "rising_bubble", "folder": tmp_path, "mesh_elements": (5, 4), "output_checkpoint_interval": 0.5}
    with pytest.raises(numa.RunError, match=r"blew up at t = [\d.]+ s .*: \w+ is \S+ at \(.+, .+\); lower time.dt"):
        run(time_dt=0.5, **keys)
    with h5py.File(tmp_path / "checkpoint.h5") as file:
        assert np.isfinite(file["state"]).all()


def test_maxima_arrival_times_and_the_forcing_survive_a_restart(tmp_path):
    keys = {"mesh_elements": 6, "output_interval": 50, "output_gauges": (100, 600, 1900, 200)}
    uninterrupted = run("coast", tmp_path / "uninterrupted", run_end_time=250, **keys)
    run("coast", tmp_path / "interrupted", run_end_time=100, **keys)
    restarted = run("coast", tmp_path / "interrupted", resume=True, run_end_time=250, **keys)
    for name in uninterrupted.fields:
        assert np.array_equal(uninterrupted.field(name), restarted.field(name), equal_nan=True), name
    assert uninterrupted.gauges.identical(restarted.gauges)
