"""Passes that only read the state: how fast it changes, its fields, their integrals and extrema, and its records."""

from numa.cython_kernels.equations cimport Equations
from numa.cython_kernels.grid cimport Grid
from numa.cython_kernels.lanes cimport LANES, Strided, at, dot, lane, lanes, splat, vabs, vmax, vmin, vsqrt
from numa.cython_kernels.storage cimport Array

import numpy as np


cdef inline lanes crossing_rate(int dimension, int components, bint summed, int directions, double share, int nodes,
                                Strided metric, const lanes* signal, lanes* flow) noexcept nogil:
    cdef const lanes* a
    cdef const lanes* velocity
    cdef lanes reach = splat(0), inverse = splat(0), fastest = splat(0), poison = splat(0), rate, waves
    cdef int i, d, e
    for i in range(nodes):
        a = at(metric, i)
        velocity = signal + i * (components + 1)
        if i == 0 or metric.step:
            inverse = splat(1) / a[dimension * components]
            reach = splat(0)
            for d in range(directions):
                if summed:
                    reach += vsqrt(dot(components, a + d * components, a + d * components))
                else:
                    for e in range(directions):
                        reach += vabs(dot(components, a + d * components, a + e * components))
            if not summed:
                reach = vsqrt(reach)
        waves = velocity[components] * reach
        rate = splat(0)
        for d in range(dimension):
            rate += vabs(dot(components, velocity, a + d * components))
        flow[0] = vmax(flow[0], rate * inverse)
        rate = vmax(rate, share * waves) if share else rate + waves
        fastest = vmax(fastest, rate * inverse)
        poison += 0.0 * rate  # a maximum drops NaN, a sum keeps it
    return fastest + poison


cdef class Survey:
    cdef Grid grid
    cdef Equations equations
    cdef Array q, scratch, signal, values

    def __init__(self, nodal, Array q):
        self.grid = nodal.grid
        self.equations = nodal.equations
        self.q = q
        self.scratch = Array(2, self.grid.nodes, q.width)
        self.signal = Array(1, self.grid.nodes, self.equations.components + 1)
        self.values = Array(1, q.nodes, len(self.equations.field_names))

    def crossing_rates(self, bint summed, int directions, double share=0):
        """The greatest speed of a signal, and of the flow alone, in reference coordinates (1/s); infinite if the
        state is not physical.

        The directions of a wave add as a vector's parts do, or, if `summed`, as upwind dissipation does.
        Waves count in the first `directions`: on top of the flow, or else a `share` of them as its least speed.
        """
        cdef int batch, k, nodes = self.grid.nodes
        cdef double fastest = 0
        cdef Strided metric
        cdef lanes rate, flow = splat(0)
        for batch in range(self.grid.batches):
            self.equations.signal(self.grid.at_quadrature(self.q, batch, self.scratch), self.signal.data)
            metric = self.grid.metric.batches[batch]
            if self.grid.dimension == 3:
                rate = crossing_rate(3, 3, summed, directions, share, nodes, metric, self.signal.data, &flow)
            elif self.equations.components == 3:
                rate = crossing_rate(2, 3, summed, directions, share, nodes, metric, self.signal.data, &flow)
            else:
                rate = crossing_rate(2, 2, summed, directions, share, nodes, metric, self.signal.data, &flow)
            for k in range(LANES):
                if lane(rate, k) != lane(rate, k):
                    return float("inf"), float("inf")
                fastest = max(fastest, lane(rate, k))
        return fastest, max([lane(flow, k) for k in range(LANES)])

    def record(self, double time, Array records):
        cdef int batch
        for batch in range(self.grid.batches):
            self.equations.record(self.grid.at_nodes(self.q, batch), time, records.batch(batch))

    cdef void evaluate(self, int batch) noexcept nogil:
        self.equations.fields(self.grid.at_nodes(self.q, batch), self.values.data)

    def fields(self, const Py_ssize_t[:] slots):
        """The fields (field, element, node) of the elements in `slots`."""
        cdef int width = self.values.width, current = -1, row, i, v
        cdef double[:, :, ::1] out = np.empty((width, len(slots), self.q.nodes))
        cdef const double* values
        for row in range(len(slots)):
            if slots[row] // LANES != current:
                current = slots[row] // LANES
                self.evaluate(current)
            values = <const double*>self.values.data + slots[row] % LANES
            for v in range(width):
                for i in range(self.q.nodes):
                    out[v, row, i] = values[(i * width + v) * LANES]
        return out.base

    def statistics(self):
        """Each element's integral, minimum and maximum of each field, as an Array with these three as its nodes."""
        cdef int width = self.values.width, batch, i, v
        cdef Array out = Array(self.grid.batches, 3, width)
        cdef lanes value, total, low, high
        cdef lanes* row
        for batch in range(self.grid.batches):
            self.evaluate(batch)
            row = out.batch(batch)
            for v in range(width):
                total = splat(0)
                low = self.values.data[v]
                high = self.values.data[v]
                for i in range(self.q.nodes):
                    value = self.values.data[i * width + v]
                    total += at(self.grid.mass.batches[batch], i)[0] * value
                    low = vmin(low, value)
                    high = vmax(high, value)
                row[v] = total
                row[width + v] = low
                row[2 * width + v] = high
        return out
