"""A discretisation prepares a mesh, a polynomial space and a problem for the kernels."""

import numpy as np

from numa.amr.coarse.trees import MeshError
from numa.amr.forest.mesh import Mesh
from numa.amr.geometry.metrics import Geometry, watertight_metric_terms
from numa.core.batches import BatchLayout, chunks
from numa.core.errors import InputError
from numa.cython_kernels.core.basis import Basis, interpolate, reference_derivatives
from numa.cython_kernels.core.storage import LANE_COUNT, Array, Coefficients
from numa.cython_kernels.nodal.context import KernelContext
from numa.cython_kernels.nodal.gather_scatter import GatherScatter
from numa.cython_kernels.nodal.grid import NodalGrid
from numa.cython_kernels.nodal.hanging_faces import HangingFaceCorrection
from numa.nodal.face_schedule import node_tables, result_tables, schedule_faces
from numa.nodal.problem import NodalProblem
from numa.nodal.shared_nodes import NodeNumbers, SharedNodes
from numa.nodal.space import NodalSpace
from numa.nodal.well_balanced import WellBalancedCorrection

HANGING_MASS_ITERATIONS = 12  # each leaves at most 0.4 of the error at hanging nodes


class Discretisation(KernelContext):
    """The context of the kernels on one mesh, which chooses between CG's and DG's data structures.

    Besides what the kernels see, it holds the batch `layout` and, for CG only, the `shared_nodes`. A mesh that may
    adapt is made consistent with its finest level by `well_balancing`. Every rank must construct it.
    """

    def __init__(
        self, mesh: Mesh, space: NodalSpace, problem: NodalProblem, well_balancing: WellBalancedCorrection | None
    ) -> None:
        self.mesh = mesh
        self.space = space
        self._problem = problem
        self._well_balancing = well_balancing
        self._has_hanging_nodes = mesh.hanging_codes != 0
        if space.continuous:
            numbers = NodeNumbers(mesh, space.degree)
            bordering = np.asarray(numbers.remote.any(axis=1))
        else:
            element, neighbour = mesh.neighbours
            bordering = np.bincount(element[neighbour >= mesh.count], minlength=mesh.count) > 0
        self.layout = BatchLayout(mesh, bordering, space.continuous)
        self.max_metric_sum = 0.0  # of |grad xi_i . grad xi_j| over i and j, in 1/m2
        with mesh.ranks.collective_errors(MeshError, InputError):
            grid = self._build_grid()
        self.max_metric_sum = float(mesh.ranks.maximum(self.max_metric_sum))
        faces, self.face_sides = schedule_faces(mesh, self.layout, grid, problem, not space.continuous)
        layers = mesh.coarse.layers
        super().__init__(problem.equations, grid, faces, space.basis, space.quadrature, layers, space.continuous)
        self.shared_nodes = (
            SharedNodes(mesh, self.layout, numbers, self.basis, self.grid.mass) if space.continuous else None
        )

    def face_node_tables(self, points: int) -> np.ndarray:
        return node_tables(self.mesh.dimension, points)

    def flux_tables(self) -> np.ndarray:
        return node_tables(self.mesh.dimension, self.quadrature.points, by_direction=True)

    def result_tables(self, two_sided: bool) -> np.ndarray:
        return result_tables(self.mesh.dimension, self.quadrature.points, two_sided)

    def array(self, nodes: int, width: int) -> Array:
        """Allocate an array that direct stiffness summation can act on.

        CG's hanging nodes need extra batches after those of the elements.
        """
        extra_batches = self.shared_nodes.constraints.count if self.shared_nodes else 0
        return Array(self.grid.batches + extra_batches, nodes, width)

    def lumped_mass(self, continuous: bool = True) -> Array:
        """Return the diagonal mass matrix, as weights that count each element once.

        If the field is `continuous`, CG's weights stand at the master values that its hanging nodes follow.
        """
        mass = self.array(self.grid.state_nodes, 1)
        slots = self.layout.slot[: self.mesh.count]
        values = self.grid.mass.read(slots, np.broadcast_to(np.arange(mass.nodes), (len(slots), mass.nodes)))
        if continuous and self.shared_nodes:
            master_slots = self.shared_nodes.constraints.master_slots(slots)
            constrained = master_slots != slots
            values[constrained] = self.shared_nodes.constraints.mass.read(
                master_slots[constrained] - len(self.layout.owned)
            )
            slots = master_slots
        mass.write(slots, values)
        return mass

    def ground_areas(self, elements: np.ndarray) -> np.ndarray:
        """Return the horizontal area (element, line) of the ground under each vertical line of nodes."""
        mesh = self.mesh
        lines = self.grid.face_nodes
        components = self.equations.components
        lowest = elements - elements % mesh.coarse.layers
        metric = self.grid.metric.read(
            self.layout.slot[lowest], np.broadcast_to(np.arange(lines), (len(lowest), lines))
        )
        normal = metric[..., -1 - components : -1]
        if mesh.coarse.chart.is_shell:
            up = mesh.positions(lowest, self.basis)[:, :lines]
            normal = (normal * up).sum(axis=-1, keepdims=True) / np.linalg.norm(up, axis=-1, keepdims=True)
        return normal[..., -1] * self.basis.volume_weights(mesh.dimension - 1)

    @property
    def mass_iterations(self) -> int:
        """The number of mass-matrix iterations with which the projection leaves a continuous field unchanged."""
        return HANGING_MASS_ITERATIONS if self.shared_nodes and not self.mesh.conforming else 1

    def gather_scatter(self, values: Array) -> GatherScatter | None:
        return None if self.shared_nodes is None else self.shared_nodes.gather_scatter(values)

    def hanging_face_correction(self) -> HangingFaceCorrection | None:
        """Return CG's summation-by-parts correction on hanging faces, or None where none is needed.

        Waves need none if they are implicit, or if a strong gradient is already the adjoint of their weak divergence.
        """
        mesh = self.mesh
        grid = self.grid
        if (
            not self.shared_nodes
            or mesh.conforming
            or grid.refined_directions < 2
            or not grid.explicit_directions
            or self.equations.two_sided
        ):
            return None
        is_coarse_side = np.zeros((len(mesh.number), 2 * mesh.dimension), bool)
        is_coarse_side[mesh.hanging.coarse, mesh.hanging.coarse_face] = True
        return HangingFaceCorrection(grid, self.basis, is_coarse_side[self.layout.owned], self.equations.variables)

    def _build_grid(self) -> NodalGrid:
        """Compute the metric terms, the mass matrix and the auxiliary values of every slot."""
        mesh = self.mesh
        basis = self.space.basis
        quadrature = self.space.quadrature
        space = self.space
        dimension = mesh.dimension
        components = self._problem.equations.components
        slots = len(self.layout.element)

        def allocate(rule: Basis, width: int) -> Coefficients:
            return Coefficients(slots // LANE_COUNT, rule.points**dimension, width, rule.points**2)

        metric = allocate(quadrature, dimension * components + 1)
        mass = allocate(basis, 1)
        mass_jacobian = allocate(basis, 1)
        aux = allocate(
            quadrature, self._problem.equations.auxiliaries + dimension * len(self._problem.equations.profiles)
        )
        state_aux = allocate(basis, self._problem.equations.auxiliaries) if space.over_integrated else aux
        for chunk in chunks(slots, metric.nodes):
            elements = self.layout.element[chunk]
            positions = mesh.positions(elements, basis)
            geometry = mesh.coarse.geometry(positions, basis)
            jacobian = self._jacobian(geometry, quadrature, elements)
            weights = space.mass(geometry)
            values, scale = self._auxiliary(elements, positions, weights)
            vectors = self._contravariant(elements, positions, geometry)
            rows = vectors.transpose(2, 3, 0, 1)
            metric_sum = sum(np.abs(sum(map(np.multiply, a_i, a_j))) for a_i in rows for a_j in rows)
            self.max_metric_sum = max(self.max_metric_sum, (metric_sum / jacobian**2).max())
            if components > vectors.shape[3]:  # a vertical slice, with nothing varying along y
                vectors = np.insert(vectors, 1, 0, axis=3)
            metric.extend(np.dstack([vectors.reshape(*jacobian.shape, -1), scale * jacobian]))
            mass.extend((scale * weights)[..., None])
            if space.over_integrated:
                state_aux.extend(values)
                values = interpolate(basis.interpolation(quadrature.nodes), values, dimension)
                mass_jacobian.extend((scale * self._jacobian(geometry, space.mass_rule, elements))[..., None])
            profiles = values[..., list(self._problem.equations.profiles)]
            aux.extend(np.dstack([values, *reference_derivatives(quadrature, profiles, dimension)]))
        coefficients = metric, aux, state_aux, mass, mass_jacobian
        explicit_directions = space.explicit_directions(dimension)
        return NodalGrid(
            dimension,
            mesh.coarse.refined_directions,
            explicit_directions,
            self.layout.batches,
            basis,
            quadrature,
            *coefficients,
        )

    def _auxiliary(
        self, elements: np.ndarray, positions: np.ndarray, mass: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | float]:
        """Return the well-balanced auxiliary values (element, node, value), and the factor on each element's volume."""
        problem = self._problem
        mesh = self.mesh
        values = self._problem.auxiliary(positions)
        if self._well_balancing is None:
            return values, 1
        hangs = self._has_hanging_nodes[elements]
        if self.space.continuous and self._problem.equations.bed_index >= 0 and hangs.any():
            # A flat free surface is continuous only over continuous bathymetry.
            parent_positions = mesh.cells.take(elements[hangs]).parents().positions(mesh.coarse, self.space.basis)
            parent_values = problem.auxiliary(parent_positions)
            rest_depth = problem.mass_at_rest(values[hangs])[0][..., None]
            parent_rest_depth = problem.mass_at_rest(parent_values)[0][..., None]
            constrained = mesh.hanging_node_constraints(elements[hangs], self.space.basis).apply(
                rest_depth, parent_rest_depth
            )
            values[hangs] = problem.add_mass_at_rest(values[hangs], (constrained - rest_depth)[..., 0])
        scale, extra = self._well_balancing.corrections(mesh.cells.take(elements), mass, values)
        return problem.add_mass_at_rest(values, extra), scale

    def _contravariant(self, elements: np.ndarray, positions: np.ndarray, geometry: Geometry) -> np.ndarray:
        """Return the contravariant vectors at the quadrature nodes, matched across curved hanging faces."""
        mesh = self.mesh
        vectors = geometry.contravariant(self.space.quadrature)
        hanging = np.flatnonzero(self._has_hanging_nodes[elements])
        if len(hanging) and not mesh.coarse.chart.radius:  # a sphere has no uniform flow to keep
            parents = mesh.cells.take(elements[hanging]).parents().positions(mesh.coarse, self.space.basis)
            curved = geometry.curved[hanging] | Geometry(parents, self.space.basis).curved
            constraints = mesh.hanging_node_constraints(elements[hanging[curved]], self.space.basis)
            vectors[hanging[curved]] = watertight_metric_terms(
                constraints, positions[hanging[curved]], parents[curved], self.space.quadrature
            )
        return vectors

    def _jacobian(self, geometry: Geometry, rule: Basis, elements: np.ndarray) -> np.ndarray:
        jacobian = geometry.jacobian(rule)
        folded = elements[~(jacobian > 0).all(axis=1)]
        if len(folded):
            raise MeshError(
                f"{self.mesh.coarse.describe(self.mesh.cells.tree[folded[0]])} folds over at degree "
                f"{self.space.basis.degree}; change mesh.degree, or use smaller or straighter elements there"
            )
        return jacobian
