"""The base class of the cases of shallow water whose bathymetry may come from files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from numa.core.errors import SettingError
from numa.data.topography.elevation import TopographyData, read_topography
from numa.models.shallow_water.case import (
    FILTER_DEFAULTS,
    ShallowWaterCase,
)
from numa.settings.declaration import setting


@dataclass(frozen=True)
class InundationCase(ShallowWaterCase):
    """A shallow-water case with wetting and drying, whose bathymetry may be read from files."""

    space_defaults: ClassVar[dict[str, Any]] = {"cg": FILTER_DEFAULTS}

    bathymetry: tuple[Path, ...] = setting(
        (), "bathymetry files; where they overlap, the finest is used; by default the coast is synthetic"
    )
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
