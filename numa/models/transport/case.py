"""The base class of the cases in which a prescribed wind advects tracers, and their problem for CG and DG."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from numa.core.errors import SettingError
from numa.hdg.problem import ScalarProblem
from numa.models.case import Case
from numa.models.catalogue import TRANSPORT
from numa.models.domain import Domain
from numa.nodal.problem import Fields, NodalProblem
from numa.physics.equations.fluid import BOUNDARIES, tracer_names
from numa.physics.equations.transport import PrescribedWindTransport
from numa.settings.groups import PhysicsSettings, SettingGroups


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

    model = TRANSPORT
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

    def problem(self, domain: Domain, settings: SettingGroups) -> NodalProblem | ScalarProblem:
        if not self.tracers:
            raise SettingError("case.tracers", "is empty, which leaves nothing to carry; name at least one")
        return TransportProblem(self, domain, settings.physics)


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
        self.variable_names = ("density", *names)
        self.forceable_fields = self.settable_fields = tuple(names)
        self.set_time(0)

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        chart = self._domain.chart
        points = chart.from_cartesian(positions)
        winds = [chart.cartesian_vectors(points, pattern) for pattern in self._case.wind_patterns(points, self._domain)]
        return self.equations.auxiliary(winds, positions)

    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        points = self._domain.chart.from_cartesian(positions)
        density = self.mass_at_rest(aux)[0]
        return np.dstack([0 * density, *(density * shape.initial(points) for shape in self._shapes.values())])

    def state_from_fields(self, fields: Fields, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
        density = fields["density"]
        return np.dstack([density - self.mass_at_rest(aux)[0], *(density * fields[name] for name in self._shapes)])

    def wave_speed(self, fields: Mapping[str, np.ndarray]) -> np.ndarray:
        return np.zeros_like(fields["density"])

    def set_time(self, time: float) -> None:
        self.equations.amplitudes = np.array(self._case.wind_amplitudes(time), float)

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return self._case.exact(self._domain.chart.from_cartesian(positions), self._domain, self._physics, time)
