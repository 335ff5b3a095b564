"""The pressure projection, which keeps the flow free of divergence and moves the free surface with it.

The kinematic pressure p is the sum of the surface pressure g eta and the non-hydrostatic pressure. The flux through a
face is u . n + penalty (p - trace). Eliminating p shows what that does: a jump in the normal velocity, and any
divergence within an element, are damped implicitly at the speed 1 / penalty.
"""

import numpy as np

from numa.cython_kernels.core.products import add_product
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.fem.metrics import sum_up_sides
from numa.hdg.equation import AdvectionDiffusionEquation
from numa.hdg.solver import HdgSolver
from numa.ocean.grid import OceanGrid


class PressureProjection:
    """Holds the `pressure` (m2/s2), its `traces` and its `gradient` in the mesh at rest, and solves for their changes.

    `penalty_speed` (m/s) is one over the penalty on the lateral faces. The `hydrostatic_jumps`, those of the
    hydrostatic pressure, are penalised too; otherwise the flux that the penalty adds could create energy.
    `elevation_per_pressure` (s2/m) is 1 / g at a free surface, and 0 under a rigid lid.
    """

    def __init__(
        self, grid: OceanGrid, penalty_speed: float, hydrostatic_jumps: Array, elevation_per_pressure: float
    ) -> None:
        self._grid = grid
        self.penalty_speed = penalty_speed
        areas = grid.areas()
        self.pressure = grid.node_array()
        self.traces = grid.trace_array()
        self.gradient = grid.node_array(grid.component_count)

        # A face's area stands for the element's thinness across it, so thin elements are as well conditioned as any.
        face_areas = areas.reshape(len(areas), 2 * grid.mesh.dimension, grid.elements.face_nodes).sum(axis=2)
        relative_areas = face_areas / face_areas[:, : 2 * grid.vertical_axis].max(axis=1, keepdims=True)
        self._penalty = grid.pack(areas * relative_areas.repeat(grid.elements.face_nodes, axis=1) / penalty_speed)
        self._hydrostatic_jumps = hydrostatic_jumps

        self._elevation_per_pressure = elevation_per_pressure
        surface_areas = np.where(grid.is_top, areas, 0)
        depth_on_faces = grid.unpack(grid.traces_of(grid.pack_lines(grid.water_depth)))[..., 0]
        self._surface_areas = grid.pack(surface_areas)
        self._line_volumes = grid.pack(surface_areas * depth_on_faces)
        self._residuals = grid.node_array(), grid.trace_array()
        self._base_residuals = grid.base.node_array(), grid.base.trace_array()
        self._stretch_traces = grid.trace_array()
        self._predictor_velocity = grid.node_array(grid.component_count)

    def equations(self, step: float) -> tuple[AdvectionDiffusionEquation, AdvectionDiffusionEquation]:
        """Return the equations for the changes of pressure in an implicit stage of this length (s).

        The first is the Helmholtz equation of the surface pressure, on the mesh under the columns. The second is the
        Poisson equation of the remainder, with a Robin condition at a free surface.
        """
        grid = self._grid
        base = grid.base
        base_penalty = sum_up_sides(grid.unpack(self._penalty), grid.layers, grid.rule.points, grid.mesh.dimension)
        line_areas = grid.line_area.reshape(base.mesh.count, grid.elements.face_nodes)
        storage = base.pack(line_areas * self._elevation_per_pressure / step)
        robin_coefficient = grid.pack(grid.unpack(self._surface_areas) * self._elevation_per_pressure / step)
        return (
            AdvectionDiffusionEquation(
                base, step * np.eye(grid.vertical_axis), base.pack(base_penalty), storage, base.trace_array()
            ),
            AdvectionDiffusionEquation(
                grid, step * np.eye(grid.vertical_axis + 1), self._penalty, grid.node_array(), robin_coefficient
            ),
        )

    def build_solvers(self, step: float, max_iterations: int) -> None:
        """Build the solvers for an implicit stage of this length (s). Every rank must call it."""
        self._pressure_solver = None  # The old one is freed first, so that two are never in memory.
        surface_equation, pressure_equation = self.equations(step)
        self._surface_solver = HdgSolver(surface_equation, max_iterations=max_iterations)
        if not self._grid.problem.physics.hydrostatic:
            self._pressure_solver = HdgSolver(pressure_equation, max_iterations=max_iterations)

    def update_gradient(self) -> None:
        self._grid.elements.compute_gradient(self.pressure, self.traces, self.gradient, self._grid.mesh.dimension)

    def hybrid_flux(self, velocity: Array) -> Array:
        """Return each element's own volume flux out through its faces. The next call overwrites it."""
        out = self._residuals[1]
        self._grid.elements.compute_hybrid_flux(velocity, self._penalty, self.pressure, self.traces, out)
        add_product(1, self._penalty, self._hydrostatic_jumps, out)
        return out

    def project(self, velocity: Array, stretch: Array, boundary_flux: Array, step: float, tolerance: float) -> int:
        """Correct the pressure and the `velocity`, and return the iterations of the last solve.

        The present pressure must already have acted on the velocity for the `step` (s), over which the surface moves on
        from `stretch`. `boundary_flux` is the volume flux out through the open boundaries. Every rank must call it.
        """
        grid = self._grid
        node_residuals, face_residuals = self._residuals
        LinearCombination((1, velocity), (step, self.gradient)).into(self._predictor_velocity)
        grid.elements.compute_traces(stretch, self._stretch_traces)

        def compute_residuals() -> None:
            grid.elements.compute_convergence(velocity, self.hybrid_flux(velocity), node_residuals)
            LinearCombination((1, face_residuals), (-1, boundary_flux)).into(face_residuals)
            # The kinematic condition: what flows through the top raises the surface from H stretch to p / g.
            add_product(-self._elevation_per_pressure / step, self._surface_areas, self.traces, face_residuals)
            add_product(1 / step, self._line_volumes, self._stretch_traces, face_residuals)

        def correct_velocity() -> None:
            self.update_gradient()
            LinearCombination((1, self._predictor_velocity), (-step, self.gradient)).into(velocity)

        compute_residuals()
        grid.advection.sum_over_depth(node_residuals, face_residuals, *self._base_residuals)
        iterations = self._surface_solver.solve_correction(*self._base_residuals, tolerance)
        grid.advection.add_depth_independent(*self._base_residuals, self.pressure, self.traces)
        correct_velocity()
        if self._pressure_solver:
            compute_residuals()
            iterations = self._pressure_solver.solve_correction(node_residuals, face_residuals, tolerance)
            LinearCombination((1, self.pressure), (1, node_residuals)).into(self.pressure)
            LinearCombination((1, self.traces), (1, face_residuals)).into(self.traces)
            correct_velocity()
        return iterations
