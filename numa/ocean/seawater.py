"""Equations of state, and the tracers that each needs."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from numa.cython_kernels.storage import Array
from numa.physics.boussinesq import weigh_linearly
from numa.settings.groups import Physics

Values = np.ndarray | float
NEUTRAL = 10.0, 35.0  # the temperature and salinity of water at the reference density


class Water(NamedTuple):
    """At some points. It has either an `excess` of density (kg/m3), or potential temperature and practical salinity."""

    velocity: tuple[Values, Values, Values] = (0, 0, 0)  # u, v, w
    surface: Values = 0
    excess: Values = 0
    temperature: Values | None = None
    salinity: Values = NEUTRAL[1]


class Seawater(ABC):
    """Depths are in metres, and tracers along the last axis."""

    names: tuple[str, ...] = "temperature", "salinity"

    def __init__(self, physics: Physics) -> None:
        self._physics = physics
        self._density = physics.reference_density

    @abstractmethod
    def tracers(self, water: Water) -> tuple[Values, ...]: ...

    @abstractmethod
    def density(self, tracers: np.ndarray, depth: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def weigh(self, tracers: Array, depth: Array, weight: Array) -> None:
        """Gravity times the relative excess of density, over any that varies with depth alone."""


class _Linear(Seawater):
    @property
    def _law(self) -> tuple[np.ndarray, np.ndarray]:
        """The relative excess of density for a unit of each tracer, and the tracers at which there is none."""
        return np.array([-self._physics.thermal_expansion, self._physics.haline_contraction]), np.array(NEUTRAL)

    def tracers(self, water: Water) -> tuple[Values, ...]:
        if water.temperature is None:
            return NEUTRAL[0] - water.excess / self._density / self._physics.thermal_expansion, NEUTRAL[1]
        return water.temperature, water.salinity

    def density(self, tracers: np.ndarray, depth: np.ndarray) -> np.ndarray:
        factors, neutral = self._law
        return self._density + (tracers[..., : len(neutral)] - neutral) @ (self._density * factors)

    def weigh(self, tracers: Array, depth: Array, weight: Array) -> None:
        factors, neutral = self._law
        weigh_linearly(self._physics.gravity * factors, neutral, tracers, weight)


class _Density(_Linear):
    names = ("density",)

    @property
    def _law(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([1 / self._density]), np.array([self._density], float)

    def tracers(self, water: Water) -> tuple[Values, ...]:
        if water.temperature is None:
            return (self._density + water.excess,)
        return (_teos10(water.temperature, water.salinity, 0),)


class _Teos10(Seawater):
    def __init__(self, physics: Physics) -> None:
        super().__init__(physics)
        self._neutral: np.ndarray | None = None

    def tracers(self, water: Water) -> tuple[Values, ...]:
        """An excess is made of salt, as the density is monotonic in that."""
        if water.temperature is not None:
            return water.temperature, water.salinity
        wanted = _teos10(*NEUTRAL, 0) + water.excess
        salinity = NEUTRAL[1]
        for _ in range(12):
            salinity = salinity + (wanted - _teos10(NEUTRAL[0], salinity, 0)) / 0.78
        return NEUTRAL[0], salinity

    def density(self, tracers: np.ndarray, depth: np.ndarray) -> np.ndarray:
        return _teos10(tracers[..., 0], tracers[..., 1], self._pressure(depth))

    def weigh(self, tracers: Array, depth: Array, weight: Array) -> None:
        pressure = self._pressure(depth.values[:, :, 0])
        if self._neutral is None:
            self._neutral = _teos10(*NEUTRAL, pressure)
        density = _teos10(tracers.values[:, :, 0], tracers.values[:, :, 1], pressure)
        weight.values[:, :, 0] = (density - self._neutral) * (self._physics.gravity / self._density)

    def _pressure(self, depth: np.ndarray) -> np.ndarray:
        """In decibars."""
        return depth * (1e-4 * self._density * self._physics.gravity)


def _teos10(temperature: Values, salinity: Values, pressure: Values) -> np.ndarray:
    """The density in place, of seawater of the reference composition. An undershoot of salt counts as none."""
    import gsw

    absolute = gsw.SR_from_SP(np.maximum(salinity, 0))
    return gsw.rho(absolute, gsw.CT_from_pt(absolute, temperature), pressure)


def seawater(physics: Physics) -> Seawater:
    kinds: dict[str, type[Seawater]] = {"density": _Density, "linear": _Linear, "teos10": _Teos10}
    return kinds[physics.equation_of_state](physics)
