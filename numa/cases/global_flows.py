"""The standard shallow-water flows on the sphere."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial import Chebyshev

from numa.cases.case import Domain
from numa.cases.sea import Sea, Water
from numa.cases.water import WATER, SphereCase, unforced
from numa.settings.declaration import setting
from numa.settings.groups import Physics

DAY = 86400.0
GLOBE = {**WATER, "physics.gravity": 9.80616, "output.interval": DAY, "amr.field": "vorticity"}
TURBULENT = {**GLOBE, "method.form": "split"}
FILTERED = {"method.stabilization": "filter", "method.filter_strength": 0.005}  # more prints the mesh on a jet
UPWINDED: dict[str, Any] = {"method.stabilization": "upwind"}
STABILIZED = {"cg": FILTERED, "compatible": UPWINDED}


def _angles(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.radians(points[..., 0]), np.radians(points[..., 1])


def _spin(domain: Domain, points: np.ndarray, axis: tuple[float, ...]) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """axis . n, and the east and north parts of axis x n, for the outward unit vector n."""
    east, north = np.moveaxis((domain.chart.frame(points) * axis).sum(axis=-1), -1, 0)
    return (domain.chart.to_space(points) * axis).sum(axis=-1) / domain.chart.radius, (north, -east)


def _zonal(domain: Domain, physics: Physics, points: np.ndarray, speed: float, top: float, tilt: float = 0) -> Water:
    """Solid-body rotation in geostrophic balance, with its surface at `top` on its equator."""
    sine, (u, v) = _spin(domain, points, (-np.sin(tilt), 0, np.cos(tilt)))
    drop = (physics.radius * physics.rotation * speed + speed**2 / 2) / physics.gravity
    return Water(top - drop * sine**2, (speed * u, speed * v))


@dataclass(frozen=True)
class Williamson2(SphereCase):
    """Steady geostrophic flow round the sphere in 12 days (Williamson et al. 1992, test 2)."""

    name = "williamson2"
    defaults: ClassVar[dict[str, Any]] = {"run.end_time": 5 * DAY, "mesh.elements": (6,), **GLOBE}

    tilt: float = setting(0.0, "of the flow's axis, and the sphere's, from the mesh's", "degrees", least=-90, most=90)

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        tilt = np.radians(self.tilt)
        speed = 2 * np.pi * physics.radius / (12 * DAY)

        def steady(points: np.ndarray, time: float = 0) -> Water:
            return _zonal(domain, physics, points, speed, 2.94e4 / physics.gravity, tilt)

        exact = steady if unforced(physics) else None
        return Sea(lambda points: 0, steady, exact, axis=(-np.sin(tilt), 0, np.cos(tilt)))


@dataclass(frozen=True)
class Williamson5(SphereCase):
    """Zonal flow meets a conical mountain at 90 W, 30 N (Williamson et al. 1992, test 5)."""

    name = "williamson5"
    defaults: ClassVar[dict[str, Any]] = {"run.end_time": 15 * DAY, "mesh.elements": (12,), **TURBULENT}
    # The mountain launches gravity waves that circle the globe to the end, and a long implicit step would delay them.
    space_defaults: ClassVar[dict[str, Any]] = STABILIZED | {"compatible": UPWINDED | {"time.cfl": 0.2}}

    height: float = setting(2000.0, "of the mountain", "m", least=-1e4, most=1e4)
    wind: float = setting(20.0, "on the equator; 0 leaves a lake at rest", "m/s", least=-100, most=100)

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        def bed(points: np.ndarray) -> np.ndarray:
            return self.height * np.maximum(1 - np.hypot(points[..., 0] + 90, points[..., 1] - 30) / 20, 0)

        return Sea(bed, lambda points: _zonal(domain, physics, points, self.wind, 5960))


@dataclass(frozen=True)
class Williamson6(SphereCase):
    """A Rossby-Haurwitz wave of wavenumber 4 drifts east (Williamson et al. 1992, test 6)."""

    name = "williamson6"
    defaults: ClassVar[dict[str, Any]] = {"run.end_time": 14 * DAY, "mesh.elements": (12,), **TURBULENT}
    space_defaults: ClassVar[dict[str, Any]] = STABILIZED

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        a = physics.radius
        spin = physics.rotation
        k = 7.848e-6
        n = 4

        def initial(points: np.ndarray) -> Water:
            longitude, latitude = _angles(points)
            c = np.cos(latitude)
            s = np.sin(latitude)
            u = a * k * (c + c ** (n - 1) * (n * s**2 - c**2) * np.cos(n * longitude))
            v = -a * k * n * c ** (n - 1) * s * np.sin(n * longitude)
            mean = k * (2 * spin + k) * c**2 / 2
            mean += k**2 / 4 * c ** (2 * n - 2) * ((n + 1) * c**4 + (2 * n**2 - n - 2) * c**2 - 2 * n**2)
            first = 2 * (spin + k) * k * c**n * (n**2 + 2 * n + 2 - (n + 1) ** 2 * c**2) / ((n + 1) * (n + 2))
            second = k**2 / 4 * c ** (2 * n) * ((n + 1) * c**2 - n - 2)
            waves = mean + first * np.cos(n * longitude) + second * np.cos(2 * n * longitude)
            return Water(8000 + a**2 / physics.gravity * waves, (u, v))

        return Sea(lambda points: 0, initial)


@dataclass(frozen=True)
class Galewsky(SphereCase):
    """A bump on a balanced mid-latitude jet grows into a chain of vortices (Galewsky, Scott and Polvani 2004)."""

    name = "galewsky"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 6 * DAY,
        "mesh.elements": (16,),
        "mesh.degree": 7,
        **TURBULENT,
    }
    space_defaults: ClassVar[dict[str, Any]] = STABILIZED

    amplitude: float = setting(120.0, "of the bump; 0 leaves the jet steady", "m", least=-5000, most=5000)

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        south = np.pi / 7
        north = np.pi / 2 - np.pi / 7

        def jet(latitude: np.ndarray) -> np.ndarray:
            return 80 * np.exp(
                1 / np.minimum((latitude - south) * (latitude - north), -1e-9) + 4 / (north - south) ** 2
            )

        def slope(latitude: np.ndarray) -> np.ndarray:
            turning = 2 * physics.rotation * physics.radius * np.sin(latitude) + jet(latitude) * np.tan(latitude)
            return -jet(latitude) * turning / physics.gravity

        balance = Chebyshev.interpolate(slope, 120, (south, north)).integ(lbnd=south)

        def flow(points: np.ndarray, time: float = 0) -> Water:
            longitude, latitude = _angles(points)
            bump = np.cos(latitude) * np.exp(-((3 * longitude) ** 2) - (15 * (np.pi / 4 - latitude)) ** 2)
            surface = 10158.1861704546 + balance(latitude.clip(south, north))  # a mean depth of 10 km
            return Water(surface + self.amplitude * bump, (jet(latitude), 0))

        return Sea(lambda points: 0, flow, flow if unforced(physics) and not self.amplitude else None)


@dataclass(frozen=True)
class Lauter(SphereCase):
    """Solid-body rotation about an axis that is fixed among the stars: exact and unsteady (Läuter et al. 2005)."""

    name = "lauter"
    defaults: ClassVar[dict[str, Any]] = {"run.end_time": 5 * DAY, "mesh.elements": (6,), **GLOBE}

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        speed = 2 * np.pi * physics.radius / (12 * DAY)
        rim = physics.rotation * physics.radius

        def bed(points: np.ndarray) -> np.ndarray:
            return (rim * np.sin(_angles(points)[1])) ** 2 / (2 * physics.gravity)

        def flow(points: np.ndarray, time: float = 0) -> Water:
            turned = physics.rotation * time
            along, (u, v) = _spin(domain, points, tuple(np.array([-np.cos(turned), np.sin(turned), 1]) / 2**0.5))
            depth = (133681 - (speed * along + rim * np.sin(_angles(points)[1])) ** 2 / 2) / physics.gravity
            return Water(depth + bed(points), (speed * u, speed * v))

        return Sea(bed, flow, flow if unforced(physics) else None)
