"""Conservative vertical remapping of Lagrangian layers, with limited parabolic reconstruction."""

cimport cython

from numa.cython_kernels.core.lanes cimport lane_mask, lanes, less, splat, vabs, vmax, vmin, where
from numa.cython_kernels.core.storage cimport Array

import numpy as np


@cython.final
cdef class VerticalRemap:
    """Moves the interfaces of layers with these `masses` (1, point) towards target `mass_fractions` of each column.

    `mass_transfers[k]` is the mass that passes from layer k + 1 to layer k. It is clipped to all that the donor layer
    has. `max_displacement` is the greatest fraction of a donor's mass that should pass, before that clipping.
    """
    cdef list masses
    cdef readonly list mass_transfers
    cdef readonly double max_displacement

    def __init__(self, list masses, const double[::1] mass_fractions):
        cdef Array mass = masses[0]
        cdef Array next_mass, transfer
        cdef int batches = len(mass.values)
        cdef int layer
        cdef Array column_mass = Array(batches, 1, mass.width)
        cdef Array deficit = Array(batches, 1, mass.width)  # of all the layers before an interface
        cdef Array maximum = Array(1, 1, 1)
        cdef lanes displacement
        cdef Py_ssize_t size = batches * mass.width
        cdef Py_ssize_t i
        self.masses = masses
        self.mass_transfers = []
        for mass in masses:
            for i in range(size):
                column_mass.data[i] += mass.data[i]
        for layer in range(len(masses) - 1):
            mass = masses[layer]
            next_mass = masses[layer + 1]
            transfer = Array(batches, 1, mass.width)
            for i in range(size):
                deficit.data[i] += mass_fractions[layer] * column_mass.data[i] - mass.data[i]
                transfer.data[i] = vmin(next_mass.data[i], vmax(-mass.data[i], deficit.data[i]))
                displacement = vmax(deficit.data[i] / next_mass.data[i], -deficit.data[i] / mass.data[i])
                maximum.data[0] = vmax(maximum.data[0], displacement)
            self.mass_transfers.append(transfer)
        self.max_displacement = np.max(maximum.values)

    def content_transfer(self, list values, int layer):
        """Return how much of a quantity passes with the mass `mass_transfers[layer]`.

        `values` holds each layer's amount (component, point) per unit mass. The donor's profile is the parabola with
        its own and its neighbours' means, or a line in the first and last layers. The mean of what leaves is limited:
        it lies between the donor's and the receiver's, and is near enough the donor's to make no new extremum.
        """
        cdef int last = len(values) - 1
        cdef int k, c, stencil_layer
        cdef Array array
        cdef Array transfer = self.mass_transfers[layer]
        cdef Array first = values[0]
        cdef Array out = Array(len(first.values), first.nodes, first.width)
        cdef const lanes* masses[4]
        cdef const lanes* means[4]
        cdef lanes mass[4]
        cdef lanes mean[4]
        cdef Py_ssize_t points = first.width
        cdef Py_ssize_t batch, i, j
        for k in range(4):
            stencil_layer = min(max(layer - 1 + k, 0), last)
            array = self.masses[stencil_layer]
            masses[k] = array.data
            array = values[stencil_layer]
            means[k] = array.data
        for batch in range(len(first.values)):
            for c in range(first.nodes):
                for i in range(batch * points, (batch + 1) * points):
                    j = i + (batch * (first.nodes - 1) + c) * points
                    for k in range(4):
                        mass[k] = masses[k][i]
                        mean[k] = means[k][j]
                    # A ghost layer beyond either end is extrapolated linearly.
                    if layer == 0:
                        mean[0] = mean[1] + (mean[1] - mean[2]) * 2.0 * mass[1] / (mass[1] + mass[2])
                    if layer == last - 1:
                        mean[3] = mean[2] + (mean[2] - mean[1]) * 2.0 * mass[2] / (mass[1] + mass[2])
                    out.data[j] = transfer.data[i] * transferred_mean(transfer.data[i], mass, mean)
        return out


cdef inline lanes transferred_mean(lanes transfer, const lanes* mass, const lanes* mean) noexcept nogil:
    """Return the limited mean value of the mass `transfer` that passes between the middle two of four layers."""
    cdef lanes moved = vabs(transfer)
    cdef lanes zero = splat(0)
    cdef lane_mask forward = less(transfer, zero)
    cdef lanes upstream = where(forward, mass[0], mass[3])
    cdef lanes donor = where(forward, mass[1], mass[2])
    cdef lanes receiver = where(forward, mass[2], mass[1])
    cdef lanes donor_mean = where(forward, mean[1], mean[2])
    cdef lanes upstream_jump = donor_mean - where(forward, mean[0], mean[3])
    cdef lanes downstream_jump = where(forward, mean[2], mean[1]) - donor_mean
    cdef lanes downstream_slope = downstream_jump / (donor + receiver)
    cdef lanes upstream_slope = upstream_jump / (upstream + donor)
    cdef lanes correction = (donor - moved) * (
        downstream_slope + (upstream_slope - downstream_slope) * (receiver + moved) / (upstream + donor + receiver)
    )
    # With a greater correction, what stays in the donor would pass the upstream layer's mean.
    cdef lanes monotone_limit = upstream_jump * (donor - moved) / vmax(moved, 1e-12 * donor)
    correction = vmin(correction, vmax(zero, vmin(downstream_jump, monotone_limit)))
    return donor_mean + vmax(correction, vmin(zero, vmax(downstream_jump, monotone_limit)))
