"""The coefficients of a u + div(c u - K grad u) = f."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from numa.cython_kernels.storage import LANE_COUNT, Array
from numa.hdg.space import HybridSpace

ALIKE = 1e-11  # elements whose coefficients differ by less than this share of the greatest have the same matrices
SHORTNESS = 10  # of the length in the penalty, as against the domain. Being fixed, it keeps the gradient's full order


@dataclass(frozen=True)
class Equation:
    """The flux out of an element is (c trace - K grad u) . n + penalty (u - trace).

    `absorption` is a at the nodes. A boundary may take in `exchange` times its trace, which is Robin's condition.
    `passing` is c . n. All but `velocity` hold the volume or area for which their node stands.
    """

    space: HybridSpace
    diffusivity: np.ndarray
    penalty: Array
    absorption: Array
    exchange: Array
    velocity: Array | None = None
    passing: Array | None = None

    @classmethod
    def of(
        cls,
        space: HybridSpace,
        diffusivity: np.ndarray,
        decay: float = 0,
        velocity: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> "Equation":
        """With the usual penalty, which upwinds a `velocity`: from points to vectors.

        Where that leaves through a boundary with a known flux, the flux is the diffusive one alone.
        """
        (mass, _, normals) = space.metrics
        coarse = space.mesh.coarse
        areas = space.areas()
        size = coarse.upper - coarse.lower
        if coarse.chart.radius:
            size = size * (np.radians(coarse.chart.radius), np.radians(coarse.chart.radius), 1)
        directions = normals / areas[..., None]
        reach = 1 / np.linalg.norm(directions / size, axis=2) / SHORTNESS
        penalty = areas * (directions @ diffusivity * directions).sum(axis=2) / reach
        exchange = np.zeros(areas.shape)
        carried = list[Array]()
        if velocity is not None:
            passing = (normals * velocity(space.points(on_faces=True))).sum(axis=2)
            exchange = (space.skeleton.boundary >= 0) * passing.clip(0)
            penalty = penalty + np.abs(passing)
            carried = [space.pack(velocity(space.points())), space.pack(passing)]
        return cls(space, diffusivity, space.pack(penalty), space.pack(decay * mass), space.pack(exchange), *carried)

    def models(self) -> np.ndarray:
        """For each batch, the one in the first columns that is just like it; or else itself."""
        elements = self.space.elements
        layers = self.space.mesh.coarse.layers
        batches = np.arange(elements.batches)
        arrays = elements.mass, elements.vectors, elements.normals, self.penalty, self.absorption, self.exchange
        alike = ~np.isin(batches, self.space.layout.spare // LANE_COUNT)  # those lanes must repeat theirs to the bit
        for values in (array.values for array in (*arrays, self.velocity) if array is not None):
            gap, size = (np.abs(part).max(axis=(1, 2, 3)) for part in (values - values[batches % layers], values))
            alike &= gap <= ALIKE * size
        return np.where(alike, batches % layers, batches)
