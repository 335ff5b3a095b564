"""The keys by which a case reads its bathymetry from files, and chooses a patch of longitude and latitude."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from numa.amr.coarse.trees import CoarseMesh
from numa.core.errors import SettingError
from numa.data.topography.elevation import TopographyData, read_topography
from numa.models.case import Case
from numa.models.meshes import checked_interval, spherical_patch_mesh
from numa.settings.declaration import setting
from numa.settings.groups import MeshSettings, PhysicsSettings


@dataclass(frozen=True)
class BathymetryCase(Case):
    """A case whose bathymetry may be read from files."""

    bathymetry: tuple[Path, ...] = setting((), "bathymetry files; where they overlap, the finest is used")
    positive: tuple[Literal["up", "down"], ...] = setting(
        (), "whether the files hold elevation (up) or depth (down), if they do not say; one value, or one for each file"
    )

    def _read_bathymetry(
        self, geographic: bool, window: tuple[np.ndarray, np.ndarray] | None = None
    ) -> TopographyData | None:
        if self.positive and not self.bathymetry:
            raise SettingError("case.positive", "has no effect without case.bathymetry; leave it out")
        if not self.bathymetry:
            return None
        return read_topography(self.bathymetry, geographic=geographic, positive=self.positive, window=window)


@dataclass(frozen=True)
class PatchCase(BathymetryCase):
    """A case that may cover the sphere between two longitudes and two latitudes."""

    default_corners: ClassVar[tuple[tuple[float, float], ...]] = ((-180, 180), (-90, 90))  # without any bathymetry

    longitude: tuple[float, ...] | None = setting(
        None,
        "the longitudes of the west and east sides; by default those of the bathymetry",
        "degrees",
        minimum=-720,
        maximum=720,
        lengths=(2,),
    )
    latitude: tuple[float, ...] | None = setting(
        None,
        "the latitudes of the south and north sides; by default those of the bathymetry",
        "degrees",
        minimum=-90,
        maximum=90,
        lengths=(2,),
    )

    @cached_property
    def _geographic_bathymetry(self) -> TopographyData | None:
        return self._read_bathymetry(True, self._corners(None) if self.longitude and self.latitude else None)

    def _corners(self, bathymetry: TopographyData | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the south-west and north-east corners of the domain, as longitude and latitude in degrees."""
        spans = (
            self.default_corners if bathymetry is None else tuple(zip(bathymetry.lower, bathymetry.upper, strict=True))
        )
        west, east = self.longitude or spans[0]
        if self.longitude and 180 < west - east < 360:  # across the date line, or the prime meridian
            east += 360
        if east - west > 360 + 1e-9:
            raise SettingError("case.longitude", f"spans {east - west:g} degrees; give at most 360")
        sides = (
            checked_interval("case.longitude", (west, east)),
            checked_interval("case.latitude", self.latitude or spans[1]),
        )
        lower, upper = np.array(sides, float).T
        return lower, upper

    def _patch_mesh(self, mesh: MeshSettings, physics: PhysicsSettings, allow_multi_element_trees: bool) -> CoarseMesh:
        corners = self._corners(self._geographic_bathymetry)
        return spherical_patch_mesh(*corners, mesh, physics, allow_multi_element_trees)
