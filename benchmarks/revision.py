"""Compares the cost of a Runge-Kutta stage in this checkout with that in another built checkout.

Both run this checkout's namelists through `numa.run`, and are timed by their own summaries, which leave out set-up and
output. They run at once on one core, and their clocks count processor time, so that a noisy machine slows both alike.
The time of a one-step run is subtracted, because the first step may also factorise matrices.
"""

import argparse
import json
import os
import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import ROOT, RunFailed
from benchmarks.moisture import RAINY

TARGET_SECONDS = 0.5  # the stepping time of one measurement
PILOT_STEPS = 10  # the length of the run that finds how many steps take that long
COMMON_OVERRIDES = {"run.end_time": 1e8, "output.interval": None}  # Only run.max_steps ends a run.
SINGLE_THREADED = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# The namelist in runs/ of each set-up, and its overrides.
SETUPS: dict[str, tuple[str, dict[str, object]]] = {
    "dry DG 2D": ("density_current", {"method.space": "dg"}),
    "dry CG 2D": ("density_current", {"method.space": "cg"}),
    "dry DG 3D": ("rising_bubble_3d", {"method.space": "dg", "mesh.elements": (6, 6, 6)}),
    "HEVI, sponge, mountain": ("schar_mountain", {"time.implicit": "vertical"}),
    "moist, Kessler": ("squall_line", RAINY | {"mesh.elements": (32, 12), "physics.microphysics": "kessler"}),
    "Held-Suarez, sphere": ("held_suarez", {"mesh.elements": (3, 3)}),
    "shallow water, sphere": ("williamson5", {}),
    "wetting and drying, friction, inlet": ("coast", {"physics.manning": 0.025}),
    "ocean": ("seamount", {"mesh.elements": (5, 5, 3), "physics.tide_current": (0.1, 0)}),
    "compatible elements": ("williamson5", {"method.space": "compatible", "mesh.elements": 4}),
}

# This program runs in either checkout, so it uses only the released interface. Its first run loads lazy imports.
# It waits for a line of input before each run.
TIMING_PROGRAM = """
import contextlib, io, json, os, sys, tempfile, time

os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
time.perf_counter = time.process_time
import numa

namelist, overrides, steps = json.loads(sys.argv[1])
summaries = []
for max_steps in (1, 1, steps):
    print("ready", flush=True)
    input()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        output = numa.run(namelist, overrides | {"run.max_steps": max_steps, "run.output_dir": folder})
        summaries.append(output.summary)
print(json.dumps([numa.__file__, *summaries[1:]]))
"""
RUNS_PER_PROGRAM = 3


class Timing(NamedTuple):
    """The stepping time (s) and the work of a run, after its first step."""

    seconds: float
    stages: int
    nodes: int

    @property
    def nanoseconds_per_node_stage(self) -> float:
        return 1e9 * self.seconds / (self.nodes * self.stages)


def start_program(checkout: Path, setup: str, steps: int) -> subprocess.Popen[str]:
    """Start a single-threaded process, with the checkout's own environment if it has one."""
    namelist, overrides = SETUPS[setup]
    own_python = checkout / ".venv" / "bin" / "python"
    python = own_python if own_python.exists() else sys.executable
    job = json.dumps([str(ROOT / "runs" / f"{namelist}.nml"), COMMON_OVERRIDES | overrides, steps])
    # Checkouts may share an environment, in which only one of them is installed.
    environment = os.environ | SINGLE_THREADED | {"PYTHONPATH": str(checkout)}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([python, "-c", TIMING_PROGRAM, job], cwd=checkout, env=environment, text=True, **pipes)


def read_timing(checkout: Path, process: subprocess.Popen[str]) -> Timing:
    output, errors = process.communicate()
    if process.returncode:
        cause = errors.strip().rpartition("\n")[2] or f"exit status {process.returncode}"
        raise RunFailed(f"failed in {checkout}: {cause}")
    package, first_step, whole_run = json.loads(output.splitlines()[-1])
    if Path(package).resolve().parents[1] != checkout:
        raise RunFailed(f"imported {package}, which is not in {checkout}")
    seconds = whole_run["stepping_seconds"] - first_step["stepping_seconds"]
    return Timing(seconds, whole_run["stages"] - first_step["stages"], whole_run["nodes"])


def time_together(checkouts: Sequence[Path], setup: str, steps: int) -> list[Timing]:
    """Time a set-up in each checkout, starting each of their runs at the same moment."""
    processes = [start_program(checkout, setup, steps) for checkout in checkouts]
    for _ in range(RUNS_PER_PROGRAM):
        waiting = [process for process in processes if process.stdout.readline()]
        for process in waiting:
            print(file=process.stdin, flush=True)
    return [read_timing(checkout, process) for checkout, process in zip(checkouts, processes, strict=True)]


def choose_steps(checkout: Path, setup: str) -> int:
    """Return the number of steps that take about `TARGET_SECONDS`."""
    (pilot,) = time_together([checkout], setup, PILOT_STEPS)
    return 1 + max(2, round(TARGET_SECONDS * (PILOT_STEPS - 1) / max(pilot.seconds, 1e-3)))


def compare(this: Path, other: Path, setup: str, rounds: int) -> str:
    """Return a set-up's row of the table, from the round with the median ratio."""
    steps = choose_steps(this, setup)
    pairs = [time_together([this, other], setup, steps) for _ in range(rounds)]
    pairs.sort(key=lambda pair: pair[0].seconds / pair[1].seconds)
    this_timing, other_timing = pairs[rounds // 2]
    this_cost = this_timing.nanoseconds_per_node_stage
    other_cost = other_timing.nanoseconds_per_node_stage
    row = f"{this_timing.nodes:>8,}{steps:>7}{this_cost:>11.1f}{other_cost:>12.1f}{this_cost / other_cost:>14.3f}"
    if this_timing.stages != other_timing.stages:
        row += f"  ({this_timing.stages} stages against {other_timing.stages})"
    return row


def main(words: Sequence[str]) -> int:
    """Print the table, and return the exit status, which is 1 if a set-up could not run."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks revision", description=__doc__)
    parser.add_argument("other", type=Path, metavar="OTHER_CHECKOUT", help="the top folder of a built checkout")
    parser.add_argument(
        "pattern", nargs="?", default="", metavar="PATTERN", help=f"a regular expression among: {'; '.join(SETUPS)}"
    )
    parser.add_argument("--rounds", type=int, default=3, help="comparisons, of which the median counts")
    arguments = parser.parse_intermixed_args(words)
    other = arguments.other.resolve()
    if not (other / "numa" / "__init__.py").is_file():
        parser.error(f"{other} has no package numa; give the top folder of a built checkout")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    try:
        setups = [name for name in SETUPS if re.search(arguments.pattern, name, re.IGNORECASE)]
    except re.error as error:
        parser.error(f"{arguments.pattern!r} is not a regular expression: {error}")
    if not setups:
        parser.error(f"{arguments.pattern!r} matches no set-up; they are: {'; '.join(SETUPS)}")

    print(f"Nanoseconds per node and stage, in this checkout and in {other}")
    print(f"{'set-up':<36}{'nodes':>8}{'steps':>7}{'this (ns)':>11}{'other (ns)':>12}{'this / other':>14}")
    status = 0
    for setup in setups:
        try:
            row = compare(ROOT.resolve(), other, setup, arguments.rounds)
        except RunFailed as failure:
            row = f" {failure}"
            status = 1
        print(f"{setup:<36}{row}", flush=True)
    return status
