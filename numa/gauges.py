"""Every field at fixed points."""

from collections.abc import Sequence

import numpy as np

from numa.amr.locate import Location, evaluate, locate
from numa.errors import SettingError
from numa.model import Model


class Gauges:
    """A point on a face belongs to the lowest element that holds it, on any partition. All methods are collective."""

    def __init__(self, coordinates: Sequence[float], model: Model) -> None:
        mesh, self._model = model.mesh, model
        if len(coordinates) % mesh.dimension:
            raise SettingError("output.gauges", f"has {len(coordinates)} values; give {mesh.dimension} for each point")
        self.points = np.reshape(coordinates, (-1, mesh.dimension))
        found = locate(
            mesh.positions(slice(mesh.count if len(self.points) else 0), model.basis), model.basis, self.points
        )
        number = np.where(found.element >= 0, mesh.first + found.element, np.inf)
        lowest = -mesh.ranks.maximum(-number)
        if len(outside := self.points[np.isinf(lowest)]):
            extent = ", ".join(
                f"{low:g} to {high:g}" for low, high in zip(mesh.coarse.lower, mesh.coarse.upper, strict=True)
            )
            raise SettingError(
                "output.gauges", f"has {outside[0].tolist()}, outside the mesh ({extent}); move it inside"
            )
        self._ours = number == lowest
        self._elements, row = np.unique(found.element[self._ours], return_inverse=True)
        self._location = Location(row, found.reference[self._ours])

    def read(self) -> dict[str, np.ndarray]:
        fields = self._model.fields(self._elements)
        values = np.full((len(self.points), len(fields)), -np.inf)
        values[self._ours] = evaluate(np.stack(list(fields.values()), axis=-1), self._model.basis, self._location)
        return dict(zip(fields, self._model.mesh.ranks.maximum(values).T, strict=True))
