"""Tracers in a prescribed wind."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from numa.amr.coarse import CoarseMesh
from numa.cases.atmosphere import OF_WATER
from numa.cases.case import Case, Domain
from numa.cases.regions import globe, plane
from numa.cases.thermals import bell
from numa.cases.water import OF_AIR
from numa.errors import SettingError
from numa.hdg.problem import ScalarProblem
from numa.nodal.problem import Problem
from numa.physics.fluid import BOUNDARIES, tracer_names
from numa.physics.transport import Transport
from numa.settings.declaration import setting
from numa.settings.groups import Mesh, Method, Output, Physics, Time

DAY = 86400.0
IDLE = (
    *OF_AIR,
    *OF_WATER,
    *(f"physics.{name}" for name in ("gravity", "coriolis", "beta", "rotation", "no_slip", "open")),
    "method.flux",
    "mesh.file",
    "mesh.scale",
)


class Shape(NamedTuple):
    """A tracer, as a function of points in the chart's coordinates."""

    initial: Callable[[np.ndarray], np.ndarray]
    bounds: tuple[float, float]


UNIFORM = Shape(lambda points: np.ones(points.shape[:-1]), (1, 1))


@dataclass(frozen=True)
class TransportCase(Case):
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "physics.equations": ("transport",),
        "time.implicit": ("none",),
        "method.stabilization": ("none", "filter", "vms", "dynamic"),
    }
    turning: ClassVar[float] = 0  # a rate (1/s) that keeps steps short while the wind is slack

    @abstractmethod
    def shape(self, name: str, domain: Domain) -> Shape: ...

    @abstractmethod
    def patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        """Of the wind, along the chart's axes."""

    def amplitudes(self, time: float) -> Sequence[float]:
        """Of each pattern."""
        return (1,)

    def origins(self, points: np.ndarray, domain: Domain, time: float) -> np.ndarray | None:
        """Where the fluid at these points started, if that is known."""
        return None

    def exact(self, points: np.ndarray, domain: Domain, physics: Physics, time: float) -> dict[str, np.ndarray]:
        """The tracers, if they are known."""
        origins = self.origins(points, domain, time)
        if origins is None or physics.viscosity or physics.hyperviscosity:
            return {}
        named = zip(tracer_names(len(self.tracers)), self.tracers, strict=True)
        return {name: self.shape(kind, domain).initial(origins) for name, kind in named}

    def problem(
        self, domain: Domain, physics: Physics, method: Method, time: Time, output: Output
    ) -> Problem | ScalarProblem:
        if not self.tracers:
            raise SettingError("case.tracers", "is empty, which leaves nothing to carry; name at least one")
        return TransportProblem(self, domain, physics)


class TransportProblem(Problem):
    equations: Transport
    medium = "air"
    telling_field = "tracer"
    positive = ("density",)
    waves = "waves"
    flow = "the wind"
    least_mach = 0
    upwinds = True
    moves_itself = False
    remedy = "use method.stabilization='filter'"

    def __init__(self, case: TransportCase, domain: Domain, physics: Physics) -> None:
        self._case = case
        self._domain = domain
        self._physics = physics
        names = tracer_names(len(case.tracers))
        self._shapes = dict(zip(names, (case.shape(name, domain) for name in case.tracers), strict=True))
        self.bounds = {1 + index: shape.bounds for index, shape in enumerate(self._shapes.values())}
        ambient = [low for low, _ in self.bounds.values()]
        self.equations = Transport(domain.chart.radius > 0, len(case.amplitudes(0)), ambient)
        self.boundary_kinds = np.full(len(domain.boundary_names), BOUNDARIES["open"])
        self.fields = ("density", "u", "v", *names)
        self.integrals = {"mass": "density"} | {f"{name}_mass": f"{name}_mass" for name in names}
        self.viscosity = physics.viscosity
        self.hyperviscosity = physics.hyperviscosity
        self.sources = {"the wind's turning": case.turning}
        self.faint = (1e-3,) * len(names)
        self.prepare(0, 0)

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        chart = self._domain.chart
        points = chart.from_space(positions)
        winds = [chart.vectors(points, parts) for parts in self._case.patterns(points, self._domain)]
        return self.equations.auxiliary(winds, positions)

    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        points = self._domain.chart.from_space(positions)
        density = self.resting(aux)[0]
        return np.dstack([0 * density, *(density * shape.initial(points) for shape in self._shapes.values())])

    def wave_speed(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.zeros_like(fields["density"])

    def prepare(self, time: float, dt: float) -> None:
        self.equations.amplitudes = np.array(self._case.amplitudes(time), float)

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return self._case.exact(self._domain.chart.from_space(positions), self._domain, self._physics, time)


@dataclass(frozen=True)
class SlottedCylinder(TransportCase):
    """Zalesak's (1979) slotted cylinder turns about the middle of a box, once a second. Its size and place are
    LeVeque's (1996), as shares of the box's shorter side."""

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
        ("cylinder",), "the slotted cylinder, a smooth hill in its place, or 1 everywhere"
    )

    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        return plane(mesh, grouped)

    def shape(self, name: str, domain: Domain) -> Shape:
        def initial(points: np.ndarray) -> np.ndarray:
            x, y = np.moveaxis((points - domain.centre) / domain.size.min() - (0, 0.25), -1, 0).round(12)
            if name == "hill":
                return bell(np.hypot(x, y) / 0.24) ** 4
            return 1.0 * ((np.hypot(x, y) <= 0.15) & ((np.abs(x) >= 0.025) | (y >= 0.1)))

        return UNIFORM if name == "uniform" else Shape(initial, (0, 1))

    def patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        x, y = np.moveaxis(2 * np.pi * (points - domain.centre), -1, 0)
        return [(-y, x)]

    def origins(self, points: np.ndarray, domain: Domain, time: float) -> np.ndarray:
        cosine = np.cos(2 * np.pi * time)
        sine = np.sin(2 * np.pi * time)
        return domain.centre + (points - domain.centre) @ np.array([[cosine, -sine], [sine, cosine]])


