"""The faces of a mesh: how the two copies of a trace meet, and how traces and corners are numbered."""

from functools import cached_property

import numpy as np

from numa.amr.coarse import INTERIOR, face_permutation
from numa.amr.hanging import HangingFaces, along_faces, by_halves
from numa.amr.mesh import Mesh
from numa.amr.ranks import Halo
from numa.amr.sharing import Sharing
from numa.cython_kernels.basis import Basis
from numa.cython_kernels.storage import LANE_COUNT, Array
from numa.cython_kernels.traces import mix_sides
from numa.nodal.layout import Layout
from numa.sparse import Unknowns


class Skeleton:
    """Arrays here are (element, trace). `boundary` is the index of a trace's, or INTERIOR, or HANGING.

    The element of the lower number `leads` a face, and `order` is the place of each trace as that one counts them.
    A hanging face has one polynomial, on its coarse side, which leads it. There each copy meets only itself.
    """

    def __init__(self, mesh: Mesh, layout: Layout, points: int) -> None:
        self._mesh = mesh
        self._layout = layout
        faces = mesh.faces
        count = mesh.count
        sides = 2 * mesh.dimension
        self._size = points ** (mesh.dimension - 1)
        self._traces = traces = sides * self._size
        own = np.arange(sides)
        meets = np.zeros((count, sides, self._size), int)
        ways = np.stack(np.broadcast_arrays(own, faces.face, faces.orientation), axis=-1)
        for way in np.unique(ways.reshape(-1, 3), axis=0).tolist() if mesh.dimension > 1 else ():
            meets[(ways == way).all(axis=-1)] = face_permutation(mesh.dimension, points, *way)
        self._hanging = hanging = HangingFaces._make(column[mesh.hanging.fine < count] for column in mesh.hanging)
        inside = faces.boundary == INTERIOR
        labels = mesh.number[:count, None] * sides + own, mesh.number[faces.neighbour] * sides + faces.face
        self.leads = (labels[0] <= labels[1]) | ~inside
        self.leads[hanging.fine, hanging.face] = False
        self.order = np.where(self.leads[..., None], np.arange(self._size), meets).reshape(count, traces)
        self.boundary = faces.boundary.repeat(self._size, axis=1)
        facing = np.where(inside, faces.face, own)
        meets[~inside] = np.arange(self._size)

        # A trace whose other copy is on another rank first meets itself.
        neighbour = faces.neighbour.repeat(self._size, axis=1)
        remote = neighbour >= count
        there = (facing[..., None] * self._size + meets).reshape(count, traces)
        slot = layout.slot[np.where(remote, np.arange(count)[:, None], neighbour)]
        places = (slot // LANE_COUNT * traces + np.where(remote, np.arange(traces), there)) * LANE_COUNT
        self._across = self._in_lanes(places + slot % LANE_COUNT).ravel().astype(np.intc)

        rank = mesh.owner[neighbour][remote]
        label = np.minimum(*labels).repeat(self._size, axis=1)[remote]
        sequence = np.lexsort((self.order[remote], label, rank))
        row = np.full((count, traces), -1)
        element, trace = (index[sequence] for index in np.nonzero(remote))
        row[element, trace] = np.arange(len(sequence))
        counts = dict(zip(*(values.tolist() for values in np.unique(rank, return_counts=True)), strict=True))
        self._halo = Halo(mesh.ranks, counts, counts)
        self._sent = _places(layout.slot[element], trace)
        waiting = np.nonzero(row[layout.owned] >= 0)
        self._received = _places(*waiting)
        self._rows = row[layout.owned][waiting]

    def mix(self, own: float, other: float, traces: Array, out: Array) -> None:
        """out = own * traces + other * their copies across each face, which on the boundary are themselves.

        Collective among neighbours.
        """
        if not self._halo.sending:
            return mix_sides(self._across, own, other, traces, out)
        sent = np.ascontiguousarray(traces.values[self._sent])
        received = np.empty_like(sent)
        exchange = self._halo.connect(sent, received)
        assert exchange
        exchange.start()
        mix_sides(self._across, own, other, traces, out)
        exchange.finish()
        out.values[self._received] = (own * sent + other * received)[self._rows]

    def beyond(self, values: np.ndarray) -> np.ndarray:
        """The other side's `values` (element, trace, value). Collective among neighbours."""
        own, other = (Array(self._layout.batches, self._traces, values.shape[2]) for _ in range(2))
        own.values[:] = self._in_lanes(values)
        self.mix(0, 1, own, other)
        return other.read(self._layout.slot[: len(values)])

    @cached_property
    def traces(self) -> Unknowns:
        """Collective at first."""
        ranks = self._mesh.ranks
        led = int(self.leads.sum())
        faces = ranks.before(led) + self.leads.cumsum().reshape(self.leads.shape) - 1
        everyones = self._mesh.with_ghosts(faces)
        table = self._mesh.faces
        hanging = self._hanging
        faces = np.where(self.leads, faces, everyones[table.neighbour, table.face])
        faces[hanging.fine, hanging.face] = everyones[hanging.coarse, hanging.other]
        return Unknowns(ranks, faces.repeat(self._size, axis=1) * self._size + self.order, led * self._size)

    def ties(self, rule: Basis) -> tuple[np.ndarray, np.ndarray]:
        """The elements with a face on a coarser one, and the matrices that take their unknowns to their traces."""
        fine = self._hanging.fine
        face = self._hanging.face
        size = self._size
        elements, row = np.unique(fine, return_inverse=True)
        matrices = np.tile(np.eye(self._traces), (len(elements), 1, 1))
        upper = along_faces(self._mesh.cells.take(fine).upper, face)
        within = size * face[:, None] + np.arange(size)
        matrices[row[:, None, None], within[..., None], within[:, None]] = by_halves(
            rule.to_halves, upper, np.tile(np.eye(size), (len(fine), 1, 1))
        )
        return elements, matrices

    @cached_property
    def corners(self) -> Unknowns:
        """Collective at first."""
        ranks = self._mesh.ranks
        (local, shared) = self._mesh.nodes(1)
        return Unknowns(ranks, *Sharing(ranks, local.max(initial=-1) + 1, shared).numbers(local))

    def _in_lanes(self, values: np.ndarray) -> np.ndarray:
        batches = values[self._layout.owned].reshape(self._layout.batches, LANE_COUNT, *values.shape[1:])
        return np.moveaxis(batches, 1, -1)


def _places(slot: np.ndarray, trace: np.ndarray) -> tuple[np.ndarray | slice, ...]:
    return slot // LANE_COUNT, trace, slice(None), slot % LANE_COUNT
