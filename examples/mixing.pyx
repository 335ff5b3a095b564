"""A tracer is emitted at the ground and mixed up each column by an implicit, tridiagonal solve."""

import numpy as np

import numa


class VerticalMixing(numa.Process):
    species = {"smoke": "passive"}
    parameters = {"diffusivity": 10.0, "emission": 1e-3}  # m2/s, and the mixing ratio times m/s

    def surface_fluxes(self, emission):
        return {"smoke": emission}

    def column_tendencies(self, double[:, :] smoke, double[:, :] density, double[:, :] z, double[:, :] thickness,
                          double diffusivity, double dt):
        cdef int levels = smoke.shape[1]
        cdef double[:, :] mixed = np.empty_like(smoke)
        cdef double[:] ratio = np.zeros(levels)
        cdef double below, above, mass, pivot
        cdef int i, k
        for i in range(smoke.shape[0]):
            above = 0
            for k in range(levels):
                below = above
                above = dt * diffusivity * density[i, k] / (z[i, k + 1] - z[i, k]) if k + 1 < levels else 0
                mass = density[i, k] * thickness[i, k]
                pivot = mass + above + (below * (1 - ratio[k - 1]) if k else 0)
                ratio[k] = above / pivot
                mixed[i, k] = (mass * smoke[i, k] + (below * mixed[i, k - 1] if k else 0)) / pivot
            for k in range(levels - 2, -1, -1):
                mixed[i, k] += ratio[k] * mixed[i, k + 1]
        return {"smoke": np.subtract(mixed, smoke) / dt}
