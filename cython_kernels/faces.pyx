"""Faces in batches of lanes, and the reading of values on them in any orientation, from this rank or another."""

cimport cython
from libc.string cimport memcpy

from numa.cython_kernels.lanes cimport gather, splat

import numpy as np

SIDE = np.dtype([("slot", np.intc, LANES), ("table", np.intc, LANES), ("sign", float, LANES)], align=True)
FACE_BATCH = np.dtype([("left", SIDE), ("right", SIDE), ("boundary", np.intc), ("buffer", np.intc)])
LIFT = np.dtype([("source", SIDE), ("face", np.intc)], align=True)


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
        self.batches, self.first_batch = batches, first_batch.astype(np.intc)
        self.lifts, self.first_lift = lifts, first_lift.astype(np.intc)
        self.normal, self.aux = normal, aux
        self.sent, self.halo, self.pause = sent, halo, pause
        self.buffers = batches["buffer"].max(initial=-1) + 1


@cython.final
cdef class Traces:
    """Reads faces of the elements in `values`, or faces that lie `packed` on their own.

    Without `packed`, those are the faces of other ranks, which `start` and `finish` fetch. `signed_by_side` is for
    contravariant fluxes, which point out of an element on its high sides only.
    """

    def __init__(self, Faces faces, tables, Array values, Array packed=None, bint signed_by_side=False):
        self.faces, self.values, self.packed, self.signed_by_side = faces, values, packed, signed_by_side
        self.tables = tables.astype(np.intc)
        self.count, self.width = tables.shape[1], values.width
        if packed is None:
            self.outgoing = Array(len(faces.sent), self.count, self.width)
            self.packed = Array(faces.halo.received, self.count, self.width)
            self.exchange = faces.halo.connect(self.outgoing.values, self.packed.values)

    cdef inline void locate(self, const Side* side, const double** starts, const int** nodes) noexcept nogil:
        cdef int k
        cdef unsigned slot
        for k in range(LANES):
            if side.slot[k] < 0:
                slot = ~side.slot[k]
                starts[k] = <const double*>self.packed.batch(slot // LANES) + slot % LANES
            else:
                slot = side.slot[k]
                starts[k] = <const double*>self.values.batch(slot // LANES) + slot % LANES
            nodes[k] = &self.tables[side.table[k], 0]

    cdef void read(self, const Side* side, lanes* out) noexcept nogil:
        """out (face node, value) = the values on `side`."""
        cdef const double* starts[LANES]
        cdef const double* rows[LANES]
        cdef const int* nodes[LANES]
        cdef long i, k, v, width = self.width
        cdef lanes sign = splat(1)
        if self.signed_by_side:
            memcpy(&sign, side.sign, sizeof(lanes))
        self.locate(side, starts, nodes)
        for i in range(self.count):
            for k in range(LANES):
                rows[k] = starts[k] + nodes[k][i] * width * LANES
            for v in range(width):
                out[i * width + v] = sign * gather(rows, v * LANES)

    cdef void add(self, const Side* side, double factor, const int* targets, lanes* out) noexcept nogil:
        """out[targets[face node], value] += factor * sign * the values on `side`."""
        cdef const double* starts[LANES]
        cdef const double* rows[LANES]
        cdef const int* nodes[LANES]
        cdef long i, k, v, width = self.width
        cdef lanes weight
        memcpy(&weight, side.sign, sizeof(lanes))
        weight *= factor
        self.locate(side, starts, nodes)
        for i in range(self.count):
            for k in range(LANES):
                rows[k] = starts[k] + nodes[k][i] * width * LANES
            for v in range(width):
                out[targets[i] * width + v] += weight * gather(rows, v * LANES)

    cdef start(self):
        cdef int batch
        if self.exchange is not None:
            for batch in range(self.faces.sent.shape[0]):
                self.read(&self.faces.sent[batch], self.outgoing.batch(batch))
            self.exchange.start()

    cdef finish(self):
        if self.exchange is not None:
            self.exchange.finish()
