"""Passive tracers that can be added to any case of the atmosphere, shallow water or the ocean."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from numa.models.case import Case
from numa.models.domain import Domain
from numa.physics.equations.fluid import tracer_names
from numa.settings.declaration import setting

TracerInitialiser = Callable[[np.ndarray], np.ndarray]  # gives the initial values of a tracer at points


def zero_tracer(points: np.ndarray) -> np.ndarray:
    return np.zeros(points.shape[:-1])


class Tracer(NamedTuple):
    """A mixing ratio that the flow carries. The bounds-preserving limiter keeps it within its `bounds`."""

    name: str
    initial: TracerInitialiser
    bounds: tuple[float, float] = (0, 1)
    kind: str = "passive"  # or, as a condensate in moist air, "liquid" or "ice"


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

    def carried_tracers(self, domain: Domain) -> list[Tracer]:
        """Return the case's passive tracers, and then the species that the user's processes declare."""
        tracers = self.passive_tracers(domain)
        for process in self.processes:
            for name, kind in process.species.items():
                if name not in [tracer.name for tracer in tracers]:
                    tracers.append(Tracer(name, self.initial_species(name, domain), (0, math.inf), kind))
        return tracers

    def passive_tracers(self, domain: Domain) -> list[Tracer]:
        def initialiser(shape: str) -> TracerInitialiser:
            return lambda points: _SHAPES[shape](domain.unit_coordinates(points))

        names = tracer_names(len(self.tracers))
        return [Tracer(name, initialiser(shape)) for name, shape in zip(names, self.tracers, strict=True)]

    def initial_species(self, name: str, domain: Domain) -> TracerInitialiser:
        """Return the initial values of a process's species."""
        return zero_tracer
