"""Wind blows over a hill whose ground is heated."""

import numpy as np

model = "atmosphere"
settings = {"run.end_time": 900, "mesh.periodic": "x", "physics.sponge_top": 3000, "physics.viscosity": 20}
parameters = {"height": 600.0, "heating": 0.005}
units = {"kinetic_energy": "J m-1"}


def topography(x, height):
    return height * np.exp(-(((x - 10e3) / 2e3) ** 2))


def background(z):
    return {"theta": 290 + 0.003 * z, "u": 5}


def initial(x, z):
    return {"tracer": np.exp(-((z / 1000) ** 2))}


def forcing(x, z, heating):
    return {"theta": heating * np.exp(-(((x - 10e3) / 1e3) ** 2) - z / 1000)}


def diagnostics(density, u, w):
    return {"kinetic_energy": density * (u**2 + w**2) / 2}
