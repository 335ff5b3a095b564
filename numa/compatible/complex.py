"""The discrete de Rham complex on a mesh of one, two or three dimensions."""

import math

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.compatible.form_solver import FormSolver
from numa.compatible.numbering import DofNumbering
from numa.compatible.pairs import SpacePair
from numa.compatible.space import FormSpace
from numa.core.batches import BatchLayout
from numa.cython_kernels.compatible.forms import BilinearForm
from numa.cython_kernels.core.basis import Basis, gauss, interpolate, lobatto, reference_derivatives
from numa.cython_kernels.core.storage import LANE_COUNT, Array

PROJECTION_TOLERANCE = 1e-15  # An L2 projection is solved to round-off.


def quadrature(pair: SpacePair, exact: bool) -> Basis:
    """Return the one-dimensional quadrature rule for a pair of spaces.

    The `exact` one is Gauss's, and integrates the bracket's products of three functions. The other is Lobatto's, which
    lumps the mass matrix of the continuous space A.
    """
    return gauss((3 * pair.order - 1) // 2) if exact else lobatto(pair.order)


class DeRhamComplex:
    """Holds the finite-element spaces of the de Rham complex, and the geometry at the points of a quadrature `rule`.

    `spaces` holds the differential forms of each degree: H1, then H(curl) and H(div) as far as there are directions,
    then L2. In two dimensions H(curl) and H(div) are one space, whose vectors differ by a right angle; an argument
    `covariant` chooses H(curl).

    NumPy's values are (element, point, ...). `volumes` is the `jacobian` times the quadrature's `weights`.
    `nodal_tangents` (element, node, direction, component) is dx/dxi at the nodes of `geometry_basis`. Every rank must
    construct it.
    """

    def __init__(self, mesh: Mesh, pair: SpacePair, rule: Basis) -> None:
        self.mesh = mesh
        self.pair = pair
        self.rule = rule
        dimension = mesh.dimension
        self.layout = BatchLayout(mesh)
        numbering = DofNumbering(mesh, pair)
        self.spaces = [FormSpace(mesh, pair, rule, degree, numbering) for degree in range(dimension + 1)]
        self.weights = rule.volume_weights(dimension)
        self.geometry_basis = basis = lobatto(pair.order + 1)
        self.positions = mesh.positions(slice(mesh.count), rule)
        self.nodal_tangents = np.stack(
            reference_derivatives(basis, mesh.positions(slice(mesh.count), basis), dimension), axis=2
        )
        tangent_shape = self.nodal_tangents.shape[2:]
        flattened = self.nodal_tangents.reshape(*self.nodal_tangents.shape[:2], math.prod(tangent_shape))
        tangents = interpolate(basis.interpolation(rule.nodes), flattened, dimension)
        self._tangents = tangents.reshape(*tangents.shape[:2], *tangent_shape)
        self._metric = self._tangents @ self._tangents.swapaxes(2, 3)
        self.jacobian = np.sqrt(np.linalg.det(self._metric))
        self.volumes = self.weights * self.jacobian
        self._element_coefficients = [Array(self.layout.batches, space.width, 1) for space in self.spaces]

    def piola(self, degree: int, covariant: bool = False, elements: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the Piola map (element, point, component, value) of the forms of this degree.

        It gives the scalar or the Cartesian vector for which each reference component stands.
        """
        dimension = self.mesh.dimension
        jacobian = self.jacobian[elements, :, None, None]
        if degree == 0:
            return np.ones_like(jacobian)
        if degree == dimension:
            return 1 / jacobian
        if covariant or degree < dimension - 1:
            return np.linalg.solve(self._metric[elements], self._tangents[elements])
        signs = (-1) ** np.arange(dimension)[:, None]
        return (signs * self._tangents[elements])[:, :, ::-1] / jacobian

    def mass_weights(self, degree: int, density: np.ndarray | float = 1) -> Array:
        """Return the pointwise weights of the mass matrix of this degree, times a `density` (element, point)."""
        piola = self.piola(degree)
        return self.pack((self.volumes * density)[..., None, None] * piola @ piola.swapaxes(2, 3))

    def mass(self, degree: int, density: np.ndarray | float = 1) -> BilinearForm:
        """Return the mass matrix of this degree, weighted by a `density` (element, point)."""
        values = self.spaces[degree].values
        return BilinearForm(values, self.mass_weights(degree, density), values)

    def derivative(self, degree: int, vector: np.ndarray) -> np.ndarray:
        """Return the coefficients of the gradient, curl or divergence of a form, which the next space holds exactly."""
        next_space = self.spaces[degree + 1]
        coefficients = self._element_coefficients[degree + 1]
        self.spaces[degree].derivative_coefficients.evaluate(vector, coefficients)
        out = np.zeros(next_space.size)
        next_space.values.assign(coefficients, out)
        return out

    def weighted_integrand(self, degree: int, values: np.ndarray, covariant: bool = False) -> Array:
        """Return what multiplies the test functions in their integrals against `values` (element, point, value)."""
        components = np.einsum("epcv,epv->epc", self.piola(degree, covariant), values)
        return self.pack(self.volumes[..., None] * components)

    def project(
        self, degree: int, values: np.ndarray, mass_solver: FormSolver | None = None, covariant: bool = False
    ) -> np.ndarray:
        """Return the coefficients of the L2 projection of `values` (element, point, value). Every rank must call it."""
        space = self.spaces[degree]
        load = np.zeros(space.size)
        vector = np.zeros(space.size)
        space.values.integrate(self.weighted_integrand(degree, values, covariant), load)
        mass_solver = mass_solver or FormSolver(space, [(1, self.mass(degree))])
        mass_solver.solve(load, vector, PROJECTION_TOLERANCE)
        return vector

    def proxy(
        self, degree: int, values: Array, covariant: bool = False, elements: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """Return the proxy field of a form: the scalar or vector (element, point, value) for which `values` stand."""
        return np.einsum("epcv,ecp->epv", self.piola(degree, covariant, elements), self.unpack(values, elements))

    def array(self, components: int = 1) -> Array:
        """Allocate zeros (component, point) for each element."""
        return Array(self.layout.batches, components, len(self.weights))

    def pack(self, values: np.ndarray) -> Array:
        """Copy `values` (element, point, ...) into the kernels' layout, which is (component, point) in each element."""
        out = Array(self.layout.batches, math.prod(values.shape[2:]), values.shape[1])
        batches = values[self.layout.owned].reshape(self.layout.batches, LANE_COUNT, out.width, out.nodes)
        out.values[:] = batches.transpose(0, 3, 2, 1)
        return out

    def unpack(self, values: Array, elements: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Copy an array out of the kernels' layout, as (element, component, point)."""
        return values.read(np.arange(self.mesh.count)[elements])
