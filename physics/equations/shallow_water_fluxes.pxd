"""The volume and face fluxes of the shallow-water equations, and the treatment of dry nodes.

In the numerical fluxes, `a` and `b` are the states on the left and right of a face, and `n` holds the unit normal and
then the area.
"""

from numa.cython_kernels.core.lanes cimport (Strided, at, dot, lane_mask, lanes, less, nowhere, splat, vabs, vmax, vmin,
                                             vsqrt, where)
from numa.cython_kernels.nodal.equations cimport NodeStates

cdef enum:  # indices of the auxiliary values
    BED  # the effective bed
    STILL_WATER_DEPTH  # the depth before any wave arrives
    CORIOLIS
    UP  # a unit vector, on a sphere


cdef inline double tiny() noexcept nogil:
    """Return a number that keeps a divisor from 0, and whose inverse can be squared."""
    return 1e-150


cdef inline lanes inverse_of_depth(lanes depth) noexcept nogil:
    """Return 1 / depth, which is kept finite on dry land."""
    return splat(1) / vmax(depth, splat(tiny()))


cdef inline void advective_flux(int components, int width, NodeStates nodes, Strided metric,
                                lanes** out) noexcept nogil:
    """Write the contravariant flux of each direction d to out[d], without the pressure."""
    cdef int i, d, v
    cdef const lanes* q
    cdef lanes mass_flux, inverse_depth
    for i in range(nodes.count):
        q = nodes.q + i * width
        inverse_depth = inverse_of_depth(q[0])
        for d in range(2):
            mass_flux = dot(components, at(metric, i) + d * components, q + width - components)
            out[d][i * width] = mass_flux
            for v in range(1, width):
                out[d][i * width + v] = mass_flux * (inverse_depth * q[v])


cdef inline void add_surface_gradient(double g, int components, int width, NodeStates nodes, Strided metric,
                                      Strided surface,
                                      lanes* out) noexcept nogil:
    """Add g h J grad(h + b) to the momentum. The rows of `surface` are h + b and then its derivatives d/dxi.

    This form is well-balanced: it vanishes under a flat surface, on any mesh and over any bathymetry.
    """
    cdef int i, c
    cdef const lanes* a
    for i in range(nodes.count):
        a = at(metric, i)
        for c in range(components):
            out[(i + 1) * width - components + c] += (
                g * nodes.q[i * width] * (a[c] * at(surface, 1)[i] + a[components + c] * at(surface, 2)[i])
            )


cdef inline void hllc(double g, int components, int width, NodeStates left, NodeStates right, Strided normal,
                      lanes* out) noexcept nogil:
    """Compute the HLLC flux: HLL for the depth and the normal momentum, with the rest upwinded by the mass flux.

    Both depths are first reduced to a common bed by the hydrostatic reconstruction, in Chen and Noelle's form, which
    also accelerates a thin sheet down a step. Each side's own pressure is left out, as `add_surface_gradient` holds it,
    so the flux is two-sided: `out` takes all the left side's fluxes and then all the right side's.
    """
    cdef int first_momentum = width - components
    cdef int i, v
    cdef const lanes* n
    cdef const lanes* a
    cdef const lanes* b
    cdef lanes* out_right = out + left.count * width
    cdef lanes bed_a, bed_b, bed, ha, hb, inverse_depth_a, inverse_depth_b, ua, ub, ca, cb, min_speed, max_speed, scale
    cdef lanes weight_a, weight_b, dissipation
    cdef lanes mass_flux, normal_flux, pressure_jump, from_a, from_b, normal_flux_a, normal_flux_b, upwinded
    for i in range(left.count):
        n = at(normal, i)
        a = left.q + i * width
        b = right.q + i * width
        bed_a = at(left.aux, i)[BED]
        bed_b = at(right.aux, i)[BED]
        # The hydrostatic reconstruction gives the depths ha and hb.
        bed = vmin(vmax(bed_a, bed_b), vmin(a[0] + bed_a, b[0] + bed_b))
        ha = vmax(splat(0), a[0] - vmax(bed - bed_a, splat(0)))
        hb = vmax(splat(0), b[0] - vmax(bed - bed_b, splat(0)))
        inverse_depth_a = inverse_of_depth(a[0])
        inverse_depth_b = inverse_of_depth(b[0])
        ua = inverse_depth_a * dot(components, n, a + first_momentum)
        ub = inverse_depth_b * dot(components, n, b + first_momentum)
        ca = vsqrt(g * ha)
        cb = vsqrt(g * hb)
        # The HLL flux is weight_a F_a + weight_b F_b + dissipation (q_b - q_a).
        min_speed = vmin(splat(0), vmin(ua - ca, ub - cb))
        max_speed = vmax(splat(0), vmax(ua + ca, ub + cb))
        scale = n[components] / (max_speed - min_speed + tiny())
        weight_a = scale * max_speed
        weight_b = -scale * min_speed
        dissipation = scale * max_speed * min_speed
        from_a = ha * (weight_a * ua - dissipation)
        from_b = hb * (weight_b * ub + dissipation)
        mass_flux = from_a + from_b
        normal_flux = from_a * ua + from_b * ub
        pressure_jump = 0.5 * g * (hb - ha) * (hb + ha)
        # All momentum is upwinded below, so its normal part is taken out of the HLL flux.
        from_a = vmax(mass_flux, splat(0))
        from_b = vmin(mass_flux, splat(0))
        normal_flux -= from_a * ua + from_b * ub
        normal_flux_a = normal_flux + weight_b * pressure_jump + g * n[components] * a[0] * vmin(bed - bed_a, splat(0))
        normal_flux_b = normal_flux - weight_a * pressure_jump + g * n[components] * b[0] * vmin(bed - bed_b, splat(0))
        out[0] = out_right[0] = mass_flux
        for v in range(1, width):
            upwinded = from_a * (inverse_depth_a * a[v]) + from_b * (inverse_depth_b * b[v])
            out[v] = out_right[v] = upwinded
            if v >= first_momentum:
                out[v] = upwinded + normal_flux_a * n[v - first_momentum]
                out_right[v] = upwinded + normal_flux_b * n[v - first_momentum]
        out += width
        out_right += width


