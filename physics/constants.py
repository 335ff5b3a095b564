"""Physical constants, in SI units."""

GAS_CONSTANT = 287.0  # of dry air, J/(kg K)
HEAT_CAPACITY = 1004.5  # of dry air at constant pressure, J/(kg K)
GAMMA = HEAT_CAPACITY / (HEAT_CAPACITY - GAS_CONSTANT)
STANDARD_PRESSURE = 1e5  # at which potential temperature is temperature, Pa
GRAVITY = 9.81  # m/s2
EARTH_RADIUS = 6.37122e6  # m
EARTH_ROTATION = 7.292e-5  # 1/s
WATER_DENSITY = 1025.0  # of the sea, kg/m3
