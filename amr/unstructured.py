"""A coarse mesh of straight or curved quadrilaterals or hexahedra, in any arrangement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from numa.amr import cell_maps
from numa.amr.chart import upright
from numa.amr.coarse import INTERIOR, CoarseMesh, FaceTable, MeshError, face_nodes
from numa.amr.face_matching import FaceMatching
from numa.amr.periodic_faces import PeriodicJoiner, PeriodicLink, snap

UNNAMED = "boundary"
PERIODIC_NAMES = ("periodicx", "periodicy", "periodicz")
FLATNESS = 1e-8  # a cell is degenerate where its Jacobian falls to this fraction of its greatest
MISMATCH = 1e-4  # two copies of a face may differ by this fraction of its size
CLEARANCE = 1e-3  # this fraction of a cell's depth must be empty beyond its boundary faces


@dataclass(frozen=True)
class NamedFaces:
    """Faces, given by their `corners` (face, corner) in any order. Messages start with `label`."""

    name: str
    label: str
    corners: np.ndarray


class UnstructuredMesh(CoarseMesh):
    """Each tree is the polynomial map through `nodes[cells[tree]]`, on a tensor grid of `knots` (see `cell_maps`).

    `nodes` is (node, dimension) and `cells` is (cell, knot ** dimension). Cells of either handedness are neighbours
    where they share the corner nodes of a face. A boundary face takes the first name that `named` gives it. Faces in
    `links` or with one of the `PERIODIC_NAMES` are joined, except along directions for which `periodic` is False.
    """

    notes: tuple[str, ...]  # one-line notices for the user
    periodic: tuple[bool, ...]  # whether any joined faces are displaced along each direction

    def __init__(
        self,
        nodes: np.ndarray,
        cells: np.ndarray,
        knots: np.ndarray,
        *,
        named: Sequence[NamedFaces] = (),
        links: Sequence[PeriodicLink] = (),
        periodic: Sequence[bool] | None = None,
        describe: Callable[[int], str] = "element {}".format,
    ) -> None:
        self.dimension = nodes.shape[1]
        self.chart = upright(nodes.shape[1])
        self._nodes = nodes
        self._knots = knots
        self._describe = describe
        self._cells = self._right_handed(cells)
        matching = FaceMatching(self._cells[:, cell_maps.corner_nodes(self.dimension, len(knots))], describe)
        groups = [(group, _outer_faces(matching, group)) for group in named]

        joiner = PeriodicJoiner(nodes, matching, [True] * self.dimension if periodic is None else periodic)
        for link in links:
            joiner.join_link(link)
        for group, faces in groups:
            faces = faces[matching.partner[faces] == faces]
            if group.name.lower() in PERIODIC_NAMES and len(faces):
                joiner.join_named(group.label, faces, self._normals(faces))
        self.periodic = tuple(any(shift[axis] for _, shift in joiner.joints) for axis in range(self.dimension))
        self._close_joints(matching, joiner.joints)
        self._refuse_buried_faces(matching.free())

        self.boundary_names, boundary = _name_faces(matching, groups)
        table = (*np.divmod(matching.partner, matching.sides), matching.orientation.astype(int), boundary)
        self.faces = FaceTable(*(column.reshape(len(cells), -1) for column in table))
        used = self._nodes[np.bincount(cells.ravel(), minlength=len(nodes)) > 0]
        self.lower = used.min(axis=0)
        self.upper = used.max(axis=0)
        inside = [f"{group.label} lies inside the mesh and is not a wall" for group, faces in groups if not len(faces)]
        self.notes = (*inside, *joiner.notes)

    def positions(self, tree: np.ndarray, origin: np.ndarray, size: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        return self._map(tree, origin[:, :, None] + size[:, None, None] * nodes)

    def describe(self, tree: int) -> str:
        return self._describe(tree)

    def _map(self, tree: np.ndarray, grids: np.ndarray) -> np.ndarray:
        """Positions (cell, node, dimension) of the tensor grids (cell, dimension, point) of reference coordinates."""
        shapes = self._nodes[self._cells[tree]]
        corner = shapes[:, :1]  # working from it keeps the round-off of a mesh far from the origin to one last bit
        return corner + cell_maps.interpolate(shapes - corner, cell_maps.lagrange_basis(self._knots, grids))

    def _face_centres(self, faces: np.ndarray, beyond: float = 0.0) -> np.ndarray:
        """Reference coordinates (face, dimension, 1) at a distance `beyond` the centres of `faces`."""
        axis, high = np.divmod(faces % (2 * self.dimension), 2)
        return (0.5 + np.eye(self.dimension)[axis] * ((2 * high - 1) * (0.5 + beyond))[:, None])[:, :, None]

    def _normals(self, faces: np.ndarray) -> np.ndarray:
        """Outward normals (face, dimension) at the centres of `faces`, in proportion to their areas."""
        centres = self._face_centres(faces)
        shapes = self._nodes[self._cells[faces // (2 * self.dimension)]]
        bases = cell_maps.lagrange_basis(self._knots, centres)
        tangents = np.concatenate(cell_maps.tangents(shapes, self._knots, bases), axis=1)
        return np.linalg.det(tangents)[:, None] * np.linalg.solve(tangents, centres - 0.5)[:, :, 0]

    def _right_handed(self, cells: np.ndarray) -> np.ndarray:
        """`cells`, with the left-handed ones numbered backwards along their first direction."""
        least, greatest = cell_maps.jacobian_range(self._nodes, cells, self._knots)
        mirrored = greatest < FLATNESS * least
        for cell in np.flatnonzero(~mirrored & ~(least > FLATNESS * greatest))[:1]:
            tangled = min(-least[cell], greatest[cell]) > FLATNESS * (greatest[cell] - least[cell])
            fault = "tangled (its Jacobian changes sign)" if tangled else "degenerate (its Jacobian vanishes)"
            raise MeshError(f"{self.describe(cell)} is {fault}; check the order of its nodes, or smooth the mesh")
        backwards = np.arange(cells.shape[1]).reshape(-1, len(self._knots))[:, ::-1].ravel()
        return np.where(mirrored[:, None], cells[:, backwards], cells)

    def _close_joints(self, matching: FaceMatching, joints: list[tuple[np.ndarray, np.ndarray]]) -> None:
        """Make joined faces congruent where they have nodes of their own: periodic images, and copies of a curve."""
        points = len(self._knots)
        if points > 2:
            once = matching.partner > np.arange(len(matching.partner))
            for faces, _ in joints:
                once[faces] = once[matching.partner[faces]] = False
            joints = [*joints, (np.flatnonzero(once), np.zeros(self.dimension))]
        if not joints:
            return
        on_face = self._cells.take(face_nodes(self.dimension, points), axis=1).reshape(len(matching.partner), -1)
        pairs = []
        for faces, shift in joints:
            ours = on_face[faces]
            theirs = matching.across(on_face, faces, points)
            row, column = np.nonzero(ours != theirs)
            size = np.linalg.norm(self._nodes[ours[row, -1]] - self._nodes[ours[row, 0]], axis=1)
            ours = ours[row, column]
            theirs = theirs[row, column]
            gap = np.linalg.norm(self._nodes[ours] + shift - self._nodes[theirs], axis=1)
            for pair in np.flatnonzero(gap > MISMATCH * size)[:1]:
                face = faces[row[pair]]
                raise MeshError(
                    f"{matching.describe(face)} and its neighbour ({matching.describe(matching.partner[face])}) "
                    f"disagree by {gap[pair]:.3g} on the shape of their common face; give both the same curve"
                )
            pairs.append((ours, theirs, np.tile(shift, (len(ours), 1))))
        self._nodes = snap(self._nodes, *map(np.concatenate, zip(*pairs, strict=True)))

    def _refuse_buried_faces(self, faces: np.ndarray) -> None:
        """Refuse boundary `faces` that have a cell right behind them, since each would act as a wall."""
        from scipy.spatial import KDTree

        owner = faces // (2 * self.dimension)
        probes = self._map(owner, self._face_centres(faces, CLEARANCE))[:, 0]
        low, high = (reduce(pick, (self._nodes[node] for node in self._cells.T)) for pick in (np.minimum, np.maximum))
        centre = (low + high) / 2
        reach = 0.55 * (high - low)
        unit = np.median(reach, axis=0)  # in these units a typical cell is a cube, however flat the mesh
        search = KDTree(probes / unit).query_ball_point
        radius = (reach / unit).max(axis=1)
        counts = search(centre / unit, radius, p=np.inf, return_length=True)
        suspects = np.flatnonzero(counts)
        for start in range(0, len(suspects), 1024):
            cell = suspects[start : start + 1024]
            probe = np.concatenate(search(centre[cell] / unit, radius[cell], p=np.inf))
            cell = cell.repeat(counts[cell])
            near = (cell != owner[probe]) & (np.abs(probes[probe] - centre[cell]) <= reach[cell]).all(axis=1)
            cell = cell[near]
            probe = probe[near]
            if not len(cell):
                continue
            for hit in np.flatnonzero(cell_maps.contains(self._nodes[self._cells[cell]], self._knots, probes[probe])):
                raise MeshError(
                    f"{self.describe(owner[probe[hit]])} touches or overlaps a cell ({self.describe(cell[hit])}) "
                    "without sharing a face with it; merge duplicate nodes (in Gmsh, Coherence Mesh), and mesh "
                    "adjoining regions together, without hanging nodes"
                )


def _outer_faces(matching: FaceMatching, group: NamedFaces) -> np.ndarray:
    """The faces of `group` that meet no other."""
    faces = matching.with_corners(group.corners)
    if (faces < 0).any():
        raise MeshError(
            f"{group.label} has a face that belongs to no cell; check that the file is complete and holds every region"
        )
    return np.unique(faces[matching.partner[faces] == faces])


def _name_faces(
    matching: FaceMatching, groups: list[tuple[NamedFaces, np.ndarray]]
) -> tuple[tuple[str, ...], np.ndarray]:
    """The names in use, in alphabetical order, and each face's index into them or INTERIOR."""
    free = matching.free()
    names = sorted({UNNAMED, *(group.name for group, _ in groups)})
    boundary = np.full(len(matching.partner), names.index(UNNAMED))
    for group, faces in reversed(groups):
        boundary[faces] = names.index(group.name)
    used, index = np.unique(boundary[free], return_inverse=True)
    boundary[:] = INTERIOR
    boundary[free] = index
    return tuple(names[name] for name in used), boundary
