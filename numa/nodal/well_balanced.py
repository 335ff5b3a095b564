"""Coarse elements are corrected so that adaptation both conserves mass and is well-balanced.

Refinement reveals finer geometry and topography. So each element is given the volume, and the mass of fluid at rest,
that its descendants on the finest level have.
"""

from functools import reduce

import numpy as np

from numa.amr.coarse.trees import CoarseMesh
from numa.amr.forest.mesh import Cells
from numa.core.batches import chunks
from numa.core.errors import SettingError
from numa.nodal.problem import NodalProblem
from numa.nodal.space import NodalSpace

ROUND_OFF = 1e-14
CORRECTION_RANGE = -0.9, 9  # as fractions of the local density or depth


class WellBalancedCorrection:
    """This matches elements to the finest mesh, which is the unrefined one refined `levels` times.

    The "totals" (cell, 2) of a cell are the volume and the mass at rest of its finest descendants. They are cached.
    """

    def __init__(self, coarse: CoarseMesh, levels: int, space: NodalSpace, problem: NodalProblem) -> None:
        self._coarse = coarse
        self._finest_level = coarse.level + levels
        self._space = space
        self._problem = problem
        self._cached_totals: dict[int, tuple[float, float]] = {}
        # The correction vanishes on an element's faces, if it has interior nodes.
        bump = 1 - space.basis.nodes**2 if space.degree > 1 else np.ones(space.basis.points)
        self._bubble = reduce(np.kron, [bump] * coarse.dimension)
        if space.continuous and space.degree == 1 and problem.equations.bed_index >= 0:
            if not problem.smooth:
                raise SettingError(
                    "mesh.degree",
                    "must be at least 2 for CG to adapt over bathymetry, which is corrected at interior nodes",
                )
            self._bubble[:] = 0

    def corrections(self, cells: Cells, mass: np.ndarray, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the factor (cell, 1) on the `mass` matrix, and what to add (cell, node) to the mass at rest."""
        density, amplitude = self._problem.mass_at_rest(aux)
        volume, total = self._totals(cells).T
        scale = (volume / mass.sum(axis=1))[:, None]
        extra = np.zeros(mass.shape)
        scale[np.abs(scale - 1) < ROUND_OFF] = 1
        missing = total - (scale * mass * density).sum(axis=1)
        shape = amplitude * self._bubble
        capacity = (scale * mass * shape).sum(axis=1)
        corrected = (np.abs(missing) > 1e-16 * np.abs(total)) & (capacity > 0)
        extra[corrected] = (
            shape[corrected] * (missing[corrected] / capacity[corrected]).clip(*CORRECTION_RANGE)[:, None]
        )
        return scale, extra

    def _totals(self, cells: Cells) -> np.ndarray:
        keys = self._keys(cells)
        uncached = np.flatnonzero([key not in self._cached_totals for key in keys])
        for chunk in chunks(len(uncached), 2**self._coarse.refined_directions * len(self._bubble)):
            totals = self._compute_totals(cells.take(uncached[chunk]))
            self._cached_totals.update(zip([keys[i] for i in uncached[chunk]], totals.tolist(), strict=True))
        return np.reshape([self._cached_totals[key] for key in keys], (-1, 2))

    def _compute_totals(self, cells: Cells) -> np.ndarray:
        """Sum over the descendants. If the data are smooth, stop at the first level that changes nothing."""
        totals = self._integrate(cells)
        deeper = np.flatnonzero(cells.level < self._finest_level)
        if not len(deeper):
            return totals
        family_shape = -1, 2**self._coarse.refined_directions, 2
        finer = self._integrate(cells.take(deeper).children()).reshape(family_shape).sum(axis=1)
        converged = (np.abs(finer - totals[deeper]) <= ROUND_OFF * np.abs(finer)).all(axis=1) & self._problem.smooth
        totals[deeper[~converged]] = finer[~converged]
        deeper = deeper[~converged & (cells.level[deeper] + 1 < self._finest_level)]
        totals[deeper] = self._totals(cells.take(deeper).children()).reshape(family_shape).sum(axis=1)
        return totals

    def _integrate(self, cells: Cells) -> np.ndarray:
        """Return the volume and the mass at rest (cell, 2) by the cells' own quadrature."""
        positions = cells.positions(self._coarse, self._space.basis)
        mass = self._space.mass(self._coarse.geometry(positions, self._space.basis))
        density = self._problem.mass_at_rest(self._problem.auxiliary(positions))[0]
        return np.stack([mass.sum(axis=1), (mass * density).sum(axis=1)], axis=1)

    def _keys(self, cells: Cells) -> list[int]:
        """Pack each cell's tree, position and level into one integer."""
        indices = (cells.origin * 2**self._finest_level).astype(np.int64)
        key = cells.tree.astype(np.int64)
        for index in indices.T:
            key = (key << self._finest_level) | index
        return ((key << 4) | (cells.level - self._coarse.level)).tolist()
