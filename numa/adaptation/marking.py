"""Which elements to refine and which to coarsen."""

from typing import NamedTuple

import numpy as np

from numa.adaptation.indicators import INDICATORS, widths
from numa.adaptation.script import Script
from numa.amr.refinement import within
from numa.errors import InputError, SettingError
from numa.model import AdaptiveModel
from numa.nodal.layout import chunks
from numa.settings.declaration import suggestion
from numa.settings.groups import Amr

WAVES = ("surface", "surface_perturbation", "depth", "pressure")  # travel faster than the fluid
NOISE = {"potential_vorticity": 1e-14, "vorticity": 1e-11}  # below which a field is round-off, if not 1e-9


class Marks(NamedTuple):
    steps: np.ndarray  # 1, 0 or -1 for each element
    urgency: np.ndarray  # the indicator over its threshold; infinite in a region
    foreseen: float  # the elements that a threshold or a region is sure to end in, over all ranks


class Marker:
    """All methods are collective."""

    def __init__(self, amr: Amr, model: AdaptiveModel) -> None:
        self._amr, self._model, self._indicator = amr, model, INDICATORS.get(amr.indicator)
        self._field, chart = amr.field or model.telling_field, model.mesh.coarse.chart
        if self._field not in model.field_names:
            raise SettingError("amr.field", f"cannot be {self._field!r}; {suggestion(self._field, model.field_names)}")
        if (amr.indicator == "function") != bool(amr.script):
            raise SettingError("amr.script", "and amr.indicator='function' go together; give both, or neither")
        with model.mesh.ranks.together(InputError):
            self._script = amr.script and Script(amr.script)
        if len(amr.regions) % (2 * len(chart.axes)):
            each = ", ".join(f"low {axis}, high {axis}" for axis in chart.axes)
            raise SettingError("amr.regions", f"has {len(amr.regions)} values; give {each} for each region")
        self._regions = np.reshape(amr.regions, (-1, len(chart.axes), 2))
        if chart.radius:  # across the date line
            self._regions[:, 0, 1] += 360 * (self._regions[:, 0, 0] - self._regions[:, 0, 1] > 180)
        self._levels = amr.region_levels or (amr.max_level,) * len(self._regions)
        if len(self._levels) != len(self._regions) or max(self._levels, default=0) > amr.max_level:
            raise SettingError("amr.region_levels", "needs one value for each region, and none over amr.max_level")
        if not (self._indicator or amr.regions):
            raise SettingError("amr.indicator", "is none, so nothing would be refined; give one, or amr.regions")
        boxes = self._boxes()[0]
        for region in self._regions:
            if (region[:, 0] >= region[:, 1]).any():
                raise SettingError(
                    "amr.regions", f"has {region.ravel().tolist()}; give each low end before its high end"
                )
            if not model.mesh.ranks.maximum(self._overlap(region, boxes).any()):
                raise SettingError("amr.regions", f"has {region.ravel().tolist()}, which misses the mesh; move it")

    def marks(self, time: float, horizon: float) -> Marks:
        """For a mesh that will be kept for the time `horizon`."""
        mesh, top = self._model.mesh, self._amr.max_level
        level, (boxes, width) = mesh.refinement, self._boxes()
        wanted, held, urgency, share = np.zeros_like(level), np.zeros(len(level), bool), np.zeros(len(level)), 0 * width
        if self._indicator:
            field, wet = self._values(time)
            order, threshold = self._indicator.order(self._model.basis.degree), self._threshold(field)
            urgency = self._indicator.measure(mesh, self._model.basis, field) * wet / threshold
            if order:
                needed = np.where(urgency > 1, level + 1, level * (urgency * 2**order > 1))
            else:
                needed = top * (urgency > 1)
                share = (np.abs(field) > threshold).mean(axis=1) * wet * 2.0 ** (mesh.coarse.halved * (top - level))
            held, wanted = urgency * 2**order > self._amr.hysteresis, self._buffered(needed, width, horizon) * wet
        for region, depth in zip(self._regions, self._levels, strict=True):
            covered = self._overlap(region, boxes)
            wanted, urgency = np.maximum(wanted, depth * (covered > 0)), np.where(covered > 0, np.inf, urgency)
            share = np.maximum(share, covered * 2.0 ** (mesh.coarse.halved * (depth - level)))
        steps = np.where(wanted > level, 1, np.where((wanted < level) & ~held, -1, 0))
        return Marks(steps, urgency, mesh.ranks.total(share))

    def _chunks(self) -> list[slice]:
        return list(chunks(self._model.mesh.count, self._model.state_shape[0]))

    def _values(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """The field, with the wet nodes' mean at dry nodes; and whether each element holds any fluid."""
        model, dry_depth = self._model, self._model.dry_depth
        field, some_wet = np.empty((model.mesh.count, model.state_shape[0])), np.ones(model.mesh.count, bool)
        with model.mesh.ranks.together(InputError):
            for part in self._chunks():
                fields = model.fields(part, None if self._script else [self._field, *["depth"] * bool(dry_depth)])
                if self._script:
                    points = model.mesh.coarse.chart.from_space(model.mesh.positions(part, model.basis))
                    field[part] = self._script(points, fields, time)
                else:
                    field[part] = np.nan_to_num(fields[self._field] - self._amr.background)
                if dry_depth and not (wet := fields["depth"] > dry_depth).all():
                    mean = (field[part] * wet).sum(axis=1) / wet.sum(axis=1).clip(1)
                    field[part], some_wet[part] = np.where(wet, field[part], mean[:, None]), wet.any(axis=1)
        return field, some_wet

    def _threshold(self, field: np.ndarray) -> float:
        assert self._indicator
        if self._amr.threshold:
            return self._amr.threshold
        depth, height = self._model.mesh.ranks.maximum([np.max(some, initial=-np.inf) for some in (-field, field)])
        span = height + depth if self._indicator.order(1) else max(height, depth)
        noise = max(NOISE.get(self._field, 1e-9), 1e-11 * max(height, depth))
        return max((self._amr.fraction or self._indicator.fraction) * span, noise)

    def _buffered(self, needed: np.ndarray, width: np.ndarray, horizon: float) -> np.ndarray:
        """Each level reaches as far as its features can travel. A coarser one reaches further, as an element gains
        only one level at a time."""
        levels, speed = np.arange(1, self._amr.max_level + 1), np.full(len(needed), self._amr.speed or 0.0)
        for part in self._chunks() if self._amr.speed is None else ():
            speed[part] = self._model.speeds(part, of_waves=self._field in WAVES and not self._script)
        ahead = np.minimum(needed, self._amr.max_level)[:, None] - levels
        reach = np.where(ahead >= 0, (1 + ahead) * speed[:, None] * horizon, -1)
        return ((within(self._model.mesh, reach, width) >= 0) * levels).max(axis=1)

    def _boxes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each element's extent (element, axis, end) if there are regions, and its least width."""
        mesh, basis, chart = self._model.mesh, self._model.basis, self._model.mesh.coarse.chart
        boxes, width = np.zeros((mesh.count, len(chart.axes), 2)), np.empty(mesh.count)
        for part in self._chunks():
            positions = mesh.positions(part, basis)
            width[part] = widths(positions, basis, mesh.coarse.halved).min(axis=1)
            if len(self._regions):
                points = chart.near(chart.from_space(positions), chart.from_space(positions.mean(axis=1))[:, None])
                boxes[part] = np.stack([points.min(axis=1), points.max(axis=1)], axis=2)
        if chart.radius:
            polar = np.ptp(boxes[:, 0], axis=1) > 180
            boxes[polar, 0] = -360, 360
            boxes[polar, 1, (boxes[polar, 1, 0] > 0).astype(int)] = 90 * np.sign(boxes[polar, 1, 0])
        return boxes, width

    def _overlap(self, region: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        """The share of each of `boxes` that lies in the `region`."""
        centres = boxes.mean(axis=2)
        boxes = boxes + (self._model.mesh.coarse.chart.near(centres, region.mean(axis=1)) - centres)[..., None]
        common = np.minimum(boxes[..., 1], region[:, 1]) - np.maximum(boxes[..., 0], region[:, 0])
        shares = common / (boxes[..., 1] - boxes[..., 0])
        return np.where(common > 1e-9 * np.minimum(np.ptp(boxes, axis=2), np.ptp(region, axis=1)), shares, 0).prod(
            axis=1
        )
