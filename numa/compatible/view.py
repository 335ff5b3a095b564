"""The state as polynomials on Lobatto's nodes, like those of CG and DG."""

from functools import cached_property

import numpy as np

from numa.compatible.dynamics import Dynamics
from numa.compatible.problem import Layers, Spins, Stack
from numa.compatible.state import State
from numa.cython_kernels.basis import Basis, gauss, interpolate
from numa.cython_kernels.storage import Array


class View:
    """Of one settled state. Each element's values are projected onto polynomials of the masses' degree."""

    def __init__(self, dynamics: Dynamics, state: State, stack: Stack, basis: Basis) -> None:
        self._dynamics = dynamics
        self._surface = dynamics.surface
        self._state = state
        self._stack = stack
        rule = self._surface.rule
        inner = gauss(self._surface.pair.order - 1)
        projection = inner.interpolation(rule.nodes).T * rule.weights / inner.weights[:, None]
        self._to_nodes = inner.interpolation(basis.nodes) @ projection

    def layers(self, elements: np.ndarray) -> Layers:
        surface = self._surface
        fluxes = self._dynamics.old.flux
        densities = np.array([self._read(kind, elements) for kind in self._densities]) / surface.jacobian[elements]
        densities = self._on_nodes(densities)
        velocity = np.moveaxis(np.array([surface.proxy(1, flux, elements=elements) for flux in fluxes]), -1, 0)
        return Layers(
            densities[0],
            densities[1:] / densities[0],
            np.moveaxis(self._on_nodes(velocity), 0, -1),
            self._on_nodes(self._stack.initial.ground[:, elements]),
        )

    def spins(self, elements: np.ndarray) -> Spins:
        q = self._read(self._q, elements)
        masses = self._read(self._dynamics.old.mass, elements)
        vorticity = q * masses / self._surface.jacobian[elements] - self._stack.coriolis[elements]
        return Spins(self._on_nodes(vorticity), self._on_nodes(q))

    @cached_property
    def _densities(self) -> list[list[Array]]:
        values = self._surface.densities.values
        return [[values.evaluate(one, self._surface.array()) for one in kind] for kind in self._state.densities]

    @cached_property
    def _q(self) -> list[Array]:
        return [self._surface.spins.values.evaluate(one, self._surface.array()) for one in self._dynamics.q]

    def _read(self, layers: list[Array], elements: np.ndarray) -> np.ndarray:
        return np.array([self._surface.unpack(one, elements)[:, 0] for one in layers])

    def _on_nodes(self, values: np.ndarray) -> np.ndarray:
        """From (..., point) to (..., node)."""
        rows = values.reshape(-1, values.shape[-1], 1)
        return interpolate(self._to_nodes, rows, 2).reshape(*values.shape[:-1], len(self._to_nodes) ** 2)
