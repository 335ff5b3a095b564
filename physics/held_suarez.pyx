"""Held and Suarez's (1994) climate: temperature relaxes to a zonal profile, and drag acts near the ground."""

from numa.cython_kernels.equations cimport Nodes, Shaft
from numa.cython_kernels.lanes cimport Strided, at, dot, lanes, splat, vexp, vlog, vmax
from numa.physics.euler cimport Euler
from numa.physics.ideal_gas cimport Air, air_at

cdef double DAY = 86400


cdef class HeldSuarez(Euler):
    """Air on a sphere. On a small planet the forcing is `faster` by the factor that the planet is smaller."""
    cdef double faster

    def __init__(self, int components, *, double faster, **arguments):
        super().__init__(components, **arguments)
        self.faster = faster
        self.forced = True

    cdef void force(self, Shaft shaft, int count, Strided aux, double dt, lanes* q) noexcept nogil:
        cdef int line, i, c, width = self.variables
        cdef Nodes ground = shaft.ground
        cdef double days = self.faster * dt / DAY, kappa = self.gas_constant / self.heat_capacity
        cdef const lanes* up
        cdef lanes per_surface, equatorial, low, logarithm, target, cooling, rising, change, work
        cdef Air air
        for line in range(ground.count):
            per_surface = splat(1) / air_at(&self.gas, 3, ground.q + width * line, at(ground.aux, line)).pressure
            up = at(ground.aux, line) + self.planet
            equatorial = 1.0 - up[2] * up[2]
            for i in range(count // ground.count):
                i = i * ground.count + line
                air = air_at(&self.gas, 3, q + width * i, at(aux, i))
                low = vmax(splat(0), (air.pressure * per_surface - 0.7) * (1 / 0.3))
                logarithm = vlog(air.pressure * (1 / self.standard_pressure))
                target = vmax(splat(200), (255.0 + (60.0 - 10.0 * logarithm) * equatorial) * vexp(kappa * logarithm))
                cooling = days * (1.0 / 40 + (1.0 / 4 - 1.0 / 40) * low * equatorial * equatorial) * (
                    1.0 - self.gas_constant * air.density * target / air.pressure)  # as a share of the temperature
                rising = dot(3, up, air.velocity)
                work = splat(0)
                for c in range(3):
                    change = days * low * air.density * (air.velocity[c] - rising * up[c])
                    q[width * i + 1 + c] -= change
                    work += change * air.velocity[c]
                if self.gas.total_energy:
                    q[width * i + 4] -= work + (1 / kappa) * air.pressure * cooling
                else:
                    q[width * i + 4] -= air.carried * cooling
