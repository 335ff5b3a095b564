"""Reading a run's output folder."""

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

from numa.amr.chart import Chart
from numa.cython_kernels.basis import lobatto
from numa.errors import InputError
from numa.io.folder import Folder
from numa.io.hdf5 import opened
from numa.io.quantities import AT_GROUND
from numa.sampling import Elements, Probes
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

    def sample(self, name: str, points: ArrayLike, index: int = -1, vertical: str = "height") -> np.ndarray:
        """A field's polynomial at `points` (n, dimension). A point outside the mesh gives NaN, with a warning.

        In air, with `vertical="pressure"`, the last coordinate is a pressure in Pa. The name "z" gives the height.
        `surface_pressure`, `rain` and the ocean's `surface` and `bed` need only the horizontal coordinates.
        """
        points = self._checked(name, points, vertical)
        result, inside = self._sample(name, points, index, vertical)
        if not inside.all():
            where = self._whereabouts(points[~inside], index) if vertical == "height" else ""
            warnings.warn(f"{(~inside).sum()} of {inside.size} points lie outside the mesh{where}", stacklevel=2)
        return result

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

    @property
    def _is_ocean(self) -> bool:
        return "bed" in self.fields and "z" in self._chart.axes

    @property
    def _in_columns(self) -> bool:
        return self._chart.shell or any(map(self._at_ground, self.fields))

    def _at_ground(self, name: str) -> bool:
        return name in AT_GROUND and "z" in self._chart.axes

    def _checked(self, name: str, points: ArrayLike, vertical: str) -> np.ndarray:
        """The `points` as an array, without their last coordinate if the field is at the ground."""
        axes = self._chart.axes
        at_ground = self._at_ground(name)
        if name != "z" or "z" not in axes:
            self._meaning(name)  # refuses an unknown field
        if vertical not in ("height", "pressure"):
            raise InputError(f"vertical cannot be {vertical!r}; choose 'height' or 'pressure'")
        if vertical == "pressure" and self._is_ocean:
            raise InputError(
                f"{self.path}: has no pressure levels, as the ocean's pressure is an anomaly, which need not rise "
                "with depth; use heights, such as -100 for 100 m down"
            )
        if vertical == "pressure" and not ("z" in axes and "pressure" in self.fields):
            raise InputError(f"{self.path}: is not a run of air, so it has no pressure levels; leave out vertical")
        shapes = f"(n, {len(axes)})" + f" or (n, {len(axes) - 1})" * at_ground
        try:
            points = np.asarray(points, float)
        except (TypeError, ValueError):
            raise InputError(f"points must be numbers, with the shape {shapes}") from None
        if points.shape[-1:] not in ((len(axes),), (len(axes) - at_ground,)) or not np.isfinite(points).all():
            raise InputError(f"points must be finite, with the shape {shapes}; these have {points.shape}")
        return points[..., : len(axes) - at_ground]

    def _sample(self, name: str, points: np.ndarray, index: int, vertical: str) -> tuple[np.ndarray, np.ndarray]:
        """The values, and whether each point is in the mesh. Points without their last coordinate are on the ground."""
        mesh = self._elements(index)
        listed = points.reshape(-1, points.shape[-1])
        on_levels = vertical == "pressure" and listed.shape[1] == len(mesh.chart.axes)
        where = mesh.locate(listed, self._falling_pressure(mesh, index) if on_levels else None)
        result = mesh.read(self._inputs([name], mesh, index), listed, where)[name]
        inside = where.element >= 0
        if name == vertical == "pressure":
            result[inside] = listed[inside, -1]  # also within a jump, where neither side has that value
        return result.reshape(points.shape[:-1]), inside.reshape(points.shape[:-1])

    def _whereabouts(self, outside: np.ndarray, index: int) -> str:
        """How many of the points `outside` a mesh of columns are under it and over it, as the end of a sentence."""
        if not self._in_columns or outside.shape[1] < len(self._chart.axes):
            return ""
        ground = self._sample("z", outside[:, :-1], index, "height")[0]
        places = (
            ("under the bed", "over the surface at rest") if self._is_ocean else ("under the ground", "over the top")
        )
        counts = (outside[:, -1] < ground).sum(), (outside[:, -1] > ground).sum()
        return "".join(f", {count} {place}" for count, place in zip(counts, places, strict=True) if count)

    def _elements(self, index: int) -> Elements:
        basis = lobatto(int(self._attribute("degree", index)))
        return Elements(self._chart, basis, self._positions(index), self._in_columns, self._dry_depth)

    def _inputs(self, names: Iterable[str], mesh: Elements, index: int) -> dict[str, np.ndarray]:
        """The fields that `mesh.read` needs to give `names`."""
        needed = sorted({one for name in names for one in Probes.inputs(name, mesh.chart, mesh.dry_depth)})
        return {name: mesh.heights if name == "z" else self.field(name, index) for name in needed}

    def _falling_pressure(self, mesh: Elements, index: int) -> np.ndarray:
        pressure = self.field("pressure", index)
        above = mesh.heights - mesh.heights.mean(axis=1, keepdims=True)
        if not ((above * (pressure - pressure[:, :1])).sum(axis=1) < 0).all():
            raise InputError(f"{self.path}: has no pressure levels, as pressure does not fall upward; use heights")
        return pressure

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
        if name not in (fields := tuple(file.attrs["fields"])):
            raise InputError(f"{self.path}: has no field {name!r}; {suggestion(name, fields)}")
        return file[name]

    def _series(self, group: str) -> "xarray.Dataset":
        import xarray

        with opened(self._folder.series, "series") as file:
            columns = {
                name: (("time", "gauge")[: values.ndim], values[()], dict(values.attrs))
                for name, values in file[group].items()
            }
        return xarray.Dataset(columns).set_coords(columns.keys() & {"step"})
