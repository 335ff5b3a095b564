"""A nodal space names the polynomials of an element, and the quadrature rules that integrate them."""

import math
from dataclasses import dataclass

import numpy as np

from numa.amr.geometry.metrics import Geometry
from numa.cython_kernels.core.basis import Basis, gauss, interpolate, lobatto


@dataclass(frozen=True)
class NodalSpace:
    """The space has tensor-product Lagrange polynomials of one `degree` on Lobatto nodes, and is CG if `continuous`."""

    degree: int
    continuous: bool
    over_integrated: bool = False
    implicit: str = "none"  # as `time.implicit`

    def explicit_directions(self, dimension: int) -> int:
        """Return the number of directions, from the first, in which the fast waves are stepped explicitly."""
        return {"none": dimension, "vertical": dimension - 1}.get(self.implicit, 0)

    @property
    def basis(self) -> Basis:
        return lobatto(self.degree)

    @property
    def quadrature(self) -> Basis:
        """The rule for fluxes. Over-integration is exact for a quadratic flux times a test function, of degree 3 N."""
        return lobatto(math.ceil((3 * self.degree + 1) / 2) if self.over_integrated else self.degree)

    @property
    def mass_rule(self) -> Basis:
        """The rule in whose nodes the mass matrix is diagonal."""
        return gauss(self.degree) if self.over_integrated else self.basis

    def mass(self, geometry: Geometry) -> np.ndarray:
        """Return the integral (element, node) of each basis function."""
        rule = self.mass_rule
        jacobian = geometry.jacobian(self.mass_rule)
        if not self.over_integrated:
            return jacobian * rule.volume_weights(geometry.dimension)
        matrix = self.basis.interpolation(rule.nodes).T * rule.weights
        return interpolate(matrix, jacobian[..., None], geometry.dimension)[..., 0]
