"""Ocean models with parts of their case replaced, and measures of waves."""

import numpy as np
from scipy.optimize import curve_fit

from numa.driver.resolver import resolve
from numa.ocean.model import OceanModel
from numa.settings.overrides import overrides_from_python
from support import RUNS, model_of, overrides

REAL_BOXES = {  # longitudes and latitudes
    "cmems_ibi_galicia.nc": ((-10.25, -9.4), (43.65, 44.15)),
    "Nordic_subset.nc": ((13.1, 13.9), (67.15, 67.45)),
    "Arctic20_1to5Feb_2016.nc": ((10, 14), (69, 70.5)),
}


def ocean_of(name, change=None, **keys):
    """As `model_of`. `change` gives the parts to replace in the case's `Ocean`, from that."""
    model = model_of(name, **keys)
    if change:
        settings = resolve(RUNS / f"{name}.nml", overrides_from_python(overrides(keys)))
        problem = model._problem
        problem.setup = problem.setup._replace(**change(problem.setup))
        model = OceanModel(model.mesh, model.basis.degree, settings.method, settings.time, problem)
        model.initialise()
    return model


def march(model, end, count=None):
    """To a time from 0: in `count` equal steps, or in those that the model asks for."""
    time = 0
    while time < end * (1 - 1e-12):
        dt = end / count if count else (end - time) / np.ceil((end - time) / (0.9 * model.max_time_step()) - 1e-9)
        model.step(time, dt)
        time += dt
    model.max_time_step()
    return model


def period_of(times, values, guess):
    def wave(time, period, size, phase, mean):
        return mean + size * np.cos(2 * np.pi * time / period + phase)

    phase = -np.angle((values - values.mean()) @ np.exp(2j * np.pi * times / guess))
    return curve_fit(wave, times, values, (guess, 1.4 * values.std(), phase, values.mean()))[0][0]


def speed_of(model):
    return max(np.abs(values).max() for values in model.fields(slice(None), list(model._problem.components)).values())


def gaps_from_parent(out, parent, index, corners=None):
    """Root-mean-square, over that of the parent's own departures from each depth's mean; for velocity, from rest.

    The points are spread through the upper 150 m of a box, or of the section between `corners`.
    """
    nodes = out.coordinates()
    heights = np.linspace(-5, -150, 12)
    lower = nodes.min(axis=(0, 1))[:-1]
    upper = nodes.max(axis=(0, 1))[:-1]
    shares = np.random.default_rng(0).uniform(0.02, 0.98, (200, len(lower)))
    turn = 1
    places = points = lower + shares * (upper - lower)
    if corners is not None:
        (start, end) = np.array(corners)
        east, north = (end - start) * (np.cos(np.radians((start + end)[1] / 2)), 1)
        places = start + shares * (end - start)
        turn = np.exp(1j * np.arctan2(north, east))
    points = np.concatenate(np.broadcast_arrays(points[:, None], heights[:, None]), axis=2)[..., : len(lower) + 1]
    first = min(np.searchsorted(parent.times, out.times[index], "right") - 1, len(parent.times) - 2)
    share = (out.times[index] - parent.times[first]) / np.diff(parent.times)[first]
    before, after = map(parent.at(places, points[..., -1]).record, (first, first + 1))
    theirs = {name: (1 - share) * before[name] + share * after[name] for name in before}
    ours = {name: out.sample(name, points, index) for name in ("u", "v", "temperature", "salinity")}
    current = theirs["u"] + 1j * theirs["v"]
    gaps = {"u": np.linalg.norm((ours["u"] + 1j * ours["v"]) * turn - current) / np.linalg.norm(current)}
    for name in ("temperature", "salinity"):
        if spread := np.linalg.norm(theirs[name] - theirs[name].mean(axis=0)).round(9):
            gaps[name] = np.linalg.norm(ours[name] - theirs[name]) / spread
    return gaps
