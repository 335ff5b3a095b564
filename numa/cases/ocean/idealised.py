"""Idealised cases of the Boussinesq ocean, in a vertical slice or a 3D box."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from numa.amr.coarse.extruded import Extruded
from numa.core.errors import SettingError
from numa.data.topography.raster import HeightFunction
from numa.models.domain import Domain
from numa.models.meshes import checked_interval
from numa.models.ocean.case import OCEAN_DEFAULTS, OceanCase
from numa.models.specification import BETA_PLANE_KEYS
from numa.ocean.problem import OceanSetup
from numa.ocean.seawater import OceanState
from numa.settings.declaration import keys, setting
from numa.settings.groups import MeshSettings, PhysicsSettings


def _is_unforced(physics: PhysicsSettings, *allowed: str) -> bool:
    """Return whether the equations are non-hydrostatic, inviscid and unforced, in a closed basin with free-slip walls.

    `allowed` names the keys in spite of which an exact solution still holds.
    """
    forces = {"coriolis", "beta", "viscosity", "vertical_viscosity", "bottom_drag", "wind_stress", "tide_current"}
    keys = (forces | {"hydrostatic", "sponge_sides"}) - set(allowed)
    return not (physics.open or physics.no_slip or any(np.any(getattr(physics, key)) for key in keys))


@dataclass(frozen=True)
class SeicheCase(OceanCase):
    """A standing wave in a closed basin that is half a wavelength long."""

    domain_keys = BETA_PLANE_KEYS | keys("mesh", "y periodic")

    depth: float = setting(10.0, "the depth of the basin", "m", minimum=1e-6, maximum=1e6)
    length: float = setting(
        10.0, "the length of the basin, which is half the wavelength", "m", minimum=1e-6, maximum=1e9
    )
    amplitude: float = setting(0.1, "the amplitude of the wave", "m")

    def columns(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        if abs(self.amplitude) > self.depth / 4:
            raise SettingError("case.amplitude", f"is over a quarter of the depth; keep it within {self.depth / 4:g} m")
        if "x" in mesh.periodic:
            raise SettingError("mesh.periodic", "cannot join the ends of half a wave; remove x")
        return super().columns(
            replace(mesh, x=(0, self.length), z=(-self.depth, 0)), physics, allow_multi_element_trees
        )


@dataclass(frozen=True)
class SurfaceSeiche(SeicheCase):
    """The free surface of a closed basin oscillates as a standing wave.

    Errors are measured against linear theory, in which omega^2 = g k tanh(k H), or g k^2 H in a hydrostatic run.
    """

    name = "surface_seiche"
    defaults: ClassVar[dict[str, Any]] = {
        **OCEAN_DEFAULTS,
        "run.end_time": 20.0,
        "mesh.elements": (4, 4),
        "output.interval": 5.0,
    }

    def ocean_setup(self, domain: Domain, physics: PhysicsSettings) -> OceanSetup:
        if physics.rigid_lid:
            raise SettingError("physics.rigid_lid", "leaves no free surface to oscillate; leave it out")
        k = math.pi / self.length
        depth = self.depth
        frequency = math.sqrt(physics.gravity * k * (k * depth if physics.hydrostatic else math.tanh(k * depth)))

        def exact(points: np.ndarray, time: float) -> OceanState:
            x = k * points[..., 0]
            z = k * points[..., -1]
            if physics.hydrostatic:
                u_profile = 1 / (k * depth)
                w_profile = 1 + z / (k * depth)
            else:
                # These are cosh(z + k H) / sinh(k H) and sinh(z + k H) / sinh(k H), in a form that cannot overflow.
                denominator = -math.expm1(-2 * k * depth)
                surface_term = np.exp(z) / denominator
                bed_term = np.exp(-z - 2 * k * depth) / denominator
                u_profile = surface_term + bed_term
                w_profile = surface_term - bed_term
            speed = self.amplitude * frequency * math.sin(frequency * time)
            velocity = speed * np.sin(x) * u_profile, 0, -speed * np.cos(x) * w_profile
            return OceanState(velocity, self.amplitude * np.cos(x) * math.cos(frequency * time))

        compared = ("surface", "u", "w")
        period = 2 * math.pi / frequency
        exact_solution = exact if _is_unforced(physics, "hydrostatic") else None
        return OceanSetup(
            lambda points: exact(points, 0), frequency / k, exact=exact_solution, compared=compared, period=period
        )


@dataclass(frozen=True)
class InternalSeiche(SeicheCase):
    """A pycnocline in a closed basin oscillates as a standing internal wave (Vitousek and Fringer 2014).

    The pycnocline lies at mid-depth, and starts tilted.
    """

    name = "internal_seiche"
    defaults: ClassVar[dict[str, Any]] = {
        **OCEAN_DEFAULTS,
        "run.end_time": 250.0,
        "mesh.elements": (4, 48),
        "physics.reference_density": 1000.0,
        "output.interval": 25.0,
    }

    depth: float = setting(16.0, "the depth of the basin", "m", minimum=1e-6, maximum=1e6)
    thickness: float = setting(
        1.0, "the thickness of the pycnocline, over which the density makes 99 % of its change", "m", minimum=1e-9
    )
    contrast: float = setting(10.0, "the difference in density between the layers", "kg/m3", minimum=1e-9, maximum=100)

    def ocean_setup(self, domain: Domain, physics: PhysicsSettings) -> OceanSetup:
        scale = self.thickness / (2 * math.atanh(0.99))
        k = math.pi / self.length

        def stratification(heights: np.ndarray) -> OceanState:
            return OceanState(density_anomaly=self.contrast / 2 * (1 - np.tanh((heights + self.depth / 2) / scale)))

        reduced_gravity = physics.gravity * self.contrast / physics.reference_density
        period = 2 * math.pi / math.sqrt(reduced_gravity * k / 2 * math.tanh(k * self.depth / 2))
        return OceanSetup(
            lambda points: stratification(points[..., -1] - self.amplitude * np.cos(k * points[..., 0])),
            0,
            stratification,
            period=period,
        )


@dataclass(frozen=True)
class LockExchange(OceanCase):
    """Dense and light water, released side by side, form two gravity currents (Haertel, Meiburg and Necker 2000).

    The dense water starts at low x. The bed is no-slip, and the rigid lid is free-slip.
    """

    name = "lock_exchange"
    defaults: ClassVar[dict[str, Any]] = {
        **OCEAN_DEFAULTS,
        "run.end_time": 30.0,
        "mesh.elements": (64, 8),
        "mesh.x": (0.0, 0.8),
        "mesh.z": (-0.1, 0.0),
        "physics.rigid_lid": True,
        "physics.reference_density": 1000.0,
        "physics.viscosity": 1e-6,
        "physics.diffusivity": 1e-6 / 0.71,
        "physics.no_slip": ("bottom",),
        "output.interval": 1.0,
    }

    reduced_gravity: float = setting(
        0.01, "gravity times the relative difference in density", "m/s2", minimum=1e-12, maximum=1
    )

    def ocean_setup(self, domain: Domain, physics: PhysicsSettings) -> OceanSetup:
        contrast = physics.reference_density * self.reduced_gravity / physics.gravity
        depth = domain.size[-1]

        def initial(points: np.ndarray) -> OceanState:
            return OceanState(
                density_anomaly=contrast / 2 * (1 - np.tanh((points[..., 0] - domain.centre[0]) / (0.02 * depth)))
            )

        return OceanSetup(initial, math.sqrt(self.reduced_gravity * depth) / 2)


@dataclass(frozen=True)
class TaylorGreen(OceanCase):
    """Taylor-Green vortices evolve between free-slip planes of symmetry.

    In a vertical slice they decay by viscosity, with an exact solution. In 3D they break down into smaller scales.
    """

    name = "taylor_green"
    defaults: ClassVar[dict[str, Any]] = {
        **OCEAN_DEFAULTS,
        "run.end_time": 2.0,
        "mesh.elements": (8, 8),
        "mesh.periodic": ("x", "y"),
        "physics.rigid_lid": True,
        "physics.viscosity": 0.01,
    }
    domain_keys = BETA_PLANE_KEYS | keys("mesh", "periodic")

    drift: float = setting(0.0, "a uniform current along x", "m/s", minimum=-100, maximum=100)

    def columns(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        side = 0, 2 * math.pi
        return super().columns(replace(mesh, x=side, y=side, z=side), physics, allow_multi_element_trees)

    def ocean_setup(self, domain: Domain, physics: PhysicsSettings) -> OceanSetup:
        vertical_viscosity = physics.viscosity if physics.vertical_viscosity is None else physics.vertical_viscosity
        decay_rate = physics.viscosity + vertical_viscosity

        def exact(points: np.ndarray, time: float) -> OceanState:
            x = points[..., 0] - self.drift * time
            z = points[..., 1]
            amplitude = math.exp(-decay_rate * time)
            return OceanState((self.drift + amplitude * np.sin(x) * np.cos(z), 0, -amplitude * np.cos(x) * np.sin(z)))

        def initial_3d(points: np.ndarray) -> OceanState:
            x, y, z = np.moveaxis(points, -1, 0)
            return OceanState((self.drift + np.sin(x) * np.cos(y) * np.cos(z), -np.cos(x) * np.sin(y) * np.cos(z), 0))

        if len(domain.size) == 3:
            return OceanSetup(initial_3d, 1)
        exact_solution = exact if _is_unforced(physics, "viscosity", "vertical_viscosity") else None
        return OceanSetup(lambda points: exact(points, 0), 1, exact=exact_solution, compared=("u", "w"))


@dataclass(frozen=True)
class RayleighTaylor(OceanCase):
    """A surface current advects dense water over light water, and a Rayleigh-Taylor instability grows behind the front.

    The current fills the upper quarter of the depth.
    """

    name = "rayleigh_taylor"
    defaults: ClassVar[dict[str, Any]] = {
        **OCEAN_DEFAULTS,
        "run.end_time": 900.0,
        "mesh.elements": (80, 8),
        "mesh.x": (0.0, 500.0),
        "mesh.z": (-40.0, 0.0),
        "mesh.periodic": ("y",),
        "physics.open": ("left", "right"),
        "physics.viscosity": 0.01,
        "physics.diffusivity": 0.01,
        "output.interval": 100.0,
    }

    current: float = setting(0.5, "the speed of the current at the surface", "m/s", minimum=0, maximum=100)
    contrast: float = setting(0.5, "the excess density of the dense water", "kg/m3", minimum=1e-9, maximum=100)

    def ocean_setup(self, domain: Domain, physics: PhysicsSettings) -> OceanSetup:
        def initial(points: np.ndarray) -> OceanState:
            unit = domain.unit_coordinates(points)
            upper_layer = (1 + np.tanh((unit[..., -1] - 0.75) / 0.08)) / 2
            front = 0.1 + 0.005 * np.sin(2 * np.pi * unit[..., 1]) if len(domain.size) == 3 else 0.1
            return OceanState(
                (self.current * upper_layer, 0, 0),
                density_anomaly=self.contrast * upper_layer * (1 - np.tanh((unit[..., 0] - front) / 0.02)) / 2,
            )

        reduced_gravity = physics.gravity * self.contrast / physics.reference_density
        return OceanSetup(initial, math.sqrt(reduced_gravity * domain.size[-1]) / 2)


@dataclass(frozen=True)
class Seamount(OceanCase):
    """Stratified water lies at rest over a steep Gaussian seamount (after Beckmann and Haidvogel 1993).

    Unless the water is forced, any current is an error of the discrete pressure gradient.
    """

    name = "seamount"
    defaults: ClassVar[dict[str, Any]] = {
        **OCEAN_DEFAULTS,
        "run.end_time": 86400.0,
        "mesh.elements": (8, 8, 4),
        "mesh.degree": 3,
        "mesh.x": (-100e3, 100e3),
        "mesh.z": (-5000.0, 0.0),
        "mesh.stretch": (0.25,),
        "mesh.periodic": ("x", "y"),
        "physics.coriolis": 1e-4,
    }

    height: float = setting(0.9, "the height of the seamount, as a fraction of the depth", minimum=0, maximum=0.99)
    width: float = setting(25e3, "the standard deviation of the Gaussian seamount", "m", minimum=1e-6)

    def bed(self, mesh: MeshSettings) -> HeightFunction:
        centre = np.mean([checked_interval("mesh.x", mesh.x), mesh.y or (0, 0)], axis=1)
        height = self.height * np.ptp(checked_interval("mesh.z", mesh.z))
        return lambda points: (
            height * np.exp(-self._squared_distance(points - centre[: points.shape[-1]]) / 2 / self.width**2)
        )

    def _squared_distance(self, offsets: np.ndarray) -> np.ndarray:
        return (offsets**2).sum(axis=-1)

    def _density_anomaly(self, depths: np.ndarray, physics: PhysicsSettings) -> np.ndarray:
        """Return the density minus the reference density (kg/m3), at `depths` (m) below the surface."""
        return -3 * np.exp(-depths / 1000)

    def ocean_setup(self, domain: Domain, physics: PhysicsSettings) -> OceanSetup:
        def background(heights: np.ndarray) -> OceanState:
            return OceanState(density_anomaly=self._density_anomaly(domain.upper[-1] - heights, physics))

        return OceanSetup(lambda points: background(points[..., -1]), 0.01, background)


@dataclass(frozen=True)
class SolitaryWaves(Seamount):
    """A tide over a tall ridge generates internal waves, which steepen into trains of solitary waves."""

    name = "solitary_waves"
    defaults: ClassVar[dict[str, Any]] = {
        **OCEAN_DEFAULTS,
        "run.end_time": 89428.0,
        "mesh.elements": (600, 8),
        "mesh.x": (-150e3, 150e3),
        "mesh.z": (-1000.0, 0.0),
        "mesh.stretch": (0.25,),
        "mesh.periodic": ("y",),
        "physics.open": ("left", "right"),
        "physics.tide_current": (0.3, 0.0),
        "physics.sponge_sides": 20e3,
        "physics.sponge_rate": 1e-3,
        "output.interval": 11178.5,
    }

    height: float = setting(0.6, "the height of the ridge, as a fraction of the depth", minimum=0, maximum=0.99)
    width: float = setting(10e3, "the standard deviation of the Gaussian ridge", "m", minimum=1e-6)
    pycnocline: float = setting(200.0, "the depth of the pycnocline", "m", minimum=0)
    thickness: float = setting(50.0, "the vertical scale of the pycnocline's hyperbolic tangent", "m", minimum=1e-9)
    reduced_gravity: float = setting(0.02, "the reduced gravity across the pycnocline", "m/s2", minimum=0, maximum=1)

    def _squared_distance(self, offsets: np.ndarray) -> np.ndarray:
        return offsets[..., 0] ** 2

    def _density_anomaly(self, depths: np.ndarray, physics: PhysicsSettings) -> np.ndarray:
        contrast = physics.reference_density * self.reduced_gravity / physics.gravity
        return contrast / 2 * np.tanh((depths - self.pycnocline) / self.thickness)
