"""A mesh, a degree and a method, prepared for the kernels."""

import math
from dataclasses import dataclass

import numpy as np

from numa.amr.coarse import MeshError
from numa.amr.geometry import Geometry
from numa.amr.mesh import Mesh
from numa.cython_kernels.basis import Basis, gauss, interpolate, lobatto, slopes
from numa.cython_kernels.continuity import Continuity
from numa.cython_kernels.grid import Grid
from numa.cython_kernels.storage import LANE_COUNT, Array, Coefficients
from numa.errors import InputError
from numa.nodal.face_schedule import node_tables, result_tables, schedule_faces
from numa.nodal.layout import Layout, chunks
from numa.nodal.problem import Problem
from numa.nodal.shared_nodes import NodeNumbers, SharedNodes


@dataclass(frozen=True)
class Space:
    degree: int
    continuous: bool
    over_integrated: bool = False

    @property
    def basis(self) -> Basis:
        return lobatto(self.degree)

    @property
    def quadrature(self) -> Basis:
        """Over-integration is exact for a quadratic flux against a test function, which has degree 3 N."""
        return lobatto(math.ceil((3 * self.degree + 1) / 2) if self.over_integrated else self.degree)


class Discretisation:
    """What every kernel on this mesh is built from. This is the one place that tells CG from DG."""

    def __init__(self, mesh: Mesh, space: Space, problem: Problem) -> None:
        self.mesh, self.equations = mesh, problem.equations
        self.basis, self.quadrature = space.basis, space.quadrature
        if space.continuous:
            numbers = NodeNumbers(mesh, space.degree)
            early = np.asarray(numbers.remote.any(axis=1))
            pause = math.ceil(early.sum() / LANE_COUNT)
        else:
            early = mesh.faces.neighbour.max(axis=1, initial=0) < mesh.count
            pause = early.sum() // LANE_COUNT
        self.layout = Layout(mesh, early)
        self.stiffness = 0.0  # the greatest sum of |grad xi_i . grad xi_j|, in 1/m2
        with mesh.ranks.together(MeshError, InputError):
            self.grid = self._grid(problem)
        self.stiffness = float(mesh.ranks.maximum(self.stiffness))
        self.faces = schedule_faces(mesh, self.layout, self.grid, problem, not space.continuous, pause)
        self._shared = SharedNodes(mesh, self.layout, numbers, self.grid.mass) if space.continuous else None

    def tables(self, points: int) -> np.ndarray:
        return node_tables(self.mesh.dimension, points)

    def flux_tables(self) -> np.ndarray:
        return node_tables(self.mesh.dimension, self.quadrature.points, by_direction=True)

    def result_tables(self, two_sided: bool) -> np.ndarray:
        return result_tables(self.mesh.dimension, self.quadrature.points, two_sided)

    def continuity(self, values: Array) -> Continuity | None:
        return None if self._shared is None else self._shared.continuity(values)

    def _grid(self, problem: Problem) -> Grid:
        mesh, basis, quadrature = self.mesh, self.basis, self.quadrature
        dimension, components, slots = mesh.dimension, self.equations.components, len(self.layout.element)
        mass_rule = basis if quadrature is basis else gauss(basis.degree)

        def stored(rule: Basis, width: int) -> Coefficients:
            return Coefficients(slots // LANE_COUNT, rule.points**dimension, width)

        metric, mass, mass_jacobian = stored(quadrature, dimension * components + 1), stored(basis, 1), stored(basis, 1)
        aux = stored(quadrature, self.equations.auxiliaries + dimension * len(self.equations.profiles))
        state_aux = aux if quadrature is basis else stored(basis, self.equations.auxiliaries)
        for part in chunks(slots, metric.nodes):
            elements = self.layout.element[part]
            positions = mesh.positions(elements, basis)
            geometry = Geometry(positions, basis)
            vectors, jacobian = geometry.contravariant(quadrature), self._jacobian(geometry, quadrature, elements)
            products = np.abs(np.einsum("enic,enjc->enij", vectors, vectors)).sum(axis=(2, 3))
            self.stiffness = max(self.stiffness, (products / jacobian[..., 0] ** 2).max())
            if components > vectors.shape[3]:  # a vertical slice, with nothing varying along y
                vectors = np.insert(vectors, 1, 0, axis=3)
            metric.extend(np.concatenate([vectors.reshape(*jacobian.shape[:2], -1), jacobian], axis=2))
            values = problem.auxiliary(positions)
            if quadrature is basis:
                mass.extend(jacobian * basis.volume_weights(dimension)[:, None])
            else:
                state_aux.extend(values)
                values = interpolate(basis.interpolation(quadrature.nodes), values, dimension)
                mass_jacobian.extend(jacobian := self._jacobian(geometry, mass_rule, elements))
                mass.extend(
                    interpolate(basis.interpolation(mass_rule.nodes).T * mass_rule.weights, jacobian, dimension)
                )
            profiles = values[..., list(self.equations.profiles)]
            aux.extend(np.dstack([values, *slopes(quadrature, profiles, dimension)]))
        return Grid(dimension, self.layout.batches, basis, quadrature, metric, aux, state_aux, mass, mass_jacobian)

    def _jacobian(self, geometry: Geometry, rule: Basis, elements: np.ndarray) -> np.ndarray:
        jacobian = geometry.jacobian(rule)
        if len(folded := elements[~(jacobian > 0).all(axis=1)]):
            raise MeshError(
                f"{self.mesh.coarse.describe(self.mesh.tree[folded[0]])} folds over at degree {self.basis.degree}; "
                "change mesh.degree, or use smaller or straighter elements there"
            )
        return jacobian[..., None]
