"""Marks elements for refinement and coarsening, by an indicator or a learned policy, and by the user's regions."""

import math

import numpy as np

from numa.adaptation.budget import RefinementMarks
from numa.adaptation.indicator_field import IndicatorField, IndicatorFieldReader
from numa.adaptation.indicators import INDICATORS, element_widths
from numa.adaptation.observation import observe
from numa.adaptation.policy import DEFAULT_POLICY_PATH, POLICY_REMEDY, Policy
from numa.amr.forest.refinement import propagate_distance
from numa.core.batches import chunks
from numa.core.errors import InputError, SettingError
from numa.core.model import AdaptiveModel
from numa.settings.groups import AmrSettings


class ElementMarker:
    """Marks the elements of a model as the `&amr` settings ask. Every rank must construct it and call its methods."""

    def __init__(self, amr: AmrSettings, model: AdaptiveModel) -> None:
        self._amr = amr
        self._model = model
        self._indicator = INDICATORS.get(amr.indicator)
        chart = model.mesh.coarse.chart
        learned = amr.indicator == "learned"
        self._reader = IndicatorFieldReader(amr, model, directed=learned)
        with model.mesh.ranks.collective_errors(InputError):
            self._policy = Policy.read(amr.policy or DEFAULT_POLICY_PATH) if learned else None
        if len(amr.regions) % (2 * len(chart.axes)):
            expected = ", ".join(f"low {axis}, high {axis}" for axis in chart.axes)
            raise SettingError("amr.regions", f"has {len(amr.regions)} values; give {expected} for each region")
        self._regions = np.reshape(amr.regions, (-1, len(chart.axes), 2))
        if chart.radius:
            crosses_date_line = self._regions[:, 0, 0] - self._regions[:, 0, 1] > 180
            self._regions[:, 0, 1] += np.where(crosses_date_line, 360, 0)
        self._region_levels = amr.region_levels or (amr.max_level,) * len(self._regions)
        if len(self._region_levels) != len(self._regions) or max(self._region_levels, default=0) > amr.max_level:
            raise SettingError("amr.region_levels", "needs one value for each region, and none over amr.max_level")
        if amr.indicator == "none" and not amr.regions:
            raise SettingError("amr.indicator", "is none, so nothing would be refined; give one, or amr.regions")
        boxes = self._boxes_and_widths()[0]
        for region in self._regions:
            if (region[:, 0] >= region[:, 1]).any():
                raise SettingError(
                    "amr.regions", f"has {region.ravel().tolist()}; give each low end before its high end"
                )
            if not model.mesh.ranks.maximum(self._overlap_fraction(region, boxes).any()):
                raise SettingError("amr.regions", f"has {region.ravel().tolist()}, which misses the mesh; move it")

    def marks(self, time: float, horizon: float) -> RefinementMarks:
        """Return the marks for a mesh that will be kept for `horizon` seconds from `time`."""
        mesh = self._model.mesh
        level = self._model.mesh.refinement
        gain = np.full(mesh.count, -np.inf)
        loss = np.full(mesh.count, -np.inf)
        final_elements = np.zeros(mesh.count)
        if self._policy:
            lookahead = 0.0 if self._model.steady else horizon
            gain, loss = self._marks_from_policy(self._policy, self._reader.read(time), lookahead)
        elif self._indicator:
            gain, loss, final_elements = self._marks_from_indicator(self._reader.read(time), horizon)
        boxes = self._boxes_and_widths()[0] if len(self._regions) else np.zeros(0)
        for region, region_level in zip(self._regions, self._region_levels, strict=True):
            covered = self._overlap_fraction(region, boxes)
            gain[(covered > 0) & (level < region_level)] = np.inf
            loss[(covered > 0) & (level <= region_level)] = np.inf
            final_elements = np.maximum(
                final_elements, covered * 2.0 ** (mesh.coarse.refined_directions * (region_level - level))
            )
        gain[level >= self._amr.max_level] = -np.inf
        loss[level == 0] = np.inf
        return RefinementMarks(gain, loss, mesh.ranks.reproducible_sum(final_elements[final_elements > 0]))

    def _marks_from_policy(
        self, policy: Policy, indicator_field: IndicatorField, horizon: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each element's gain from refinement and loss from coarsening, as the policy predicts them."""
        observation = observe(self._model.mesh, self._model.basis, indicator_field, horizon)
        with np.errstate(all="ignore"):
            rewards = policy.predict_rewards(observation)
        if self._model.mesh.ranks.maximum(not np.isfinite(rewards.sum())):
            raise InputError(f"{self._amr.policy}: gives values that are not finite; {POLICY_REMEDY}")
        loss, gain = np.where(observation.is_rough, rewards, -np.inf)
        return gain, loss - math.log(self._amr.hysteresis)

    def _marks_from_indicator(
        self, indicator_field: IndicatorField, horizon: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each element's gain and loss, and the number of elements that it is certain to end up as."""
        assert self._indicator
        model = self._model
        mesh = self._model.mesh
        level = self._model.mesh.refinement
        max_level = self._amr.max_level
        order = self._indicator.order(model.basis.degree)
        final_elements = np.zeros(mesh.count)
        if order:
            field_scale = indicator_field.high - indicator_field.low
        else:
            field_scale = max(indicator_field.high, -indicator_field.low)
        fraction = self._amr.fraction or self._indicator.fraction
        threshold = self._amr.threshold or max(fraction * field_scale, indicator_field.noise_floor)
        values = self._indicator.measure(mesh, model.basis, indicator_field.field)
        ratio_to_threshold = values * indicator_field.wet / threshold
        ratio_if_coarsened = ratio_to_threshold * 2**order
        if order:
            level_unless_refined = np.where(ratio_if_coarsened > 1, level, 0)
            needed_level = np.where(ratio_to_threshold > 1, level + 1, level_unless_refined)
        else:
            # Refinement does not reduce this indicator, so it asks for the finest level at once.
            needed_level = np.where(ratio_to_threshold > 1, max_level, 0)
            fraction_over = (np.abs(indicator_field.field) > threshold).mean(axis=1)
            descendants = 2.0 ** (mesh.coarse.refined_directions * (max_level - level))
            final_elements = np.where(indicator_field.wet, fraction_over, 0) * descendants
        if not model.steady:
            needed_level = self._add_buffer(needed_level, indicator_field.spreading_speed * horizon)
        target_level = np.where(indicator_field.wet, needed_level, 0)
        keep_level = (target_level >= level) | (ratio_if_coarsened > self._amr.hysteresis)
        gain = np.where(target_level > level, np.log(ratio_to_threshold.clip(1e-6, 1e6)), -np.inf)
        return gain, np.where(keep_level, np.inf, -np.inf), final_elements

    def _add_buffer(self, needed_level: np.ndarray, travel_distance: np.ndarray) -> np.ndarray:
        """Return the needed levels, with each extended as far as its features can travel before the next adaptation.

        A coarser level extends further, because an element gains only one level at a time.
        """
        levels = np.arange(1, self._amr.max_level + 1)
        levels_to_go = np.minimum(needed_level, self._amr.max_level)[:, None] - levels
        reach = np.where(levels_to_go >= 0, (1 + levels_to_go) * travel_distance[:, None], -1)
        min_widths = self._boxes_and_widths()[1]
        in_buffer = propagate_distance(self._model.mesh, reach, min_widths) >= 0
        return np.where(in_buffer, levels, 0).max(axis=1)

    def _boxes_and_widths(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each element's bounding box (element, axis, end), if there are regions, and its smallest width."""
        mesh = self._model.mesh
        basis = self._model.basis
        chart = self._model.mesh.coarse.chart
        boxes = np.zeros((mesh.count, len(chart.axes), 2))
        width = np.empty(mesh.count)
        for part in chunks(mesh.count, basis.points**mesh.dimension):
            positions = mesh.positions(part, basis)
            width[part] = element_widths(positions, basis, mesh.coarse.refined_directions).min(axis=1)
            if len(self._regions):
                centres = chart.from_cartesian(positions.mean(axis=1))
                points = chart.wrap_longitudes(chart.from_cartesian(positions), centres[:, None])
                boxes[part] = np.stack([points.min(axis=1), points.max(axis=1)], axis=2)
        if chart.radius:
            # An element at a pole spans all longitudes, and reaches the pole at one end of its latitudes.
            polar = np.ptp(boxes[:, 0], axis=1) > 180
            boxes[polar, 0] = -360, 360
            poleward_end = np.where(boxes[polar, 1, 0] > 0, 1, 0)
            boxes[polar, 1, poleward_end] = 90 * np.sign(boxes[polar, 1, 0])
        return boxes, width

    def _overlap_fraction(self, region: np.ndarray, boxes: np.ndarray) -> np.ndarray:
        """Return the fraction of each of the `boxes` that lies in the `region`."""
        centres = boxes.mean(axis=2)
        boxes = (
            boxes + (self._model.mesh.coarse.chart.wrap_longitudes(centres, region.mean(axis=1)) - centres)[..., None]
        )
        overlap = np.minimum(boxes[..., 1], region[:, 1]) - np.maximum(boxes[..., 0], region[:, 0])
        fractions = overlap / (boxes[..., 1] - boxes[..., 0])
        tolerance = 1e-9 * np.minimum(np.ptp(boxes, axis=2), np.ptp(region, axis=1))
        return np.where(overlap > tolerance, fractions, 0).prod(axis=1)
