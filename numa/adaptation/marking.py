"""Which elements to refine and which to coarsen."""

import math

import numpy as np

from numa.adaptation.budget import Marks
from numa.adaptation.indicators import INDICATORS, widths
from numa.adaptation.observation import observe
from numa.adaptation.policy import REMEDY, SHIPPED, Policy
from numa.adaptation.reading import Reader, Reading
from numa.amr.refinement import within
from numa.errors import InputError, SettingError
from numa.model import AdaptiveModel
from numa.nodal.layout import chunks
from numa.settings.groups import Amr


class Marker:
    """All methods are collective."""

    def __init__(self, amr: Amr, model: AdaptiveModel) -> None:
        self._amr = amr
        self._model = model
        self._indicator = INDICATORS.get(amr.indicator)
        chart = model.mesh.coarse.chart
        learned = amr.indicator == "learned"
        self._reader = Reader(amr, model, directed=learned)
        with model.mesh.ranks.together(InputError):
            self._policy = Policy.read(amr.policy or SHIPPED) if learned else None
        if len(amr.regions) % (2 * len(chart.axes)):
            each = ", ".join(f"low {axis}, high {axis}" for axis in chart.axes)
            raise SettingError("amr.regions", f"has {len(amr.regions)} values; give {each} for each region")
        self._regions = np.reshape(amr.regions, (-1, len(chart.axes), 2))
        if chart.radius:  # across the date line
            self._regions[:, 0, 1] += 360 * (self._regions[:, 0, 0] - self._regions[:, 0, 1] > 180)
        self._levels = amr.region_levels or (amr.max_level,) * len(self._regions)
        if len(self._levels) != len(self._regions) or max(self._levels, default=0) > amr.max_level:
            raise SettingError("amr.region_levels", "needs one value for each region, and none over amr.max_level")
        if amr.indicator == "none" and not amr.regions:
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
        mesh = self._model.mesh
        level = self._model.mesh.refinement
        gain = np.full(mesh.count, -np.inf)
        loss = np.full(mesh.count, -np.inf)
        share = np.zeros(mesh.count)
        if self._policy:
            gain, loss = self._learned(self._policy, self._reader.read(time), horizon * (not self._model.steady))
        elif self._indicator:
            gain, loss, share = self._indicated(self._reader.read(time), horizon)
        boxes = self._boxes()[0] if len(self._regions) else np.zeros(0)
        for region, depth in zip(self._regions, self._levels, strict=True):
            covered = self._overlap(region, boxes)
            gain[(covered > 0) & (level < depth)] = loss[(covered > 0) & (level <= depth)] = np.inf
            share = np.maximum(share, covered * 2.0 ** (mesh.coarse.halved * (depth - level)))
        gain[level >= self._amr.max_level] = -np.inf
        loss[level == 0] = np.inf
        return Marks(gain, loss, mesh.ranks.total(share[share > 0]))

    def _learned(self, policy: Policy, reading: Reading, horizon: float) -> tuple[np.ndarray, np.ndarray]:
        observation = observe(self._model.mesh, self._model.basis, reading, horizon)
        with np.errstate(all="ignore"):
            worths = policy.worths(observation)
        if self._model.mesh.ranks.maximum(not np.isfinite(worths.sum())):
            raise InputError(f"{self._amr.policy}: gives values that are not finite; {REMEDY}")
        loss, gain = np.where(observation.rough, worths, -np.inf)
        return gain, loss - math.log(self._amr.hysteresis)

    def _indicated(self, reading: Reading, horizon: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The gains and losses, and the elements that each is sure to end in."""
        assert self._indicator
        model = self._model
        mesh = self._model.mesh
        level = self._model.mesh.refinement
        top = self._amr.max_level
        order = self._indicator.order(model.basis.degree)
        share = np.zeros(mesh.count)
        span = reading.high - reading.low if order else max(reading.high, -reading.low)
        threshold = self._amr.threshold or max((self._amr.fraction or self._indicator.fraction) * span, reading.noise)
        urgency = self._indicator.measure(mesh, model.basis, reading.field) * reading.wet / threshold
        if order:
            needed = np.where(urgency > 1, level + 1, level * (urgency * 2**order > 1))
        else:
            needed = top * (urgency > 1)
            over = (np.abs(reading.field) > threshold).mean(axis=1)
            share = over * reading.wet * 2.0 ** (mesh.coarse.halved * (top - level))
        wanted = (needed if model.steady else self._buffered(needed, reading.spreading * horizon)) * reading.wet
        held = (wanted >= level) | (urgency * 2**order > self._amr.hysteresis)
        gain = np.where(wanted > level, np.log(urgency.clip(1e-6, 1e6)), -np.inf)
        return gain, np.where(held, np.inf, -np.inf), share

    def _buffered(self, needed: np.ndarray, travel: np.ndarray) -> np.ndarray:
        """Each level reaches as far as its features can `travel`. A coarser one reaches further, as an element gains
        only one level at a time."""
        levels = np.arange(1, self._amr.max_level + 1)
        ahead = np.minimum(needed, self._amr.max_level)[:, None] - levels
        reach = np.where(ahead >= 0, (1 + ahead) * travel[:, None], -1)
        return ((within(self._model.mesh, reach, self._boxes()[1]) >= 0) * levels).max(axis=1)

    def _boxes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each element's extent (element, axis, end) if there are regions, and its least width."""
        mesh = self._model.mesh
        basis = self._model.basis
        chart = self._model.mesh.coarse.chart
        boxes = np.zeros((mesh.count, len(chart.axes), 2))
        width = np.empty(mesh.count)
        for part in chunks(mesh.count, basis.points**mesh.dimension):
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
