"""Every field at fixed points."""

from collections.abc import Sequence

import numpy as np

from numa.amr.locate import Stacks, locate
from numa.amr.mesh import Columns
from numa.errors import SettingError
from numa.model import Model
from numa.sampling import Probes


class Gauges:
    """A point on a face belongs to the lowest element that holds it, on any partition. All methods are collective."""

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
        model = self._model
        chart = self._model.mesh.coarse.chart
        self._mesh = mesh = model.mesh
        positions = mesh.positions(slice(mesh.count if len(self.points) else 0), model.basis)
        if isinstance(mesh, Columns):
            element, reference = Stacks(positions, model.basis, chart).locate(self.points)
        else:
            element, reference = locate(positions, model.basis, chart, self.points)
        number = np.where(element >= 0, mesh.first + element, np.inf)
        lowest = -mesh.ranks.maximum(-number)
        if len(outside := self.points[np.isinf(lowest)]):
            spans = zip(chart.axes, mesh.coarse.lower, mesh.coarse.upper, strict=True)
            extent = ", ".join(f"{axis} {low:g} to {high:g}" for axis, low, high in spans)
            where = f"outside the mesh ({extent}){' or under the ground or bed' * isinstance(mesh, Columns)}"
            raise SettingError("output.gauges", f"has {outside[0].tolist()}, {where}; move it inside")
        self._ours = ours = number == lowest
        self._elements = element[ours]
        self._probes = Probes(
            chart, model.basis, self.points[ours], reference[ours], positions[self._elements], model.dry_depth
        )

    def read(self) -> dict[str, np.ndarray]:
        if self._mesh is not self._model.mesh:
            self._locate()
        found = self._probes.read(self._model.fields(self._elements, self._model.gauge_names))
        values = np.zeros((len(found), len(self.points)))
        values[:, self._ours] = list(found.values())
        columns = zip(found.items(), self._model.mesh.ranks.sum(values), strict=True)
        return {name: column.astype(ours.dtype) for (name, ours), column in columns}

    def notes(self) -> list[str]:
        dry = self.points[self.read().get("dry", [])]
        return [f"the gauge at {point.tolist()} is on dry land" for point in dry]
