"""The shallow-water equations with the data of a case, for CG and DG."""

import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from numa.core.errors import SettingError
from numa.models.boundaries import boundary_kinds
from numa.models.domain import Domain
from numa.models.shallow_water.setup import ShallowWaterSetup, ShallowWaterState
from numa.models.tracers import TracerInitialiser
from numa.nodal.problem import Fields, NodalProblem, apply_changes
from numa.physics.equations.fluid import BOUNDARIES, tracer_names
from numa.physics.equations.shallow_water import ShallowWater
from numa.physics.thermodynamics.constants import WATER_DENSITY
from numa.settings.groups import (
    MethodSettings,
    OutputSettings,
    PhysicsSettings,
    TimeSettings,
)

WETTING_DRYING_ADVICE = "method.space='dg', method.limiter='bounds' and method.stabilization='subcell'"


class ShallowWaterProblem(NodalProblem):
    """The shallow-water equations with the data of a case, for CG and DG."""

    equations: ShallowWater
    field_set = "water"
    non_negative_fields = ("depth",)
    wave_description = "gravity waves"
    flow_description = "the current"
    minimum_mach = 0.1
    initial_accumulated_value = math.nan
    vorticity_fields = ("vorticity", "potential_vorticity")

    def __init__(
        self,
        setup: ShallowWaterSetup,
        tracers: list[TracerInitialiser],
        domain: Domain,
        physics: PhysicsSettings,
        method: MethodSettings,
        time: TimeSettings,
        output: OutputSettings,
    ) -> None:
        self._setup = setup
        self._tracers = tracers
        self._domain = domain
        self._physics = physics
        self._method = method
        spherical = domain.chart.radius > 0
        self._wetting_and_drying = method.limiter != "none" and method.stabilization == "subcell"
        self.equations = ShallowWater(
            spherical=spherical,
            current=setup.current,
            tracers=len(tracers),
            gravity=physics.gravity,
            manning=physics.manning,
            drag=physics.drag,
            dry_depth=physics.dry_depth,
            wetting_and_drying=self._wetting_and_drying,
            arrival_height=output.arrival_height,
            implicit=time.implicit != "none",
        )
        self.boundary_kinds = boundary_kinds(domain.boundary_names, domain.periodic_sides, physics)
        if setup.all_open:
            self.boundary_kinds[:] = BOUNDARIES["open"]
        if setup.inlet and time.implicit != "none":
            raise SettingError("time.implicit", "must be none where the surface elevation at a boundary is prescribed")
        if setup.inlet:
            self.boundary_kinds[setup.inlet.boundaries] = BOUNDARIES["forced"]
        integrated = [name for name in self.equations.field_names if name == "energy" or name.endswith("_mass")]
        self.integrals = {"mass": "depth"} | {name: name for name in integrated}
        self.fields = tuple(name for name in self.equations.field_names if name not in integrated)
        self.forceable_fields = ("depth", "u", "v", *tracer_names(len(tracers)))
        self.bounds = dict.fromkeys(range(1, 1 + len(tracers)), (0, 1))
        self.noise_floor = (1e-3,) * self.equations.components
        self.viscosity = physics.viscosity
        self.hyperviscosity = physics.hyperviscosity
        self.default_indicator_field = "surface_perturbation" if setup.at_sea_level else "surface"
        self.dry_depth = physics.dry_depth
        self.notes = setup.notes
        no_points = domain.centre[None][:0]
        self.smooth = np.ndim(setup.bed(no_points)) == 0  # only a flat bed is given as a scalar
        self.source_rates = {"drag": physics.drag, "rotation": domain.max_coriolis(physics)}
        self.remedy = (
            "lower mesh.degree" if self._wetting_and_drying else f"for bores and drying use {WETTING_DRYING_ADVICE}"
        )

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        setup = self._setup
        physics = self._physics
        chart = self._domain.chart
        points = chart.from_cartesian(positions)
        bed = self._bed(points)
        still_depth = self._depth(setup.initial(points), bed)
        if not (self._wetting_and_drying or still_depth.all()):
            self._refuse_dry_land(points[still_depth == 0][0])
        bed = bed + setup.uplift(points)
        if setup.at_sea_level:
            still_depth = np.where(still_depth > 0, self._depth(ShallowWaterState(0), bed), 0)
        coriolis = self._coriolis(positions)
        stress = chart.cartesian_vectors(points, setup.wind_stress(points)) + chart.cartesian_vectors(
            points, physics.wind_stress
        )
        return self.equations.auxiliary(bed, still_depth, coriolis, stress / WATER_DENSITY, positions)

    def mass_at_rest(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bed, still_depth = self.equations.bed_and_still_water_depth(aux)
        if self._setup.at_sea_level:
            return still_depth, still_depth
        return -bed, np.ptp(bed, axis=1, keepdims=True) + np.abs(bed)

    def add_mass_at_rest(self, aux: np.ndarray, extra: np.ndarray) -> np.ndarray:
        aux = aux.copy()
        bed, still_depth = self.equations.bed_and_still_water_depth(aux)
        bed -= extra
        still_depth[:] = np.where(still_depth > 0, np.maximum(still_depth + extra, 0), 0)
        return aux

    def first_variable_at_rest(self, aux: np.ndarray) -> np.ndarray:
        _, still_depth = self.equations.bed_and_still_water_depth(aux)
        return still_depth.copy() if self._setup.at_sea_level else np.zeros_like(still_depth)

    def reference_wave_coefficients(self, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        _, still_depth = self.equations.bed_and_still_water_depth(aux)
        still_depth = np.maximum(still_depth, self._physics.dry_depth)
        return still_depth, np.sqrt(self._physics.gravity * still_depth)

    def wave_speed(self, fields: Fields) -> np.ndarray:
        return np.sqrt(self._physics.gravity * fields["depth"])

    def derived_fields(self, fields: Fields, positions: np.ndarray) -> dict[str, np.ndarray]:
        depth = np.where(fields["depth"] > self._physics.dry_depth, fields["depth"], np.inf)
        return {"potential_vorticity": (fields["vorticity"] + self._coriolis(positions)) / depth}

    def transfer_accumulated_diagnostics(
        self, records: np.ndarray, move: Callable[[np.ndarray], np.ndarray], datum: np.ndarray
    ) -> np.ndarray:
        """Transfer the maximum surface, depth and speed and the arrival time to new nodes, whose bed is `datum`.

        `move` takes maxima, so the arrival time is negated to keep the earliest. A node whose bed is not below the
        maximum surface has never been wet.
        """
        surface, _, speed, arrival = np.moveaxis(move(records * (1, 1, 1, -1)), -1, 0)
        reached = surface > datum
        moved = np.stack([surface, surface - datum, speed, -arrival], axis=-1)
        return np.where(reached[..., None], moved, (np.nan, 0, 0, np.nan))

    def initial(self, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        points = self._domain.chart.from_cartesian(positions)
        water = self._setup.initial(points)
        bed = self.equations.bed_and_still_water_depth(aux)[0] - self._setup.uplift(points)
        depth = self._depth(water, bed)
        tracers = [tracer(points) for tracer in self._tracers]
        return self.equations.state(depth, self._domain.chart.cartesian_vectors(points, water.velocity), tracers)

    def state_increment(self, fields: Fields, changes: Fields, positions: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """Return the change of state for `changes` of the fields.

        Added water takes the local velocity and tracer values. No more water can be removed than is there.
        """
        points = self._domain.chart.from_cartesian(positions)

        def state(water: Fields) -> np.ndarray:
            velocity = self._domain.chart.cartesian_vectors(points, (water["u"], water["v"]))
            tracers = [water[name] for name in self.forceable_fields[3:]]
            return self.equations.state(water["depth"].clip(0), velocity, tracers)

        return state(apply_changes(fields, changes)) - state(fields)

    def prepare(self, time: float, dt: float) -> None:
        self.equations.max_friction_rate = 1 / dt if self._wetting_and_drying else math.inf
        if self._setup.inlet:
            self.equations.prescribed_surface = self._setup.inlet.surface(time)

    def exact(self, positions: np.ndarray, time: float) -> dict[str, np.ndarray]:
        return self._setup.exact_fields(self._domain.chart.from_cartesian(positions), time)

    def _refuse_dry_land(self, point: np.ndarray) -> NoReturn:
        """Raise a SettingError for the setting that rules out wetting and drying, which the dry `point` needs."""
        place = ", ".join(f"{x:.6g}" for x in point)
        if self._method.space == "cg":
            raise SettingError("method.space", f"cannot be cg, as ({place}) is dry land; use DG, method.space='dg'")
        key = "method.limiter" if self._method.limiter == "none" else "method.stabilization"
        raise SettingError(key, f"does not allow the dry land at ({place}); use {WETTING_DRYING_ADVICE}")

    def _coriolis(self, positions: np.ndarray) -> np.ndarray:
        return self._domain.coriolis(positions, self._physics, self._setup.rotation_axis)

    def _bed(self, points: np.ndarray) -> np.ndarray:
        return np.broadcast_to(self._setup.bed(points), points.shape[:-1])

    @staticmethod
    def _depth(water: ShallowWaterState, bed: np.ndarray) -> np.ndarray:
        return np.maximum(water.surface - bed, 0)
