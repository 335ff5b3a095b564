"""Fields between their nodes, for gauges, `Output.sample`, exports and comparisons."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numa.amr.chart import Chart
from numa.amr.locate import Location, Stacks, heights, locate, locate_levels, parts, tensor
from numa.cython_kernels.basis import Basis


@dataclass(frozen=True)
class Probes:
    """`points` (point, axis), each at `reference` (point, dimension) in an element with node `positions`.

    A field is its polynomial, except where that means nothing: in an element that is partly dry, or where the field
    has no value at some node, it is linear between the nearest nodes that have one.
    """

    chart: Chart
    basis: Basis
    points: np.ndarray
    reference: np.ndarray
    positions: np.ndarray
    dry_depth: float | None  # of shallow water

    @staticmethod
    def inputs(name: str, chart: Chart, dry_depth: float | None) -> set[str]:
        """The fields that `read` needs to give `name`."""
        vector = {"u" + name[1:], "v" + name[1:]} if chart.radius and _VELOCITY.fullmatch(name) else set()
        return {name} | vector | (set() if dry_depth is None else {"depth", "surface", "bed"})

    def read(self, fields: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The values (point,) of `fields` (point, node); and, for shallow water, whether each point is `dry`."""
        names = list(fields)
        values = np.array(list(fields.values()), order="C")
        for east in (name for name in names if self.chart.radius and name[0] == "u" and _VELOCITY.fullmatch(name)):
            both = [names.index(east), names.index("v" + east[1:])]
            values[both] = (self._turning * values[both]).sum(axis=1)
        known = np.isfinite(values)
        smooth = known.all(axis=2)
        values = np.where(known, values, 0)
        result = (values * self._polynomial).sum(axis=2)
        if self.dry_depth is not None:
            wet = fields["depth"] > self.dry_depth
            smooth &= wet.all(axis=1) & (result[names.index("depth")] > self.dry_depth)
            everywhere = [exists_on_land(name) for name in names]
            known &= wet | np.array(everywhere)[:, None, None]
        if not smooth.all():
            weights = known * self._linear
            total = weights.sum(axis=2)
            result = np.where(smooth, result, (values * weights).sum(axis=2) / np.where(total > 1e-9, total, np.nan))
        found = dict(zip(names, result, strict=True))
        return found if self.dry_depth is None else _drained(found, self.dry_depth)

    @cached_property
    def _polynomial(self) -> np.ndarray:
        return tensor([self.basis.interpolation(along) for along in self.reference.T])

    @cached_property
    def _linear(self) -> np.ndarray:
        return tensor([self.basis.linear_interpolation(along) for along in self.reference.T])

    @cached_property
    def _turning(self) -> np.ndarray:
        """From east and north at the nodes to east and north at the point, which differ greatly near a pole."""
        sphere = replace(self.chart, axes=self.chart.axes[:2])
        levels = self.basis.points if self.chart.shell else 1  # of nodes, which all turn alike
        at_nodes = sphere.frame(sphere.from_space(self.positions[:, : self.basis.points**2]))
        products = sphere.frame(self.points[:, :2])[:, None, :, None] * at_nodes[:, :, None]
        return np.tile(products.sum(axis=-1).transpose(2, 3, 0, 1), levels)


@dataclass(frozen=True, eq=False)
class Elements:
    """The mesh of a snapshot, as its node `positions` (element, node, component). Points are (point, axis)."""

    chart: Chart
    basis: Basis
    positions: np.ndarray
    in_columns: bool
    dry_depth: float | None

    @cached_property
    def heights(self) -> np.ndarray:
        return heights(self.positions, self.chart)

    def locate(self, points: np.ndarray, pressure: np.ndarray | None = None) -> Location:
        """Points without their last coordinate are on the ground. Given the nodes' `pressure`, it is a pressure."""
        if points.shape[1] < len(self.chart.axes):
            return self._stacks.ground(points)
        levels = None
        if pressure is not None:
            levels = -pressure
            points = np.column_stack([points[:, :-1], -points[:, -1]])
        if self.in_columns:
            return self._stacks.locate(points, levels)
        if levels is None:
            return locate(self.positions, self.basis, self.chart, points)
        return locate_levels(self.positions, self.basis, self.chart, points, levels)

    def read(self, fields: Mapping[str, np.ndarray], points: np.ndarray, where: Location) -> dict[str, np.ndarray]:
        """The values (point,) of `fields` (element, node), as `Probes` gives them; NaN outside the mesh."""
        names = [*fields] if self.dry_depth is None else [*fields, "dry"]
        result = {name: np.full(len(points), np.nan) for name in names}
        inside = np.flatnonzero(where.element >= 0)
        for some in (inside[part] for part in parts(len(inside), 8 * self.positions.shape[1] * (len(fields) + 3))):
            element = where.element[some]
            reference = where.reference[some]
            probes = Probes(self.chart, self.basis, points[some], reference, self.positions[element], self.dry_depth)
            for name, values in probes.read({name: nodal[element] for name, nodal in fields.items()}).items():
                result[name][some] = values
        return result

    @cached_property
    def _stacks(self) -> Stacks:
        return Stacks(self.positions, self.basis, self.chart)


def exists_on_land(name: str) -> bool:
    """Whether a field of shallow water means something where there is no water."""
    return name in ("bed", "surface_perturbation") or name.startswith(("max_", "arrival_"))


_VELOCITY = re.compile(r"[uv](_\d+)?")  # of the fluid, or of one of its layers


def _drained(found: dict[str, np.ndarray], dry_depth: float) -> dict[str, np.ndarray]:
    """A point is dry where the water nearby stands below its bed. Its surface is then the bed."""
    found["depth"] = found["surface"] - found["bed"]
    dry = ~(found["depth"] > dry_depth)
    for name in found:
        if not exists_on_land(name):
            found[name] = np.where(dry, found["bed"] if name == "surface" else 0, found[name])
    return found | {"dry": dry}
