"""The skeleton of a mesh: how the two copies of each trace are paired, and how traces and corners are numbered."""

from functools import cached_property

import numpy as np

from numa.amr.coarse.trees import INTERIOR, face_permutation
from numa.amr.forest.mesh import Mesh
from numa.amr.geometry.hanging import HangingFaces, apply_child_matrices, offsets_along_faces
from numa.amr.parallel.ranks import Halo
from numa.amr.parallel.shared_entries import SharedEntries
from numa.core.batches import BatchLayout
from numa.cython_kernels.core.basis import Basis
from numa.cython_kernels.core.storage import LANE_COUNT, Array
from numa.cython_kernels.hdg.traces import combine_sides
from numa.numerics.sparse import Unknowns


class Skeleton:
    """Pairs the copies of each trace that the elements on the two sides of a face keep.

    `boundary` (element, trace) is the index of a trace's boundary, or INTERIOR, or HANGING. Of a face's two elements,
    the one with the lower number owns it, which `owns_face` (element, face) marks. `owner_order` (element, trace) is
    the index of each trace within its face, as the owner counts them.

    A non-conforming (hanging) face has one polynomial, which its coarse side owns. There, as on the boundary, each
    copy is paired with itself.
    """

    def __init__(self, mesh: Mesh, layout: BatchLayout, points: int) -> None:
        self._mesh = mesh
        self._layout = layout
        faces = mesh.faces
        count = mesh.count
        sides = 2 * mesh.dimension
        self._face_size = face_size = points ** (mesh.dimension - 1)
        self._trace_count = trace_count = sides * face_size
        own_face = np.arange(sides)

        # Find the node of the neighbour's face on which each face node lies.
        opposite_node = np.zeros((count, sides, face_size), int)
        if mesh.dimension > 1:
            pairings = np.stack(np.broadcast_arrays(own_face, faces.face, faces.orientation), axis=-1)
            for pairing in np.unique(pairings.reshape(-1, 3), axis=0).tolist():
                opposite_node[(pairings == pairing).all(axis=-1)] = face_permutation(mesh.dimension, points, *pairing)

        fine_is_local = mesh.hanging.fine < count
        self._hanging = hanging = HangingFaces._make(column[fine_is_local] for column in mesh.hanging)
        interior = faces.boundary == INTERIOR
        own_label = mesh.number[:count, None] * sides + own_face
        neighbour_label = mesh.number[faces.neighbour] * sides + faces.face
        self.owns_face = (own_label <= neighbour_label) | ~interior
        self.owns_face[hanging.fine, hanging.face] = False
        owner_order = np.where(self.owns_face[..., None], np.arange(face_size), opposite_node)
        self.owner_order = owner_order.reshape(count, trace_count)
        self.boundary = faces.boundary.repeat(face_size, axis=1)
        opposite_face = np.where(interior, faces.face, own_face)
        opposite_node[~interior] = np.arange(face_size)

        # A trace whose other copy is on another rank is paired with itself, and corrected after the halo exchange.
        neighbour = faces.neighbour.repeat(face_size, axis=1)
        remote = neighbour >= count
        opposite_trace = (opposite_face[..., None] * face_size + opposite_node).reshape(count, trace_count)
        opposite_trace = np.where(remote, np.arange(trace_count), opposite_trace)
        opposite_slot = layout.slot[np.where(remote, np.arange(count)[:, None], neighbour)]
        batch, lane = np.divmod(opposite_slot, LANE_COUNT)
        opposite_index = (batch * trace_count + opposite_trace) * LANE_COUNT + lane
        self._opposite = self._to_lanes(opposite_index).ravel().astype(np.intc)

        # Both ranks sort the traces that they share in the same way: by face, and then in the owner's order.
        rank = mesh.owner[neighbour][remote]
        face_label = np.minimum(own_label, neighbour_label).repeat(face_size, axis=1)[remote]
        message_order = np.lexsort((self.owner_order[remote], face_label, rank))
        element, trace = (index[message_order] for index in np.nonzero(remote))
        message_row = np.full((count, trace_count), -1)
        message_row[element, trace] = np.arange(len(message_order))
        neighbour_ranks, message_sizes = np.unique(rank, return_counts=True)
        counts = dict(zip(neighbour_ranks.tolist(), message_sizes.tolist(), strict=True))
        self._halo = Halo(mesh.ranks, counts, counts)
        self._send_index = _array_index(layout.slot[element], trace)
        receiving = np.nonzero(message_row[layout.owned] >= 0)
        self._receive_index = _array_index(*receiving)
        self._receive_rows = message_row[layout.owned][receiving]

    def combine_sides(self, own_weight: float, neighbour_weight: float, traces: Array, out: Array) -> None:
        """Set out = own_weight * traces + neighbour_weight * their copies across each face.

        On the boundary a trace is its own copy. This exchanges halos, so every rank must call it.
        """
        if not self._halo.sending:
            combine_sides(self._opposite, own_weight, neighbour_weight, traces, out)
            return
        sent = np.ascontiguousarray(traces.values[self._send_index])
        received = np.empty_like(sent)
        exchange = self._halo.connect(sent, received)
        assert exchange
        exchange.start()
        combine_sides(self._opposite, own_weight, neighbour_weight, traces, out)
        exchange.finish()
        out.values[self._receive_index] = (own_weight * sent + neighbour_weight * received)[self._receive_rows]

    def neighbour_values(self, values: np.ndarray) -> np.ndarray:
        """Return the `values` (element, trace, value) on the other side of each face. Every rank must call it."""
        own = Array(self._layout.batches, self._trace_count, values.shape[2])
        opposite = Array(self._layout.batches, self._trace_count, values.shape[2])
        own.values[:] = self._to_lanes(values)
        self.combine_sides(0, 1, own, opposite)
        return opposite.read(self._layout.slot[: len(values)])

    @cached_property
    def traces(self) -> Unknowns:
        """Number the traces over all ranks. Every rank must take part in the first use."""
        ranks = self._mesh.ranks
        faces = self._mesh.faces
        hanging = self._hanging
        owned_count = int(self.owns_face.sum())
        owned_numbers = ranks.exclusive_scan(owned_count) + self.owns_face.cumsum().reshape(self.owns_face.shape) - 1
        numbers_with_ghosts = self._mesh.with_ghosts(owned_numbers)
        face_numbers = np.where(self.owns_face, owned_numbers, numbers_with_ghosts[faces.neighbour, faces.face])
        face_numbers[hanging.fine, hanging.face] = numbers_with_ghosts[hanging.coarse, hanging.coarse_face]
        trace_numbers = face_numbers.repeat(self._face_size, axis=1) * self._face_size + self.owner_order
        return Unknowns(ranks, trace_numbers, owned_count * self._face_size)

    def hanging_constraints(self, rule: Basis) -> tuple[np.ndarray, np.ndarray]:
        """Return the elements that have a face on a coarser element, and their constraint matrices.

        Each matrix (trace, unknown) interpolates the coarse side's polynomial to the fine face, and is the identity
        on the other faces.
        """
        fine = self._hanging.fine
        face = self._hanging.face
        size = self._face_size
        elements, row = np.unique(fine, return_inverse=True)
        matrices = np.tile(np.eye(self._trace_count), (len(elements), 1, 1))
        in_upper_half = offsets_along_faces(self._mesh.cells.take(fine).child_offset, face)
        face_traces = size * face[:, None] + np.arange(size)
        interpolation = apply_child_matrices(rule.to_halves, in_upper_half, np.tile(np.eye(size), (len(fine), 1, 1)))
        matrices[row[:, None, None], face_traces[..., None], face_traces[:, None]] = interpolation
        return elements, matrices

    @cached_property
    def corners(self) -> Unknowns:
        """Number the elements' corners over all ranks. Every rank must take part in the first use."""
        ranks = self._mesh.ranks
        local, shared = self._mesh.nodes(1)
        sharing = SharedEntries(ranks, local.max(initial=-1) + 1, shared)
        return Unknowns(ranks, *sharing.numbers(local))

    def _to_lanes(self, values: np.ndarray) -> np.ndarray:
        """Rearrange `values` (element, ...) as (batch, ..., lane)."""
        batches = values[self._layout.owned].reshape(self._layout.batches, LANE_COUNT, *values.shape[1:])
        return np.moveaxis(batches, 1, -1)


def _array_index(slot: np.ndarray, trace: np.ndarray) -> tuple[np.ndarray | slice, ...]:
    """Return the index of these traces in an array (batch, trace, value, lane)."""
    return slot // LANE_COUNT, trace, slice(None), slot % LANE_COUNT
