"""The implicit midpoint rule with discrete gradients of the Hamiltonian, solved to convergence or semi-implicitly."""

import math

import numpy as np

from numa.compatible.dynamics import LayeredDynamics, ProjectionTolerances
from numa.compatible.gravity_waves import GravityWaveSolver, round_implicit_step
from numa.compatible.integrals import ConservedIntegrals
from numa.compatible.problem import LayeredProblem, LayerStack
from numa.compatible.remapping import remap
from numa.compatible.state import LayeredState
from numa.compatible.step_limit import LayeredStepLimit
from numa.core.errors import ConvergenceError
from numa.core.time_stepper import TimeStepper
from numa.settings.groups import TimeSettings

SEMI_IMPLICIT_SWEEPS = 3  # These are the fewest that damp what is advected, and do not amplify it.
# The semi-implicit step overestimates the waves' speeds by this factor, which keeps the short ones from growing where
# the fluid is deeper or moves.
WAVE_SPEED_FACTOR = 1.2
SEMI_IMPLICIT_TOLERANCE = 5e-2  # the default, for each linear solve
CONSERVING_TOLERANCE = 1e-13  # the default, for the last sweep's change
ANDERSON_DEPTH = 8  # the number of sweeps that Anderson acceleration remembers


class ImplicitMidpointStepper(TimeStepper):
    """Solves the equations of a step by quasi-Newton sweeps. Every rank must call its methods.

    Each sweep finds the residual, and corrects the new state with the Jacobian of the gravity waves alone. Every sweep
    ends by transporting all densities with one mass flux, so each conserves them. `stages` counts the sweeps of
    the last step.
    """

    def __init__(
        self,
        dynamics: LayeredDynamics,
        state: LayeredState,
        problem: LayeredProblem,
        stack: LayerStack,
        time: TimeSettings,
    ) -> None:
        self._dynamics = dynamics
        self._state = state
        self._mass_fractions = stack.mass_fractions
        self._integrals = ConservedIntegrals(dynamics, stack)
        self.waves = GravityWaveSolver(dynamics.surface, stack)
        self._step_limit = LayeredStepLimit(dynamics, self.waves, problem, stack)
        self._max_sweeps = time.max_iterations
        self._conserving = time.scheme == "conserving"
        self._ranks = dynamics.surface.mesh.ranks
        if self._conserving:
            self._tolerance = time.tolerance or CONSERVING_TOLERANCE
            self.tolerances = ProjectionTolerances(1e-2, 1e-14)
        else:
            self._tolerance = time.tolerance or SEMI_IMPLICIT_TOLERANCE
            self.tolerances = ProjectionTolerances(self._tolerance, 1e-8)
        self._new = LayeredState(dynamics.surface, dynamics.kinds, dynamics.layers)
        self._change = LayeredState(dynamics.surface, dynamics.kinds, dynamics.layers)
        self.stages = SEMI_IMPLICIT_SWEEPS

    def step(self, time: float, dt: float) -> int:
        self._dynamics.forcing.set_time(time + dt / 2)
        with np.errstate(all="ignore"):
            iterations = self._solve_step(dt)
        self.accept_state(self.tolerances.warm_start)
        self._step_limit.set_time(time + dt)
        return iterations

    def max_time_step(self) -> float:
        return self._step_limit.compute_max_step()

    def limiting_term(self) -> str:
        return self._step_limit.dominant_term()

    def start_from(self, time: float) -> None:
        """Take up a state at `time` whose potential vorticity is known, such as that of a checkpoint."""
        with np.errstate(all="ignore"):
            self._dynamics.begin_step(self._state)
        self._step_limit.set_time(time)

    def accept_state(self, tolerance: float) -> None:
        """Prepare a new state for output and for the next step.

        Its layers are remapped if that is due, and its potential vorticity is diagnosed to this `tolerance`.
        """
        dynamics = self._dynamics
        with np.errstate(all="ignore"):
            dynamics.begin_step(self._state)
            if self._mass_fractions is not None:
                remap(dynamics, self._integrals, self._state, self._mass_fractions)
            dynamics.diagnose_potential_vorticity(self._state, dynamics.q, tolerance)

    def _solve_step(self, dt: float) -> int:
        """Advance the state, with which the dynamics must have begun its step. Return the wave solves' iterations."""
        state = self._state
        self._new.values[:] = state.values
        if self._conserving:
            iterations = self._sweep_to_convergence(state, dt)
        else:
            implicit_step = round_implicit_step(WAVE_SPEED_FACTOR * dt / 2)
            iterations = 0
            for sweep in range(SEMI_IMPLICIT_SWEEPS):
                iterations += self._sweep(state, dt, implicit_step, is_first=sweep == 0)
        state.values[:] = self._new.values
        return iterations

    def _sweep(self, old: LayeredState, dt: float, implicit_step: float, is_first: bool) -> int:
        """Correct the new state once, and return the iterations of the wave solve."""
        dynamics = self._dynamics
        new = self._new
        tolerances = self.tolerances
        momentum_residual = dt * dynamics.compute_forces(old, old if is_first else new, dt, tolerances)
        if not is_first:
            for old_velocity, new_velocity, load in zip(old.velocity, new.velocity, momentum_residual, strict=True):
                dynamics.surface.hdiv_mass.add(old_velocity - new_velocity, load)
        active_densities = new.densities[: self.waves.active_kinds]
        transported = np.empty_like(active_densities)
        dynamics.advance_densities(old, dt, transported, tolerances.cold_start)
        velocity_change, flux_change, iterations = self.waves.solve(
            implicit_step, momentum_residual, transported - active_densities, tolerances.warm_start
        )
        new.velocity += velocity_change
        dynamics.flux += implicit_step / dt * flux_change
        dynamics.advance_densities(old, dt, new.densities, tolerances.cold_start)
        return iterations

    def _sweep_to_convergence(self, old: LayeredState, dt: float) -> int:
        """Sweep until the change is within the tolerance, and return the iterations of the wave solves.

        By Anderson acceleration (Anderson 1965), each guess is the combination of the latest sweeps' results whose
        changes cancel best.
        """
        values = self._new.values
        iterations = 0
        implicit_step = round_implicit_step(dt / 2)
        results, changes = np.zeros((2, ANDERSON_DEPTH, len(values)))
        gram = np.zeros((ANDERSON_DEPTH, ANDERSON_DEPTH))
        for sweep in range(self._max_sweeps):
            row = sweep % ANDERSON_DEPTH
            depth = min(sweep + 1, ANDERSON_DEPTH)
            self.stages = sweep + 1
            changes[row] = -values
            iterations += self._sweep(old, dt, implicit_step, is_first=sweep == 0)
            changes[row] += values
            self._change.values[:] = changes[row]
            results[row] = values - old.values
            weighted_change = self.waves.apply_energy_metric(self._change)
            gram[row, :depth] = gram[:depth, row] = self._ranks.sum(changes[:depth] @ weighted_change)
            change_norm = math.sqrt(abs(gram[row, row]))
            if change_norm <= self._tolerance:
                return iterations
            if not math.isfinite(change_norm):
                break
            norms = np.sqrt(gram.diagonal()[:depth])
            regularised_cosines = gram[:depth, :depth] / np.outer(norms, norms) + 1e-10 * np.eye(depth)
            weights = np.linalg.solve(regularised_cosines, 1 / norms) / norms
            values[:] = old.values + weights / weights.sum() @ results[:depth]
        raise ConvergenceError(change_norm, self._tolerance, self.stages)
