"""The standard shallow-water test cases on the sphere."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial import Chebyshev

from numa.models.domain import Domain
from numa.models.shallow_water.case import SHALLOW_WATER_DEFAULTS, SphericalShallowWaterCase, is_unforced
from numa.models.shallow_water.setup import ShallowWaterSetup, ShallowWaterState
from numa.settings.declaration import setting
from numa.settings.groups import PhysicsSettings

DAY = 86400.0
SPHERE_DEFAULTS = {
    **SHALLOW_WATER_DEFAULTS,
    "physics.gravity": 9.80616,
    "output.interval": DAY,
    "amr.field": "vorticity",
}
SPLIT_FORM_DEFAULTS = {**SPHERE_DEFAULTS, "method.form": "split"}
# A stronger filter imprints the mesh on a jet.
WEAK_FILTER_DEFAULTS = {"method.stabilization": ("filter",), "method.filter_strength": 0.005}
UPWIND_DEFAULTS: dict[str, Any] = {"method.stabilization": ("upwind",)}
STABILISATION_DEFAULTS = {"cg": WEAK_FILTER_DEFAULTS, "compatible": UPWIND_DEFAULTS}


def _longitude_latitude(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the longitude and latitude of `points` in radians."""
    return np.radians(points[..., 0]), np.radians(points[..., 1])


