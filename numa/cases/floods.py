"""Waves that reach real coasts: from an earthquake on the sphere, or through one side of a plane."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from numa.amr.coarse import CoarseMesh
from numa.cases.case import Domain
from numa.cases.regions import interval, named, patch, plane
from numa.cases.sea import Inlet, Sea, Water
from numa.cases.water import FILTERED, FLOODING, PlaneCase, SphereCase, WaterCase
from numa.earth.relief import Relief, read_relief
from numa.earth.tides import Constituent, Tide
from numa.earth.uplift import Subfault, Uplift, fault_uplift, read_deformation, read_fault
from numa.errors import SettingError
from numa.io.record import read_record
from numa.settings.declaration import setting
from numa.settings.groups import Mesh, Physics


@dataclass(frozen=True)
class FloodCase(WaterCase):
    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTERED}

    bathymetry: tuple[Path, ...] = setting((), "relief files, of which the finest wins; by default a made-up coast")
    positive: tuple[Literal["up", "down"], ...] = setting(
        (), "whether the files hold elevation or depth, where they do not say; once, or for each"
    )

    def _read(self, geographic: bool, window: tuple[np.ndarray, np.ndarray] | None = None) -> Relief | None:
        if self.positive and not self.bathymetry:
            raise SettingError("case.positive", "has no effect without case.bathymetry; leave it out")
        if not self.bathymetry:
            return None
        return read_relief(self.bathymetry, geographic=geographic, positive=self.positive, window=window)


def _made_up_coast(domain: Domain, points: np.ndarray, depth: float, shelf: float) -> np.ndarray:
    """Deep water at low x, a slope up to a `shelf`, an island, and a beach with a bay."""
    x, y = np.moveaxis(domain.shares(points), -1, 0)
    shore = 0.8 + 0.08 * np.exp(-(((y - 0.5) / 0.12) ** 2))
    island = 1.5 * shelf * np.exp(-(((x - 0.68) / 0.04) ** 2) - ((y - 0.22) / 0.06) ** 2)
    return island + shelf * np.maximum(4 * (x - shore), -1) - (depth - shelf) * (1 - np.tanh((x - 0.5) / 0.04)) / 2


@dataclass(frozen=True)
class Tsunami(FloodCase, SphereCase):
    """An earthquake lifts the floor and the surface of a sea at rest, on a patch of the sphere or on all of it.

    Relief with no source stays at rest. With no files at all, a made-up fault slips off a made-up coast.
    """

    name = "tsunami"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 7200.0,
        "mesh.elements": (84,),
        "physics.manning": 0.025,
        "physics.dry_depth": 0.01,
        "output.interval": 1800.0,
        "amr.indicator": "threshold",
        "amr.threshold": 0.03,
        **FLOODING,
    }
    idle: ClassVar[tuple[str, ...]] = SphereCase.idle

    longitude: tuple[float, ...] | None = setting(
        None, "the west and east sides; by default the relief's", "degrees", least=-720, most=720, lengths=(2,)
    )
    latitude: tuple[float, ...] | None = setting(
        None, "the south and north sides; by default the relief's", "degrees", least=-90, most=90, lengths=(2,)
    )
    deformation: Path | None = setting(None, "a grid of the ground's vertical displacement")
    fault: Path | None = setting(None, "a table of subfaults, in place of the deformation")
    sides: Literal["open", "wall"] = setting("open", "what the patch's sides are")

    @cached_property
    def _relief(self) -> Relief | None:
        return self._read(True, self._window(None) if self.longitude and self.latitude else None)

    def _window(self, relief: Relief | None) -> tuple[np.ndarray, np.ndarray]:
        spans = [(-100, -70), (-45, -25)] if relief is None else list(zip(relief.lower, relief.upper, strict=True))
        west, east = self.longitude or spans[0]
        if self.longitude and 180 < west - east < 360:  # across the date line, or the prime meridian
            east += 360
        if east - west > 360 + 1e-9:
            raise SettingError("case.longitude", f"spans {east - west:g} degrees; give at most 360")
        sides = interval("case.longitude", (west, east)), interval("case.latitude", self.latitude or spans[1])
        lower, upper = np.array(sides, float).T
        return lower, upper

    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        return patch(*self._window(self._relief), mesh, physics, grouped)

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        relief = self._relief
        source = self._source(domain)
        sea = Sea(
            relief.elevation if relief else lambda points: _made_up_coast(domain, points, 4000, 100),
            lambda points: Water(0),
            at_sea_level=True,
            all_open=self.sides == "open",
            notes=relief.notes if relief else (),
        )
        if source is None:
            return sea._replace(notes=(*sea.notes, "with no case.fault or case.deformation the sea stays at rest"))
        return sea._replace(uplift=source.displacement, notes=sea.notes + source.notes)

    def _source(self, domain: Domain) -> Uplift | None:
        window = domain.lower, domain.upper
        if self.deformation and self.fault:
            raise SettingError("case.fault", "and case.deformation are both a source; give only one of them")
        if self.deformation:
            return read_deformation(self.deformation, window)
        if self.fault:
            return read_fault(self.fault, window)
        longitude, latitude = domain.lower + domain.size * (0.35, 0.5)
        return (
            None
            if self.bathymetry
            else fault_uplift([Subfault(longitude, latitude, 10, 300, 100, 0, 15, 90, 10)], window)
        )


@dataclass(frozen=True)
class Coast(FloodCase, PlaneCase):
    """A recorded wave or a tide comes in at low x, over relief in metres whose extent is the domain.

    With no files and no tide, a made-up wave floods a made-up bay.
    """

    name = "coast"
    defaults: ClassVar[dict[str, Any]] = {
        "run.end_time": 600.0,
        "mesh.elements": (40,),
        "mesh.x": None,
        "mesh.y": None,
        "physics.dry_depth": 1e-4,
        **FLOODING,
    }
    idle: ClassVar[tuple[str, ...]] = PlaneCase.idle

    wave: Path | None = setting(None, "a record of time and surface at the inlet, which is open once the record ends")
    tides: tuple[Constituent, ...] = setting((), "tidal constituents at the inlet, added to any wave")
    tide_amplitudes: tuple[float, ...] = setting((), "one for each constituent", "m", least=0)
    tide_phases: tuple[float, ...] = setting((), "each constituent's lag at time 0; by default 0", "degrees")
    tide_ramp: float = setting(21600.0, "the time over which the tide grows from 0", "s", least=0)
    inlet: tuple[str, ...] = setting(("west",), "the names of the boundaries where the surface is given")
    sides: Literal["wall", "open"] = setting("wall", "what the other boundaries are")

    @cached_property
    def _relief(self) -> Relief | None:
        return self._read(geographic=False)

    def mesh(self, mesh: Mesh, physics: Physics, grouped: bool) -> CoarseMesh:
        relief = self._relief
        x, y = zip(relief.lower, relief.upper, strict=True) if relief else ((0, 2000), (0, 1200))
        return plane(replace(mesh, x=mesh.x or x, y=mesh.y or y), grouped)

    def sea(self, domain: Domain, physics: Physics) -> Sea:
        relief = self._relief
        (surface, notes) = self._forcing()
        if surface and not self.inlet:
            raise SettingError("case.inlet", "names no boundary, so nothing can come in; name one")
        if surface and domain.periodic[0] and self.inlet == ("west",):
            raise SettingError("mesh.periodic", "joins the inlet to the opposite side; remove x")
        return Sea(
            relief.elevation if relief else lambda points: _made_up_coast(domain, points, 20, 5),
            lambda points: Water(0),
            at_sea_level=True,
            inlet=Inlet(named("case.inlet", self.inlet, domain.boundary_names), surface) if surface else None,
            all_open=self.sides == "open",
            notes=(*(relief.notes if relief else ()), *notes),
        )

    def _forcing(self) -> tuple[Callable[[float], float] | None, list[str]]:
        """The surface at the inlet, and notes on it."""
        tide = self._tide()
        if self.wave:
            record = read_record(self.wave)
            if record.times[-1] <= 0:
                raise SettingError("case.wave", f"ends at {record.times[-1]:g} s; count its times from the run's start")
            times = record.times
            heights = record.metres()
            outside = 0 if self.tides else math.nan
            notes = [f"{self.wave}: only its first two columns are used"] * (record.values.shape[1] > 1)
            notes += [f"{self.wave}: the wave starts only at {times[0]:g} s"] * bool(times[0] > 0)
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
