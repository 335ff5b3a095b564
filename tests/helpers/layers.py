"""Helpers for the tests of compatible elements."""

import numpy as np

from support import model_of, simulation_of, take_steps

FAMILIES = ["lagrange", "bernstein", "spectral", "differences"]


def compatible(name, **keys):
    """The initialised model of a built-in case."""
    return model_of(name, **{"method_space": "compatible"} | keys)


def compatible_simulation(name, **keys):
    """A simulation of a built-in case, whose end is out of reach."""
    return simulation_of(name, **{"method_space": "compatible", "run_end_time": 1e9} | keys)


def drifts(name, steps, fraction=0.9, **keys):
    """The greatest relative change of each integral, in steps of this `fraction` of the initial stability limit."""
    dt = fraction * compatible(name, **keys).max_time_step()
    simulation = compatible_simulation(name, time_dt=dt, **keys)
    records = [simulation.diagnostics()]
    records += [take_steps(simulation, steps // 5).diagnostics() for _ in range(5)]
    sizes = {name: abs(value) for name, value in records[0].items() if not name.startswith(("min_", "max_"))}
    sizes["potential_vorticity"] = np.sqrt(2 * sizes["mass"] * sizes["potential_enstrophy"])  # It is 0 on a sphere.
    return {name: max(abs(one[name] - records[0][name]) for one in records) / size for name, size in sizes.items()}
