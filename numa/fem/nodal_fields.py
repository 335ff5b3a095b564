"""The evaluation of named fields at a user's points, which a run's output and its live state share."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from numa.amr.geometry.chart import Chart
from numa.core.errors import InputError, suggestion
from numa.fem.sampling import Probes, SnapshotMesh


class NodalFields(ABC):
    """Named fields (element, node) on a mesh. An `index` selects a snapshot, where there are several."""

    @property
    @abstractmethod
    def fields(self) -> tuple[str, ...]:
        """The names of the fields."""

    @abstractmethod
    def field(self, name: str, index: int = -1) -> np.ndarray:
        """Return the values of a field at the nodes, as (element, node)."""

    @property
    @abstractmethod
    def _label(self) -> str:
        """The name with which a message starts."""

    @property
    @abstractmethod
    def _chart(self) -> Chart: ...

    @property
    @abstractmethod
    def _surface_fields(self) -> tuple[str, ...]:
        """The names of the fields that would be the same all the way up a column."""

    @abstractmethod
    def _snapshot_mesh(self, index: int) -> SnapshotMesh: ...

    def _check_name(self, name: str) -> None:
        if name not in self.fields:
            raise InputError(f"{self._label}: has no field {name!r}; {suggestion(name, self.fields)}")

    def _checked_sample(self, name: str, points: ArrayLike, index: int, vertical: str) -> np.ndarray:
        """Evaluate a field at the user's `points`, with a warning for any that lie outside the mesh."""
        points = self._validate_points(name, points, vertical)
        result, inside = self._sample(name, points, index, vertical)
        if not inside.all():
            detail = self._describe_outside_points(points[~inside], index) if vertical == "height" else ""
            warnings.warn(f"{(~inside).sum()} of {inside.size} points lie outside the mesh{detail}", stacklevel=3)
        return result

    @property
    def _is_ocean(self) -> bool:
        return "bed" in self.fields and "z" in self._chart.axes

    @property
    def _has_columns(self) -> bool:
        """Whether the mesh is made of vertical columns of elements."""
        return self._chart.is_shell or any(map(self._is_surface_field, self.fields))

    def _is_surface_field(self, name: str) -> bool:
        """Return whether a field depends on the horizontal position alone, in a run that has a vertical axis."""
        return name in self._surface_fields and "z" in self._chart.axes

    def _validate_points(self, name: str, points: ArrayLike, vertical: str) -> np.ndarray:
        """Check the arguments of `sample`, and return the `points` as an array.

        For a surface field, any vertical coordinate is dropped.
        """
        axes = self._chart.axes
        if name != "z" or "z" not in axes:
            self._check_name(name)
        if vertical not in ("height", "pressure"):
            raise InputError(f"vertical cannot be {vertical!r}; choose 'height' or 'pressure'")
        if vertical == "pressure" and self._is_ocean:
            raise InputError(
                f"{self._label}: has no pressure levels, as the ocean's pressure is an anomaly, which need not rise "
                "with depth; use heights, such as -100 for 100 m down"
            )
        if vertical == "pressure" and not ("z" in axes and "pressure" in self.fields):
            raise InputError(f"{self._label}: is not a run of air, so it has no pressure levels; leave out vertical")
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
            raise InputError(f"{self._label}: has no pressure levels, as pressure does not fall upward; use heights")
        return pressure
