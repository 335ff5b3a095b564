"""Reads from a model the field on which refinement is judged, and the speeds at which its features move."""

from typing import NamedTuple

import numpy as np

from numa.adaptation.user_indicator import UserIndicator
from numa.core.batches import chunks
from numa.core.errors import InputError, SettingError, suggestion
from numa.core.model import AdaptiveModel
from numa.settings.groups import AmrSettings

WAVE_FIELDS = ("surface", "surface_perturbation", "depth", "pressure")  # their features travel faster than the fluid
# A field is rounding error below its noise floor, which is 1e-9 unless it is listed here.
NOISE_FLOORS = {"potential_vorticity": 1e-14, "vorticity": 1e-11}
VELOCITY_NAMES = {"x": "u", "longitude": "u", "y": "v", "latitude": "v", "z": "w"}


class IndicatorField(NamedTuple):
    """The field that an indicator or a policy looks at, on the elements of this rank."""

    field: np.ndarray  # (element, node); dry nodes hold the mean of their element's wet nodes
    wet: np.ndarray  # (element,): whether the element holds any fluid
    low: float  # the minimum of the field over all ranks
    high: float  # the maximum
    noise_floor: float  # the magnitude below which the field is rounding error
    velocity: np.ndarray  # (axis, element): the mean velocity that advects the field, in m/s
    spreading_speed: np.ndarray  # (element,): the speed at which its features also move in every direction, in m/s


class IndicatorFieldReader:
    """Reads `amr.field`, less `amr.background`, or the values of the user's indicator function.

    Unless it is `directed`, the direction of the flow is ignored, and its greatest speed counts as spreading. Every
    rank must construct it and call its methods.
    """

    def __init__(self, amr: AmrSettings, model: AdaptiveModel, directed: bool) -> None:
        self._amr = amr
        self._model = model
        self._directed = directed
        self._field_name = amr.field or model.default_indicator_field
        if self._field_name not in model.field_names:
            raise SettingError(
                "amr.field", f"cannot be {self._field_name!r}; {suggestion(self._field_name, model.field_names)}"
            )
        if (amr.indicator == "function") != bool(amr.script):
            raise SettingError("amr.script", "and amr.indicator='function' go together; give both, or neither")
        with model.mesh.ranks.collective_errors(InputError):
            self._script = amr.script and UserIndicator(amr.script)

    def read(self, time: float) -> IndicatorField:
        model = self._model
        mesh = self._model.mesh
        dry_depth = self._model.dry_depth
        speed = self._amr.speed
        nodes = model.basis.points**mesh.dimension
        chart = mesh.coarse.chart
        field = np.empty((mesh.count, nodes))
        has_fluid = np.ones(mesh.count, bool)
        velocity = np.zeros((mesh.dimension, mesh.count))
        spreading_speed = np.full(mesh.count, speed or 0.0)
        with mesh.ranks.collective_errors(InputError):
            for part in chunks(mesh.count, nodes):
                fields = model.fields(part, None if self._script else [self._field_name, *model.flow_names])
                if self._script:
                    field[part] = self._script(chart.from_cartesian(mesh.positions(part, model.basis)), fields, time)
                else:
                    field[part] = fields[self._field_name] - self._amr.background
                if dry_depth:
                    wet = fields["depth"] > dry_depth
                    if not wet.all():
                        values = np.nan_to_num(field[part])
                        mean = (values * wet).sum(axis=1) / wet.sum(axis=1).clip(1)
                        field[part] = np.where(wet, values, mean[:, None])
                        has_fluid[part] = wet.any(axis=1)
                if speed is None:
                    velocity[:, part], spreading_speed[part] = self._velocity_and_spreading_speed(fields)
        if not np.isfinite(field.sum()):
            field = np.nan_to_num(field)
        negated_minimum, maximum = mesh.ranks.maximum([-field.min(initial=np.inf), field.max(initial=-np.inf)])
        noise = max(NOISE_FLOORS.get(self._field_name, 1e-9), 1e-11 * max(maximum, negated_minimum))
        return IndicatorField(field, has_fluid, -negated_minimum, maximum, noise, velocity, spreading_speed)

    def _velocity_and_spreading_speed(
        self, fields: dict[str, np.ndarray]
    ) -> tuple[np.ndarray | float, np.ndarray | float]:
        """Return the mean velocity (axis, element) and the spreading speed (element,). Either may be a scalar 0."""
        model = self._model
        has_no_velocity = "u" not in self._model.flow_names
        includes_waves = has_no_velocity or (self._field_name in WAVE_FIELDS and not self._script)
        if has_no_velocity or not self._directed:
            return 0, model.speeds(fields, includes_waves)
        mean_weights = model.basis.volume_weights(model.mesh.dimension) / 2**model.mesh.dimension
        velocity = np.array([fields[VELOCITY_NAMES[axis]] @ mean_weights for axis in model.mesh.coarse.chart.axes])
        spreading_speed = model.wave_speed(fields).max(axis=1) if includes_waves else 0
        return velocity, spreading_speed
