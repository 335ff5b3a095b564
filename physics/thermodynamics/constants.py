"""This module defines the physical constants, in SI units."""

GAS_CONSTANT = 287.0  # of dry air, J/(kg K)
HEAT_CAPACITY = 1004.5  # of dry air at constant pressure, J/(kg K)
GAMMA = HEAT_CAPACITY / (HEAT_CAPACITY - GAS_CONSTANT)
STANDARD_PRESSURE = 1e5  # the reference pressure p0 of the potential temperature, Pa
SEA_LEVEL_PRESSURE = 101325.0  # under which the sea rests at its datum, Pa
GRAVITY = 9.81  # m/s2
EARTH_RADIUS = 6.37122e6  # m
EARTH_ROTATION = 7.292e-5  # 1/s
WATER_DENSITY = 1025.0  # of the sea, kg/m3

# Water in the air, as in Bryan and Fritsch (2002)
VAPOUR_GAS_CONSTANT = 461.5  # J/(kg K)
VAPOUR_HEAT_CAPACITY = 1870.0  # at constant pressure, J/(kg K)
LIQUID_HEAT_CAPACITY = 4190.0  # J/(kg K)
ICE_HEAT_CAPACITY = 2106.0  # J/(kg K)
LATENT_HEAT_OF_FUSION = 3.337e5  # at the freezing point, J/kg
FREEZING_POINT = 273.15  # K
LATENT_HEAT = 2.501e6  # of vaporisation at the freezing point, J/kg
# Bolton's saturation vapour pressure is a exp(b (T - FREEZING_POINT) / (T - c)), in Pa. These are a, b and c.
BOLTON_COEFFICIENTS = 611.2, 17.67, 29.65
