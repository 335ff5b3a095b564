"""The L1, L2 and maximum norms of the difference between fields on two meshes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from numa.amr.geometry.locate import Location
from numa.cython_kernels.core.basis import gauss
from numa.fem.sampling import SnapshotMesh
from numa.tools.export.quadrature import QuadratureBatch, SnapshotQuadrature

# An element counts as finer than another up to this ratio of their volumes. Refinement at least halves a volume.
FINER_VOLUME_RATIO = 0.6


class NodalSolution(NamedTuple):
    """A mesh, with the values of some fields at its nodes."""

    mesh: SnapshotMesh
    fields: dict[str, np.ndarray]  # (element, node)


@dataclass
class DifferenceNorms:
    """The norms of one field, accumulated over the quadrature points at which both solutions have a value.

    The two rows of `_sums` belong to the difference and to the reference. Its columns hold the integral of the
    magnitude, the integral of the square, and the maximum magnitude.
    """

    volume: float = 0
    unmatched_volume: float = 0  # the volume in which only one solution has a value
    _sums: np.ndarray = field(default_factory=lambda: np.zeros((2, 3)))

    def add(self, values: np.ndarray, reference: np.ndarray, weights: np.ndarray) -> None:
        """Accumulate quadrature points with these `weights`. All arrays are (point,), and NaN marks a missing value."""
        valid = ~np.isnan(values) & ~np.isnan(reference)
        self.volume += weights[valid].sum()
        self.unmatched_volume += weights[np.isnan(values) != np.isnan(reference)].sum()
        magnitudes = np.abs([values[valid] - reference[valid], reference[valid]])
        self._sums[:, :2] += np.column_stack([magnitudes @ weights[valid], magnitudes**2 @ weights[valid]])
        self._sums[:, 2] = np.maximum(self._sums[:, 2], magnitudes.max(axis=1, initial=0))

    @property
    def absolute(self) -> np.ndarray:
        """The mean magnitude of the difference, its root mean square and its maximum magnitude."""
        return self._norms[0]

    @property
    def relative(self) -> np.ndarray:
        """The `absolute` norms, each divided by the same norm of the reference, or NaN where that is 0."""
        difference, reference = self._norms
        return difference / np.where(reference > 0, reference, np.nan)

    @property
    def _norms(self) -> np.ndarray:
        if not self.volume:
            return np.full((2, 3), np.nan)
        integral, square_integral, maximum = self._sums.T
        return np.column_stack([integral / self.volume, np.sqrt(square_integral / self.volume), maximum])


class DifferenceIntegrator:
    """An integrator of the difference between a solution and a reference over the domain that they share.

    Each region is integrated on the mesh that is finer there. Where elements nest, no quadrature rule then straddles a
    discontinuity, and on straight-sided elements the mean square is exact. Side 0 is the solution, and side 1 the
    reference.
    """

    def __init__(self, solution: NodalSolution, reference: NodalSolution, names: Sequence[str]) -> None:
        self._solutions = solution, reference
        rule = gauss(max(solution.mesh.basis.degree, reference.mesh.basis.degree) + 1)
        self._quadratures = [SnapshotQuadrature(solution.mesh, rule), SnapshotQuadrature(reference.mesh, rule)]
        # The mesh with more elements is used where neither is clearly finer.
        self._default_side = 1 if len(reference.mesh.positions) >= len(solution.mesh.positions) else 0
        self.norms = {name: DifferenceNorms() for name in names}
        self._volumes = np.array([quadrature.volumes.sum() for quadrature in self._quadratures])
        self._volume_outside = np.zeros(2)
        self.same_boundary = True

    @property
    def outside_fractions(self) -> np.ndarray:
        """The fraction of each mesh found to lie outside the other so far.

        It uses the total volumes too, since they reveal a sliver that the quadrature points miss.
        """
        return 1 - (self._volumes - self._volume_outside).min() / self._volumes

    def integrate(self, report: Callable[[float], None]) -> None:
        """Accumulate `norms`. `report` receives the fraction done after each batch, and may raise to stop the work."""
        done = 0
        total = sum(len(quadrature.volumes) for quadrature in self._quadratures)
        for side in (1 - self._default_side, self._default_side):
            for batch in self._quadratures[side].batches():
                self._add(side, batch)
                report((done + batch.location.element[-1] + 1) / total)
            done += len(self._quadratures[side].volumes)

    def _add(self, side: int, batch: QuadratureBatch) -> None:
        """Accumulate those points of a `batch` of one `side` at which that side's mesh is the one to integrate on."""
        in_other_mesh = self._solutions[1 - side].mesh.locate(batch.points)
        shared = in_other_mesh.element >= 0
        self._volume_outside[side] += batch.weights[~shared].sum()
        self.same_boundary &= bool(shared.all())
        locations = (in_other_mesh, batch.location) if side else (batch.location, in_other_mesh)
        volumes = [
            quadrature.volumes[location.element]
            for quadrature, location in zip(self._quadratures, locations, strict=True)
        ]
        use_default = volumes[1 - self._default_side] > FINER_VOLUME_RATIO * volumes[self._default_side]
        selected = shared & (use_default == (side == self._default_side))
        samples = []
        for (mesh, fields), location in zip(self._solutions, locations, strict=True):
            selected_location = Location(location.element[selected], location.reference[selected])
            samples.append(mesh.read(fields, batch.points[selected], selected_location))
        solution, reference = samples
        for name, norms in self.norms.items():
            norms.add(solution[name], reference[name], batch.weights[selected])
