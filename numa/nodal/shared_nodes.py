"""For direct stiffness summation, CG groups the copies of each node that elements share, within and across ranks."""

import numpy as np

from numa.amr.coarse.trees import face_nodes
from numa.amr.forest.mesh import Mesh
from numa.amr.geometry.hanging import hanging_lines, nodes_on_lines
from numa.amr.parallel.ranks import Halo
from numa.core.batches import BatchLayout
from numa.cython_kernels.core.basis import Basis
from numa.cython_kernels.core.storage import LANE_COUNT, Array, Coefficients
from numa.cython_kernels.nodal.gather_scatter import GatherScatter, SharedNodeGroups
from numa.cython_kernels.nodal.hanging_nodes import HangingNodeInterpolation


class NodeNumbers:
    """This holds the `numbers` (element, surface node) of the nodes on the elements' surfaces.

    `shared_by_rank` lists the numbers that each other rank has too, and `remote` flags them in `numbers`.
    """

    def __init__(self, mesh: Mesh, degree: int) -> None:
        self.surface = np.unique(face_nodes(mesh.dimension, degree + 1))
        numbers, self.shared_by_rank = mesh.nodes(degree)
        self.numbers = numbers[:, self.surface]
        self.remote = np.isin(self.numbers, np.concatenate([np.zeros(0, int), *self.shared_by_rank.values()]))


class SharedNodes:
    """This holds the index tables of CG's gather-scatter, and builds that operator for any array on these nodes.

    Every rank must construct it.
    """

    def __init__(self, mesh: Mesh, layout: BatchLayout, nodes: NodeNumbers, basis: Basis, mass: Coefficients) -> None:
        self.constraints = _constraints(mesh, layout, basis, mass)
        # Copies are listed in the global order of their elements. Spare lanes come last and weigh nothing.
        slot = np.concatenate([layout.slot[: mesh.count], layout.spare])
        weight = mass.read(slot, np.broadcast_to(nodes.surface, (len(slot), len(nodes.surface))))[..., 0]
        master_slot = self.constraints.master_slots(slot)
        constrained = master_slot != slot
        master_mass = self.constraints.mass.read(master_slot[constrained] - len(layout.owned))
        weight[constrained] = master_mass[:, nodes.surface, 0]
        weight[mesh.count :] = 0
        batch, lane = np.divmod(master_slot[:, None].astype(np.int32), LANE_COUNT)
        offset = (batch * mass.nodes + nodes.surface.astype(np.int32)) * LANE_COUNT + lane
        number = nodes.numbers[layout.element[slot]]
        remote = nodes.remote[layout.element[slot]]

        batch = np.broadcast_to(slot[:, None].astype(np.int32) // LANE_COUNT, offset.shape)
        self._local_groups, completing_batch = _group_copies(
            number[~remote], weight[~remote], offset[~remote], batch[~remote]
        )
        self._first_run = np.searchsorted(completing_batch, np.arange(layout.batches + 1))
        self._remote_copies = offset[remote].astype(np.intp)
        self._connect_ranks(mesh, nodes.shared_by_rank, number[remote], weight[remote])

    def _connect_ranks(self, mesh: Mesh, shared: dict[int, np.ndarray], number: np.ndarray, weight: np.ndarray) -> None:
        """Exchange the weights of the copies that other ranks share, and group all ranks' copies in rank order."""
        sent = [np.zeros(0, np.intp)]
        messages = {}
        for rank, shared_numbers in shared.items():
            copies = np.flatnonzero(np.isin(number, shared_numbers) & (weight != 0))
            order = np.argsort(shared_numbers)
            messages[rank] = order[np.searchsorted(shared_numbers, number[copies], sorter=order)], weight[copies]
            sent.append(self._remote_copies[copies])
        received = mesh.ranks.neighbour_exchange(messages)
        sending = {rank: len(weights) for rank, (_, weights) in messages.items()}
        receiving = {rank: len(weights) for rank, (_, weights) in received.items()}
        self._sent = np.concatenate(sent)
        self._halo = Halo(mesh.ranks, sending, receiving)

        source = np.repeat([mesh.ranks.rank, *receiving], [len(number), *receiving.values()])
        number = np.concatenate([number, *(shared[rank][index] for rank, (index, _) in received.items())])
        weight = np.concatenate([weight, *(weights for _, weights in received.values())])
        order = np.argsort(source, kind="stable")
        self._remote_groups = _group_copies(number[order], weight[order], order, np.zeros_like(order))[0]

    def gather_scatter(self, values: Array) -> GatherScatter:
        between_ranks = self._remote_groups, self._remote_copies, self._sent, self._halo
        return GatherScatter(values, self.constraints, self._local_groups, self._first_run, *between_ranks)


def _constraints(mesh: Mesh, layout: BatchLayout, basis: Basis, mass: Coefficients) -> HangingNodeInterpolation:
    """Build the hanging-node constraints for the batches that have any (Kopera and Giraldo 2015)."""
    batches = layout.owned.reshape(-1, LANE_COUNT)
    hanging_batches = np.flatnonzero(mesh.hanging_codes[batches].any(axis=1))
    elements = batches[hanging_batches].ravel()
    lines = hanging_lines(mesh.hanging_codes[elements], mesh.dimension, basis.points)
    nodes = nodes_on_lines(lines, basis.points).max(axis=1)
    offsets = mesh.cells.take(elements).child_offset
    return HangingNodeInterpolation(mesh.dimension, basis, layout.batches, hanging_batches, lines, nodes, offsets, mass)


def _group_copies(
    number: np.ndarray, mass: np.ndarray, offset: np.ndarray, batch: np.ndarray
) -> tuple[SharedNodeGroups, np.ndarray]:
    """Group the copies by node `number`, in runs of nodes that have equal multiplicity and that one batch completes.

    Return the groups, and that batch for each run.
    """
    mass_fraction = mass / np.bincount(number, mass)[number]
    multiplicity = np.bincount(number)
    completing_batch = np.zeros(len(multiplicity), batch.dtype)
    np.maximum.at(completing_batch, number, batch)
    base = multiplicity.max(initial=0) + 1
    run = (completing_batch * base + multiplicity)[number]
    order = np.lexsort((number, run))
    order = order[multiplicity[number[order]] > 1]
    keys, start, copies = np.unique(run[order], return_index=True, return_counts=True)
    completing_batch, multiplicity = np.divmod(keys, base)
    return SharedNodeGroups(
        offset[order], mass_fraction[order], np.stack([multiplicity, copies // multiplicity, start], axis=1)
    ), completing_batch
