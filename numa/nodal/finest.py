"""What coarse elements must share with the finest ones, so that adaptation keeps both mass and a state of rest.

Refinement reveals finer geometry and relief. So each element is given the volume, and the amount of fluid at rest,
that its descendants on the finest level have.
"""

from functools import reduce

import numpy as np

from numa.amr.coarse import CoarseMesh
from numa.amr.mesh import Cells
from numa.errors import SettingError
from numa.nodal.layout import chunks
from numa.nodal.problem import Problem
from numa.nodal.space import Space

ROUND_OFF = 1e-14
MOST_AMENDED = -0.9, 9  # as shares of the local amount


class Finest:
    """`levels` below the unrefined mesh. Totals are (cell, 2), volume and amount, and are remembered."""

    def __init__(self, coarse: CoarseMesh, levels: int, space: Space, problem: Problem) -> None:
        self._coarse = coarse
        self._level = coarse.level + levels
        self._space = space
        self._problem = problem
        self._known: dict[int, tuple[float, float]] = {}
        bump = 1 - space.basis.nodes**2 * (space.degree > 1)
        self._bubble = reduce(np.kron, [bump] * coarse.dimension)
        if space.continuous and space.degree == 1 and problem.equations.datum >= 0:
            if not problem.smooth:
                raise SettingError("mesh.degree", "must be over 1 for CG to adapt over relief, which needs inner nodes")
            self._bubble[:] = 0

    def amendments(self, cells: Cells, mass: np.ndarray, aux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The factor (cell, 1) on the `mass`, and what to add (cell, node) to the amount at rest."""
        amount, room = self._problem.resting(aux)
        volume, total = self._totals(cells).T
        scale = (volume / mass.sum(axis=1))[:, None]
        extra = np.zeros(mass.shape)
        scale[np.abs(scale - 1) < ROUND_OFF] = 1
        missing = total - (scale * mass * amount).sum(axis=1)
        shape = room * self._bubble
        capacity = (scale * mass * shape).sum(axis=1)
        some = (np.abs(missing) > 1e-16 * np.abs(total)) & (capacity > 0)
        extra[some] = shape[some] * (missing[some] / capacity[some]).clip(*MOST_AMENDED)[:, None]
        return scale, extra

    def _totals(self, cells: Cells) -> np.ndarray:
        keys = self._keys(cells)
        new = np.flatnonzero([key not in self._known for key in keys])
        for part in chunks(len(new), 2**self._coarse.halved * len(self._bubble)):
            self._known.update(
                zip([keys[i] for i in new[part]], self._descend(cells.take(new[part])).tolist(), strict=True)
            )
        return np.reshape([self._known[key] for key in keys], (-1, 2))

    def _descend(self, cells: Cells) -> np.ndarray:
        """Where all is smooth, that one more level changes nothing shows that no further level will."""
        totals = self._own(cells)
        deeper = np.flatnonzero(cells.level < self._level)
        if not len(deeper):
            return totals
        family = -1, 2**self._coarse.halved, 2
        finer = self._own(cells.take(deeper).children()).reshape(family).sum(axis=1)
        settled = (np.abs(finer - totals[deeper]) <= ROUND_OFF * np.abs(finer)).all(axis=1) & self._problem.smooth
        totals[deeper[~settled]] = finer[~settled]
        deeper = deeper[~settled & (cells.level[deeper] + 1 < self._level)]
        totals[deeper] = self._totals(cells.take(deeper).children()).reshape(family).sum(axis=1)
        return totals

    def _own(self, cells: Cells) -> np.ndarray:
        positions = cells.positions(self._coarse, self._space.basis)
        mass = self._space.mass(self._coarse.geometry(positions, self._space.basis))
        amount = self._problem.resting(self._problem.auxiliary(positions))[0]
        return np.stack([mass.sum(axis=1), (mass * amount).sum(axis=1)], axis=1)

    def _keys(self, cells: Cells) -> list[int]:
        place = (cells.origin * 2**self._level).astype(np.int64)
        key = reduce(lambda key, along: key << self._level | along, place.T, cells.tree.astype(np.int64))
        return (key << 4 | cells.level - self._coarse.level).tolist()
