"""The coefficients of the advection-diffusion-reaction equation a u + div(c u - K grad u) = f."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from numa.cython_kernels.core.storage import LANE_COUNT, Array
from numa.hdg.space import HybridSpace

# Elements share their matrices if their coefficients differ by less than this fraction of the greatest.
SHARING_TOLERANCE = 1e-11
# The diffusive penalty is K / l, where l is the domain's size over this ratio. A length that does not shrink with the
# mesh keeps the gradient's full order of convergence.
PENALTY_LENGTH_RATIO = 10


@dataclass(frozen=True)
class AdvectionDiffusionEquation:
    """Holds the coefficients of a u + div(c u - K grad u) = f on an HDG space.

    The numerical flux out of an element is (c trace - K grad u) . n + penalty (u - trace), so `penalty` is the
    stabilisation parameter tau. `diffusivity` is the tensor K, `reaction` is a at the nodes, `velocity` is c, and
    `normal_velocity` is c . n. A boundary may take `robin_coefficient` times its trace out of the domain, which is a
    Robin condition. All but `diffusivity` and `velocity` include the volume or area for which their node stands.
    """

    space: HybridSpace
    diffusivity: np.ndarray
    penalty: Array
    reaction: Array
    robin_coefficient: Array
    velocity: Array | None = None
    normal_velocity: Array | None = None

    @classmethod
    def of(
        cls,
        space: HybridSpace,
        diffusivity: np.ndarray,
        decay_rate: float = 0,
        velocity: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> "AdvectionDiffusionEquation":
        """Build the equation with a uniform a = `decay_rate` and the upwind penalty tau = n . K n / l + |c . n|.

        `velocity` maps points to vectors. Where it leaves through a boundary with a prescribed flux, that flux is the
        diffusive one alone.
        """
        mass, _, normals = space.metrics
        coarse = space.mesh.coarse
        areas = space.areas()
        domain_size = coarse.upper - coarse.lower
        if coarse.chart.radius:
            metres_per_degree = np.radians(coarse.chart.radius)
            domain_size = domain_size * (metres_per_degree, metres_per_degree, 1)
        unit_normals = normals / areas[..., None]
        penalty_length = 1 / np.linalg.norm(unit_normals / domain_size, axis=2) / PENALTY_LENGTH_RATIO
        normal_diffusivity = (unit_normals @ diffusivity * unit_normals).sum(axis=2)
        penalty = areas * normal_diffusivity / penalty_length
        robin_coefficient = np.zeros(areas.shape)
        advection = list[Array]()
        if velocity is not None:
            normal_velocity = (normals * velocity(space.points(on_faces=True))).sum(axis=2)
            on_boundary = space.skeleton.boundary >= 0
            robin_coefficient = on_boundary * normal_velocity.clip(0)
            penalty = penalty + np.abs(normal_velocity)
            advection = [space.pack(velocity(space.points())), space.pack(normal_velocity)]
        reaction = space.pack(decay_rate * mass)
        return cls(space, diffusivity, space.pack(penalty), reaction, space.pack(robin_coefficient), *advection)

    def representative_batches(self) -> np.ndarray:
        """Return for each batch the batch whose matrices it can use.

        That is the batch in the same layer of the first columns if their coefficients agree, and otherwise itself.
        """
        elements = self.space.elements
        batches = np.arange(elements.batches)
        candidates = batches % self.space.mesh.coarse.layers
        arrays = [
            elements.mass,
            elements.metric_terms,
            elements.normals,
            self.penalty,
            self.reaction,
            self.robin_coefficient,
        ]
        if self.velocity is not None:
            arrays.append(self.velocity)
        # Padding lanes must repeat their element bit for bit, so a batch that has any keeps its own matrices.
        can_share = ~np.isin(batches, self.space.layout.spare // LANE_COUNT)
        for array in arrays:
            difference = np.abs(array.values - array.values[candidates]).max(axis=(1, 2, 3))
            magnitude = np.abs(array.values).max(axis=(1, 2, 3))
            can_share &= difference <= SHARING_TOLERANCE * magnitude
        return np.where(can_share, candidates, batches)
