"""Gauges, which sample every field at fixed points during a run."""

from collections.abc import Sequence

import numpy as np

from numa.amr.forest.mesh import ColumnMesh
from numa.amr.geometry.locate import ColumnLocator, locate
from numa.core.errors import SettingError
from numa.core.model import Model
from numa.fem.sampling import Probes


class Gauges:
    """The points of `output.gauges`, located in the mesh of a running model.

    A point on a face belongs to the lowest-numbered element that holds it, so the values do not depend on the
    partition. Every rank must call every method.
    """

    def __init__(self, coordinates: Sequence[float], model: Model) -> None:
        mesh = model.mesh
        chart = model.mesh.coarse.chart
        self._model = model
        if len(coordinates) % mesh.dimension:
            raise SettingError(
                "output.gauges", f"has {len(coordinates)} values; give {', '.join(chart.axes)} for each point"
            )
        self.points = np.reshape(coordinates, (-1, mesh.dimension))
        self._locate()

    def _locate(self) -> None:
        """Find the element of each gauge in the current mesh, and set up the interpolation for this rank's gauges."""
        model = self._model
        mesh = model.mesh
        chart = mesh.coarse.chart
        self._mesh = mesh
        positions = mesh.positions(slice(mesh.count if len(self.points) else 0), model.basis)
        if isinstance(mesh, ColumnMesh):
            element, reference = ColumnLocator(positions, model.basis, chart).locate(self.points)
        else:
            element, reference = locate(positions, model.basis, chart, self.points)
        global_element = np.where(element >= 0, mesh.first + element, np.inf)
        owning_element = -mesh.ranks.maximum(-global_element)
        outside = self.points[np.isinf(owning_element)]
        if len(outside):
            spans = zip(chart.axes, mesh.coarse.lower, mesh.coarse.upper, strict=True)
            extent = ", ".join(f"{axis} {low:g} to {high:g}" for axis, low, high in spans)
            where = f"outside the mesh ({extent})"
            if isinstance(mesh, ColumnMesh):
                where += " or under the ground or bed"
            raise SettingError("output.gauges", f"has {outside[0].tolist()}, {where}; move it inside")
        is_local = global_element == owning_element
        self._is_local = is_local
        self._elements = element[is_local]
        self._probes = Probes(
            chart, model.basis, self.points[is_local], reference[is_local], positions[self._elements], model.dry_depth
        )

    def read(self) -> dict[str, np.ndarray]:
        """Return the values (gauge,) of each field at all gauges, on every rank."""
        if self._mesh is not self._model.mesh:
            self._locate()
        local_samples = self._probes.read(self._model.fields(self._elements, self._model.gauge_names))
        values = np.zeros((len(local_samples), len(self.points)))
        values[:, self._is_local] = list(local_samples.values())
        columns = zip(local_samples.items(), self._model.mesh.ranks.sum(values), strict=True)
        return {name: column.astype(local.dtype) for (name, local), column in columns}

    def notes(self) -> list[str]:
        """Return a note for the user about each gauge that is on dry land."""
        dry = self.points[self.read().get("dry", [])]
        return [f"the gauge at {point.tolist()} is on dry land" for point in dry]
