"""Returns Lagrangian layers to their shares of each column."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from numa.compatible.budget import Budget
from numa.compatible.dynamics import Dynamics
from numa.compatible.state import State
from numa.cython_kernels.remap import Remap
from numa.cython_kernels.storage import Array

STRAIN = 0.2  # the share of a layer by which an interface may stray
TOLERANCE = 1e-10


def remap(dynamics: Dynamics, budget: Budget, state: State, shares: np.ndarray) -> bool:
    """If the settled state has strayed, moves mass, contents and momentum within the column at each point, and settles
    it again. Returns whether it had. Collective."""
    surface = dynamics.surface
    old = dynamics.old
    plan = Remap(old.mass, shares)
    if not STRAIN < surface.greatest(np.nan_to_num([plan.strain], nan=np.inf, posinf=np.inf)) < np.inf:
        return False
    energy = budget.energy()
    scratch = surface.array(2)
    for layer, (mass, momentum) in enumerate(zip(_gains(plan.crossing), _carried(plan, old.flux), strict=True)):
        scratch.values[:] = (momentum - mass * old.flux[layer].values) / (old.mass[layer].values + mass)
        force = surface.array(2)
        (part, change) = np.zeros((2, surface.fluxes.size))
        surface.bracket.move(scratch, scratch, old.mass[layer], force, surface.array(2), surface.array(), 0)
        surface.fluxes.values.integrate(force, part)
        surface.to_flux.solve(part, change, TOLERANCE)
        state.velocity[layer] += change
    for vectors in state.densities:
        ratios = [surface.densities.values.evaluate(vector, surface.array()) for vector in vectors]
        for ratio, held in zip(ratios, old.mass, strict=True):
            ratio.values[:] /= held.values
        for vector, gain, array in zip(vectors, list(_carried(plan, ratios)), ratios, strict=True):
            array.values[:] = surface.point_weights * gain
            surface.densities.values.integrate(array, part := np.zeros_like(vector))
            vector += surface.density_of(part, TOLERANCE)
    dynamics.settle(state)
    _restore(energy, budget, state)
    dynamics.settle(state)
    return True


def _carried(plan: Remap, values: list[Array]) -> Iterator[np.ndarray]:
    return _gains([plan.carried(values, layer) for layer in range(len(values) - 1)])


def _gains(crossing: list[Array]) -> Iterator[np.ndarray]:
    nothing = np.zeros(1)
    return (after - before for before, after in pairwise([nothing, *(one.values for one in crossing), nothing]))


def _restore(energy: float, budget: Budget, state: State) -> None:
    """Energy is linear in each layer's content, so a little of that, moved between layers, makes up what was lost."""
    contents = budget.contents(state)[1]
    stored = budget.stored()
    excess = stored / contents - stored.sum() / contents.sum()
    state.densities[1] *= 1 + (energy - budget.energy()) * excess[:, None] / (excess @ stored)
