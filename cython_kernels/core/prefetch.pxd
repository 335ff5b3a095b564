"""Software prefetching: the data of the next batch are fetched a little at a time, inside the loops of this one.

The hardware prefetcher cannot follow the scattered reads of faces, and is idle while a batch is worked on in cache.
Prefetching in bursts would stall on the few cache misses that a core can have in flight.
"""

from numa.cython_kernels.core.lanes cimport lanes, prefetch
from numa.cython_kernels.core.storage cimport Array, Coefficients

cdef enum:
    CACHE_LINE = 64  # in bytes
    MAX_RANGES = 16


cdef struct PrefetchStream:
    # The address that a loop will prefetch next, and the bytes by which it advances in each iteration.
    const char* next
    Py_ssize_t step


cdef struct PrefetchQueue:
    # The ranges of memory to prefetch. Those from `first` up to `count` are not finished.
    const char* next[MAX_RANGES]
    Py_ssize_t remaining[MAX_RANGES]  # in bytes
    int first, count
    Py_ssize_t size  # the bytes that were enqueued
    Py_ssize_t iterations  # the loop iterations since the pace was set
    Py_ssize_t pace  # the bytes to prefetch in each iteration


cdef PrefetchQueue prefetch_queue


cdef inline void clear_prefetch_queue() noexcept nogil:
    prefetch_queue.first = 0
    prefetch_queue.count = 0
    prefetch_queue.size = 0


cdef inline void enqueue(const lanes* start, Py_ssize_t size) noexcept nogil:
    """Ask for `size` vectors from `start` to be prefetched. A full queue ignores the request."""
    if prefetch_queue.count < MAX_RANGES:
        prefetch_queue.next[prefetch_queue.count] = <const char*>start
        prefetch_queue.remaining[prefetch_queue.count] = size * sizeof(lanes)
        prefetch_queue.count += 1
        prefetch_queue.size += size * sizeof(lanes)


cdef inline void enqueue_batch(Array values, int batch) noexcept nogil:
    enqueue(values.batch(batch), values.nodes * values.width)


cdef inline void enqueue_coefficients(Coefficients values, int batch) noexcept nogil:
    """Enqueue a batch's coefficients, unless few of them are read or the previous batch shares them."""
    if batch and not values.constant_in_planes[batch] and values.batches[batch].data != values.batches[batch - 1].data:
        enqueue(values.batches[batch].data, values.nodes * values.width)


cdef inline void set_prefetch_pace() noexcept nogil:
    """Set the pace so that the queue is emptied in four fifths of the iterations that the last batch took."""
    prefetch_queue.pace = min(<Py_ssize_t>CACHE_LINE,
                              1 + 5 * prefetch_queue.size // (1 + 4 * prefetch_queue.iterations))
    prefetch_queue.iterations = 0


cdef inline PrefetchStream prefetch_stream(int iterations) noexcept nogil:
    """Take from the queue the part for a loop that will call `prefetch_next` so many times, a few cycles apart."""
    cdef int first = prefetch_queue.first
    cdef PrefetchStream cursor = PrefetchStream(<const char*>&prefetch_queue, 0)
    prefetch_queue.iterations += iterations
    if first < prefetch_queue.count:
        cursor = PrefetchStream(prefetch_queue.next[first], prefetch_queue.pace)
        prefetch_queue.next[first] += iterations * cursor.step
        prefetch_queue.remaining[first] -= iterations * cursor.step
        if prefetch_queue.remaining[first] <= 0:
            prefetch_queue.first += 1
    return cursor


cdef inline void prefetch_next(PrefetchStream* cursor) noexcept nogil:
    prefetch(cursor.next)
    cursor.next += cursor.step
