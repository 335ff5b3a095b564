"""Helpers for the tests of compatible elements."""

import numpy as np

from support import model_of

FAMILIES = ["lagrange", "bernstein", "spectral", "differences"]


def compatible(name, **keys):
    return model_of(name, **{"method_space": "compatible"} | keys)


def drifts(model, steps, share=0.9):
    """How far each integral strays in steps of that share of the first limit, over its size."""
    dt = share * model.max_time_step()
    records = [model.diagnostics()]
    for step in range(steps):
        model.step(0, dt)
        if (step + 1) % (steps // 5) == 0:
            records.append(model.diagnostics())
    sizes = {name: abs(value) for name, value in records[0].items() if not name.startswith(("min_", "max_"))}
    sizes["potential_vorticity"] = np.sqrt(2 * sizes["mass"] * sizes["potential_enstrophy"])  # it is 0 on a sphere
    return {name: max(abs(one[name] - records[0][name]) for one in records) / size for name, size in sizes.items()}
