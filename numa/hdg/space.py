"""Discontinuous polynomials in the elements of one rank, and on their faces."""

from functools import cached_property

import numpy as np

from numa.amr.coarse import INTERIOR
from numa.amr.mesh import Columns, Mesh
from numa.cython_kernels.basis import gauss, lobatto
from numa.cython_kernels.elements import Elements
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import inner_product
from numa.hdg.metrics import Metrics, at_faces, at_nodes, chart_points, column_sums, metrics_of
from numa.hdg.skeleton import Skeleton
from numa.nodal.layout import Layout


class HybridSpace:
    """`pack` and `unpack` go between NumPy's (element, node, value) and the kernels' arrays.

    `shares` count each trace once in a sum over all copies, and `counted` each element.
    """

    def __init__(self, mesh: Mesh, degree: int, metrics: Metrics | None = None) -> None:
        self.mesh = mesh
        self.degree = degree
        self.rule = gauss(degree)
        self.layout = Layout(mesh)
        self.slot = self.layout.slot[: mesh.count]
        metrics = metrics or metrics_of(mesh, np.arange(mesh.count), degree)
        self.elements = Elements(self.rule, *map(self.pack, metrics))
        self.skeleton = Skeleton(mesh, self.layout, self.rule.points)
        self.shares = self.counted(np.where(self.skeleton.boundary == INTERIOR, 0.5, 1))

    @property
    def metrics(self) -> Metrics:
        return Metrics(*map(self.unpack, (self.elements.mass, self.elements.vectors, self.elements.normals)))

    @cached_property
    def base(self) -> "HybridSpace":
        """Of the fields that do not vary up a column."""
        assert isinstance(self.mesh, Columns)
        return HybridSpace(
            self.mesh.base, self.degree, column_sums(self.metrics, self.mesh.coarse.layers, self.rule.points)
        )

    def points(self, on_faces: bool = False) -> np.ndarray:
        """The nodes' coordinates in the chart, or the traces'."""
        shape = chart_points(self.mesh, np.arange(self.mesh.count), self.degree)
        return (at_faces if on_faces else at_nodes)(shape, lobatto(self.degree), self.rule, self.mesh.dimension)

    def areas(self) -> np.ndarray:
        """For which each trace stands."""
        return np.linalg.norm(self.unpack(self.elements.normals), axis=2)

    def on_nodes(self, width: int = 1) -> Array:
        return Array(self.layout.batches, self.elements.nodes, width)

    def on_faces(self, width: int = 1) -> Array:
        return Array(self.layout.batches, self.elements.traces, width)

    def pack(self, values: np.ndarray) -> Array:
        """Without a last axis, the width is 1."""
        values = np.atleast_3d(values)
        array = Array(self.layout.batches, *values.shape[1:])
        array.write(np.arange(len(self.layout.owned)), values[self.layout.owned])
        return array

    def unpack(self, array: Array) -> np.ndarray:
        return array.read(self.slot)

    def counted(self, values: np.ndarray) -> Array:
        """As `pack`, but zero in the lanes that repeat an element."""
        array = self.pack(values)
        array.write(self.layout.spare, np.zeros((1, array.nodes, array.width)))
        return array

    def total(self, weights: Array, one: Array, other: Array) -> float:
        """The sum of weights * one . other over all ranks."""
        return self.mesh.ranks.total(inner_product(weights, one, other))
