"""Runs in fresh processes, and figures beside their targets."""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"  # the peers' scripts and the public data, which are not part of the project
OPEN_MPI = dict.fromkeys(
    ("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_rmaps_base_oversubscribe"), "1"
)
K = TypeVar("K")


class Failed(SystemExit):
    """A run did, which ends the benchmarks unless that was foreseen."""


class Figure(NamedTuple):
    name: str
    value: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def met(self) -> bool:
        return self.least <= self.value <= self.most

    def __str__(self) -> str:
        limits = {"at least": self.least, "at most": self.most}
        target = ", ".join(f"{words} {limit:g}" for words, limit in limits.items() if math.isfinite(limit))
        return f"{self.name:<64}{self.value:>8.3g}  {target}{'' if self.met else ': MISSED'}".rstrip()


def run(
    case: str, *overrides: str, ranks: int = 1, read: Callable[[str], dict[str, Any]] = lambda folder: {}
) -> dict[str, Any]:
    """The summary of a run, with whatever `read` finds in its folder."""
    with tempfile.TemporaryDirectory() as folder:
        return run_in(Path(folder), case, *overrides, ranks=ranks) | read(folder)


def run_in(folder: Path, case: str, *overrides: str, ranks: int = 1) -> dict[str, Any]:
    """The summary, with the `process_seconds` from start to exit."""
    words = [sys.executable, "-m", "numa", str(ROOT / "runs" / f"{case}.nml"), f"run.output_dir={folder}", *overrides]
    launcher = ["mpirun", "-n", str(ranks)] * (ranks > 1)
    begun = time.perf_counter()
    if subprocess.run(launcher + words, stdout=subprocess.DEVNULL, env=os.environ | OPEN_MPI).returncode:
        raise Failed(f"{case} failed")
    return json.loads((folder / "summary.json").read_text()) | {"process_seconds": time.perf_counter() - begun}


def elements(counts: tuple[int, ...]) -> str:
    return "mesh.elements=" + ",".join(map(str, counts))


def nanoseconds(summary: dict[str, Any]) -> float:
    """Of a core, for each node and stage, with any adaptation."""
    seconds = summary["stepping_seconds"] + summary["adapting_seconds"]
    return 1e9 * summary["ranks"] * seconds / (summary["nodes"] * summary["stages"])


def best(rounds: int, contestants: Mapping[K, Callable[[], float]]) -> dict[K, float]:
    """The least that each gives. They take turns, so that a slow spell of the machine strikes all alike."""
    results = [[contestant() for contestant in contestants.values()] for _ in range(rounds)]
    return dict(zip(contestants, map(min, zip(*results, strict=True)), strict=True))


def peer(script: str, *arguments: object) -> str | None:
    """What a peer's script prints, or None, with the reason, where it cannot run."""
    words = [sys.executable, str(SHARED / "peers" / script), *map(str, arguments)]
    result = subprocess.run(words, capture_output=True, text=True)
    if result.returncode:
        print(f"{script} is left out: {result.stderr.strip().splitlines()[-1]}")
    return None if result.returncode else result.stdout
