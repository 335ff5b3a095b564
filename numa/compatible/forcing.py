"""The prescribed forcing of a layered fluid: wind stress, pressure on its surface, and the roughness of its bed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numa.compatible.surface import SurfaceComplex
from numa.core.errors import InputError
from numa.cython_kernels.core.storage import Array
from numa.data.time_dependent import TimeDependentField, interpolator


class ForcingFields(NamedTuple):
    """Holds the forcing as functions of points in the chart of the surface."""

    wind_stress: TimeDependentField[np.ndarray] | None = None  # over the density, as a Cartesian vector (m2/s2)
    surface_pressure: TimeDependentField[np.ndarray] | None = None  # over the density (m2/s2)
    roughness: TimeDependentField[np.ndarray] | None = None  # g n^2, for a Manning's n that replaces the setting


class PrescribedForcing:
    """Evaluates the `ForcingFields` at the quadrature points. Every rank must construct it and call its methods.

    `wind_stress` and `surface_pressure` include the weights with which they are tested. An attribute is None if there
    is no such field.
    """

    def __init__(self, surface: SurfaceComplex, fields: ForcingFields) -> None:
        self._surface = surface
        self._fields = fields
        points = surface.mesh.coarse.chart.from_cartesian(surface.positions)
        self._values: dict[str, Callable[[float], np.ndarray]] = {}
        with surface.mesh.ranks.collective_errors(InputError):
            for name, field in fields._asdict().items():
                if field:
                    self._values[name] = interpolator(field, points)
        self._is_steady = all(field.is_steady for field in fields if field)
        self.wind_stress: Array | None = None
        self.surface_pressure: Array | None = None
        self.roughness: Array | None = None
        self._evaluate(0)

    def set_time(self, time: float) -> None:
        """Evaluate the fields at `time`. An InputError in one of them is raised on all ranks."""
        if not self._is_steady:
            self._evaluate(time)

    def max_roughness(self, time: float) -> float:
        """Return the greatest prescribed g n^2 at `time`, or 0 if there is none."""
        if "roughness" not in self._values:
            return 0.0
        with self._surface.mesh.ranks.collective_errors(InputError):
            roughness = self._values["roughness"](time)
        return self._surface.global_max(roughness)

    def check_data_cover(self, end_time: float) -> None:
        """Raise a SettingError if the data end before `end_time`."""
        for field in self._fields:
            if field:
                field.check_covers(end_time)

    def _evaluate(self, time: float) -> None:
        surface = self._surface
        with surface.mesh.ranks.collective_errors(InputError):
            values = {name: function(time) for name, function in self._values.items()}
        if "wind_stress" in values:
            self.wind_stress = surface.weighted_integrand(1, values["wind_stress"])
        if "surface_pressure" in values:
            self.surface_pressure = surface.pack(surface.weights * values["surface_pressure"])
        if "roughness" in values:
            self.roughness = surface.pack(values["roughness"])
