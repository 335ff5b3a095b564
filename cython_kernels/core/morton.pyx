"""The Morton (Z-order) numbering of the cells of a box of any size, computed without a table of all the cells.

The box is split again and again at powers of two, in the last direction first. A cell's number is the total size of the
lower parts that it lies beyond.
"""

from libc.stdint cimport int64_t

import numpy as np


cdef convert(counts, int64_t[:, ::1] coordinates, int64_t[::1] numbers, bint decode):
    """Fill in the `coordinates` from the `numbers` if `decode`, and otherwise the reverse."""
    cdef const int64_t[::1] box_size = np.array(counts, np.int64)
    cdef int bit, d
    cdef int dimension = len(box_size)
    cdef int bits = int(max(counts)).bit_length()
    cdef int64_t size[3]
    cdef int64_t half, lower_cells, cells_before
    cdef bint in_upper_part
    cdef Py_ssize_t i
    for i in range(len(numbers)):
        cells_before = 0
        for d in range(3):
            size[d] = box_size[d] if d < dimension else 1
        for bit in reversed(range(bits)):
            for d in reversed(range(dimension)):
                half = <int64_t>1 << bit
                lower_cells = half * size[(d + 1) % 3] * size[(d + 2) % 3]
                if decode:
                    in_upper_part = numbers[i] >= cells_before + lower_cells
                else:
                    in_upper_part = (coordinates[i, d] & half) != 0
                if size[d] > half and in_upper_part:
                    cells_before += lower_cells
                    size[d] -= half
                    coordinates[i, d] |= half
                else:
                    size[d] = min(size[d], half)
        numbers[i] = cells_before


def morton_decode(counts, numbers):
    """Return the integer coordinates (cell, direction) of the cells with these `numbers` in a box of `counts` cells."""
    coordinates = np.zeros((len(numbers), len(counts)), np.int64)
    convert(counts, coordinates, np.array(numbers, np.int64), True)
    return coordinates


def morton_encode(counts, coordinates):
    """Return the numbers of the cells with these `coordinates` (cell, direction) in a box of `counts` cells."""
    numbers = np.zeros(len(coordinates), np.int64)
    convert(counts, np.array(coordinates, np.int64, order="C"), numbers, False)
    return numbers
