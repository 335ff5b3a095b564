"""Transport of passive tracers by a prescribed wind."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from numa.amr.coarse import CoarseMesh
from numa.cases.atmosphere import OF_WATER
from numa.cases.case import Case, Domain
from numa.cases.regions import cubed_sphere_mesh, plane_mesh
from numa.cases.thermals import cosine_bell
from numa.cases.water import OF_AIR
from numa.errors import SettingError
from numa.hdg.problem import ScalarProblem
from numa.nodal.problem import NodalProblem
from numa.physics.fluid import BOUNDARIES, tracer_names
from numa.physics.transport import PrescribedWindTransport
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, MethodSettings, OutputSettings, PhysicsSettings, TimeSettings

DAY = 86400.0
IDLE = (
    *OF_AIR,
    *OF_WATER,
    *(f"physics.{name}" for name in ("gravity", "coriolis", "beta", "rotation", "no_slip", "open")),
    "method.flux",
    "mesh.file",
    "mesh.scale",
)


class TracerShape(NamedTuple):
    """The initial values of a tracer, as a function of points in the chart's coordinates, and their bounds."""

    initial: Callable[[np.ndarray], np.ndarray]
    bounds: tuple[float, float]


UNIFORM_TRACER = TracerShape(lambda points: np.ones(points.shape[:-1]), (1, 1))


@dataclass(frozen=True)
class TransportCase(Case):
    """A case in which a prescribed wind advects tracers.

    The wind is a sum of steady patterns with amplitudes that vary in time: u(x, t) = sum_i a_i(t) u_i(x).
    """

    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "physics.equations": ("transport",),
        "time.implicit": ("none",),
        "method.stabilization": ("none", "filter", "vms", "dynamic"),
    }
    wind_change_rate: ClassVar[float] = 0  # a rate (1/s) that limits the time step while the wind is weak

    @abstractmethod
    def tracer_shape(self, name: str, domain: Domain) -> TracerShape:
        """Return the initial shape that `name` stands for in `case.tracers`."""

    @abstractmethod
    def wind_patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        """Return each pattern u_i of the wind (m/s), as its components along the chart's axes."""

    def wind_amplitudes(self, time: float) -> Sequence[float]:
        """Return the amplitude a_i of each pattern of the wind at `time`."""
        return (1,)

    def departure_points(self, points: np.ndarray, domain: Domain, time: float) -> np.ndarray | None:
        """Return where the fluid that is at `points` at `time` was at the start, or None if that is not known."""
        return None

    def exact(self, points: np.ndarray, domain: Domain, physics: PhysicsSettings, time: float) -> dict[str, np.ndarray]:
        """Return the exact values of the tracers, or nothing if they are not known."""
        departure_points = self.departure_points(points, domain, time)
        if departure_points is None or physics.viscosity or physics.hyperviscosity:
            return {}
        names_and_kinds = zip(tracer_names(len(self.tracers)), self.tracers, strict=True)
        return {name: self.tracer_shape(kind, domain).initial(departure_points) for name, kind in names_and_kinds}

    def problem(
        self,
        domain: Domain,
        physics: PhysicsSettings,
        method: MethodSettings,
        time: TimeSettings,
        output: OutputSettings,
    ) -> NodalProblem | ScalarProblem:
        if not self.tracers:
            raise SettingError("case.tracers", "is empty, which leaves nothing to carry; name at least one")
        return TransportProblem(self, domain, physics)


class TransportProblem(NodalProblem):
    """The transport equations for the density and the tracers of a `TransportCase`, for CG and DG."""

    equations: PrescribedWindTransport
    field_set = "air"
    default_indicator_field = "tracer"
    non_negative_fields = ("density",)
    wave_description = "waves"
    flow_description = "the wind"
    minimum_mach = 0
    upwinds_at_flow_speed = True
    has_prognostic_velocity = False
    remedy = "use method.stabilization='filter'"

    def __init__(self, case: TransportCase, domain: Domain, physics: PhysicsSettings) -> None:
        self._case = case
        self._domain = domain
        self._physics = physics
        names = tracer_names(len(case.tracers))
        self._shapes = dict(zip(names, (case.tracer_shape(name, domain) for name in case.tracers), strict=True))
        self.bounds = {1 + index: shape.bounds for index, shape in enumerate(self._shapes.values())}
        ambient = [low for low, _ in self.bounds.values()]
        self.equations = PrescribedWindTransport(domain.chart.radius > 0, len(case.wind_amplitudes(0)), ambient)
        self.boundary_kinds = np.full(len(domain.boundary_names), BOUNDARIES["open"])
        self.fields = ("density", "u", "v", *names)
        self.integrals = {"mass": "density"} | {f"{name}_mass": f"{name}_mass" for name in names}
        self.viscosity = physics.viscosity
        self.hyperviscosity = physics.hyperviscosity
        self.source_rates = {"the wind's turning": case.wind_change_rate}
        self.noise_floor = (1e-3,) * len(names)
        self.prepare(0, 0)

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        chart = self._domain.chart
        points = chart.from_cartesian(positions)
        winds = [chart.cartesian_vectors(points, pattern) for pattern in self._case.wind_patterns(points, self._domain)]
        return self.equations.auxiliary(winds, positions)

    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        points = self._domain.chart.from_cartesian(positions)
        density = self.mass_at_rest(aux)[0]
        return np.dstack([0 * density, *(density * shape.initial(points) for shape in self._shapes.values())])

    def wave_speed(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.zeros_like(fields["density"])

    def prepare(self, time: float, dt: float) -> None:
        self.equations.amplitudes = np.array(self._case.wind_amplitudes(time), float)

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return self._case.exact(self._domain.chart.from_cartesian(positions), self._domain, self._physics, time)


@dataclass(frozen=True)
class SlottedCylinder(TransportCase):
    """The slotted cylinder of Zalesak (1979) rotates about the middle of a box, once a second.

    Its size and position are those of LeVeque (1996), as fractions of the shorter side of the box.
    """

    name = "slotted_cylinder"
    idle: ClassVar[tuple[str, ...]] = (*IDLE, "physics.radius")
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
    idle: ClassVar[tuple[str, ...]] = (*IDLE, "mesh.x", "mesh.y", "mesh.periodic")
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
