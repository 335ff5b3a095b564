"""Points and weights that integrate over the mesh of a snapshot."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from numa.amr.geometry import Geometry, ShellGeometry
from numa.amr.locate import Location, parts, tensor
from numa.cython_kernels.basis import Basis
from numa.sampling import Elements

CORNER = 1 - 1e-6  # just inside the element, so that a mesh with the same face takes the same side of its jump


class Batch(NamedTuple):
    points: np.ndarray  # (point, axis)
    where: Location
    weights: np.ndarray  # (point,), lengths, areas or volumes


class Quadrature:
    """The points of `rule` in every element; and its corners, which weigh nothing, but where differences peak.

    On a sphere the weights are those of the sphere itself, not of the polynomials that approximate it.
    """

    def __init__(self, mesh: Elements, rule: Basis) -> None:
        self.mesh = mesh
        self._rule = rule
        self._dimension = len(mesh.chart.axes)
        inner, corners = (list(product(line, repeat=self._dimension)) for line in (rule.nodes, (-CORNER, CORNER)))
        self._reference = np.array(inner + corners)[:, ::-1]
        self._to_points = tensor([mesh.basis.interpolation(along) for along in self._reference.T])
        self._parts = parts(len(mesh.positions), 32 * len(self._reference))

    @cached_property
    def volumes(self) -> np.ndarray:
        """Of the elements."""
        return np.concatenate([self._weights(part).sum(axis=1) for part in self._parts])

    def batches(self) -> Iterator[Batch]:
        mesh = self.mesh
        count = len(self._reference)
        for part in self._parts:
            elements = np.arange(*part.indices(len(mesh.positions)))
            points = mesh.chart.from_space(self._places(part))
            if mesh.chart.shell:
                points[..., 2] = mesh.heights[part] @ self._to_points.T
            where = Location(elements.repeat(count), np.tile(self._reference, (len(elements), 1)))
            weights = np.pad(self._weights(part), ((0, 0), (0, 2**self._dimension)))
            yield Batch(points.reshape(-1, self._dimension), where, weights.ravel())

    def _places(self, part: slice) -> np.ndarray:
        """The positions (element, point, component); on a sphere, of the nodes brought onto the unit sphere."""
        positions = self.mesh.positions[part]
        return self._to_points @ (_directions(positions) if self.mesh.chart.radius else positions)

    def _weights(self, part: slice) -> np.ndarray:
        positions = self.mesh.positions[part]
        basis = self.mesh.basis
        chart = self.mesh.chart
        if self._dimension == 1:
            jacobian = positions[..., 0] @ (basis.interpolation(self._rule.nodes) @ basis.derivative).T
        else:
            geometry = (
                ShellGeometry(positions, basis, chart.radius, True) if chart.shell else Geometry(positions, basis)
            )
            jacobian = geometry.jacobian(self._rule)
        if chart.radius:
            jacobian = jacobian / (self._places(part)[:, : jacobian.shape[1]] ** 2).sum(axis=2)
        return np.abs(jacobian) * self._rule.volume_weights(self._dimension)


def footprint(mesh: Elements) -> tuple[Elements, tuple[np.ndarray, slice]]:
    """The flat mesh under one of columns, and the index that takes a field (element, node) onto it."""
    chart = replace(mesh.chart, axes=mesh.chart.axes[:-1])
    face = slice(mesh.positions.shape[1] // mesh.basis.points)
    feet = chart.radius * _directions(mesh.positions[:, face]) if chart.radius else mesh.positions[:, face, :-1]
    lowest = np.unique(mesh.locate(chart.from_space(feet.mean(axis=1))).element)
    return Elements(chart, mesh.basis, feet[lowest], False, None), (lowest, face)


def _directions(positions: np.ndarray) -> np.ndarray:
    return positions / np.linalg.norm(positions, axis=-1, keepdims=True)
