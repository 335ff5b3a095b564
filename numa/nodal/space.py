"""The polynomials of an element, and the rules that integrate them."""

import math
from dataclasses import dataclass

import numpy as np

from numa.amr.geometry import Geometry
from numa.cython_kernels.basis import Basis, gauss, interpolate, lobatto


@dataclass(frozen=True)
class Space:
    degree: int
    continuous: bool
    over_integrated: bool = False
    implicit: str = "none"  # as `time.implicit`

    def explicit(self, dimension: int) -> int:
        """In how many directions, from the first, the fast waves are explicit."""
        return {"none": dimension, "vertical": dimension - 1}.get(self.implicit, 0)

    @property
    def basis(self) -> Basis:
        return lobatto(self.degree)

    @property
    def quadrature(self) -> Basis:
        """Over-integration is exact for a quadratic flux against a test function, which has degree 3 N."""
        return lobatto(math.ceil((3 * self.degree + 1) / 2) if self.over_integrated else self.degree)

    @property
    def mass_rule(self) -> Basis:
        """In whose nodes the mass matrix is diagonal."""
        return gauss(self.degree) if self.over_integrated else self.basis

    def mass(self, geometry: Geometry) -> np.ndarray:
        """The integral (element, node) of each basis function."""
        rule = self.mass_rule
        jacobian = geometry.jacobian(self.mass_rule)
        if not self.over_integrated:
            return jacobian * rule.volume_weights(geometry.dimension)
        matrix = self.basis.interpolation(rule.nodes).T * rule.weights
        return interpolate(matrix, jacobian[..., None], geometry.dimension)[..., 0]
