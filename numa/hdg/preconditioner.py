"""Exact and approximate inverses of the HDG trace matrix: sparse factors, block Jacobi, and a two-level method.

Throughout, `free` (element, trace) marks the traces that have no Dirichlet condition, and `singular` says that the
constants are in the matrix's null space.
"""

import numpy as np

from numa.amr.coarse.trees import INTERIOR
from numa.amr.forest.mesh import ColumnMesh
from numa.cython_kernels.core.basis import lobatto
from numa.cython_kernels.core.products import scale
from numa.cython_kernels.core.storage import LANE_COUNT, Array
from numa.cython_kernels.hdg.condensation import StaticCondensation
from numa.cython_kernels.hdg.traces import TraceBlockJacobi, prolong, restrict
from numa.cython_kernels.linalg.dense import DenseMatrices
from numa.fem.metrics import interpolate_to_faces
from numa.hdg.space import HybridSpace
from numa.numerics.sparse import Unknowns

MAX_CORNERS_FACTORED = 40_000  # A larger coarse level takes a cycle of algebraic multigrid instead.


class _AssembledInverse:
    """Inverts the sparse matrix that is assembled from element `matrices`, exactly or approximately."""

    def __init__(
        self, space: HybridSpace, unknowns: Unknowns, matrices: np.ndarray, exact: bool, singular: bool
    ) -> None:
        self._inverse = unknowns.inverse(matrices, exact, singular)
        self._size = len(unknowns.numbers)
        self._unknown_index = space.pack(unknowns.local).values.astype(np.intp).ravel()

    def solve(self, array: Array) -> None:
        """Sum the elements' copies of each entry of a right-hand side, and replace them all by the solution."""
        values = array.values.reshape(-1)
        right_hand_side = np.bincount(self._unknown_index, values, self._size)
        solution = self._inverse(right_hand_side)
        solution.take(self._unknown_index, out=values, mode="clip")


