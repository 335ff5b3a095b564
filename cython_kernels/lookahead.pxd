"""What the next batch will need from memory is fetched a little at a time, inside the loops of this one.

The processor's own prefetching cannot follow the scattered reads of faces, and rests while a batch is worked on.
Fetching in bursts would stall on the few misses that a core can have in flight.
"""

from numa.cython_kernels.lanes cimport lanes, prefetch
from numa.cython_kernels.storage cimport Array, Coefficients

cdef enum:
    LINE = 64  # bytes in a line of the cache
    MOST_STRETCHES = 16


cdef struct Stream:
    const char* next
    Py_ssize_t step


cdef struct Wishes:
    const char* next[MOST_STRETCHES]
    Py_ssize_t left[MOST_STRETCHES]
    int first, count
    Py_ssize_t size, turns, pace  # the bytes wanted, the turns of loops since then, and the bytes for each turn


cdef Wishes wishes


cdef inline void forget_wishes() noexcept nogil:
    wishes.first = wishes.count = wishes.size = 0


cdef inline void want(const lanes* start, Py_ssize_t size) noexcept nogil:
    if wishes.count < MOST_STRETCHES:
        wishes.next[wishes.count], wishes.left[wishes.count] = <const char*>start, size * sizeof(lanes)
        wishes.count += 1
        wishes.size += size * sizeof(lanes)


cdef inline void want_batch(Array values, int batch) noexcept nogil:
    want(values.batch(batch), values.nodes * values.width)


cdef inline void want_coefficients(Coefficients values, int batch) noexcept nogil:
    """Unless they are few, or the same as those before."""
    if batch and not values.even[batch] and values.batches[batch].data != values.batches[batch - 1].data:
        want(values.batches[batch].data, values.nodes * values.width)


cdef inline void set_pace() noexcept nogil:
    """So that all arrives a little before the end of a batch like the last."""
    wishes.pace, wishes.turns = min(<Py_ssize_t>LINE, 1 + 5 * wishes.size // (1 + 4 * wishes.turns)), 0


cdef inline Stream stream(int turns) noexcept nogil:
    """The share of a loop that will `fetch` so many times, a few cycles apart."""
    cdef int first = wishes.first
    cdef Stream share = Stream(<const char*>&wishes, 0)
    wishes.turns += turns
    if first < wishes.count:
        share = Stream(wishes.next[first], wishes.pace)
        wishes.next[first] += turns * share.step
        wishes.left[first] -= turns * share.step
        wishes.first += wishes.left[first] <= 0
    return share


cdef inline void fetch(Stream* share) noexcept nogil:
    prefetch(share.next)
    share.next += share.step
