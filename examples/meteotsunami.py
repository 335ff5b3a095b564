"""A moving low raises a wave over a shelf, which grows as its speed nears that of long waves (Proudman 1929)."""

import numpy as np

model = "shallow_water"
settings = {"run.end_time": 7200, "mesh.x": (0, 300e3), "mesh.y": (0, 100e3), "mesh.elements": 45}
settings |= {"physics.open": "all", "output.interval": 1800}
parameters = {"speed": 20.0, "drop": 300.0, "radius": 15e3}  # m/s, Pa and m


def bathymetry():
    return -50.0  # Long waves travel at 22 m/s.


def initial():
    return {"surface": 0}


def coefficients(x, y, time, speed, drop, radius):
    distance = np.hypot(x - 50e3 - speed * time, y - 50e3)
    return {"air_pressure": 101325 - drop * min(time / 600, 1) * np.exp(-((distance / radius) ** 2))}
