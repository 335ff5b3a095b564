"""Quadrature points and weights for integrals over the mesh of a snapshot."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from numa.amr.geometry.locate import Location, point_chunks, tensor_product_weights
from numa.amr.geometry.metrics import Geometry, ShellGeometry
from numa.cython_kernels.core.basis import Basis
from numa.fem.sampling import SnapshotMesh

# The reference coordinate of a corner lies just inside the element, so that another mesh with the same face is
# evaluated on the same side of the discontinuity.
CORNER = 1 - 1e-6


class QuadratureBatch(NamedTuple):
    """The quadrature points of a range of elements."""

    points: np.ndarray  # (point, axis)
    location: Location
    weights: np.ndarray  # (point,), lengths, areas or volumes


class SnapshotQuadrature:
    """The tensor-product `rule` in every element of a mesh.

    The corners of the elements are included with zero weight, because differences peak there. On a sphere the weights
    are those of the sphere itself, not of the polynomials that approximate it.
    """

    def __init__(self, mesh: SnapshotMesh, rule: Basis) -> None:
        self.mesh = mesh
        self._rule = rule
        self._dimension = len(mesh.chart.axes)
        interior = list(product(rule.nodes, repeat=self._dimension))
        corners = list(product((-CORNER, CORNER), repeat=self._dimension))
        self._reference = np.array(interior + corners)[:, ::-1]
        self._interpolation = tensor_product_weights([mesh.basis.interpolation(along) for along in self._reference.T])
        self._chunks = point_chunks(len(mesh.positions), 32 * len(self._reference))

    @cached_property
    def volumes(self) -> np.ndarray:
        """The length, area or volume of each element."""
        return np.concatenate([self._weights(part).sum(axis=1) for part in self._chunks])

    def batches(self) -> Iterator[QuadratureBatch]:
        """Yield the points of all elements in order, a few elements at a time to bound the memory used."""
        mesh = self.mesh
        count = len(self._reference)
        for part in self._chunks:
            elements = np.arange(*part.indices(len(mesh.positions)))
            points = mesh.chart.from_cartesian(self._point_positions(part))
            if mesh.chart.is_shell:
                points[..., 2] = mesh.heights[part] @ self._interpolation.T
            location = Location(elements.repeat(count), np.tile(self._reference, (len(elements), 1)))
            weights = np.pad(self._weights(part), ((0, 0), (0, 2**self._dimension)))
            yield QuadratureBatch(points.reshape(-1, self._dimension), location, weights.ravel())

    def _point_positions(self, part: slice) -> np.ndarray:
        """Return the Cartesian positions (element, point, component) of the quadrature points.

        On a sphere they are interpolated from the nodes' projections onto the unit sphere.
        """
        positions = self.mesh.positions[part]
        return self._interpolation @ (_unit_vectors(positions) if self.mesh.chart.radius else positions)

    def _weights(self, part: slice) -> np.ndarray:
        """Return the weights (element, point) of the rule times the Jacobian determinant, without the corners."""
        positions = self.mesh.positions[part]
        basis = self.mesh.basis
        chart = self.mesh.chart
        if self._dimension == 1:
            jacobian = positions[..., 0] @ (basis.interpolation(self._rule.nodes) @ basis.derivative).T
        else:
            geometry = (
                ShellGeometry(positions, basis, chart.radius, True) if chart.is_shell else Geometry(positions, basis)
            )
            jacobian = geometry.jacobian(self._rule)
        if chart.radius:
            jacobian = jacobian / (self._point_positions(part)[:, : jacobian.shape[1]] ** 2).sum(axis=2)
        return np.abs(jacobian) * self._rule.volume_weights(self._dimension)


def ground_mesh(mesh: SnapshotMesh) -> tuple[SnapshotMesh, tuple[np.ndarray, slice]]:
    """Return the horizontal mesh under a mesh of columns, and the index that restricts a nodal field to it."""
    chart = replace(mesh.chart, axes=mesh.chart.axes[:-1])
    face = slice(mesh.positions.shape[1] // mesh.basis.points)
    ground_positions = (
        chart.radius * _unit_vectors(mesh.positions[:, face]) if chart.radius else mesh.positions[:, face, :-1]
    )
    lowest = np.unique(mesh.locate(chart.from_cartesian(ground_positions.mean(axis=1))).element)
    return SnapshotMesh(chart, mesh.basis, ground_positions[lowest], False, None), (lowest, face)


def _unit_vectors(positions: np.ndarray) -> np.ndarray:
    return positions / np.linalg.norm(positions, axis=-1, keepdims=True)
