"""The shallow-water equations, on the plane or in Cartesian components on a sphere.

    dh/dt     + div(h u)                    = 0
    d(h c)/dt + div(h c u)                  = 0
    d(h u)/dt + div(h u u) + g h grad(h + b) = -f k x h u + stress - (drag + g n^2 |u| / h^(4/3)) h u

The state is the depth h, each tracer's h c, then h u. The bed b is measured up from sea level.
"""

from libc.math cimport NAN

from numa.cython_kernels.equations cimport Medium, Nodes, scale_parts
from numa.cython_kernels.lanes cimport (Strided, at, dot, lane_mask, lanes, less, nowhere, splat, vabs, vmax, vmin,
                                        vpow, vsqrt, where)
from numa.physics.fluid cimport FORCED, OPEN, Fluid, east_and_north, remove_normal_part

import numpy as np

from numa.physics.fluid import tracer_names

cdef enum:  # the auxiliary values
    BED
    CALM  # the depth before any wave arrives
    CORIOLIS
    STRESS  # a vector, over the water's density
    UP = STRESS + 3  # a unit vector, on a sphere

cdef double TINY = 1e-150


cdef inline lanes per_depth(lanes depth) noexcept nogil:
    return splat(1) / vmax(depth, splat(TINY))


cdef inline void flux(int components, int width, Nodes nodes, Strided metric, lanes** out) noexcept nogil:
    cdef int i, d, v
    cdef const lanes* q
    cdef lanes mass, inverse
    for i in range(nodes.count):
        q = nodes.q + i * width
        inverse = per_depth(q[0])
        for d in range(2):
            out[d][i * width] = mass = dot(components, at(metric, i) + d * components, q + width - components)
            for v in range(1, width):
                out[d][i * width + v] = mass * (inverse * q[v])


cdef inline void add_weight(double g, int components, int width, Nodes nodes, Strided metric, Strided level,
                            lanes* out) noexcept nogil:
    """g h J grad(h + b), which a flat surface does not exert on any mesh or over any bed."""
    cdef int i, c
    cdef const lanes* a
    for i in range(nodes.count):
        a = at(metric, i)
        for c in range(components):
            out[(i + 1) * width - components + c] += g * nodes.q[i * width] * (
                a[c] * at(level, 1)[i] + a[components + c] * at(level, 2)[i])


cdef inline void hllc(double g, int components, int width, Nodes left, Nodes right, Strided normal,
                      lanes* out) noexcept nogil:
    """HLL for depth and normal momentum; the rest goes upwind with the mass.

    Both sides are first cut down to a common bed (the hydrostatic reconstruction, in Chen and Noelle's form, which
    also pulls a thin sheet down a step). Each side's own pressure is left out, as `add_weight` holds it.
    """
    cdef int i, v, first = width - components
    cdef const lanes* n
    cdef const lanes* a
    cdef const lanes* b
    cdef lanes* other = out + left.count * width
    cdef lanes bed_a, bed_b, bed, ha, hb, ia, ib, ua, ub, ca, cb, low, high, scale, wa, wb, damping
    cdef lanes mass, push, jump, from_a, from_b, push_a, push_b, carried
    for i in range(left.count):
        n = at(normal, i)
        a = left.q + i * width
        b = right.q + i * width
        bed_a = at(left.aux, i)[BED]
        bed_b = at(right.aux, i)[BED]
        bed = vmin(vmax(bed_a, bed_b), vmin(a[0] + bed_a, b[0] + bed_b))
        ha = vmax(splat(0), a[0] - vmax(bed - bed_a, splat(0)))
        hb = vmax(splat(0), b[0] - vmax(bed - bed_b, splat(0)))
        ia = per_depth(a[0])
        ib = per_depth(b[0])
        ua = ia * dot(components, n, a + first)
        ub = ib * dot(components, n, b + first)
        ca = vsqrt(g * ha)
        cb = vsqrt(g * hb)
        low = vmin(splat(0), vmin(ua - ca, ub - cb))
        high = vmax(splat(0), vmax(ua + ca, ub + cb))
        scale = n[components] / (high - low + TINY)
        wa = scale * high
        wb = -scale * low
        damping = scale * high * low
        from_a = ha * (wa * ua - damping)
        from_b = hb * (wb * ub + damping)
        mass = from_a + from_b
        push = from_a * ua + from_b * ub
        jump = 0.5 * g * (hb - ha) * (hb + ha)
        from_a = vmax(mass, splat(0))
        from_b = vmin(mass, splat(0))
        push -= from_a * ua + from_b * ub
        push_a = push + wb * jump + g * n[components] * a[0] * vmin(bed - bed_a, splat(0))
        push_b = push - wa * jump + g * n[components] * b[0] * vmin(bed - bed_b, splat(0))
        out[0] = other[0] = mass
        for v in range(1, width):
            out[v] = other[v] = carried = from_a * (ia * a[v]) + from_b * (ib * b[v])
            if v >= first:
                out[v] = carried + push_a * n[v - first]
                other[v] = carried + push_b * n[v - first]
        out += width
        other += width


