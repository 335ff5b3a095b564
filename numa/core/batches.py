"""The kernels work on batches of elements, one in each SIMD lane. A layout says which element sits where."""

from collections.abc import Iterator

import numpy as np

from numa.amr.forest.mesh import Mesh
from numa.cython_kernels.core.storage import LANE_COUNT

NODES_PER_CHUNK = 2**15


def pad_to_batch(items: np.ndarray) -> np.ndarray:
    """Repeat the last item to fill a batch. Spare lanes thus redo real work and never hold invalid values."""
    return np.concatenate([items, np.repeat(items[-1:], -len(items) % LANE_COUNT, axis=0)])


def chunks(count: int, nodes_per_element: int) -> Iterator[slice]:
    """Split `count` elements into slices of whole batches, short enough that NumPy's temporaries stay small."""
    step = LANE_COUNT * (NODES_PER_CHUNK // (nodes_per_element * LANE_COUNT) + 1)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


class BatchLayout:
    """The owned elements fill the first slots (batch * lanes + lane), and the ghosts the rest.

    Ghosts only lend their geometry. `element` gives the element in each slot and `slot` the slot of each element. A
    column keeps to one lane, in batches that follow each other from the ground up. `spare` slots repeat an element. The
    first batches, `early_batches` in number, are those with any element `bordering` on another rank, if
    `borders_first`, and otherwise those with none; this lets communication overlap computation.
    """

    def __init__(self, mesh: Mesh, bordering: np.ndarray | None = None, borders_first: bool = False) -> None:
        layers = mesh.coarse.layers
        self.early_batches = 0
        columns = pad_to_batch(np.arange(mesh.count // layers)).reshape(-1, 1, LANE_COUNT)
        if bordering is not None:
            # Batches keep to the blocks of the global order, whose faces are the quickest to read.
            shift = (-mesh.first // layers) % LANE_COUNT
            columns = (columns + shift) % max(mesh.count // layers, 1)
            early = bordering[layers * columns].any(axis=(1, 2)) == borders_first
            columns = columns[np.argsort(~early, kind="stable")]
            self.early_batches = layers * int(early.sum())
        owned = (layers * columns + np.arange(layers)[:, None]).ravel()
        self.batches = len(owned) // LANE_COUNT
        self.element = np.concatenate([owned, pad_to_batch(np.arange(mesh.count, len(mesh.number)))])
        self.slot = np.unique(self.element, return_index=True)[1]
        self.owned = self.element[: len(owned)]
        self.spare = np.flatnonzero(self.slot[self.owned] != np.arange(len(owned)))