def _solid_body_rotation(
    domain: Domain, points: np.ndarray, axis: tuple[float, ...]
) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Return axis . n, and the eastward and northward components of axis x n, where n is the outward unit normal."""
    east, north = np.moveaxis((domain.chart.frame(points) * axis).sum(axis=-1), -1, 0)
    return (domain.chart.to_cartesian(points) * axis).sum(axis=-1) / domain.chart.radius, (north, -east)


def _geostrophic_zonal_flow(
    domain: Domain, physics: PhysicsSettings, points: np.ndarray, speed: float, top: float, tilt: float = 0
) -> ShallowWaterState:
    """Return solid-body rotation in geostrophic balance, about an axis tilted by `tilt` (radians).

    The flow has the given `speed` (m/s) and the surface elevation `top` (m) on its own equator.
    """
    sine, (u, v) = _solid_body_rotation(domain, points, (-np.sin(tilt), 0, np.cos(tilt)))
    drop = (physics.radius * physics.rotation * speed + speed**2 / 2) / physics.gravity
    return ShallowWaterState(top - drop * sine**2, (speed * u, speed * v))


@dataclass(frozen=True)
class Williamson2(SphericalShallowWaterCase):
    """A zonal flow in geostrophic balance stays steady (Williamson et al. 1992, test 2).

    The flow is a solid-body rotation that circles the sphere in 12 days.
    """

    name = "williamson2"
    defaults: ClassVar[dict[str, Any]] = {"run.end_time": 5 * DAY, "mesh.elements": (6,), **SPHERE_DEFAULTS}

    tilt: float = setting(
        0.0,
        "the angle of the flow's axis, which is also the axis of rotation, from the mesh's polar axis",
        "degrees",
        minimum=-90,
        maximum=90,
    )

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        tilt = np.radians(self.tilt)
        speed = 2 * np.pi * physics.radius / (12 * DAY)

        def steady(points: np.ndarray, time: float = 0) -> ShallowWaterState:
            return _geostrophic_zonal_flow(domain, physics, points, speed, 2.94e4 / physics.gravity, tilt)

        exact = steady if is_unforced(physics) else None
        return ShallowWaterSetup(lambda points: 0, steady, exact, rotation_axis=(-np.sin(tilt), 0, np.cos(tilt)))


@dataclass(frozen=True)
class Williamson5(SphericalShallowWaterCase):
    """A zonal flow meets an isolated conical mountain at 90 W, 30 N (Williamson et al. 1992, test 5)."""

    name = "williamson5"
    defaults: ClassVar[dict[str, Any]] = {"run.end_time": 15 * DAY, "mesh.elements": (12,), **SPLIT_FORM_DEFAULTS}
    # The mountain launches gravity waves that circle the globe to the end, and a long implicit step would delay them.
    space_defaults: ClassVar[dict[str, Any]] = STABILISATION_DEFAULTS | {
        "compatible": UPWIND_DEFAULTS | {"time.cfl": 0.2}
    }

    height: float = setting(2000.0, "the height of the mountain", "m", minimum=-1e4, maximum=1e4)
    wind: float = setting(
        20.0, "the zonal velocity on the equator; 0 leaves a lake at rest", "m/s", minimum=-100, maximum=100
    )

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        def bed(points: np.ndarray) -> np.ndarray:
            return self.height * np.maximum(1 - np.hypot(points[..., 0] + 90, points[..., 1] - 30) / 20, 0)

        return ShallowWaterSetup(bed, lambda points: _geostrophic_zonal_flow(domain, physics, points, self.wind, 5960))


@dataclass(frozen=True)
class Williamson6(SphericalShallowWaterCase):
    """A Rossby-Haurwitz wave of wavenumber 4 drifts east (Williamson et al. 1992, test 6)."""

    name = "williamson6"
    defaults: ClassVar[dict[str, Any]] = {"run.end_time": 14 * DAY, "mesh.elements": (12,), **SPLIT_FORM_DEFAULTS}
    space_defaults: ClassVar[dict[str, Any]] = STABILISATION_DEFAULTS

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        a = physics.radius
        omega = physics.rotation
        k = 7.848e-6
        n = 4

        def initial(points: np.ndarray) -> ShallowWaterState:
            longitude, latitude = _longitude_latitude(points)
            c = np.cos(latitude)
            s = np.sin(latitude)
            u = a * k * (c + c ** (n - 1) * (n * s**2 - c**2) * np.cos(n * longitude))
            v = -a * k * n * c ** (n - 1) * s * np.sin(n * longitude)
            zonal_mean = k * (2 * omega + k) * c**2 / 2
            zonal_mean += k**2 / 4 * c ** (2 * n - 2) * ((n + 1) * c**4 + (2 * n**2 - n - 2) * c**2 - 2 * n**2)
            first_harmonic = 2 * (omega + k) * k * c**n * (n**2 + 2 * n + 2 - (n + 1) ** 2 * c**2) / ((n + 1) * (n + 2))
            second_harmonic = k**2 / 4 * c ** (2 * n) * ((n + 1) * c**2 - n - 2)
            waves = zonal_mean + first_harmonic * np.cos(n * longitude) + second_harmonic * np.cos(2 * n * longitude)
            return ShallowWaterState(8000 + a**2 / physics.gravity * waves, (u, v))

        return ShallowWaterSetup(lambda points: 0, initial)


@dataclass(frozen=True)
class Galewsky(SphericalShallowWaterCase):
    """A barotropically unstable mid-latitude jet rolls up into vortices (Galewsky, Scott and Polvani 2004).

    The jet is balanced, and a bump in the surface triggers the instability.
    """

    name = "galewsky"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 6 * DAY,
        "mesh.elements": (16,),
        "mesh.degree": 7,
        **SPLIT_FORM_DEFAULTS,
    }
    space_defaults: ClassVar[dict[str, Any]] = STABILISATION_DEFAULTS

    amplitude: float = setting(
        120.0, "the height of the bump; 0 leaves the jet steady", "m", minimum=-5000, maximum=5000
    )

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        south = np.pi / 7
        north = np.pi / 2 - np.pi / 7

        def jet(latitude: np.ndarray) -> np.ndarray:
            return 80 * np.exp(
                1 / np.minimum((latitude - south) * (latitude - north), -1e-9) + 4 / (north - south) ** 2
            )

        def surface_slope(latitude: np.ndarray) -> np.ndarray:
            rotation_terms = 2 * physics.rotation * physics.radius * np.sin(latitude) + jet(latitude) * np.tan(latitude)
            return -jet(latitude) * rotation_terms / physics.gravity

        balanced_surface = Chebyshev.interpolate(surface_slope, 120, (south, north)).integ(lbnd=south)

        def solution(points: np.ndarray, time: float = 0) -> ShallowWaterState:
            longitude, latitude = _longitude_latitude(points)
            bump = np.cos(latitude) * np.exp(-((3 * longitude) ** 2) - (15 * (np.pi / 4 - latitude)) ** 2)
            surface = 10158.1861704546 + balanced_surface(latitude.clip(south, north))  # a mean depth of 10 km
            return ShallowWaterState(surface + self.amplitude * bump, (jet(latitude), 0))

        return ShallowWaterSetup(
            lambda points: 0, solution, solution if is_unforced(physics) and not self.amplitude else None
        )


@dataclass(frozen=True)
class Lauter(SphericalShallowWaterCase):
    """An unsteady solid-body rotation has an axis that is fixed in the inertial frame (Läuter et al. 2005).

    The solution is exact at all times.
    """

    name = "lauter"
    defaults: ClassVar[dict[str, Any]] = {"run.end_time": 5 * DAY, "mesh.elements": (6,), **SPHERE_DEFAULTS}

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        speed = 2 * np.pi * physics.radius / (12 * DAY)
        equator_speed = physics.rotation * physics.radius

        def bed(points: np.ndarray) -> np.ndarray:
            return (equator_speed * np.sin(_longitude_latitude(points)[1])) ** 2 / (2 * physics.gravity)

        def solution(points: np.ndarray, time: float = 0) -> ShallowWaterState:
            rotation_angle = physics.rotation * time
            axis = np.array([-np.cos(rotation_angle), np.sin(rotation_angle), 1]) / 2**0.5
            axial, (u, v) = _solid_body_rotation(domain, points, tuple(axis))
            depth = (
                133681 - (speed * axial + equator_speed * np.sin(_longitude_latitude(points)[1])) ** 2 / 2
            ) / physics.gravity
            return ShallowWaterState(depth + bed(points), (speed * u, speed * v))

        return ShallowWaterSetup(bed, solution, solution if is_unforced(physics) else None)
