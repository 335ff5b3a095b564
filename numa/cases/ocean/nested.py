"""An ocean that is nested, one way, in the output of a coarser hydrostatic model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from numa.amr.coarse.box import Box
from numa.amr.coarse.extruded import Extruded, TopographyComponent
from numa.amr.geometry.chart import LINE, sphere
from numa.cases.ocean.parents import NestParent, NestRegion, SyntheticParent
from numa.core.errors import SettingError
from numa.data.time_dependent import TimeDependentField, tabulated_field
from numa.data.topography.elevation import read_topography
from numa.data.topography.raster import CELLS_PER_WAVELENGTH, ElevationRaster, HeightFunction, RasterRegion
from numa.models.domain import Domain
from numa.models.ocean.case import OCEAN_DEFAULTS, OceanCase, horizontal_mesh_settings
from numa.models.sponge import sponge_rate
from numa.ocean.problem import Field, OceanSetup
from numa.ocean.seawater import OceanState
from numa.physics.thermodynamics.constants import EARTH_RADIUS, EARTH_ROTATION
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, PhysicsSettings

SMOOTHING_NODE_SPACINGS = 6  # the default smoothing wavelength, in node spacings
MIN_DEPTH_FRACTION = 0.02  # shallower water, and land, are deepened to this fraction of the greatest depth
MAX_LAND_FRACTION = 0.25


@dataclass(frozen=True)
class NestedOcean(OceanCase):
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
    positive: tuple[Literal["up", "down"], ...] = setting(
        (), "whether the files hold elevation (up) or depth (down), if they do not say; one value, or one for each file"
    )
    smoothing: float | None = setting(
        None,
        "the wavelength whose amplitude is halved when the bathymetry is smoothed; by default 6 node spacings",
        "m",
        above=0,
        maximum=1e12,
    )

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
            chart = sphere(EARTH_RADIUS, nest.corners[:, 0].mean())
            lower, upper = nest.corners
            base = Box(
                chart,
                horizontal.elements,
                lower,
                upper,
                [False] * 2,
                horizontal.stretch,
                allow_multi_element_trees=allow_multi_element_trees,
            )
        element_width = (nest.lengths / horizontal.elements).max()
        wavelength = self.smoothing or SMOOTHING_NODE_SPACINGS * element_width / mesh.degree
        depth, max_depth, base.notes = self._smoothed_depth(nest, wavelength)
        bed = TopographyComponent(
            lambda points: max_depth - depth((points - base.lower) / (base.upper - base.lower) * nest.lengths)
        )
        vertical_stretch = mesh.stretch[-1] if mesh.stretch else 1
        return Extruded(base, mesh.elements[-1], (-max_depth, 0), vertical_stretch, terrain=[bed])

    def _smoothed_depth(self, nest: NestRegion, wavelength: float) -> tuple[HeightFunction, float, tuple[str, ...]]:
        """Return the smoothed depth (m), the greatest depth before smoothing, and notes for the user.

        The depth is a function of the distances (m) from the first corner along the sides of the nest.
        """
        parent = self._parent_model
        notes = self._parent_model.notes
        if self.positive and not self.bathymetry:
            raise SettingError("case.positive", "has no effect without case.bathymetry; leave it out")
        relief = None
        if self.bathymetry:
            relief = read_topography(self.bathymetry, geographic=True, positive=self.positive, window=nest.bounding_box)
            notes += relief.notes

        def raw_depth(distances: np.ndarray) -> np.ndarray:
            longitude_latitude = nest.longitude_latitude(distances / nest.lengths)
            if relief:
                return -relief.elevation(longitude_latitude)
            return np.where(parent.land(longitude_latitude), 0, parent.depth(longitude_latitude))

        region = RasterRegion(0 * nest.lengths, nest.lengths, (False,) * len(nest.lengths))
        raster = ElevationRaster(region, min(wavelength / CELLS_PER_WAVELENGTH, nest.lengths.min() / 64))
        depths = raster.sample(raw_depth)
        land_fraction = (depths <= 0).mean()
        if land_fraction > MAX_LAND_FRACTION:
            raise SettingError(
                "case.longitude", f"and case.latitude hold {land_fraction:.0%} land; choose open sea, {nest.advice}"
            )
        min_depth = MIN_DEPTH_FRACTION * depths.max()
        max_depth = float(depths.max())
        if land_fraction:
            notes += (f"the {land_fraction:.1%} of the nest that is land is made shallow sea",)
        smoothed_depth = raster.smooth(np.maximum(depths, min_depth), wavelength)
        depths = raster.sample(smoothed_depth)
        notes += (
            f"the bathymetry was smoothed over {wavelength:.0f} m; "
            f"depths are now {depths.min():.0f} to {depths.max():.0f} m",
        )
        return smoothed_depth, max_depth, notes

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
            coriolis=lambda points: 2 * EARTH_ROTATION * np.sin(np.radians(longitude_latitude(points)[..., 1])),
            heading=nest.heading,
            notes=notes,
        )

    def sponge(self, domain: Domain, physics: PhysicsSettings) -> Field | None:
        """Return the Rayleigh damping rate (1/s). By default each layer is a sixth of the shorter side thick."""
        size = np.append(self._nest_region(len(domain.size) == 2).lengths, domain.size[-1])
        physics = replace(physics, sponge_sides=physics.sponge_sides or size[:-1].min() / 6)
        rate = sponge_rate(replace(domain, lower=0 * size, upper=size), physics)
        if rate is None:
            return None
        return lambda points: rate(domain.unit_coordinates(points) * size)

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
