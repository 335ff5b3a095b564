"""The ocean inside the output of a coarser, hydrostatic model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from numa.amr.box import Box
from numa.amr.chart import LINE, sphere
from numa.amr.extruded import Extruded, Hills
from numa.cases.case import Domain
from numa.cases.ocean import OCEAN, OceanCase, horizontal
from numa.cases.parents import MadeUpParent, Source, Window
from numa.cases.sponge import sponge_rate
from numa.earth.raster import CELLS_PER_WAVE, Height, Raster, Region
from numa.earth.relief import read_relief
from numa.errors import SettingError
from numa.ocean.problem import Field, Ocean, Records
from numa.ocean.seawater import Water
from numa.physics.constants import EARTH_RADIUS, EARTH_ROTATION
from numa.settings.declaration import setting
from numa.settings.groups import Mesh, Physics

SMOOTHING = 6  # node spacings
SHALLOWEST = 0.02  # of the greatest depth
MOST_LAND = 0.25


@dataclass(frozen=True)
class NestedOcean(OceanCase):
    """A box of longitude and latitude takes its start, bed and open sides from a parent model's output. With two
    counts of elements it is the section between two corners. Without a parent, a made-up eddy drifts by."""

    name = "nested_ocean"
    sponged: ClassVar[bool] = True
    defaults: ClassVar[dict[str, Any]] = {
        **OCEAN,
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
    idle: ClassVar[tuple[str, ...]] = (
        *OceanCase.idle,
        *(f"mesh.{name}" for name in ("x", "y", "z", "periodic")),
        *(f"physics.{name}" for name in ("coriolis", "beta")),
    )

    parent: Path | None = setting(None, "a NetCDF file of an ocean model, on z levels or from ROMS or CROCO")
    longitude: tuple[float, ...] | None = setting(
        None, "of two opposite corners; by default most of the parent", "degrees", least=-720, most=720, lengths=(2,)
    )
    latitude: tuple[float, ...] | None = setting(None, "of those corners", "degrees", least=-89, most=89, lengths=(2,))
    start: str | None = setting(None, "a date, as '2022-02-06 18:00'; by default the parent's first")
    bathymetry: tuple[Path, ...] = setting((), "relief files in degrees, in place of the parent's bed")
    positive: tuple[Literal["up", "down"], ...] = setting(
        (), "whether the files hold elevation or depth, where they do not say; once, or for each"
    )
    smoothing: float | None = setting(
        None, "the wavelength at which the relief is halved; by default 6 node spacings", "m", above=0, most=1e12
    )

    @cached_property
    def _source(self) -> Source:
        from numa.io.parent import read_parent

        return read_parent(self.parent) if self.parent else MadeUpParent()

    def _window(self, section: bool) -> Window:
        return Window.within(self._source, self.longitude, self.latitude, section)

    def columns(self, mesh: Mesh, physics: Physics, grouped: bool) -> Extruded:
        flat = horizontal(mesh)
        window = self._window(len(mesh.elements) == 2)
        if window.section:
            base = Box(LINE, flat.elements, [0], list(window.lengths), [False], flat.stretch)
        else:
            chart = sphere(EARTH_RADIUS, window.corners[:, 0].mean())
            (lower, upper) = window.corners
            base = Box(chart, flat.elements, lower, upper, [False] * 2, flat.stretch, grouped=grouped)
        wavelength = self.smoothing or SMOOTHING * (window.lengths / flat.elements).max() / mesh.degree
        depth, deepest, base.notes = self._depth(window, wavelength)
        hills = Hills(
            lambda points: deepest - depth((points - base.lower) / (base.upper - base.lower) * window.lengths)
        )
        return Extruded(base, mesh.elements[-1], (-deepest, 0), (mesh.stretch or [1])[-1], terrain=[hills])

    def _depth(self, window: Window, wavelength: float) -> tuple[Height, float, tuple[str, ...]]:
        """At distances (m) from the first corner; its greatest; and notes on it."""
        source = self._source
        notes = self._source.notes
        if self.positive and not self.bathymetry:
            raise SettingError("case.positive", "has no effect without case.bathymetry; leave it out")
        relief = self.bathymetry and read_relief(
            self.bathymetry, geographic=True, positive=self.positive, window=window.hull
        )
        notes += relief.notes if relief else ()

        def rough(distances: np.ndarray) -> np.ndarray:
            places = window.places(distances / window.lengths)
            return -relief.elevation(places) if relief else np.where(source.land(places), 0, source.depth(places))

        region = Region(0 * window.lengths, window.lengths, (False,) * len(window.lengths))
        raster = Raster(region, min(wavelength / CELLS_PER_WAVE, window.lengths.min() / 64))
        depths = raster.sample(rough)
        if (land := (depths <= 0).mean()) > MOST_LAND:
            raise SettingError(
                "case.longitude", f"and case.latitude hold {land:.0%} land; choose open sea, {window.advice}"
            )
        least = SHALLOWEST * depths.max()
        deepest = float(depths.max())
        notes += (f"the {land:.1%} of the nest that is land is made shallow sea",) * bool(land)
        smooth = raster.smoothed(np.maximum(depths, least), wavelength)
        depths = raster.sample(smooth)
        notes += (
            f"the sea is {depths.min():.0f} to {depths.max():.0f} m deep, once waves of {wavelength:.0f} m are halved",
        )
        return smooth, deepest, notes

    def ocean(self, domain: Domain, physics: Physics) -> Ocean:
        source = self._source
        window = self._window(len(domain.size) == 2)
        times = source.times - self._offset()
        turn = np.exp(-1j * (window.heading or 0))

        def places(points: np.ndarray) -> np.ndarray:
            return window.places(domain.shares(points)[..., :-1])

        def records(points: np.ndarray) -> Callable[[int], Water]:
            sampler = source.at(places(points[:, 0]), points[..., -1])

            def record(index: int) -> Water:
                found = sampler.record(index)
                current = (found["u"] + 1j * found["v"]) * turn
                velocity = current.real, current.imag, 0
                return Water(velocity, found["surface"][:, None], 0, found["temperature"], found["salinity"])

            return record

        outside = Records(times, records, f"{source.path}, which spans {source.extent}")
        heights = domain.lower[-1] * np.linspace(1, 0, 400) ** 2
        lattice = np.meshgrid(*np.linspace(domain.lower, domain.upper, 9).T[:-1], heights, indexing="ij")
        sample = outside.water(np.stack(lattice, axis=-1).reshape(-1, len(heights), len(domain.size)), 0)
        means = [np.mean(values, axis=0) for values in (sample.temperature, sample.salinity) if values is not None]

        def background(at: np.ndarray) -> Water:
            temperature, salinity = (np.interp(at, heights, mean) for mean in means)
            return Water(temperature=temperature, salinity=salinity)

        return Ocean(
            lambda points: outside.water(points, 0),
            0.1,
            background,
            outside,
            coriolis=lambda points: 2 * EARTH_ROTATION * np.sin(np.radians(places(points)[..., 1])),
            heading=window.heading,
            notes=(f"{source.path} has one record, so the sides stay as they start",) * (len(times) == 1),
        )

    def sponge(self, domain: Domain, physics: Physics) -> Field | None:
        """By default it takes a sixth of the narrower side."""
        size = np.append(self._window(len(domain.size) == 2).lengths, domain.size[-1])
        physics = replace(physics, sponge_sides=physics.sponge_sides or size[:-1].min() / 6)
        rate = sponge_rate(replace(domain, lower=0 * size, upper=size), physics)
        return rate and (lambda points: rate(domain.shares(points) * size))

    def _offset(self) -> float:
        source = self._source
        try:
            offset = source.seconds(self.start) if self.start else 0
        except ValueError:
            raise SettingError("case.start", f"cannot be {self.start!r}; write a date as '{source.date(0)}'") from None
        if not 0 <= offset <= source.times[-1]:
            raise SettingError(
                "case.start", f"is outside {source.path}, which spans {source.extent}; choose a date in it"
            )
        return offset
