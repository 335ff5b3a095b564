"""The diagnosis of a layer's potential vorticity."""

import numpy as np

from numa.compatible.form_solver import FormSolver
from numa.compatible.surface import SurfaceComplex
from numa.cython_kernels.compatible.forms import BilinearForm
from numa.cython_kernels.core.storage import Array


class PotentialVorticitySolver:
    """Finds q in H1 from <gamma, m q> = <gamma, f + curl u> for all gamma in H1. Every rank must call its methods.

    The curl is integrated by parts, which leaves the circulation along any walls.
    """

    def __init__(self, surface: SurfaceComplex, coriolis: np.ndarray) -> None:
        self._surface = surface
        space = surface.h1_space
        self._coriolis_load = np.zeros(space.size)
        self._mass_weights = surface.mass_weights(0)
        self._wall_circulation = surface.build_wall_circulation()
        space.values.integrate(surface.weighted_integrand(0, coriolis[..., None]), self._coriolis_load)
        self._solver = FormSolver(space, [(1, BilinearForm(space.values, self._mass_weights, space.values))])

    def solve(
        self, q: np.ndarray, velocity: np.ndarray, covariant_velocity: Array, mass: Array, tolerance: float
    ) -> None:
        """Improve the coefficients `q` in place.

        The velocity is given twice: by its coefficients, and at the quadrature points as
        `PoissonBracket.kinetic_energy_derivatives` leaves it.
        """
        load = self._coriolis_load.copy()
        self._surface.h1_space.exterior_derivative.integrate(covariant_velocity, load)
        if self._wall_circulation:
            self._wall_circulation.add(velocity, load)
        np.multiply(mass.values, self._surface.point_weights, self._mass_weights.values)
        self._solver.update_weights()
        self._solver.solve(load, q, tolerance)
