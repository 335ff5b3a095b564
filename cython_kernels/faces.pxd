cimport cython

from numa.cython_kernels.lanes cimport LANES, lanes
from numa.cython_kernels.storage cimport Array, Coefficients


cdef struct Side:
    # One face in each lane. A negative slot s is place ~s of an array of packed faces.
    int slot[LANES]
    int table[LANES]  # which row of the node tables lists the face's nodes, in the order wanted
    double sign[LANES]


cdef struct FaceBatch:
    Side left
    Side right
    int boundary  # the kind of boundary, or negative
    int buffer  # where its result waits to be lifted


cdef struct Lift:
    # The results that a batch of elements takes in through one of its faces.
    Side source
    int face


@cython.final
cdef class Faces:
    cdef const FaceBatch[::1] batches
    cdef const Lift[::1] lifts
    cdef const Side[::1] sent
    cdef const int[::1] first_batch, first_lift
    cdef readonly int buffers, pause
    cdef readonly object halo
    cdef Coefficients normal, aux


@cython.final
cdef class Traces:
    cdef Faces faces
    cdef Array values, packed, outgoing
    cdef const int[:, ::1] tables
    cdef bint signed_by_side
    cdef int count, width
    cdef object exchange

    cdef void locate(self, const Side* side, const double** starts, const int** nodes) noexcept nogil
    cdef void read(self, const Side* side, lanes* out) noexcept nogil
    cdef void add(self, const Side* side, double factor, const int* targets, lanes* out) noexcept nogil
    cdef start(self)
    cdef finish(self)
