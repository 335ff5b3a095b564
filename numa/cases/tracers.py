"""Passive tracers that any flow may carry."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from numa.cases.case import Case, Domain
from numa.settings.declaration import setting

Pattern = Callable[[np.ndarray], np.ndarray]  # a tracer's first values, at points

# Of the shares of the way across the domain.
_SHAPES: dict[str, Pattern] = {
    "uniform": lambda shares: np.ones(shares.shape[:-1]),
    "half": lambda shares: (shares[..., 0] < 0.5 - 1e-9).astype(float),
    "hill": lambda shares: np.prod(np.sin(np.pi * shares) ** 8, axis=-1),
}


@dataclass(frozen=True)
class CarryingCase(Case):
    tracers: tuple[Literal["uniform", "half", "hill"], ...] = setting(
        (), "passive tracers that start as 1 everywhere, 1 in the half at low x, or a smooth hill in the middle"
    )

    def patterns(self, domain: Domain) -> list[Pattern]:
        def pattern(name: str) -> Pattern:
            return lambda points: _SHAPES[name](domain.shares(points))

        return [pattern(name) for name in self.tracers]
