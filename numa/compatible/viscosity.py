"""Viscosity and hyperviscosity, through the vector Laplacian grad div - curl curl."""

import numpy as np

from numa.compatible.form_solver import FormSolver
from numa.compatible.surface import SurfaceComplex
from numa.cython_kernels.compatible.forms import BilinearForm
from numa.settings.groups import PhysicsSettings


class LayerViscosity:
    """Evaluates the viscous force in mixed form, with the vorticity in H1. Every rank must call its methods.

    The weak curl imposes no slip at a wall naturally. At a free-slip wall the vorticity is set to zero instead.
    `no_slip` holds a flag for each boundary.
    """

    def __init__(self, surface: SurfaceComplex, physics: PhysicsSettings, no_slip: np.ndarray) -> None:
        self._surface = surface
        self._physics = physics
        boundary = surface.mesh.faces.boundary
        is_free_slip = (boundary >= 0) & ~np.append(no_slip, False)[boundary]
        self._vorticity_solver = FormSolver(
            surface.h1_space, [(1, surface.mass(0))], surface.h1_space.entries_on_faces(is_free_slip)
        )
        self._weak_curl = BilinearForm(
            surface.h1_space.exterior_derivative, surface.hdiv_mass.weights, surface.hdiv_space.values
        )
        self._weak_curl_adjoint = BilinearForm(
            surface.hdiv_space.values, surface.hdiv_mass.weights, surface.h1_space.exterior_derivative
        )

    def add_force(self, velocity: np.ndarray, force_load: np.ndarray, tolerance: float) -> None:
        """Add the load of viscosity L u - hyperviscosity L L u to `force_load`, where L is the vector Laplacian."""
        load = self._minus_laplacian_load(velocity, tolerance)
        force_load -= self._physics.viscosity * load
        if self._physics.hyperviscosity:
            minus_laplacian = np.zeros_like(load)
            self._surface.hdiv_mass_solver.solve(load, minus_laplacian, tolerance)
            force_load -= self._physics.hyperviscosity * self._minus_laplacian_load(minus_laplacian, tolerance)

    def _minus_laplacian_load(self, velocity: np.ndarray, tolerance: float) -> np.ndarray:
        vorticity_load, vorticity = np.zeros((2, self._surface.h1_space.size))
        load = np.zeros_like(velocity)
        self._weak_curl.add(velocity, vorticity_load)
        self._vorticity_solver.solve(vorticity_load, vorticity, tolerance)
        self._weak_curl_adjoint.add(vorticity, load)
        self._surface.div_div.add(velocity, load)
        return load