cdef inline void implicit_wave_flux(double g, int components, int width, bint open_boundary, NodeStates left,
                                    NodeStates right,
                                    Strided normal, lanes* out) noexcept nogil:
    """Compute the two-sided flux for implicit gravity waves, which leaves out each side's own pressure.

    The mass flux is the mean of the two sides', with jumps damped at the speed of the current alone. At an
    `open_boundary` it is sqrt(g H) (h + b) instead, which radiates long waves into a sea at rest of depth H. Everything
    else is upwinded by the mass flux.
    """
    cdef int first_momentum = width - components
    cdef int i, v
    cdef const lanes* n
    cdef const lanes* a
    cdef const lanes* b
    cdef lanes* out_right = out + left.count * width
    cdef lanes inverse_depth_a, inverse_depth_b, discharge_a, discharge_b, surface, half_jump, mass_flux, from_a, from_b
    for i in range(left.count):
        n = at(normal, i)
        a = left.q + i * width
        b = right.q + i * width
        inverse_depth_a = inverse_of_depth(a[0])
        inverse_depth_b = inverse_of_depth(b[0])
        surface = a[0] + at(left.aux, i)[BED]
        if open_boundary:
            b = a
            inverse_depth_b = inverse_depth_a
            half_jump = splat(0)
            mass_flux = n[components] * vsqrt(g * at(left.aux, i)[STILL_WATER_DEPTH]) * surface
        else:
            discharge_a = dot(components, n, a + first_momentum)
            discharge_b = dot(components, n, b + first_momentum)
            half_jump = 0.5 * n[components] * (b[0] + at(right.aux, i)[BED] - surface)
            mass_flux = (
                0.5 * n[components] * (discharge_a + discharge_b)
                - vmax(vabs(inverse_depth_a * discharge_a), vabs(inverse_depth_b * discharge_b)) * half_jump
            )
        from_a = inverse_depth_a * vmax(mass_flux, splat(0))
        from_b = inverse_depth_b * vmin(mass_flux, splat(0))
        out[0] = out_right[0] = mass_flux
        for v in range(1, width):
            out[v] = out_right[v] = from_a * a[v] + from_b * b[v]
        for v in range(components):
            out[first_momentum + v] += g * a[0] * half_jump * n[v]
            out_right[first_momentum + v] -= g * b[0] * half_jump * n[v]
        out += width
        out_right += width


cdef inline void desingularise_velocity(double g, double dry_depth, int components, int width, int count,
                                        lanes* q) noexcept nogil:
    """Desingularise the velocity at the `count` nodes of an element, for wetting and drying.

    Momentum fades out of water that is shallower than `dry_depth` (Kurganov and Petrova). A thin film may still hold
    the momentum of water that has just drained from it, so its speed is also limited to that of the front, u + 2 c, of
    the element's deeper water.
    """
    cdef int i, c
    cdef lanes* momentum
    cdef lanes min_depth = q[0]
    cdef lanes max_depth = q[0]
    cdef lanes max_speed = splat(0)
    cdef lanes film_depth, depth, square, factor
    cdef lane_mask too_fast
    for i in range(count):
        min_depth = vmin(min_depth, q[i * width])
        max_depth = vmax(max_depth, q[i * width])
    film_depth = vmax(0.1 * max_depth, splat(dry_depth))
    if nowhere(less(min_depth, film_depth)):
        return
    for i in range(count):
        momentum = q + (i + 1) * width - components
        depth = vmax(q[i * width], film_depth)
        max_speed = vmax(max_speed, dot(components, momentum, momentum) / (depth * depth))
    max_speed = vsqrt(max_speed) + 2.0 * vsqrt(g * vmax(max_depth, splat(0)))
    for i in range(count):
        momentum = q + (i + 1) * width - components
        depth = q[i * width]
        # A negative depth is clipped only if it is as small as round-off.
        depth = where(less(splat(-1e-3 * dry_depth), depth), vmax(splat(0), depth), depth)
        q[i * width] = depth
        square = depth * depth * (1 / (dry_depth * dry_depth))
        factor = where(less(depth, splat(dry_depth)), square * (2.0 - square), splat(1))
        square = dot(components, momentum, momentum)
        too_fast = less(max_speed * max_speed * depth * depth, square)
        if not nowhere(too_fast):
            factor *= where(too_fast, max_speed * depth / vsqrt(square), splat(1))
        for c in range(components):
            momentum[c] *= factor


cdef inline void write_signal_speeds(double g, int components, int width, NodeStates nodes, lanes* out) noexcept nogil:
    """Write the velocity and then sqrt(g h) at each node. The latter is NaN where the state is not physical."""
    cdef int i, c
    cdef const lanes* q
    for i in range(nodes.count):
        q = nodes.q + i * width
        for c in range(components):
            out[c] = inverse_of_depth(q[0]) * q[width - components + c]
        out[components] = vsqrt(g * q[0])
        for c in range(1, width - components):
            out[components] += 0.0 * q[c]  # a tracer that is not finite is a fault too
        out += components + 1
