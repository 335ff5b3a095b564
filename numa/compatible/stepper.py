"""The implicit midpoint step, with the Hamiltonian's exact differences: solved to the end, or roughly."""

import math

import numpy as np

from numa.compatible.dynamics import Dynamics, Tolerances
from numa.compatible.state import State
from numa.compatible.waves import Waves, rounded
from numa.model import Unconverged
from numa.settings.groups import Time

SWEEPS = 3  # of the semi-implicit step: the fewest that damp what is carried, and do not amplify it
STIFFENING = 1.2  # of its waves, which keeps the short ones from growing where the fluid is deeper or moves
SEMI_IMPLICIT = 5e-2
CONSERVING = 1e-13  # the default tolerances: of each solve, and of the step
HISTORY = 8  # of Anderson's acceleration


class Stepper:
    """Each sweep finds the residual of the step's equations, and corrects the new state as if only gravity waves
    answered. Every sweep ends by carrying the densities with one flux, so each conserves them."""

    def __init__(self, dynamics: Dynamics, waves: Waves, time: Time) -> None:
        self._dynamics = dynamics
        self._waves = waves
        self._most = time.max_iterations
        self._conserving = time.scheme == "conserving"
        self._ranks = dynamics.surface.mesh.ranks
        self._tolerance = time.tolerance or (CONSERVING if self._conserving else SEMI_IMPLICIT)
        self.tolerances = Tolerances(1e-2, 1e-14) if self._conserving else Tolerances(self._tolerance, 1e-8)
        self._new, self._change = (State(dynamics.surface, dynamics.kinds, dynamics.layers) for _ in range(2))
        self.sweeps = SWEEPS  # of the last step

    def step(self, state: State, dt: float) -> int:
        """From the state that the dynamics has settled on. Returns the iterations of the waves' solves."""
        self._new.values[:] = state.values
        if self._conserving:
            iterations = self._converge(state, dt)
        else:
            time = rounded(STIFFENING * dt / 2)
            iterations = sum(self._sweep(state, dt, time, first=sweep == 0) for sweep in range(SWEEPS))
        state.values[:] = self._new.values
        return iterations

    def _sweep(self, old: State, dt: float, time: float, first: bool) -> int:
        dynamics = self._dynamics
        new = self._new
        active = self._waves.active
        (warm, cold) = self.tolerances
        residual = dt * dynamics.forces(old, old if first else new, dt, self.tolerances)
        for before, after, part in zip(old.velocity, () if first else new.velocity, residual, strict=False):
            dynamics.surface.inertia.add(before - after, part)
        excess = np.empty_like(new.densities[:active])
        dynamics.carry(old, dt, excess, cold)
        velocity, flux, iterations = self._waves.solve(time, residual, excess - new.densities[:active], warm)
        new.velocity += velocity
        dynamics.flux += time / dt * flux
        dynamics.carry(old, dt, new.densities, cold)
        return iterations

    def _converge(self, old: State, dt: float) -> int:
        """The next guess is the mixture of the latest sweeps' results whose changes cancel best (Anderson 1965)."""
        values = self._new.values
        iterations = 0
        time = rounded(dt / 2)
        results, changes = np.zeros((2, HISTORY, len(values)))
        products = np.zeros((HISTORY, HISTORY))
        for sweep in range(self._most):
            row = sweep % HISTORY
            kept = min(sweep + 1, HISTORY)
            self.sweeps = sweep + 1
            changes[row] = -values
            iterations += self._sweep(old, dt, time, first=sweep == 0)
            changes[row] = self._change.values[:] = changes[row] + values
            results[row] = values - old.values
            weighed = self._waves.weighed(self._change)
            products[row, :kept] = products[:kept, row] = self._ranks.sum(changes[:kept] @ weighed)
            if (size := math.sqrt(abs(products[row, row]))) <= self._tolerance:
                return iterations
            if not math.isfinite(size):
                break
            sizes = np.sqrt(products.diagonal()[:kept])
            angles = products[:kept, :kept] / np.outer(sizes, sizes) + 1e-10 * np.eye(kept)
            weights = np.linalg.solve(angles, 1 / sizes) / sizes
            values[:] = old.values + weights / weights.sum() @ results[:kept]
        raise Unconverged(size, self._tolerance, self.sweeps)
