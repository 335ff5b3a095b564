"""The faces across which refinement matters, and a field's jumps there."""

from functools import cache

import numpy as np

from numa.amr.coarse import INTERIOR, face_nodes
from numa.amr.hanging import along_faces, by_halves, family_halves
from numa.amr.mesh import Mesh
from numa.amr.numbering import pairing_number, touched_nodes
from numa.cython_kernels.basis import Basis
from numa.cython_kernels.roughness import face_jumps


class Contacts:
    """Each is the `face` of an owned `element` against a `neighbour`, and that `share` of the face.

    Faces between layers are left out, as refinement does nothing for them.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        faces = mesh.faces
        hanging = mesh.hanging
        halved = mesh.coarse.halved
        place = np.nonzero(faces.boundary[:, : 2 * halved] == INTERIOR)
        same = *place, faces.neighbour[place], faces.face[place], faces.orientation[place]
        element, face, neighbour, other, orientation = np.hstack([same, hanging])
        half = along_faces(mesh.cells.take(hanging.fine).upper, hanging.face) @ (1 << np.arange(halved - 1))
        pairing = pairing_number(mesh.dimension, face, other, orientation)
        part = np.append(0 * place[0] - 1, half)
        self._table = np.array([element, face, neighbour, pairing, part])  # a hanging face from its fine side alone
        fine = np.flatnonzero(element < mesh.count)
        coarse = len(place[0]) + np.flatnonzero(hanging.coarse < mesh.count)
        self.element, self.face, self.neighbour = (
            np.append(one[fine], beyond[coarse])
            for one, beyond in ((element, neighbour), (face, other), (neighbour, element))
        )
        self._rows = np.append(fine, coarse)
        self.share = np.repeat([1, 2.0 ** (1 - halved)], [len(fine), len(coarse)])

    def jumps(self, basis: Basis, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean square (contact, value) of the jumps of `values` (element, node, value), and their greatest size.

        Collective among neighbours.
        """
        tables = _tables(basis, self._mesh.dimension, self._mesh.coarse.halved)
        squares, peaks = face_jumps(np.ascontiguousarray(self._mesh.with_ghosts(values)), self._table, *tables)
        return squares.take(self._rows, axis=0), peaks.take(self._rows, axis=0)

    def greatest(self, values: np.ndarray) -> np.ndarray:
        """Of each element's `values` (contact,), and 0."""
        result = np.zeros(self._mesh.count)
        np.maximum.at(result, self.element, values)
        return result

    def total(self, values: np.ndarray) -> np.ndarray:
        """Over each element's faces."""
        return np.bincount(self.element, self.share * values, self._mesh.count).astype(float)


@cache
def _tables(basis: Basis, dimension: int, halved: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    upper = family_halves(halved - 1)
    size = basis.points ** (dimension - 1)
    parts = by_halves(basis.to_halves, upper, np.tile(np.eye(size), (len(upper), 1, 1)))
    return face_nodes(dimension, basis.points), touched_nodes(dimension, basis.points), parts
