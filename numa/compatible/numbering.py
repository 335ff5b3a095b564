"""The global numbering of degrees of freedom: which coefficients neighbouring elements share, and with what sign."""

from functools import cached_property
from itertools import combinations

import numpy as np

from numa.amr.coarse.box import Box
from numa.amr.forest.mesh import Mesh
from numa.amr.parallel.shared_entries import SharedEntries
from numa.compatible.pairs import SpacePair


def tensor_indices(shape: list[int]) -> np.ndarray:
    """Return the indices (entry, direction) of a tensor-product grid, with the first direction fastest."""
    return np.indices(shape[::-1]).reshape(len(shape), -1)[::-1].T


class DofNumbering:
    """Labels the degrees of freedom of each component of a form.

    A component is `broken`, or discontinuous, in some directions, and continuous in the rest.
    """

    def __init__(self, mesh: Mesh, pair: SpacePair) -> None:
        self._mesh = mesh
        self._pair = pair

    def labels_and_signs(self, broken: tuple[bool, ...]) -> tuple[np.ndarray, np.ndarray]:
        """Return a label, which is the same on all ranks, and a sign for each (element, coefficient).

        Every rank must take part in the first call.
        """
        indices = tensor_indices(self._pair.tensor_shape(broken))
        if self._pair.overlaps:
            return self._label_on_periodic_box(indices, np.array(broken))
        return self._label_on_any_mesh(indices, np.array(broken))

    def _label_on_any_mesh(self, indices: np.ndarray, broken: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Derive labels and signs from the numbers of the continuous nodes of three times the degree.

        A coefficient belongs to a vertex, edge, face or cell of a grid within the element. Cutting that grid's cells
        in three puts a little cube of continuous nodes inside each. The cube's lowest number is the label, and the
        order of that corner's neighbours is an orientation on which all elements agree.
        """
        cube_dimension = int(broken.sum())
        strides = (3 * self._pair.order + 1) ** np.arange(len(broken))
        corner_bits = (np.arange(2**cube_dimension)[:, None] >> np.arange(cube_dimension)) & 1
        corner_offsets = corner_bits @ strides[broken]
        cube_origins = (3 * indices + np.where(broken, 1, 0)) @ strides
        cubes = self._fine_nodes[:, cube_origins[:, None] + corner_offsets]
        labels = cubes.min(axis=2)
        if broken.all():  # No other element shares these coefficients.
            return labels, np.ones(labels.shape, int)
        lowest_corner = cubes.argmin(axis=2)[..., None]
        neighbours = np.take_along_axis(cubes, lowest_corner ^ (1 << np.arange(cube_dimension)), axis=2)
        reflections = np.bitwise_count(lowest_corner[..., 0]).astype(int)
        inversions = sum(neighbours[..., i] > neighbours[..., j] for i, j in combinations(range(cube_dimension), 2))
        return labels, np.where((reflections + inversions) % 2 == 0, 1, -1)

    @cached_property
    def _fine_nodes(self) -> np.ndarray:
        """Number the continuous nodes (element, node) of three times the degree, over all ranks."""
        local, shared = self._mesh.nodes(3 * self._pair.order)
        sharing = SharedEntries(self._mesh.ranks, local.max(initial=-1) + 1, shared)
        return sharing.numbers(local)[0]

    def _label_on_periodic_box(self, indices: np.ndarray, broken: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Label overlapping basis functions by their centres, which are counted in half elements. All signs are 1."""
        box = self._mesh.coarse
        cells = self._mesh.cells.take(slice(self._mesh.count))
        assert isinstance(box, Box) and all(box.periodic), "basis functions that overlap need a periodic box"
        cell = np.rint((box.tree_indices(cells.tree) + cells.origin) * 2**box.level).astype(int)
        centres = 2 * (cell[:, None] + indices - self._pair.order // 2) + np.where(broken, 1, 0)
        labels = np.ravel_multi_index(tuple(centres.T), [2 * count for count in box.counts], mode="wrap").T
        return labels, np.ones_like(labels)
