"""Which coefficients of neighbouring elements are one, and whether their orientations agree."""

from functools import cached_property
from itertools import combinations

import numpy as np

from numa.amr.box import Box
from numa.amr.mesh import Mesh
from numa.amr.sharing import Sharing
from numa.compatible.pairs import Pair


def places(shape: list[int]) -> np.ndarray:
    """The indices (entry, direction) of a tensor grid, with the first direction fastest."""
    return np.indices(shape[::-1]).reshape(len(shape), -1)[::-1].T


class Numbering:
    """A component of a form is `broken` in some directions and continuous in the rest."""

    def __init__(self, mesh: Mesh, pair: Pair) -> None:
        self._mesh = mesh
        self._pair = pair

    def labels(self, broken: tuple[bool, ...]) -> tuple[np.ndarray, np.ndarray]:
        """A label that is the same on all ranks, and a sign, for each (element, coefficient). Collective at first."""
        place = places([self._pair.order + 1 - one for one in broken])
        return (self._on_a_grid if self._pair.overlaps else self._on_any_mesh)(place, np.array(broken))

    def _on_any_mesh(self, place: np.ndarray, broken: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A coefficient belongs to a vertex, edge, face or cell of a grid within the element. Cutting that grid's cells
        in three puts a little cube of continuous nodes inside each. The cube's lowest number is the label, and the
        order of that corner's neighbours is an orientation on which all elements agree."""
        count = int(broken.sum())
        strides = (3 * self._pair.order + 1) ** np.arange(len(broken))
        offsets = (np.arange(2**count)[:, None] >> np.arange(count) & 1) @ strides[broken]
        cubes = self._fine_nodes[:, ((3 * place + broken) @ strides)[:, None] + offsets]
        first = cubes.argmin(axis=2)[..., None]
        beside = np.take_along_axis(cubes, first ^ 1 << np.arange(count), axis=2)
        swaps = sum(beside[..., i] > beside[..., j] for i, j in combinations(range(count), 2))
        return cubes.min(axis=2), 1 - 2 * ((np.bitwise_count(first[..., 0]).astype(int) + swaps) % 2) * ~broken.all()

    @cached_property
    def _fine_nodes(self) -> np.ndarray:
        local, shared = self._mesh.nodes(3 * self._pair.order)
        return Sharing(self._mesh.ranks, local.max(initial=-1) + 1, shared).numbers(local)[0]

    def _on_a_grid(self, place: np.ndarray, broken: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        box = self._mesh.coarse
        cells = self._mesh.cells.take(slice(self._mesh.count))
        assert isinstance(box, Box) and all(box.periodic), "functions that overlap need a periodic box"
        cell = np.rint((box.places(cells.tree) + cells.origin) * 2**box.level).astype(int)
        halves = 2 * (cell[:, None] + place - self._pair.order // 2) + broken
        labels = np.ravel_multi_index(tuple(halves.T), [2 * count for count in box.counts], mode="wrap").T
        return labels, np.ones_like(labels)
