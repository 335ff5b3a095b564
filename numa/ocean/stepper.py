"""The ocean's IMEX time step.

Each of its two implicit stages predicts the velocity, solves for the free surface and then the pressure, and finally
advances the tracers.
"""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from numa.core.time_stepper import TimeStepper
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.numerics.krylov import linear_combination
from numa.ocean.dynamics import AleFlow, OceanDynamics
from numa.ocean.mixing import OceanDiffusion, OceanViscosity
from numa.ocean.projection import PressureProjection
from numa.ocean.step_limit import OceanStepLimit
from numa.physics.equations import boussinesq

T = TypeVar("T")

# This is the scheme ARS(2,2,2) of Ascher, Ruuth and Spiteri (1997), which is of second order and L-stable. The last
# explicit row adds a second difference in time, which gives advection the stability of a third-order scheme. The
# implicit rows skip stage 0.
GAMMA = 1 - math.sqrt(0.5)
STAGE_TIMES = 0, GAMMA, 1
EXPLICIT = (GAMMA,), (1 - 0.5 / GAMMA, 0.5 / GAMMA), (2 / 3 - 1 / (6 * GAMMA), 1 / (6 * GAMMA), 1 / 3)
IMPLICIT = (GAMMA,), (1 - GAMMA, GAMMA), (1 - GAMMA, GAMMA)
# The pressure is solved on the mesh at rest. So a projection leaves a fraction of the divergence, which is the
# surface's height over the depth plus its slope. That costs no order, but steep waves are stable only if the projection
# is repeated until the fraction is below this.
MAX_PROJECTION_DEFECT = 0.05
# A free surface cannot resist an impulse. Dividing its weight by this factor stands for that limit.
IMPULSE_SURFACE_COMPLIANCE = 1e12


