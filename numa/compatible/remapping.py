"""Vertical remapping, which returns Lagrangian layers to their target fractions of each column's mass."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from numa.compatible.dynamics import LayeredDynamics
from numa.compatible.integrals import ConservedIntegrals
from numa.compatible.state import LayeredState
from numa.cython_kernels.compatible.remap import VerticalRemap
from numa.cython_kernels.core.storage import Array

MAX_DISPLACEMENT = 0.2  # The layers are remapped once an interface has moved by this fraction of a layer.
TOLERANCE = 1e-10  # of the projections of the changes


def remap(
    dynamics: LayeredDynamics, integrals: ConservedIntegrals, state: LayeredState, mass_fractions: np.ndarray
) -> bool:
    """Remap the layers if an interface has moved too far, and return whether it had. Every rank must call it.

    Mass, contents and momentum move within the column at each quadrature point, and the energy is then restored. The
    dynamics must have begun its step with `state`, and begins it again with the remapped one.
    """
    surface = dynamics.surface
    old = dynamics.old
    plan = VerticalRemap(old.mass, mass_fractions)
    displacement = surface.global_max(np.nan_to_num([plan.max_displacement], nan=np.inf, posinf=np.inf))
    if not MAX_DISPLACEMENT < displacement < np.inf:
        return False
    energy = integrals.energy()

    velocity_change = surface.array(2)
    gains = zip(_layer_gains(plan.mass_transfers), _content_gains(plan, old.velocity), strict=True)
    for layer, (mass_gain, momentum_gain) in enumerate(gains):
        new_mass = old.mass[layer].values + mass_gain
        velocity_change.values[:] = (momentum_gain - mass_gain * old.velocity[layer].values) / new_mass
        covariant_change = surface.array(2)
        surface.bracket.kinetic_energy_derivatives(
            velocity_change, velocity_change, old.mass[layer], covariant_change, surface.array(2), surface.array(), 0
        )
        load = np.zeros(surface.hdiv_space.size)
        change = np.zeros(surface.hdiv_space.size)
        surface.hdiv_space.values.integrate(covariant_change, load)
        surface.hdiv_mass_solver.solve(load, change, TOLERANCE)
        state.velocity[layer] += change

    integrand = surface.array()
    for vectors in state.densities:
        ratios = [surface.l2_space.values.evaluate(vector, surface.array()) for vector in vectors]
        for ratio, mass in zip(ratios, old.mass, strict=True):
            ratio.values[:] /= mass.values
        for vector, gain in zip(vectors, _content_gains(plan, ratios), strict=True):
            integrand.values[:] = surface.point_weights * gain
            load = np.zeros_like(vector)
            surface.l2_space.values.integrate(integrand, load)
            vector += surface.solve_density(load, TOLERANCE)

    dynamics.begin_step(state)
    _restore_energy(energy, integrals, state)
    dynamics.begin_step(state)
    return True


def _content_gains(plan: VerticalRemap, values: list[Array]) -> Iterator[np.ndarray]:
    """Yield each layer's gain of a quantity whose `values` in the layers are per unit mass."""
    return _layer_gains([plan.content_transfer(values, layer) for layer in range(len(values) - 1)])


def _layer_gains(transfers: list[Array]) -> Iterator[np.ndarray]:
    """Yield each layer's net gain, where `transfers[k]` passes from layer k + 1 to layer k."""
    closed_end = np.zeros(1)
    interfaces = [closed_end, *(transfer.values for transfer in transfers), closed_end]
    return (gained - lost for lost, gained in pairwise(interfaces))


def _restore_energy(energy: float, integrals: ConservedIntegrals, state: LayeredState) -> None:
    """Return the total energy to `energy`, by moving a little of the first content between whole layers.

    The energy is linear in each layer's content, so this energy fixer is exact. It keeps the content's total.
    """
    contents = integrals.density_totals(state)[1]
    potential_energies = integrals.potential_energies()
    anomaly = potential_energies / contents - potential_energies.sum() / contents.sum()  # of energy per content
    deficit = energy - integrals.energy()
    state.densities[1] *= 1 + deficit * anomaly[:, None] / (anomaly @ potential_energies)
