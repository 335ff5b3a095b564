"""The de Rham complex on a surface, with the operators that every layer on it uses."""

from functools import cached_property

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.compatible.complex import PROJECTION_TOLERANCE, DeRhamComplex
from numa.compatible.form_solver import FormSolver
from numa.compatible.pairs import SpacePair
from numa.cython_kernels.compatible.forms import BilinearForm
from numa.cython_kernels.core.basis import Basis
from numa.fem.metrics import interpolate_to_faces
from numa.physics.equations.poisson_bracket import PoissonBracket

# For each face, this holds the component of a 1-form that is the flux through it, and the sign that makes that outward.
OUTWARD_FLUX = (1, -1), (1, 1), (0, 1), (0, -1)


class SurfaceComplex(DeRhamComplex):
    """Holds vorticity in `h1_space`, velocity and mass flux in `hdiv_space`, and mass in `l2_space`.

    Nothing flows through the boundary, whose entries of H(div) `on_walls` marks. `weak_divergence` is the form
    <div w, p>, and `div_div` is <div w, div u>. `inverse_length` (element, point) is the Frobenius norm of grad xi, in
    1/m.

    Throughout this package, a load is this rank's part of the integrals against a space's basis functions.
    """

    def __init__(self, mesh: Mesh, pair: SpacePair, rule: Basis) -> None:
        super().__init__(mesh, pair, rule)
        self.h1_space, self.hdiv_space, self.l2_space = self.spaces
        self.on_walls = self.hdiv_space.entries_on_faces(mesh.faces.boundary >= 0)
        self.hdiv_mass = self.mass(1)
        self.hdiv_mass_solver = FormSolver(self.hdiv_space, [(1, self.hdiv_mass)], self.on_walls)
        # Integrals without the Piola map keep a density's total, and need no metric.
        self._reference_mass_solver = FormSolver(self.l2_space, [(1, self.mass(2, self.jacobian))])
        self.inverse_jacobian = self.pack(1 / self.jacobian)
        self.bracket = PoissonBracket(self.weights, self.inverse_jacobian, self.hdiv_mass.weights)
        l2_weights = self.mass_weights(2)
        self.weak_divergence = BilinearForm(self.hdiv_space.exterior_derivative, l2_weights, self.l2_space.values)
        self.div_div = BilinearForm(
            self.hdiv_space.exterior_derivative, l2_weights, self.hdiv_space.exterior_derivative
        )
        self.point_weights = self.weights[:, None]  # These broadcast against an array's values.
        self.inverse_length = np.sqrt((self.piola(1, covariant=True) ** 2).sum(axis=(2, 3)))
        self.spectral_radii = pair.spectral_radii(rule)

    def build_wall_circulation(self) -> BilinearForm | None:
        """Build the form that integrates gamma u . t anticlockwise along the boundary, for gamma in H1 and u in H(div).

        Return None if there is no boundary. Every rank must call it.
        """
        mesh = self.mesh
        points = self.rule.points
        is_wall = mesh.faces.boundary >= 0
        if not self.global_max(is_wall):
            return None
        count, nodes, _, components = self.nodal_tangents.shape
        flattened = self.nodal_tangents.reshape(count, nodes, 2 * components)
        tangents = interpolate_to_faces(flattened, self.geometry_basis, self.rule, 2)
        tangents = tangents.reshape(count, 4 * points, 2, components)
        metric = tangents @ tangents.swapaxes(2, 3)
        face = np.arange(4).repeat(points)
        face_direction, sign = np.transpose(OUTWARD_FLUX)[:, face]
        weights = np.where(is_wall[:, face], sign, 0) * np.tile(self.rule.weights, 4)
        rotated_metric = metric[:, np.arange(4 * points), face_direction, ::-1] * (-1, 1)
        jacobian = np.sqrt(np.linalg.det(metric))
        return BilinearForm(
            self.h1_space.trace_evaluator([[(0, 1)] * 4]),
            self.pack(rotated_metric * (weights / jacobian)[..., None]),
            self.hdiv_space.trace_evaluator([[(0, 1)] * 4, [(1, 1)] * 4]),
        )

    def solve_density(self, load: np.ndarray, tolerance: float) -> np.ndarray:
        """Return the density whose integrals in reference coordinates are `load`. Every rank must call it.

        After an iterative solve, a uniform correction gives the density exactly the load's total.
        """
        density = np.zeros_like(load)
        iterations = self._reference_mass_solver.solve(load, density, tolerance)
        if iterations:
            unit, basis_integrals = self._unit_density
            local_deficit = load @ unit - density @ basis_integrals
            deficit, unit_total = self.mesh.ranks.sum([local_deficit, unit @ basis_integrals])
            density += deficit / unit_total * unit
        return density

    @cached_property
    def l2_mass_solver(self) -> FormSolver:
        """The solver of the mass matrix of L2. Every rank must ask for it."""
        return FormSolver(self.l2_space, [(1, self.mass(2))])

    @cached_property
    def _unit_density(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the density that is 1 on the reference element, and this rank's part of each function's integral."""
        unit, basis_integrals = np.zeros((2, self.l2_space.size))
        self.l2_space.values.integrate(self.pack(self.volumes / self.jacobian), basis_integrals)
        self._reference_mass_solver.solve(basis_integrals, unit, PROJECTION_TOLERANCE)
        return unit, basis_integrals

    def global_max(self, values: np.ndarray) -> float:
        """Return the greatest of 0 and the `values` of all ranks. Every rank must call it."""
        return float(self.mesh.ranks.maximum(values.max(initial=0)))

    def global_sums(self, arrays: list[np.ndarray]) -> np.ndarray:
        """Return the sum over all ranks of each of the `arrays` (element, ...). Every rank must call it."""
        return self.mesh.ranks.reproducible_sums(array.sum(axis=tuple(range(1, array.ndim))) for array in arrays)
