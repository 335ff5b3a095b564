"""The ground under the air, and how the levels follow it."""

from collections.abc import Callable

import numpy as np

from numa.amr.coarse import CoarseMesh
from numa.amr.extruded import Hills
from numa.earth.relief import Relief
from numa.settings.groups import Mesh

Height = Callable[[np.ndarray], np.ndarray]


def levels_over(height: Height, base: CoarseMesh, mesh: Mesh) -> list[Hills]:
    return [Hills(height)]


def ground_from(
    relief: Relief, origin: tuple[float, ...] | None, smoothing: float | None, base: CoarseMesh, mesh: Mesh
) -> Height:
    raise NotImplementedError
