"""Inundation of real coasts: by a tsunami on the sphere, or by a wave that enters through one side of a plane."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from numa.amr.coarse.trees import CoarseMesh
from numa.core.errors import SettingError
from numa.data.faults.subfault import Subfault
from numa.data.faults.uplift import Uplift, fault_uplift, read_deformation, read_fault
from numa.data.tides import Constituent, Tide
from numa.data.time_dependent import function_field
from numa.data.topography.elevation import TopographyData
from numa.models.bathymetry import BathymetryCase, PatchCase
from numa.models.boundaries import boundary_mask
from numa.models.domain import Domain
from numa.models.meshes import plane_mesh
from numa.models.shallow_water.case import (
    FILTER_DEFAULTS,
    WETTING_DRYING_DEFAULTS,
    PlanarShallowWaterCase,
    SphericalShallowWaterCase,
)
from numa.models.shallow_water.setup import Inlet, ShallowWaterSetup, ShallowWaterState
from numa.readers.time_series import read_record
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, PhysicsSettings


def _synthetic_coast(domain: Domain, points: np.ndarray, depth: float, shelf_depth: float) -> np.ndarray:
    """Return the bed's elevation (m): deep water at low x, a slope up to a shelf, an island, and a beach with a bay."""
    x, y = np.moveaxis(domain.unit_coordinates(points), -1, 0)
    shore = 0.8 + 0.08 * np.exp(-(((y - 0.5) / 0.12) ** 2))
    island = 1.5 * shelf_depth * np.exp(-(((x - 0.68) / 0.04) ** 2) - ((y - 0.22) / 0.06) ** 2)
    beach = shelf_depth * np.maximum(4 * (x - shore), -1)
    continental_slope = (depth - shelf_depth) * (1 - np.tanh((x - 0.5) / 0.04)) / 2
    return island + beach - continental_slope


@dataclass(frozen=True)
class Tsunami(PatchCase, SphericalShallowWaterCase):
    """An earthquake displaces the bed and the surface of a sea at rest, on a patch of the sphere or on all of it.

    With bathymetry but no source, the sea stays at rest. With no files at all, a synthetic fault slips off a synthetic
    coast.
    """

    name = "tsunami"
    default_corners = ((-100, -70), (-45, -25))
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTER_DEFAULTS}
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 7200.0,
        "mesh.elements": (84,),
        "physics.manning": 0.025,
        "physics.dry_depth": 0.01,
        "output.interval": 1800.0,
        "amr.indicator": "threshold",
        "amr.threshold": 0.03,
        **WETTING_DRYING_DEFAULTS,
    }

    deformation: Path | None = setting(None, "a gridded file of the vertical displacement of the ground")
    fault: Path | None = setting(None, "a table of subfaults, as an alternative to the deformation")
    sides: Literal["open", "wall"] = setting("open", "the boundary condition on the sides of the patch")

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        return self._patch_mesh(mesh, physics, allow_multi_element_trees)

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        bathymetry = self._geographic_bathymetry
        source = self._earthquake(domain)
        setup = ShallowWaterSetup(
            bathymetry.elevation if bathymetry else lambda points: _synthetic_coast(domain, points, 4000, 100),
            lambda points: ShallowWaterState(0),
            at_sea_level=True,
            all_open=self.sides == "open",
            notes=bathymetry.notes if bathymetry else (),
        )
        if source is None:
            return setup._replace(notes=(*setup.notes, "with no case.fault or case.deformation the sea stays at rest"))
        return setup._replace(uplift=source.displacement, notes=setup.notes + source.notes)

    def _earthquake(self, domain: Domain) -> Uplift | None:
        """Return the displacement of the ground, or None if there is bathymetry but no source."""
        window = domain.lower, domain.upper
        if self.deformation and self.fault:
            raise SettingError("case.fault", "and case.deformation are both a source; give only one of them")
        if self.deformation:
            return read_deformation(self.deformation, window)
        if self.fault:
            return read_fault(self.fault, window)
        if self.bathymetry:
            return None
        # The synthetic fault is a thrust of 10 m on a plane of 300 by 100 km, which dips at 15 degrees from 10 km down.
        longitude, latitude = domain.lower + domain.size * (0.35, 0.5)
        return fault_uplift([Subfault(longitude, latitude, 10, 300, 100, 0, 15, 90, 10)], window)


