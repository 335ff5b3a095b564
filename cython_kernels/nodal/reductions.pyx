"""Passes that only read the state: its CFL rates, its fields, their integrals and extrema, and its diagnostics."""

from numa.cython_kernels.core.lanes cimport LANES, Strided, at, dot, lane, lanes, splat, vabs, vmax, vmin, vsqrt
from numa.cython_kernels.core.storage cimport Array
from numa.cython_kernels.nodal.context cimport KernelContext
from numa.cython_kernels.nodal.equations cimport Equations
from numa.cython_kernels.nodal.grid cimport NodalGrid

import numpy as np


cdef inline lanes max_cfl_rate(int dimension, int components, bint summed, int directions, double wave_fraction,
                               int nodes, Strided metric, const lanes* speeds, lanes* flow_rate) noexcept nogil:
    """Return each element's largest signal speed in reference coordinates, or NaN if its state is not physical.

    `flow_rate` is raised to the largest speed of the flow alone.
    """
    cdef const lanes* a
    cdef const lanes* velocity
    cdef lanes rate, wave_rate
    cdef lanes metric_norm = splat(0)
    cdef lanes inverse_jacobian = splat(0)
    cdef lanes fastest = splat(0)
    cdef lanes nan_flag = splat(0)
    cdef int i, d, e
    for i in range(nodes):
        a = at(metric, i)
        velocity = speeds + i * (components + 1)
        if i == 0 or metric.step:
            inverse_jacobian = splat(1) / a[dimension * components]
            metric_norm = splat(0)
            for d in range(directions):
                if summed:
                    metric_norm += vsqrt(dot(components, a + d * components, a + d * components))
                else:
                    for e in range(directions):
                        metric_norm += vabs(dot(components, a + d * components, a + e * components))
            if not summed:
                metric_norm = vsqrt(metric_norm)
        wave_rate = velocity[components] * metric_norm
        rate = splat(0)
        for d in range(dimension):
            rate += vabs(dot(components, velocity, a + d * components))
        flow_rate[0] = vmax(flow_rate[0], rate * inverse_jacobian)
        rate = vmax(rate, wave_fraction * wave_rate) if wave_fraction else rate + wave_rate
        fastest = vmax(fastest, rate * inverse_jacobian)
        nan_flag += 0.0 * rate  # a maximum drops NaN, a sum keeps it
    return fastest + nan_flag


cdef class StateReductions:
    """Evaluates and reduces the state `q` on this rank. The caller reduces over the ranks."""
    cdef NodalGrid grid
    cdef Equations equations
    cdef Array q, scratch, speeds, values

    def __init__(self, KernelContext context, Array q):
        self.grid = context.grid
        self.equations = context.equations
        self.q = q
        self.scratch = Array(2, self.grid.nodes, q.width)
        self.speeds = Array(1, self.grid.nodes, self.equations.components + 1)
        self.values = Array(1, q.nodes, len(self.equations.field_names))

    def cfl_rates(self, bint summed, int directions, double wave_fraction=0):
        """Return the largest speed of any signal, and that of the flow alone, in reference coordinates (1/s).

        Both are infinite if the state is not physical. Waves count in the first `directions` only. Their rates in those
        add as the components of a vector do or, if `summed`, linearly, as upwind dissipation does. The rate of the
        waves is added to that of the flow, unless a `wave_fraction` is given: that fraction of it is then a lower limit
        on the flow's rate.
        """
        cdef int batch, k
        cdef int nodes = self.grid.nodes
        cdef double fastest = 0
        cdef Strided metric
        cdef lanes rate
        cdef lanes flow_rate = splat(0)
        for batch in range(self.grid.batches):
            self.equations.wave_speeds(self.grid.at_quadrature(self.q, batch, self.scratch), self.speeds.data)
            metric = self.grid.metric.batches[batch]
            if self.grid.dimension == 3:
                rate = max_cfl_rate(3, 3, summed, directions, wave_fraction, nodes, metric, self.speeds.data,
                                    &flow_rate)
            elif self.equations.components == 3:
                rate = max_cfl_rate(2, 3, summed, directions, wave_fraction, nodes, metric, self.speeds.data,
                                    &flow_rate)
            else:
                rate = max_cfl_rate(2, 2, summed, directions, wave_fraction, nodes, metric, self.speeds.data,
                                    &flow_rate)
            for k in range(LANES):
                if lane(rate, k) != lane(rate, k):  # NaN
                    return float("inf"), float("inf")
                fastest = max(fastest, lane(rate, k))
        fastest_flow = max([lane(flow_rate, k) for k in range(LANES)])
        return fastest, fastest_flow

    def accumulate_diagnostics(self, double time, Array diagnostics):
        """Update the accumulated `diagnostics` with the state at this `time`."""
        cdef int batch
        for batch in range(self.grid.batches):
            self.equations.accumulate_diagnostics(self.grid.at_nodes(self.q, batch), time, diagnostics.batch(batch))

    cdef void evaluate_fields(self, int batch) noexcept nogil:
        self.equations.fields(self.grid.at_nodes(self.q, batch), self.values.data)

    def fields(self, const Py_ssize_t[:] slots):
        """Return the output fields (field, element, node) of the elements in `slots`."""
        cdef int row, i, v
        cdef int width = self.values.width
        cdef int current = -1
        cdef double[:, :, ::1] out = np.empty((width, len(slots), self.q.nodes))
        cdef const double* values
        for row in range(len(slots)):
            if slots[row] // LANES != current:
                current = slots[row] // LANES
                self.evaluate_fields(current)
            values = <const double*>self.values.data + slots[row] % LANES
            for v in range(width):
                for i in range(self.q.nodes):
                    out[v, row, i] = values[(i * width + v) * LANES]
        return out.base

    def statistics(self):
        """Return each element's integral, minimum and maximum of each field, as the three nodes of an Array."""
        cdef int batch, i, v
        cdef int width = self.values.width
        cdef Array out = Array(self.grid.batches, 3, width)
        cdef lanes value, total, low, high
        cdef lanes* row
        for batch in range(self.grid.batches):
            self.evaluate_fields(batch)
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
