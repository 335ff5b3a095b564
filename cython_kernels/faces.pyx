"""Faces in batches of lanes, and the reading of values on them in any orientation, from this rank or another."""

cimport cython

from numa.cython_kernels.lanes cimport as_lanes, in_pair, lane_mask, pick, splat, where, widened
from numa.cython_kernels.lookahead cimport Stream, fetch, stream

import numpy as np

SIDE = np.dtype([("pairs", np.intc), ("batch", np.intc, LANES), ("table", np.short, LANES), ("index", np.int8, LANES),
                 ("sign", np.int8, LANES)], align=True)
FACE_BATCH = np.dtype([("left", SIDE), ("right", SIDE), ("boundary", np.intc), ("buffer", np.intc),
                       ("centred", np.intc), ("hanging", np.intc), ("half", np.int8, LANES)], align=True)
LIFT = np.dtype([("source", SIDE), ("face", np.intc)])


def make_sides(slot, table, sign):
    """The `SIDE` of each batch of faces. A negative `slot` s is place ~s of the packed faces."""
    cdef const Py_ssize_t[:] slots = slot.astype(np.intp)
    cdef const Py_ssize_t[:] tables = np.broadcast_to(table, len(slot)).astype(np.intp)
    cdef const Py_ssize_t[:] signs = np.broadcast_to(sign, len(slot)).astype(np.intp)
    cdef Side[::1] sides = np.zeros(len(slot) // LANES, SIDE)
    cdef Side* side
    cdef Py_ssize_t face, place
    cdef int batch, source, sources = 0
    cdef bint in_place = False
    for face in range(len(slots)):
        side = &sides[face // LANES]
        place = ~slots[face] if slots[face] < 0 else slots[face]
        batch = ~(place // LANES) if slots[face] < 0 else place // LANES
        source = 0
        if face % LANES == 0:
            sources = 0
        while source < sources and (side.batch[source] != batch or side.table[source] != tables[face]):
            source += 1
        if source == sources:  # a new source, which is its own partner until another comes
            side.batch[source] = side.batch[source | 1] = batch
            side.table[source] = side.table[source | 1] = tables[face]
            sources = sources + 1
            side.pairs = source // 2 + 1
        side.index[face % LANES] = source * LANES + place % LANES
        side.sign[face % LANES] = signs[face]
        in_place = side.index[face % LANES] == face % LANES and (in_place or face % LANES == 0)
        if in_place and face % LANES == LANES - 1:
            side.pairs = 0
    return sides.base


def share_buffers(const Py_ssize_t[::1] first_use, const Py_ssize_t[::1] last_use):
    """A buffer for each face batch, given the element batches that first (ascending) and last need its result.

    The buffer freed last is taken first, so that results stay in cache.
    """
    cdef const Py_ssize_t[::1] by_end = np.argsort(last_use, kind="stable")
    cdef int[::1] buffer = np.empty(len(first_use), np.intc), unused = np.empty(len(first_use), np.intc)
    cdef int batch, ended = 0, spare = 0, made = 0
    for batch in range(len(first_use)):
        while last_use[by_end[ended]] < first_use[batch]:
            unused[spare] = buffer[by_end[ended]]
            spare += 1
            ended += 1
        if spare:
            spare -= 1
            buffer[batch] = unused[spare]
        else:
            buffer[batch] = made
            made += 1
    return buffer.base


@cython.final
cdef class Faces:
    """The face work of a sweep. Before element batch b come face `batches[first_batch[b]:first_batch[b + 1]]`,
    and it takes in `lifts[first_lift[b]:first_lift[b + 1]]`.

    `normal` holds each face batch's unit normal and area, and `aux` its left and then its right auxiliary values.
    `sent` lists the faces that `halo` carries to other ranks. Messages are dealt with before element batch `pause`.
    """

    def __init__(self, batches, first_batch, lifts, first_lift, Coefficients normal, Coefficients aux, sent, halo,
                 int pause):
        self.batches = batches
        self.first_batch = first_batch.astype(np.intc)
        self.lifts = lifts
        self.first_lift = first_lift.astype(np.intc)
        self.normal = normal
        self.aux = aux
        self.sent = sent
        self.halo = halo
        self.pause = pause
        self.buffers = batches["buffer"].max(initial=-1) + 1
        self.any_hanging = batches["hanging"].any()


@cython.final
cdef class Traces:
    """Reads faces of the elements in `values`, or faces that lie `packed` on their own.

    Without `packed`, those are the faces of other ranks, which `start` and `finish` fetch. `signed_by_side` is for
    contravariant fluxes, which point out of an element on its high sides only.
    """

    def __init__(self, Faces faces, tables, Array values, Array packed=None, bint signed_by_side=False):
        self.faces = faces
        self.values = values
        self.packed = packed
        self.signed_by_side = signed_by_side
        self.count = tables.shape[1]
        self.width = values.width
        self.offsets = np.ascontiguousarray(tables * self.width, np.intc)
        if packed is None:
            self.outgoing = Array(len(faces.sent), self.count, self.width)
            self.packed = Array(faces.halo.received, self.count, self.width)
            self.exchange = faces.halo.connect(self.outgoing.values, self.packed.values)

    cdef inline const lanes* source(self, int batch) noexcept nogil:
        return self.packed.batch(~batch) if batch < 0 else self.values.batch(batch)

    cdef void read(self, const Side* side, lanes* out) noexcept nogil:
        """out (face node, value) = the values on `side`."""
        cdef lanes sign = as_lanes(widened(side.sign)) if self.signed_by_side else splat(1)
        carry_any(self, False, side, sign, NULL, out)

    cdef void add(self, const Side* side, double factor, int face, lanes* out) noexcept nogil:
        """On one `face` of the element `out` (node, value), add factor * sign * the values on `side`."""
        carry_any(self, True, side, factor * as_lanes(widened(side.sign)), &self.offsets[face, 0], out)

    cdef start(self):
        cdef int batch
        if self.exchange is not None:
            for batch in range(self.faces.sent.shape[0]):
                self.read(&self.faces.sent[batch], self.outgoing.batch(batch))
            self.exchange.start()

    cdef finish(self):
        if self.exchange is not None:
            self.exchange.finish()


cdef inline void carry_any(Traces traces, bint adding, const Side* side, lanes weight, const int* places,
                           lanes* out) noexcept nogil:
    """A literal width unrolls the innermost loop, which saves a tenth of DG's stage."""
    if traces.width == 5:
        carry(traces, 5, adding, side, weight, places, out)
    elif traces.width == 4:
        carry(traces, 4, adding, side, weight, places, out)
    elif traces.width == 3:
        carry(traces, 3, adding, side, weight, places, out)
    elif traces.width == 1:
        carry(traces, 1, adding, side, weight, places, out)
    else:
        carry(traces, traces.width, adding, side, weight, places, out)


cdef inline void carry(Traces traces, int width, bint adding, const Side* side, lanes weight, const int* places,
                       lanes* out) noexcept nogil:
    """The weighted values on `side` fill `out` node after node, or are added to it at the `places`."""
    cdef lane_mask index = widened(side.index), ours
    cdef const lanes* a
    cdef const lanes* b
    cdef const int* in_a
    cdef const int* in_b
    cdef lanes* target
    cdef lanes value
    cdef int pair, i, v, count = traces.count
    cdef Stream ahead = stream(count * ((width + 1) // 2) * max(side.pairs, 1))
    if side.pairs == 0:
        a = traces.source(side.batch[0])
        in_a = &traces.offsets[side.table[0], 0]
        for i in range(count):
            target = out + (places[i] if adding else i * width)
            for v in range(width):
                if v % 2 == 0:
                    fetch(&ahead)
                value = weight * (a + in_a[i])[v]
                target[v] = target[v] + value if adding else value
    for pair in range(side.pairs):
        a = traces.source(side.batch[2 * pair])
        in_a = &traces.offsets[side.table[2 * pair], 0]
        b = traces.source(side.batch[2 * pair + 1])
        in_b = &traces.offsets[side.table[2 * pair + 1], 0]
        ours = in_pair(index, pair)
        for i in range(count):
            target = out + (places[i] if adding else i * width)
            for v in range(width):
                if v % 2 == 0:
                    fetch(&ahead)
                value = pick(a + in_a[i] + v, b + in_b[i] + v, index)
                if adding:
                    target[v] += where(ours, weight, splat(0)) * value
                else:
                    target[v] = where(ours, weight * value, target[v]) if pair else weight * value
