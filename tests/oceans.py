"""Ocean models with parts of their case replaced, and measures of waves."""

import numpy as np
from scipy.optimize import curve_fit

from numa.ocean.model import OceanModel
from numa.settings.overrides import from_python
from numa.settings.resolved import resolve
from support import RUNS, model_of, overrides


def ocean_of(name, change=None, **keys):
    """As `model_of`. `change` gives the parts to replace in the case's `Ocean`, from that."""
    model = model_of(name, **keys)
    if change:
        settings, problem = resolve(RUNS / f"{name}.nml", from_python(overrides(keys))), model._problem
        problem.ocean = problem.ocean._replace(**change(problem.ocean))
        model = OceanModel(model.mesh, model.basis.degree, settings.method, settings.time, problem)
        model.initialise()
    return model


def march(model, end, count=None):
    """To a time from 0: in `count` equal steps, or in those that the model asks for."""
    time = 0
    while time < end * (1 - 1e-12):
        dt = end / count if count else (end - time) / np.ceil((end - time) / (0.9 * model.longest_step()) - 1e-9)
        model.step(time, dt)
        time += dt
    model.longest_step()
    return model


def period_of(times, values, guess):
    def wave(time, period, size, phase, mean):
        return mean + size * np.cos(2 * np.pi * time / period + phase)

    phase = -np.angle((values - values.mean()) @ np.exp(2j * np.pi * times / guess))
    return curve_fit(wave, times, values, (guess, 1.4 * values.std(), phase, values.mean()))[0][0]


def speed_of(model):
    return max(np.abs(values).max() for values in model.fields(slice(None), list(model._problem.components)).values())
