"""Passive tracers that any flow may carry."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from numa.cases.case import Case
from numa.settings.declaration import setting

# Of the shares of the way across the domain.
PATTERNS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "uniform": lambda shares: np.ones(shares.shape[:-1]),
    "half": lambda shares: (shares[..., 0] < 0.5 - 1e-9).astype(float),
    "hill": lambda shares: np.prod(np.sin(np.pi * shares) ** 8, axis=-1),
}


@dataclass(frozen=True)
class CarryingCase(Case):
    tracers: tuple[Literal["uniform", "half", "hill"], ...] = setting(
        (), "passive tracers that start as 1 everywhere, 1 in the half at low x, or a smooth hill in the middle"
    )
