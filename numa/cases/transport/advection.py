"""Advection and diffusion of one tracer in a square or along a strip: the test cases for adaptive refinement."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from numa.core.errors import SettingError
from numa.hdg.problem import ScalarProblem
from numa.models.domain import Domain
from numa.models.transport.advection_diffusion import AdvectionDiffusionCase, zero_field
from numa.models.transport.case import TracerShape
from numa.settings.declaration import setting
from numa.settings.groups import PhysicsSettings

STEADY_DEFAULTS = {"method.space": "hdg", "physics.equations": "transport"}

# These are functions of the distance from a line, in widths. They must accept complex arguments: see `ProfileCase`.
PROFILES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "jump": lambda s: (1 + np.tanh(s)) / 2,
    "packet": lambda s: np.cos(s) * np.exp(-((s / 4) ** 2)),
    "terraces": lambda s: (np.tanh(s / 4 + 2) + np.tanh(s - 6) / 2) / 2,
}


def _uniform_wind(wind: Sequence[float], points: np.ndarray, domain: Domain) -> tuple[np.ndarray, np.ndarray]:
    """Return a uniform wind (u, v) at `points`. On a strip, v is zero."""
    v = wind[1] if domain.refined_directions > 1 else 0.0
    return wind[0] + zero_field(points), v + zero_field(points)


def _wind_setting() -> Any:
    return setting(
        (1.0, 0.5), "the components of the wind along x and y", "m/s", minimum=-1e6, maximum=1e6, lengths=(2,)
    )


def _centre_setting(what: str) -> Any:
    return setting((0.5, 0.5), f"{what}, as fractions of the box", minimum=0, maximum=1, lengths=(2,))


@dataclass(frozen=True)
class Pulse(AdvectionDiffusionCase):
    """A Gaussian pulse is advected through a periodic square.

    It diffuses with the diffusivity `physics.viscosity`. If `mesh.elements` has one value, the domain is a 1D strip.
    """

    name = "pulse"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 1.0,
        "mesh.elements": (16, 16),
        "mesh.periodic": ("x", "y"),
        "physics.equations": "transport",
    }

    tracers: tuple[Literal["pulse"], ...] = setting(
        ("pulse",), "the initial shape of the case's only tracer", lengths=(1,)
    )
    wind: tuple[float, ...] = _wind_setting()
    centre: tuple[float, ...] = _centre_setting("the initial centre of the pulse")
    width: float = setting(
        0.05, "the distance from the centre at which the pulse falls to 1/e", "m", minimum=1e-9, maximum=1e9
    )

    def tracer_shape(self, name: str, domain: Domain) -> TracerShape:
        peak = self._gaussian(domain.lower + domain.size * self.centre, domain, 0, 0)
        return TracerShape(lambda points: self._gaussian(points, domain, 0, 0), (0, float(peak)))

    def wind_patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        return [_uniform_wind(self.wind, points, domain)]

    def exact(self, points: np.ndarray, domain: Domain, physics: PhysicsSettings, time: float) -> dict[str, np.ndarray]:
        return {} if physics.hyperviscosity else {"tracer": self._gaussian(points, domain, physics.viscosity, time)}

    def _gaussian(self, points: np.ndarray, domain: Domain, diffusivity: float, time: float) -> np.ndarray:
        """Return the exact solution: the advected and diffused Gaussian, summed over its periodic images."""
        width = np.sqrt(self.width**2 + 4 * diffusivity * time)
        unit_offset = domain.unit_coordinates(points - time * np.array(self.wind)) - self.centre
        max_shift = int(min(1 + 6 * width / domain.size.min(), 100))
        shifts = range(-max_shift, max_shift + 1)
        images = ((unit_offset - unit_offset.round() + shift) * domain.size for shift in shifts)
        factors = self.width / width * np.sum([np.exp(-((image / width) ** 2)) for image in images], axis=0)
        return factors[..., : domain.refined_directions].prod(axis=-1)


@dataclass(frozen=True)
class Ring(AdvectionDiffusionCase):
    """A thin ring of tracer is wound up by the swirling flow of LeVeque (1996).

    The flow reverses and restores the ring after 1.5 s. The case stands in for that of Foucart et al. (2023), whose
    constants are not known to us.
    """

    name = "ring"
    has_1d_form = False
    period: ClassVar[float] = 1.5
    wind_change_rate: ClassVar[float] = 300 / period
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": period,
        "mesh.elements": (64, 64),
        "mesh.degree": 3,
        "physics.equations": "transport",
        "output.interval": period / 2,
    }

    tracers: tuple[Literal["ring"], ...] = setting(
        ("ring",), "the initial shape of the case's only tracer", lengths=(1,)
    )

    def tracer_shape(self, name: str, domain: Domain) -> TracerShape:
        def initial(points: np.ndarray) -> np.ndarray:
            radius = np.linalg.norm(domain.unit_coordinates(points) - (0.5, 0.7), axis=-1)
            return np.exp(-(((radius - 0.15) / 0.03) ** 2))

        return TracerShape(initial, (0, 1))

    def wind_patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        x, y = np.moveaxis(np.pi * domain.unit_coordinates(points), -1, 0)
        width, breadth = domain.size
        return [(width * np.sin(x) ** 2 * np.sin(2 * y), -breadth * np.sin(y) ** 2 * np.sin(2 * x))]

    def wind_amplitudes(self, time: float) -> Sequence[float]:
        return (np.cos(np.pi * time / self.period),)

    def departure_points(self, points: np.ndarray, domain: Domain, time: float) -> np.ndarray | None:
        return points if time % self.period == 0 else None


@dataclass(frozen=True)
class SteadyCase(AdvectionDiffusionCase):
    """A steady problem for HDG. The run starts from the discrete steady state, which is solved again on each finer
    mesh.
    """

    spaces: ClassVar[tuple[str, ...]] = ("hdg",)
    space_defaults: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    @abstractmethod
    def solution(self, points: np.ndarray, domain: Domain, diffusivity: float) -> np.ndarray:
        """Return the exact steady solution, which also gives the boundary values."""

    def source(self, points: np.ndarray, domain: Domain, diffusivity: float) -> np.ndarray:
        return zero_field(points)

    def dirichlet_boundaries(self, domain: Domain, diffusivity: float) -> tuple[int, ...]:
        """Return the indices of the boundaries where the tracer is prescribed even without inflow."""
        return (0, 1, 2, 3) if diffusivity > 0 else ()

    def tracer_shape(self, name: str, domain: Domain) -> TracerShape:
        return TracerShape(zero_field, (-np.inf, np.inf))

    def exact(self, points: np.ndarray, domain: Domain, physics: PhysicsSettings, time: float) -> dict[str, np.ndarray]:
        return {"tracer": self.solution(points, domain, physics.viscosity)}

    def _hdg_problem(self, domain: Domain, physics: PhysicsSettings) -> ScalarProblem:
        problem = super()._hdg_problem(domain, physics)
        diffusivity = physics.viscosity
        return problem._replace(
            source=lambda points: self.source(points, domain, diffusivity),
            boundary_value=lambda points: self.solution(points, domain, diffusivity),
            dirichlet_boundaries=self.dirichlet_boundaries(domain, diffusivity),
            initial=None,
        )


@dataclass(frozen=True)
class ProfileCase(SteadyCase):
    """A manufactured solution that depends only on the distance from a line or a circle.

    A source term balances the diffusion, and any advection across the line.
    """

    tracers: tuple[Literal["jump", "packet", "terraces"], ...] = setting(
        ("jump",), "the profile: a hyperbolic tangent, a wave packet, or a wide step and a narrow one", lengths=(1,)
    )
    width: float = setting(0.02, "the width of the profile", "m", minimum=1e-9, maximum=1e9)

    @abstractmethod
    def cross_coordinate(
        self, points: np.ndarray, domain: Domain
    ) -> tuple[np.ndarray, np.ndarray | float, np.ndarray | float]:
        """Return the signed distance s from the line, the wind's component along grad s, and the Laplacian of s."""

    def solution(self, points: np.ndarray, domain: Domain, diffusivity: float) -> np.ndarray:
        return PROFILES[self.tracers[0]](self.cross_coordinate(points, domain)[0] / self.width)

    def source(self, points: np.ndarray, domain: Domain, diffusivity: float) -> np.ndarray:
        """Return u . grad c - diffusivity Laplacian(c) for the exact solution c.

        The derivatives of the profile come from Cauchy's integral formula on a small circle in the complex plane.
        """
        distance, wind, laplacian = self.cross_coordinate(points, domain)
        circle = 0.02 * np.exp(0.25j * np.pi * np.arange(8))
        if not (diffusivity or np.any(wind)):
            return zero_field(points)
        on_circle = PROFILES[self.tracers[0]](distance[..., None] / self.width + circle)
        first_derivative = (on_circle / (self.width * circle)).mean(axis=-1).real
        second_derivative = 2 * (on_circle / (self.width * circle) ** 2).mean(axis=-1).real
        return wind * first_derivative - diffusivity * (second_derivative + laplacian * first_derivative)


