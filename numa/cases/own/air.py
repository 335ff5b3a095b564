"""A user's case of air, in a box or over the globe."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from numa.amr.coarse import CoarseMesh
from numa.cases.air import Air, Flow
from numa.cases.atmosphere import HYDROSTATIC, UPWINDED, ShellCase
from numa.cases.background import Background, sounded
from numa.cases.case import Domain
from numa.cases.own.base import OwnCase
from numa.cases.regions import interval
from numa.cases.thermals import ThermalCase
from numa.earth.raster import Height
from numa.errors import SettingError
from numa.io.profiles import Sounding
from numa.physics import hydrostatic
from numa.physics.constants import GAS_CONSTANT, HEAT_CAPACITY, STANDARD_PRESSURE
from numa.physics.hydrostatic import Atmosphere
from numa.settings.groups import Mesh, Physics

THETAS = "theta", "theta_perturbation"
LEVELS = 4001  # at which the background is tabulated


def _plausible(theta: np.ndarray, vapour: np.ndarray | float) -> bool:
    return bool(np.all((theta >= 100) & (vapour >= 0) & (vapour < 0.1)))


@dataclass(frozen=True)
class OwnAir(OwnCase, ThermalCase):
    functions: ClassVar[tuple[str, ...]] = ("relief", "background", "boundary", "forcing")
    starts: ClassVar[tuple[str, ...]] = ("theta_perturbation", "theta", "pressure", "u", "v", "w", "qv", "tracer")
    spaces: ClassVar[tuple[str, ...]] = HYDROSTATIC
    space_defaults: ClassVar[dict[str, Any]] = UPWINDED
    idle: ClassVar[tuple[str, ...]] = (*ThermalCase.idle, "case.tracers")
    defaults: ClassVar[dict[str, Any]] = {
        "mesh.elements": (20, 10),
        "mesh.x": (0.0, 20e3),
        "mesh.y": (0.0, 20e3),
        "mesh.z": (0.0, 10e3),
        "method.stabilization": "filter",
    }

    @property
    def hilly(self) -> bool:
        return "relief" in self.recipe or super().hilly

    def ground(self, base: CoarseMesh, mesh: Mesh) -> Height:
        if "relief" not in self.recipe:
            return super().ground(base, mesh)
        if self.relief:
            raise SettingError("case.relief", f"would replace the relief of {self.name}; give only one of them")
        return lambda points: self.height(base.chart, points) - interval("mesh.z", mesh.z)[0]

    def own_background(self, domain: Domain, physics: Physics) -> Background:
        if "background" not in self.recipe:
            return super().own_background(domain, physics)
        height = np.linspace(0, domain.size[-1], LEVELS)
        chart = replace(domain.chart, axes=("z",))
        moist = physics.microphysics != "none"
        given = self.given(
            "background", chart, domain.lower[-1] + height[:, None], ["theta", "u", "v", *["qv"] * moist]
        )
        theta, vapour, u, v = (
            given.get(name, 0 * height + 300 * (name == "theta")) for name in ("theta", "qv", "u", "v")
        )
        if not _plausible(theta, vapour):
            raise self.recipe.error("background is out of range; give theta in K, and qv in kg/kg")
        table = Sounding(STANDARD_PRESSURE, height, theta, vapour, u, v)
        return sounded(table, physics.gravity, moist)._replace(smooth=not np.ptp(theta))

    def anomaly(self, positions: np.ndarray, domain: Domain, background: Atmosphere) -> np.ndarray:
        return np.zeros_like(background.theta)

    def flow(self, domain: Domain, physics: Physics) -> Flow:
        if self.sounding and "background" in self.recipe:
            raise SettingError("case.sounding", f"would replace the background of {self.name}; give only one of them")
        calm = super().flow(domain, physics)
        background = self._background(domain, physics).air
        sideways = len(domain.size) == 3 or physics.coriolis

        def air(function: str, points: np.ndarray, given: dict[str, np.ndarray]) -> Air:
            around = background(domain.height(points))
            self.one_of(function, given, *THETAS)
            if "qv" in given and not around.water:
                raise self.recipe.error(f"{function} gives qv, which needs physics.microphysics and a background")
            if not sideways and np.any(given.get("v", 0)):
                raise self.recipe.error(f"{function} gives v, which a slice carries only with physics.coriolis")
            theta = given.get("theta", around.theta + given.get("theta_perturbation", 0))
            exner = around.exner
            if "pressure" in given:
                exner = (given["pressure"].clip(0) / STANDARD_PRESSURE) ** (GAS_CONSTANT / HEAT_CAPACITY)
            if not (_plausible(theta, given.get("qv", 0)) and np.all(exner > around.exner / 2)):
                raise self.recipe.error(f"{function} is out of range; give theta in K, pressure in Pa and qv in kg/kg")
            water = around.water and (given.get("qv", around.water[0]), *around.water[1:])
            wind = zip("uvw", calm.initial(points).velocity, strict=True)
            return Air.of(Atmosphere(theta, exner, water), tuple(given.get(name, usual) for name, usual in wind))

        def outside(points: np.ndarray) -> Air:
            return air("boundary", points, self.outside(domain, points, self.starts[:-1], THETAS))

        if "boundary" in self.recipe and not (physics.open or physics.sponge_top or physics.sponge_sides):
            raise self.recipe.error("boundary has no effect without physics.open or a sponge; set one")
        return calm._replace(
            initial=lambda points: air("initial", points, self.start(domain, points)),
            environment=outside if "boundary" in self.recipe else None,
        )


@dataclass(frozen=True)
class OwnGlobalAir(OwnAir, ShellCase):
    idle: ClassVar[tuple[str, ...]] = (*ShellCase.idle, "case.tracers")
    defaults: ClassVar[dict[str, Any]] = {
        "mesh.elements": (6, 4),
        "mesh.z": (0.0, 30e3),
        "method.form": "split",
        "time.implicit": "vertical",
    }

    def own_background(self, domain: Domain, physics: Physics) -> Background:
        if "background" in self.recipe:
            return super().own_background(domain, physics)
        return Background(lambda z: hydrostatic.isothermal(z, physics.gravity, 250), lambda z: (0 * z, 0 * z))