cdef inline void centred(double g, int components, int width, bint leaks, Nodes left, Nodes right, Strided normal,
                         lanes* out) noexcept nogil:
    """The mean mass flux, which damps waves at the speed of the current alone; or one that `leaks` long waves out of a
    sea at rest. All else goes upwind with it. Each side's own pressure is left out."""
    cdef int i, v, first = width - components
    cdef const lanes* n
    cdef const lanes* a
    cdef const lanes* b
    cdef lanes* other = out + left.count * width
    cdef lanes ia, ib, ma, mb, level, rise, mass, from_a, from_b
    for i in range(left.count):
        n = at(normal, i)
        a = left.q + i * width
        b = right.q + i * width
        ia = per_depth(a[0])
        ib = per_depth(b[0])
        level = a[0] + at(left.aux, i)[BED]
        if leaks:
            b = a
            ib = ia
            rise = splat(0)
            mass = n[components] * vsqrt(g * at(left.aux, i)[CALM]) * level
        else:
            ma = dot(components, n, a + first)
            mb = dot(components, n, b + first)
            rise = 0.5 * n[components] * (b[0] + at(right.aux, i)[BED] - level)
            mass = 0.5 * n[components] * (ma + mb) - vmax(vabs(ia * ma), vabs(ib * mb)) * rise
        from_a = ia * vmax(mass, splat(0))
        from_b = ib * vmin(mass, splat(0))
        out[0] = other[0] = mass
        for v in range(1, width):
            out[v] = other[v] = from_a * a[v] + from_b * b[v]
        for v in range(components):
            out[first + v] += g * a[0] * rise * n[v]
            other[first + v] -= g * b[0] * rise * n[v]
        out += width
        other += width


cdef inline void calm_thin_water(double g, double dry, int components, int width, int count, lanes* q) noexcept nogil:
    """Momentum fades out of water that is nearly `dry` (Kurganov and Petrova). And a film, which may hold the momentum
    of water that has just drained from it, moves no faster than the front u + 2 c of its element's deeper water.
    """
    cdef int i, c
    cdef lanes* momentum
    cdef lanes least = q[0], most = q[0], fastest = splat(0), film, depth, square, factor
    for i in range(count):
        least = vmin(least, q[i * width])
        most = vmax(most, q[i * width])
    film = vmax(0.1 * most, splat(dry))
    if nowhere(less(least, film)):
        return
    for i in range(count):
        momentum = q + (i + 1) * width - components
        depth = vmax(q[i * width], film)
        fastest = vmax(fastest, dot(components, momentum, momentum) / (depth * depth))
    fastest = vsqrt(fastest) + 2.0 * vsqrt(g * vmax(most, splat(0)))
    for i in range(count):
        momentum = q + (i + 1) * width - components
        depth = q[i * width]
        q[i * width] = depth = where(less(splat(-1e-3 * dry), depth), vmax(splat(0), depth), depth)  # round-off only
        square = depth * depth * (1 / (dry * dry))
        factor = where(less(depth, splat(dry)), square * (2.0 - square), splat(1))
        square = dot(components, momentum, momentum)
        if not nowhere(less(fastest * fastest * depth * depth, square)):
            factor *= where(less(fastest * fastest * depth * depth, square), fastest * depth / vsqrt(square), splat(1))
        for c in range(components):
            momentum[c] *= factor