@dataclass(frozen=True)
class SmoothJump(ProfileCase):
    """A steep, steady profile enters a square and is advected straight across it.

    If `mesh.elements` has one value, the domain is a 1D strip, along which a source term maintains the profile.
    """

    name = "smooth_jump"
    defaults: ClassVar[dict[str, Any]] = {"mesh.elements": (32, 32), "mesh.degree": 3, **STEADY_DEFAULTS}

    wind: tuple[float, ...] = _wind_setting()
    centre: tuple[float, ...] = _centre_setting("a point on the centre line of the profile")

    def wind_patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        if not any(self.wind[: domain.refined_directions]):
            raise SettingError("case.wind", "carries nothing through the mesh; give it a speed")
        return [_uniform_wind(self.wind, points, domain)]

    def cross_coordinate(self, points: np.ndarray, domain: Domain) -> tuple[np.ndarray, float, float]:
        x, y = np.moveaxis(points - domain.lower - domain.size * self.centre, -1, 0)
        if domain.refined_directions == 1:
            return x, self.wind[0], 0
        return (self.wind[0] * y - self.wind[1] * x) / (math.hypot(*self.wind) or 1), 0, 0


@dataclass(frozen=True)
class RotatingJump(ProfileCase):
    """A steep, steady profile enters through the south side of a square and is advected round its south-west corner."""

    name = "rotating_jump"
    has_1d_form = False
    defaults: ClassVar[dict[str, Any]] = {"mesh.elements": (32, 32), "mesh.degree": 3, **STEADY_DEFAULTS}

    def wind_patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        x, y = np.moveaxis(points - domain.lower, -1, 0)
        return [(-y, x)]

    def cross_coordinate(self, points: np.ndarray, domain: Domain) -> tuple[np.ndarray, float, np.ndarray]:
        radius = np.linalg.norm(points - domain.lower, axis=-1)
        return radius - 0.6 * domain.size.min(), 0, 1 / radius.clip(1e-300)


