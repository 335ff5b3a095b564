"""This module defines the shallow-water equations, on the plane or in Cartesian components on a sphere.

    dh/dt     + div(h u)                    = 0
    d(h c)/dt + div(h c u)                  = 0
    d(h u)/dt + div(h u u) + g h grad(h + b + p / (rho g)) = -f k x h u

The state is the depth h, each tracer's h c, and then h u. The bed b is measured up from sea level. The air's pressure
anomaly p acts as a higher bed would, so the fluxes see only the effective bed b + p / (rho g), and the inverse
barometer is as well-balanced as a lake at rest. Friction and wind stress are processes.
"""

from libc.math cimport INFINITY

from numa.cython_kernels.core.lanes cimport (Strided, at, dot, lane_mask, lanes, less, splat, vabs, vmax, vmin, vsqrt,
                                             where)
from numa.cython_kernels.nodal.equations cimport Linearisation, NodeStates, scale_flux_at_node
from numa.physics.equations.fluid cimport FORCED, OPEN, Fluid, east_and_north, remove_normal_part
from numa.physics.equations.shallow_water_fluxes cimport (BED, CORIOLIS, STILL_WATER_DEPTH, UP, add_surface_gradient,
                                                          advective_flux, desingularise_velocity, hllc,
                                                          implicit_wave_flux, inverse_of_depth, write_signal_speeds)

import numpy as np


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
