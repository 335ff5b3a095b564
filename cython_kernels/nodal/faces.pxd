cimport cython

from numa.cython_kernels.core.lanes cimport LANES, lanes
from numa.cython_kernels.core.storage cimport Array, Coefficients


cdef struct Side:
    # One side of a batch of faces, with one face in each lane, which is drawn from a few sources. A source is one face
    # of a batch of elements or, if its batch b is negative, batch ~b of an array of packed faces. Sources are read in
    # pairs, because one instruction can permute the lanes of two vectors.
    int pairs  # 0 for one source whose lanes are already in place
    int batch[LANES]
    short table[LANES]  # which row of the node tables lists the source's nodes, in the order wanted
    signed char index[LANES]  # for each lane, source * LANES + its lane there
    signed char sign[LANES]  # the factor on each lane's values: -1, 1, or 0 for a lane that takes nothing


cdef struct FaceBatch:
    Side left
    Side right
    int boundary  # the kind of boundary, or negative for interior faces
    int boundary_batch  # its number among the batches of boundary faces, which indexes boundary data
    int buffer  # the buffer that holds its result until that is lifted
    bint centred  # whether the fast waves that cross it are implicit
    bint hanging  # whether the faces are non-conforming; the right side is then the coarse one
    signed char half[LANES]  # if hanging, a bit for each direction of the face, set if the left is the upper half


cdef struct Lift:
    # The face results that are lifted into a batch of elements through one of its faces.
    Side source
    int face


@cython.final
cdef class FaceSchedule:
    cdef const FaceBatch[::1] batches
    cdef const Lift[::1] lifts
    cdef const Side[::1] sent
    cdef const int[::1] first_batch, first_lift
    cdef readonly int buffers, exchange_batch
    cdef readonly bint any_hanging
    cdef readonly object halo
    cdef readonly Coefficients normal, aux


@cython.final
cdef class TraceReader:
    cdef FaceSchedule faces
    cdef Array values, packed, outgoing
    cdef const int[:, ::1] offsets
    cdef bint contravariant_signs
    cdef int count, width
    cdef object exchange

    cdef const lanes* source(self, int batch) noexcept nogil
    cdef void read(self, const Side* side, lanes* out) noexcept nogil
    cdef void add(self, const Side* side, double factor, int face, lanes* out) noexcept nogil
    cdef start(self)
    cdef finish(self)
