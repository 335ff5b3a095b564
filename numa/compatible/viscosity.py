"""Viscosity and hyperviscosity, through the vector Laplacian grad div - curl curl."""

import numpy as np

from numa.compatible.inverse import Inverse
from numa.compatible.surface import Surface
from numa.cython_kernels.forms import Form
from numa.settings.groups import Physics


class Viscosity:
    """The weak curl holds the fluid still at a wall, unless the vorticity is set to zero there, which frees it."""

    def __init__(self, surface: Surface, physics: Physics, no_slip: np.ndarray) -> None:
        self._surface = surface
        self._physics = physics
        boundary = surface.mesh.faces.boundary
        slippery = surface.spins.on((boundary >= 0) & ~np.append(no_slip, False)[boundary])
        self._to_spin = Inverse(surface.spins, [(1, surface.mass(0))], slippery)
        self._curl = Form(surface.spins.slopes, surface.inertia.weights, surface.fluxes.values)
        self._curl_back = Form(surface.fluxes.values, surface.inertia.weights, surface.spins.slopes)

    def add(self, velocity: np.ndarray, force_part: np.ndarray, tolerance: float) -> None:
        """Collective."""
        part = self._roughness(velocity, tolerance)
        force_part -= self._physics.viscosity * part
        if self._physics.hyperviscosity:
            self._surface.to_flux.solve(part, rough := np.zeros_like(part), tolerance)
            force_part -= self._physics.hyperviscosity * self._roughness(rough, tolerance)

    def _roughness(self, velocity: np.ndarray, tolerance: float) -> np.ndarray:
        """This rank's part of minus the Laplacian."""
        (spin_part, spin) = np.zeros((2, self._surface.spins.size))
        part = np.zeros_like(velocity)
        self._curl.add(velocity, spin_part)
        self._to_spin.solve(spin_part, spin, tolerance)
        self._curl_back.add(spin, part)
        self._surface.spreading.add(velocity, part)
        return part
