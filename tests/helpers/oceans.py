"""Simulations of the ocean with parts of their set-up replaced, users' cases of it, and measures of waves."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import curve_fit

import numa
from support import model_of, overrides, simulation_of

REAL_BOXES = {  # longitudes and latitudes
    "cmems_ibi_galicia.nc": ((-10.25, -9.4), (43.65, 44.15)),
    "Nordic_subset.nc": ((13.1, 13.9), (67.15, 67.45)),
    "Arctic20_1to5Feb_2016.nc": ((10, 14), (69, 70.5)),
}


def ocean_of(name, change=None, **keys):
    """As `simulation_of`. Given the case's `OceanSetup`, `change` returns the parts of it to replace."""
    parts = change(model_of(name, **keys).problem.setup) if change else None
    return simulation_of(name, parts, **keys)


def user_ocean(names, write=False, restart=False, processes=(), **keys):
    """A quiet simulation of the user's case that defines these `names`. By default the water is at rest."""
    case = SimpleNamespace(**{"model": "ocean", "initial": lambda: {}, **names})
    return numa.Simulation(case, overrides(keys), write, restart=restart, processes=processes, quiet=True)


def period_of(times, values, guess):
    """The period of the sinusoid that fits the `values` best."""

    def wave(time, period, amplitude, phase, mean):
        return mean + amplitude * np.cos(2 * np.pi * time / period + phase)

    phase = -np.angle((values - values.mean()) @ np.exp(2j * np.pi * times / guess))
    return curve_fit(wave, times, values, (guess, 1.4 * values.std(), phase, values.mean()))[0][0]


def max_speed(model):
    """The greatest magnitude of any component of the velocity."""
    return max(np.abs(values).max() for values in model.fields(slice(None), list(model.problem.components)).values())


def errors_against_parent(out, parent, index, corners=None):
    """Root-mean-square errors, relative to the parent's speed or to its departures from the mean at each depth.

    The points are spread through the upper 150 m of a box, or of the section between `corners`.
    """
    nodes = out.coordinates()
    heights = np.linspace(-5, -150, 12)
    lower = nodes.min(axis=(0, 1))[:-1]
    upper = nodes.max(axis=(0, 1))[:-1]
    fractions = np.random.default_rng(0).uniform(0.02, 0.98, (200, len(lower)))
    rotation = 1
    places = points = lower + fractions * (upper - lower)
    if corners is not None:
        (start, end) = np.array(corners)
        east, north = (end - start) * (np.cos(np.radians((start + end)[1] / 2)), 1)
        places = start + fractions * (end - start)
        rotation = np.exp(1j * np.arctan2(north, east))
    points = np.concatenate(np.broadcast_arrays(points[:, None], heights[:, None]), axis=2)[..., : len(lower) + 1]
    first = min(np.searchsorted(parent.times, out.times[index], "right") - 1, len(parent.times) - 2)
    weight = (out.times[index] - parent.times[first]) / np.diff(parent.times)[first]
    before, after = map(parent.at(places, points[..., -1]).record, (first, first + 1))
    expected = {name: (1 - weight) * before[name] + weight * after[name] for name in before}
    computed = {name: out.sample(name, points, index) for name in ("u", "v", "temperature", "salinity")}
    current = expected["u"] + 1j * expected["v"]
    errors = {"u": np.linalg.norm((computed["u"] + 1j * computed["v"]) * rotation - current) / np.linalg.norm(current)}
    for name in ("temperature", "salinity"):
        if spread := np.linalg.norm(expected[name] - expected[name].mean(axis=0)).round(9):
            errors[name] = np.linalg.norm(computed[name] - expected[name]) / spread
    return errors
