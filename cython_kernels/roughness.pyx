"""How rough a field is, across faces and within elements, and how far a flow spreads that.

Arrays are plain ones, as the mesh numbers its elements. Each contact is a face of an `element` against a `neighbour`.
"""

from libc.math cimport fabs

import numpy as np

ctypedef Py_ssize_t index


def face_jumps(const double[:, :, ::1] values, const index[:, ::1] contacts, const index[:, ::1] own,
               const index[:, ::1] touched, const double[:, :, ::1] parts):
    """The mean square (contact, value) of the jumps of `values` (element, node, value), and their greatest size.

    The rows of `contacts` are the element, its face, the neighbour, the row of its nodes in `touched`, and the one of
    the `parts` that interpolates those to the element's `own`, or -1 if they coincide.
    """
    cdef index count = contacts.shape[1], size = own.shape[1], c, v, i, j, part
    cdef double[:, ::1] squares = np.empty((count, values.shape[2])), peaks = np.empty((count, values.shape[2]))
    cdef const index* nodes
    cdef double jump, total, peak
    for c in range(count):
        nodes = &touched[contacts[3, c], 0]
        part = contacts[4, c]
        for v in range(values.shape[2]):
            total = peak = 0
            for i in range(size):
                jump = values[contacts[0, c], own[contacts[1, c], i], v]
                if part < 0:
                    jump -= values[contacts[2, c], nodes[i], v]
                else:
                    for j in range(size):
                        jump -= parts[part, i, j] * values[contacts[2, c], nodes[j], v]
                total += jump * jump
                peak = max(peak, fabs(jump))
            squares[c, v] = total / size
            peaks[c, v] = peak
    return squares.base, peaks.base


def amplitudes(const double[:, ::1] values, const double[:, ::1] modes, const int[:, :, ::1] lines):
    """For each element, the mean size of each of the `modes` (mode, point) along the `lines` (direction, line, point),
    summed over the directions; and last the range of its `values`. The result is (mode, element)."""
    cdef index count = modes.shape[0], e, m, d, k, i
    cdef double[:, ::1] out = np.empty((count + 1, len(values)))
    cdef double total, amplitude, low, high
    for e in range(len(values)):
        for m in range(count):
            total = 0
            for d in range(lines.shape[0]):
                for k in range(lines.shape[1]):
                    amplitude = 0
                    for i in range(lines.shape[2]):
                        amplitude += modes[m, i] * values[e, lines[d, k, i]]
                    total += fabs(amplitude)
            out[m, e] = total / lines.shape[1]
        low = high = values[e, 0]
        for i in range(values.shape[1]):
            low = min(low, values[e, i])
            high = max(high, values[e, i])
        out[count, e] = high - low
    return out.base


def spread(const double[:, ::1] values, const index[::1] element, const index[::1] neighbour,
           const double[::1] courant, index count):
    """One upwind step in which `values` (element, value) only rise, for the first `count` elements."""
    cdef double[:, ::1] out = np.array(values[:count])
    cdef index c, v
    for c in range(len(element)):
        for v in range(values.shape[1]):
            out[element[c], v] += courant[c] * max(values[neighbour[c], v] - values[element[c], v], 0.0)
    return out.base
