"""Transport of passive tracers by a prescribed wind."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from numa.amr.coarse.trees import CoarseMesh
from numa.cases.shapes import cosine_bell
from numa.models.domain import Domain
from numa.models.meshes import cubed_sphere_mesh, plane_mesh
from numa.models.specification import PLANE_KEYS
from numa.models.transport.case import UNIFORM_TRACER, TracerShape, TransportCase
from numa.settings.declaration import keys, setting
from numa.settings.groups import MeshSettings, PhysicsSettings

DAY = 86400.0


@dataclass(frozen=True)
class SlottedCylinder(TransportCase):
    """The slotted cylinder of Zalesak (1979) rotates about the middle of a box, once a second.

    Its size and position are those of LeVeque (1996), as fractions of the shorter side of the box.
    """

    name = "slotted_cylinder"
    domain_keys = PLANE_KEYS
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 1.0,
        "mesh.elements": (32, 32),
        "mesh.periodic": ("x", "y"),
        "method.limiter": "bounds",
        "physics.equations": "transport",
        "output.interval": 0.25,
    }

    tracers: tuple[Literal["cylinder", "hill", "uniform"], ...] = setting(
        ("cylinder",),
        "the initial shapes of the tracers: the slotted cylinder, a smooth hill in its place, or 1 everywhere",
    )

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        return plane_mesh(mesh, allow_multi_element_trees)

    def tracer_shape(self, name: str, domain: Domain) -> TracerShape:
        def initial(points: np.ndarray) -> np.ndarray:
            x, y = np.moveaxis((points - domain.centre) / domain.size.min() - (0, 0.25), -1, 0).round(12)
            if name == "hill":
                return cosine_bell(np.hypot(x, y) / 0.24) ** 4
            in_disc = np.hypot(x, y) <= 0.15
            outside_slot = (np.abs(x) >= 0.025) | (y >= 0.1)
            return np.where(in_disc & outside_slot, 1.0, 0.0)

        return UNIFORM_TRACER if name == "uniform" else TracerShape(initial, (0, 1))

    def wind_patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        x, y = np.moveaxis(2 * np.pi * (points - domain.centre), -1, 0)
        return [(-y, x)]

    def departure_points(self, points: np.ndarray, domain: Domain, time: float) -> np.ndarray:
        cosine = np.cos(2 * np.pi * time)
        sine = np.sin(2 * np.pi * time)
        return domain.centre + (points - domain.centre) @ np.array([[cosine, -sine], [sine, cosine]])


@dataclass(frozen=True)
class DeformationalFlow(TransportCase):
    """A deformational flow on the sphere draws two patches of tracer into filaments (Nair and Lauritzen 2010).

    The flow reverses, so the exact solution after 12 days is the initial state.
    """

    name = "deformational_flow"
    period: ClassVar[float] = 12 * DAY
    domain_keys = keys("physics", "radius")
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 12 * DAY,
        "mesh.elements": (16,),
        "method.limiter": "bounds",
        "physics.equations": "transport",
        "output.interval": 3 * DAY,
    }

    tracers: tuple[Literal["hills", "bells", "cylinders", "uniform"], ...] = setting(
        ("hills",),
        "the initial shapes of the tracers: Gaussian hills, cosine bells, slotted cylinders, or 1 everywhere",
    )
    divergent: bool = setting(False, "whether to use the divergent wind, which also compresses the air")

    @property
    def _zonal_wavenumber(self) -> int:
        return 1 if self.divergent else 2

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        return cubed_sphere_mesh(mesh, physics, allow_multi_element_trees)

    def tracer_shape(self, name: str, domain: Domain) -> TracerShape:
        def pair(points: np.ndarray) -> np.ndarray:
            longitude = np.radians(points[..., 0])
            latitude = np.radians(points[..., 1])
            total: Any = 0
            for side in (-1, 1):
                east = longitude % (2 * np.pi) - np.pi - side * np.pi / 6
                cosine = np.cos(latitude) * np.cos(east)
                angle = np.arccos(cosine)
                if name == "hills":
                    total += np.exp(10 * (cosine - 1))
                elif name == "bells":
                    total += cosine_bell(2 * angle)
                else:
                    outside_slot = (np.abs(east) >= 1 / 12) | (side * latitude > 5 / 24)
                    total += np.where((angle <= 0.5) & outside_slot, 1.0, 0.0)
            return 0.95 * np.asarray(total) if name == "hills" else 0.1 + 0.9 * np.asarray(total)

        if name == "hills":  # each hill shifts the other's peak a little, so the maximum is found by sampling
            peak = pair(np.stack([np.linspace(150, 151, 10**5), np.zeros(10**5)], axis=-1)).max()
            return TracerShape(pair, (0, peak * (1 + 1e-12)))
        return UNIFORM_TRACER if name == "uniform" else TracerShape(pair, (0.1, 1))

    def wind_patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        """Return the solid-body rotation, the deformation's zonal mean, and its two phases in longitude."""
        longitude = np.radians(points[..., 0])
        latitude = np.radians(points[..., 1])
        speed = domain.chart.radius / self.period
        cosine = np.cos(latitude)
        u = 5 * speed * np.sin(2 * latitude)
        v = 10 * speed * cosine
        if self.divergent:
            u = -u / 2 * cosine**2
            v = v / 4 * cosine**2
        even = np.cos(self._zonal_wavenumber * longitude)
        odd = np.sin(self._zonal_wavenumber * longitude)
        return [(2 * np.pi * speed * cosine, 0 * v), (u, 0 * v), (-u * even, v * odd), (-u * odd, -v * even)]

    def wind_amplitudes(self, time: float) -> Sequence[float]:
        reversal = np.cos(np.pi * time / self.period)
        phase = self._zonal_wavenumber * 2 * np.pi * time / self.period
        return 1, reversal, reversal * np.cos(phase), reversal * np.sin(phase)

    def departure_points(self, points: np.ndarray, domain: Domain, time: float) -> np.ndarray | None:
        return points if time % self.period == 0 else None