@dataclass(frozen=True)
class Coast(BathymetryCase, PlanarShallowWaterCase):
    """A recorded wave or a tide enters through a boundary, by default at low x, and floods a coast.

    The bathymetry has coordinates in metres, and its extent is the default domain. With no files and no tide, a
    synthetic wave floods a synthetic bay.
    """

    name = "coast"
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTER_DEFAULTS}
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 600.0,
        "mesh.elements": (40,),
        "mesh.x": None,
        "mesh.y": None,
        "physics.dry_depth": 1e-4,
        **WETTING_DRYING_DEFAULTS,
    }

    wave: Path | None = setting(
        None, "a time series of the surface elevation at the inlet, which becomes an open boundary when the series ends"
    )
    tides: tuple[Constituent, ...] = setting((), "tidal constituents at the inlet, added to any wave")
    tide_amplitudes: tuple[float, ...] = setting((), "the amplitude of each constituent", "m", minimum=0)
    tide_phases: tuple[float, ...] = setting((), "the phase lag of each constituent at time 0; by default 0", "degrees")
    tide_ramp: float = setting(21600.0, "the time over which the tide grows from 0", "s", minimum=0)
    inlet: tuple[str, ...] = setting(("west",), "the names of the boundaries where the surface elevation is prescribed")
    sides: Literal["wall", "open"] = setting("wall", "the boundary condition on the other boundaries")

    @cached_property
    def _bathymetry_data(self) -> TopographyData | None:
        return self._read_bathymetry(geographic=False)

    def mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        bathymetry = self._bathymetry_data
        x, y = zip(bathymetry.lower, bathymetry.upper, strict=True) if bathymetry else ((0, 2000), (0, 1200))
        return plane_mesh(replace(mesh, x=mesh.x or x, y=mesh.y or y), allow_multi_element_trees)

    def shallow_water_setup(self, domain: Domain, physics: PhysicsSettings) -> ShallowWaterSetup:
        bathymetry = self._bathymetry_data
        surface, notes = self._inlet_surface()
        if surface and not self.inlet:
            raise SettingError("case.inlet", "names no boundary, so nothing can come in; name one")
        if surface and domain.periodic[0] and self.inlet == ("west",):
            raise SettingError("mesh.periodic", "joins the inlet to the opposite side; remove x")
        inlet = None
        if surface:
            boundaries = boundary_mask("case.inlet", self.inlet, domain.boundary_names)
            inlet = Inlet(boundaries, function_field(lambda points, time: surface(time)))
        return ShallowWaterSetup(
            bathymetry.elevation if bathymetry else lambda points: _synthetic_coast(domain, points, 20, 5),
            lambda points: ShallowWaterState(0),
            at_sea_level=True,
            inlet=inlet,
            all_open=self.sides == "open",
            notes=(*(bathymetry.notes if bathymetry else ()), *notes),
        )

    def _inlet_surface(self) -> tuple[Callable[[float], float] | None, list[str]]:
        """Return the surface elevation at the inlet as a function of time, if there is one, and notes for the user.

        The function gives NaN at times when the inlet is an open boundary.
        """
        tide = self._tide()
        if self.wave:
            record = read_record(self.wave)
            if record.times[-1] <= 0:
                raise SettingError("case.wave", f"ends at {record.times[-1]:g} s; count its times from the run's start")
            times = record.times
            heights = record.column_in_metres()
            outside = 0 if self.tides else math.nan
            notes = []
            if record.values.shape[1] > 1:
                notes.append(f"{self.wave}: only its first two columns are used")
            if times[0] > 0:
                notes.append(f"{self.wave}: the wave starts only at {times[0]:g} s")
            return lambda time: tide(time) + float(np.interp(time, times, heights, outside, outside)), notes
        if self.tides:
            return tide, []
        if self.bathymetry:
            return None, ["with no case.wave or case.tides the sea stays at rest"]
        return lambda time: 0.8 * math.sin(math.pi * time / 120) ** 2 if time < 120 else math.nan, []

    def _tide(self) -> Tide:
        phases = self.tide_phases or (0,) * len(self.tides)
        for key, values in (("tide_amplitudes", self.tide_amplitudes), ("tide_phases", phases)):
            if len(values) != len(self.tides):
                raise SettingError(f"case.{key}", f"has {len(values)} values; give one for each of case.tides")
        return Tide(self.tides, self.tide_amplitudes, phases, self.tide_ramp)
