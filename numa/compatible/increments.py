"""The projection into the finite-element spaces of changes that are given on the nodes of the output."""

import numpy as np

from numa.compatible.complex import PROJECTION_TOLERANCE
from numa.compatible.problem import LayerChanges, LayerFields
from numa.compatible.state import LayeredState
from numa.compatible.surface import SurfaceComplex
from numa.cython_kernels.core.basis import Basis, interpolate


class ChangeProjector:
    """Applies `LayerChanges` on the nodes of `basis` to a state. Every rank must call its methods.

    Only the change is projected, so whatever does not change keeps every bit. The velocity is projected into H(div),
    with no flow through the walls. The two methods treat the densities alike on affine elements. On curved ones, L2
    holds no constants, and no projection both keeps their integrals and reproduces their nodal values.
    """

    def __init__(self, surface: SurfaceComplex, basis: Basis) -> None:
        self._surface = surface
        self._nodes_to_points = basis.interpolation(surface.rule.nodes)

    def add_conservatively(self, changes: LayerChanges, state: LayeredState) -> None:
        """Change each density by exactly the integral of dm, or of d(m c) = m dc + (c + dc) dm."""
        self._add_velocity(changes, state)
        mass_changes = self._where_changed(changes.masses)
        ratio_changes = self._where_changed(changes.ratios)
        for layer in np.flatnonzero(mass_changes | ratio_changes.any(axis=0)):
            mass_vector, *content_vectors = state.densities[:, layer]
            mass = self._reference_values(mass_vector)
            mass_gain = np.zeros_like(mass)
            if mass_changes[layer]:
                gain = self._project_reference(self._surface.jacobian * self._to_points(changes.masses[layer]))
                mass_vector += gain
                mass_gain = self._reference_values(gain)
            for kind, vector in enumerate(content_vectors):
                if mass_changes[layer] or ratio_changes[kind, layer]:
                    ratio_change = self._to_points(changes.ratios[kind, layer])
                    new_ratio = self._reference_values(vector) / mass + ratio_change
                    vector += self._project_reference(mass * ratio_change + new_ratio * mass_gain)

    def add_at_nodes(self, changes: LayerChanges, old: LayerFields, state: LayeredState) -> None:
        """Change the densities by L2 projection, so that their `old` nodal values change by just what is asked."""
        surface = self._surface
        self._add_velocity(changes, state)
        content_changes = old.masses * changes.ratios + (old.ratios + changes.ratios) * changes.masses
        density_changes = np.concatenate([changes.masses[None], content_changes])
        for kind, layer in np.argwhere(self._where_changed(density_changes)):
            values = self._to_points(density_changes[kind, layer])[..., None]
            state.densities[kind, layer] += surface.project(2, values, surface.l2_mass_solver)

    def changes_anything(self, changes: LayerChanges) -> bool:
        """Return whether any of the `changes` is not zero on any rank."""
        return bool(self._surface.mesh.ranks.maximum(any(values.any() for values in changes)))

    def is_positive(self, densities: np.ndarray) -> bool:
        """Return whether all `densities` (..., entry) are positive at every quadrature point."""
        vectors = densities.reshape(-1, densities.shape[-1])
        is_positive = all((self._reference_values(vector) > 0).all() for vector in vectors)
        return not self._surface.mesh.ranks.maximum(not is_positive)

    def _add_velocity(self, changes: LayerChanges, state: LayeredState) -> None:
        surface = self._surface
        for layer in np.flatnonzero(self._where_changed(np.abs(changes.velocity).sum(axis=-1))):
            values = interpolate(self._nodes_to_points, changes.velocity[layer], 2)
            state.velocity[layer] += surface.project(1, values, surface.hdiv_mass_solver)

    def _where_changed(self, changes: np.ndarray) -> np.ndarray:
        """Return which of the `changes` (..., element, node) are not zero on some rank."""
        is_changed = changes.any(axis=(-2, -1))
        if not is_changed.size:
            return is_changed
        return np.reshape(self._surface.mesh.ranks.maximum(is_changed.ravel().astype(float)), is_changed.shape) > 0

    def _to_points(self, values: np.ndarray) -> np.ndarray:
        """Interpolate a scalar from (element, node) to (element, point)."""
        return interpolate(self._nodes_to_points, values[..., None], 2)[..., 0]

    def _reference_values(self, density: np.ndarray) -> np.ndarray:
        """Return a density per unit area of the reference element, as (element, point)."""
        surface = self._surface
        return surface.unpack(surface.l2_space.values.evaluate(density, surface.array()))[:, 0]

    def _project_reference(self, values: np.ndarray) -> np.ndarray:
        """Return the density that is nearest to these reference `values` (element, point), and has their integral."""
        surface = self._surface
        load = np.zeros(surface.l2_space.size)
        surface.l2_space.values.integrate(surface.pack(surface.weights * values), load)
        return surface.solve_density(load, PROJECTION_TOLERANCE)
