"""The ocean's grid: its columns at rest, and the fields that are fixed on them."""

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.hdg.ale_advection import AleAdvection
from numa.hdg.space import HybridSpace
from numa.ocean.problem import OceanProblem, PointFunction


class OceanGrid(HybridSpace):
    """Extends the HDG space of the mesh at rest with the geometry of its terrain-following columns.

    A line is the set of nodes that lie above each other. NumPy arrays are (line, level, ...) at the nodes, and
    (element, trace) on the faces. Lengths are in metres.

    - `vertical_axis` is the index of z among the coordinates, and of w among the velocity's components.
    - `is_top`, `is_bottom`, `is_open`, `is_no_slip` and `is_lateral` mark traces. Lateral faces are all the vertical
      ones, including those between elements.
    - `volumes` is each node's volume. `line_area` and `water_depth` are each line's horizontal area and its length.
    - `level_slope` is the horizontal gradient of the height of a coordinate surface.
    - `node_depth` is the distance below the surface. `depth_below_surface` is the same in the kernels' layout, as is
      `height_above_bed`.
    - `horizontal_wavenumber` (1/m) is the sum of |grad xi| over the horizontal reference directions.
    """

    def __init__(self, mesh: Mesh, degree: int, problem: OceanProblem) -> None:
        super().__init__(mesh, degree)
        self.problem = problem
        self.vertical_axis = mesh.dimension - 1
        self.layers = mesh.coarse.layers
        self.component_count = len(problem.components)
        self.tracer_count = len(problem.tracer_names)
        self.coordinates = self.to_lines(self.points())

        boundary = self.skeleton.boundary
        names = mesh.coarse.boundary_names
        self.is_top = boundary == names.index("top")
        self.is_bottom = boundary == names.index("bottom")
        self.is_open = np.isin(boundary, np.flatnonzero(problem.open))
        self.is_no_slip = np.isin(boundary, np.flatnonzero(problem.no_slip))
        lateral_traces = 2 * self.vertical_axis * self.elements.face_nodes
        self.is_lateral = np.broadcast_to(np.arange(boundary.shape[1]) < lateral_traces, boundary.shape)

        metrics = self.metrics
        mass = self.to_lines(metrics.mass)
        metric_terms = self.to_lines(metrics.metric_terms).reshape(*mass.shape[:2], mesh.dimension, mesh.dimension)
        self.volumes = mass[..., 0]
        self.level_slope = np.zeros((*mass.shape[:2], self.component_count))
        self.level_slope[..., : self.vertical_axis] = -metric_terms[..., -1, :-1] / metric_terms[..., -1, -1:]
        self.line_area = metric_terms[..., -1, -1].sum(axis=1, keepdims=True) / 2 / self.layers
        self.water_depth = self.volumes.sum(axis=1, keepdims=True) / self.line_area
        self.node_depth = mesh.coarse.upper[-1] - self.coordinates[..., -1]
        self.depth_below_surface = self.pack_lines(self.node_depth)
        self.height_above_bed = self.pack_lines(self.water_depth - self.node_depth)
        self.horizontal_wavenumber = np.linalg.norm(metric_terms[..., :-1, :] / mass[..., None], axis=-1).sum(axis=-1)

        widths = (1, self.component_count, self.tracer_count)
        self._scratch = {width: (self.trace_array(width), self.trace_array(width)) for width in widths}
        inverse_line_volume = self.pack_lines(1 / (self.line_area * self.water_depth))
        self.advection = AleAdvection(self.elements, self.layers, self.rule, inverse_line_volume, max(widths))

    def to_lines(self, values: np.ndarray) -> np.ndarray:
        """Rearrange `values` (element, node, value) as (line, level, value)."""
        levels = self.layers * self.rule.points
        lines = self.elements.face_nodes
        width = values.shape[2]
        return values.reshape(-1, levels, lines, width).swapaxes(1, 2).reshape(-1, levels, width)

    def pack_lines(self, values: np.ndarray | float) -> Array:
        """Copy into the kernels' layout `values` that broadcast to (line, level), or to (line, level, value)."""
        values = np.asarray(values, float)
        if values.ndim != 3:
            values = values[..., None]
        lines, levels = self.coordinates.shape[:2]
        width = values.shape[-1]
        full = np.broadcast_to(values, (lines, levels, width))
        columns = full.reshape(-1, self.elements.face_nodes, levels, width).swapaxes(1, 2)
        return self.pack(columns.reshape(-1, self.elements.nodes, width))

    def sample(self, field: PointFunction | None) -> Array:
        """Evaluate a `field` at the nodes. None stands for zero."""
        return self.pack_lines(field(self.coordinates) if field else 0)

    def exchange_traces(self, values: Array, neighbour_weight: float) -> tuple[Array, Array]:
        """Return each element's own traces, and their weighted means with those of its neighbours.

        The next call with values of the same width overwrites both arrays. Every rank must call it.
        """
        own, mean = self._scratch[values.width]
        self.elements.compute_traces(values, own)
        self.skeleton.combine_sides(1 - neighbour_weight, neighbour_weight, own, mean)
        return own, mean

    def traces_of(self, values: Array) -> Array:
        """Return each element's own `values` on its faces, in a new array."""
        traces = self.trace_array(values.width)
        self.elements.compute_traces(values, traces)
        return traces

    def global_max(self, values: np.ndarray) -> float:
        """Return the greatest of 0 and the `values` of all ranks. Every rank must call it."""
        return float(self.mesh.ranks.maximum(np.max(values, initial=0)))
