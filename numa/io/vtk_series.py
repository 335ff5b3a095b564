"""The snapshots of a folder as one time series for ParaView. Its files hold no fields, and name snapshots relatively.

ParaView 5.11 knows only a list of files. But from such a list the reader of VTK 9.7 keeps one file's fields for the
next, so there is also a VTKHDF file with time steps, whose virtual datasets join the snapshots' views end to end.
"""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from numa.errors import InputError
from numa.io.folder import Folder
from numa.io.hdf5 import FORMAT_VERSION, create, opened, whole
from numa.io.vtk import COUNTS, create_view

PATIENCE = 20  # the files are written again only after so many times as long as it last took


class _Step(NamedTuple):
    file: str
    time: float
    counts: np.ndarray  # (the COUNTS, piece)
    fields: tuple[str, ...]


class TimeSeries:
    """For one rank."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._due = 0.0
        self._steps: list[_Step] = []

    def recover(self) -> None:
        """Take up the snapshots that are there."""
        for path in self._folder.snapshots().values():
            self._list(path)
        self.write()

    def add(self, snapshot: Path) -> None:
        """Writing takes longer with every snapshot, so it lags behind a run that does little else."""
        self._list(snapshot)
        if time.perf_counter() >= self._due:
            self.write()

    def _list(self, path: Path) -> None:
        """Unless it is damaged, or has no view."""
        with suppress(InputError), opened(path, "snapshot") as file:
            counts = np.array([file["VTKHDF"][name] for name in COUNTS])
            self._steps.append(_Step(path.name, float(file.attrs["time"]), counts, tuple(file.attrs["fields"])))

    def write(self) -> None:
        if not self._steps:
            return
        started = time.perf_counter()
        files = [{"name": step.file, "time": step.time} for step in self._steps]
        joined, listed = self._folder.paraview
        with whole(listed) as draft:
            content = {"file-series-version": "1.0", "format_version": FORMAT_VERSION, "files": files}
            draft.write_text(json.dumps(content) + "\n")
        with whole(joined) as draft, create(draft, "time series") as file:
            _join(file, self._steps)
        self._due = started + PATIENCE * (time.perf_counter() - started)


def _join(file: h5py.File, steps: list[_Step]) -> None:
    view = create_view(file, (2, 0), np.concatenate([step.counts for step in steps], axis=1))
    pieces = np.array([step.counts.shape[1] for step in steps])
    points, cells, corners = np.array([step.counts.sum(axis=1) for step in steps]).T
    fields = [name for name in steps[-1].fields if all(name in step.fields for step in steps)]

    def joined(name: str, lengths: np.ndarray, dtype: type, row: tuple[int, ...] = ()) -> None:
        layout = h5py.VirtualLayout((lengths.sum(), *row), dtype)
        for step, start, length in zip(steps, _starts(lengths), lengths, strict=True):
            layout[start : start + length] = h5py.VirtualSource(step.file, f"VTKHDF/{name}", (length, *row))
        view.create_virtual_dataset(name, layout, fillvalue=np.nan if dtype is float else 0)  # of a missing snapshot

    joined("Points", points, float, (3,))
    joined("Connectivity", corners, np.int32)
    joined("Offsets", cells + pieces, np.int32)
    for name in fields:
        joined(f"PointData/{name}", points, float)
    group = view.create_group("Steps")
    group.attrs["NSteps"] = len(steps)
    group.update(Values=[step.time for step in steps], NumberOfParts=pieces, PartOffsets=_starts(pieces))
    group.update(CellOffsets=_starts(cells)[:, None], ConnectivityIdOffsets=_starts(corners)[:, None])
    group.update(dict.fromkeys(["PointOffsets", *(f"PointDataOffsets/{name}" for name in fields)], _starts(points)))


def _starts(lengths: np.ndarray) -> np.ndarray:
    return lengths.cumsum() - lengths
