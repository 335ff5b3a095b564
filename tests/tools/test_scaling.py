"""`numa scaling`, and the profiler's timers and message counters."""

import csv

import pytest

from numa.cli import main
from numa.cython_kernels.core import profiler
from numa.tools.scaling import ScalingStudy
from support import ROOT, RUNS, needs_p4est, run

LAUNCHER = (
    "mpirun --allow-run-as-root --oversubscribe --bind-to none --mca mpi_yield_when_idle 1 --timeout 100 -n {ranks}"
)


def test_time_is_charged_to_the_innermost_timer(monkeypatch):
    monkeypatch.setattr(profiler, "perf_counter", iter([0, 1, 11, 111, 1111, 1112, 1114, 1118, 1120, 1130]).__next__)
    profiler.PROFILER.read_and_reset()
    with profiler.VOLUME_TIMER:
        profiler.PROFILER.add_face_time(3)
        with profiler.SOLVES_TIMER:
            profiler.PROFILER.add_face_time(50)
            with profiler.WAITING_TIMER:
                profiler.PROFILER.count("collectives")
    with profiler.OUTPUT_TIMER:
        profiler.PROFILER.count("collectives")
    assert profiler.PROFILER.read_and_reset() == ([9, 3, 1000, 101, 0, 2], [0, 0, 1])
    monkeypatch.undo()
    profiler.PROFILER.read_and_reset()


@pytest.mark.parametrize(
    ("name", "keys", "timers"),
    [
        ("density_current", {}, "volume faces output"),
        ("density_current", {"method_space": "cg", "time_implicit": "schur"}, "volume faces solves output"),
        ("density_current_adaptive", {"amr_steps": 2}, "volume faces adaptation output"),
        ("taylor_green", {}, "volume solves output"),
        ("williamson5", {"method_space": "compatible", "mesh_elements": 2}, "volume solves output"),
    ],
)
def test_the_summary_has_the_timers_that_ran_and_keeps_them_across_a_restart(name, keys, timers, tmp_path):
    needs_p4est()
    first, second = (run(name, tmp_path, resume=True, run_max_steps=steps, **keys).summary for steps in (5, 6))
    assert {timer for timer, seconds in second["seconds"].items() if seconds} >= set(timers.split())
    assert [second["seconds"][timer] > 0 for timer in ("waiting", "solves")] == [False, "solves" in timers]
    assert all(second["seconds"][timer] >= first["seconds"][timer] for timer in first["seconds"])
    assert sum(second["seconds"].values()) < second["wall_seconds"]


@pytest.mark.slow
def test_the_table_counts_what_two_ranks_must_send(tmp_path):
    needs_p4est()
    words = ["scaling", str(RUNS / "density_wave.nml"), "mesh.elements=8,8", "time.scheme=ssprk33", "--steps", "2"]
    assert main([*words, "--ranks", "2,1", "--launcher", LAUNCHER, "-o", str(tmp_path / "a, b.csv")]) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a, b.csv", "a, b.png"]
    rows = list(csv.DictReader((tmp_path / "a, b.csv").read_text().splitlines()))
    jobs = [(row["test"], int(row["ranks"]), int(row["nodes"]) // 25) for row in rows]
    assert jobs == [("strong", 1, 64), ("strong", 2, 64), ("weak", 1, 64), ("weak", 2, 121)]
    one, two = ({name: float(value) for name, value in row.items() if name != "test"} for row in rows[:2])
    assert two["efficiency"] == pytest.approx(one["step_seconds"] / two["step_seconds"] / 2)
    # Each stage sends the two cuts of the periodic square: 16 faces of 5 nodes and 4 variables.
    assert (one["bytes"], two["messages"], two["bytes"], two["collectives"]) == (0, 3, 3 * 16 * 5 * 4 * 8, 1)


@pytest.mark.parametrize(
    ("name", "keys", "ratio", "expected"),
    [
        ("density_wave", ["mesh.elements=4,4,6"], 8, ["mesh.elements=8,8,12"]),
        ("density_current", ["mesh.elements=8,2", "time.dt=1"], 4, ["mesh.elements=16,4", "time.dt=0.5"]),
        ("williamson5", ["mesh.elements=3"], 4, ["mesh.elements=6"]),
        ("baroclinic_wave", ["mesh.elements=3,5"], 4, ["mesh.elements=6,5"]),
        ("dam_break", ["mesh.elements=10"], 4, ["mesh.elements=40"]),
        ("lock_exchange", ["mesh.elements=10,3"], 4, ["mesh.elements=40,3"]),
    ],
)
def test_weak_scaling_keeps_the_number_of_elements_per_rank(name, keys, ratio, expected):
    assert ScalingStudy(RUNS / f"{name}.nml", keys, 1, "").weak_scaling_overrides(ratio) == expected


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--ranks", "0,1"], 2, "whole numbers from 1"),
        (["--steps", "0"], 2, "at least 1"),
        (["--launcher", "mpirun"], 2, "must hold {ranks}"),
        (["--launcher", "no-such-launcher {ranks}"], 2, "cannot be started"),
        (["--launcher", "env N={ranks}"], 1, "gave a job of 1, not 2"),
        (["--launcher", "env N={ranks}", "time.cfl=9"], 1, "blew up"),
        (["-o", "table.txt"], 2, "ends in .csv"),
        (["mesh.degre=3"], 2, "did you mean"),
        (["run.end_time=0"], 2, "takes no steps"),
    ],
)
def test_a_failure_is_one_line_and_leaves_nothing(words, status, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))  # The jobs must import this checkout, even if another is installed.
    assert main(["scaling", str(RUNS / "rising_bubble.nml"), "mesh.elements=3,3", "--ranks", "2", *words]) == status
    printed = capsys.readouterr().err
    assert message in printed
    assert printed.count("\n") == 1
    assert not list(tmp_path.iterdir())
