"""Swell runs up a beach, past a shoal."""

import numpy as np

model = "shallow_water"
settings = {"run.end_time": 240, "mesh.y": (0, 500), "mesh.elements": 30, "output.gauges": (700, 250)}
parameters = {"amplitude": 0.3, "period": 40.0}


def bathymetry(x, y):
    return -8 + x / 100 + 3 * np.exp(-(((x - 400) / 80) ** 2) - ((y - 250) / 80) ** 2)


def initial():
    return {"surface": 0}


def boundary(time, amplitude, period):
    return {"surface": amplitude * np.sin(2 * np.pi * time / period)}
