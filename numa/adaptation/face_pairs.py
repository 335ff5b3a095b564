"""The pairs of elements that meet at a face, and the jumps of a field between them."""

from functools import cache

import numpy as np

from numa.amr.coarse.numbering import neighbour_face_nodes, pairing_number
from numa.amr.coarse.trees import INTERIOR, face_nodes
from numa.amr.forest.mesh import Mesh
from numa.amr.geometry.hanging import apply_child_matrices, child_offsets, offsets_along_faces
from numa.cython_kernels.core.basis import Basis
from numa.cython_kernels.stabilisation.smoothness import face_jumps


class FacePairs:
    """Lists each `face` of an owned `element` with the `neighbour` across it. The arrays have the shape (pair,).

    The coarse side of a hanging face has one pair for each fine neighbour, which covers `face_fraction` of it. Faces
    between layers are left out, as refinement does not change them.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        faces = mesh.faces
        hanging = mesh.hanging
        halved = mesh.coarse.refined_directions
        interior = np.nonzero(faces.boundary[:, : 2 * halved] == INTERIOR)
        conforming = *interior, faces.neighbour[interior], faces.face[interior], faces.orientation[interior]
        element, face, neighbour, neighbour_face, orientation = np.hstack([conforming, hanging])
        hanging_subface = offsets_along_faces(mesh.cells.take(hanging.fine).child_offset, hanging.face) @ (
            1 << np.arange(halved - 1)
        )
        pairing = pairing_number(mesh.dimension, face, neighbour_face, orientation)
        subface = np.append(np.full_like(interior[0], -1), hanging_subface)  # -1 marks a conforming face
        # The table lists a hanging face from its fine side only. Its coarse side shares that row.
        self._table = np.array([element, face, neighbour, pairing, subface])
        direct_rows = np.flatnonzero(element < mesh.count)
        coarse_side_rows = len(interior[0]) + np.flatnonzero(hanging.coarse < mesh.count)
        self.element = np.append(element[direct_rows], neighbour[coarse_side_rows])
        self.face = np.append(face[direct_rows], neighbour_face[coarse_side_rows])
        self.neighbour = np.append(neighbour[direct_rows], element[coarse_side_rows])
        self._rows = np.append(direct_rows, coarse_side_rows)
        self.face_fraction = np.repeat([1, 2.0 ** (1 - halved)], [len(direct_rows), len(coarse_side_rows)])

    def jumps(self, basis: Basis, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean square and the greatest magnitude, each (pair, value), of the jumps of `values`.

        `values` is (element, node, value). This exchanges ghost elements, so every rank must call it.
        """
        tables = _face_node_tables(basis, self._mesh.dimension, self._mesh.coarse.refined_directions)
        mean_squares, maxima = face_jumps(np.ascontiguousarray(self._mesh.with_ghosts(values)), self._table, *tables)
        return mean_squares.take(self._rows, axis=0), maxima.take(self._rows, axis=0)

    def max_per_element(self, values: np.ndarray) -> np.ndarray:
        """Return the maximum (element,) of 0 and the `values` (pair,) of each element's pairs."""
        result = np.zeros(self._mesh.count)
        np.maximum.at(result, self.element, values)
        return result

    def sum_per_element(self, values: np.ndarray) -> np.ndarray:
        """Return the sum (element,) of `values` (pair,) over each element's faces, weighted by `face_fraction`."""
        return np.bincount(self.element, self.face_fraction * values, self._mesh.count).astype(float)


@cache
def _face_node_tables(basis: Basis, dimension: int, halved: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the nodes of each face, those that they meet in each pairing, and the interpolation to each subface."""
    upper = child_offsets(halved - 1)
    size = basis.points ** (dimension - 1)
    to_subfaces = apply_child_matrices(basis.to_halves, upper, np.tile(np.eye(size), (len(upper), 1, 1)))
    return face_nodes(dimension, basis.points), neighbour_face_nodes(dimension, basis.points), to_subfaces
