"""The cells of a box of any size in Morton's order, found with no table of them all.

The box is halved again and again at powers of two, in the last direction first. A cell's number is the sum of the
lower parts that it lies beyond.
"""

from libc.stdint cimport int64_t

import numpy as np


cdef walk(counts, int64_t[:, ::1] places, int64_t[::1] numbers, bint by_number):
    """Fills in the one from the other."""
    cdef const int64_t[::1] whole = np.array(counts, np.int64)
    cdef int dimension = len(whole), bits = int(max(counts)).bit_length(), bit, d
    cdef int64_t size[3]
    cdef int64_t half, lower, passed
    cdef Py_ssize_t i
    for i in range(len(numbers)):
        passed = 0
        for d in range(3):
            size[d] = whole[d] if d < dimension else 1
        for bit in reversed(range(bits)):
            for d in reversed(range(dimension)):
                half = <int64_t>1 << bit
                lower = half * size[(d + 1) % 3] * size[(d + 2) % 3]
                if size[d] > half and (numbers[i] >= passed + lower if by_number else places[i, d] & half):
                    passed = passed + lower
                    size[d] = size[d] - half
                    places[i, d] |= half
                else:
                    size[d] = min(size[d], half)
        numbers[i] = passed


def places_of(counts, numbers):
    """As (cell, direction)."""
    places = np.zeros((len(numbers), len(counts)), np.int64)
    walk(counts, places, np.array(numbers, np.int64), True)
    return places


def numbers_of(counts, places):
    numbers = np.zeros(len(places), np.int64)
    walk(counts, np.array(places, np.int64, order="C"), numbers, False)
    return numbers
