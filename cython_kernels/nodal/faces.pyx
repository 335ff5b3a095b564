"""Batches of faces, and the reading of traces on them in any orientation, from this rank or another."""

cimport cython

from numa.cython_kernels.core.lanes cimport as_lanes, in_pair, lane_mask, load_integers, permute_pair, splat, where
from numa.cython_kernels.core.prefetch cimport PrefetchStream, prefetch_next, prefetch_stream

import numpy as np

SIDE = np.dtype([("pairs", np.intc), ("batch", np.intc, LANES), ("table", np.short, LANES), ("index", np.int8, LANES),
                 ("sign", np.int8, LANES)], align=True)
FACE_BATCH = np.dtype([("left", SIDE), ("right", SIDE), ("boundary", np.intc), ("boundary_batch", np.intc),
                       ("buffer", np.intc), ("centred", np.intc), ("hanging", np.intc),
                       ("half", np.int8, LANES)], align=True)
LIFT = np.dtype([("source", SIDE), ("face", np.intc)])


def make_sides(slot, table, sign):
    """Return the `SIDE` of each batch of faces, from each face's element `slot`, node `table` and `sign`.

    A negative slot s stands for position ~s among the packed faces.
    """
    cdef const Py_ssize_t[:] slots = slot.astype(np.intp)
    cdef const Py_ssize_t[:] tables = np.broadcast_to(table, len(slot)).astype(np.intp)
    cdef const Py_ssize_t[:] signs = np.broadcast_to(sign, len(slot)).astype(np.intp)
    cdef Side[::1] sides = np.zeros(len(slot) // LANES, SIDE)
    cdef Side* side
    cdef Py_ssize_t face, position
    cdef int batch, source
    cdef int sources = 0
    cdef bint in_place = False
    for face in range(len(slots)):
        side = &sides[face // LANES]
        if slots[face] < 0:
            position = ~slots[face]
            batch = ~(position // LANES)
        else:
            position = slots[face]
            batch = position // LANES
        source = 0
        if face % LANES == 0:
            sources = 0
            in_place = True
        while source < sources and (side.batch[source] != batch or side.table[source] != tables[face]):
            source += 1
        if source == sources:  # a new source, which is its own partner until another comes
            side.batch[source] = batch
            side.batch[source | 1] = batch
            side.table[source] = tables[face]
            side.table[source | 1] = tables[face]
            sources += 1
            side.pairs = source // 2 + 1
        side.index[face % LANES] = source * LANES + position % LANES
        side.sign[face % LANES] = signs[face]
        if side.index[face % LANES] != face % LANES:
            in_place = False
        if in_place and face % LANES == LANES - 1:
            side.pairs = 0
    return sides.base


def share_buffers(const Py_ssize_t[::1] first_use, const Py_ssize_t[::1] last_use):
    """Assign a result buffer to each face batch, given the element batches that first and last need its result.

    `first_use` must ascend. The buffer that was freed last is taken first, so that results stay in cache.
    """
    cdef const Py_ssize_t[::1] by_last_use = np.argsort(last_use, kind="stable")
    cdef int[::1] buffer = np.empty(len(first_use), np.intc)
    cdef int[::1] free_buffers = np.empty(len(first_use), np.intc)
    cdef int batch
    cdef int released = 0
    cdef int free_count = 0
    cdef int buffer_count = 0
    for batch in range(len(first_use)):
        while last_use[by_last_use[released]] < first_use[batch]:
            free_buffers[free_count] = buffer[by_last_use[released]]
            free_count += 1
            released += 1
        if free_count:
            free_count -= 1
            buffer[batch] = free_buffers[free_count]
        else:
            buffer[batch] = buffer_count
            buffer_count += 1
    return buffer.base


@cython.final
cdef class FaceSchedule:
    """The order in which a sweep computes its faces and lifts their results.

    The face batches `batches[first_batch[b]:first_batch[b + 1]]` are computed before element batch b, which then takes
    in `lifts[first_lift[b]:first_lift[b + 1]]`.

    `normal` holds each face batch's unit normal and area, and `aux` its left and then its right auxiliary values.
    `sent` lists the faces that `halo` carries to other ranks. Messages are dealt with before element batch
    `exchange_batch`.
    """

    def __init__(self, batches, first_batch, lifts, first_lift, Coefficients normal, Coefficients aux, sent, halo,
                 int exchange_batch):
        self.batches = batches
        self.first_batch = first_batch.astype(np.intc)
        self.lifts = lifts
        self.first_lift = first_lift.astype(np.intc)
        self.normal = normal
        self.aux = aux
        self.sent = sent
        self.halo = halo
        self.exchange_batch = exchange_batch
        self.buffers = batches["buffer"].max(initial=-1) + 1
        self.any_hanging = batches["hanging"].any()


@cython.final
cdef class TraceReader:
    """Reads the traces on faces of the elements in `values`, or of faces that are stored on their own in `packed`.

    `tables` (table, face node) lists the nodes to read for each face and orientation. If `packed` is not given, the
    packed faces are those of other ranks, which `start` and `finish` exchange. `contravariant_signs` is for
    contravariant fluxes, which point out of an element on its upper faces only, and so change sign on the others.
    """

    def __init__(self, FaceSchedule faces, tables, Array values, Array packed=None, bint contravariant_signs=False):
        self.faces = faces
        self.values = values
        self.packed = packed
        self.contravariant_signs = contravariant_signs
        self.count = tables.shape[1]
        self.width = values.width
        self.offsets = np.ascontiguousarray(tables * self.width, np.intc)
        if packed is None:
            self.outgoing = Array(len(faces.sent), self.count, self.width)
            self.packed = Array(faces.halo.received, self.count, self.width)
            self.exchange = faces.halo.connect(self.outgoing.values, self.packed.values)

    cdef inline const lanes* source(self, int batch) noexcept nogil:
        """Return a batch of elements or, if `batch` is negative, a batch of packed faces."""
        return self.packed.batch(~batch) if batch < 0 else self.values.batch(batch)

    cdef void read(self, const Side* side, lanes* out) noexcept nogil:
        """Set `out` (face node, value) to the values on `side`."""
        cdef lanes sign = as_lanes(load_integers(side.sign)) if self.contravariant_signs else splat(1)
        transfer_any_width(self, False, side, sign, NULL, out)

    cdef void add(self, const Side* side, double factor, int face, lanes* out) noexcept nogil:
        """Add factor * sign * the values on `side` to one `face` of the element batch `out` (node, value)."""
        transfer_any_width(self, True, side, factor * as_lanes(load_integers(side.sign)), &self.offsets[face, 0], out)

    cdef start(self):
        """Pack the faces that other ranks need and start the halo exchange. Every rank must call it."""
        cdef int batch
        if self.exchange is not None:
            for batch in range(self.faces.sent.shape[0]):
                self.read(&self.faces.sent[batch], self.outgoing.batch(batch))
            self.exchange.start()

    cdef finish(self):
        """Wait for the faces of other ranks. Every rank must call it."""
        if self.exchange is not None:
            self.exchange.finish()


cdef inline void transfer_any_width(TraceReader traces, bint adding, const Side* side, lanes weight,
                                    const int* node_offsets, lanes* out) noexcept nogil:
    """Call `transfer` with a literal width. That unrolls the innermost loop, which saves a tenth of DG's stage."""
    if traces.width == 5:
        transfer(traces, 5, adding, side, weight, node_offsets, out)
    elif traces.width == 4:
        transfer(traces, 4, adding, side, weight, node_offsets, out)
    elif traces.width == 3:
        transfer(traces, 3, adding, side, weight, node_offsets, out)
    elif traces.width == 1:
        transfer(traces, 1, adding, side, weight, node_offsets, out)
    else:
        transfer(traces, traces.width, adding, side, weight, node_offsets, out)


cdef inline void transfer(TraceReader traces, int width, bint adding, const Side* side, lanes weight,
                          const int* node_offsets, lanes* out) noexcept nogil:
    """Write the weighted values on `side` to `out` node after node or, if `adding`, add them at the `node_offsets`."""
    cdef lane_mask from_this_pair
    cdef lane_mask index = load_integers(side.index)
    cdef const lanes* a
    cdef const lanes* b
    cdef const int* offsets_a
    cdef const int* offsets_b
    cdef lanes* target
    cdef lanes value
    cdef int pair, i, v
    cdef int count = traces.count
    cdef PrefetchStream ahead = prefetch_stream(count * ((width + 1) // 2) * max(side.pairs, 1))
    if side.pairs == 0:
        a = traces.source(side.batch[0])
        offsets_a = &traces.offsets[side.table[0], 0]
        for i in range(count):
            target = out + (node_offsets[i] if adding else i * width)
            for v in range(width):
                if v % 2 == 0:
                    prefetch_next(&ahead)
                value = weight * (a + offsets_a[i])[v]
                target[v] = target[v] + value if adding else value
    for pair in range(side.pairs):
        a = traces.source(side.batch[2 * pair])
        offsets_a = &traces.offsets[side.table[2 * pair], 0]
        b = traces.source(side.batch[2 * pair + 1])
        offsets_b = &traces.offsets[side.table[2 * pair + 1], 0]
        from_this_pair = in_pair(index, pair)
        for i in range(count):
            target = out + (node_offsets[i] if adding else i * width)
            for v in range(width):
                if v % 2 == 0:
                    prefetch_next(&ahead)
                value = permute_pair(a + offsets_a[i] + v, b + offsets_b[i] + v, index)
                if adding:
                    target[v] += where(from_this_pair, weight, splat(0)) * value
                else:
                    target[v] = where(from_this_pair, weight * value, target[v]) if pair else weight * value
