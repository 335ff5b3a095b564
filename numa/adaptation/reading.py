"""What an indicator reads from a model."""

from typing import NamedTuple

import numpy as np

from numa.adaptation.script import Script
from numa.errors import InputError, SettingError
from numa.model import AdaptiveModel
from numa.nodal.layout import chunks
from numa.settings.declaration import suggestion
from numa.settings.groups import Amr

WAVES = ("surface", "surface_perturbation", "depth", "pressure")  # travel faster than the fluid
NOISE = {"potential_vorticity": 1e-14, "vorticity": 1e-11}  # below which a field is round-off, if not 1e-9
VELOCITY = {"x": "u", "longitude": "u", "y": "v", "latitude": "v", "z": "w"}


class Reading(NamedTuple):
    field: np.ndarray  # (element, node), with the wet nodes' mean at dry nodes
    wet: np.ndarray  # whether each element holds any fluid
    low: float  # the field's extremes over all ranks
    high: float
    noise: float  # under which it is round-off
    flow: np.ndarray  # (axis, element): the mean velocity that carries it
    spreading: np.ndarray  # and the speed at which it also moves every way


class Reader:
    """If it is not `directed`, the flow's greatest speed counts as spreading. All methods are collective."""

    def __init__(self, amr: Amr, model: AdaptiveModel, directed: bool) -> None:
        self._amr = amr
        self._model = model
        self._directed = directed
        self._field = amr.field or model.telling_field
        if self._field not in model.field_names:
            raise SettingError("amr.field", f"cannot be {self._field!r}; {suggestion(self._field, model.field_names)}")
        if (amr.indicator == "function") != bool(amr.script):
            raise SettingError("amr.script", "and amr.indicator='function' go together; give both, or neither")
        with model.mesh.ranks.together(InputError):
            self._script = amr.script and Script(amr.script)

    def read(self, time: float) -> Reading:
        model = self._model
        mesh = self._model.mesh
        dry_depth = self._model.dry_depth
        speed = self._amr.speed
        nodes = model.basis.points**mesh.dimension
        chart = mesh.coarse.chart
        field = np.empty((mesh.count, nodes))
        some_wet = np.ones(mesh.count, bool)
        flow = np.zeros((mesh.dimension, mesh.count))
        spreading = np.full(mesh.count, speed or 0.0)
        with mesh.ranks.together(InputError):
            for part in chunks(mesh.count, nodes):
                fields = model.fields(part, None if self._script else [self._field, *model.flow_names])
                if self._script:
                    field[part] = self._script(chart.from_space(mesh.positions(part, model.basis)), fields, time)
                else:
                    field[part] = fields[self._field] - self._amr.background
                if dry_depth and not (wet := fields["depth"] > dry_depth).all():
                    values = np.nan_to_num(field[part])
                    mean = (values * wet).sum(axis=1) / wet.sum(axis=1).clip(1)
                    field[part] = np.where(wet, values, mean[:, None])
                    some_wet[part] = wet.any(axis=1)
                if speed is None:
                    flow[:, part], spreading[part] = self._motion(fields)
        if not np.isfinite(field.sum()):
            field = np.nan_to_num(field)
        depth, height = mesh.ranks.maximum([-field.min(initial=np.inf), field.max(initial=-np.inf)])
        noise = max(NOISE.get(self._field, 1e-9), 1e-11 * max(height, depth))
        return Reading(field, some_wet, -depth, height, noise, flow, spreading)

    def _motion(self, fields: dict[str, np.ndarray]) -> tuple[np.ndarray | float, np.ndarray | float]:
        model = self._model
        still = "u" not in self._model.flow_names
        of_waves = still or (self._field in WAVES and not self._script)
        if still or not self._directed:
            return 0, model.speeds(fields, of_waves)
        mean = model.basis.volume_weights(model.mesh.dimension) / 2**model.mesh.dimension
        flow = np.array([fields[VELOCITY[axis]] @ mean for axis in model.mesh.coarse.chart.axes])
        return flow, model.wave_speed(fields).max(axis=1) if of_waves else 0
