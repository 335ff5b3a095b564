"""Arrays in the kernels' layout, (batch, node, value, lane). Slot `batch * LANES + lane` holds one element."""

cimport cython
from libc.stdint cimport uint64_t, uintptr_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy

from numa.cython_kernels.lanes cimport LANES

import numpy as np

LANE_COUNT = LANES


@cython.final
cdef class Array:
    """Aligned values that start at zero. NumPy sees them as `values`."""

    def __init__(self, Py_ssize_t batches, int nodes, int width):
        cdef Py_ssize_t size = batches * nodes * width * LANES
        cdef double[::1] raw = np.zeros(size + 8)
        cdef Py_ssize_t start = (-<uintptr_t>&raw[0] & 63) // 8
        self.values = raw.base[start:start + size].reshape(batches, nodes, width, LANES)
        self.data = <lanes*>&raw[start]
        self.nodes = nodes
        self.width = width

    def swap(self, Array other):
        """Trade values with an array of the same shape. Whatever holds either array sees the change."""
        self.values, other.values, self.data, other.data = other.values, self.values, other.data, self.data

    def read(self, slots):
        """The values (element, node, value) in `slots`."""
        return self.values[slots // LANES, :, :, slots % LANES]

    def write(self, slots, values):
        self.values[slots // LANES, :, :, slots % LANES] = values


@cython.final
cdef class Coefficients:
    """Values that do not change, such as metric terms, stored so as to spare memory traffic.

    A batch whose values are the same at every node keeps one node, and equal batches share one copy. Copies follow
    each other in blocks that grow large enough for huge pages, so that the processor can read ahead.

    A batch is `even` if its values are the same within each `plane` of so many nodes.
    """

    def __cinit__(self, Py_ssize_t batches, int nodes, int width, int plane=0):
        self.batches = <Strided*>calloc(batches + 1, sizeof(Strided))
        self.even = <bint*>calloc(batches + 1, sizeof(bint))
        if not self.batches or not self.even:
            raise MemoryError()
        self.capacity = batches
        self.nodes = nodes
        self.width = width
        self.plane = plane or nodes
        self.blocks = []
        self.known = {}

    def __dealloc__(self):
        free(self.batches)
        free(self.even)

    def extend(self, const double[:, :, :] values):
        """Append whole batches of `values` (slot, node, value)."""
        cdef Array block = Array(1, self.nodes, self.width)
        cdef lanes* kept
        cdef double* packed = <double*>block.data
        cdef Py_ssize_t batch, size, row = self.width * LANES
        cdef int i, v, k, nodes
        if (values.shape[0] % LANES or self.filled + values.shape[0] // LANES > self.capacity
                or values.shape[1] != self.nodes or values.shape[2] != self.width):
            raise ValueError("coefficients of the wrong shape")
        for batch in range(values.shape[0] // LANES):
            for k in range(LANES):
                for i in range(self.nodes):
                    for v in range(self.width):
                        packed[i * row + v * LANES + k] = values[batch * LANES + k, i, v]
            nodes = self.nodes if memcmp(packed, packed + row, 8 * row * (self.nodes - 1)) else 1
            size = nodes * row
            key = nodes, digest(<const uint64_t*>packed, size)
            kept = <lanes*><uintptr_t>self.known.get(key, 0)
            if not kept or memcmp(kept, packed, 8 * size):
                kept = <lanes*>memcpy(self.reserve(nodes), packed, 8 * size)
                self.known[key] = <uintptr_t>kept
            self.batches[self.filled] = Strided(kept, self.width if nodes > 1 else 0)
            self.even[self.filled] = True
            for i in range(self.nodes // self.plane):
                self.even[self.filled] &= not memcmp(packed + i * self.plane * row, packed + (i * self.plane + 1) * row,
                                                     8 * row * (self.plane - 1))
            self.filled += 1

    cdef lanes* reserve(self, int nodes) except NULL:
        cdef Array block
        if self.spare < nodes:
            self.spare = self.nodes * min(1 << 2 * len(self.blocks), self.capacity - self.filled)
            self.blocks.append(Array(self.spare, 1, self.width))
        block = self.blocks[len(self.blocks) - 1]
        self.spare = self.spare - nodes
        return block.batch(len(block.values) - self.spare - nodes)

    def read(self, const Py_ssize_t[:] slots, const Py_ssize_t[:, :] nodes):
        """The values (row, place, value) at `nodes` (row, place) of the element in each of `slots` (row,)."""
        cdef double[:, :, ::1] out = np.empty((nodes.shape[0], nodes.shape[1], self.width))
        cdef Py_ssize_t row, i, v
        cdef Strided batch
        cdef const double* node
        for row in range(nodes.shape[0]):
            if not 0 <= slots[row] < self.filled * LANES:
                raise IndexError(slots[row])
            batch = self.batches[slots[row] // LANES]
            for i in range(nodes.shape[1]):
                node = <const double*>(batch.data + nodes[row, i] * batch.step) + slots[row] % LANES
                for v in range(self.width):
                    out[row, i, v] = node[v * LANES]
        return out.base


cdef uint64_t digest(const uint64_t* words, Py_ssize_t count) noexcept nogil:
    cdef uint64_t total = count
    cdef Py_ssize_t i
    for i in range(count):
        total = ((total >> 29) ^ total ^ words[i]) * 0x9e3779b97f4a7c15ULL
    return total