class OceanStepper(TimeStepper):
    """Advances the ocean by one step. Every rank must call its methods.

    Two terms must be weighted by one tableau, and yet be explicit or implicit as in the other. In each stage, each of
    them takes the value that makes up the difference:

    - The surface moves by the implicit rows, but tracers are advected by the explicit ones. They are therefore advected
      by special flows, `_tracer_flows`, with which a uniform tracer stays uniform.
    - Buoyancy is explicit, but its hydrostatic pressure must act together with the implicit pressure. That pressure is
      therefore integrated from `_implicit_buoyancy`.

    `flows` holds the flow at each of the `STAGE_TIMES`, so `flows[0]` is that of the state.
    """

    stages = len(STAGE_TIMES)

    def __init__(self, dynamics: OceanDynamics, penalty: float, tolerance: float, max_iterations: int) -> None:
        self._dynamics = dynamics
        self._tolerance = tolerance
        self._max_iterations = max_iterations
        grid = dynamics.grid
        self.limit = OceanStepLimit(dynamics, penalty)
        self.viscosity = OceanViscosity(grid)
        self.diffusion = OceanDiffusion(grid, dynamics.buoyancy.background)
        self.flows = [AleFlow.zeros(grid) for _ in STAGE_TIMES]
        self._tracer_flows = [AleFlow.zeros(grid) for _ in STAGE_TIMES]
        self._start_velocity = grid.node_array(grid.component_count)
        self._start_content = grid.node_array(grid.tracer_count)
        self._start_stretch = grid.node_array()

        def allocate_stages(width: int) -> tuple[list[Array], list[Array]]:
            """Allocate an array for each explicit stage, and one for each implicit stage."""
            return [grid.node_array(width) for _ in EXPLICIT], [grid.node_array(width) for _ in IMPLICIT[-1]]

        self._explicit_accelerations, self._implicit_accelerations = allocate_stages(grid.component_count)
        self._advective_tendencies, self._diffusive_tendencies = allocate_stages(grid.tracer_count)
        self._explicit_buoyancy, self._implicit_buoyancy = allocate_stages(1)
        self._predicted_stretch = grid.node_array()
        self._predictor_velocity = grid.node_array(grid.component_count)
        self._solver_step = math.nan  # the length of the stage for which the solvers were built
        self._projection_passes = 1
        self._changed_at: float | None = None  # the state's time, if the diagnostic state is out of date

    def mark_state_changed(self, time: float) -> None:
        """Note that the state, which is at this `time` (s), has changed. This does not communicate."""
        self._changed_at = time

    def update_diagnostic_state(self) -> None:
        """Compute all that follows from the state, if that has changed."""
        if self._changed_at is None:
            return
        dynamics = self._dynamics
        dynamics.boundary_data.set_time(self._changed_at)
        self._changed_at = None
        dynamics.projection.update_gradient()
        dynamics.buoyancy.update_pressure_jumps()
        dynamics.update_mesh_slope(dynamics.stretch)
        dynamics.update_transport(dynamics.stretch)
        dynamics.compute_flow(self.flows[0])
        dynamics.update_tracers()

    def max_time_step(self) -> float:
        self.update_diagnostic_state()
        return self.limit.compute_max_step(self.flows[0])

    def limiting_term(self) -> str:
        return self.limit.dominant_term()

    def step(self, time: float, dt: float) -> int:
        """Take a step, and return the iterations of the pressure solves."""
        self.update_diagnostic_state()
        dynamics = self._dynamics
        iterations = 0
        self._build_solvers(float(f"{GAMMA * dt:.10g}"))  # Rounding hides the last bits, in which equal steps differ.
        self._projection_passes = self._count_projection_passes()
        LinearCombination((1, dynamics.velocity)).into(self._start_velocity)
        LinearCombination((1, dynamics.tracer_content)).into(self._start_content)
        LinearCombination((1, dynamics.stretch)).into(self._start_stretch)

        for stage in range(2):
            stage_end = time + STAGE_TIMES[stage + 1] * dt
            self._evaluate_explicit_terms(stage, time, dt)
            dynamics.boundary_data.set_time(stage_end)
            self._update_hydrostatic_pressure(stage, dt)
            iterations += self._advance_velocity_and_surface(stage, dt)
            self._advect_tracers(stage, time, dt)
            dynamics.boundary_data.set_time(stage_end)
            self._diffuse_tracers(stage, dt)

        self._evaluate_explicit_terms(2, time, dt)
        self._sum_known_velocity(2, dt).into(dynamics.velocity)
        required = _weighted_terms(dt, EXPLICIT[2], self._explicit_buoyancy)
        applied = _weighted_terms(-dt, IMPLICIT[2], self._implicit_buoyancy)
        LinearCombination(*required, *applied).into(dynamics.deferred_buoyancy)
        self._advect_tracers(2, time, dt)
        self.mark_state_changed(time + dt)
        return iterations

    def remove_divergence(self, time: float) -> None:
        """Project the velocity by an impulsive pressure, which moves no surface and is not kept."""
        self.update_diagnostic_state()
        dynamics = self._dynamics
        grid = dynamics.grid
        physics = grid.problem.physics
        if physics.hydrostatic and not physics.rigid_lid:
            return
        step = GAMMA * self.limit.held_step
        compliance = 0 if physics.rigid_lid else IMPULSE_SURFACE_COMPLIANCE / physics.gravity
        impulse = PressureProjection(grid, dynamics.projection.penalty_speed, grid.trace_array(), compliance)
        impulse.build_solvers(step, self._max_iterations)
        LinearCombination((1, dynamics.velocity)).into(self._predictor_velocity)
        for _ in range(self._count_projection_passes()):
            dynamics.update_transport(dynamics.stretch)
            impulse.project(
                dynamics.transport, grid.node_array(), dynamics.boundary_data.normal_flux, step, self._tolerance
            )
            boussinesq.apply_pressure_gradient(
                grid.vertical_axis,
                step,
                impulse.gradient,
                dynamics.stretch,
                dynamics.mesh_slope,
                self._predictor_velocity,
                dynamics.velocity,
            )
        self.mark_state_changed(time)

    def _build_solvers(self, step: float) -> None:
        if step != self._solver_step:
            for implicit_term in (self._dynamics.projection, self.viscosity, self.diffusion):
                implicit_term.build_solvers(step, self._max_iterations)
            self._solver_step = step

    def _count_projection_passes(self) -> int:
        """Return how many projections reduce the divergence to `MAX_PROJECTION_DEFECT` under the present surface."""
        dynamics = self._dynamics
        max_stretch = np.abs(dynamics.stretch.values).max(initial=0)
        max_slope = np.abs(dynamics.mesh_slope.values).max(initial=0)
        distortion = dynamics.grid.global_max(max_stretch + max_slope)
        defect_per_pass = max(MAX_PROJECTION_DEFECT, min(0.7, distortion))
        return math.ceil(math.log(MAX_PROJECTION_DEFECT) / math.log(defect_per_pass))

    def _sum_known_velocity(self, stage: int, dt: float) -> LinearCombination:
        return _sum_known(self._start_velocity, stage, dt, self._explicit_accelerations, self._implicit_accelerations)

    def _evaluate_explicit_terms(self, stage: int, time: float, dt: float) -> None:
        """Store the buoyancy and the explicit acceleration of the present state, as those of this stage."""
        dynamics = self._dynamics
        dynamics.boundary_data.set_time(time + STAGE_TIMES[stage] * dt)
        if dynamics.forcing:
            dynamics.forcing.update(time + STAGE_TIMES[stage] * dt, dynamics.stretch)
        dynamics.buoyancy.compute_buoyancy(dynamics.tracers, dynamics.stretch, self._explicit_buoyancy[stage])
        dynamics.compute_acceleration(self.flows[stage], self._explicit_accelerations[stage])

    def _update_hydrostatic_pressure(self, stage: int, dt: float) -> None:
        """Integrate the buoyancy with which the implicit row gives the explicit row's sum, plus what was deferred."""
        dynamics = self._dynamics
        required = _weighted_terms(1 / GAMMA, EXPLICIT[stage], self._explicit_buoyancy)
        applied = _weighted_terms(-1 / GAMMA, IMPLICIT[stage][:-1], self._implicit_buoyancy)
        LinearCombination((1 / (GAMMA * dt), dynamics.deferred_buoyancy), *required, *applied).into(
            self._implicit_buoyancy[stage]
        )
        dynamics.buoyancy.integrate_hydrostatic_pressure(self._implicit_buoyancy[stage])

    def _advance_velocity_and_surface(self, stage: int, dt: float) -> int:
        """Solve an implicit stage for velocity, pressure and stretch, and return the iterations of the pressure."""
        dynamics = self._dynamics
        step = GAMMA * dt
        velocity = dynamics.velocity
        stretch = dynamics.stretch
        predicted_stretch = self._predicted_stretch
        predictor = self._predictor_velocity  # without the gradient of the projection's pressure
        known_velocity = self._implicit_accelerations[stage]  # This array is free until the stage's end.

        # Extrapolate the surface to the stage's end.
        thickness_rates = [flow.thickness_rate for flow in self.flows[1:]]
        _sum_known(self._start_stretch, stage, dt, [], thickness_rates).into(stretch)
        surface_step = 0.0 if dynamics.grid.problem.physics.rigid_lid else step
        LinearCombination((1, stretch), (surface_step, self.flows[stage].thickness_rate)).into(predicted_stretch)
        dynamics.update_mesh_slope(predicted_stretch)

        # Predict the velocity, with the last pressure and implicit viscosity.
        self._sum_known_velocity(stage, dt).into(known_velocity)
        LinearCombination((1, known_velocity), (-step, dynamics.buoyancy.pressure_gradient)).into(predictor)
        dynamics.apply_pressure_gradient(step, predicted_stretch, predictor, velocity)
        if self.viscosity.is_active:
            self.viscosity.apply(velocity, dynamics.boundary_data, self._tolerance)
            dynamics.apply_pressure_gradient(-step, predicted_stretch, velocity, predictor)

        iterations = 0
        for _ in range(self._projection_passes):
            dynamics.update_transport(predicted_stretch)
            iterations += dynamics.projection.project(
                dynamics.transport, stretch, dynamics.boundary_data.normal_flux, step, self._tolerance
            )
            dynamics.apply_pressure_gradient(step, predicted_stretch, predictor, velocity)
        LinearCombination((1 / step, velocity), (-1 / step, known_velocity)).into(self._implicit_accelerations[stage])

        # Move the surface with the final flow.
        dynamics.compute_flow(self.flows[stage + 1])
        LinearCombination((1, stretch), (step, self.flows[stage + 1].thickness_rate)).into(stretch)
        dynamics.update_mesh_slope(stretch)
        return iterations

    def _advect_tracers(self, stage: int, time: float, dt: float) -> None:
        """Advect the tracers by the flow with which the explicit row gives the implicit row's sum of flows."""
        dynamics = self._dynamics
        *earlier_weights, last_weight = EXPLICIT[stage]
        required = _weighted_terms(1 / last_weight, IMPLICIT[stage], self.flows[1:])
        applied = _weighted_terms(-1 / last_weight, earlier_weights, self._tracer_flows)
        linear_combination(self._tracer_flows[stage], *required, *applied)
        dynamics.boundary_data.set_time(time + STAGE_TIMES[stage] * dt)
        dynamics.compute_tracer_tendency(self._tracer_flows[stage], self._advective_tendencies[stage])
        diffusive_tendencies = self._diffusive_tendencies if self.diffusion.is_active else []
        known_content = _sum_known(self._start_content, stage, dt, self._advective_tendencies, diffusive_tendencies)
        known_content.into(dynamics.tracer_content)

    def _diffuse_tracers(self, stage: int, dt: float) -> None:
        """Solve an implicit stage of diffusion, store its tendency, and bring the tracers up to date."""
        dynamics = self._dynamics
        dynamics.update_tracers()
        if self.diffusion.is_active:
            increment = self._diffusive_tendencies[stage]
            self.diffusion.compute_increment(dynamics.tracers, dynamics.boundary_data, self._tolerance, increment)
            LinearCombination((1, dynamics.tracer_content), (1, increment)).into(dynamics.tracer_content)
            LinearCombination((1 / (GAMMA * dt), increment)).into(self._diffusive_tendencies[stage])
            dynamics.update_tracers()


def _sum_known(start: Array, stage: int, dt: float, explicit: list[Array], implicit: list[Array]) -> LinearCombination:
    """Return a variable at the end of a stage, from its `start` and its tendencies, less the stage's implicit term."""
    explicit_terms = _weighted_terms(dt, EXPLICIT[stage], explicit)
    implicit_terms = _weighted_terms(dt, IMPLICIT[stage], implicit[:stage])
    return LinearCombination((1, start), *explicit_terms, *implicit_terms)


def _weighted_terms(factor: float, weights: Sequence[float], values: Sequence[T]) -> list[tuple[float, T]]:
    """Pair each of the `values` with `factor` times its weight, as far as the shorter sequence goes."""
    return [(factor * weight, value) for weight, value in zip(weights, values, strict=False)]
