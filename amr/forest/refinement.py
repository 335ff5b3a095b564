"""Marks on elements lead to a new mesh, whose elements descend from the old ones. Every rank must take part."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numa.amr.forest.mesh import Mesh, mesh_from_forest


class MeshChange(NamedTuple):
    """A change holds the adapted `mesh`, and tells how each of its elements is related to the old ones."""

    mesh: Mesh
    level_change: np.ndarray  # of each new element: 1 for a child of an old one, -1 for a parent, 0 if it is kept

    @property
    def source_rows(self) -> np.ndarray:
        """For each new element, the first of its rows in the result of `fetch`."""
        layers = self.mesh.coarse.layers
        return (layers * self._column_offsets[:-1, None] + np.arange(layers)).ravel()

    def sibling_numbers(self, first_children: np.ndarray) -> np.ndarray:
        """Return the numbers (family, child) of elements or rows, given those of the first children."""
        return first_children[:, None] + self.mesh.coarse.layers * np.arange(2**self.mesh.coarse.refined_directions)

    def families(self, level_change: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the new elements with this `level_change`, and the rows that they come from, as (family, member)."""
        members = np.flatnonzero(self.level_change == level_change)
        sources = self.source_rows
        if level_change > 0:
            first_children = members[~self.mesh.cells.take(members).child_offset.any(axis=1)]
            return self.sibling_numbers(first_children), sources[first_children, None]
        if level_change < 0:
            return members[:, None], self.sibling_numbers(sources[members])
        return members[:, None], sources[members, None]

    @property
    def _column_offsets(self) -> np.ndarray:
        """The first old column that each new column comes from, followed by the number of old columns."""
        children = 2**self.mesh.coarse.refined_directions
        level_change = self.level_change[:: self.mesh.coarse.layers]
        # A parent covers `children` old columns and a child 1 / `children` of one, so count in those fractions.
        covered = np.array([children**2, children, 1])[level_change + 1]
        return np.append(0, covered.cumsum()) // children

    def fetch(self, rows: np.ndarray) -> np.ndarray:
        """Gather, from all ranks' `rows` (old element, ...), those that cover this rank's new elements."""
        return self.mesh.ranks.redistribute(rows, int(self._column_offsets[-1]) * self.mesh.coarse.layers)


class AdaptationPlan:
    """A plan is the forest that `marks` of 1 (refine), 0 (keep) and -1 (coarsen) lead to, before a mesh is built.

    A column follows its highest mark. A plan takes little memory.
    """

    def __init__(self, mesh: Mesh, marks: np.ndarray) -> None:
        self._mesh = mesh
        layers = mesh.coarse.layers
        mesh = mesh.footprint
        column_marks = marks.reshape(-1, layers).max(axis=1).astype(np.int8)
        self._forest = mesh.forest.adapted(column_marks)
        self.total: int = self._forest.total * layers

    @cached_property
    def changes(self) -> bool:
        """Whether the plan refines or coarsens any element on any rank."""
        return bool(self._mesh.ranks.maximum(self._level_change.any()))

    @cached_property
    def _level_change(self) -> np.ndarray:
        mesh = self._mesh.footprint
        old = mesh.cells.level[: mesh.count]
        new = self._forest.levels()
        finest = int(old.max(initial=0)) + 1
        old_starts = _curve_starts(old, finest, mesh.dimension)
        new_starts = _curve_starts(new, finest, mesh.dimension)
        return new - old[np.searchsorted(old_starts, new_starts, side="right") - 1]

    def execute(self) -> MeshChange:
        """Partition the new forest, and build its mesh."""
        level_change = self._level_change
        self._forest.partition()
        footprint = mesh_from_forest(self._mesh.footprint.coarse, self._mesh.ranks, self._forest)
        level_change = footprint.ranks.redistribute(level_change, footprint.count).astype(int)
        return MeshChange(self._mesh.with_footprint(footprint), level_change.repeat(self._mesh.coarse.layers))


def _curve_starts(levels: np.ndarray, finest: int, dimension: int) -> np.ndarray:
    """Return where each element starts along the space-filling curve, counted in cells of the `finest` level."""
    volumes = np.int64(1) << (dimension * (finest - levels.astype(np.int64)))
    return volumes.cumsum() - volumes


def curve_offsets(mesh: Mesh, finest: int) -> np.ndarray:
    """Return where each element of a footprint starts on this rank's part of the space-filling curve.

    The unit is a cell that has been refined `finest` times.
    """
    return _curve_starts(mesh.refinement, finest, mesh.coarse.refined_directions)


def rebuild_mesh(mesh: Mesh, refinement: np.ndarray) -> Mesh:
    """Refine the unrefined `mesh` until the elements of its footprint have these `refinement` levels, as at a restart.

    Each rank gives a consecutive run of the levels, of any length.
    """
    unrefined = mesh
    mesh = mesh.footprint
    forest = mesh.forest
    ranks = mesh.ranks
    finest = int(ranks.maximum(refinement.max(initial=0)))
    ends = _curve_starts(np.append(refinement, finest), finest, mesh.dimension)
    starts = ends[:-1] + ranks.exclusive_scan(int(ends[-1]))
    for level in range(finest):
        starts_cell = (refinement <= level) | (starts % 2 ** (mesh.dimension * (finest - level)) == 0)
        marks = (refinement[starts_cell] > level).astype(np.int8)
        forest = forest.adapted(ranks.redistribute(marks, len(forest.levels())))
        forest.partition()
    return unrefined.with_footprint(mesh_from_forest(mesh.coarse, ranks, forest)) if finest else unrefined


def propagate_distance(mesh: Mesh, distance: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Spread `distance` (element, column) from face to face, and return what is left of it in each element.

    An entry is negative where nothing starts or arrives. Crossing an element costs its width. A diagonal path crosses
    several faces, so the distance is first lengthened by the square root of the dimension.
    """
    element, neighbour = mesh.neighbours
    leaving = distance * math.sqrt(mesh.dimension)
    entering = leaving.copy()
    while True:
        arriving = np.full(distance.shape, -1.0)
        for column, offered in zip(arriving.T, mesh.with_ghosts(leaving).T, strict=True):
            np.maximum.at(column, element, offered[neighbour])
        if not mesh.ranks.maximum(((arriving > entering) & (arriving >= 0)).any()):
            return entering
        entering = np.maximum(entering, arriving)
        leaving = np.maximum(leaving, arriving - widths[:, None])
