"""The output folder holds the solution, repeats the run and survives a full disk."""

import errno
import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import numa
from numa.core import hdf5
from numa.driver.resolver import resolve
from numa.tools.reference import reference_page
from support import ROOT, RUNS, command, data_file, run


@pytest.fixture(scope="module")
def wave(tmp_path_factory):
    keys = {"case_warp": True, "mesh_degree": 7, "output_gauges": (0.3, 0.4, 1, 1), "output_gauge_interval": 0.05}
    return run("density_wave", tmp_path_factory.mktemp("wave"), run_end_time=0.2, output_interval=0.1, **keys)


def exact(points, time):
    return 1 + 0.2 * np.sin(2 * np.pi * (np.sum(points, axis=-1) - 2 * time))


def test_fields_samples_and_gauges_hold_the_exact_solution(wave):
    points = np.random.default_rng(0).random((50, 2))
    assert wave.coordinates().shape == (64, 64, 2)
    assert wave.field("density", 1) == pytest.approx(exact(wave.coordinates(1), 0.1), abs=1e-6)
    assert wave.sample("density", points) == pytest.approx(exact(points, 0.2), abs=1e-6)
    assert wave.gauges["density"].dims == ("time", "gauge")
    expected = exact([[0.3, 0.4], [1, 1]], np.arange(5)[:, None] / 20)
    assert wave.gauges["density"].values == pytest.approx(expected, abs=1e-6)
    assert wave.diagnostics["mass"].values == pytest.approx(1)
    assert wave.diagnostics["max_density"].attrs["units"] == "kg m-3"


def test_a_point_outside_is_nan_with_a_warning_and_a_wrong_name_gets_advice(wave):
    with pytest.warns(UserWarning, match="1 of 2 points"):
        assert np.isnan(wave.sample("u", [[0.5, 0.5], [2, 0.5]])).tolist() == [False, True]
    with pytest.raises(numa.InputError, match="did you mean density"):
        wave.field("densty")


def test_every_file_has_a_format_version_and_the_summary_counts_the_work(wave):
    for path in wave.path.glob("*.h5"):
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == hdf5.FORMAT_VERSION
    assert "format version" in (wave.path / "resolved.nml").read_text()
    summary = json.loads((wave.path / "summary.json").read_text())
    assert (summary["nodes"], summary["ranks"], summary["stages"] % summary["steps"]) == (64 * 64, 1, 0)
    assert 0 < summary["stepping_seconds"] < summary["wall_seconds"]


def test_the_resolved_namelist_repeats_the_run(wave, tmp_path):
    again = numa.run(wave.path / "resolved.nml", {"run.output_dir": tmp_path})
    assert np.array_equal(again.field("density"), wave.field("density"))


def test_a_full_disk_leaves_no_partial_file_and_a_run_that_restarts(tmp_path, monkeypatch):
    keys = {"name": "density_wave", "run_end_time": 0.04, "output_interval": 0.01, "output_checkpoint_interval": 0.01}
    replace = Path.replace

    def failing_replace(draft, path):
        if path.name == "snapshot_00003.h5":
            raise OSError(errno.ENOSPC, "")
        return replace(draft, path)

    with monkeypatch.context() as patch, pytest.raises(numa.RunError, match="No space left"):
        patch.setattr(Path, "replace", failing_replace)
        run(folder=tmp_path, **keys)
    assert not list(tmp_path.glob("*.partial"))
    assert len(numa.open(tmp_path).times) == 3
    assert len(run(folder=tmp_path, resume=True, **keys).times) == 5


def test_the_bubble_rises_in_a_real_sounding(tmp_path):
    keys = {"mesh_x": (0, 2e4), "mesh_z": (0, 1e4), "mesh_elements": (8, 8), "run_end_time": 60}
    path = data_file("soundings/wrf_squall2d_x.input_sounding")
    output = run("rising_bubble", tmp_path, case_sounding=path, **keys)
    height, theta = np.loadtxt(path, skiprows=1)[:, :2].T
    assert output.sample("theta", [[0, 7000]], 0) == pytest.approx(np.interp(7000, height, theta), abs=0.02)
    assert output.sample("pressure", [[0, 0]], 0) == pytest.approx(100 * float(path.read_text().split()[0]))
    assert 0.2 < output.diagnostics["max_w"][-1] < 9.81 * 0.5 / 300 * 60


@pytest.mark.slow
@pytest.mark.parametrize("namelist", sorted(RUNS.glob("*.nml")), ids=lambda path: path.stem)
def test_every_shipped_namelist_takes_a_few_steps(namelist, tmp_path):
    keys = {"run.max_steps": 3, "run.output_dir": tmp_path, "run.end_time": resolve(namelist, {}).run.end_time or 1}
    assert numa.run(namelist, keys).summary["steps"] == 3


def test_the_command_writes_where_it_says_and_prints_plain_lines(tmp_path):
    result = command(RUNS / "density_wave.nml", "mesh.elements=2,2,2", "run.max_steps=2", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert "output is in output/density_wave" in result.stdout
    assert "\x1b" not in result.stdout
    assert numa.open(tmp_path / "output/density_wave").coordinates().shape == (8, 125, 3)


def test_the_settings_page_is_up_to_date():
    assert (ROOT / "docs/settings.md").read_text() == reference_page(), (
        "run `python -m numa --settings > docs/settings.md`"
    )
