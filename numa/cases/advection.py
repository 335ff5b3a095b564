"""One tracer that is advected and diffused in a square or along a strip: the problems on which refinement is judged."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from numa.amr.chart import LINE
from numa.amr.coarse import CoarseMesh
from numa.amr.extruded import Extruded
from numa.cases.case import Domain
from numa.cases.regions import box, interval, plane
from numa.cases.transport import IDLE, Shape, TransportCase
from numa.errors import SettingError
from numa.hdg.problem import ScalarProblem
from numa.nodal.problem import Problem
from numa.settings.declaration import setting
from numa.settings.groups import Mesh, Method, Output, Physics, Time

SCHEMES = "ars343", "ars232"  # whose implicit halves stand alone
IMPLICIT = {"time.implicit": "full", "time.scheme": SCHEMES[0]}
STEADY = {"method.space": "hdg", "physics.equations": "transport", **IMPLICIT}

# Of the distance from a line, in widths. They must take complex values.
PROFILES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "jump": lambda s: (1 + np.tanh(s)) / 2,
    "packet": lambda s: np.cos(s) * np.exp(-((s / 4) ** 2)),
    "terraces": lambda s: (np.tanh(s / 4 + 2) + np.tanh(s - 6) / 2) / 2,
}


@dataclass(frozen=True)
class ScalarCase(TransportCase):
    spaces: ClassVar[tuple[str, ...]] = ("dg", "cg", "hdg")
    space_defaults: ClassVar[Mapping[str, Mapping[str, Any]]] = {"hdg": IMPLICIT}
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {
        key: values for key, values in TransportCase.choices.items() if key != "time.implicit"
    }
    idle: ClassVar[tuple[str, ...]] = (
        *IDLE,
        "physics.radius",
        "mesh.periodic",
        "time.tolerance",
        "time.max_iterations",
    )
    flat: ClassVar[bool] = True  # whether it has a form that varies along x alone

    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        """One value of `mesh.elements` gives a strip, which is refined along x alone."""
        if len(mesh.elements) > 1 or not self.flat:
            return plane(mesh, grouped)
        line = box(LINE, mesh, grouped=False)
        return Extruded(line, 1, interval("mesh.y", mesh.y), periodic=True, axis="y")

    def columns(self, mesh: Mesh, physics: Physics, grouped: bool) -> Extruded:
        raise SettingError("time.implicit", f"cannot be vertical, as {self.name} has no vertical direction")

    def problem(
        self, domain: Domain, physics: Physics, method: Method, time: Time, output: Output
    ) -> Problem | ScalarProblem:
        if time.implicit != (needed := "full" if method.space == "hdg" else "none"):
            raise SettingError("time.implicit", f"must be {needed} with method.space='{method.space}'; leave it out")
        if method.space != "hdg":
            return super().problem(domain, physics, method, time, output)
        if time.scheme not in SCHEMES:
            raise SettingError("time.scheme", f"cannot be {time.scheme} with HDG here; use {' or '.join(SCHEMES)}")
        return self._hybrid(domain, physics)

    def _hybrid(self, domain: Domain, physics: Physics) -> ScalarProblem:
        return ScalarProblem(
            wind=lambda points: domain.chart.vectors(points, self.patterns(points, domain)[0]),
            amplitude=lambda time: self.amplitudes(time)[0],
            diffusivity=physics.viscosity,
            source=_nothing,
            outside=_nothing,
            held=(),
            initial=self.shape(self.tracers[0], domain).initial,
            exact=lambda points, time: self.exact(points, domain, physics, time),
        )


def _nothing(points: np.ndarray) -> np.ndarray:
    return np.zeros(points.shape[:-1])


def _blowing(wind: Sequence[float], points: np.ndarray, domain: Domain) -> tuple[np.ndarray, np.ndarray]:
    """An even wind, which does not cross a strip."""
    return wind[0] + _nothing(points), wind[1] * (domain.halved > 1) + _nothing(points)


def _wind() -> Any:
    return setting((1.0, 0.5), "along x and y", "m/s", least=-1e6, most=1e6, lengths=(2,))


def _centre(what: str) -> Any:
    return setting((0.5, 0.5), f"{what}, as shares of the box", least=0, most=1, lengths=(2,))


@dataclass(frozen=True)
class Pulse(ScalarCase):
    """A Gaussian pulse drifts through a periodic square, or along a strip if `mesh.elements` has one value. It spreads
    with `physics.viscosity`."""

    name = "pulse"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 1.0,
        "mesh.elements": (16, 16),
        "mesh.periodic": ("x", "y"),
        "physics.equations": "transport",
    }

    tracers: tuple[Literal["pulse"], ...] = setting(("pulse",), "the one tracer", lengths=(1,))
    wind: tuple[float, ...] = _wind()
    centre: tuple[float, ...] = _centre("where it starts")
    width: float = setting(0.05, "at which it has fallen to 1/e", "m", least=1e-9, most=1e9)

    def shape(self, name: str, domain: Domain) -> Shape:
        peak = self._spread(domain.lower + domain.size * self.centre, domain, 0, 0)
        return Shape(lambda points: self._spread(points, domain, 0, 0), (0, float(peak)))

    def patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        return [_blowing(self.wind, points, domain)]

    def exact(self, points: np.ndarray, domain: Domain, physics: Physics, time: float) -> dict[str, np.ndarray]:
        return {} if physics.hyperviscosity else {"tracer": self._spread(points, domain, physics.viscosity, time)}

    def _spread(self, points: np.ndarray, domain: Domain, diffusivity: float, time: float) -> np.ndarray:
        """With its periodic images."""
        width = np.sqrt(self.width**2 + 4 * diffusivity * time)
        shares = domain.shares(points - time * np.array(self.wind)) - self.centre
        reach = int(min(1 + 6 * width / domain.size.min(), 100))
        images = ((shares - shares.round() + turn) * domain.size for turn in range(-reach, reach + 1))
        along = self.width / width * np.sum([np.exp(-((image / width) ** 2)) for image in images], axis=0)
        return along[..., : domain.halved].prod(axis=-1)


@dataclass(frozen=True)
class Ring(ScalarCase):
    """A thin ring is wound up by LeVeque's (1996) swirl, which reverses and brings it back after 1.5 s.

    It stands in for the case of Foucart et al. (2023), whose constants are not known to us.
    """

    name = "ring"
    flat = False
    period: ClassVar[float] = 1.5
    turning: ClassVar[float] = 300 / period
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": period,
        "mesh.elements": (64, 64),
        "mesh.degree": 3,
        "physics.equations": "transport",
        "output.interval": period / 2,
    }

    tracers: tuple[Literal["ring"], ...] = setting(("ring",), "the one tracer", lengths=(1,))

    def shape(self, name: str, domain: Domain) -> Shape:
        def initial(points: np.ndarray) -> np.ndarray:
            return np.exp(-(((np.linalg.norm(domain.shares(points) - (0.5, 0.7), axis=-1) - 0.15) / 0.03) ** 2))

        return Shape(initial, (0, 1))

    def patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        (x, y) = np.moveaxis(np.pi * domain.shares(points), -1, 0)
        (width, breadth) = domain.size
        return [(width * np.sin(x) ** 2 * np.sin(2 * y), -breadth * np.sin(y) ** 2 * np.sin(2 * x))]

    def amplitudes(self, time: float) -> Sequence[float]:
        return (np.cos(np.pi * time / self.period),)

    def origins(self, points: np.ndarray, domain: Domain, time: float) -> np.ndarray | None:
        return points if time % self.period == 0 else None


@dataclass(frozen=True)
class SteadyCase(ScalarCase):
    """The run starts from the steady state, which is solved afresh on each finer mesh."""

    spaces: ClassVar[tuple[str, ...]] = ("hdg",)
    space_defaults: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    @abstractmethod
    def solution(self, points: np.ndarray, domain: Domain, diffusivity: float) -> np.ndarray: ...

    def source(self, points: np.ndarray, domain: Domain, diffusivity: float) -> np.ndarray:
        return _nothing(points)

    def held(self, domain: Domain, diffusivity: float) -> tuple[int, ...]:
        return tuple(range(4 * (diffusivity > 0)))

    def shape(self, name: str, domain: Domain) -> Shape:
        return Shape(_nothing, (-np.inf, np.inf))

    def exact(self, points: np.ndarray, domain: Domain, physics: Physics, time: float) -> dict[str, np.ndarray]:
        return {"tracer": self.solution(points, domain, physics.viscosity)}

    def _hybrid(self, domain: Domain, physics: Physics) -> ScalarProblem:
        problem = super()._hybrid(domain, physics)
        diffusivity = physics.viscosity
        return problem._replace(
            source=lambda points: self.source(points, domain, diffusivity),
            outside=lambda points: self.solution(points, domain, diffusivity),
            held=self.held(domain, diffusivity),
            initial=None,
        )


@dataclass(frozen=True)
class ProfileCase(SteadyCase):
    """A profile across a line. A source makes up for diffusion, and for any wind across the line."""

    tracers: tuple[Literal["jump", "packet", "terraces"], ...] = setting(
        ("jump",), "a hyperbolic tangent, a packet of waves, or a wide step and a narrow one", lengths=(1,)
    )
    width: float = setting(0.02, "of the profile", "m", least=1e-9, most=1e9)

    @abstractmethod
    def across(self, points: np.ndarray, domain: Domain) -> tuple[np.ndarray, np.ndarray | float, np.ndarray | float]:
        """The distance from the line, the wind along its gradient, and its Laplacian."""

    def solution(self, points: np.ndarray, domain: Domain, diffusivity: float) -> np.ndarray:
        return PROFILES[self.tracers[0]](self.across(points, domain)[0] / self.width)

    def source(self, points: np.ndarray, domain: Domain, diffusivity: float) -> np.ndarray:
        """The profile's derivatives come from Cauchy's integral round a small circle."""
        (distance, wind, laplacian) = self.across(points, domain)
        circle = 0.02 * np.exp(0.25j * np.pi * np.arange(8))
        if not (diffusivity or np.any(wind)):
            return _nothing(points)
        around = PROFILES[self.tracers[0]](distance[..., None] / self.width + circle)
        slope, curve = (order * (around / (self.width * circle) ** order).mean(axis=-1).real for order in (1, 2))
        return wind * slope - diffusivity * (curve + laplacian * slope)


@dataclass(frozen=True)
class SmoothJump(ProfileCase):
    """A steady profile enters a square and is carried straight across it. If `mesh.elements` has one value, a source
    makes it along a strip."""

    name = "smooth_jump"
    defaults: ClassVar[dict[str, Any]] = {"mesh.elements": (32, 32), "mesh.degree": 3, **STEADY}

    wind: tuple[float, ...] = _wind()
    centre: tuple[float, ...] = _centre("a point on its middle line")

    def patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        if not any(self.wind[: domain.halved]):
            raise SettingError("case.wind", "carries nothing through the mesh; give it a speed")
        return [_blowing(self.wind, points, domain)]

    def across(self, points: np.ndarray, domain: Domain) -> tuple[np.ndarray, float, float]:
        x, y = np.moveaxis(points - domain.lower - domain.size * self.centre, -1, 0)
        if domain.halved == 1:
            return x, self.wind[0], 0
        return (self.wind[0] * y - self.wind[1] * x) / (math.hypot(*self.wind) or 1), 0, 0


@dataclass(frozen=True)
class RotatingJump(ProfileCase):
    """A steady profile enters through a square's south side, and turns about its south-west corner."""

    name = "rotating_jump"
    flat = False
    defaults: ClassVar[dict[str, Any]] = {"mesh.elements": (32, 32), "mesh.degree": 3, **STEADY}

    def patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        x, y = np.moveaxis(points - domain.lower, -1, 0)
        return [(-y, x)]

    def across(self, points: np.ndarray, domain: Domain) -> tuple[np.ndarray, float, np.ndarray]:
        radius = np.linalg.norm(points - domain.lower, axis=-1)
        return radius - 0.6 * domain.size.min(), 0, 1 / radius.clip(1e-300)


