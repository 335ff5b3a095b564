"""The columns of the ocean at rest, and what is fixed on them."""

import numpy as np

from numa.amr.mesh import Mesh
from numa.cython_kernels.carrying import Carrier
from numa.cython_kernels.storage import Array
from numa.hdg.space import HybridSpace
from numa.ocean.problem import Field, OceanProblem


class Basin(HybridSpace):
    """Its NumPy arrays are (line, level, ...) for the nodes, and (element, trace) for the faces.

    `tilt` is the gradient of a level's height. The kernels' arrays `under` and `over` are the distances from the
    surface and from the bed.
    """

    def __init__(self, mesh: Mesh, degree: int, problem: OceanProblem) -> None:
        super().__init__(mesh, degree)
        self.problem = problem
        self.up = mesh.dimension - 1
        self.layers = mesh.coarse.layers
        self.components = len(problem.components)
        self.tracers = len(problem.tracer_names)
        self.nodes = self.in_lines(self.points())
        boundary = self.skeleton.boundary
        names = mesh.coarse.boundary_names
        self.top = boundary == names.index("top")
        self.bottom = boundary == names.index("bottom")
        self.open, self.no_slip = (np.isin(boundary, np.flatnonzero(kind)) for kind in (problem.open, problem.no_slip))
        self.sides = np.broadcast_to(
            np.arange(boundary.shape[1]) < 2 * self.up * self.elements.face_nodes, boundary.shape
        )

        mass, vectors = (self.in_lines(values) for values in self.metrics[:2])
        vectors = vectors.reshape(*mass.shape[:2], mesh.dimension, mesh.dimension)
        self.volumes = mass[..., 0]
        self.tilt = np.zeros((*mass.shape[:2], self.components))
        self.tilt[..., : self.up] = -vectors[..., -1, :-1] / vectors[..., -1, -1:]
        self.area = vectors[..., -1, -1].sum(axis=1, keepdims=True) / 2 / self.layers
        self.depth = self.volumes.sum(axis=1, keepdims=True) / self.area
        self.under_surface = mesh.coarse.upper[-1] - self.nodes[..., -1]
        self.under, self.over = self.from_lines(self.under_surface), self.from_lines(self.depth - self.under_surface)
        self._scratch = {
            width: (self.on_faces(width), self.on_faces(width)) for width in (1, self.components, self.tracers)
        }
        self.wavenumber = np.linalg.norm(vectors[..., :-1, :] / mass[..., None], axis=-1).sum(axis=-1)  # of xi
        share = self.from_lines(1 / (self.area * self.depth))
        self.carrier = Carrier(self.elements, self.layers, self.rule, share, max(self.components, self.tracers))

    def in_lines(self, values: np.ndarray) -> np.ndarray:
        """From (element, node, value)."""
        levels = self.layers * self.rule.points
        lines = self.elements.face_nodes
        width = values.shape[2]
        return values.reshape(-1, levels, lines, width).swapaxes(1, 2).reshape(-1, levels, width)

    def from_lines(self, values: np.ndarray | float) -> Array:
        """Of values that broadcast to (line, level), or have one more axis."""
        values = np.asarray(values, float)
        (count, levels) = self.nodes.shape[:2]
        width = values.shape[2] if values.ndim == 3 else 1
        full = np.broadcast_to(values if values.ndim == 3 else values[..., None], (count, levels, width))
        columns = full.reshape(-1, self.elements.face_nodes, levels, width).swapaxes(1, 2)
        return self.pack(columns.reshape(-1, self.elements.nodes, width))

    def sampled(self, field: Field | None) -> Array:
        return self.from_lines(field(self.nodes) if field else 0)

    def both_sides(self, values: Array, share: float) -> tuple[Array, Array]:
        """Each element's own traces, and those with a `share` of its neighbours'. They last until the next of this
        width. Collective among neighbours."""
        own, mixed = self._scratch[values.width]
        self.elements.find_traces(values, own)
        self.skeleton.mix(1 - share, share, own, mixed)
        return own, mixed

    def traces_of(self, values: Array) -> Array:
        traces = self.on_faces(values.width)
        self.elements.find_traces(values, traces)
        return traces

    def greatest(self, values: np.ndarray) -> float:
        """Over all ranks, and at least 0."""
        return float(self.mesh.ranks.maximum(np.max(values, initial=0)))
