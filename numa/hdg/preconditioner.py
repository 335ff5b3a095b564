"""Inverses of a trace matrix: its factors, or two levels that come near it."""

import numpy as np

from numa.amr.coarse import INTERIOR
from numa.amr.mesh import Columns
from numa.cython_kernels.basis import lobatto
from numa.cython_kernels.condensation import Condensed
from numa.cython_kernels.dense import Matrices
from numa.cython_kernels.products import scale
from numa.cython_kernels.storage import LANE_COUNT, Array
from numa.cython_kernels.traces import Blocks, prolong, restrict
from numa.hdg.metrics import at_faces
from numa.hdg.space import HybridSpace
from numa.sparse import Unknowns

MOST_CORNERS_FACTORED = 40_000


class _Assembled:
    """A sparse inverse, applied to element-wise arrays whose copies of an unknown add up."""

    def __init__(
        self, space: HybridSpace, unknowns: Unknowns, matrices: np.ndarray, exact: bool, singular: bool
    ) -> None:
        self._inverse = unknowns.inverse(matrices, exact, singular)
        self._size = len(unknowns.numbers)
        self._places = space.pack(unknowns.local).values.astype(np.intp).ravel()

    def solve(self, array: Array) -> None:
        values = array.values.reshape(-1)
        self._inverse(np.bincount(self._places, values, self._size)).take(self._places, out=values, mode="clip")


def _entries(space: HybridSpace, condensed: Condensed, free: np.ndarray, rows: slice, columns: slice) -> np.ndarray:
    """Part of each element's matrix between its `free` traces."""
    part = condensed.matrices.part(rows, columns)[condensed.which[space.slot // LANE_COUNT], space.slot % LANE_COUNT]
    return part * free[:, rows, None] * free[:, None, columns]


class Factored:
    """`free` (element, trace) marks the traces that are not given. Collective."""

    def __init__(self, space: HybridSpace, condensed: Condensed, free: np.ndarray, singular: bool) -> None:
        matrices = _entries(space, condensed, free, slice(None), slice(None))
        tied, self._ties = space.skeleton.ties(space.rule)
        matrices[tied] = self._ties.mT @ matrices[tied] @ self._ties
        self._space = space
        self._system = _Assembled(space, space.skeleton.traces, matrices, True, singular)
        self._slots = np.flatnonzero(np.isin(space.layout.owned, tied))
        self._ties = self._ties[np.searchsorted(tied, space.layout.owned[self._slots])]

    def solve(self, residual: Array, out: Array) -> None:
        scale(self._space.shares, residual, out)
        out.write(self._slots, self._ties.mT @ out.read(self._slots))
        self._system.solve(out)
        out.write(self._slots, self._ties @ out.read(self._slots))


def blocks_of(space: HybridSpace, condensed: Condensed, free: np.ndarray) -> Blocks:
    """Flat elements join the traces above each other strongly, so those of a column are one block. Collective."""
    mesh = space.mesh
    size = space.elements.face_nodes
    count = space.mesh.count
    faces = [slice(start, start + size) for start in range(0, space.elements.traces, size)]
    blocks = np.stack([_entries(space, condensed, free, face, face) for face in faces], axis=1)
    order = space.skeleton.order.reshape(count, len(faces), 1, size)
    shared = np.take_along_axis(blocks, order.argsort(axis=3), axis=3).reshape(count, len(faces) * size, size)
    beyond = np.take_along_axis(space.skeleton.beyond(shared).reshape(blocks.shape), order, axis=3)
    blocks += beyond * (mesh.faces.boundary == INTERIOR)[..., None, None]
    blocks += np.eye(size) * ~free.reshape(order.shape)

    def stored(matrices: np.ndarray, symmetric: bool, rows: np.ndarray) -> Matrices:
        """`matrices` (element or column, several, row, column) for each of `rows`, batch after batch."""
        lanes = matrices[rows].reshape(len(rows) // LANE_COUNT, LANE_COUNT, *matrices.shape[1:]).swapaxes(1, 2)
        return Matrices.of(lanes.reshape(-1, LANE_COUNT, size, size), symmetric)

    layers = mesh.coarse.layers if isinstance(mesh, Columns) and not mesh.coarse.periodic[-1] else 0
    alone = len(faces) - 2 * bool(layers)
    sides = stored(np.linalg.inv(blocks[:, :alone]), True, space.layout.owned)
    if not layers:
        return Blocks(alone, sides, 0, None, None, None)
    shape = (count // layers, layers, size, size)
    columns = space.base.layout.owned
    pivots = np.concatenate([blocks[:, -2].reshape(shape), blocks[layers - 1 :: layers, -1:]], axis=1)
    joins = _entries(space, condensed, free, faces[-2], faces[-1]).reshape(shape)
    down = np.empty(shape)
    for level in range(layers + 1):
        if level:
            down[:, level - 1] = pivots[:, level - 1] @ joins[:, level - 1]
            pivots[:, level] -= joins[:, level - 1].mT @ down[:, level - 1]
        pivots[:, level] = np.linalg.inv(pivots[:, level])
    return Blocks(
        alone, sides, layers, stored(pivots, True, columns), *(stored(m, False, columns) for m in (down, down.mT))
    )


class TwoLevels:
    """Blocks, and beside them a solve for the continuous field that is linear between the elements' corners.

    The iterations then do not grow with the mesh (Cockburn, Dubois, Gopalakrishnan and Tan 2014). Collective.
    """

    def __init__(self, space: HybridSpace, condensed: Condensed, free: np.ndarray, singular: bool) -> None:
        dimension = space.mesh.dimension
        corners = space.skeleton.corners
        self._blocks = blocks_of(space, condensed, free)
        self._free = space.pack(free)
        self._shares = space.shares
        self._hats = at_faces(np.eye(2**dimension)[None], lobatto(1), space.rule, dimension)[0]
        matrices = np.empty((space.mesh.count, 2**dimension, 2**dimension))
        image = space.on_faces()
        for corner, hat in enumerate(self._hats.T):
            condensed.multiply(space.pack(free * hat), image)
            matrices[:, corner] = (free * space.unpack(image)[..., 0]) @ self._hats
        self._coarse = _Assembled(space, corners, matrices, corners.total <= MOST_CORNERS_FACTORED, singular)
        self._corners = Array(space.layout.batches, 2**dimension, 1)

    def solve(self, residual: Array, out: Array) -> None:
        self._blocks.solve(residual, out)
        restrict(self._hats, self._shares, residual, self._corners)
        self._coarse.solve(self._corners)
        prolong(self._hats, self._free, self._corners, out)
