"""The problem that a case hands to the HDG model of one tracer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

PointFunction = Callable[[np.ndarray], np.ndarray]  # a function of points


class ScalarProblem(NamedTuple):
    """Describes dc/dt + div(amplitude(t) wind c - diffusivity grad c) = source, where the amplitude is at most 1.

    The tracer takes the value `boundary_value` where the wind enters, and on the boundaries whose indices are in
    `dirichlet_boundaries`. Nothing diffuses through the other boundaries. Without an `initial` state, the run starts
    from the steady one.
    """

    wind: PointFunction
    amplitude: Callable[[float], float]
    diffusivity: float
    source: PointFunction
    boundary_value: PointFunction
    dirichlet_boundaries: tuple[int, ...]
    initial: PointFunction | None
    exact: Callable[[np.ndarray, float], dict[str, np.ndarray]]
    notes: tuple[str, ...] = ()
