"""Warm and cold anomalies in a box."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from numa.cases.air import Air, Flow
from numa.cases.atmosphere import GroundedCase
from numa.cases.background import Background, continued, sounded
from numa.cases.case import Domain
from numa.errors import SettingError
from numa.io.sounding import read_sounding
from numa.physics import hydrostatic
from numa.physics.hydrostatic import Atmosphere
from numa.settings.declaration import setting
from numa.settings.groups import Physics


def bell(radius: np.ndarray) -> np.ndarray:
    return np.where(radius < 1, np.cos(np.pi * radius / 2) ** 2, 0)


@dataclass(frozen=True)
class ThermalCase(GroundedCase):
    """An anomaly of potential temperature, at the pressure and mixing ratio of a hydrostatic background."""

    sounding: Path | None = setting(
        None, "a WRF or CM1 input_sounding or a Wyoming ascent, in place of the case's own background"
    )
    above_sounding: Literal["refuse", "isothermal"] = setting("refuse", "where it ends below the model top")

    def stratification(self) -> tuple[float, float]:
        """The buoyancy frequency (1/s) and wind along x (m/s) of a plain background."""
        return 0, 0

    def own_background(self, domain: Domain, physics: Physics) -> Background:
        frequency, speed = self.stratification()
        return Background(
            lambda z: hydrostatic.stratified(z, physics.gravity, 300, frequency),
            lambda z: (np.full_like(z, speed), np.zeros_like(z)),
        )

    @abstractmethod
    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray: ...

    def flow(self, domain: Domain, physics: Physics) -> Flow:
        background, wind, notes, smooth = self._background(domain, physics)
        if not background(domain.size[-1:]).exner[0] > 0:
            raise SettingError("mesh.z", f"spans {domain.size[-1]:g} m, past the top of this atmosphere; lower it")
        # Wind into a wall would only start with a bang.
        free = domain.passable(physics)
        blows = free[0], free[1] if len(domain.lower) == 3 else physics.coriolis != 0
        if any(
            np.any(part) and not free for part, free in zip(wind(np.linspace(0, domain.size[-1])), blows, strict=True)
        ):
            notes += ("the background wind is kept only along directions that are periodic or open",)

        def initial(positions: np.ndarray, disturbed: bool = True) -> Air:
            height = domain.height(positions)
            air = background(height)
            (u, v) = wind(height)
            return Air.of(air.warmed(self.anomaly(positions, domain, air) * disturbed), (u * blows[0], v * blows[1], 0))

        return Flow(
            lambda positions: Air.of(background(domain.height(positions))),
            initial,
            environment=partial(initial, disturbed=False),
            notes=notes,
            smooth=smooth,
        )

    def _background(self, domain: Domain, physics: Physics) -> Background:
        if self.sounding is None:
            if self.above_sounding != "refuse":
                raise SettingError("case.above_sounding", "has no effect without case.sounding; leave it out")
            return self.own_background(domain, physics)
        table = read_sounding(self.sounding)
        top = domain.size[-1]
        moist = physics.microphysics != "none"
        if table.height[-1] < top * (1 - 1e-9):
            if self.above_sounding == "refuse":
                raise SettingError(
                    "case.sounding",
                    f"ends at {table.height[-1]:g} m, below the model top at {top:g} m; lower the top in mesh.z, "
                    "continue it with case.above_sounding='isothermal', or add levels to it",
                )
            table = continued(table, physics.gravity, top)
        background = sounded(table, physics.gravity, moist)
        unused = bool(table.vapour.any() and not moist)
        notes = ["the air is dry: the sounding's vapour is not used without physics.microphysics"] * unused
        notes += [f"the sounding's heights count from z={domain.lower[-1]:g} m, not from the terrain"] * self.hilly
        return background._replace(notes=(*background.notes, *notes))


@dataclass(frozen=True)
class DensityCurrent(ThermalCase):
    """A cold bubble falls and spreads along the ground (Straka et al. 1993). The left wall is a mirror plane."""

    name = "density_current"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 900.0,
        "mesh.elements": (64, 16),
        "mesh.x": (0.0, 25600.0),
        "mesh.y": (0.0, 6400.0),
        "mesh.z": (0.0, 6400.0),
        "physics.viscosity": 75.0,
        "output.interval": 300.0,
    }
    # At 100 m the viscosity alone does not hold CG's front, as no faces upwind.
    space_defaults: ClassVar[dict[str, Any]] = {"cg": {"method.stabilization": "filter"}}

    amplitude: float = setting(-15.0, "the temperature anomaly at the bubble's centre", "K", least=-100, most=100)

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        radius = np.hypot((positions[..., 0] - domain.lower[0]) / 4000, (domain.height(positions) - 3000) / 2000)
        return self.amplitude * bell(radius) / background.exner


@dataclass(frozen=True)
class RisingBubble(ThermalCase):
    """A warm bubble rises and rolls up (Giraldo and Restelli 2008), in 2D or 3D, on any mesh."""

    name = "rising_bubble"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 700.0,
        "mesh.elements": (20, 20),
        "mesh.x": (0.0, 1000.0),
        "mesh.y": (0.0, 1000.0),
        "mesh.z": (0.0, 1000.0),
        "method.stabilization": "filter",
        "output.interval": 100.0,
    }

    amplitude: float = setting(
        0.5, "the anomaly of theta at the centre; 0 leaves air at rest", "K", least=-100, most=100
    )
    height: float = setting(0.35, "of the centre, as a share of the mesh's height", least=0, most=1)
    radius: float = setting(0.25, "as a share of the mesh's extent in each direction", above=0)

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        centre = [*[0.5] * (len(domain.lower) - 1), self.height]
        return self.amplitude * bell(np.linalg.norm(domain.shares(positions) - centre, axis=-1) / self.radius)


@dataclass(frozen=True)
class GravityWaves(ThermalCase):
    """Gravity waves spread from a small anomaly in a stratified, periodic channel (Skamarock and Klemp 1994)."""

    name = "gravity_waves"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 3000.0,
        "mesh.elements": (100, 4),
        "mesh.x": (0.0, 300e3),
        "mesh.y": (0.0, 10e3),
        "mesh.z": (0.0, 10e3),
        "mesh.periodic": ("x", "y"),
        "output.interval": 500.0,
    }

    amplitude: float = setting(0.01, "the anomaly of theta", "K", least=-100, most=100)
    half_width: float = setting(5000.0, "of the anomaly, a third of the way along the channel", "m", above=0)
    buoyancy_frequency: float = setting(0.01, "of the background", "1/s", least=0, most=0.1)
    wind: float = setting(20.0, "of the background", "m/s", least=-200, most=200)

    def stratification(self) -> tuple[float, float]:
        return self.buoyancy_frequency, self.wind

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        shares = domain.shares(positions)
        distance = (shares[..., 0] - 1 / 3) * domain.size[0] / self.half_width
        return self.amplitude * np.sin(np.pi * shares[..., -1]) / (1 + distance**2)
