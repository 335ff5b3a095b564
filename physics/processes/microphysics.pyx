"""This module applies saturation adjustment and Kessler's warm rain after each step."""

from numa.cython_kernels.core.lanes cimport (Strided, at, lane_mask, lanes, less, nowhere, skip_nodes, splat, vabs,
                                             vmax, vmin, where)
from numa.cython_kernels.nodal.process cimport ColumnContext, ProcessKernel
from numa.physics.equations.euler.moist cimport MoistEuler
from numa.physics.processes.kessler cimport autoconversion_and_accretion, rain_evaporation, sedimentation
from numa.physics.thermodynamics.ideal_gas cimport CLOUD, REFERENCE_DENSITY, REFERENCE_PRESSURE, VAPOUR, GasProperties
from numa.physics.thermodynamics.saturation cimport (RAIN, Parcel, VapourProperties, diagnose_parcel,
                                                     saturation_adjustment, saturation_at, thermodynamic_perturbation)

cdef enum:
    NODES_PER_BLOCK = 32


cdef class WarmRainKernel(ProcessKernel):
    """Saturation adjustment, so that the air is never supersaturated, and Kessler's rain if it `precipitates`.

    Vapour, cloud and rain must be the first three tracers of the `equations`.
    """
    cdef MoistEuler equations
    cdef bint precipitates

    def __init__(self, MoistEuler equations, bint precipitates):
        self.equations = equations
        self.precipitates = precipitates

    cdef void advance_column(self, ColumnContext column, int count, Strided aux, double dt, lanes* q) noexcept nogil:
        """Apply the microphysics for a time `dt`, in blocks of nodes from the top down."""
        cdef int first
        while count:
            first = max(count - NODES_PER_BLOCK, 0)
            apply_microphysics(self, self.equations.components, &column, first, count - first, aux, dt, q)
            count = first


cdef inline void apply_microphysics(WarmRainKernel self, int components, const ColumnContext* column, int first,
                                    int count, Strided aux, double dt, lanes* q) noexcept nogil:
    """Apply the microphysics to `count` nodes from the `first`. Rain falls at the temperature of the air.

    The processes are autoconversion and accretion, sedimentation, the evaporation of rain and saturation adjustment.
    Each is a long chain of dependent operations, so it has its own loop, in which the processor overlaps the nodes.
    """
    cdef GasProperties gas = self.equations.gas
    cdef VapourProperties vapour = self.equations.vapour
    cdef Parcel[NODES_PER_BLOCK] parcels
    cdef Parcel* parcel
    cdef int width = gas.width
    cdef int i, line
    cdef lanes* water
    cdef lanes* thermodynamic
    cdef lanes ground_density, pressure, rate, adjusted
    cdef lane_mask supersaturated, has_liquid
    q = q + first * width
    aux = skip_nodes(aux, first)
    for i in range(count):
        diagnose_parcel(&gas, &vapour, components, q + i * width, at(aux, i), parcels + i)
    for i in range(count):
        parcel = parcels + i
        water = q + i * width + components + 2
        parcel.saturated = saturation_at(&vapour, parcel.temperature)
        supersaturated = less(parcel.saturated.density, water[VAPOUR])
        has_liquid = less(splat(0), vabs(water[CLOUD]) + vabs(water[RAIN]))
        parcel.active = supersaturated | has_liquid
        if self.precipitates and not nowhere(parcel.active):
            autoconversion_and_accretion(parcel.density, dt, water)
        parcel.evaporable = water[CLOUD]
    if self.precipitates:
        for i in range(count - 1, -1, -1):
            parcel = parcels + i
            water = q + i * width + components + 2
            line = (first + i) % column.ground.count
            if not nowhere(less(splat(0), water[RAIN]) | less(splat(0), column.precipitation[line])):
                parcel.active |= less(splat(0), column.precipitation[line])
                ground_density = at(column.ground.aux, line)[REFERENCE_DENSITY] + column.ground.q[line * width]
                sedimentation(
                    ground_density / parcel.density,
                    at(column.volume, first + i)[0],
                    dt * column.area[line],
                    column.precipitation + line,
                    water + RAIN,
                )
    for i in range(count):
        parcel = parcels + i
        water = q + i * width + components + 2
        if not nowhere(less(splat(0), water[RAIN]) & less(water[VAPOUR], parcel.saturated.density)):
            pressure = at(aux, i)[REFERENCE_PRESSURE] + parcel.pressure_perturbation
            rate = rain_evaporation(parcel.density, pressure, parcel.saturated.density, water)
            parcel.evaporable += vmin(vmax(water[RAIN], splat(0)), dt * rate)
    for i in range(count):
        if not nowhere(parcels[i].active):
            saturation_adjustment(&gas, &vapour, parcels + i, q + i * width + components + 2)
    for i in range(count):
        thermodynamic = q + i * width + components + 1
        if not nowhere(parcels[i].active):
            adjusted = thermodynamic_perturbation(&gas, parcels + i, thermodynamic + 1, at(aux, i))
            thermodynamic[0] = where(parcels[i].active, adjusted, thermodynamic[0])
