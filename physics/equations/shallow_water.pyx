"""This module defines the shallow-water equations, on the plane or in Cartesian components on a sphere.

    dh/dt     + div(h u)                    = 0
    d(h c)/dt + div(h c u)                  = 0
    d(h u)/dt + div(h u u) + g h grad(h + b + p / (rho g)) = -f k x h u

The state is the depth h, each tracer's h c, and then h u. The bed b is measured up from sea level. The air's pressure
anomaly p acts as a higher bed would, so the fluxes see only the effective bed b + p / (rho g), and the inverse
barometer is as well-balanced as a lake at rest. Friction and wind stress are processes.

In the numerical fluxes, `a` and `b` are the states on the left and right of a face, and `n` holds the unit normal and
then the area.
"""

from libc.math cimport INFINITY

from numa.cython_kernels.core.lanes cimport (Strided, at, dot, lane_mask, lanes, less, nowhere, splat, vabs, vmax, vmin,
                                             vsqrt, where)
from numa.cython_kernels.nodal.equations cimport Linearisation, NodeStates, scale_flux_at_node
from numa.physics.equations.fluid cimport FORCED, OPEN, Fluid, east_and_north, remove_normal_part

import numpy as np

cdef enum:  # indices of the auxiliary values
    BED  # the effective bed
    STILL_WATER_DEPTH  # the depth before any wave arrives
    CORIOLIS
    UP  # a unit vector, on a sphere

cdef double TINY = 1e-150


cdef inline lanes inverse_of_depth(lanes depth) noexcept nogil:
    """Return 1 / depth, which is kept finite on dry land."""
    return splat(1) / vmax(depth, splat(TINY))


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
        scale = n[components] / (max_speed - min_speed + TINY)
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