@dataclass(frozen=True)
class DeformationalFlow(TransportCase):
    """Two patches are drawn into filaments on the sphere, and return after 12 days (Nair and Lauritzen 2010)."""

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
        ("hills",), "Gaussian hills, cosine bells, slotted cylinders, or 1 everywhere"
    )
    divergent: bool = setting(False, "whether the wind also squeezes the air")

    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        return globe(mesh, physics, grouped)

    def shape(self, name: str, domain: Domain) -> Shape:
        def pair(points: np.ndarray) -> np.ndarray:
            longitude = np.radians(points[..., 0])
            latitude = np.radians(points[..., 1])
            total = 0
            for side in (-1, 1):
                east = longitude % (2 * np.pi) - np.pi - side * np.pi / 6
                cosine = np.cos(latitude) * np.cos(east)
                angle = np.arccos(cosine)
                solid = (angle <= 0.5) & ((np.abs(east) >= 1 / 12) | (side * latitude > 5 / 24))
                total += {"hills": np.exp(10 * (cosine - 1)), "bells": bell(2 * angle), "cylinders": 1.0 * solid}[name]
            return 0.95 * np.asarray(total) if name == "hills" else 0.1 + 0.9 * np.asarray(total)

        if name == "hills":  # each moves the other's peak a little
            peak = pair(np.stack([np.linspace(150, 151, 10**5), np.zeros(10**5)], axis=-1)).max()
            return Shape(pair, (0, peak * (1 + 1e-12)))
        return UNIFORM if name == "uniform" else Shape(pair, (0.1, 1))

    def patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        """The steady turning, and the deformation's mean and its two phases along the longitude."""
        longitude = np.radians(points[..., 0])
        latitude = np.radians(points[..., 1])
        speed = domain.chart.radius / self.period
        cosine = np.cos(latitude)
        waves = 2 - self.divergent
        u = 5 * speed * np.sin(2 * latitude)
        v = 10 * speed * cosine
        if self.divergent:
            u = -u / 2 * cosine**2
            v = v / 4 * cosine**2
        even = np.cos(waves * longitude)
        odd = np.sin(waves * longitude)
        return [(2 * np.pi * speed * cosine, 0 * v), (u, 0 * v), (-u * even, v * odd), (-u * odd, -v * even)]

    def amplitudes(self, time: float) -> Sequence[float]:
        swing = np.cos(np.pi * time / self.period)
        phase = (2 - self.divergent) * 2 * np.pi * time / self.period
        return 1, swing, swing * np.cos(phase), swing * np.sin(phase)

    def origins(self, points: np.ndarray, domain: Domain, time: float) -> np.ndarray | None:
        return points if time % self.period == 0 else None
