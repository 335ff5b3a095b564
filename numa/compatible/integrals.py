"""The conserved integrals of a layered fluid, by the quadrature under which the equations conserve them."""

import numpy as np

from numa.compatible.dynamics import LayeredDynamics
from numa.compatible.problem import LayerStack
from numa.compatible.state import LayeredState
from numa.cython_kernels.core.storage import Array


class ConservedIntegrals:
    """Integrates over the domain the state that the dynamics began its step with. Every rank must call its methods."""

    def __init__(self, dynamics: LayeredDynamics, stack: LayerStack) -> None:
        self._dynamics = dynamics
        self._surface = dynamics.surface
        self._law = stack.law
        self._weighted_geopotential = self._surface.weights * stack.initial.column_constants[1, :, None]

    def density_totals(self, state: LayeredState) -> np.ndarray:
        """Return the integrals (kind, layer) of the densities."""
        surface = self._surface
        integrands = []
        for vector in state.densities.reshape(-1, state.densities.shape[2]):
            values = surface.l2_space.values.evaluate(vector, surface.array())
            integrands.append(surface.weights * surface.unpack(values))
        return surface.global_sums(integrands).reshape(state.densities.shape[:2])

    def potential_energies(self) -> np.ndarray:
        """Return each layer's integral of C psi: the potential energy of water, or the enthalpy of the atmosphere."""
        dynamics = self._dynamics
        old = dynamics.old
        dynamics.hamiltonian.discrete_gradient(
            old.mass, old.mass, old.content, old.content, dynamics.dh_dmass, dynamics.dh_dcontent
        )
        totals = self._inner_products(old.content, dynamics.dh_dcontent)
        return totals if self._law.buoyancies is None else totals * self._law.buoyancies

    def energy(self) -> float:
        """Return the Hamiltonian: the kinetic energy, the potential energies, and the term of the ground's height."""
        surface = self._surface
        old = self._dynamics.old
        covariant_velocity = surface.array(2)
        momentum = surface.array(2)
        integrands = [self._weighted_geopotential * surface.unpack(mass) for mass in old.mass]
        for velocity, mass in zip(old.velocity, self._dynamics.resting_masses or old.mass, strict=True):
            surface.bracket.kinetic_energy_derivatives(
                velocity, velocity, mass, covariant_velocity, momentum, surface.array(), 0
            )
            integrands.append(surface.unpack(momentum) * surface.unpack(velocity) / 2)
        return float(surface.global_sums(integrands).sum() + self.potential_energies().sum())

    def vorticity_integrals(self, state: LayeredState) -> dict[str, float]:
        """Return the integrals of m q and of the potential enstrophy m q^2 / 2, summed over the layers."""
        surface = self._surface
        dynamics = self._dynamics
        vorticities = []
        enstrophies = []
        vectors = dynamics.diagnose_potential_vorticity(state, dynamics.q.copy(), 1e-12)
        for vector, mass in zip(vectors, dynamics.old.mass, strict=True):
            q = surface.unpack(surface.h1_space.values.evaluate(vector, surface.array()))
            absolute_vorticity = surface.weights * surface.unpack(mass) * q
            vorticities.append(absolute_vorticity)
            enstrophies.append(absolute_vorticity * q / 2)
        return {
            "potential_vorticity": surface.global_sums(vorticities).sum(),
            "potential_enstrophy": surface.global_sums(enstrophies).sum(),
        }

    def _inner_products(self, lefts: list[Array], rights: list[Array]) -> np.ndarray:
        surface = self._surface
        products = [surface.unpack(left) * surface.unpack(right) for left, right in zip(lefts, rights, strict=True)]
        return surface.global_sums(products)
