"""An ocean that is nested, one way, in the output of a coarser hydrostatic model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from numa.amr.coarse.box import Box
from numa.amr.coarse.extruded import Extruded
from numa.amr.geometry.chart import LINE
from numa.cases.ocean.parents import NestParent, NestRegion, SyntheticParent
from numa.core.errors import SettingError
from numa.data.time_dependent import TimeDependentField, tabulated_field
from numa.models.bathymetry import BathymetryCase
from numa.models.domain import Domain
from numa.models.ocean.case import OCEAN_DEFAULTS, OceanCase, horizontal_mesh_settings
from numa.models.ocean.regional import (
    columns_over_bathymetry,
    coriolis_at,
    longitude_latitude_box,
    smoothing_setting,
    sponge_in_metres,
)
from numa.ocean.problem import OceanSetup, PointFunction
from numa.ocean.seawater import OceanState
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, PhysicsSettings


@dataclass(frozen=True)
class NestedOcean(BathymetryCase, OceanCase):
    """A regional ocean takes its initial state, bathymetry and open-boundary data from the output of a parent model.

    The domain is a longitude-latitude box. If `mesh.elements` has two values, it is the vertical section between the
    two corners. Without a parent, a synthetic eddy drifts through the domain.
    """

    name = "nested_ocean"
    has_default_sponge: ClassVar[bool] = True
    defaults: ClassVar[dict[str, Any]] = {
        **OCEAN_DEFAULTS,
        "run.end_time": 86400.0,
        "mesh.elements": (6, 6, 6),
        "mesh.degree": 3,
        "mesh.stretch": (0.1,),
        "physics.equation_of_state": "teos10",
        "physics.open": ("all",),
        "physics.viscosity": 10.0,
        "physics.vertical_viscosity": 1e-3,
        "physics.diffusivity": 2.0,
        "physics.vertical_diffusivity": 1e-5,
        "physics.sponge_rate": 1e-3,
        "output.interval": 21600.0,
    }
    domain_keys = frozenset()

    parent: Path | None = setting(None, "a NetCDF file of an ocean model, on z levels or from ROMS or CROCO")
    longitude: tuple[float, ...] | None = setting(
        None,
        "the longitudes of two opposite corners; by default they cover most of the parent",
        "degrees",
        minimum=-720,
        maximum=720,
        lengths=(2,),
    )
    latitude: tuple[float, ...] | None = setting(
        None, "the latitudes of the same two corners", "degrees", minimum=-89, maximum=89, lengths=(2,)
    )
    start: str | None = setting(
        None, "the date at which the run starts, as '2022-02-06 18:00'; by default the parent's first"
    )
    bathymetry: tuple[Path, ...] = setting(
        (), "bathymetry files with coordinates in degrees, to replace the parent's bathymetry"
    )
    smoothing: float | None = smoothing_setting()

    @cached_property
    def _parent_model(self) -> NestParent:
        from numa.data.parent import read_parent

        return read_parent(self.parent) if self.parent else SyntheticParent()

    def _nest_region(self, is_section: bool) -> NestRegion:
        return NestRegion.inside_parent(self._parent_model, self.longitude, self.latitude, is_section)

    def columns(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> Extruded:
        horizontal = horizontal_mesh_settings(mesh)
        nest = self._nest_region(len(mesh.elements) == 2)
        if nest.is_section:
            base = Box(LINE, horizontal.elements, [0], list(nest.lengths), [False], horizontal.stretch)
        else:
            base = longitude_latitude_box(nest.corners, horizontal, allow_multi_element_trees)
        parent = self._parent_model
        files = self._read_bathymetry(geographic=True, window=nest.bounding_box)
        base.notes = parent.notes + (files.notes if files else ())

        def raw_depth(unit: np.ndarray) -> np.ndarray:
            longitude_latitude = nest.longitude_latitude(unit)
            if files:
                return -files.elevation(longitude_latitude)
            return np.where(parent.land(longitude_latitude), 0, parent.depth(longitude_latitude))

        def land_error(fraction: float) -> SettingError:
            return SettingError(
                "case.longitude", f"and case.latitude hold {fraction:.0%} land; choose open sea, {nest.advice}"
            )

        return columns_over_bathymetry(base, nest.lengths, raw_depth, mesh, self.smoothing, land_error)

    def ocean_setup(self, domain: Domain, physics: PhysicsSettings) -> OceanSetup:
        parent = self._parent_model
        nest = self._nest_region(len(domain.size) == 2)
        times = parent.times - self._start_time()
        rotation = np.exp(-1j * (nest.heading or 0))

        def longitude_latitude(points: np.ndarray) -> np.ndarray:
            return nest.longitude_latitude(domain.unit_coordinates(points)[..., :-1])

        def records(points: np.ndarray) -> Callable[[int], OceanState]:
            sampler = parent.at(longitude_latitude(points[:, 0]), points[..., -1])

            def record(index: int) -> OceanState:
                fields = sampler.record(index)
                current = (fields["u"] + 1j * fields["v"]) * rotation
                velocity = current.real, current.imag, 0
                return OceanState(velocity, fields["surface"][:, None], 0, fields["temperature"], fields["salinity"])

            return record

        outside = tabulated_field(times, records, f"{parent.path}, which spans {parent.extent}")
        # The background stratification is the horizontal mean of the initial state, sampled most finely at the top.
        heights = domain.lower[-1] * np.linspace(1, 0, 400) ** 2
        grid = np.meshgrid(*np.linspace(domain.lower, domain.upper, 9).T[:-1], heights, indexing="ij")
        sample = _state_at_start(outside, np.stack(grid, axis=-1).reshape(-1, len(heights), len(domain.size)))
        means = [np.mean(values, axis=0) for values in (sample.temperature, sample.salinity) if values is not None]

        def background(z: np.ndarray) -> OceanState:
            temperature, salinity = (np.interp(z, heights, mean) for mean in means)
            return OceanState(temperature=temperature, salinity=salinity)

        notes = (f"{parent.path} has one record, so the sides stay as they start",) if len(times) == 1 else ()
        return OceanSetup(
            lambda points: _state_at_start(outside, points),
            0.1,
            background,
            outside,
            coriolis=lambda points: coriolis_at(longitude_latitude(points)[..., 1]),
            heading=nest.heading,
            notes=notes,
        )

    def sponge(self, domain: Domain, physics: PhysicsSettings) -> PointFunction | None:
        """Return the Rayleigh damping rate (1/s). By default each layer is a sixth of the shorter side thick."""
        lengths = self._nest_region(len(domain.size) == 2).lengths
        thickness = physics.sponge_sides or lengths.min() / 6
        return sponge_in_metres(domain, lengths, replace(physics, sponge_sides=thickness))

    def _start_time(self) -> float:
        """Return the time (s) of `case.start` after the parent's first record."""
        parent = self._parent_model
        try:
            offset = parent.seconds(self.start) if self.start else 0
        except ValueError:
            raise SettingError("case.start", f"cannot be {self.start!r}; write a date as '{parent.date(0)}'") from None
        if not 0 <= offset <= parent.times[-1]:
            raise SettingError(
                "case.start", f"is outside {parent.path}, which spans {parent.extent}; choose a date in it"
            )
        return offset


def _state_at_start(parent: TimeDependentField[OceanState], points: np.ndarray) -> OceanState:
    """Interpolate the parent's records at `points` to time 0."""
    read_record = parent.sampler(points)
    weighted_records = []
    for record_time, weight in parent.weights(0).items():
        if weight:
            state = read_record(record_time)
            assert state.temperature is not None
            fields = *state.velocity, state.surface, state.temperature, state.salinity
            weighted_records.append([weight * field for field in fields])
    u, v, w, surface, temperature, salinity = map(sum, zip(*weighted_records, strict=True))
    return OceanState((u, v, w), surface, temperature=temperature, salinity=salinity)