cdef inline void signal(double g, int components, int width, Nodes nodes, lanes* out) noexcept nogil:
    cdef int i, c
    cdef const lanes* q
    for i in range(nodes.count):
        q = nodes.q + i * width
        for c in range(components):
            out[c] = per_depth(q[0]) * q[width - components + c]
        out[components] = vsqrt(g * q[0])
        for c in range(1, width - components):
            out[components] += 0.0 * q[c]  # a tracer that is not finite is a fault too
        out += components + 1


cdef class ShallowWater(Fluid):
    """Water under `dry_depth` counts as dry. Viscosity diffuses u, or h u where the water `floods`, since the first
    has no stable step beside a thin node.

    `given_surface` is the level at forced boundaries, which are open while it is NaN. Friction slows water at no
    more than the rate `fastest_drag`, so that it cannot reverse a thin sheet within a step. On a plane, the
    Coriolis force acts on the departure from a uniform `current`.
    """
    cdef public double given_surface, fastest_drag
    cdef double gravity, manning, drag, arrival_height
    cdef double[2] current
    cdef bint floods

    def __init__(self, *, bint spherical, current, int tracers, double gravity, double manning, double drag,
                 double dry_depth, bint floods, double arrival_height, bint implicit=False):
        self.components = self.diffused = 2 + spherical
        self.variables = self.primitives = 1 + tracers + self.components
        self.auxiliaries = STRESS + self.components + 3 * spherical
        self.face_auxiliaries = 1 + implicit
        self.tracer = 1
        self.tracers = tracers
        self.momentum = 1 + tracers
        self.two_sided = True
        self.current = current
        self.sloped = True
        self.datum = BED
        self.thin = dry_depth
        names = tracer_names(tracers)
        self.field_names = ("depth", "surface", "bed", "surface_perturbation", "u", "v", "energy", *names,
                            *[name + "_mass" for name in names])
        self.record_names = ("max_surface", "max_depth", "max_speed", "arrival_time")
        self.gravity = gravity
        self.manning = manning
        self.drag = drag
        self.floods = floods
        self.arrival_height = arrival_height
        self.given_surface = NAN
        self.fastest_drag = float("inf")

    def auxiliary(self, bed, calm, coriolis, stress, positions):
        parts = [np.stack([bed, calm, coriolis], axis=-1), stress]
        if self.components == 3:
            parts.append(positions / np.linalg.norm(positions, axis=-1, keepdims=True))
        return np.concatenate(parts, axis=-1)

    def bed_and_calm(self, aux):
        """Views of those auxiliary values."""
        return aux[..., BED], aux[..., CALM]

    def state(self, depth, velocity, tracers):
        ratios = np.stack([np.ones_like(depth), *tracers], axis=-1)
        return depth[..., None] * np.concatenate([ratios, velocity], axis=-1)

    cdef void flux(self, Nodes nodes, int directions, Strided metric, lanes** out) noexcept nogil:
        if self.variables == 3:
            flux(2, 3, nodes, metric, out)
        elif self.components == 2:
            flux(2, self.variables, nodes, metric, out)
        else:
            flux(3, self.variables, nodes, metric, out)

    cdef void numerical_flux(self, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
        if self.variables == 3:
            hllc(self.gravity, 2, 3, left, right, normal, out)
        elif self.components == 2:
            hllc(self.gravity, 2, self.variables, left, right, normal, out)
        else:
            hllc(self.gravity, 3, self.variables, left, right, normal, out)

    cdef void centred_flux(self, int kind, Nodes left, Nodes right, Strided normal, lanes* out) noexcept nogil:
        if self.components == 2:
            centred(self.gravity, 2, self.variables, kind == OPEN, left, right, normal, out)
        else:
            centred(self.gravity, 3, self.variables, kind == OPEN, left, right, normal, out)

    cdef void linearise(self, Nodes nodes, Medium* out) noexcept nogil:
        cdef int i, c
        for i in range(nodes.count):
            out[i].inertia = nodes.q[i * self.variables]
            out[i].by_amount = splat(self.gravity)
            for c in range(self.components):
                out[i].velocity[c] = per_depth(out[i].inertia) * nodes.q[i * self.variables + self.momentum + c]

    cdef void boundary_state(self, int kind, Nodes inner, Strided normal, lanes* out) noexcept nogil:
        """A wall's mirror image; or the state that shares the outgoing Riemann invariant u + 2 c with the inside, and
        has either the given level or the incoming invariant of still water at sea level."""
        cdef int i, v, width = self.variables, components = self.components, first = width - components
        cdef double g = self.gravity
        cdef bint given = kind == FORCED and self.given_surface == self.given_surface
        cdef const lanes* q
        cdef lanes inverse, u, c, depth, outer, change
        for i in range(inner.count):
            q = inner.q + i * width
            for v in range(width):
                out[v] = q[v]
            if kind == OPEN or kind == FORCED:
                inverse = per_depth(q[0])
                u = inverse * dot(components, at(normal, i), q + first)
                c = vsqrt(g * vmax(q[0], splat(0)))
                depth = vmax((self.given_surface if given else 0.0) - at(inner.aux, i)[BED], splat(0))
                outer = vsqrt(g * depth)
                if not given:
                    outer = vmax(0.25 * u + 0.5 * (c + outer), splat(0))
                    depth = outer * outer / splat(g)
                change = vmax(2.0 * (c - outer), -outer - u)  # inflow is at most critical
                out[0] = depth = where(less(c, u), q[0], depth)  # nothing comes up a supercritical outflow
                for v in range(1, width):
                    out[v] = depth * (inverse * q[v])
                for v in range(components):
                    out[first + v] += where(less(c, u), splat(0), depth * change * at(normal, i)[v])
            else:
                remove_normal_part(components, 2, at(normal, i), out + first)
            out += width

    cdef void level(self, Nodes nodes, lanes* out) noexcept nogil:
        cdef int i
        for i in range(nodes.count):
            out[i] = nodes.q[i * self.variables] + at(nodes.aux, i)[BED]

    cdef void add_slope_terms(self, Nodes nodes, int directions, Strided metric, Strided level,
                              lanes* out) noexcept nogil:
        if self.components == 2:
            add_weight(self.gravity, 2, self.variables, nodes, metric, level, out)
        else:
            add_weight(self.gravity, 3, self.variables, nodes, metric, level, out)

    cdef void subtract_source(self, Nodes nodes, Strided jacobian, lanes* out) noexcept nogil:
        if self.components == 2:
            subtract_source(self, 2, nodes, jacobian, out)
        else:
            subtract_source(self, 3, nodes, jacobian, out)

    cdef void regularise(self, int count, Strided aux, lanes* q) noexcept nogil:
        """Momentum stays tangent to a sphere, and within reason in thin water."""
        cdef int i, width = self.variables
        if self.components == 3:
            for i in range(count):
                remove_normal_part(3, 1, at(aux, i) + UP, q + (i + 1) * width - 3)
        if self.floods:
            calm_thin_water(self.gravity, self.thin, self.components, width, count, q)

    cdef void signal(self, Nodes nodes, lanes* out) noexcept nogil:
        if self.components == 2:
            signal(self.gravity, 2, self.variables, nodes, out)
        else:
            signal(self.gravity, 3, self.variables, nodes, out)

    cdef void fields(self, Nodes nodes, lanes* out) noexcept nogil:
        cdef int i, v, components = self.components, tracers = self.variables - components - 1
        cdef const lanes* q
        cdef const lanes* aux
        cdef const lanes* momentum
        cdef lanes inverse
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            aux = at(nodes.aux, i)
            momentum = q + 1 + tracers
            inverse = where(less(splat(self.thin), q[0]), per_depth(q[0]), splat(0))
            out[0] = q[0]
            out[1] = q[0] + aux[BED]
            out[2] = aux[BED]
            out[3] = q[0] - aux[CALM]
            out[4] = momentum[0]
            out[5] = momentum[1]
            if components == 3:
                east_and_north(aux + UP, momentum, out + 4)
            out[4], out[5] = inverse * out[4], inverse * out[5]
            out[6] = 0.5 * inverse * dot(components, momentum, momentum) + self.gravity * q[0] * (0.5 * q[0] + aux[BED])
            for v in range(tracers):
                out[7 + v] = inverse * q[1 + v]
                out[7 + tracers + v] = q[1 + v]
            out += 7 + 2 * tracers

    cdef void record(self, Nodes nodes, double time, lanes* records) noexcept nogil:
        cdef int i, components = self.components
        cdef const lanes* q
        cdef const lanes* momentum
        cdef lane_mask wet, arrived
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            momentum = q + self.variables - components
            wet = less(splat(self.thin), q[0])
            arrived = less(splat(self.arrival_height), vabs(q[0] - at(nodes.aux, i)[CALM]))
            records[0] = where(wet, vmax(records[0], q[0] + at(nodes.aux, i)[BED]), records[0])
            records[1] = vmax(records[1], where(wet, q[0], splat(0)))
            records[2] = vmax(records[2], where(wet, vsqrt(dot(components, momentum, momentum)) / q[0], splat(0)))
            records[3] = where(arrived, vmin(records[3], splat(time)), records[3])
            records += 4

    cdef void primitive(self, Nodes nodes, lanes* out) noexcept nogil:
        """The depth, and every other variable's ratio to it."""
        cdef int i, v, width = self.variables
        cdef lanes inverse
        for i in range(nodes.count):
            out[i * width] = nodes.q[i * width]
            inverse = per_depth(nodes.q[i * width])
            for v in range(i * width + 1, (i + 1) * width):
                out[v] = inverse * nodes.q[v]

    cdef void two_point_flux(self, int count, const int* pairs, const lanes* primitive, Strided metric,
                             lanes* out) noexcept nogil:
        """The mean mass flux times the mean of what it carries. With `add_weight` this conserves energy."""
        cdef int k, v, width = self.variables, components = self.components, first = width - components
        cdef const lanes* a
        cdef const lanes* b
        cdef lanes mass
        for k in range(count):
            a = primitive + pairs[2 * k] * width
            b = primitive + pairs[2 * k + 1] * width
            out[0] = mass = 0.5 * (a[0] * dot(components, at(metric, pairs[2 * k]), a + first)
                                   + b[0] * dot(components, at(metric, pairs[2 * k + 1]), b + first))
            for v in range(1, width):
                out[v] = 0.5 * mass * (a[v] + b[v])
            out += width

    cdef void potential(self, Nodes nodes, lanes* out) noexcept nogil:
        cdef int i, c, components = self.components
        cdef const lanes* q
        cdef lanes factor
        for i in range(nodes.count):
            q = nodes.q + i * self.variables
            factor = splat(1) if self.floods else per_depth(q[0])
            for c in range(components):
                out[i * components + c] = factor * q[self.variables - components + c]

    cdef void diffusive_flux(self, Nodes nodes, int directions, lanes* flux) noexcept nogil:
        cdef int i
        for i in range(0 if self.floods else nodes.count):
            scale_parts(directions, nodes.count, self.components, nodes.q[i * self.variables],
                        flux + i * self.components)


cdef inline void subtract_source(ShallowWater self, int components, Nodes nodes, Strided jacobian,
                                 lanes* out) noexcept nogil:
    """The wind fades out of water under a hundred times the dry depth."""
    cdef int i, c, width = self.variables
    cdef const lanes* aux
    cdef const lanes* m
    cdef lanes depth, exposed, rate = splat(min(self.drag, self.fastest_drag))
    cdef lanes turned[3]
    cdef double roughness = self.gravity * self.manning * self.manning
    for i in range(nodes.count):
        depth = nodes.q[i * width]
        m = nodes.q + (i + 1) * width - components
        aux = at(nodes.aux, i)
        if roughness != 0:
            rate = roughness * vsqrt(dot(components, m, m)) * vpow(vmax(depth, splat(1e-30)), -7.0 / 3)
            rate = vmin(splat(self.fastest_drag), self.drag + rate)
        exposed = vmin(splat(1), depth * (0.01 / self.thin))
        if components == 2:
            turned[0] = self.current[1] * depth - m[1]
            turned[1] = m[0] - self.current[0] * depth
        else:
            for c in range(3):
                turned[c] = aux[UP + (c + 1) % 3] * m[(c + 2) % 3] - aux[UP + (c + 2) % 3] * m[(c + 1) % 3]
        for c in range(components):
            out[(i + 1) * width - components + c] += at(jacobian, i)[0] * (
                aux[CORIOLIS] * turned[c] + rate * m[c] - exposed * aux[STRESS + c])