cdef class ShallowWater(Fluid):
    """These are the shallow-water equations, in which water shallower than `dry_depth` (m) counts as dry.

    Viscosity diffuses u. With `wetting_and_drying` it diffuses h u, since the former has no stable step beside a nearly
    dry node.

    The one exterior datum is the depth at forced boundaries, which are open where it is NaN. With `air_pressure`, the
    true bed is the last auxiliary value. On a plane, the Coriolis force acts on the departure from a uniform `current`.
    """
    cdef double gravity, arrival_height
    cdef double[2] current
    cdef bint wetting_and_drying
    cdef int true_bed

    def __init__(self, *, bint spherical, current, tracers, double gravity, double dry_depth, bint wetting_and_drying,
                 double arrival_height, bint implicit=False, bint air_pressure=False):
        self.components = self.diffused_variables = 3 if spherical else 2
        self.variables = self.primitives = 1 + len(tracers) + self.components
        self.auxiliaries = UP + 3 if spherical else UP
        self.true_bed = BED
        if air_pressure:
            self.true_bed = self.auxiliaries
            self.auxiliaries += 1
        self.exterior_values = 1
        self.face_auxiliaries = 2 if implicit else 1  # the bed, and the still-water depth for implicit waves
        self.first_tracer = 1
        self.tracers = len(tracers)
        self.momentum = 1 + len(tracers)
        self.two_sided = True
        self.current = current
        self.has_nonconservative_terms = True
        self.bed_index = BED
        self.dry_threshold = dry_depth
        mass_names = [name + "_mass" for name in tracers]
        self.field_names = ("depth", "surface", "bed", "surface_perturbation", "u", "v", "energy", *tracers,
                            *mass_names)
        self.accumulated_diagnostic_names = ("max_surface", "max_depth", "max_speed", "arrival_time")
        self.gravity = gravity
        self.wetting_and_drying = wetting_and_drying
        self.arrival_height = arrival_height

    def auxiliary(self, bed, still_water_depth, coriolis, positions):
        """Return the auxiliary values (..., value). `positions` are (..., component)."""
        parts = [np.stack([bed, still_water_depth, coriolis], axis=-1)]
        if self.components == 3:
            parts.append(positions / np.linalg.norm(positions, axis=-1, keepdims=True))
        if self.true_bed != BED:
            parts.append(bed[..., None])
        return np.concatenate(parts, axis=-1)

    def bed_and_still_water_depth(self, aux):
        """Return views of the true bed and of the still-water depth in the auxiliary values."""
        return aux[..., self.true_bed], aux[..., STILL_WATER_DEPTH]

    def state(self, depth, velocity, tracers):
        """Return the state (..., variable) of water with this depth, velocity (..., component) and tracers."""
        ratios = np.stack([np.ones_like(depth), *tracers], axis=-1)
        return depth[..., None] * np.concatenate([ratios, velocity], axis=-1)

    cdef void flux(self, NodeStates nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        if self.variables == 3:
            advective_flux(2, 3, nodes, metric, out)
        elif self.components == 2:
            advective_flux(2, self.variables, nodes, metric, out)
        else:
            advective_flux(3, self.variables, nodes, metric, out)

    cdef void numerical_flux(self, NodeStates left, NodeStates right, Strided normal, lanes* out) noexcept nogil:
        if self.variables == 3:
            hllc(self.gravity, 2, 3, left, right, normal, out)
        elif self.components == 2:
            hllc(self.gravity, 2, self.variables, left, right, normal, out)
        else:
            hllc(self.gravity, 3, self.variables, left, right, normal, out)

    cdef void centred_flux(self, int kind, NodeStates left, NodeStates right, Strided normal,
                           lanes* out) noexcept nogil:
        if self.components == 2:
            implicit_wave_flux(self.gravity, 2, self.variables, kind == OPEN, left, right, normal, out)
        else:
            implicit_wave_flux(self.gravity, 3, self.variables, kind == OPEN, left, right, normal, out)

    cdef void linearise(self, NodeStates nodes, Linearisation* out) noexcept nogil:
        cdef int i, c
        for i in range(nodes.count):
            out[i].inertia = nodes.q[i * self.variables]
            out[i].potential_per_mass = splat(self.gravity)
            for c in range(self.components):
                out[i].velocity[c] = inverse_of_depth(out[i].inertia) * nodes.q[i * self.variables + self.momentum + c]

    cdef void boundary_state(self, int kind, NodeStates inner, Strided exterior, Strided normal,
                             lanes* out) noexcept nogil:
        """Write the ghost state, which at a wall is the mirror image.

        At an open or forced boundary it shares the outgoing Riemann invariant u + 2 c with the interior. It also has
        either the prescribed surface or the incoming invariant of still water at sea level.
        """
        cdef int width = self.variables
        cdef int components = self.components
        cdef int first_momentum = width - components
        cdef int i, v
        cdef double g = self.gravity
        cdef lane_mask prescribed
        cdef const lanes* q
        cdef lanes inverse_depth, u, c, depth, c_outer, velocity_change, prescribed_depth
        for i in range(inner.count):
            q = inner.q + i * width
            for v in range(width):
                out[v] = q[v]
            if kind == OPEN or kind == FORCED:
                inverse_depth = inverse_of_depth(q[0])
                u = inverse_depth * dot(components, at(normal, i), q + first_momentum)
                c = vsqrt(g * vmax(q[0], splat(0)))
                c_outer = vsqrt(g * vmax(0.0 - at(inner.aux, i)[BED], splat(0)))
                c_outer = vmax(0.25 * u + 0.5 * (c + c_outer), splat(0))
                depth = c_outer * c_outer / splat(g)
                if kind == FORCED:
                    prescribed_depth = at(exterior, i)[0]
                    prescribed = less(prescribed_depth, splat(INFINITY))
                    depth = where(prescribed, prescribed_depth, depth)
                    c_outer = where(prescribed, vsqrt(g * prescribed_depth), c_outer)
                velocity_change = vmax(2.0 * (c - c_outer), -c_outer - u)  # inflow is at most critical
                depth = where(less(c, u), q[0], depth)  # no wave travels against a supercritical outflow
                out[0] = depth
                for v in range(1, width):
                    out[v] = depth * (inverse_depth * q[v])
                for v in range(components):
                    out[first_momentum + v] += where(less(c, u), splat(0), depth * velocity_change * at(normal, i)[v])
            else:
                remove_normal_part(components, 2, at(normal, i), out + first_momentum)
            out += width

    cdef void pressure_potential(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Write the surface elevation h + b."""
        cdef int i
        for i in range(nodes.count):
            out[i] = nodes.q[i * self.variables] + at(nodes.aux, i)[BED]

    cdef void add_nonconservative_terms(self, NodeStates nodes, int directions, Strided metric, Strided surface,
                                        lanes* out) noexcept nogil:
        if self.components == 2:
            add_surface_gradient(self.gravity, 2, self.variables, nodes, metric, surface, out)
        else:
            add_surface_gradient(self.gravity, 3, self.variables, nodes, metric, surface, out)

    cdef void subtract_source(self, NodeStates nodes, Strided jacobian, lanes* out) noexcept nogil:
        if self.components == 2:
            subtract_coriolis(self, 2, nodes, jacobian, out)
        else:
            subtract_coriolis(self, 3, nodes, jacobian, out)

    cdef void regularise(self, int count, Strided aux, lanes* q) noexcept nogil:
        """Keep the momentum tangent to the sphere, and desingularise the velocity of nearly dry water."""
        cdef int width = self.variables
        cdef int i
        if self.components == 3:
            for i in range(count):
                remove_normal_part(3, 1, at(aux, i) + UP, q + (i + 1) * width - 3)
        if self.wetting_and_drying:
            desingularise_velocity(self.gravity, self.dry_threshold, self.components, width, count, q)

    cdef void wave_speeds(self, NodeStates nodes, lanes* out) noexcept nogil:
        if self.components == 2:
            write_signal_speeds(self.gravity, 2, self.variables, nodes, out)
        else:
            write_signal_speeds(self.gravity, 3, self.variables, nodes, out)

    cdef void fields(self, NodeStates nodes, lanes* out) noexcept nogil:
        cdef int components = self.components
        cdef int tracers = self.variables - components - 1
        cdef int i, v
        cdef const lanes* q
        cdef const lanes* aux
        cdef const lanes* momentum
        cdef lanes inverse_depth
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            aux = at(nodes.aux, i)
            momentum = q + 1 + tracers
            inverse_depth = where(less(splat(self.dry_threshold), q[0]), inverse_of_depth(q[0]), splat(0))
            out[0] = q[0]
            out[1] = q[0] + aux[self.true_bed]
            out[2] = aux[self.true_bed]
            out[3] = q[0] - aux[STILL_WATER_DEPTH]
            out[4] = momentum[0]
            out[5] = momentum[1]
            if components == 3:
                east_and_north(aux + UP, momentum, out + 4)
            out[4] = inverse_depth * out[4]
            out[5] = inverse_depth * out[5]
            out[6] = 0.5 * inverse_depth * dot(components, momentum, momentum) + self.gravity * q[0] * (
                0.5 * q[0] + aux[self.true_bed]
            )
            for v in range(tracers):
                out[7 + v] = inverse_depth * q[1 + v]
                out[7 + tracers + v] = q[1 + v]
            out += 7 + 2 * tracers

    cdef void accumulate_diagnostics(self, NodeStates nodes, double time, lanes* diagnostics) noexcept nogil:
        """Update the greatest surface elevation, depth and speed, and the time at which the wave first arrived."""
        cdef int components = self.components
        cdef int i
        cdef const lanes* q
        cdef const lanes* momentum
        cdef lane_mask wet, arrived
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            momentum = q + self.variables - components
            wet = less(splat(self.dry_threshold), q[0])
            arrived = less(splat(self.arrival_height), vabs(q[0] - at(nodes.aux, i)[STILL_WATER_DEPTH]))
            diagnostics[0] = where(wet, vmax(diagnostics[0], q[0] + at(nodes.aux, i)[self.true_bed]), diagnostics[0])
            diagnostics[1] = vmax(diagnostics[1], where(wet, q[0], splat(0)))
            diagnostics[2] = vmax(
                diagnostics[2], where(wet, vsqrt(dot(components, momentum, momentum)) / q[0], splat(0))
            )
            diagnostics[3] = where(arrived, vmin(diagnostics[3], splat(time)), diagnostics[3])
            diagnostics += 4

    cdef void primitive_variables(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Write the depth, and then every other variable divided by it."""
        cdef int width = self.variables
        cdef int i, v
        cdef lanes inverse_depth
        for i in range(nodes.count):
            out[i * width] = nodes.q[i * width]
            inverse_depth = inverse_of_depth(nodes.q[i * width])
            for v in range(i * width + 1, (i + 1) * width):
                out[v] = inverse_depth * nodes.q[v]

    cdef void two_point_flux(self, int count, const int* pairs, const lanes* primitive, Strided metric,
                             lanes* out) noexcept nogil:
        """Write the mean mass flux times the means of what it advects.

        Together with `add_surface_gradient`, this conserves energy.
        """
        cdef int width = self.variables
        cdef int components = self.components
        cdef int first_momentum = width - components
        cdef int k, v
        cdef const lanes* a
        cdef const lanes* b
        cdef lanes mass_flux
        for k in range(count):
            a = primitive + pairs[2 * k] * width
            b = primitive + pairs[2 * k + 1] * width
            mass_flux = 0.5 * (
                a[0] * dot(components, at(metric, pairs[2 * k]), a + first_momentum)
                + b[0] * dot(components, at(metric, pairs[2 * k + 1]), b + first_momentum)
            )
            out[0] = mass_flux
            for v in range(1, width):
                out[v] = 0.5 * mass_flux * (a[v] + b[v])
            out += width

    cdef void gradient_variables(self, NodeStates nodes, lanes* out) noexcept nogil:
        """Write the gradient variables: the velocity, or with wetting and drying the momentum."""
        cdef int components = self.components
        cdef int i, c
        cdef const lanes* q
        cdef lanes factor
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            factor = splat(1) if self.wetting_and_drying else inverse_of_depth(q[0])
            for c in range(components):
                out[i * components + c] = factor * q[self.variables - components + c]

    cdef void diffusive_flux(self, NodeStates nodes, int directions, lanes* flux) noexcept nogil:
        cdef int i
        if self.wetting_and_drying:
            return
        for i in range(nodes.count):
            scale_flux_at_node(directions, nodes.count, self.components, nodes.q[i * self.variables],
                               flux + i * self.components)


cdef inline void subtract_coriolis(ShallowWater self, int components, NodeStates nodes, Strided jacobian,
                                   lanes* out) noexcept nogil:
    """Subtract J times the Coriolis force from `out`."""
    cdef int width = self.variables
    cdef int i, c
    cdef const lanes* aux
    cdef const lanes* momentum
    cdef lanes depth
    cdef lanes k_cross_momentum[3]
    for i in range(nodes.count):
        depth = nodes.q[i * width]
        momentum = nodes.q + (i + 1) * width - components
        aux = at(nodes.aux, i)
        if components == 2:
            k_cross_momentum[0] = self.current[1] * depth - momentum[1]
            k_cross_momentum[1] = momentum[0] - self.current[0] * depth
        else:
            for c in range(3):
                k_cross_momentum[c] = (
                    aux[UP + (c + 1) % 3] * momentum[(c + 2) % 3] - aux[UP + (c + 2) % 3] * momentum[(c + 1) % 3]
                )
        for c in range(components):
            out[(i + 1) * width - components + c] += at(jacobian, i)[0] * (aux[CORIOLIS] * k_cross_momentum[c])
