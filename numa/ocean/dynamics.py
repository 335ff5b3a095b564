"""The ocean's state, and the explicit terms of its equations."""

from typing import NamedTuple

import numpy as np

from numa.core.errors import InputError
from numa.cython_kernels.core.products import add_product, blend, divide_by_one_plus, scale
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.ocean.buoyancy import OceanBuoyancy
from numa.ocean.forcing import OceanForcing
from numa.ocean.grid import OceanGrid
from numa.ocean.internal_waves import InternalWaveBounds
from numa.ocean.open_boundary import OpenBoundaryData
from numa.ocean.projection import PressureProjection
from numa.physics.equations import boussinesq

# No pressure damps the jumps of velocity in hydrostatic internal waves, so they are upwinded with this fraction of the
# fastest wave's speed.
HYDROSTATIC_UPWINDING = 0.5


class AleFlow(NamedTuple):
    """Holds the volume fluxes relative to the moving mesh, and the change of thickness that balances them."""

    contravariant_flux: Array  # (direction, node) in each element
    normal_flux: Array  # out through each face node
    thickness_rate: Array  # d(stretch)/dt at each node

    @classmethod
    def zeros(cls, grid: OceanGrid) -> "AleFlow":
        contravariant_flux = Array(grid.layout.batches, grid.mesh.dimension * grid.elements.nodes, 1)
        return cls(contravariant_flux, grid.trace_array(), grid.node_array())


