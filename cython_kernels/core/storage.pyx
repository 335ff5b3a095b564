"""Arrays in the kernels' layout, (batch, node, value, lane). Slot `batch * LANES + lane` holds one element."""

cimport cython
from libc.stdint cimport uint64_t, uintptr_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcmp, memcpy

from numa.cython_kernels.core.lanes cimport LANES

import numpy as np

LANE_COUNT = LANES


@cython.final
cdef class Array:
    """An aligned array with `width` values at each of the `nodes` of a batch, which starts at zero.

    NumPy sees it as `values` (batch, node, value, lane).
    """

    def __init__(self, Py_ssize_t batches, int nodes, int width):
        cdef Py_ssize_t size = batches * nodes * width * LANES
        cdef double[::1] raw = np.zeros(size + 8)
        cdef Py_ssize_t start = (-<uintptr_t>&raw[0] & 63) // 8  # the first double on a 64-byte boundary
        self.values = raw.base[start:start + size].reshape(batches, nodes, width, LANES)
        self.data = <lanes*>&raw[start]
        self.nodes = nodes
        self.width = width

    def swap(self, Array other):
        """Exchange storage with an array of the same shape. Whatever holds either array sees the change."""
        self.values, other.values = other.values, self.values
        self.data, other.data = other.data, self.data

    def read(self, slots):
        """Return a copy (element, node, value) of the elements in `slots`."""
        return self.values[slots // LANES, :, :, slots % LANES]

    def write(self, slots, values):
        """Store `values` (element, node, value) in `slots`."""
        self.values[slots // LANES, :, :, slots % LANES] = values

    def write_rows(self, const Py_ssize_t[::1] slots, const double[:, :, :] values):
        """Do as `write` does, for `values` of the full shape. It is quick enough to call in every stage."""
        cdef Py_ssize_t row
        cdef int node, v
        cdef double* out
        if values.shape[0] != len(slots) or values.shape[1] != self.nodes or values.shape[2] != self.width:
            raise ValueError("the values do not fit the slots")
        for row in range(len(slots)):
            out = <double*>self.batch(slots[row] // LANES) + slots[row] % LANES
            for node in range(self.nodes):
                for v in range(self.width):
                    out[(node * self.width + v) * LANES] = values[row, node, v]


@cython.final
cdef class Coefficients:
    """Values that the kernels only read, such as metric terms, compressed to save memory traffic.

    A batch whose values are the same at every node stores one node, and equal batches share one copy. The copies follow
    each other in blocks that grow large enough for huge pages, so that the processor can read ahead.

    `constant_in_planes` marks the batches whose values are the same within each plane of `plane_nodes` nodes.
    """

    def __cinit__(self, Py_ssize_t batches, int nodes, int width, int plane_nodes=0):
        self.batches = <Strided*>calloc(batches + 1, sizeof(Strided))
        self.constant_in_planes = <bint*>calloc(batches + 1, sizeof(bint))
        if not self.batches or not self.constant_in_planes:
            raise MemoryError()
        self.capacity = batches
        self.nodes = nodes
        self.width = width
        self.plane_nodes = plane_nodes or nodes
        self.blocks = []
        self.address_by_hash = {}

    def __dealloc__(self):
        free(self.batches)
        free(self.constant_in_planes)

    def extend(self, const double[:, :, :] values):
        """Append whole batches of `values` (slot, node, value)."""
        cdef Array block = Array(1, self.nodes, self.width)
        cdef lanes* stored
        cdef double* packed = <double*>block.data
        cdef Py_ssize_t batch, size
        cdef Py_ssize_t node_size = self.width * LANES
        cdef const double* plane_start
        cdef int i, v, k, nodes
        if (values.shape[0] % LANES or self.filled + values.shape[0] // LANES > self.capacity
                or values.shape[1] != self.nodes or values.shape[2] != self.width):
            raise ValueError("coefficients of the wrong shape")
        for batch in range(values.shape[0] // LANES):
            for k in range(LANES):
                for i in range(self.nodes):
                    for v in range(self.width):
                        packed[i * node_size + v * LANES + k] = values[batch * LANES + k, i, v]
            # The values are the same at every node if they equal themselves shifted by one node.
            nodes = self.nodes if memcmp(packed, packed + node_size, 8 * node_size * (self.nodes - 1)) else 1
            size = nodes * node_size
            key = nodes, hash_words(<const uint64_t*>packed, size)
            stored = <lanes*><uintptr_t>self.address_by_hash.get(key, 0)
            if not stored or memcmp(stored, packed, 8 * size):
                stored = <lanes*>memcpy(self.reserve(nodes), packed, 8 * size)
                self.address_by_hash[key] = <uintptr_t>stored
            self.batches[self.filled] = Strided(stored, self.width if nodes > 1 else 0)
            self.constant_in_planes[self.filled] = True
            for i in range(self.nodes // self.plane_nodes):
                plane_start = packed + i * self.plane_nodes * node_size
                if memcmp(plane_start, plane_start + node_size, 8 * node_size * (self.plane_nodes - 1)):
                    self.constant_in_planes[self.filled] = False
            self.filled += 1

    def make_writable(self, const Py_ssize_t[::1] batches):
        """Give each of these `batches` a full copy of its own, which `interpolate` may change."""
        cdef Array block = Array(len(batches), self.nodes, self.width)
        cdef Strided old
        cdef int index, i
        for index in range(len(batches)):
            old = self.batches[batches[index]]
            for i in range(self.nodes):
                memcpy(block.batch(index) + i * self.width, old.data + i * old.step, self.width * sizeof(lanes))
            self.batches[batches[index]] = Strided(block.batch(index), self.width)
            self.constant_in_planes[batches[index]] = False
        self.blocks.insert(0, block)

    def interpolate(self, const Py_ssize_t[::1] batches, int first_value, Array before, Array after, double weight):
        """Set some values of the writable `batches` to before + weight (after - before).

        The two records hold those batches in turn, and the values from `first_value` on.
        """
        cdef const lanes* start = before.data
        cdef const lanes* end = after.data
        cdef lanes* out
        cdef int index, v
        cdef int width = before.width
        for index in range(len(batches)):
            out = <lanes*>self.batches[batches[index]].data + first_value
            for _ in range(self.nodes):
                for v in range(width):
                    out[v] = start[v] + weight * (end[v] - start[v])
                out += self.width
                start += width
                end += width

    cdef lanes* reserve(self, int nodes) except NULL:
        """Return room for so many `nodes`. Each new block is up to four times as large as the last."""
        cdef Array block
        if self.free_nodes < nodes:
            self.free_nodes = self.nodes * min(1 << 2 * len(self.blocks), self.capacity - self.filled)
            self.blocks.append(Array(self.free_nodes, 1, self.width))
        block = self.blocks[len(self.blocks) - 1]
        self.free_nodes -= nodes
        return block.batch(len(block.values) - self.free_nodes - nodes)

    def read(self, const Py_ssize_t[:] slots, const Py_ssize_t[:, :] nodes):
        """Return the values (row, column, value) at `nodes` (row, column) of the element in each of `slots` (row,)."""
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


cdef uint64_t hash_words(const uint64_t* words, Py_ssize_t count) noexcept nogil:
    cdef uint64_t total = count
    cdef Py_ssize_t i
    for i in range(count):
        total = ((total >> 29) ^ total ^ words[i]) * 0x9e3779b97f4a7c15ULL
    return total
