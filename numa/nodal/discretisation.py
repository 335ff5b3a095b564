"""A mesh, a degree and a method, prepared for the kernels."""

import numpy as np

from numa.amr.coarse import MeshError
from numa.amr.geometry import Geometry, watertight_contravariant
from numa.amr.mesh import Mesh
from numa.cython_kernels.basis import Basis, interpolate, slopes
from numa.cython_kernels.continuity import Continuity
from numa.cython_kernels.grid import Grid
from numa.cython_kernels.seams import Seams
from numa.cython_kernels.storage import LANE_COUNT, Array, Coefficients
from numa.errors import InputError
from numa.nodal.face_schedule import node_tables, result_tables, schedule_faces
from numa.nodal.finest import Finest
from numa.nodal.layout import Layout, chunks
from numa.nodal.problem import Problem
from numa.nodal.shared_nodes import NodeNumbers, SharedNodes
from numa.nodal.space import Space

HANGING_SWEEPS = 12  # each leaves at most 0.4 of the error at hanging nodes


class Discretisation:
    """What every kernel on this mesh is built from. This is the one place that tells CG from DG.

    A mesh that may adapt is made consistent with the `finest`.
    """

    def __init__(self, mesh: Mesh, space: Space, problem: Problem, finest: Finest | None) -> None:
        self.mesh = mesh
        self.equations = problem.equations
        self._space = space
        self._problem = problem
        self.basis = space.basis
        self.quadrature = space.quadrature
        self._finest = finest
        self._hangs = mesh.codes != 0
        if space.continuous:
            numbers = NodeNumbers(mesh, space.degree)
            bordering = np.asarray(numbers.remote.any(axis=1))
        else:
            element, neighbour = mesh.neighbours
            bordering = np.bincount(element[neighbour >= mesh.count], minlength=mesh.count) > 0
        self.layout = Layout(mesh, bordering, space.continuous)
        self.stiffness = 0.0  # the greatest sum of |grad xi_i . grad xi_j|, in 1/m2
        with mesh.ranks.together(MeshError, InputError):
            self.grid = self._grid()
        self.stiffness = float(mesh.ranks.maximum(self.stiffness))
        self.faces = schedule_faces(mesh, self.layout, self.grid, problem, not space.continuous)
        self.shared = SharedNodes(mesh, self.layout, numbers, self.basis, self.grid.mass) if space.continuous else None

    def tables(self, points: int) -> np.ndarray:
        return node_tables(self.mesh.dimension, points)

    def flux_tables(self) -> np.ndarray:
        return node_tables(self.mesh.dimension, self.quadrature.points, by_direction=True)

    def result_tables(self, two_sided: bool) -> np.ndarray:
        return result_tables(self.mesh.dimension, self.quadrature.points, two_sided)

    def array(self, nodes: int, width: int) -> Array:
        """One that a sweep can close: CG's hanging nodes need room after the elements."""
        return Array(self.grid.batches + (self.shared.constraints.count if self.shared else 0), nodes, width)

    def lumped_mass(self, closed: bool = True) -> Array:
        """Weights that count each element once: at the values that CG shares, if the field is `closed`."""
        mass = self.array(self.grid.state_nodes, 1)
        slots = self.layout.slot[: self.mesh.count]
        values = self.grid.mass.read(slots, np.broadcast_to(np.arange(mass.nodes), (len(slots), mass.nodes)))
        if closed and self.shared:
            twins = self.shared.constraints.twins(slots)
            values[twins != slots] = self.shared.constraints.mass.read(twins[twins != slots] - len(self.layout.owned))
            slots = twins
        mass.write(slots, values)
        return mass

    def ground_areas(self, elements: np.ndarray) -> np.ndarray:
        """The level area (element, line) under each upright line of nodes."""
        mesh = self.mesh
        lines = self.grid.face_nodes
        components = self.equations.components
        lowest = elements - elements % mesh.coarse.layers
        metric = self.grid.metric.read(
            self.layout.slot[lowest], np.broadcast_to(np.arange(lines), (len(lowest), lines))
        )
        normal = metric[..., -1 - components : -1]
        if mesh.coarse.chart.shell:
            up = mesh.positions(lowest, self.basis)[:, :lines]
            normal = (normal * up).sum(axis=-1, keepdims=True) / np.linalg.norm(up, axis=-1, keepdims=True)
        return normal[..., -1] * self.basis.volume_weights(mesh.dimension - 1)

    @property
    def closing_sweeps(self) -> int:
        """Enough for a `Closing` to keep a continuous field as it is."""
        return HANGING_SWEEPS if self.shared and not self.mesh.conforming else 1

    def continuity(self, values: Array) -> Continuity | None:
        return None if self.shared is None else self.shared.continuity(values)

    def seams(self) -> Seams | None:
        """Waves need none if they are implicit, or if a strong gradient already answers their weak divergence."""
        mesh = self.mesh
        grid = self.grid
        if not self.shared or mesh.conforming or grid.halved < 2 or not grid.explicit or self.equations.two_sided:
            return None
        coarse = np.zeros((len(mesh.number), 2 * mesh.dimension), bool)
        coarse[mesh.hanging.coarse, mesh.hanging.other] = True
        return Seams(grid, self.basis, coarse[self.layout.owned], self.equations.variables)

    def _grid(self) -> Grid:
        mesh = self.mesh
        basis = self.basis
        quadrature = self.quadrature
        space = self._space
        dimension = mesh.dimension
        components = self.equations.components
        slots = len(self.layout.element)

        def stored(rule: Basis, width: int) -> Coefficients:
            return Coefficients(slots // LANE_COUNT, rule.points**dimension, width, rule.points**2)

        metric = stored(quadrature, dimension * components + 1)
        mass = stored(basis, 1)
        mass_jacobian = stored(basis, 1)
        aux = stored(quadrature, self.equations.auxiliaries + dimension * len(self.equations.profiles))
        state_aux = stored(basis, self.equations.auxiliaries) if space.over_integrated else aux
        for part in chunks(slots, metric.nodes):
            elements = self.layout.element[part]
            positions = mesh.positions(elements, basis)
            geometry = mesh.coarse.geometry(positions, basis)
            jacobian = self._jacobian(geometry, quadrature, elements)
            weights = space.mass(geometry)
            values, scale = self._auxiliary(elements, positions, weights)
            vectors = self._contravariant(elements, positions, geometry)
            rows = vectors.transpose(2, 3, 0, 1)
            products = sum(np.abs(sum(map(np.multiply, one, other))) for one in rows for other in rows)
            self.stiffness = max(self.stiffness, (products / jacobian**2).max())
            if components > vectors.shape[3]:  # a vertical slice, with nothing varying along y
                vectors = np.insert(vectors, 1, 0, axis=3)
            metric.extend(np.dstack([vectors.reshape(*jacobian.shape, -1), scale * jacobian]))
            mass.extend((scale * weights)[..., None])
            if space.over_integrated:
                state_aux.extend(values)
                values = interpolate(basis.interpolation(quadrature.nodes), values, dimension)
                mass_jacobian.extend((scale * self._jacobian(geometry, space.mass_rule, elements))[..., None])
            profiles = values[..., list(self.equations.profiles)]
            aux.extend(np.dstack([values, *slopes(quadrature, profiles, dimension)]))
        coefficients = metric, aux, state_aux, mass, mass_jacobian
        explicit = space.explicit(dimension)
        return Grid(dimension, mesh.coarse.halved, explicit, self.layout.batches, basis, quadrature, *coefficients)

    def _auxiliary(
        self, elements: np.ndarray, positions: np.ndarray, mass: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | float]:
        """The auxiliary values, and the factor on each element's volume."""
        problem = self._problem
        mesh = self.mesh
        values = self._problem.auxiliary(positions)
        if self._finest is None:
            return values, 1
        if self._space.continuous and self.equations.datum >= 0 and (hangs := self._hangs[elements]).any():
            # A flat level is continuous only over a continuous datum.
            parents = problem.auxiliary(mesh.cells.take(elements[hangs]).parents().positions(mesh.coarse, self.basis))
            own, coarser = (problem.resting(some)[0][..., None] for some in (values[hangs], parents))
            tied = mesh.ties(elements[hangs], self.basis).tied(own, coarser)
            values[hangs] = problem.amended(values[hangs], (tied - own)[..., 0])
        scale, extra = self._finest.amendments(mesh.cells.take(elements), mass, values)
        return problem.amended(values, extra), scale

    def _contravariant(self, elements: np.ndarray, positions: np.ndarray, geometry: Geometry) -> np.ndarray:
        mesh = self.mesh
        vectors = geometry.contravariant(self.quadrature)
        some = np.flatnonzero(self._hangs[elements])
        if len(some) and not mesh.coarse.chart.radius:  # a sphere has no uniform flow to keep
            parents = mesh.cells.take(elements[some]).parents().positions(mesh.coarse, self.basis)
            bent = geometry.curved[some] | Geometry(parents, self.basis).curved
            ties = mesh.ties(elements[some[bent]], self.basis)
            vectors[some[bent]] = watertight_contravariant(ties, positions[some[bent]], parents[bent], self.quadrature)
        return vectors

    def _jacobian(self, geometry: Geometry, rule: Basis, elements: np.ndarray) -> np.ndarray:
        jacobian = geometry.jacobian(rule)
        if len(folded := elements[~(jacobian > 0).all(axis=1)]):
            raise MeshError(
                f"{self.mesh.coarse.describe(self.mesh.cells.tree[folded[0]])} folds over at degree "
                f"{self.basis.degree}; change mesh.degree, or use smaller or straighter elements there"
            )
        return jacobian
