"""Cases of water, and how they become a problem for the shallow-water equations."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NoReturn

import numpy as np

from numa.amr.coarse import CoarseMesh
from numa.cases.case import Domain
from numa.cases.layered_water import LayeredWater
from numa.cases.regions import boundary_kinds, globe, plane
from numa.cases.sea import Sea, Water
from numa.cases.tracers import CarryingCase, Pattern
from numa.compatible.problem import LayeredProblem
from numa.errors import SettingError
from numa.nodal.problem import Fields, Problem, changed
from numa.physics.constants import WATER_DENSITY
from numa.physics.fluid import BOUNDARIES, tracer_names
from numa.physics.shallow_water import ShallowWater
from numa.settings.groups import GLOBAL_AIR, OF_LAYERS, Mesh, Method, Output, Physics, Time

WATER = {"physics.equations": "shallow_water", "method.flux": "hllc"}
FLOODING = {**WATER, "method.limiter": "bounds", "method.stabilization": "subcell", "mesh.degree": 3}
FILTERED = {"method.limiter": "none", "method.stabilization": "filter"}
OF_AIR = (
    *GLOBAL_AIR,
    "physics.microphysics",
    "physics.open_speed",
    "mesh.z",
    "mesh.coordinate",
    "mesh.decay",
    "method.filter_upward",
    *(f"physics.sponge_{key}" for key in ("top", "sides", "rate")),
)
FLOODING_KEYS = "method.space='dg', method.limiter='bounds' and method.stabilization='subcell'"


@dataclass(frozen=True)
class WaterCase(CarryingCase):
    choices: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "physics.equations": ("shallow_water", *OF_LAYERS),
        "method.flux": ("hllc",),
    }
    spaces: ClassVar[tuple[str, ...]] = ("dg", "cg", "compatible")

    @abstractmethod
    def sea(self, domain: Domain, physics: Physics) -> Sea: ...

    def problem(
        self, domain: Domain, physics: Physics, method: Method, time: Time, output: Output
    ) -> Problem | LayeredProblem:
        if not physics.gravity:
            raise SettingError("physics.gravity", "must be above 0 for shallow water")
        if method.space == "compatible":
            return LayeredWater(self.sea(domain, physics), self.patterns(domain), domain, physics)
        return WaterProblem(self.sea(domain, physics), self.patterns(domain), domain, physics, method, time, output)


@dataclass(frozen=True)
class PlaneCase(WaterCase):
    idle: ClassVar[tuple[str, ...]] = (*OF_AIR, "physics.rotation", "physics.radius")

    @property
    def strip(self) -> bool:
        """Whether nothing varies along y."""
        return False

    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        return plane(mesh, grouped, self.strip)


@dataclass(frozen=True)
class SphereCase(WaterCase):
    idle: ClassVar[tuple[str, ...]] = (
        *OF_AIR,
        *(f"mesh.{name}" for name in ("x", "y", "periodic", "file", "scale")),
        "physics.coriolis",
        "physics.beta",
    )

    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        return globe(mesh, physics, grouped)


def unforced(physics: Physics, *allowed: str) -> bool:
    """Whether the settings keep to the equations of an exact solution, but for the keys `allowed`, or "linear"."""
    keys = {"coriolis", "beta", "viscosity", "hyperviscosity", "manning", "drag", "wind_stress", "reduced_gravity"}
    linear = physics.equations == "linear_shallow_water" and "linear" not in allowed
    return not (linear or any(np.any(getattr(physics, key)) for key in keys - set(allowed)))


class WaterProblem(Problem):
    equations: ShallowWater
    medium = "water"
    positive = ("depth",)
    waves = "gravity waves"
    flow = "the current"
    least_mach = 0.1
    unrecorded = math.nan
    spins = ("vorticity", "potential_vorticity")

    def __init__(
        self,
        sea: Sea,
        tracers: list[Pattern],
        domain: Domain,
        physics: Physics,
        method: Method,
        time: Time,
        output: Output,
    ) -> None:
        self._sea = sea
        self._tracers = tracers
        self._domain = domain
        self._physics = physics
        self._method = method
        spherical = domain.chart.radius > 0
        self._floods = method.limiter != "none" and method.stabilization == "subcell"
        self.equations = ShallowWater(
            spherical=spherical,
            current=sea.current,
            tracers=len(tracers),
            gravity=physics.gravity,
            manning=physics.manning,
            drag=physics.drag,
            dry_depth=physics.dry_depth,
            floods=self._floods,
            arrival_height=output.arrival_height,
            implicit=time.implicit != "none",
        )
        self.boundary_kinds = boundary_kinds(domain.boundary_names, domain.joined, physics)
        if sea.all_open:
            self.boundary_kinds[:] = BOUNDARIES["open"]
        if sea.inlet and time.implicit != "none":
            raise SettingError("time.implicit", "must be none where the level at a boundary is given")
        if sea.inlet:
            self.boundary_kinds[sea.inlet.boundaries] = BOUNDARIES["forced"]
        integrated = [name for name in self.equations.field_names if name == "energy" or name.endswith("_mass")]
        self.integrals = {"mass": "depth"} | {name: name for name in integrated}
        self.fields = tuple(name for name in self.equations.field_names if name not in integrated)
        self.forced = ("depth", "u", "v", *tracer_names(len(tracers)))
        self.bounds = dict.fromkeys(range(1, 1 + len(tracers)), (0, 1))
        self.faint = (1e-3,) * self.equations.components
        self.viscosity = physics.viscosity
        self.hyperviscosity = physics.hyperviscosity
        self.telling_field = "surface_perturbation" if sea.at_sea_level else "surface"
        self.dry_depth = physics.dry_depth
        self.notes = sea.notes
        self.smooth = np.ndim(sea.bed(domain.centre[None][:0])) == 0  # a flat bed is one number
        self.sources = {"drag": physics.drag, "rotation": domain.turning(physics)}
        self.remedy = "lower mesh.degree" if self._floods else f"for bores and drying use {FLOODING_KEYS}"

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        sea = self._sea
        physics = self._physics
        chart = self._domain.chart
        points = chart.from_space(positions)
        bed = self._bed(points)
        calm = self._depth(sea.initial(points), bed)
        if not (self._floods or calm.all()):
            self._refuse_land(points[calm == 0][0])
        bed = bed + sea.uplift(points)
        if sea.at_sea_level:
            calm = np.where(calm > 0, self._depth(Water(0), bed), 0)
        coriolis = self._coriolis(positions)
        stress = chart.vectors(points, sea.stress(points)) + chart.vectors(points, physics.wind_stress)
        return self.equations.auxiliary(bed, calm, coriolis, stress / WATER_DENSITY, positions)

    def resting(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bed, calm = self.equations.bed_and_calm(aux)
        return (calm, calm) if self._sea.at_sea_level else (-bed, np.ptp(bed, axis=1, keepdims=True) + np.abs(bed))

    def amended(self, aux: np.ndarray, extra: np.ndarray) -> np.ndarray:
        bed, calm = self.equations.bed_and_calm(aux := aux.copy())
        bed -= extra
        calm[:] = np.where(calm > 0, np.maximum(calm + extra, 0), 0)
        return aux

    def at_rest(self, aux: np.ndarray) -> np.ndarray:
        return self.equations.bed_and_calm(aux)[1] * self._sea.at_sea_level

    def calm_waves(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        calm = np.maximum(self.equations.bed_and_calm(aux)[1], self._physics.dry_depth)
        return calm, np.sqrt(self._physics.gravity * calm)

    def wave_speed(self, fields: Fields) -> np.ndarray:
        return np.sqrt(self._physics.gravity * fields["depth"])

    def derived(self, fields: Fields, positions: np.ndarray) -> dict[str, np.ndarray]:
        depth = np.where(fields["depth"] > self._physics.dry_depth, fields["depth"], np.inf)
        return {"potential_vorticity": (fields["vorticity"] + self._coriolis(positions)) / depth}

    def moved_records(
        self, records: np.ndarray, move: Callable[[np.ndarray], np.ndarray], datum: np.ndarray
    ) -> np.ndarray:
        surface, _, speed, arrival = np.moveaxis(move(records * (1, 1, 1, -1)), -1, 0)
        reached = surface > datum
        moved = np.stack([surface, surface - datum, speed, -arrival], axis=-1)
        return np.where(reached[..., None], moved, (np.nan, 0, 0, np.nan))

    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        points = self._domain.chart.from_space(positions)
        water = self._sea.initial(points)
        bed = self.equations.bed_and_calm(aux)[0] - self._sea.uplift(points)
        depth = self._depth(water, bed)
        tracers = [pattern(points) for pattern in self._tracers]
        return self.equations.state(depth, self._domain.chart.vectors(points, water.velocity), tracers)

    def increment(self, fields: Fields, changes: Fields, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """Water that is added takes the velocity and the tracers of what is there. No more can be taken than that."""
        points = self._domain.chart.from_space(positions)

        def state(water: Fields) -> np.ndarray:
            velocity = self._domain.chart.vectors(points, (water["u"], water["v"]))
            return self.equations.state(water["depth"].clip(0), velocity, [water[name] for name in self.forced[3:]])

        return state(changed(fields, changes)) - state(fields)

    def prepare(self, time: float, dt: float) -> None:
        self.equations.fastest_drag = 1 / dt if self._floods else math.inf
        if self._sea.inlet:
            self.equations.given_surface = self._sea.inlet.surface(time)

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return self._sea.known(self._domain.chart.from_space(positions), time)

    def _refuse_land(self, point: np.ndarray) -> NoReturn:
        place = ", ".join(f"{x:.6g}" for x in point)
        if self._method.space == "cg":
            raise SettingError("method.space", f"cannot be cg, as ({place}) is dry land; use DG, method.space='dg'")
        key = "method.limiter" if self._method.limiter == "none" else "method.stabilization"
        raise SettingError(key, f"does not allow the dry land at ({place}); use {FLOODING_KEYS}")

    def _coriolis(self, positions: np.ndarray) -> np.ndarray:
        return self._domain.coriolis(positions, self._physics, self._sea.axis)

    def _bed(self, points: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self._sea.bed(points), points.shape[:-1])

    @staticmethod
    def _depth(water: Water, bed: np.ndarray) -> np.ndarray:
        return np.maximum(water.surface - bed, 0)
