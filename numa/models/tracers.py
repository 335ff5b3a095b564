"""Passive tracers that can be added to any case of the atmosphere, shallow water or the ocean."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from numa.models.case import Case
from numa.models.domain import Domain
from numa.settings.declaration import setting

TracerInitialiser = Callable[[np.ndarray], np.ndarray]  # gives the initial values of a tracer at points

# These are functions of coordinates that run from 0 to 1 across the domain.
_SHAPES: dict[str, TracerInitialiser] = {
    "uniform": lambda unit: np.ones(unit.shape[:-1]),
    "half": lambda unit: (unit[..., 0] < 0.5 - 1e-9).astype(float),
    "hill": lambda unit: np.prod(np.sin(np.pi * unit) ** 8, axis=-1),
}


@dataclass(frozen=True)
class PassiveTracerCase(Case):
    """A case whose flow can carry passive tracers."""

    tracers: tuple[Literal["uniform", "half", "hill"], ...] = setting(
        (), "passive tracers, by initial shape: 1 everywhere, 1 in the half at low x, or a smooth hill in the middle"
    )

    def tracer_initialisers(self, domain: Domain) -> list[TracerInitialiser]:
        """Return, for each tracer, the function that gives its initial values."""

        def initialiser(name: str) -> TracerInitialiser:
            return lambda points: _SHAPES[name](domain.unit_coordinates(points))

        return [initialiser(name) for name in self.tracers]
