"""The snapshots of a folder as one time series for ParaView.

Its files hold no fields, and refer to the snapshots by relative paths. ParaView 5.11 can read only a list of files. But
from such a list the reader of VTK 9.7 keeps one file's fields for the next, so there is also a VTKHDF file with time
steps, whose virtual datasets concatenate the views of the snapshots.
"""

import json
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from numa.core.errors import InputError
from numa.core.hdf5 import FORMAT_VERSION, atomic_write, create_hdf5, open_hdf5
from numa.output.folder import OutputFolder
from numa.output.vtk import COUNT_NAMES, create_vtkhdf_group

REWRITE_DELAY_FACTOR = 20  # the interval between rewrites is at least this multiple of the last one's duration


class _SnapshotEntry(NamedTuple):
    file: str
    time: float
    counts: np.ndarray  # (3, piece), with a row for each of `COUNT_NAMES`
    fields: tuple[str, ...]


class ParaViewSeries:
    """The writer of the two files that present a folder's snapshots to ParaView. Only one rank may use it."""

    def __init__(self, folder: OutputFolder) -> None:
        self._folder = folder
        self._next_write_time = 0.0
        self._steps: list[_SnapshotEntry] = []

    def recover(self) -> None:
        """Register the snapshots that are already in the folder, as on a restart, and write the files."""
        for path in self._folder.snapshots().values():
            self._register(path)
        self.write()

    def add(self, snapshot: Path) -> None:
        """Register a new snapshot, and rewrite the files if that is due.

        Writing takes longer with every snapshot, so the files lag behind a run that does little else.
        """
        self._register(snapshot)
        if time.perf_counter() >= self._next_write_time:
            self.write()

    def _register(self, path: Path) -> None:
        """Add a snapshot to the series, unless it is damaged or has no VTKHDF view."""
        with suppress(InputError), open_hdf5(path, "snapshot") as file:
            counts = np.array([file["VTKHDF"][name] for name in COUNT_NAMES])
            self._steps.append(
                _SnapshotEntry(path.name, float(file.attrs["time"]), counts, tuple(file.attrs["fields"]))
            )

    def write(self) -> None:
        if not self._steps:
            return
        started = time.perf_counter()
        files = [{"name": step.file, "time": step.time} for step in self._steps]
        vtkhdf_path, list_path = self._folder.paraview_files
        with atomic_write(list_path) as draft:
            content = {"file-series-version": "1.0", "format_version": FORMAT_VERSION, "files": files}
            draft.write_text(json.dumps(content) + "\n")
        with atomic_write(vtkhdf_path) as draft, create_hdf5(draft, "time series") as file:
            _write_time_steps(file, self._steps)
        self._next_write_time = started + REWRITE_DELAY_FACTOR * (time.perf_counter() - started)


def _write_time_steps(file: h5py.File, steps: list[_SnapshotEntry]) -> None:
    """Write the VTKHDF group that has a time step for each snapshot, with the fields that all of them hold."""
    view = create_vtkhdf_group(file, (2, 0), np.concatenate([step.counts for step in steps], axis=1))
    pieces = np.array([step.counts.shape[1] for step in steps])
    points, cells, corners = np.array([step.counts.sum(axis=1) for step in steps]).T
    fields = [name for name in steps[-1].fields if all(name in step.fields for step in steps)]

    def concatenate(name: str, lengths: np.ndarray, dtype: type, row_shape: tuple[int, ...] = ()) -> None:
        layout = h5py.VirtualLayout((lengths.sum(), *row_shape), dtype)
        for step, start, length in zip(steps, _offsets(lengths), lengths, strict=True):
            layout[start : start + length] = h5py.VirtualSource(step.file, f"VTKHDF/{name}", (length, *row_shape))
        fill_value = np.nan if dtype is float else 0  # what a missing snapshot reads as
        view.create_virtual_dataset(name, layout, fillvalue=fill_value)

    concatenate("Points", points, float, (3,))
    concatenate("Connectivity", corners, np.int32)
    concatenate("Offsets", cells + pieces, np.int32)
    for name in fields:
        concatenate(f"PointData/{name}", points, float)
    group = view.create_group("Steps")
    group.attrs["NSteps"] = len(steps)
    group.update(Values=[step.time for step in steps], NumberOfParts=pieces, PartOffsets=_offsets(pieces))
    group.update(CellOffsets=_offsets(cells)[:, None], ConnectivityIdOffsets=_offsets(corners)[:, None])
    group.update(dict.fromkeys(["PointOffsets", *(f"PointDataOffsets/{name}" for name in fields)], _offsets(points)))


def _offsets(lengths: np.ndarray) -> np.ndarray:
    return lengths.cumsum() - lengths
