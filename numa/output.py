"""Reading a run's output folder."""

import json
import os
import warnings
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
from numpy.typing import ArrayLike

from numa.amr.chart import Chart
from numa.amr.locate import locate, parts
from numa.cython_kernels.basis import lobatto
from numa.errors import InputError
from numa.io.folder import Folder
from numa.io.hdf5 import opened
from numa.sampling import Probes
from numa.settings.declaration import suggestion

if TYPE_CHECKING:
    import xarray


class Output:
    """The snapshots and time series of a run. Files are read when asked for. `index` counts snapshots, as in a list."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = Folder(Path(folder).absolute())
        self._snapshots = list(self._folder.snapshots().values()) if self.path.is_dir() else []
        if not self._snapshots:
            raise InputError(f"{folder}: holds no snapshots; give the output folder of a run")

    def __repr__(self) -> str:
        span = f"{len(self.times)} snapshots from {self.times[0]:g} to {self.times[-1]:g} s"
        return f"<numa output in {self.path}: {span}; fields {', '.join(self.fields)}>"

    @property
    def path(self) -> Path:
        return self._folder.path

    @cached_property
    def times(self) -> np.ndarray:
        """Of the snapshots, in seconds."""
        return np.array([self._attribute("time", index) for index in range(len(self._snapshots))])

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields."""
        return tuple(self._attribute("fields", -1))

    def coordinates(self, index: int = -1) -> np.ndarray:
        """The nodes' positions, as (element, node, dimension): in metres, or on a sphere in degrees."""
        return self._chart.from_space(self._positions(index))

    def field(self, name: str, index: int = -1) -> np.ndarray:
        """A field at the nodes, as (element, node)."""
        with self._snapshot(index) as file:
            return self._dataset(file, name)[()]

    def sample(self, name: str, points: ArrayLike, index: int = -1) -> np.ndarray:
        """A field's polynomial at `points` (n, dimension). A point outside the mesh gives NaN, with a warning."""
        chart, points = self._chart, np.asarray(points, float)
        dimension, positions = len(chart.axes), self._positions(index)
        if points.shape[-1:] != (dimension,) or not np.isfinite(points).all():
            raise InputError(f"points must be finite, with the shape (n, {dimension}); these have {points.shape}")
        basis = lobatto(int(self._attribute("degree", index)))
        fields = {one: self.field(one, index) for one in Probes.inputs(name, chart, self._dry_depth)}
        listed = points.reshape(-1, dimension)
        element, reference = locate(positions, basis, chart, listed)
        result, inside = np.full(len(listed), np.nan), np.flatnonzero(element >= 0)
        for some in (inside[part] for part in parts(len(inside), positions[0].size)):
            probes = Probes(chart, basis, listed[some], reference[some], positions[element[some]], self._dry_depth)
            result[some] = probes.read({one: values[element[some]] for one, values in fields.items()})[name]
        if len(inside) < len(listed):
            warnings.warn(f"{len(listed) - len(inside)} of {len(listed)} points lie outside the mesh", stacklevel=2)
        return result.reshape(points.shape[:-1])

    @cached_property
    def diagnostics(self) -> "xarray.Dataset":
        """Integrals such as `mass`, and extrema such as `max_w`, over time."""
        return self._series("diagnostics")

    @cached_property
    def gauges(self) -> "xarray.Dataset":
        """Every field at the points of `output.gauges`, as (time, gauge)."""
        with opened(self._folder.series, "series") as file:
            points = file["gauge_coordinates"]
            columns = zip(points.attrs["axes"], points[()].T, points.attrs["axis_units"], strict=True)
            places = {axis: ("gauge", values, {"units": unit}) for axis, values, unit in columns}
        return self._series("gauges").assign_coords(places)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        if not self._folder.summary.exists():
            raise InputError(f"{self._folder.summary}: is missing, as the run has not finished; use --resume")
        return json.loads(self._folder.summary.read_text())

    @cached_property
    def _chart(self) -> Chart:
        with self._snapshot(-1) as file:
            return Chart(tuple(file.attrs["axes"]), float(file.attrs["radius"]), float(file.attrs["meridian"]))

    @cached_property
    def _dry_depth(self) -> float | None:
        with self._snapshot(-1) as file:
            return file.attrs.get("dry_depth")

    def _positions(self, index: int) -> np.ndarray:
        with self._snapshot(index) as file:
            return file["coordinates"][()]

    def _meaning(self, name: str) -> dict[str, str]:
        with self._snapshot(-1) as file:
            return dict(self._dataset(file, name).attrs)

    def _snapshot(self, index: int) -> AbstractContextManager[h5py.File]:
        if not -len(self._snapshots) <= index < len(self._snapshots):
            raise InputError(
                f"{self.path}: has no snapshot {index}; choose from 0 to {len(self._snapshots) - 1}, or -1"
            )
        return opened(self._snapshots[index], "snapshot")

    def _attribute(self, name: str, index: int) -> Any:
        with self._snapshot(index) as file:
            return file.attrs[name]

    def _dataset(self, file: h5py.File, name: str) -> h5py.Dataset:
        if name not in self.fields:
            raise InputError(f"{self.path}: has no field {name!r}; {suggestion(name, self.fields)}")
        return file[name]

    def _series(self, group: str) -> "xarray.Dataset":
        import xarray

        with opened(self._folder.series, "series") as file:
            columns = {
                name: (("time", "gauge")[: values.ndim], values[()], dict(values.attrs))
                for name, values in file[group].items()
            }
        return xarray.Dataset(columns).set_coords(columns.keys() & {"step"})
