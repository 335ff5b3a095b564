"""The ocean's longest stable time step, and the term that sets it."""

import math

import numpy as np

from numa.cython_kernels.core.basis import Basis
from numa.ocean.dynamics import HYDROSTATIC_UPWINDING, AleFlow, OceanDynamics

STEPS_PER_PERIOD = 60  # This keeps a wave's period to 0.05 %.
# The wavenumber of the shortest wave in reference coordinates is this over the stable step of upwind advection.
SHORTEST_WAVE_FACTOR = 1.7
MAX_PHASE_PER_STEP = 1.5  # the greatest omega dt of an undamped wave, in radians
MAX_DECAY_PER_STEP = 2  # the most e-foldings by which a damped wave may decay in a step
SAFETY_FACTOR = 0.85  # A new step is this fraction of the limit.
HYSTERESIS = 1.7  # The step is lengthened only once the limit is this many times as long.


def upwind_step_limit(rule: Basis) -> float:
    """Return the stable step of upwind DG advection at unit speed in reference coordinates, to three digits.

    It comes from a von Neumann analysis in one dimension, for a three-stage, third-order Runge-Kutta scheme.
    """
    at_left, at_right = rule.interpolation(np.array([-1.0, 1.0]))
    phases = np.exp(1j * np.linspace(0, np.pi, 33))[:, None, None]
    operators = -rule.derivative + np.outer(at_left / rule.weights, 1) * (phases * at_right - at_left)
    eigenvalues = np.linalg.eigvals(operators).ravel()
    steps = np.linspace(0, 3, 301) / np.abs(eigenvalues).max()
    z = steps[:, None] * eigenvalues
    amplification = np.abs(1 + z + z**2 / 2 + z**3 / 6)
    first_unstable = (amplification > 1 + 1e-9).any(axis=1).argmax()
    return float(f"{steps[first_unstable - 1]:.3g}")


class OceanStepLimit:
    """Limits the step by the sum of the rates (1/s) of the explicit terms. Every rank must call its methods.

    A new step needs new factors. So `held_step` stays a little under the limit, and changes only when the limit falls
    below it or rises far above it.
    """

    def __init__(self, dynamics: OceanDynamics, penalty: float) -> None:
        self._dynamics = dynamics
        grid = dynamics.grid
        problem = grid.problem
        physics = problem.physics
        self._upwind_limit = upwind_step_limit(grid.rule)
        self.held_step = 0.0
        max_wavenumber = SHORTEST_WAVE_FACTOR * grid.global_max(grid.horizontal_wavenumber) / self._upwind_limit
        wave_frequency = dynamics.waves.max_frequency(max_wavenumber)

        # The jumps in internal waves are damped explicitly: those of pressure by the penalty, and in the hydrostatic
        # model those of velocity by upwinding.
        jump_strength = 1 / penalty
        if physics.hydrostatic:
            jump_strength += HYDROSTATIC_UPWINDING
        jump_factor = grid.rule.points * (grid.rule.points + 1) * self._upwind_limit / 2 / SHORTEST_WAVE_FACTOR
        damping_ratio = jump_factor * jump_strength
        undamped_factor = 1 / MAX_PHASE_PER_STEP
        damped_factor = 0.5 / MAX_PHASE_PER_STEP + damping_ratio / MAX_DECAY_PER_STEP
        self._rates = {
            "internal waves": wave_frequency * max(undamped_factor, damped_factor),
            "the Coriolis force": grid.global_max(np.abs(problem.coriolis(grid.coordinates))) / MAX_PHASE_PER_STEP,
            "the sponge": physics.sponge_rate / 2 if problem.sponge else 0.0,
        }
        inverse_bottom_thickness = grid.global_max(grid.line_area / grid.volumes[:, :1] * grid.rule.weights[0] / 2)
        self._drag_rate_per_speed = physics.bottom_drag * grid.rule.points**2 * inverse_bottom_thickness
        period = problem.setup.period
        if any(physics.tide_current):
            period = min(period, physics.tide_period)
        self._accuracy_step = period / STEPS_PER_PERIOD

    def compute_max_step(self, flow: AleFlow) -> float:
        """Return the longest step (s) for the present state and its `flow`, or NaN if the state is not physical."""
        dynamics = self._dynamics
        grid = dynamics.grid
        advective_rate = grid.advection.advective_rate(flow)
        is_finite = math.isfinite(advective_rate + dynamics.tracer_content.values.sum())
        is_physical = is_finite and dynamics.stretch.values.min(initial=0) > -1
        speed = 0
        if self._drag_rate_per_speed:
            speed = np.abs(dynamics.velocity.values).max(initial=grid.problem.forced_speed)
        advective_rate, speed = grid.mesh.ranks.maximum((advective_rate, speed) if is_physical else (math.inf, 0))
        if advective_rate == math.inf:
            return math.nan
        self._rates["the current"] = advective_rate / self._upwind_limit
        self._rates["the bed's drag"] = speed * self._drag_rate_per_speed
        limit = 1 / sum(self._rates.values())
        if not self.held_step <= limit <= HYSTERESIS * self.held_step:
            self.held_step = SAFETY_FACTOR * limit
        return min(self.held_step, self._accuracy_step)

    def dominant_term(self) -> str:
        """Name the term that does most to limit the step."""
        if self._accuracy_step < self.held_step:
            return "the period of the wave"
        return max(self._rates, key=self._rates.__getitem__)
