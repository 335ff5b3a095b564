"""The state as polynomials on Lobatto nodes, so that it is written like that of CG and DG."""

import numpy as np

from numa.compatible.dynamics import LayeredDynamics
from numa.compatible.problem import LayerFields, LayerStack, LayerVorticities
from numa.compatible.state import LayeredState
from numa.cython_kernels.core.basis import Basis, gauss, interpolate
from numa.cython_kernels.core.storage import Array


class NodalOutputView:
    """Projects a state, element by element, onto polynomials of the masses' degree, given on the nodes of `basis`.

    The dynamics must have begun its step with that `state`.
    """

    def __init__(self, dynamics: LayeredDynamics, state: LayeredState, stack: LayerStack, basis: Basis) -> None:
        self._dynamics = dynamics
        self._surface = dynamics.surface
        self._state = state
        self._stack = stack
        rule = self._surface.rule
        mass_basis = gauss(self._surface.pair.order - 1)
        projection = mass_basis.interpolation(rule.nodes).T * rule.weights / mass_basis.weights[:, None]
        self._points_to_nodes = mass_basis.interpolation(basis.nodes) @ projection
        self._state_version = -1
        self._density_values: list[list[Array]] = []
        self._q_values: list[Array] = []

    def layer_fields(self, elements: np.ndarray) -> LayerFields:
        """Return the masses, ratios and velocity on the nodes of these `elements` of the surface."""
        self._evaluate_state()
        surface = self._surface
        reference_densities = np.array([self._unpack_layers(kind, elements) for kind in self._density_values])
        densities = self._project_to_nodes(reference_densities / surface.jacobian[elements])
        velocity = np.array([surface.proxy(1, layer, elements=elements) for layer in self._dynamics.old.velocity])
        nodal_velocity = np.moveaxis(self._project_to_nodes(np.moveaxis(velocity, -1, 0)), 0, -1)
        constants = self._project_to_nodes(self._stack.initial.column_constants[:, elements])
        return LayerFields(densities[0], densities[1:] / densities[0], nodal_velocity, constants)

    def layer_vorticities(self, elements: np.ndarray) -> LayerVorticities:
        """Return the relative vorticity m q - f, and q, on the nodes of these `elements` of the surface."""
        self._evaluate_state()
        q = self._unpack_layers(self._q_values, elements)
        masses = self._unpack_layers(self._dynamics.old.mass, elements)
        vorticity = q * masses / self._surface.jacobian[elements] - self._stack.coriolis[elements]
        return LayerVorticities(self._project_to_nodes(vorticity), self._project_to_nodes(q))

    def _evaluate_state(self) -> None:
        """Evaluate the densities and q at the quadrature points, once for each state."""
        if self._state_version == self._dynamics.state_version:
            return
        self._state_version = self._dynamics.state_version
        surface = self._surface
        self._density_values = [
            [surface.l2_space.values.evaluate(vector, surface.array()) for vector in kind]
            for kind in self._state.densities
        ]
        self._q_values = [surface.h1_space.values.evaluate(vector, surface.array()) for vector in self._dynamics.q]

    def _unpack_layers(self, layers: list[Array], elements: np.ndarray) -> np.ndarray:
        """Stack a scalar's values as (layer, element, point)."""
        return np.array([self._surface.unpack(layer, elements)[:, 0] for layer in layers])

    def _project_to_nodes(self, values: np.ndarray) -> np.ndarray:
        """Take `values` from (..., point) to (..., node)."""
        rows = values.reshape(-1, values.shape[-1], 1)
        nodes = len(self._points_to_nodes) ** 2
        return interpolate(self._points_to_nodes, rows, 2).reshape(*values.shape[:-1], nodes)
