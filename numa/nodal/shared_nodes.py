"""Groups the copies of each node that CG's elements share, on this rank and across ranks."""

import numpy as np

from numa.amr.coarse import face_nodes
from numa.amr.hanging import hanging_lines, nodes_on
from numa.amr.mesh import Mesh
from numa.amr.ranks import Halo
from numa.cython_kernels.basis import Basis
from numa.cython_kernels.constraints import Constraints
from numa.cython_kernels.continuity import Continuity, Groups
from numa.cython_kernels.storage import LANE_COUNT, Array, Coefficients
from numa.nodal.layout import Layout


class NodeNumbers:
    """The `numbers` (element, surface node) of the nodes on the elements' surfaces, and those `shared` by rank."""

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self.surface = np.unique(face_nodes(mesh.dimension, degree + 1))
        numbers, self.shared = mesh.nodes(degree)
        self.numbers = numbers[:, self.surface]
        self.remote = np.isin(self.numbers, np.concatenate([np.zeros(0, int), *self.shared.values()]))


class SharedNodes:
    """Makes the `Continuity` of any array on these nodes."""

    def __init__(self, mesh: Mesh, layout: Layout, nodes: NodeNumbers, basis: Basis, mass: Coefficients) -> None:
        self.constraints = _constraints(mesh, layout, basis, mass)
        # Copies are listed in the global order of their elements. Spare lanes come last and weigh nothing.
        slot = np.concatenate([layout.slot[: mesh.count], layout.spare])
        weight = mass.read(slot, np.broadcast_to(nodes.surface, (len(slot), len(nodes.surface))))[..., 0]
        twin = self.constraints.twins(slot)
        weight[twin != slot] = self.constraints.mass.read(twin[twin != slot] - len(layout.owned))[:, nodes.surface, 0]
        weight[mesh.count :] = 0
        batch, lane = np.divmod(twin[:, None].astype(np.int32), LANE_COUNT)
        place = (batch * mass.nodes + nodes.surface.astype(np.int32)) * LANE_COUNT + lane
        number = nodes.numbers[layout.element[slot]]
        remote = nodes.remote[layout.element[slot]]

        batch = np.broadcast_to(slot[:, None].astype(np.int32) // LANE_COUNT, place.shape)
        self._local, due = _groups(number[~remote], weight[~remote], place[~remote], batch[~remote])
        self._first_run = np.searchsorted(due, np.arange(layout.batches + 1))
        self._own = place[remote].astype(np.intp)
        self._share(mesh, nodes.shared, number[remote], weight[remote])

    def _share(self, mesh: Mesh, shared: dict[int, np.ndarray], number: np.ndarray, weight: np.ndarray) -> None:
        sent = [np.zeros(0, np.intp)]
        parcels = {}
        for rank, listed in shared.items():
            copies = np.flatnonzero(np.isin(number, listed) & (weight != 0))
            order = np.argsort(listed)
            parcels[rank] = order[np.searchsorted(listed, number[copies], sorter=order)], weight[copies]
            sent.append(self._own[copies])
        received = mesh.ranks.trade(parcels)
        sending, receiving = ({rank: len(part[1]) for rank, part in parts.items()} for parts in (parcels, received))
        self._sent = np.concatenate(sent)
        self._halo = Halo(mesh.ranks, sending, receiving)

        source = np.repeat([mesh.ranks.rank, *receiving], [len(number), *receiving.values()])
        number = np.concatenate([number, *(shared[rank][index] for rank, (index, _) in received.items())])
        weight = np.concatenate([weight, *(part for _, part in received.values())])
        order = np.argsort(source, kind="stable")
        self._shared = _groups(number[order], weight[order], order, np.zeros_like(order))[0]

    def continuity(self, values: Array) -> Continuity:
        between_ranks = self._shared, self._own, self._sent, self._halo
        return Continuity(values, self.constraints, self._local, self._first_run, *between_ranks)


def _constraints(mesh: Mesh, layout: Layout, basis: Basis, mass: Coefficients) -> Constraints:
    batches = layout.owned.reshape(-1, LANE_COUNT)
    listed = np.flatnonzero(mesh.codes[batches].any(axis=1))
    elements = batches[listed].ravel()
    lines = hanging_lines(mesh.codes[elements], mesh.dimension, basis.points)
    nodes = nodes_on(lines, basis.points).max(axis=1)
    upper = mesh.cells.take(elements).upper
    return Constraints(mesh.dimension, basis, layout.batches, listed, lines, nodes, upper, mass)


def _groups(number: np.ndarray, mass: np.ndarray, place: np.ndarray, batch: np.ndarray) -> tuple[Groups, np.ndarray]:
    """Copies grouped by `number`, in runs of one size that one batch completes; and that batch for each run."""
    share = mass / np.bincount(number, mass)[number]
    size = np.bincount(number)
    due = np.zeros(len(size), batch.dtype)
    np.maximum.at(due, number, batch)
    base = size.max(initial=0) + 1
    run = (due * base + size)[number]
    order = np.lexsort((number, run))
    order = order[size[number[order]] > 1]
    keys, start, copies = np.unique(run[order], return_index=True, return_counts=True)
    due, size = np.divmod(keys, base)
    return Groups(place[order], share[order], np.stack([size, copies // size, start], axis=1)), due
