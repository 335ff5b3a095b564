"""From marks on elements to a new mesh, and how its elements descend from the old ones. All is collective."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numa.amr.mesh import Mesh, of_forest


class Change(NamedTuple):
    mesh: Mesh
    step: np.ndarray  # for each new element: 1 if it is a child of an old one, -1 if a parent, 0 if it is kept

    @property
    def sources(self) -> np.ndarray:
        """For each new element, its first row of what `fetch` gives."""
        layers = self.mesh.coarse.layers
        return (layers * self._starts[:-1, None] + np.arange(layers)).ravel()

    def siblings(self, elders: np.ndarray) -> np.ndarray:
        """The numbers (family, child) of elements or rows, given those of the first children."""
        return elders[:, None] + self.mesh.coarse.layers * np.arange(2**self.mesh.coarse.halved)

    def families(self, step: int) -> tuple[np.ndarray, np.ndarray]:
        """The new elements that come of a `step`, and the rows that they come from, both as (family, member)."""
        members = np.flatnonzero(self.step == step)
        sources = self.sources
        if step > 0:
            elders = members[~self.mesh.cells.take(members).upper.any(axis=1)]
            return self.siblings(elders), sources[elders, None]
        return members[:, None], self.siblings(sources[members]) if step else sources[members, None]

    @property
    def _starts(self) -> np.ndarray:
        children = 2**self.mesh.coarse.halved
        shares = np.array([children**2, children, 1])[self.step[:: self.mesh.coarse.layers] + 1]
        return np.append(0, shares.cumsum()) // children

    def fetch(self, rows: np.ndarray) -> np.ndarray:
        """The `rows` of the old elements that cover this rank's new ones."""
        return self.mesh.ranks.redistribute(rows, int(self._starts[-1]) * self.mesh.coarse.layers)


class Plan:
    """The mesh that `marks` of 1, 0 and -1 lead to; a column follows its highest. A plan takes little memory."""

    def __init__(self, mesh: Mesh, marks: np.ndarray) -> None:
        self._mesh = mesh
        layers = mesh.coarse.layers
        mesh = mesh.footprint
        self._forest = mesh.forest.adapted(marks.reshape(-1, layers).max(axis=1).astype(np.int8))
        self.total: int = self._forest.total * layers

    @cached_property
    def changes(self) -> bool:
        return bool(self._mesh.ranks.maximum(self._step.any()))

    @cached_property
    def _step(self) -> np.ndarray:
        mesh = self._mesh.footprint
        old = mesh.cells.level[: mesh.count]
        new = self._forest.levels()
        finest = int(old.max(initial=0)) + 1
        before, after = (_starts(levels, finest, mesh.dimension) for levels in (old, new))
        return new - old[np.searchsorted(before, after, side="right") - 1]

    def carry_out(self) -> Change:
        step = self._step
        self._forest.partition()
        footprint = of_forest(self._mesh.footprint.coarse, self._mesh.ranks, self._forest)
        step = footprint.ranks.redistribute(step, footprint.count).astype(int)
        return Change(self._mesh.over(footprint), step.repeat(self._mesh.coarse.layers))


def _starts(levels: np.ndarray, finest: int, dimension: int) -> np.ndarray:
    """Where each element starts along the space-filling curve, counted in cells of the `finest` level."""
    volumes = np.int64(1) << dimension * (finest - levels.astype(np.int64))
    return volumes.cumsum() - volumes


def covering(mesh: Mesh, finest: int) -> np.ndarray:
    """Where each of a footprint's elements starts on this rank's part of the curve, in cells refined `finest` times."""
    return _starts(mesh.refinement, finest, mesh.coarse.halved)


def rebuilt(mesh: Mesh, refinement: np.ndarray) -> Mesh:
    """The descendant of the unrefined `mesh` whose footprint's elements have these `refinement` levels. Each rank gives
    a run of them, of any length."""
    whole = mesh
    mesh = mesh.footprint
    forest = mesh.forest
    ranks = mesh.ranks
    finest = int(ranks.maximum(refinement.max(initial=0)))
    ends = _starts(np.append(refinement, finest), finest, mesh.dimension)
    starts = ends[:-1] + ranks.before(int(ends[-1]))
    for level in range(finest):
        eldest = (refinement <= level) | (starts % 2 ** (mesh.dimension * (finest - level)) == 0)
        forest = forest.adapted(ranks.redistribute((refinement[eldest] > level).astype(np.int8), len(forest.levels())))
        forest.partition()
    return whole.over(of_forest(mesh.coarse, ranks, forest)) if finest else whole


def within(mesh: Mesh, reach: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """What is left of `reach` (element, column), which is negative or a distance, as it spreads from face to face.

    Crossing an element costs its width. Diagonal steps take several faces, so the distance is first lengthened.
    """
    (element, neighbour) = mesh.neighbours
    leaving = reach * math.sqrt(mesh.dimension)
    entering = leaving.copy()
    while True:
        arriving = np.full(reach.shape, -1.0)
        for column, offered in zip(arriving.T, mesh.with_ghosts(leaving).T, strict=True):
            np.maximum.at(column, element, offered[neighbour])
        if not mesh.ranks.maximum(((arriving > entering) & (arriving >= 0)).any()):
            return entering
        entering = np.maximum(entering, arriving)
        leaving = np.maximum(leaving, arriving - widths[:, None])
