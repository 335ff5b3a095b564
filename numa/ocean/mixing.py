"""Implicit viscosity and diffusion, with the wind stress and the bottom drag."""

import numpy as np

from numa.cython_kernels.core.products import blend, scale
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.cython_kernels.hdg.condensation import StaticCondensation
from numa.hdg.equation import AdvectionDiffusionEquation
from numa.hdg.solver import HdgSolver, TraceMethod
from numa.ocean.grid import OceanGrid
from numa.ocean.open_boundary import OpenBoundaryData
from numa.physics.equations import boussinesq

# The horizontal and vertical coefficients are each at least this fraction of the other, so that every trace has an
# equation.
MIN_COEFFICIENT_RATIO = 1e-12
# Below this horizontal diffusion number, on the spacing of the nodes, a solve needs no coarse level.
MAX_LOCAL_DIFFUSION_NUMBER = 1


class ImplicitMixing:
    """Solves one implicit stage, (q - q_old) / step = div(K grad q), for each component of a field.

    K has the `horizontal` and `vertical` coefficients (m2/s); the vertical one defaults to the horizontal. For each
    component, `dirichlet_masks` marks its Dirichlet traces (element, trace), or is None if that component is not mixed.
    """

    def __init__(
        self, grid: OceanGrid, horizontal: float, vertical: float | None, dirichlet_masks: list[np.ndarray | None]
    ) -> None:
        self._grid = grid
        self.dirichlet_masks = dirichlet_masks
        if vertical is None:
            vertical = horizontal
        coefficients = np.array([horizontal] * grid.vertical_axis + [vertical])
        self.is_active = bool(coefficients.any())
        self._diffusivity = np.diag(coefficients.clip(MIN_COEFFICIENT_RATIO * coefficients.max()))
        inverse_node_spacing = grid.global_max(grid.horizontal_wavenumber) * grid.rule.points / 2
        self._horizontal_rate = horizontal * inverse_node_spacing**2
        self._boundary_inflow = grid.trace_array(len(dirichlet_masks))
        self._scalar_workspace = grid.node_array(), grid.trace_array(), grid.node_array(), grid.trace_array()
        self._is_open = grid.pack(grid.is_open)

    def equation(self, step: float) -> AdvectionDiffusionEquation:
        """Return the equation of an implicit stage of this length (s)."""
        return AdvectionDiffusionEquation.of(self._grid, self._diffusivity, 1 / step)

    def build_solvers(self, step: float, max_iterations: int) -> None:
        """Build the solvers for an implicit stage of this length (s). Every rank must call it."""
        self._solvers: dict[int, HdgSolver] = {}
        if not self.is_active:
            return
        equation = self.equation(step)
        self._mass_over_step = equation.reaction
        condensed = StaticCondensation(self._grid.elements, equation, equation.representative_batches())
        method: TraceMethod | None = (
            "block_jacobi" if step * self._horizontal_rate < MAX_LOCAL_DIFFUSION_NUMBER else None
        )
        for component, dirichlet in enumerate(self.dirichlet_masks):
            if dirichlet is None:
                continue
            if component > 0 and dirichlet is self.dirichlet_masks[component - 1]:
                self._solvers[component] = self._solvers[component - 1]
            else:
                self._solvers[component] = HdgSolver(equation, dirichlet, method, condensed, max_iterations)

    def _solve(self, field: Array, initial_traces: Array, tolerance: float) -> None:
        """Mix `field` in place. `initial_traces` holds the Dirichlet values, and elsewhere the first guess."""
        values, traces, source, inflow = self._scalar_workspace
        for component, solver in self._solvers.items():
            values.values[:, :, 0] = field.values[:, :, component]
            traces.values[:, :, 0] = initial_traces.values[:, :, component]
            inflow.values[:, :, 0] = self._boundary_inflow.values[:, :, component]
            scale(self._mass_over_step, values, source)
            # Weak mixing starts from traces that are within the error of discretisation, so it needs fewer digits.
            solve_tolerance = tolerance**0.5 if solver.method == "block_jacobi" else tolerance
            solver.solve(values, traces, source, inflow, solve_tolerance)
            field.values[:, :, component] = values.values[:, :, 0]


class OceanViscosity(ImplicitMixing):
    """Mixes the velocity.

    On a free-slip wall, the component that is nearest to the normal has a Dirichlet condition, such that no water
    passes. The other components feel no stress but the wind's or the bed's.
    """

    def __init__(self, grid: OceanGrid) -> None:
        problem = grid.problem
        physics = problem.physics
        areas = grid.areas()
        is_prescribed = grid.is_open | grid.is_no_slip
        unit_normals = grid.unpack(grid.elements.normals) / areas[..., None]
        is_free_slip = (grid.skeleton.boundary >= 0) & ~is_prescribed
        if not physics.rigid_lid:
            is_free_slip &= ~grid.is_top
        if physics.hydrostatic:
            is_free_slip &= grid.is_lateral
        normal_component = np.abs(unit_normals).argmax(axis=2)
        dirichlet_masks: list[np.ndarray | None] = [
            is_prescribed | (is_free_slip & (normal_component == component))
            for component in range(grid.component_count)
        ]
        if physics.hydrostatic:
            dirichlet_masks[grid.vertical_axis] = None
        super().__init__(grid, physics.viscosity, physics.vertical_viscosity, dirichlet_masks)
        self._free_slip_normals = grid.pack(is_free_slip[..., None] * unit_normals)
        self._may_move = grid.pack(~grid.is_no_slip)
        self._bottom_drag = grid.pack(physics.bottom_drag * grid.is_bottom * areas)
        kinematic_stress = problem.horizontal_components(physics.wind_stress) / physics.reference_density
        self._wind_stress = grid.pack((grid.is_top * areas)[..., None] * kinematic_stress)

    def apply(self, velocity: Array, boundary_data: OpenBoundaryData, tolerance: float) -> None:
        """Advance `velocity` in place by one implicit stage. Every rank must call it."""
        _, traces = self._grid.exchange_traces(velocity, 0.5)
        boussinesq.remove_normal_velocity(self._free_slip_normals, traces)
        scale(self._may_move, traces, traces)
        blend(self._is_open, boundary_data.velocity_traces, traces)
        boussinesq.boundary_stress(self._bottom_drag, self._wind_stress, traces, self._boundary_inflow)
        self._solve(velocity, traces, tolerance)


class OceanDiffusion(ImplicitMixing):
    """Mixes the tracers' departure from the `background`, which therefore does not wear down."""

    def __init__(self, grid: OceanGrid, background: Array) -> None:
        physics = grid.problem.physics
        super().__init__(grid, physics.diffusivity, physics.vertical_diffusivity, [grid.is_open] * grid.tracer_count)
        self._background = background
        self._background_traces = grid.traces_of(background)
        self._departure = grid.node_array(grid.tracer_count)

    def compute_increment(self, tracers: Array, boundary_data: OpenBoundaryData, tolerance: float, out: Array) -> None:
        """Compute the change of the `tracers` in one implicit stage. Every rank must call it."""
        LinearCombination((1, tracers), (-1, self._background)).into(self._departure)
        LinearCombination((1, self._departure)).into(out)
        boundary_departure, traces = self._grid.exchange_traces(out, 0.5)  # The first array is only scratch here.
        LinearCombination((1, boundary_data.tracer_traces), (-1, self._background_traces)).into(boundary_departure)
        blend(self._is_open, boundary_departure, traces)
        self._solve(out, traces, tolerance)
        LinearCombination((1, out), (-1, self._departure)).into(out)
