"""The reader of a run's output folder, which `numa.run` and `numa.open` return."""

import json
import os
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from numa.amr.geometry.chart import Chart
from numa.core.errors import InputError
from numa.core.field_metadata import SURFACE_FIELDS
from numa.core.hdf5 import open_hdf5
from numa.cython_kernels.core.basis import lobatto
from numa.fem.nodal_fields import NodalFields
from numa.fem.sampling import SnapshotMesh
from numa.output.folder import OutputFolder

if TYPE_CHECKING:
    import xarray


class Output(NodalFields):
    """The snapshots and time series of a run.

    Files are read on demand. An `index` selects a snapshot as it would an item of a list, so -1 is the last.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = OutputFolder(Path(folder).absolute())
        self._snapshot_paths = list(self._folder.snapshots().values()) if self.path.is_dir() else []
        if not self._snapshot_paths:
            raise InputError(f"{folder}: holds no snapshots; give the output folder of a run")

    def __repr__(self) -> str:
        span = f"{len(self.times)} snapshots from {self.times[0]:g} to {self.times[-1]:g} s"
        return f"<numa output in {self.path}: {span}; fields {', '.join(self.fields)}>"

    @property
    def path(self) -> Path:
        """The absolute path of the output folder."""
        return self._folder.path

    @cached_property
    def times(self) -> np.ndarray:
        """The times of the snapshots, in seconds."""
        return np.array([self._snapshot_attribute("time", index) for index in range(len(self._snapshot_paths))])

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields that the snapshots hold."""
        return tuple(self._snapshot_attribute("fields", -1))

    def coordinates(self, index: int = -1) -> np.ndarray:
        """Return the positions of the nodes as (element, node, dimension), in metres, or on a sphere in degrees."""
        return self._chart.from_cartesian(self._positions(index))

    def field(self, name: str, index: int = -1) -> np.ndarray:
        """Return the values of a field at the nodes, as (element, node)."""
        with self._open_snapshot(index) as file:
            return self._dataset(file, name)[()]

    def sample(self, name: str, points: ArrayLike, index: int = -1, vertical: str = "height") -> np.ndarray:
        """Evaluate a field's polynomial at `points` (n, dimension).

        A point outside the mesh gives NaN, with a warning. In the atmosphere, with `vertical="pressure"`, the last
        coordinate is a pressure in Pa. The name "z" gives the height. `surface_pressure`, `rain` and the ocean's
        `surface` and `bed` need only the horizontal coordinates.
        """
        return self._checked_sample(name, points, index, vertical)

    @cached_property
    def diagnostics(self) -> "xarray.Dataset":
        """The time series of integrals such as `mass`, and of extrema such as `max_w`."""
        return self._read_series("diagnostics")

    @cached_property
    def gauges(self) -> "xarray.Dataset":
        """The time series of every field at the points of `output.gauges`, as (time, gauge)."""
        with open_hdf5(self._folder.series, "series") as file:
            points = file["gauge_coordinates"]
            columns = zip(points.attrs["axes"], points[()].T, points.attrs["axis_units"], strict=True)
            coordinates = {axis: ("gauge", values, {"units": unit}) for axis, values, unit in columns}
        return self._read_series("gauges").assign_coords(coordinates)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        if not self._folder.summary.exists():
            raise InputError(f"{self._folder.summary}: is missing, as the run has not finished; use --restart")
        return json.loads(self._folder.summary.read_text())

    @property
    def _label(self) -> str:
        return str(self.path)

    @cached_property
    def _surface_fields(self) -> tuple[str, ...]:
        with self._open_snapshot(-1) as file:
            return (*SURFACE_FIELDS, *file.attrs.get("surface_fields", ()))

    @cached_property
    def _chart(self) -> Chart:
        with self._open_snapshot(-1) as file:
            return Chart(tuple(file.attrs["axes"]), float(file.attrs["radius"]), float(file.attrs["meridian"]))

    @cached_property
    def _dry_depth(self) -> float | None:
        """The depth (m) under which shallow water counts as dry, or None for a model without that threshold."""
        with self._open_snapshot(-1) as file:
            return file.attrs.get("dry_depth")

    def _snapshot_mesh(self, index: int) -> SnapshotMesh:
        """Return the mesh of a snapshot."""
        basis = lobatto(int(self._snapshot_attribute("degree", index)))
        return SnapshotMesh(self._chart, basis, self._positions(index), self._has_columns, self._dry_depth)

    def _positions(self, index: int) -> np.ndarray:
        """Return the Cartesian positions (m) of the nodes, as (element, node, component)."""
        with self._open_snapshot(index) as file:
            return file["coordinates"][()]

    def _field_attributes(self, name: str) -> dict[str, str]:
        """Return a field's CF attributes, such as `units` and `long_name`. An unknown field raises an InputError."""
        with self._open_snapshot(-1) as file:
            return dict(self._dataset(file, name).attrs)

    def _open_snapshot(self, index: int) -> AbstractContextManager[h5py.File]:
        if not -len(self._snapshot_paths) <= index < len(self._snapshot_paths):
            raise InputError(
                f"{self.path}: has no snapshot {index}; choose from 0 to {len(self._snapshot_paths) - 1}, or -1"
            )
        return open_hdf5(self._snapshot_paths[index], "snapshot")

    def _snapshot_attribute(self, name: str, index: int) -> Any:
        with self._open_snapshot(index) as file:
            return file.attrs[name]

    def _dataset(self, file: h5py.File, name: str) -> h5py.Dataset:
        if name not in tuple(file.attrs["fields"]):  # A known field is read without opening another snapshot.
            self._check_name(name)
        return file[name]

    def _read_series(self, group: str) -> "xarray.Dataset":
        """Read the `group` "diagnostics" or "gauges" of the file of time series."""
        import xarray

        with open_hdf5(self._folder.series, "series") as file:
            columns = {
                name: (("time", "gauge")[: values.ndim], values[()], dict(values.attrs))
                for name, values in file[group].items()
            }
        return xarray.Dataset(columns).set_coords(columns.keys() & {"step"})
