"""Runs in fresh processes, and figures beside their targets."""

import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"  # the peers' scripts and the public data, which are not part of the project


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


def run(case: str, *overrides: str, read: Callable[[str], dict[str, Any]] = lambda folder: {}) -> dict[str, Any]:
    """The summary of a run, with whatever `read` finds in its folder."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "numa", str(ROOT / "runs" / f"{case}.nml"), f"run.output_dir={folder}"]
        if subprocess.run([*words, *overrides], stdout=subprocess.DEVNULL).returncode:
            raise Failed(f"{case} failed")
        summary = json.loads(Path(folder, "summary.json").read_text())
        return summary | read(folder)


def peer(script: str, *arguments: object) -> str | None:
    """What a peer's script prints, or None, with the reason, where it cannot run."""
    words = [sys.executable, str(SHARED / "peers" / script), *map(str, arguments)]
    result = subprocess.run(words, capture_output=True, text=True)
    if result.returncode:
        print(f"{script} is left out: {result.stderr.strip().splitlines()[-1]}")
    return None if result.returncode else result.stdout
