"""A run survives what a batch system does to it: a signal, a time limit, a kill or a full disk."""

import errno
import itertools
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import numa
from numa.amr.parallel.ranks import Ranks
from numa.cli import main
from numa.driver import stopping
from numa.nodal.model import NodalModel
from support import RUNS, command, overrides, run

KEYS = {"mesh_elements": (3, 3), "mesh_degree": 2, "run_end_time": 2, "output_interval": 1}
KEYS |= {"output_checkpoint_interval": 1, "output_gauges": (500, 350), "output_gauge_interval": 0.5}


def arguments(folder, **keys):
    given = overrides(KEYS | keys | {"run_output_dir": folder}).items()
    return [str(RUNS / "rising_bubble.nml"), *(f"{key}={str(value).strip('()')}" for key, value in given)]


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    return run("rising_bubble", tmp_path_factory.mktemp("uninterrupted"), **KEYS)


def assert_opens_and_restarts(folder, uninterrupted):
    if list(folder.glob("snapshot_*.h5")):
        partial = numa.open(folder)
        assert all(np.isfinite(partial.field("w", index)).all() for index in range(len(partial.times)))
    out = run("rising_bubble", folder, resume=True, **KEYS)
    assert np.array_equal(out.times, uninterrupted.times)
    assert np.array_equal(out.field("w"), uninterrupted.field("w"))
    assert out.diagnostics.equals(uninterrupted.diagnostics)
    assert out.gauges.equals(uninterrupted.gauges)


def signal_at_step(monkeypatch, number, last):
    calls = itertools.count()
    step = NodalModel.step

    def signalled(model, *arguments):
        if next(calls) == last:
            signal.raise_signal(number)
        return step(model, *arguments)

    monkeypatch.setattr(NodalModel, "step", signalled)


@pytest.mark.parametrize("number", stopping.SIGNALS)
def test_a_signal_checkpoints_and_stops_cleanly(number, uninterrupted, tmp_path, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        signal_at_step(patch, number, 0)
        assert main(arguments(tmp_path)) == 0
    assert f"stopped early by {number.name}" in capsys.readouterr().out
    summary = numa.open(tmp_path).summary
    assert 0 < summary["steps"] < uninterrupted.summary["steps"]
    assert not summary["finished"]
    assert signal.getsignal(number) == signal.SIG_DFL
    assert_opens_and_restarts(tmp_path, uninterrupted)
    assert numa.open(tmp_path).summary["finished"]


def test_a_program_gets_its_signal_after_the_checkpoint(tmp_path, monkeypatch):
    found = []
    before = signal.signal(signal.SIGUSR1, lambda *_: found.append((tmp_path / "checkpoint.h5").exists()))
    signal_at_step(monkeypatch, signal.SIGUSR1, 0)
    run("rising_bubble", tmp_path, **KEYS)
    signal.signal(signal.SIGUSR1, before)
    assert found == [True]


def test_a_signal_to_one_rank_stops_them_all(uninterrupted, tmp_path):
    program = """
import signal, sys
from numa.cli import main
from numa.nodal.model import NodalModel
step = NodalModel.step
def signalled_step(model, time, dt):
    if model.mesh.ranks.rank == 1:
        signal.raise_signal(signal.SIGUSR1)
    return step(model, time, dt)
NodalModel.step = signalled_step
sys.exit(main())
"""
    result = command(*arguments(tmp_path), program=("-c", program), ranks=2)
    assert (result.returncode, result.stdout.count("stopped early by SIGUSR1")) == (0, 1), result.stderr
    assert_opens_and_restarts(tmp_path, uninterrupted)


@pytest.mark.parametrize("step", [1e-4, 0.03, 7])
def test_the_wall_time_is_used_but_not_exceeded(step, monkeypatch):
    now = 0
    monkeypatch.setattr(stopping.time, "perf_counter", lambda: now)
    stop_request = stopping.StopRequest(Ranks(), [], wall_time=60, started=0)
    while not stop_request.reason():
        now += step
    assert 58 - 2 * step < now < 59


def test_jobs_that_run_out_of_time_add_up_to_the_whole_run(uninterrupted, tmp_path):
    assert not run("rising_bubble", tmp_path, run_wall_time=1e-9, **KEYS).summary["finished"]
    assert_opens_and_restarts(tmp_path, uninterrupted)


class Killed(BaseException):
    """No handler in numa catches this exception, so it leaves the files as a kill would."""


@pytest.mark.slow
@pytest.mark.parametrize("fault", [Killed(), OSError(errno.ENOSPC, "")], ids=["kill", "full disk"])
def test_a_fault_at_any_file_leaves_output_that_opens_and_restarts(fault, uninterrupted, tmp_path, monkeypatch):
    """Each file in turn is truncated just before its atomic rename."""
    replace = Path.replace
    for last in itertools.count():
        calls = itertools.count()
        folder = tmp_path / str(last)

        def failing(draft, path, calls=calls, last=last):
            if next(calls) == last:
                os.truncate(draft, draft.stat().st_size // 2)
                raise fault
            return replace(draft, path)

        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", failing)
            try:
                run("rising_bubble", folder, **KEYS)
                break
            except (Killed, numa.RunError) as error:
                assert error is fault or "No space left on device" in str(error)
        assert_opens_and_restarts(folder, uninterrupted)
    assert last > 8


@pytest.mark.parametrize("limit", [1_000, 4_000, 12_000])
def test_files_that_exceed_the_size_limit_end_the_run_with_one_line(limit, uninterrupted, tmp_path):
    program = (
        "import resource, sys; from numa.cli import main; import numa.driver.simulation;"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit})); sys.exit(main())"
    )
    result = command(*arguments(tmp_path), program=("-B", "-c", program))
    assert (result.returncode, result.stderr.count("\n")) == (1, 1), result.stderr
    assert "cannot be written" in result.stderr
    assert_opens_and_restarts(tmp_path, uninterrupted)


def test_a_real_kill_during_output_loses_nothing(tmp_path):
    keys = {"output_interval": 0.1, "output_checkpoint_interval": 0.1}
    folder = tmp_path / "killed"
    deadline = time.monotonic() + 100
    for snapshot in (3, 9):
        started = [sys.executable, "-m", "numa", *arguments(folder, **keys), "--restart"]
        with subprocess.Popen(started, stdout=subprocess.DEVNULL) as process:
            while not (folder / f"snapshot_{snapshot:05d}.h5").exists() and time.monotonic() < deadline:
                time.sleep(0.003)
            process.kill()
        assert np.isfinite(numa.open(folder).field("w")).all()
    restarted = run("rising_bubble", folder, resume=True, **KEYS | keys)
    assert restarted.diagnostics.equals(run("rising_bubble", tmp_path / "whole", **KEYS | keys).diagnostics)
    assert json.loads((folder / "summary.json").read_text())["finished"]


@pytest.mark.parametrize(("target", "lines"), [("| true", 0), ("> /dev/full", 1)])
def test_a_log_that_cannot_be_written_gives_no_traceback(target, lines):
    result = subprocess.run(f"{sys.executable} -m numa cases {target}", shell=True, capture_output=True, text=True)
    assert result.stderr.count("\n") == lines