def _submatrices(
    space: HybridSpace, condensed: StaticCondensation, free: np.ndarray, rows: slice, columns: slice
) -> np.ndarray:
    """Return a block (element, row, column) of each element's trace matrix, with zeros for the Dirichlet traces."""
    stored = condensed.matrices.submatrix(rows, columns)
    blocks = stored[condensed.matrix_index[space.slot // LANE_COUNT], space.slot % LANE_COUNT]
    return blocks * free[:, rows, None] * free[:, None, columns]


class DirectTraceSolver:
    """Solves the trace system by sparse factors, with the constraints of hanging faces. Every rank must call it."""

    def __init__(self, space: HybridSpace, condensed: StaticCondensation, free: np.ndarray, singular: bool) -> None:
        matrices = _submatrices(space, condensed, free, slice(None), slice(None))
        constrained, constraints = space.skeleton.hanging_constraints(space.rule)
        matrices[constrained] = constraints.mT @ matrices[constrained] @ constraints
        self._space = space
        self._system = _AssembledInverse(space, space.skeleton.traces, matrices, True, singular)
        self._constrained_slots = np.flatnonzero(np.isin(space.layout.owned, constrained))
        self._constraints = constraints[np.searchsorted(constrained, space.layout.owned[self._constrained_slots])]

    def solve(self, residual: Array, out: Array) -> None:
        slots = self._constrained_slots
        scale(self._space.trace_weights, residual, out)
        out.write(slots, self._constraints.mT @ out.read(slots))
        self._system.solve(out)
        out.write(slots, self._constraints @ out.read(slots))


def build_block_jacobi(space: HybridSpace, condensed: StaticCondensation, free: np.ndarray) -> TraceBlockJacobi:
    """Build the block-Jacobi preconditioner, with a block for each face. Every rank must call it.

    Thin elements couple the traces above each other strongly, so those of a whole column form one block.
    """
    mesh = space.mesh
    size = space.elements.face_nodes
    count = mesh.count
    faces = [slice(start, start + size) for start in range(0, space.elements.traces, size)]
    blocks = np.stack([_submatrices(space, condensed, free, face, face) for face in faces], axis=1)

    # The exchange reorders the rows of a neighbour's block. Its columns travel in the order of the face's owner.
    order = space.skeleton.owner_order.reshape(count, len(faces), 1, size)
    sent = np.take_along_axis(blocks, order.argsort(axis=3), axis=3).reshape(count, len(faces) * size, size)
    neighbour_blocks = np.take_along_axis(space.skeleton.neighbour_values(sent).reshape(blocks.shape), order, axis=3)
    blocks += neighbour_blocks * (mesh.faces.boundary == INTERIOR)[..., None, None]
    blocks += np.eye(size) * ~free.reshape(order.shape)

    def pack_matrices(matrices: np.ndarray, symmetric: bool, slots: np.ndarray) -> DenseMatrices:
        """Store `matrices` (element or column, block, row, column) for the owner of each slot, batch after batch."""
        batches = matrices[slots].reshape(len(slots) // LANE_COUNT, LANE_COUNT, *matrices.shape[1:]).swapaxes(1, 2)
        return DenseMatrices.from_array(batches.reshape(-1, LANE_COUNT, size, size), symmetric)

    has_line_solve = isinstance(mesh, ColumnMesh) and not mesh.coarse.periodic[-1]
    separate_faces = len(faces) - 2 if has_line_solve else len(faces)
    face_inverses = pack_matrices(np.linalg.inv(blocks[:, :separate_faces]), True, space.layout.owned)
    if not has_line_solve:
        return TraceBlockJacobi(separate_faces, face_inverses, 0, None, None, None)

    # Factor the block-tridiagonal matrix of each column, from the bottom up.
    layers = mesh.coarse.layers
    shape = (count // layers, layers, size, size)
    columns = space.base.layout.owned
    bottom_blocks = blocks[:, -2].reshape(shape)
    surface_blocks = blocks[layers - 1 :: layers, -1:]
    pivots = np.concatenate([bottom_blocks, surface_blocks], axis=1)
    couplings = _submatrices(space, condensed, free, faces[-2], faces[-1]).reshape(shape)
    upper_factors = np.empty(shape)
    for level in range(layers + 1):
        if level:
            upper_factors[:, level - 1] = pivots[:, level - 1] @ couplings[:, level - 1]
            pivots[:, level] -= couplings[:, level - 1].mT @ upper_factors[:, level - 1]
        pivots[:, level] = np.linalg.inv(pivots[:, level])
    return TraceBlockJacobi(
        separate_faces,
        face_inverses,
        layers,
        pack_matrices(pivots, True, columns),
        pack_matrices(upper_factors, False, columns),
        pack_matrices(upper_factors.mT, False, columns),
    )


class TwoLevelPreconditioner:
    """Adds to block Jacobi a coarse solve, for the continuous field that is linear between the elements' corners.

    The number of iterations then does not grow with the mesh (Cockburn, Dubois, Gopalakrishnan and Tan 2014). Every
    rank must call it.
    """

    def __init__(self, space: HybridSpace, condensed: StaticCondensation, free: np.ndarray, singular: bool) -> None:
        dimension = space.mesh.dimension
        corner_count = 2**dimension
        corners = space.skeleton.corners
        self._block_jacobi = build_block_jacobi(space, condensed, free)
        self._free = space.pack(free)
        self._trace_weights = space.trace_weights
        self._hat_functions = interpolate_to_faces(np.eye(corner_count)[None], lobatto(1), space.rule, dimension)[0]
        coarse_matrices = np.empty((space.mesh.count, corner_count, corner_count))
        product = space.trace_array()
        for corner, hat_function in enumerate(self._hat_functions.T):
            condensed.multiply(space.pack(free * hat_function), product)
            coarse_matrices[:, corner] = (free * space.unpack(product)[..., 0]) @ self._hat_functions
        exact = corners.total <= MAX_CORNERS_FACTORED
        self._coarse_inverse = _AssembledInverse(space, corners, coarse_matrices, exact, singular)
        self._corner_values = Array(space.layout.batches, corner_count, 1)

    def solve(self, residual: Array, out: Array) -> None:
        self._block_jacobi.solve(residual, out)
        restrict(self._hat_functions, self._trace_weights, residual, self._corner_values)
        self._coarse_inverse.solve(self._corner_values)
        prolong(self._hat_functions, self._free, self._corner_values, out)
