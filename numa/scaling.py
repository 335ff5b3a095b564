"""Strong and weak scaling: one namelist as MPI jobs of several sizes."""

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

from numa.assembly import coarse_mesh
from numa.cython_kernels.ledger import ACCOUNTS, TRAFFIC
from numa.errors import InputError, RunError
from numa.io.namelist import parse_override
from numa.settings.resolved import Settings, resolve


class Measurement(NamedTuple):
    test: str  # strong or weak
    ranks: int
    nodes: int
    step_seconds: float  # with adaptation, and without output
    efficiency: float  # nodes stepped in a core-second, over those of the fewest ranks
    shares: tuple[float, ...]  # of the time, in each of the ACCOUNTS
    traffic: tuple[float, ...]  # the TRAFFIC of a step, on the busiest rank
    peak_bytes: int  # on the fullest rank

    def columns(self) -> dict[str, object]:
        plain = {name: value for name, value in self._asdict().items() if not isinstance(value, tuple)}
        return plain | dict(zip((*ACCOUNTS, *TRAFFIC), self.shares + self.traffic, strict=True))


class Study:
    """Making one checks the namelist. `launcher` starts a job, with {ranks} in place of their number."""

    def __init__(self, namelist: Path, overrides: Sequence[str], steps: int, launcher: str) -> None:
        self._namelist = namelist
        self._launcher = launcher
        self._overrides = (f"run.max_steps={steps}", *overrides)  # of two for one key, the later counts
        self.settings = self._resolved()
        if not (self.settings.run.end_time and self.settings.run.max_steps):
            raise InputError(f"{namelist}: takes no steps that could be timed; choose another, or set run.end_time")

    def measurements(self, counts: Sequence[int], rounds: int, folder: Path) -> Iterator[Measurement]:
        """The runs write in `folder`, which all ranks must see, and leave nothing there. The best round counts."""
        done: dict[tuple[object, ...], dict] = {}
        for test in ("strong",) if self.settings.mesh.file else ("strong", "weak"):
            costs = []
            for ranks in counts:
                words = self.grown(ranks / counts[0]) if test == "weak" else []
                if (job := (ranks, *words)) not in done:
                    done[job] = min((self._run(ranks, words, folder) for _ in range(rounds)), key=_step_seconds)
                summary = done[job]
                costs.append(ranks * _step_seconds(summary) / summary["nodes"])
                shares = tuple(summary["seconds"][name] / sum(summary["seconds"].values()) for name in ACCOUNTS)
                traffic = tuple(summary["per_step"][name] for name in TRAFFIC)
                timing = summary["nodes"], _step_seconds(summary), costs[0] / costs[-1]
                yield Measurement(test, ranks, *timing, shares, traffic, summary["peak_bytes"])

    def grown(self, ratio: float) -> list[str]:
        """Overrides for about `ratio` times the elements. Columns keep their layers, and a fixed step shrinks."""
        if ratio == 1:
            return []
        with self.settings.located():
            counts = self.settings.mesh.elements
            coarse = coarse_mesh(self.settings, grouped=True)
            free = len(counts) - (coarse.layers > 1)

            def scaled(factor: float) -> str:
                return "mesh.elements=" + ",".join(
                    map(str, [*(round(n * factor) for n in counts[:free]), *counts[free:]])
                )

            # One number may stand for two directions, as on the sphere.
            directions = math.log2(coarse_mesh(self._resolved(scaled(2)), grouped=True).elements / coarse.elements)
        factor = ratio ** (1 / directions)
        dt = self.settings.time.dt
        return [scaled(factor), *([f"time.dt={dt / factor}"] if dt else [])]

    def _resolved(self, *more: str) -> Settings:
        return resolve(self._namelist, dict(map(parse_override, (*self._overrides, *more))))

    def _run(self, ranks: int, more: list[str], folder: Path) -> dict:
        launcher = shlex.split(self._launcher.replace("{ranks}", str(ranks)))
        with tempfile.TemporaryDirectory(dir=folder) as output:
            quoted = output.replace("'", "''")
            words = *self._overrides, *more, f"run.output_dir='{quoted}'"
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
                raise RunError(f"`{shlex.join(launcher)}` failed: {_cause(job.stderr)}")
            summary = json.loads(Path(output, "summary.json").read_text())
        if summary["ranks"] != ranks:
            raise RunError(f"`{shlex.join(launcher)}` gave a job of {summary['ranks']}, not {ranks}; check --launcher")
        return summary


def _step_seconds(summary: dict) -> float:
    return (summary["stepping_seconds"] + summary["adapting_seconds"]) / summary["steps"]


def _cause(said: str) -> str:
    """Our own message if there is one, or else the start of the launcher's."""
    ours = [line.removeprefix("numa: ") for line in said.splitlines() if line.startswith("numa: ")]
    return ours[0] if ours else " ".join(word for word in said.split() if word.strip("-"))[:200] + "...; see --launcher"