@dataclass(frozen=True)
class BoundaryLayer(SteadyCase):
    """Steady advection and diffusion form a boundary layer at an outflow (Eriksson and Johnson 1993).

    A cosine profile enters from the west at 1 m/s, and the tracer is fixed at 0 on the east side. The thickness of the
    layer is `physics.viscosity` over that speed. There is no flux through the other sides. On a 1D strip the inflow
    value is 1.
    """

    name = "boundary_layer"
    defaults: ClassVar[dict[str, Any]] = {
        "mesh.elements": (32, 32),
        "mesh.degree": 3,
        "physics.viscosity": 0.01,
        **STEADY_DEFAULTS,
    }

    tracers: tuple[Literal["cosine"], ...] = setting(
        ("cosine",), "the inflow profile of the case's only tracer", lengths=(1,)
    )

    def wind_patterns(self, points: np.ndarray, domain: Domain) -> Sequence[tuple[np.ndarray, np.ndarray]]:
        return [(1 + zero_field(points), zero_field(points))]

    def dirichlet_boundaries(self, domain: Domain, diffusivity: float) -> tuple[int, ...]:
        if not diffusivity:
            raise SettingError("physics.viscosity", "must be above 0, or there is no layer")
        return 0, 1

    def solution(self, points: np.ndarray, domain: Domain, diffusivity: float) -> np.ndarray:
        x, y = np.moveaxis(points - domain.lower, -1, 0)
        length, breadth = domain.size
        wavenumber = np.pi / breadth if domain.refined_directions > 1 else 0.0
        rate_gap = np.hypot(1 / diffusivity, 2 * wavenumber)  # the difference between the two growth rates along x
        slow_rate = -2 * wavenumber**2 / (rate_gap + 1 / diffusivity)
        return (
            np.cos(wavenumber * y)
            * np.exp(slow_rate * x)
            * np.expm1(rate_gap * (x - length))
            / np.expm1(-rate_gap * length)
        )
