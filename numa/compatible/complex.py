"""The discrete de Rham complex on a mesh of one, two or three dimensions."""

import math

import numpy as np

from numa.amr.mesh import Mesh
from numa.compatible.inverse import Inverse
from numa.compatible.numbering import Numbering
from numa.compatible.pairs import Pair
from numa.compatible.space import Space
from numa.cython_kernels.basis import Basis, gauss, interpolate, lobatto, slopes
from numa.cython_kernels.forms import Form
from numa.cython_kernels.storage import LANE_COUNT, Array
from numa.nodal.layout import Layout

ROUND_OFF = 1e-15  # the tolerance of a projection


def quadrature(pair: Pair, exact: bool) -> Basis:
    """Lobatto's lumps the mass of A. An `exact` one integrates the bracket's products of three functions."""
    return gauss((3 * pair.order - 1) // 2) if exact else lobatto(pair.order)


class Complex:
    """`spaces` holds the forms of each degree: H1, then H(curl) and H(div) as far as there are directions, then L2.

    In two dimensions those two are one space, whose vectors differ by a right angle. NumPy's values are (element,
    point, ...), at the points of the `rule`. Making one is collective, and so is `project`.
    """

    def __init__(self, mesh: Mesh, pair: Pair, rule: Basis) -> None:
        self.mesh = mesh
        self.pair = pair
        self.rule = rule
        dimension = mesh.dimension
        self.layout = Layout(mesh)
        numbering = Numbering(mesh, pair)
        self.spaces = [Space(mesh, pair, rule, degree, numbering) for degree in range(dimension + 1)]
        self.weights = rule.volume_weights(dimension)
        self.shape = lobatto(pair.order + 1)
        self.positions = mesh.positions(slice(mesh.count), rule)
        self.rates = np.stack(slopes(self.shape, mesh.positions(slice(mesh.count), self.shape), dimension), axis=2)
        flat = self.rates.reshape(*self.rates.shape[:2], math.prod(self.rates.shape[2:]))
        tangents = interpolate(self.shape.interpolation(rule.nodes), flat, dimension)
        self._tangents = tangents.reshape(*tangents.shape[:2], *self.rates.shape[2:])
        self._metric = self._tangents @ self._tangents.swapaxes(2, 3)
        self.jacobian = np.sqrt(np.linalg.det(self._metric))
        self.volumes = self.weights * self.jacobian
        self._changes = [Array(self.layout.batches, space.width, 1) for space in self.spaces]

    def piola(self, degree: int, covariant: bool = False, elements: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The scalar or Cartesian vector (element, point, component, value) for which each component stands."""
        dimension = self.mesh.dimension
        jacobian = self.jacobian[elements, :, None, None]
        if degree in (0, dimension):
            return 1 / jacobian if degree else np.ones_like(jacobian)
        if covariant or degree < dimension - 1:
            return np.linalg.solve(self._metric[elements], self._tangents[elements])
        return ((-1) ** np.arange(dimension)[:, None] * self._tangents[elements])[:, :, ::-1] / jacobian

    def mass_weights(self, degree: int, density: np.ndarray | float = 1) -> Array:
        piola = self.piola(degree)
        return self.pack((self.volumes * density)[..., None, None] * piola @ piola.swapaxes(2, 3))

    def mass(self, degree: int, density: np.ndarray | float = 1) -> Form:
        values = self.spaces[degree].values
        return Form(values, self.mass_weights(degree, density), values)

    def derivative(self, degree: int, vector: np.ndarray) -> np.ndarray:
        """The gradient, curl or divergence, which the next space holds exactly."""
        following = self.spaces[degree + 1]
        changes = self._changes[degree + 1]
        out = np.zeros(following.size)
        following.values.assign(self.spaces[degree].derivative.evaluate(vector, changes), out)
        return out

    def weighed(self, degree: int, values: np.ndarray, covariant: bool = False) -> Array:
        """What test functions meet in their integrals against `values` (element, point, value)."""
        return self.pack(self.volumes[..., None] * np.einsum("epcv,epv->epc", self.piola(degree, covariant), values))

    def project(
        self, degree: int, values: np.ndarray, inverse: Inverse | None = None, covariant: bool = False
    ) -> np.ndarray:
        """The nearest form to `values` (element, point, value). `inverse` is that of the mass matrix."""
        space = self.spaces[degree]
        part, vector = np.zeros((2, space.size))
        space.values.integrate(self.weighed(degree, values, covariant), part)
        (inverse or Inverse(space, [(1, self.mass(degree))])).solve(part, vector, ROUND_OFF)
        return vector

    def proxy(
        self, degree: int, values: Array, covariant: bool = False, elements: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """The scalar or vector (element, point, value) for which a form's `values` stand."""
        return np.einsum("epcv,ecp->epv", self.piola(degree, covariant, elements), self.unpack(values, elements))

    def array(self, components: int = 1) -> Array:
        return Array(self.layout.batches, components, len(self.weights))

    def pack(self, values: np.ndarray) -> Array:
        """From (element, point, ...) to the kernels' (component, point)."""
        out = Array(self.layout.batches, math.prod(values.shape[2:]), values.shape[1])
        lanes = values[self.layout.owned].reshape(self.layout.batches, LANE_COUNT, out.width, out.nodes)
        out.values[:] = lanes.transpose(0, 3, 2, 1)
        return out

    def unpack(self, values: Array, elements: np.ndarray | slice = slice(None)) -> np.ndarray:
        """As (element, component, point)."""
        return values.read(np.arange(self.mesh.count)[elements])
