"""The SIMD type `lanes`. Cython sees a number, and the C compiler a vector with one value per element of a batch."""

cdef extern from "lanes.h" nogil:
    # Declared as the widest type, so that Cython gives any mixed expression this type. Both sides of a
    # division must be lanes: write splat(1) / x.
    ctypedef long double lanes
    ctypedef long long lane_mask
    enum: LANES

    void prefetch(const void*)
    lanes splat(double)  # broadcasts a number to all lanes
    double lane(lanes, int)  # extracts one lane
    lane_mask less(lanes, lanes)
    bint everywhere(lane_mask)  # whether all lanes are set
    bint nowhere(lane_mask)  # whether no lane is set
    lane_mask no_lanes()  # the empty mask
    lane_mask has_bit(lane_mask, int)
    lanes where(lane_mask, lanes, lanes)
    lanes vabs(lanes)
    lanes vmax(lanes, lanes)  # returns the second argument if either is NaN, as does vmin
    lanes vmin(lanes, lanes)
    lanes vsqrt(lanes)
    lanes vlog(lanes)
    lanes vexp(lanes)
    lanes vlog1p(lanes)
    lanes vexpm1(lanes)
    lanes vpow(lanes, double)
    lanes inverse_cbrt(lanes)
    lanes polynomial(const double*, int, lanes)
    lane_mask load_integers(const signed char*)
    lanes from_floats(const float*)
    lanes gather_lanes(const double*, const int*)
    void scatter(lanes, int, const int*, double*)
    lanes as_lanes(lane_mask)
    lanes permute_pair(const lanes*, const lanes*, lane_mask)
    lane_mask in_pair(lane_mask, int)


cdef struct Strided:
    # Values at node i start at data + i * step. The step is 0 where they are the same at every node.
    const lanes* data
    int step


cdef inline const lanes* at(Strided values, int node) noexcept nogil:
    """Return the values at one node."""
    return values.data + node * values.step


cdef inline Strided skip_nodes(Strided values, int nodes) noexcept nogil:
    """Return a view of `values` that starts so many `nodes` later."""
    values.data += nodes * values.step
    return values


cdef inline lanes dot(int size, const lanes* a, const lanes* b) noexcept nogil:
    cdef lanes total = a[0] * b[0]
    cdef int i
    for i in range(1, size):
        total += a[i] * b[i]
    return total


cdef inline lanes clamp(lanes x, double low, double high) noexcept nogil:
    return vmin(splat(high), vmax(splat(low), x))
