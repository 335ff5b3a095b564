"""The fast waves in all directions, in the variables that carry their energy.

With the level f, the flux u (the momentum, scaled to what it does to the level) and the buoyancy b,

    df/dt = -S (div u + beta k . u + leak f)      du/dt = -K (grad f - beta f k) + N b k      db/dt = -N k . u

Gradient and divergence are adjoint, so without the leak at open sides this keeps f^2 / S + (u^2 + b^2) / K.

They are taken in the frame of the fluid, which leaves plain advection to the explicit part. In a frame at rest that
part would carry momentum at twice the fluid's speed, and the step would have to halve.
"""

cimport cython

from numa.cython_kernels.equations cimport Medium, Nodes, first_plus
from numa.cython_kernels.faces cimport FaceBatch, Traces
from numa.cython_kernels.lanes cimport Strided, at, dot, lanes, less, no_lanes, splat, vmax, vsqrt, where
from numa.cython_kernels.slopes cimport Slopes, to_contravariant, to_physical
from numa.cython_kernels.storage cimport Array
from numa.cython_kernels.sums cimport Sum
from numa.cython_kernels.sweep cimport Sweep


cdef struct Wave:
    lanes stiffness, inertia, beta, buoyancy  # S, K, beta and N^2


STIFFNESS = 0
INERTIA = 1  # their places in `Waves.coefficients`


cdef inline void give_way(int components, lanes buoyancy, double alpha, const lanes* up, lanes* flux) noexcept nogil:
    """Divide by 1 + alpha^2 N^2 k k^T, which eliminates the buoyancy."""
    cdef lanes part = alpha * alpha * buoyancy
    cdef int c
    part *= dot(components, up, flux) / (1.0 + part)
    for c in range(components):
        flux[c] -= part * up[c]


