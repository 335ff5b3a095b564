"""This module adds prescribed rates of change of the primitive variables to each stage."""

from numa.cython_kernels.core.lanes cimport Strided, at, dot, lanes, splat, vexp, vlog
from numa.cython_kernels.nodal.equations cimport Equations, NodeStates, first_variable_plus
from numa.cython_kernels.nodal.process cimport ProcessKernel
from numa.physics.equations.euler.dry cimport Euler
from numa.physics.thermodynamics.ideal_gas cimport (REFERENCE_DENSITY, AirAtNode, GasProperties, air_at, p_over_RT,
                                                    volumetric_heat_capacity)


cdef class PrescribedForcingKernel(ProcessKernel):
    """Adds the mass times its data to every variable but the first, so that velocities and mixing ratios change at
    those rates. The data are as many as those variables."""
    cdef Equations equations

    def __init__(self, Equations equations):
        self.equations = equations

    cdef void subtract_source(self, NodeStates nodes, Strided data, Strided jacobian, double dt,
                              lanes* out) noexcept nogil:
        cdef int width = self.equations.variables
        cdef int i, v
        cdef lanes mass
        for i in range(nodes.count):
            mass = at(jacobian, i)[0] * first_variable_plus(self.equations.reference_mass_index, nodes, width, i)
            for v in range(1, width):
                out[i * width + v] -= mass * at(data, i)[v - 1]


cdef class AtmosphericForcingKernel(ProcessKernel):
    """As `PrescribedForcingKernel`, where the datum of the thermodynamic variable is the rate of change of theta.

    The air is heated at constant density, so that d(ln p) = gamma_dry d(ln(theta (1 + qv Rv / R))).
    """
    cdef Euler equations

    def __init__(self, Euler equations):
        self.equations = equations

    cdef void subtract_source(self, NodeStates nodes, Strided data, Strided jacobian, double dt,
                              lanes* out) noexcept nogil:
        cdef int width = self.equations.variables
        cdef int thermodynamic = self.equations.thermodynamic_variable
        cdef bint is_rho_theta = not (self.equations.gas.moist or self.equations.gas.total_energy)
        cdef int i, v
        cdef const lanes* q
        cdef lanes mass
        for i in range(nodes.count):
            q = nodes.q + i * width
            mass = at(jacobian, i)[0] * (at(nodes.aux, i)[REFERENCE_DENSITY] + q[0])
            for v in range(1, width):
                if v != thermodynamic or is_rho_theta:
                    out[v] -= mass * at(data, i)[v - 1]
                else:
                    out[v] -= at(jacobian, i)[0] * self.thermodynamic_rate(q, at(nodes.aux, i), at(data, i))
            out += width

    cdef lanes thermodynamic_rate(self, const lanes* q, const lanes* aux, const lanes* rates) noexcept nogil:
        """Return the rate of change of the total energy, or of moist air's Theta = (p0 / R) (p / p0)^(1 / gamma)."""
        cdef const GasProperties* gas = &self.equations.gas
        cdef int components = self.equations.components
        cdef AirAtNode air = air_at(gas, components, q, aux)
        cdef lanes log_pressure = vlog(air.pressure * (1 / self.equations.standard_pressure))
        cdef lanes exner = vexp((1 - 1 / gas.gamma) * log_pressure)
        cdef lanes heating = exner * rates[components]  # This is the rate of change of T at constant pressure.
        if gas.total_energy:
            return self.equations.heat_capacity * air.density * heating + dot(components, q + 1, rates)
        # The mixture's gamma is 1 + a / b, and both a and b are linear in the mixing ratios.
        cdef const lanes* water_rates = rates + components + 1
        cdef lanes a = p_over_RT(gas, air.density, q + components + 2)
        cdef lanes b = volumetric_heat_capacity(gas, air.density, q + components + 2)
        cdef lanes a_rate = air.density * p_over_RT(gas, splat(0), water_rates)
        cdef lanes b_rate = air.density * volumetric_heat_capacity(gas, splat(0), water_rates)
        cdef lanes gamma = 1.0 + a / b
        cdef lanes gamma_rate = (a_rate - b_rate * a / b) / b
        cdef lanes temperature = air.pressure / (self.equations.gas_constant * a)
        cdef lanes log_pressure_rate = gas.gamma * (heating / temperature + a_rate / a)
        return air.rho_theta_or_enthalpy * (log_pressure_rate - log_pressure * gamma_rate / gamma) / gamma
