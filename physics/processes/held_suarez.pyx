"""This module applies the idealised climate forcing of Held and Suarez (1994) after each step."""

from numa.cython_kernels.core.lanes cimport Strided, at, dot, lanes, splat, vexp, vlog, vmax
from numa.cython_kernels.nodal.equations cimport NodeStates
from numa.cython_kernels.nodal.process cimport ColumnContext, ProcessKernel
from numa.physics.equations.euler.dry cimport Euler
from numa.physics.thermodynamics.ideal_gas cimport AirAtNode, GasProperties, air_at, moist_gamma, p_over_RT

cdef double SECONDS_PER_DAY = 86400


cdef class HeldSuarezKernel(ProcessKernel):
    """Newtonian relaxation of temperature and Rayleigh friction, for dry or moist air on a sphere.

    With sigma = p / p_surface, s = max(0, (sigma - 0.7) / 0.3) and the latitude phi, the horizontal wind decays at the
    rate s per day. The temperature relaxes at the rate 1/40 + (1/4 - 1/40) s cos^4 phi per day to

        T_eq = max(200 K, (255 K + (60 K - 10 K ln(p / p0)) cos^2 phi) (p / p0)^kappa).

    On a small planet the rates are multiplied by `small_planet_factor`, the factor by which the planet is smaller.
    """
    cdef Euler equations
    cdef double small_planet_factor

    def __init__(self, Euler equations, double small_planet_factor):
        self.equations = equations
        self.small_planet_factor = small_planet_factor

    cdef void advance_column(self, ColumnContext column, int count, Strided aux, double dt, lanes* q) noexcept nogil:
        """Apply the forcing for a time `dt`, by a forward Euler step."""
        cdef int width = self.equations.variables
        cdef GasProperties gas = self.equations.gas
        cdef int line, k, i, c
        cdef NodeStates ground = column.ground
        cdef double days = self.small_planet_factor * dt / SECONDS_PER_DAY
        cdef double kappa = self.equations.gas_constant / self.equations.heat_capacity
        cdef const lanes* up
        cdef const lanes* water
        cdef lanes virtual_density
        cdef lanes inverse_surface_pressure, cos2_latitude, boundary_layer, log_pressure, equilibrium_temperature
        cdef lanes relaxation, relative_cooling, vertical_velocity, friction, work
        cdef AirAtNode air
        for line in range(ground.count):
            air = air_at(&gas, 3, ground.q + width * line, at(ground.aux, line))
            inverse_surface_pressure = splat(1) / air.pressure
            up = at(ground.aux, line) + self.equations.planet_start
            cos2_latitude = 1.0 - up[2] * up[2]
            for k in range(count // ground.count):
                i = k * ground.count + line
                air = air_at(&gas, 3, q + width * i, at(aux, i))
                boundary_layer = vmax(splat(0), (air.pressure * inverse_surface_pressure - 0.7) * (1 / 0.3))
                log_pressure = vlog(air.pressure * (1 / self.equations.standard_pressure))
                equilibrium_temperature = vmax(
                    splat(200), (255.0 + (60.0 - 10.0 * log_pressure) * cos2_latitude) * vexp(kappa * log_pressure)
                )
                relaxation = days * (1.0 / 40 + (1.0 / 4 - 1.0 / 40) * boundary_layer * cos2_latitude * cos2_latitude)
                water = q + width * i + self.equations.first_tracer
                virtual_density = p_over_RT(&gas, air.density, water) if gas.moist else air.density
                relative_cooling = relaxation * (
                    1.0 - self.equations.gas_constant * virtual_density * equilibrium_temperature / air.pressure
                )
                if gas.moist:  # At constant density, d(ln Theta) = d(ln theta) times dry air's gamma over moist air's.
                    relative_cooling *= splat(gas.gamma) / moist_gamma(&gas, air.density, water)
                vertical_velocity = dot(3, up, air.velocity)
                work = splat(0)
                for c in range(3):
                    friction = days * boundary_layer * air.density * (air.velocity[c] - vertical_velocity * up[c])
                    q[width * i + 1 + c] -= friction
                    work += friction * air.velocity[c]
                if gas.total_energy:
                    q[width * i + 4] -= work + (1 / kappa) * air.pressure * relative_cooling
                else:
                    q[width * i + 4] -= air.rho_theta_or_enthalpy * relative_cooling