class OceanDynamics:
    """Holds the ocean's state and evaluates its explicit terms. Every rank must call its methods.

    `state` holds these arrays, each under the names of its variables:

    - the `velocity`;
    - the `tracer_content`, which is (1 + stretch) times the tracers;
    - the `stretch` of the columns, η / H, which lifts each node by that fraction of its height above the bed;
    - the `deferred_buoyancy`: the time integral of weighted buoyancy whose pressure is left to the next step;
    - the latest hydrostatic pressure, and the latest pressure of the projection with its traces.

    The rest follows from those: the `tracers`, the gradient `mesh_slope` of the nodes' lift, and the `transport`, which
    is the velocity in the mesh at rest whose divergence is the true one times the thickness.
    """

    def __init__(self, grid: OceanGrid, penalty: float) -> None:
        self.grid = grid
        problem = grid.problem
        self.velocity = grid.node_array(grid.component_count)
        self.transport = grid.node_array(grid.component_count)
        self.mesh_slope = grid.node_array(grid.component_count)
        self.stretch = grid.node_array()
        self.deferred_buoyancy = grid.node_array()
        self._node_lift = grid.node_array()
        self.tracer_content = grid.node_array(grid.tracer_count)
        self.tracers = grid.node_array(grid.tracer_count)
        self._sponge_difference = grid.node_array(grid.tracer_count)
        self._is_open = grid.pack(grid.is_open)
        self._sponge_rate = grid.sample(problem.sponge)
        self.buoyancy = OceanBuoyancy(grid)
        self.boundary_data = OpenBoundaryData(grid)
        self.forcing = OceanForcing(grid, problem.forcing) if problem.forcing else None
        self._zero_jumps = grid.trace_array(grid.component_count)
        self._background_jumps = grid.trace_array(grid.tracer_count)
        grid.skeleton.combine_sides(1, -1, grid.traces_of(self.buoyancy.background), self._background_jumps)

        self._load_initial_state()
        self.waves = InternalWaveBounds(grid, self.tracers)
        elevation_per_pressure = 0 if problem.physics.rigid_lid else 1 / problem.physics.gravity
        self.projection = PressureProjection(
            grid, penalty * self.waves.speed, self.buoyancy.pressure_jumps, elevation_per_pressure
        )
        self.state: dict[tuple[str, ...], Array] = {
            tuple(problem.components): self.velocity,
            problem.tracer_names: self.tracer_content,
            ("column stretch",): self.stretch,
            ("deferred buoyancy",): self.deferred_buoyancy,
            ("hydrostatic pressure",): self.buoyancy.hydrostatic_pressure_anomaly,
            ("projection pressure",): self.projection.pressure,
            ("pressure trace",): self.projection.traces,
        }
        self._forces = boussinesq.BoussinesqForces(
            grid.vertical_axis,
            problem.physics.hydrostatic,
            grid.sample(problem.coriolis),
            self._sponge_rate,
            self.stretch,
            self.mesh_slope,
            self.buoyancy.anomaly,
        )
        self._velocity_jump_penalty: Array | None = None
        if problem.physics.hydrostatic:
            upwind_speed = HYDROSTATIC_UPWINDING * self.waves.speed
            self._velocity_jump_penalty = grid.pack(np.where(grid.is_lateral, upwind_speed * grid.areas(), 0))

    def initialise(self) -> None:
        """Set the case's initial state."""
        self._load_initial_state()
        self.reset_pressure()

    def reset_pressure(self) -> None:
        """Make the pressure hydrostatic: g η of the surface, and the weight of the buoyancy anomaly above each node.

        The first projection of the next step adds the non-hydrostatic part, or that of a rigid lid.
        """
        self.deferred_buoyancy.values[:] = 0
        weighted_buoyancy = self.grid.node_array()
        self.buoyancy.compute_buoyancy(self.tracers, self.stretch, weighted_buoyancy)
        self.buoyancy.integrate_hydrostatic_pressure(weighted_buoyancy)
        grid = self.grid
        pressure = self.projection.pressure
        scale(self.stretch, grid.pack_lines(grid.problem.physics.gravity * grid.water_depth), pressure)
        _, mean_traces = grid.exchange_traces(pressure, 0.5)
        LinearCombination((1, mean_traces)).into(self.projection.traces)

    def _load_initial_state(self) -> None:
        """Set the initial velocity, surface and tracers."""
        grid = self.grid
        problem = grid.problem
        with grid.mesh.ranks.collective_errors(InputError):
            initial = problem.setup.initial(grid.coordinates)
            tracers = problem.stack_tracers(initial, grid.coordinates)
        stretch = np.broadcast_to(initial.surface, grid.volumes.shape) / grid.water_depth
        if problem.physics.rigid_lid:
            stretch = 0 * stretch
        u, v, w = initial.velocity
        if problem.physics.hydrostatic:
            w = 0
        self.velocity.swap(grid.pack_lines(problem.stack_velocity((u, v, w), grid.coordinates)))
        self.stretch.swap(grid.pack_lines(stretch))
        self.tracer_content.swap(grid.pack_lines((1 + stretch[..., None]) * tracers))
        self.update_tracers()

    def update_mesh_slope(self, stretch: Array) -> None:
        """Compute `mesh_slope` for a surface with this `stretch`."""
        grid = self.grid
        scale(grid.height_above_bed, stretch, self._node_lift)
        _, mean_traces = grid.exchange_traces(self._node_lift, 0.5)
        grid.elements.compute_gradient(self._node_lift, mean_traces, self.mesh_slope, grid.mesh.dimension)

    def update_transport(self, stretch: Array) -> None:
        """Compute `transport` from the velocity. `mesh_slope` must be that of this `stretch`."""
        boussinesq.contravariant_velocity(
            self.grid.vertical_axis, self.velocity, stretch, self.mesh_slope, self.transport
        )

    def apply_pressure_gradient(self, step: float, stretch: Array, velocity: Array, out: Array) -> None:
        """Set out = velocity - step grad p, for the projection's p. `mesh_slope` must be that of this `stretch`."""
        gradient = self.projection.gradient
        boussinesq.apply_pressure_gradient(
            self.grid.vertical_axis, step, gradient, stretch, self.mesh_slope, velocity, out
        )

    def compute_flow(self, flow: AleFlow) -> None:
        """Fill `flow` from `transport`, so that it satisfies the discrete continuity equation exactly."""
        self.grid.skeleton.combine_sides(0.5, -0.5, self.projection.hybrid_flux(self.transport), flow.normal_flux)
        LinearCombination((1, flow.normal_flux), (1, self.boundary_data.normal_flux)).into(flow.normal_flux)
        self.grid.advection.integrate_continuity(self.transport, flow)

    def update_tracers(self) -> None:
        """Compute `tracers` from their content and the stretch."""
        divide_by_one_plus(self.stretch, self.tracer_content, self.tracers)

    def compute_acceleration(self, flow: AleFlow, out: Array) -> None:
        """Compute the acceleration by all terms but viscosity and the gradients of the two pressures."""
        boundary_data = self.boundary_data
        own, neighbour = self._traces_on_both_sides(self.velocity, boundary_data.velocity_traces)
        penalty = self._velocity_jump_penalty
        self.grid.advection.advect(flow, self.velocity, own, neighbour, self._zero_jumps, penalty, False, out)
        is_section = self.grid.problem.setup.heading is not None
        self._forces.add(self.velocity, boundary_data.velocity, boundary_data.tidal_body_force, is_section, out)
        if self.forcing:
            LinearCombination((1, out), (1, self.forcing.acceleration)).into(out)

    def compute_tracer_tendency(self, flow: AleFlow, out: Array) -> None:
        """Compute the rate of change of `tracer_content` by advection, the sponge and the forcing."""
        own, neighbour = self._traces_on_both_sides(self.tracers, self.boundary_data.tracer_traces)
        self.grid.advection.advect(flow, self.tracers, own, neighbour, self._background_jumps, None, True, out)
        if self.grid.problem.sponge:
            LinearCombination((1, self.boundary_data.tracers), (-1, self.tracers)).into(self._sponge_difference)
            add_product(1, self._sponge_rate, self._sponge_difference, out)
        if self.forcing:
            LinearCombination((1, out), (1, self.forcing.content_rate)).into(out)

    def _traces_on_both_sides(self, values: Array, boundary_traces: Array) -> tuple[Array, Array]:
        """Return the elements' own traces and their neighbours', which are `boundary_traces` on open boundaries."""
        own, neighbour = self.grid.exchange_traces(values, 1)
        blend(self._is_open, boundary_traces, neighbour)
        return own, neighbour
