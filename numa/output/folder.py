"""The files of a run's output folder. numa never removes any file that is not named here."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from numa.core.errors import SettingError
from numa.core.hdf5 import PARTIAL_SUFFIX

_SNAPSHOT = re.compile(r"snapshot_([0-9]+)\.h5")


@dataclass(frozen=True)
class OutputFolder:
    """The paths of the files in an output folder."""

    path: Path

    @property
    def checkpoint(self) -> Path:
        return self.path / "checkpoint.h5"

    @property
    def series(self) -> Path:
        return self.path / "series.h5"

    @property
    def paraview_files(self) -> tuple[Path, Path]:
        """The VTKHDF file with time steps, and the list of files. ParaView chooses its reader by their suffixes."""
        return self.path / "snapshots.vtkhdf", self.path / "snapshots.hdf.series"

    @property
    def namelist(self) -> Path:
        return self.path / "resolved.nml"

    @property
    def summary(self) -> Path:
        return self.path / "summary.json"

    def snapshot(self, index: int) -> Path:
        return self.path / f"snapshot_{index:05d}.h5"

    def snapshots(self) -> dict[int, Path]:
        """Return the paths of the existing snapshots by index, in ascending order."""
        paths = {}
        for path in self.path.iterdir():
            match = _SNAPSHOT.fullmatch(path.name)
            if match:
                paths[int(match[1])] = path
        return dict(sorted(paths.items()))

    def check(self, reuse: bool) -> None:
        """Raise a SettingError unless a run may write here. The folder must be empty unless `reuse` is set."""
        existing = next(path for path in (self.path, *self.path.absolute().parents) if os.path.lexists(path))
        if not existing.is_dir() or not os.access(existing, os.W_OK | os.R_OK | os.X_OK):
            raise SettingError("run.output_dir", f"needs {existing} to be a folder that you can write; choose another")
        if existing == self.path and not reuse and any(self.path.iterdir()):
            raise SettingError(
                "run.output_dir", f"{self.path} is not empty; add --restart or --overwrite, or choose another folder"
            )

    def prepare(self, kept_snapshots: int) -> None:
        """Create the folder, and remove the files that the run will write again.

        A restart keeps the first `kept_snapshots` snapshots, the checkpoint and the series. A new run keeps nothing.
        """
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            stale = [] if kept_snapshots else [self.checkpoint, self.series]
            stale += [path for index, path in self.snapshots().items() if index >= kept_snapshots]
            # ParaView's files go first, so that they never name a missing snapshot.
            for path in (*self.paraview_files, *stale, self.summary, *self.path.glob(f"snapshot_*.h5{PARTIAL_SUFFIX}")):
                path.unlink(missing_ok=True)
        except OSError as error:
            raise SettingError(
                "run.output_dir", f"{self.path} cannot be used ({error.strerror}); choose another"
            ) from None
