"""An unstructured coarse mesh has straight or curved quadrilaterals or hexahedra, in any arrangement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from numa.amr.coarse.face_matching import FaceMatching
from numa.amr.coarse.periodic_faces import PeriodicJoiner, PeriodicLink, snap_nodes
from numa.amr.coarse.trees import INTERIOR, CoarseMesh, FaceTable, MeshError, face_nodes
from numa.amr.geometry import cell_maps
from numa.amr.geometry.chart import vertical_chart

UNNAMED = "boundary"
PERIODIC_NAMES = ("periodicx", "periodicy", "periodicz")
DEGENERACY_TOLERANCE = 1e-8  # a cell is degenerate where its Jacobian falls to this fraction of its greatest
FACE_MISMATCH_TOLERANCE = 1e-4  # two copies of a face may differ by this fraction of its size
BOUNDARY_CLEARANCE = 1e-3  # this fraction of a cell's depth must be empty beyond its boundary faces


@dataclass(frozen=True)
class NamedFaces:
    """A named group of faces is given by their `corners` (face, corner), in any order. Messages start with `label`."""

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
        self.chart = vertical_chart(nodes.shape[1])
        self._nodes = nodes
        self._knots = knots
        self._describe = describe
        self._cells = self._make_right_handed(cells)
        matching = FaceMatching(self._cells[:, cell_maps.corner_nodes(self.dimension, len(knots))], describe)
        groups = [(group, _boundary_faces(matching, group)) for group in named]

        joiner = PeriodicJoiner(nodes, matching, [True] * self.dimension if periodic is None else periodic)
        for link in links:
            joiner.join_link(link)
        for group, faces in groups:
            faces = faces[matching.partner[faces] == faces]
            if group.name.lower() in PERIODIC_NAMES and len(faces):
                joiner.join_named(group.label, faces, self._normals(faces))
        self.periodic = tuple(any(shift[axis] for _, shift in joiner.joined_faces) for axis in range(self.dimension))
        self._make_faces_congruent(matching, joiner.joined_faces)
        self._check_boundary_faces(matching.unmatched_faces())

        self.boundary_names, boundary = _name_faces(matching, groups)
        neighbour, neighbour_face = np.divmod(matching.partner, matching.sides)
        table = (neighbour, neighbour_face, matching.orientation.astype(int), boundary)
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
        """Map tensor grids (cell, dimension, point) of reference coordinates to positions (cell, node, dimension)."""
        shapes = self._nodes[self._cells[tree]]
        corner = shapes[:, :1]  # working from it keeps the round-off of a mesh far from the origin to one last bit
        return corner + cell_maps.interpolate(shapes - corner, cell_maps.lagrange_basis(self._knots, grids))

    def _face_centres(self, faces: np.ndarray, beyond: float = 0.0) -> np.ndarray:
        """Return the reference coordinates (face, dimension, 1) at a distance `beyond` the centres of `faces`."""
        axis, high = np.divmod(faces % (2 * self.dimension), 2)
        outward_offset = (2 * high - 1) * (0.5 + beyond)
        return (0.5 + np.eye(self.dimension)[axis] * outward_offset[:, None])[:, :, None]

    def _normals(self, faces: np.ndarray) -> np.ndarray:
        """Return the outward normals (face, dimension) at the centres of `faces`, in proportion to their areas."""
        centres = self._face_centres(faces)
        shapes = self._nodes[self._cells[faces // (2 * self.dimension)]]
        bases = cell_maps.lagrange_basis(self._knots, centres)
        tangents = np.concatenate(cell_maps.tangents(shapes, self._knots, bases), axis=1)
        return np.linalg.det(tangents)[:, None] * np.linalg.solve(tangents, centres - 0.5)[:, :, 0]

    def _make_right_handed(self, cells: np.ndarray) -> np.ndarray:
        """Return `cells`, with the left-handed ones numbered backwards along their first direction."""
        minimum, maximum = cell_maps.jacobian_range(self._nodes, cells, self._knots)
        mirrored = maximum < DEGENERACY_TOLERANCE * minimum
        invalid = np.flatnonzero(~mirrored & ~(minimum > DEGENERACY_TOLERANCE * maximum))
        if len(invalid):
            cell = invalid[0]
            tangled = min(-minimum[cell], maximum[cell]) > DEGENERACY_TOLERANCE * (maximum[cell] - minimum[cell])
            fault = "tangled (its Jacobian changes sign)" if tangled else "degenerate (its Jacobian vanishes)"
            raise MeshError(f"{self.describe(cell)} is {fault}; check the order of its nodes, or smooth the mesh")
        backwards = np.arange(cells.shape[1]).reshape(-1, len(self._knots))[:, ::-1].ravel()
        return np.where(mirrored[:, None], cells[:, backwards], cells)

    def _make_faces_congruent(self, matching: FaceMatching, joined_faces: list[tuple[np.ndarray, np.ndarray]]) -> None:
        """Make joined faces congruent where they have nodes of their own: periodic images, and copies of a curve."""
        points = len(self._knots)
        if points > 2:
            interior = matching.partner > np.arange(len(matching.partner))
            for faces, _ in joined_faces:
                interior[faces] = interior[matching.partner[faces]] = False
            joined_faces = [*joined_faces, (np.flatnonzero(interior), np.zeros(self.dimension))]
        if not joined_faces:
            return
        on_face = self._cells.take(face_nodes(self.dimension, points), axis=1).reshape(len(matching.partner), -1)
        pairs = []
        for faces, shift in joined_faces:
            own_nodes = on_face[faces]
            partner_nodes = matching.partner_values(on_face, faces, points)
            row, column = np.nonzero(own_nodes != partner_nodes)
            size = np.linalg.norm(self._nodes[own_nodes[row, -1]] - self._nodes[own_nodes[row, 0]], axis=1)
            own_nodes = own_nodes[row, column]
            partner_nodes = partner_nodes[row, column]
            gap = np.linalg.norm(self._nodes[own_nodes] + shift - self._nodes[partner_nodes], axis=1)
            mismatched = np.flatnonzero(gap > FACE_MISMATCH_TOLERANCE * size)
            if len(mismatched):
                pair = mismatched[0]
                face = faces[row[pair]]
                raise MeshError(
                    f"{matching.describe(face)} and its neighbour ({matching.describe(matching.partner[face])}) "
                    f"disagree by {gap[pair]:.3g} on the shape of their common face; give both the same curve"
                )
            pairs.append((own_nodes, partner_nodes, np.tile(shift, (len(own_nodes), 1))))
        first, second, shifts = map(np.concatenate, zip(*pairs, strict=True))
        self._nodes = snap_nodes(self._nodes, first, second, shifts)

    def _check_boundary_faces(self, faces: np.ndarray) -> None:
        """Refuse boundary `faces` that have a cell right behind them, since each would act as a wall."""
        from scipy.spatial import KDTree

        owner = faces // (2 * self.dimension)
        probes = self._map(owner, self._face_centres(faces, BOUNDARY_CLEARANCE))[:, 0]
        low = reduce(np.minimum, (self._nodes[node] for node in self._cells.T))
        high = reduce(np.maximum, (self._nodes[node] for node in self._cells.T))
        centre = (low + high) / 2
        half_width = 0.55 * (high - low)
        unit = np.median(half_width, axis=0)  # in these units a typical cell is a cube, however flat the mesh
        search = KDTree(probes / unit).query_ball_point
        radius = (half_width / unit).max(axis=1)
        counts = search(centre / unit, radius, p=np.inf, return_length=True)
        candidates = np.flatnonzero(counts)
        for start in range(0, len(candidates), 1024):
            cell = candidates[start : start + 1024]
            probe = np.concatenate(search(centre[cell] / unit, radius[cell], p=np.inf))
            cell = cell.repeat(counts[cell])
            near = (cell != owner[probe]) & (np.abs(probes[probe] - centre[cell]) <= half_width[cell]).all(axis=1)
            cell = cell[near]
            probe = probe[near]
            if not len(cell):
                continue
            hits = np.flatnonzero(cell_maps.contains(self._nodes[self._cells[cell]], self._knots, probes[probe]))
            if len(hits):
                hit = hits[0]
                raise MeshError(
                    f"{self.describe(owner[probe[hit]])} touches or overlaps a cell ({self.describe(cell[hit])}) "
                    "without sharing a face with it; merge duplicate nodes (in Gmsh, Coherence Mesh), and mesh "
                    "adjoining regions together, without hanging nodes"
                )


def _boundary_faces(matching: FaceMatching, group: NamedFaces) -> np.ndarray:
    """Return the faces of `group` that meet no other."""
    faces = matching.find_faces(group.corners)
    if (faces < 0).any():
        raise MeshError(
            f"{group.label} has a face that belongs to no cell; check that the file is complete and holds every region"
        )
    return np.unique(faces[matching.partner[faces] == faces])


def _name_faces(
    matching: FaceMatching, groups: list[tuple[NamedFaces, np.ndarray]]
) -> tuple[tuple[str, ...], np.ndarray]:
    """Return the boundary names in use, in alphabetical order, and each face's index into them or INTERIOR."""
    unmatched = matching.unmatched_faces()
    names = sorted({UNNAMED, *(group.name for group, _ in groups)})
    boundary = np.full(len(matching.partner), names.index(UNNAMED))
    for group, faces in reversed(groups):
        boundary[faces] = names.index(group.name)
    used, index = np.unique(boundary[unmatched], return_inverse=True)
    boundary[:] = INTERIOR
    boundary[unmatched] = index
    return tuple(names[name] for name in used), boundary
