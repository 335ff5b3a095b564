"""Interpolation of fields between their nodes, for gauges, `Output.sample`, exports and comparisons."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numa.amr.geometry.chart import Chart
from numa.amr.geometry.locate import (
    ColumnLocator,
    Location,
    heights,
    locate,
    locate_levels,
    point_chunks,
    tensor_product_weights,
)
from numa.cython_kernels.core.basis import Basis

_VELOCITY = re.compile(r"[uv](_\d+)?")  # a horizontal velocity component of the fluid, or of one of its layers


@dataclass(frozen=True)
class Probes:
    """Points at which fields are interpolated, each within a known element.

    The `points` (point, axis) have the coordinates `reference` (point, dimension) in the reference element, and
    `positions` (point, node, component) holds the nodes of each point's element.

    A field is evaluated as its polynomial, except where that has no meaning: in an element that is partly dry, or where
    the field is NaN at some node, it is interpolated linearly between the nearest nodes that have a value.
    """

    chart: Chart
    basis: Basis
    points: np.ndarray
    reference: np.ndarray
    positions: np.ndarray
    dry_depth: float | None  # m; None unless the model is shallow water

    @staticmethod
    def required_fields(name: str, chart: Chart, dry_depth: float | None) -> set[str]:
        """Return the names of the fields that `read` needs to evaluate the field `name`."""
        required = {name}
        if chart.radius and _VELOCITY.fullmatch(name):
            required |= {"u" + name[1:], "v" + name[1:]}
        if dry_depth is not None:
            required |= {"depth", "surface", "bed"}
        return required

    def read(self, fields: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Interpolate `fields` (point, node) to the points, giving arrays (point,).

        For shallow water the result also has the entry "dry", which tells whether each point is dry.
        """
        names = list(fields)
        values = np.array(list(fields.values()), order="C")
        if self.chart.radius:
            for name in names:
                if name[0] == "u" and _VELOCITY.fullmatch(name):
                    components = [names.index(name), names.index("v" + name[1:])]
                    values[components] = (self._velocity_rotation * values[components]).sum(axis=1)
        has_value = np.isfinite(values)
        use_polynomial = has_value.all(axis=2)
        values = np.where(has_value, values, 0)
        result = (values * self._polynomial_weights).sum(axis=2)
        if self.dry_depth is not None:
            wet = fields["depth"] > self.dry_depth
            use_polynomial &= wet.all(axis=1) & (result[names.index("depth")] > self.dry_depth)
            defined_on_land = [is_defined_on_dry_land(name) for name in names]
            has_value &= wet | np.array(defined_on_land)[:, None, None]
        if not use_polynomial.all():
            weights = has_value * self._linear_weights
            total_weight = weights.sum(axis=2)
            linear = (values * weights).sum(axis=2) / np.where(total_weight > 1e-9, total_weight, np.nan)
            result = np.where(use_polynomial, result, linear)
        samples = dict(zip(names, result, strict=True))
        return samples if self.dry_depth is None else _apply_wetting_and_drying(samples, self.dry_depth)

    @cached_property
    def _polynomial_weights(self) -> np.ndarray:
        """The weights (point, node) of Lagrange interpolation."""
        return tensor_product_weights([self.basis.interpolation(along) for along in self.reference.T])

    @cached_property
    def _linear_weights(self) -> np.ndarray:
        """The weights (point, node) of multilinear interpolation between the nearest nodes."""
        return tensor_product_weights([self.basis.linear_interpolation(along) for along in self.reference.T])

    @cached_property
    def _velocity_rotation(self) -> np.ndarray:
        """The matrices (2, 2, point, node) that map eastward and northward components at a node to those at the point.

        The two frames differ greatly near a pole.
        """
        sphere = replace(self.chart, axes=self.chart.axes[:2])
        levels = self.basis.points if self.chart.is_shell else 1  # all levels of nodes share one rotation
        at_nodes = sphere.frame(sphere.from_cartesian(self.positions[:, : self.basis.points**2]))
        products = sphere.frame(self.points[:, :2])[:, None, :, None] * at_nodes[:, :, None]
        return np.tile(products.sum(axis=-1).transpose(2, 3, 0, 1), levels)


@dataclass(frozen=True, eq=False)
class SnapshotMesh:
    """The mesh of a snapshot, given by the Cartesian `positions` (element, node, component) of its nodes."""

    chart: Chart
    basis: Basis
    positions: np.ndarray
    has_columns: bool
    dry_depth: float | None

    @cached_property
    def heights(self) -> np.ndarray:
        """The heights (m) of the nodes, as (element, node)."""
        return heights(self.positions, self.chart)

    def locate(self, points: np.ndarray, pressure: np.ndarray | None = None) -> Location:
        """Find the element and the reference coordinates of each of the `points` (point, axis).

        Points that lack the vertical coordinate lie on the ground. If the nodal `pressure` is given, the vertical
        coordinate is a pressure.
        """
        if points.shape[1] < len(self.chart.axes):
            return self._column_locator.locate_ground(points)
        levels = None
        if pressure is not None:
            levels = -pressure  # the search needs a coordinate that increases upward
            points = np.column_stack([points[:, :-1], -points[:, -1]])
        if self.has_columns:
            return self._column_locator.locate(points, levels)
        if levels is None:
            return locate(self.positions, self.basis, self.chart, points)
        return locate_levels(self.positions, self.basis, self.chart, points, levels)

    def read(self, fields: Mapping[str, np.ndarray], points: np.ndarray, location: Location) -> dict[str, np.ndarray]:
        """Interpolate `fields` (element, node) to `points` (point, axis) as `Probes` does, with NaN off the mesh."""
        names = [*fields] if self.dry_depth is None else [*fields, "dry"]
        result = {name: np.full(len(points), np.nan) for name in names}
        inside = np.flatnonzero(location.element >= 0)
        values_per_point = 8 * self.positions.shape[1] * (len(fields) + 3)
        for part in point_chunks(len(inside), values_per_point):
            chunk = inside[part]
            element = location.element[chunk]
            reference = location.reference[chunk]
            probes = Probes(self.chart, self.basis, points[chunk], reference, self.positions[element], self.dry_depth)
            for name, values in probes.read({name: nodal[element] for name, nodal in fields.items()}).items():
                result[name][chunk] = values
        return result

    @cached_property
    def _column_locator(self) -> ColumnLocator:
        return ColumnLocator(self.positions, self.basis, self.chart)


def is_defined_on_dry_land(name: str) -> bool:
    """Return whether a field of the shallow-water model has a meaning where there is no water."""
    return name in ("bed", "surface_perturbation") or name.startswith(("max_", "arrival_"))


def _apply_wetting_and_drying(samples: dict[str, np.ndarray], dry_depth: float) -> dict[str, np.ndarray]:
    """Mark as dry the points where the interpolated free surface is no more than `dry_depth` above the bed.

    At those points the surface is set to the bed, and the other fields that need water are set to zero.
    """
    samples["depth"] = samples["surface"] - samples["bed"]
    dry = ~(samples["depth"] > dry_depth)
    for name in samples:
        if not is_defined_on_dry_land(name):
            samples[name] = np.where(dry, samples["bed"] if name == "surface" else 0, samples[name])
    return samples | {"dry": dry}
