"""The longest time step of a layered fluid, and the term that sets it."""

import math

import numpy as np

from numa.compatible.dynamics import LayeredDynamics
from numa.compatible.gravity_waves import GravityWaveSolver
from numa.compatible.problem import LayeredProblem, LayerStack

MAX_PHASE_PER_STEP = 1.5  # the radians by which the shortest wave may be advected in a step
MAX_DECAY_PER_STEP = 1  # the e-foldings by which friction may damp it; upwinding alone is allowed 2


class LayeredStepLimit:
    """Limits the step by the sum of the rates (1/s) of the terms that the sweeps treat explicitly.

    Every rank must construct it.
    """

    def __init__(
        self, dynamics: LayeredDynamics, waves: GravityWaveSolver, problem: LayeredProblem, stack: LayerStack
    ) -> None:
        self._dynamics = dynamics
        self._physics = physics = problem.physics
        surface = dynamics.surface
        radii = surface.spectral_radii
        has_contents = dynamics.kinds > 1
        is_linear = stack.resting_masses is not None
        self._advection_factor = radii.centred_advection / MAX_PHASE_PER_STEP
        if has_contents and dynamics.upwind:
            self._advection_factor = max(self._advection_factor, radii.upwind_advection / 2)
        if is_linear and not has_contents:
            self._advection_factor = 0.0
        self._min_advective_rate = problem.minimum_mach * waves.speeds.max() * waves.max_wavenumber / MAX_PHASE_PER_STEP
        max_wavenumber = radii.gravity_waves * surface.global_max(surface.inverse_length)
        min_inverse_length = -surface.mesh.ranks.maximum(-surface.inverse_length.min(initial=np.inf))
        self._max_length = 1 / min_inverse_length
        viscous_rate = physics.viscosity * max_wavenumber**2 + physics.hyperviscosity * max_wavenumber**4
        self._prescribed_roughness = 0.0
        self._rates = {
            "rotation": surface.global_max(np.abs(stack.coriolis)) / MAX_PHASE_PER_STEP,
            "drag": physics.drag / MAX_DECAY_PER_STEP,
            "viscosity": viscous_rate / MAX_DECAY_PER_STEP,
        }

    def set_time(self, time: float) -> None:
        """Take the roughness of the bed at `time`. Every rank must call it."""
        self._prescribed_roughness = self._dynamics.forcing.max_roughness(time)

    def compute_max_step(self) -> float:
        """Return the longest step (s) from the dynamics' old state, or NaN if that is not physical.

        Every rank must call it.
        """
        surface = self._dynamics.surface
        physics = self._physics
        old = self._dynamics.old
        min_density = np.min([array.values.min(initial=np.inf) for array in (*old.mass, *old.content)])
        if min_density > 0 and math.isfinite(sum(array.values.sum() for array in (*old.velocity, *old.content))):
            reference_speed = max(map(surface.bracket.crossing_rate, old.velocity))
            min_thickness = (old.mass[0].values * surface.inverse_jacobian.values).min(initial=np.inf)
        else:
            reference_speed = math.inf
            min_thickness = 0
        reference_speed, negated_thickness = surface.mesh.ranks.maximum([reference_speed, -min_thickness])
        if reference_speed == math.inf:
            return math.nan

        advective_rate = reference_speed * self._advection_factor
        flow_dominates = advective_rate > self._min_advective_rate
        self._rates["the flow"] = advective_rate if flow_dominates else 0.0
        self._rates["gravity waves"] = 0.0 if flow_dominates else self._min_advective_rate
        manning_drag = 3 * physics.gravity * physics.manning**2 * reference_speed * self._max_length
        manning_drag += 3 * self._prescribed_roughness * reference_speed * self._max_length
        self._rates["the bed's roughness"] = manning_drag / (-negated_thickness) ** (4 / 3)
        return 1 / sum(self._rates.values())

    def dominant_term(self) -> str:
        """Name the term that does most to limit the step."""
        return max(self._rates, key=self._rates.__getitem__)
