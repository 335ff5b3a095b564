"""A pulse of sound is focused by a slow lens."""

import numpy as np

model = "acoustics.pyx"
settings = {"run.end_time": 0.7, "mesh.elements": (24, 24), "output.interval": 0.1}
parameters = {"rate": 0.0, "slowing": 0.4}


def coefficients(x, y, slowing):
    return {"c": 1 - slowing * np.exp(-((x - 0.45) ** 2 + (y - 0.5) ** 2) / 0.02)}


def initial(x):
    pulse = np.exp(-(((x - 0.15) / 0.04) ** 2))
    return {"p": pulse, "u": pulse}
