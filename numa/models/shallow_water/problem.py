"""The shallow-water equations with the data of a case, for CG and DG."""

import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from numa.core.errors import InputError, SettingError
from numa.data.time_dependent import steady_field
from numa.models.boundaries import boundary_kinds
from numa.models.domain import Domain
from numa.models.forcing import PrescribedForcing
from numa.models.shallow_water.processes import BottomFriction, WindStress
from numa.models.shallow_water.setup import ShallowWaterSetup, ShallowWaterState, Values
from numa.models.tracers import Tracer
from numa.nodal.prescribed import PrescribedValues
from numa.nodal.problem import Fields, NodalProblem
from numa.nodal.process import CompiledProcess
from numa.physics.equations.fluid import BOUNDARIES
from numa.physics.equations.shallow_water import ShallowWater
from numa.physics.thermodynamics.constants import SEA_LEVEL_PRESSURE, WATER_DENSITY
from numa.settings.groups import (
    SettingGroups,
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
        self, setup: ShallowWaterSetup, tracers: list[Tracer], domain: Domain, settings: SettingGroups
    ) -> None:
        physics = settings.physics
        method = settings.method
        self._setup = setup
        self._tracers = tracers
        self._domain = domain
        self._physics = physics
        self._method = method
        spherical = domain.chart.radius > 0
        names = [tracer.name for tracer in tracers]
        self._wetting_and_drying = method.limiter != "none" and "subcell" in method.stabilization
        self.equations = ShallowWater(
            spherical=spherical,
            current=setup.current,
            tracers=names,
            gravity=physics.gravity,
            dry_depth=physics.dry_depth,
            wetting_and_drying=self._wetting_and_drying,
            arrival_height=settings.output.arrival_height,
            implicit=settings.time.implicit != "none",
            air_pressure=setup.air_pressure is not None,
        )
        self.variable_names = ("depth", *names, *("uvw" if spherical else "uv"))
        self.processes = self._processes()
        if setup.air_pressure:
            effective_bed = PrescribedValues(setup.air_pressure, self._effective_bed, 1)
            self.varying_auxiliaries = {self.equations.bed_index: effective_bed}
        self.boundary_kinds = boundary_kinds(domain.boundary_names, domain.periodic_sides, physics)
        if setup.all_open:
            self.boundary_kinds[:] = BOUNDARIES["open"]
        if setup.inlet and settings.time.implicit != "none":
            raise SettingError("time.implicit", "must be none where the surface elevation at a boundary is prescribed")
        if setup.inlet:
            self.boundary_kinds[setup.inlet.boundaries] = BOUNDARIES["forced"]
            self.exterior_data = PrescribedValues(
                setup.inlet.surface, self._inlet_depth, 1, boundaries=setup.inlet.boundaries
            )
        integrated = [name for name in self.equations.field_names if name == "energy" or name.endswith("_mass")]
        self.integrals = {"mass": "depth"} | {name: name for name in integrated}
        self.fields = tuple(name for name in self.equations.field_names if name not in integrated)
        self.forceable_fields = ("depth", "u", "v", *names)
        self.settable_fields = (*self.forceable_fields, "surface")
        self.bounds = dict(enumerate((tracer.bounds for tracer in tracers), 1))
        self.noise_floor = (1e-3,) * self.equations.components
        self.viscosity = physics.viscosity
        self.hyperviscosity = physics.hyperviscosity
        self.default_indicator_field = "surface_perturbation" if setup.at_sea_level else "surface"
        self.dry_depth = physics.dry_depth
        self.notes = setup.notes
        no_points = domain.centre[None][:0]
        self.smooth = np.ndim(setup.bed(no_points)) == 0  # only a flat bed is given as a scalar
        self.source_rates = {"rotation": domain.max_coriolis(physics)}
        self.remedy = (
            "lower mesh.degree" if self._wetting_and_drying else f"for bores and drying use {WETTING_DRYING_ADVICE}"
        )

    def _processes(self) -> tuple[CompiledProcess, ...]:
        setup = self._setup
        physics = self._physics
        processes: list[CompiledProcess] = []
        if physics.drag or physics.manning or setup.manning:
            processes.append(BottomFriction(physics, setup.manning, self._wetting_and_drying))
        if setup.wind_stress or any(physics.wind_stress):
            stress = setup.wind_stress or steady_field(lambda points: (0, 0))
            processes.append(WindStress(physics, stress, self._domain.chart))
        if setup.forcing:
            processes.append(PrescribedForcing(setup.forcing, self.variable_names[1:], self._domain.chart))
        return tuple(processes)

    def _effective_bed(self, air_pressure: np.ndarray, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """Return b + (p - p_standard) / (rho g), over which the inverse barometer has a level surface."""
        head = (air_pressure - SEA_LEVEL_PRESSURE) / (WATER_DENSITY * self._physics.gravity)
        return (self.bed(aux) + head)[..., None]

    def _inlet_depth(self, surface: Values, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
        return np.maximum(surface - self.bed(aux), 0.0)[..., None]

    def bed(self, aux: np.ndarray) -> np.ndarray:
        return self.equations.bed_and_still_water_depth(aux)[0]

    def auxiliary(self, positions: np.ndarray) -> np.ndarray:
        setup = self._setup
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
        return self.equations.auxiliary(bed, still_depth, coriolis, positions)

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
        tracers = [tracer.initial(points) for tracer in self._tracers]
        return self.equations.state(depth, self._domain.chart.cartesian_vectors(points, water.velocity), tracers)

    def state_from_fields(self, fields: Fields, points: np.ndarray, aux: np.ndarray) -> np.ndarray:
        """Added water takes the local velocity and tracer values. No more water can be removed than is there."""
        velocity = self._domain.chart.cartesian_vectors(points, (fields["u"], fields["v"]))
        return self.equations.state(
            fields["depth"].clip(0), velocity, [fields[tracer.name] for tracer in self._tracers]
        )

    def with_values(self, fields: Fields, values: Fields) -> Fields:
        """Where a new surface lies under the bed, the land is dry."""
        new = {**fields, **values}
        if "surface" in values:
            if "depth" in values:
                raise InputError("set: surface and depth are one quantity; give only one of them")
            new["depth"] = np.maximum(fields["depth"] + (values["surface"] - fields["surface"]), 0)
        if (new["depth"] < 0).any():
            raise InputError(f"set: depth would be {new['depth'].min():g}; it must not be negative")
        if not (self._wetting_and_drying or new["depth"].all()):
            raise InputError(f"set: the land would be dry somewhere, which needs {WETTING_DRYING_ADVICE}")
        return new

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
