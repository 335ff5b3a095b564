"""Smoothness indicators for mesh adaptation: jumps across faces, high modes within elements, and their advection.

The arrays are plain ones, in the mesh's order of elements. A contact is a face of an element together with one
neighbour across it.
"""

from libc.math cimport fabs

import numpy as np

ctypedef Py_ssize_t index


def face_jumps(const double[:, :, ::1] values, const index[:, ::1] contacts, const index[:, ::1] face_nodes,
               const index[:, ::1] neighbour_nodes, const double[:, :, ::1] interpolations):
    """Return the mean square and the largest magnitude (contact, value) of the jumps of `values` across faces.

    `values` is (element, node, value). The five rows of `contacts` are the element; its face, which is a row of
    `face_nodes`; the neighbour; the row of `neighbour_nodes` that lists the neighbour's nodes on the face; and which of
    the `interpolations` maps those nodes to the element's, or -1 if they coincide.
    """
    cdef index contact, v, i, j, interpolation
    cdef index count = contacts.shape[1]
    cdef index size = face_nodes.shape[1]
    cdef double[:, ::1] mean_squares = np.empty((count, values.shape[2]))
    cdef double[:, ::1] peaks = np.empty((count, values.shape[2]))
    cdef const index* nodes
    cdef double jump, total, peak
    for contact in range(count):
        nodes = &neighbour_nodes[contacts[3, contact], 0]
        interpolation = contacts[4, contact]
        for v in range(values.shape[2]):
            total = 0
            peak = 0
            for i in range(size):
                jump = values[contacts[0, contact], face_nodes[contacts[1, contact], i], v]
                if interpolation < 0:
                    jump -= values[contacts[2, contact], nodes[i], v]
                else:
                    for j in range(size):
                        jump -= interpolations[interpolation, i, j] * values[contacts[2, contact], nodes[j], v]
                total += jump * jump
                peak = max(peak, fabs(jump))
            mean_squares[contact, v] = total / size
            peaks[contact, v] = peak
    return mean_squares.base, peaks.base


def modal_amplitudes(const double[:, ::1] values, const double[:, ::1] modes, const int[:, :, ::1] lines):
    """Return the amplitudes (mode, element) of the `modes` (mode, point) in `values` (element, node).

    An amplitude is the mean magnitude over the `lines` (direction, line, point) of a direction, summed over the
    directions. An extra last row holds the range of each element's values.
    """
    cdef index element, mode, d, line, i
    cdef index mode_count = modes.shape[0]
    cdef double[:, ::1] out = np.empty((mode_count + 1, len(values)))
    cdef double total, amplitude, low, high
    for element in range(len(values)):
        for mode in range(mode_count):
            total = 0
            for d in range(lines.shape[0]):
                for line in range(lines.shape[1]):
                    amplitude = 0
                    for i in range(lines.shape[2]):
                        amplitude += modes[mode, i] * values[element, lines[d, line, i]]
                    total += fabs(amplitude)
            out[mode, element] = total / lines.shape[1]
        low = values[element, 0]
        high = values[element, 0]
        for i in range(values.shape[1]):
            low = min(low, values[element, i])
            high = max(high, values[element, i])
        out[mode_count, element] = high - low
    return out.base


def spread_downwind(const double[:, ::1] values, const index[::1] element, const index[::1] neighbour,
                    const double[::1] courant, index count):
    """Return `values` (element, value) of the first `count` elements after an upwind step in which they only rise.

    `element`, `neighbour` and the Courant number of the inflow, `courant`, are given for each contact.
    """
    cdef double[:, ::1] out = np.array(values[:count])
    cdef index contact, v
    for contact in range(len(element)):
        for v in range(values.shape[1]):
            out[element[contact], v] += courant[contact] * max(
                values[neighbour[contact], v] - values[element[contact], v], 0.0)
    return out.base
