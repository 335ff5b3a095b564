"""What a case hands to the HDG model of one tracer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Field = Callable[[np.ndarray], np.ndarray]  # of points


class ScalarProblem(NamedTuple):
    """dc/dt + div(amplitude(t) wind c - diffusivity grad c) = source, where no amplitude is over 1.

    The tracer is `outside` where the wind enters, and on the boundaries that are `held`. Through the others nothing
    diffuses. Without an `initial` state, it starts from the steady one.
    """

    wind: Field
    amplitude: Callable[[float], float]
    diffusivity: float
    source: Field
    outside: Field
    held: tuple[int, ...]
    initial: Field | None
    exact: Callable[[np.ndarray, float], dict[str, np.ndarray]]
    notes: tuple[str, ...] = ()
