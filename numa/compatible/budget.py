"""The integrals of a settled state, by the quadrature under which the equations conserve them."""

import numpy as np

from numa.compatible.dynamics import Dynamics
from numa.compatible.problem import Stack
from numa.compatible.state import State
from numa.cython_kernels.storage import Array


class Budget:
    """All methods are collective."""

    def __init__(self, dynamics: Dynamics, stack: Stack) -> None:
        self._dynamics = dynamics
        self._surface = dynamics.surface
        self._law = stack.law
        self._floor = self._surface.weights * stack.initial.ground[1, :, None]

    def contents(self, state: State) -> np.ndarray:
        """The totals (kind, layer) of the densities."""
        surface = self._surface
        vectors = state.densities.reshape(-1, state.densities.shape[2])
        values = (surface.densities.values.evaluate(vector, surface.array()) for vector in vectors)
        totals = surface.totals([surface.weights * surface.unpack(one) for one in values])
        return totals.reshape(state.densities.shape[:2])

    def stored(self) -> np.ndarray:
        """Each layer's integral of C psi: the potential energy of water, or the enthalpy of air."""
        dynamics = self._dynamics
        old = self._dynamics.old
        dynamics.hamiltonian.derive(old.mass, old.mass, old.content, old.content, dynamics.by_mass, dynamics.by_content)
        totals = self._totals(old.content, dynamics.by_content)
        return totals if self._law.buoyancies is None else totals * self._law.buoyancies

    def energy(self) -> float:
        surface = self._surface
        old = self._dynamics.old
        velocity = surface.array(2)
        momentum = surface.array(2)
        terms = [self._floor * surface.unpack(mass) for mass in old.mass]
        for flux, mass in zip(old.flux, self._dynamics.resting or old.mass, strict=True):
            surface.bracket.move(flux, flux, mass, velocity, momentum, surface.array(), 0)
            terms.append(surface.unpack(momentum) * surface.unpack(flux) / 2)
        return float(surface.totals(terms).sum() + self.stored().sum())

    def spins(self, state: State) -> dict[str, float]:
        """The integrals over the mass of the potential vorticity, and of half its square."""
        surface = self._surface
        dynamics = self._dynamics
        firsts = []
        seconds = []
        vectors = dynamics.diagnose(state, dynamics.q.copy(), 1e-12)
        for vector, mass in zip(vectors, dynamics.old.mass, strict=True):
            q = surface.unpack(surface.spins.values.evaluate(vector, surface.array()))
            firsts.append(surface.weights * surface.unpack(mass) * q)
            seconds.append(firsts[-1] * q / 2)
        return {
            "potential_vorticity": surface.totals(firsts).sum(),
            "potential_enstrophy": surface.totals(seconds).sum(),
        }

    def _totals(self, some: list[Array], others: list[Array]) -> np.ndarray:
        unpack = self._surface.unpack
        return self._surface.totals([unpack(one) * unpack(other) for one, other in zip(some, others, strict=True)])
