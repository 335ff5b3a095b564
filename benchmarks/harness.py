"""Runs cases in fresh processes, and prints measurements beside their targets."""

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


class RunFailed(SystemExit):
    """A run failed. This ends the benchmarks, unless the caller expects it and catches it."""


class Measurement(NamedTuple):
    """A measured value, and the range that is its target."""

    name: str
    value: float
    minimum: float = -math.inf
    maximum: float = math.inf

    @property
    def met(self) -> bool:
        return self.minimum <= self.value <= self.maximum

    def __str__(self) -> str:
        limits = {"at least": self.minimum, "at most": self.maximum}
        target = ", ".join(f"{words} {limit:g}" for words, limit in limits.items() if math.isfinite(limit))
        return f"{self.name:<64}{self.value:>8.3g}  {target}{'' if self.met else ': MISSED'}".rstrip()


def run(
    case: str, *overrides: str, ranks: int = 1, read: Callable[[str], dict[str, Any]] = lambda folder: {}
) -> dict[str, Any]:
    """Run a case in a temporary folder, and return its summary with whatever `read` finds in that folder."""
    with tempfile.TemporaryDirectory() as folder:
        return run_in(Path(folder), case, *overrides, ranks=ranks) | read(folder)


def run_in(folder: Path, case: str, *overrides: str, ranks: int = 1) -> dict[str, Any]:
    """Run a case in `folder`, and return its summary with the `process_seconds` from start to exit."""
    command = [sys.executable, "-m", "numa", str(ROOT / "runs" / f"{case}.nml"), f"run.output_dir={folder}", *overrides]
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    started = time.perf_counter()
    if subprocess.run(launcher + command, stdout=subprocess.DEVNULL, env=os.environ | OPEN_MPI).returncode:
        raise RunFailed(f"{case} failed")
    return json.loads((folder / "summary.json").read_text()) | {"process_seconds": time.perf_counter() - started}


def elements_override(counts: tuple[int, ...]) -> str:
    """Return the command-line override that sets the numbers of elements."""
    return "mesh.elements=" + ",".join(map(str, counts))


def nanoseconds_per_node_stage(summary: dict[str, Any]) -> float:
    """Return the core-nanoseconds spent for each node and stage, including any adaptation."""
    seconds = summary["stepping_seconds"] + summary["adapting_seconds"]
    return 1e9 * summary["ranks"] * seconds / (summary["nodes"] * summary["stages"])


def best_of(rounds: int, candidates: Mapping[K, Callable[[], float]]) -> dict[K, float]:
    """Return the lowest value that each candidate gives. They take turns, so that a slow period affects all alike."""
    results = [[candidate() for candidate in candidates.values()] for _ in range(rounds)]
    return dict(zip(candidates, map(min, zip(*results, strict=True)), strict=True))


def run_peer(script: str, *arguments: object) -> str | None:
    """Return what another code's script prints. If it cannot run, print the reason and return None."""
    command = [sys.executable, str(SHARED / "peers" / script), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True)
    if result.returncode:
        print(f"{script} is left out: {result.stderr.strip().splitlines()[-1]}")
        return None
    return result.stdout