@dataclass(frozen=True)
class BoundaryLayer(SteadyCase):
    """A cosine enters from the west at 1 m/s, and diffuses into an east side that is held at 0, in a layer as thick as
    `physics.viscosity`. Nothing crosses the other sides (Eriksson and Johnson 1993). In a strip it enters as 1."""

    name = "boundary_layer"
    defaults: ClassVar[dict[str, Any]] = {
        "mesh.elements": (32, 32),
        "mesh.degree": 3,
        "physics.viscosity": 0.01,
        **STEADY,
    }

    tracers: tuple[Literal["cosine"], ...] = setting(("cosine",), "the one tracer", lengths=(1,))

    def patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        return [(1 + _nothing(points), _nothing(points))]

    def held(self, domain: Domain, diffusivity: float) -> tuple[int, ...]:
        if not diffusivity:
            raise SettingError("physics.viscosity", "must be above 0, or there is no layer")
        return 0, 1

    def solution(self, points: np.ndarray, domain: Domain, diffusivity: float) -> np.ndarray:
        (x, y) = np.moveaxis(points - domain.lower, -1, 0)
        (length, breadth) = domain.size
        wave = np.pi / breadth * (domain.halved > 1)
        gap = np.hypot(1 / diffusivity, 2 * wave)  # between the two rates of growth along x
        slow = -2 * wave**2 / (gap + 1 / diffusivity)
        return np.cos(wave * y) * np.exp(slow * x) * np.expm1(gap * (x - length)) / np.expm1(-gap * length)