@cython.final
cdef class Waves(Sweep):
    """The `coefficients` about a state, and the change of variables to and from the state's.

    Up `varies` from node to node on a sphere. If `eliminated`, the buoyancy is no unknown of its own.
    """
    cdef readonly Array coefficients
    cdef public double alpha
    cdef Array q, up, media, scratch
    cdef bint varies, eliminated
    cdef int profiles

    def __init__(self, nodal, bint varies, bint eliminated):
        self.coefficients = nodal.array(nodal.grid.nodes, sizeof(Wave) // sizeof(lanes))
        super().__init__(nodal, self.coefficients)
        self.varies = varies
        self.eliminated = eliminated
        self.profiles = len(self.equations.profiles)
        self.up = Array(self.grid.batches, self.grid.nodes, 3) if varies else Array(1, 1, 3)
        self.media = Array(1, self.grid.nodes, sizeof(Medium) // sizeof(lanes))
        self.scratch = Array(1, self.grid.nodes, self.equations.variables)
        self.forget()

    def linearise(self, Array q):
        """`q` must then stay as it is."""
        self.q = q
        self.run()

    cdef inline Strided ups(self, int batch) noexcept nogil:
        return Strided(self.up.batch(batch * self.varies), 3 * self.varies)

    cdef const Medium* medium(self, int batch) noexcept nogil:
        cdef Medium* media = <Medium*>self.media.data
        cdef int i
        self.equations.linearise(self.grid.at_nodes(self.q, batch), media)
        for i in range(self.grid.nodes * self.equations.kinetic):
            media[i].by_amount -= media[i].by_heat * dot(3, media[i].velocity, media[i].velocity)
        return media

    cdef void element(self, int batch) noexcept nogil:
        cdef int components = self.equations.components, slopes = self.equations.auxiliaries + 1, i, d, c
        cdef const Medium* medium = self.medium(batch)
        cdef Wave* wave = <Wave*>self.coefficients.batch(batch)
        cdef const lanes* a
        cdef lanes rise, scale
        for i in range(self.grid.nodes):
            a = at(self.grid.metric.batches[batch], i)
            rise = splat(0)
            for d in range(self.grid.dimension if self.equations.heat >= 0 else 0):
                rise += dot(components, medium.up, a + d * components) * at(self.grid.aux.batches[batch], i)[
                    slopes + self.profiles * d]
            wave.stiffness = medium.by_amount + medium.by_heat * medium.carried
            scale = scaling(medium)
            wave.inertia = scale * medium.inertia
            wave.beta = medium.by_heat * rise / (wave.stiffness * a[self.grid.dimension * components])
            wave.buoyancy = vmax(splat(0), medium.gravity * wave.beta / scale)  # unstable layers stay explicit
            for c in range(3):
                (<lanes*>at(self.ups(batch), i))[c] = medium.up[c]
            wave += 1
            medium += 1

    def enter(self, Sum given, Array kept, Array level, Array flux):
        """The level and flux of the `given` change of state, which is `kept` for `leave`. Its own buoyancy has
        already acted on that flux."""
        cdef int components = flux.width, first = self.equations.momentum, heat = self.equations.heat, batch, i, c
        cdef const Medium* medium
        cdef const Wave* wave
        cdef lanes* w
        cdef lanes* u
        cdef lanes lift, scale
        for batch in range(self.grid.batches):
            w = kept.batch(batch)
            u = flux.batch(batch)
            medium = self.medium(batch)
            wave = <Wave*>self.coefficients.batch(batch)
            given.write(batch, w)
            for i in range(kept.nodes):
                level.batch(batch)[i] = medium.by_amount * w[0]
                lift = splat(0)
                scale = scaling(medium)
                for c in range(components):
                    w[first + c] -= medium.velocity[c] * w[0]
                if heat >= 0:
                    w[heat] -= self.equations.kinetic * dot(components, medium.velocity, w + first)
                    level.batch(batch)[i] += medium.by_heat * w[heat]
                    lift = self.alpha * medium.gravity * lightness(medium) * surplus(medium, w[0], w[heat])
                for c in range(components):
                    u[c] = scale * (w[first + c] + lift * medium.up[c])
                if self.eliminated:
                    give_way(components, wave[i].buoyancy, self.alpha, medium.up, u)
                w += kept.width
                u += components
                medium += 1

    def leave(self, Array level, Array flux, Sum base, Array kept):
        """kept = base + the change of state with this level and flux. Tracers keep their ratios."""
        cdef int components = flux.width, first = self.equations.momentum, heat = self.equations.heat, batch, i, v
        cdef const Medium* medium
        cdef const Wave* wave
        cdef int tracer = self.equations.tracer, tracers = self.equations.tracers
        cdef Nodes nodes
        cdef lanes* w
        cdef lanes amount, scale, warmth
        for batch in range(self.grid.batches):
            w = kept.batch(batch)
            nodes = self.grid.at_nodes(self.q, batch)
            medium = self.medium(batch)
            wave = <Wave*>self.coefficients.batch(batch)
            base.write(batch, self.scratch.data)
            for i in range(kept.nodes):
                scale = splat(1) / scaling(medium)
                amount = scale * level.batch(batch)[i] / (medium.by_amount + medium.by_heat * medium.carried)
                for v in range(components):
                    w[first + v] = scale * flux.batch(batch)[i * components + v]
                if heat >= 0:
                    warmth = surplus(medium, w[0], w[heat]) - where(
                        less(splat(0), medium.gravity),
                        self.alpha * wave[i].buoyancy * dot(components, medium.up, w + first)
                        / (medium.gravity * lightness(medium)), splat(0))
                    amount -= lightness(medium) * warmth
                    w[heat] = warmth + (medium.carried + medium.excess) * amount
                    w[heat] += self.equations.kinetic * dot(components, medium.velocity, w + first)
                for v in range(components):
                    w[first + v] += medium.velocity[v] * amount
                if tracers:
                    scale = (amount - w[0]) / first_plus(self.equations.reference, nodes, kept.width, i)
                    for v in range(tracer, tracer + tracers):
                        w[v] += scale * nodes.q[i * kept.width + v]
                w[0] = amount
                for v in range(kept.width):
                    w[v] += self.scratch.data[i * kept.width + v]
                w += kept.width
                medium += 1


cdef inline lanes scaling(const Medium* medium) noexcept nogil:
    """The flux over the momentum."""
    return 1.0 + medium.by_heat * medium.excess / (medium.by_amount + medium.by_heat * medium.carried)


cdef inline lanes surplus(const Medium* medium, lanes amount, lanes heat) noexcept nogil:
    """The heat beyond what compression brings."""
    return heat - (medium.carried + medium.excess) * amount


cdef inline lanes lightness(const Medium* medium) noexcept nogil:
    """The amount that a unit of `surplus` displaces at the same level."""
    return medium.by_heat / (medium.by_amount + medium.by_heat * (medium.carried + medium.excess))


cdef class Push(Slopes):
    """out = alpha du/dt. Unless the `buoyancy` is eliminated, `rising` = alpha db/dt for the `flux`."""
    cdef Waves waves
    cdef Array out, flux, buoyancy, rising

    def __init__(self, nodal, Waves waves, Array level, Array out, Array flux=None, Array buoyancy=None,
                 Array rising=None):
        super().__init__(nodal, level, out, nodal.shared is None)
        self.waves = waves
        self.out = out
        self.flux = flux
        self.buoyancy = buoyancy
        self.rising = rising
        self.forget()

    cdef void element(self, int batch) noexcept nogil:
        self.differentiate(batch)
        if self.grid.dimension == 3:
            push(self, 3, 3, batch)
        elif self.out.width == 3:
            push(self, 2, 3, batch)
        else:
            push(self, 2, 2, batch)


cdef inline void push(Push self, int dimension, int components, int batch) noexcept nogil:
    cdef const Wave* wave = <Wave*>self.waves.coefficients.batch(batch)
    cdef const lanes* level = self.potential.batch(batch)
    cdef Strided up = self.waves.ups(batch)
    cdef lanes* out = self.out.batch(batch)
    cdef double alpha = self.waves.alpha
    cdef bint eliminated = self.waves.eliminated
    cdef lanes lift, frequency
    cdef lanes force[3]
    cdef int i, c, nodes = self.grid.nodes
    to_physical(dimension, components, self.grid.nodes, 1, self.grid.metric.batches[batch], -alpha, self.slopes.data,
                out)
    for i in range(nodes):
        lift = alpha * wave[i].inertia * wave[i].beta * level[i]
        if not eliminated:
            frequency = alpha * vsqrt(vmax(splat(0), wave[i].buoyancy))
            lift += frequency * self.buoyancy.batch(batch)[i]
            self.rising.batch(batch)[i] = -frequency * dot(components, at(up, i),
                                                           self.flux.batch(batch) + i * components)
        for c in range(components):
            force[c] = wave[i].inertia * out[c] + lift * at(up, i)[c]
        if eliminated:
            give_way(components, wave[i].buoyancy, alpha, at(up, i), force)
        for c in range(components):
            out[c] = force[c]
        out += components


cdef class Squeeze(Sweep):
    """out = -alpha df/dt for a `flux`, and for a `level` if there is any `leak`. No flux crosses a boundary."""
    cdef Waves waves
    cdef Array flux, level, leak, out, parts, sides
    cdef Traces fluxes

    def __init__(self, nodal, Waves waves, Array flux, Array out, Array level=None, Array leak=None):
        super().__init__(nodal, out, nodal.shared is None)
        self.waves = waves
        self.flux = flux
        self.out = out
        self.level = level
        self.leak = leak
        if self.faces is not None:
            self.fluxes = self.traces(nodal.tables(self.grid.points), flux)
        self.parts = Array(self.grid.dimension, out.nodes, 1)
        self.sides = Array(2, self.grid.face_nodes, flux.width)
        self.forget()

    cdef void face(self, int batch, lanes* out) noexcept nogil:
        cdef const FaceBatch* faces = &self.faces.batches[batch]
        cdef lanes* left = self.sides.batch(0)
        cdef lanes* right = self.sides.batch(1)
        cdef const lanes* n
        cdef int i, components = self.flux.width
        self.fluxes.read(&faces.left, left)
        self.fluxes.read(&faces.right, right)
        if faces.hanging:
            self.mortar.restrict(faces, no_lanes(), components, right)
        for i in range(self.grid.face_nodes):
            n = at(self.faces.normal.batches[batch], i)
            out[i] = (0.5 * (faces.boundary < 0)) * n[components] * (
                dot(components, n, left + i * components) + dot(components, n, right + i * components))

    cdef void element(self, int batch) noexcept nogil:
        if self.grid.dimension == 3:
            squeeze(self, 3, 3, batch)
        elif self.flux.width == 3:
            squeeze(self, 2, 3, batch)
        else:
            squeeze(self, 2, 2, batch)


cdef inline void squeeze(Squeeze self, int dimension, int components, int batch) noexcept nogil:
    """The leak damps whichever way the waves run."""
    cdef const Wave* wave = <Wave*>self.waves.coefficients.batch(batch)
    cdef const lanes* flux = self.flux.batch(batch)
    cdef Strided up = self.waves.ups(batch), jacobian = self.grid.jacobian(batch)
    cdef lanes* out = self.out.batch(batch)
    cdef double alpha = self.waves.alpha
    cdef lanes inverse = splat(0)
    cdef int i, nodes = self.grid.nodes
    to_contravariant(dimension, components, nodes, 1, self.grid.metric.batches[batch], flux, self.parts.data)
    for i in range(dimension):
        self.grid.weak.apply(i, nodes, 1, self.parts.batch(i), out, i > 0)
    if self.faces is not None:
        self.lift(batch, out)
    for i in range(nodes):
        if i == 0 or jacobian.step:
            inverse = splat(1) / at(jacobian, i)[0]
        out[i] = alpha * wave[i].stiffness * (inverse * out[i]
                                              + wave[i].beta * dot(components, at(up, i), flux + i * components))
    if self.leak is not None:
        for i in range(nodes):
            out[i] += max(alpha, -alpha) * wave[i].stiffness * self.leak.batch(batch)[i] * self.level.batch(batch)[i]
