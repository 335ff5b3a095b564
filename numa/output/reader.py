"""The reader of a run's output folder, which `numa.run` and `numa.open` return."""

import json
import os
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from numa.amr.geometry.chart import Chart
from numa.core.errors import InputError, suggestion
from numa.core.field_metadata import SURFACE_FIELDS
from numa.core.hdf5 import open_hdf5
from numa.cython_kernels.core.basis import lobatto
from numa.fem.sampling import Probes, SnapshotMesh
from numa.output.folder import OutputFolder

if TYPE_CHECKING:
    import xarray


class Output:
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
        points = self._validate_points(name, points, vertical)
        result, inside = self._sample(name, points, index, vertical)
        if not inside.all():
            detail = self._describe_outside_points(points[~inside], index) if vertical == "height" else ""
            warnings.warn(f"{(~inside).sum()} of {inside.size} points lie outside the mesh{detail}", stacklevel=2)
        return result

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
            raise InputError(f"{self._folder.summary}: is missing, as the run has not finished; use --resume")
        return json.loads(self._folder.summary.read_text())

    @cached_property
    def _chart(self) -> Chart:
        with self._open_snapshot(-1) as file:
            return Chart(tuple(file.attrs["axes"]), float(file.attrs["radius"]), float(file.attrs["meridian"]))

    @cached_property
    def _dry_depth(self) -> float | None:
        """The depth (m) under which shallow water counts as dry, or None for a model without that threshold."""
        with self._open_snapshot(-1) as file:
            return file.attrs.get("dry_depth")

    @property
    def _is_ocean(self) -> bool:
        return "bed" in self.fields and "z" in self._chart.axes

    @property
    def _has_columns(self) -> bool:
        """Whether the mesh is made of vertical columns of elements."""
        return self._chart.is_shell or any(map(self._is_surface_field, self.fields))

    def _is_surface_field(self, name: str) -> bool:
        """Return whether a field depends on the horizontal position alone, in a run that has a vertical axis."""
        return name in SURFACE_FIELDS and "z" in self._chart.axes

    def _validate_points(self, name: str, points: ArrayLike, vertical: str) -> np.ndarray:
        """Check the arguments of `sample`, and return the `points` as an array.

        For a surface field, any vertical coordinate is dropped.
        """
        axes = self._chart.axes
        if name != "z" or "z" not in axes:
            self._field_attributes(name)  # refuses an unknown field
        if vertical not in ("height", "pressure"):
            raise InputError(f"vertical cannot be {vertical!r}; choose 'height' or 'pressure'")
        if vertical == "pressure" and self._is_ocean:
            raise InputError(
                f"{self.path}: has no pressure levels, as the ocean's pressure is an anomaly, which need not rise "
                "with depth; use heights, such as -100 for 100 m down"
            )
        if vertical == "pressure" and not ("z" in axes and "pressure" in self.fields):
            raise InputError(f"{self.path}: is not a run of air, so it has no pressure levels; leave out vertical")
        needed_axes = len(axes)
        shapes = f"(n, {len(axes)})"
        if self._is_surface_field(name):
            needed_axes -= 1
            shapes += f" or (n, {needed_axes})"
        try:
            points = np.asarray(points, float)
        except (TypeError, ValueError):
            raise InputError(f"points must be numbers, with the shape {shapes}") from None
        if points.shape[-1:] not in ((len(axes),), (needed_axes,)) or not np.isfinite(points).all():
            raise InputError(f"points must be finite, with the shape {shapes}; these have {points.shape}")
        return points[..., :needed_axes]

    def _sample(self, name: str, points: np.ndarray, index: int, vertical: str) -> tuple[np.ndarray, np.ndarray]:
        """Return a field's values at `points` (..., axis), and whether each point is in the mesh.

        Points that lack the vertical coordinate lie on the ground.
        """
        mesh = self._snapshot_mesh(index)
        flat_points = points.reshape(-1, points.shape[-1])
        on_pressure_levels = vertical == "pressure" and flat_points.shape[1] == len(mesh.chart.axes)
        location = mesh.locate(flat_points, self._monotonic_pressure(mesh, index) if on_pressure_levels else None)
        result = mesh.read(self._required_fields([name], mesh, index), flat_points, location)[name]
        inside = location.element >= 0
        if name == vertical == "pressure":
            result[inside] = flat_points[inside, -1]  # also within a jump, where neither side has that value
        return result.reshape(points.shape[:-1]), inside.reshape(points.shape[:-1])

    def _describe_outside_points(self, outside: np.ndarray, index: int) -> str:
        """Say how many of the points `outside` a mesh of columns lie under it and over it, as the end of a sentence."""
        if not self._has_columns or outside.shape[1] < len(self._chart.axes):
            return ""
        ground = self._sample("z", outside[:, :-1], index, "height")[0]
        places = (
            ("under the bed", "over the surface at rest") if self._is_ocean else ("under the ground", "over the top")
        )
        counts = (outside[:, -1] < ground).sum(), (outside[:, -1] > ground).sum()
        return "".join(f", {count} {place}" for count, place in zip(counts, places, strict=True) if count)

    def _snapshot_mesh(self, index: int) -> SnapshotMesh:
        """Return the mesh of a snapshot."""
        basis = lobatto(int(self._snapshot_attribute("degree", index)))
        return SnapshotMesh(self._chart, basis, self._positions(index), self._has_columns, self._dry_depth)

    def _required_fields(self, names: Iterable[str], mesh: SnapshotMesh, index: int) -> dict[str, np.ndarray]:
        """Read the nodal fields (element, node) that `mesh.read` needs to evaluate `names`."""
        required: set[str] = set()
        for name in names:
            required |= Probes.required_fields(name, mesh.chart, mesh.dry_depth)
        return {name: mesh.heights if name == "z" else self.field(name, index) for name in sorted(required)}

    def _monotonic_pressure(self, mesh: SnapshotMesh, index: int) -> np.ndarray:
        """Return the nodal pressure (Pa), after checking that it can serve as a vertical coordinate.

        It can if its covariance with height is negative in every element.
        """
        pressure = self.field("pressure", index)
        height_anomaly = mesh.heights - mesh.heights.mean(axis=1, keepdims=True)
        covariance = (height_anomaly * (pressure - pressure[:, :1])).sum(axis=1)
        if not (covariance < 0).all():
            raise InputError(f"{self.path}: has no pressure levels, as pressure does not fall upward; use heights")
        return pressure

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
        fields = tuple(file.attrs["fields"])
        if name not in fields:
            raise InputError(f"{self.path}: has no field {name!r}; {suggestion(name, fields)}")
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
