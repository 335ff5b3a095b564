"""Which element sits in which lane of which batch."""

from collections.abc import Iterator

import numpy as np

from numa.amr.mesh import Mesh
from numa.cython_kernels.storage import LANE_COUNT

NODES_AT_ONCE = 2**15


def padded(items: np.ndarray) -> np.ndarray:
    """With the last item repeated to fill a batch. Spare lanes thus redo real work and never hold junk."""
    return np.concatenate([items, np.repeat(items[-1:], -len(items) % LANE_COUNT, axis=0)])


def chunks(count: int, nodes: int) -> Iterator[slice]:
    """Whole batches of `count` elements, few enough that NumPy's temporaries stay small."""
    step = LANE_COUNT * (NODES_AT_ONCE // (nodes * LANE_COUNT) + 1)
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


class Layout:
    """The owned elements with those marked `early` first, then the ghosts, which only lend their geometry.

    `element` gives the element in each slot and `slot` the slot of each element. A column keeps to one lane, in
    batches that follow each other from the ground up. `spare` slots repeat an element. The first `all_early` batches
    hold only early elements, and the first `any_early` hold all of those.
    """

    def __init__(self, mesh: Mesh, early: np.ndarray) -> None:
        layers = mesh.coarse.layers
        early = early[::layers]
        columns = padded(np.argsort(~early, kind="stable")).reshape(-1, 1, LANE_COUNT)
        owned = (layers * columns + np.arange(layers)[:, None]).ravel()
        self.all_early, self.any_early = layers * (early.sum() // LANE_COUNT), layers * -(-early.sum() // LANE_COUNT)
        self.batches = len(owned) // LANE_COUNT
        self.element = np.concatenate([owned, padded(np.arange(mesh.count, len(mesh.number)))])
        self.slot = np.unique(self.element, return_index=True)[1]
        self.owned = self.element[: len(owned)]
        self.spare = np.flatnonzero(self.slot[self.owned] != np.arange(len(owned)))
