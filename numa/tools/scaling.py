"""Strong and weak scaling tests, which run one namelist as MPI jobs of several sizes."""

import json
import math
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from numa.core.errors import InputError, RunError
from numa.cython_kernels.core.profiler import TIMER_NAMES, TRAFFIC_COUNTERS
from numa.driver.assembly import coarse_mesh
from numa.driver.resolver import resolve
from numa.driver.settings import Settings
from numa.readers.namelist import parse_override


class ScalingMeasurement(NamedTuple):
    """The timing of one job of a scaling test."""

    test: str  # strong or weak
    ranks: int
    nodes: int
    step_seconds: float  # with adaptation, and without output
    efficiency: float  # nodes stepped in a core-second, relative to the job with the fewest ranks
    time_fractions: tuple[float, ...]  # one for each of `TIMER_NAMES`
    traffic: tuple[float, ...]  # the counts of `TRAFFIC_COUNTERS` per step, on the busiest rank
    peak_bytes: int  # on the rank that uses the most memory

    def columns(self) -> dict[str, object]:
        """Return the measurement as a row of the CSV table, with a column for each number."""
        scalars = {name: value for name, value in self._asdict().items() if not isinstance(value, tuple)}
        return scalars | dict(zip((*TIMER_NAMES, *TRAFFIC_COUNTERS), self.time_fractions + self.traffic, strict=True))


class ScalingStudy:
    """The scaling tests of one namelist, which the constructor validates.

    `launcher` is the command that starts a job, with {ranks} in place of the number of ranks.
    """

    def __init__(self, namelist: Path, overrides: Sequence[str], steps: int, launcher: str) -> None:
        self._namelist = namelist
        self._launcher = launcher
        self._overrides = (f"run.max_steps={steps}", *overrides)  # a later override of a key wins
        self.settings = self._resolve()
        if not (self.settings.run.end_time and self.settings.run.max_steps):
            raise InputError(f"{namelist}: takes no steps that could be timed; choose another, or set run.end_time")

    def measurements(self, rank_counts: Sequence[int], rounds: int, folder: Path) -> Iterator[ScalingMeasurement]:
        """Run each job `rounds` times and yield its fastest timing, for the strong test and then the weak one.

        The runs write in `folder`, which all ranks must see, and leave nothing there.
        """
        summaries: dict[tuple[object, ...], dict] = {}
        tests = ("strong",) if self.settings.mesh.file else ("strong", "weak")
        for test in tests:
            costs = []  # core-seconds per node and step
            for ranks in rank_counts:
                overrides = self.weak_scaling_overrides(ranks / rank_counts[0]) if test == "weak" else []
                job = (ranks, *overrides)
                if job not in summaries:
                    repeats = [self._run(ranks, overrides, folder) for _ in range(rounds)]
                    summaries[job] = min(repeats, key=_step_seconds)
                summary = summaries[job]
                costs.append(ranks * _step_seconds(summary) / summary["nodes"])
                total_seconds = sum(summary["seconds"].values())
                yield ScalingMeasurement(
                    test=test,
                    ranks=ranks,
                    nodes=summary["nodes"],
                    step_seconds=_step_seconds(summary),
                    efficiency=costs[0] / costs[-1],
                    time_fractions=tuple(summary["seconds"][name] / total_seconds for name in TIMER_NAMES),
                    traffic=tuple(summary["per_step"][name] for name in TRAFFIC_COUNTERS),
                    peak_bytes=summary["peak_bytes"],
                )

    def weak_scaling_overrides(self, ratio: float) -> list[str]:
        """Return the overrides that give the mesh about `ratio` times as many elements.

        Columns keep their number of layers, and a fixed time step shrinks with the elements.
        """
        if ratio == 1:
            return []
        with self.settings.locate_errors():
            counts = self.settings.mesh.elements
            coarse = coarse_mesh(self.settings, allow_multi_element_trees=True)
            scaled_axes = len(counts) - 1 if coarse.layers > 1 else len(counts)

            def elements_override(factor: float) -> str:
                scaled_counts = [round(count * factor) for count in counts[:scaled_axes]]
                return "mesh.elements=" + ",".join(map(str, [*scaled_counts, *counts[scaled_axes:]]))

            # One number may stand for two directions, as on the sphere.
            doubled = coarse_mesh(self._resolve(elements_override(2)), allow_multi_element_trees=True)
            directions = math.log2(doubled.elements / coarse.elements)
        factor = ratio ** (1 / directions)
        overrides = [elements_override(factor)]
        if self.settings.time.dt:
            overrides.append(f"time.dt={self.settings.time.dt / factor}")
        return overrides

    def _resolve(self, *extra_overrides: str) -> Settings:
        return resolve(self._namelist, dict(map(parse_override, (*self._overrides, *extra_overrides))))

    def _run(self, ranks: int, extra_overrides: list[str], folder: Path) -> dict:
        """Run one job in a temporary folder within `folder`, and return the content of its summary.json."""
        launcher = shlex.split(self._launcher.replace("{ranks}", str(ranks)))
        with tempfile.TemporaryDirectory(dir=folder) as output:
            quoted = output.replace("'", "''")
            words = *self._overrides, *extra_overrides, f"run.output_dir='{quoted}'"
            try:  # os.environ lacks what MPI sets in a process that has used it, which would upset a launcher
                program = sys.executable, "-m", "numa", str(self._namelist.absolute())
                job = subprocess.run(
                    [*launcher, *program, *words], env=os.environ, capture_output=True, errors="replace"
                )
            except OSError as error:
                raise InputError(
                    f"{launcher[0]} cannot be started ({error.strerror}); name yours with --launcher"
                ) from None
            if job.returncode:
                raise RunError(f"`{shlex.join(launcher)}` failed: {_failure_cause(job.stderr)}")
            summary = json.loads(Path(output, "summary.json").read_text())
        if summary["ranks"] != ranks:
            raise RunError(f"`{shlex.join(launcher)}` gave a job of {summary['ranks']}, not {ranks}; check --launcher")
        return summary


def _step_seconds(summary: dict) -> float:
    return (summary["stepping_seconds"] + summary["adapting_seconds"]) / summary["steps"]


def _failure_cause(stderr: str) -> str:
    """Return numa's own message from a failed job's standard error, or else the start of the launcher's."""
    for line in stderr.splitlines():
        if line.startswith("numa: "):
            return line.removeprefix("numa: ")
    words = [word for word in stderr.split() if word.strip("-")]  # without rules made of dashes
    return " ".join(words)[:200] + "...; see --launcher"
