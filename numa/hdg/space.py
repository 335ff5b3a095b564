"""The HDG space: discontinuous polynomials in the elements of one rank, and on their faces."""

from functools import cached_property

import numpy as np

from numa.amr.coarse.trees import INTERIOR
from numa.amr.forest.mesh import ColumnMesh, Mesh
from numa.core.batches import BatchLayout
from numa.cython_kernels.core.basis import gauss, lobatto
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import inner_product
from numa.cython_kernels.hdg.element_operators import HdgElements
from numa.fem.metrics import (
    HdgMetrics,
    chart_points,
    compute_metrics,
    depth_integrated_metrics,
    interpolate_to_faces,
    interpolate_to_nodes,
)
from numa.fem.skeleton import Skeleton


class HybridSpace:
    """Holds the elements and the skeleton of a mesh, with values on Gauss nodes, and makes arrays on them.

    `trace_weights` are the weights that count each trace once in a sum over all its copies.
    """

    def __init__(self, mesh: Mesh, degree: int, metrics: HdgMetrics | None = None) -> None:
        self.mesh = mesh
        self.degree = degree
        self.rule = gauss(degree)
        self.layout = BatchLayout(mesh)
        self.slot = self.layout.slot[: mesh.count]
        metrics = metrics or compute_metrics(mesh, np.arange(mesh.count), degree)
        self.elements = HdgElements(self.rule, *map(self.pack, metrics))
        self.skeleton = Skeleton(mesh, self.layout, self.rule.points)
        self.trace_weights = self.pack_weights(np.where(self.skeleton.boundary == INTERIOR, 0.5, 1))

    @property
    def metrics(self) -> HdgMetrics:
        elements = self.elements
        return HdgMetrics(self.unpack(elements.mass), self.unpack(elements.metric_terms), self.unpack(elements.normals))

    @cached_property
    def base(self) -> "HybridSpace":
        """Build the space of depth-independent fields, on the mesh under the columns."""
        assert isinstance(self.mesh, ColumnMesh)
        metrics = depth_integrated_metrics(self.metrics, self.mesh.coarse.layers, self.rule.points)
        return HybridSpace(self.mesh.base, self.degree, metrics)

    def points(self, on_faces: bool = False) -> np.ndarray:
        """Return the chart coordinates (element, node, axis) of the nodes, or of the traces."""
        lobatto_points = chart_points(self.mesh, np.arange(self.mesh.count), self.degree)
        interpolate = interpolate_to_faces if on_faces else interpolate_to_nodes
        return interpolate(lobatto_points, lobatto(self.degree), self.rule, self.mesh.dimension)

    def areas(self) -> np.ndarray:
        """Return the area (element, trace) for which each trace stands in the quadrature."""
        return np.linalg.norm(self.unpack(self.elements.normals), axis=2)

    def node_array(self, width: int = 1) -> Array:
        """Allocate zeros for `width` values at each node."""
        return Array(self.layout.batches, self.elements.nodes, width)

    def trace_array(self, width: int = 1) -> Array:
        """Allocate zeros for `width` values at each trace."""
        return Array(self.layout.batches, self.elements.traces, width)

    def pack(self, values: np.ndarray) -> Array:
        """Copy `values` (element, node, value) into the kernels' layout. Without the last axis, the width is 1."""
        values = np.atleast_3d(values)
        array = Array(self.layout.batches, *values.shape[1:])
        array.write(np.arange(len(self.layout.owned)), values[self.layout.owned])
        return array

    def unpack(self, array: Array) -> np.ndarray:
        """Copy an array out of the kernels' layout, as (element, node, value)."""
        return array.read(self.slot)

    def pack_weights(self, values: np.ndarray) -> Array:
        """Pack the weights of a sum, with zeros in the padding lanes, so that each element counts once."""
        array = self.pack(values)
        array.write(self.layout.spare, np.zeros((1, array.nodes, array.width)))
        return array

    def global_inner_product(self, weights: Array, left: Array, right: Array) -> float:
        """Return the sum of weights * left . right over all ranks. Every rank must call it."""
        return self.mesh.ranks.reproducible_sum(inner_product(weights, left, right))
