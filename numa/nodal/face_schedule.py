"""The faces of a mesh are put into batches, each computed just before the first batch of elements that needs it."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from numa.amr.coarse.numbering import neighbour_face_nodes, pairing_number, pairings
from numa.amr.coarse.trees import INTERIOR, face_nodes, face_permutation
from numa.amr.forest.mesh import Mesh
from numa.amr.geometry.hanging import offsets_along_faces
from numa.amr.parallel.ranks import Halo
from numa.core.batches import BatchLayout, chunks, pad_to_batch
from numa.cython_kernels.core.storage import LANE_COUNT, Coefficients
from numa.cython_kernels.nodal.faces import FACE_BATCH, LIFT, FaceSchedule, make_sides, share_buffers
from numa.cython_kernels.nodal.grid import NodalGrid
from numa.nodal.prescribed import NodeRows
from numa.nodal.problem import NodalProblem

REMOTE = -2  # an interior face that waits for another rank
FACE_STRIDE = 8  # the key FACE_STRIDE * element + face orders faces by element, then by face


@cache
def node_tables(dimension: int, points: int, by_direction: bool = False) -> np.ndarray:
    """Tabulate the nodes (table, face node) to read for a face, in four blocks.

    They are: each face of an element; the neighbour's face for each pairing, in the order of ours; a packed face;
    and a packed neighbour's face for each pairing. `by_direction` reads an element's faces from its contravariant
    flux, which has a block of nodes for each direction.
    """
    all_pairings = pairings(dimension)
    block = points**dimension if by_direction else 0
    own = face_nodes(dimension, points) + block * (np.arange(2 * dimension) // 2)[:, None]
    touched = neighbour_face_nodes(dimension, points) + block * (np.array(all_pairings)[:, 1:2] // 2)
    packed = [face_permutation(dimension, points, *pairing) for pairing in all_pairings]
    return np.vstack([own, touched, np.arange(own.shape[1]), packed])


def result_tables(dimension: int, points: int, two_sided: bool) -> np.ndarray:
    """Return the `node_tables` for reading the faces' numerical fluxes.

    The right side's values follow the left side's if `two_sided`. They always do in a fifth block, which is for the
    coarse side of a hanging face.
    """
    tables = node_tables(dimension, points)
    first = _TableOffsets(dimension).packed_touched
    after_left_side = tables[first:] + tables.shape[1]
    right_side = after_left_side if two_sided else tables[first:]
    return np.vstack([tables[:first], right_side, after_left_side])


class _TableOffsets:
    """These are the rows at which the later blocks of `node_tables` and `result_tables` start."""

    def __init__(self, dimension: int) -> None:
        self.touched = 2 * dimension
        self.packed = self.touched + len(pairings(dimension))
        self.packed_touched = self.packed + 1
        self.projected = self.packed_touched + len(pairings(dimension))


class _FaceList(NamedTuple):
    """Each array has an entry for each face, as seen from an owned element."""

    element: np.ndarray
    face: np.ndarray
    neighbour: np.ndarray
    neighbour_face: np.ndarray
    orientation: np.ndarray
    kind: np.ndarray  # of boundary, or INTERIOR, or REMOTE
    is_left: np.ndarray  # whether `element` is the left side
    subface: np.ndarray  # which part of a coarse right side the left side covers, or -1

    def take(self, selection: np.ndarray) -> "_FaceList":
        return _FaceList(*(column[selection] for column in self))

    def swap_right_sides(self) -> "_FaceList":
        """View each face from its left element, which may be a ghost. Doing so twice changes nothing."""
        this_side = (self.element, self.face)
        far_side = (self.neighbour, self.neighbour_face)
        return _FaceList._make([*np.where(self.is_left, this_side + far_side, far_side + this_side), *self[4:]])


class FaceSides(NamedTuple):
    """The `elements` and the rows of `node_tables` of all faces, as (face batch, left or right, lane)."""

    elements: np.ndarray
    table: np.ndarray
    is_boundary: np.ndarray  # for each batch
    dimension: int

    def boundary_rows(self, points: int) -> NodeRows:
        """Return the nodes of the boundary faces, in elements with so many `points` per direction."""
        return self._rows((self.is_boundary, 0), points)

    def auxiliary_rows(self, points: int) -> NodeRows:
        """Return the nodes of both sides of every face, in the order of the faces' auxiliary values."""
        return self._rows((slice(None),), points)

    def _rows(self, index: tuple[Any, ...], points: int) -> NodeRows:
        tables = node_tables(self.dimension, points)
        return NodeRows(self.elements[index].ravel(), self.table[index].ravel(), tables, self.dimension - 1)


def schedule_faces(
    mesh: Mesh, layout: BatchLayout, grid: NodalGrid, problem: NodalProblem, interior: bool
) -> tuple[FaceSchedule, FaceSides]:
    """Build the batches of faces, their halo and their lifting operations. CG leaves out the `interior` faces."""
    listed = _list_faces(mesh, problem.boundary_kinds, interior)
    faces, first_use, last_use = _batch_faces(listed, mesh, layout, grid.explicit_directions)
    sent, halo, arrival = _face_halo(faces, mesh, layout)
    sides = faces.swap_right_sides()
    rows = _TableOffsets(mesh.dimension)
    pairing = pairing_number(mesh.dimension, sides.face, sides.neighbour_face, sides.orientation)
    touched = np.where(sides.kind >= 0, sides.face, rows.touched + pairing)

    batches = np.zeros(len(first_use), FACE_BATCH)
    for name, element, face, table, packed_table in (
        ("left", sides.element, sides.face, sides.face, rows.packed),
        ("right", sides.neighbour, sides.neighbour_face, touched, rows.packed_touched + pairing),
    ):
        local = layout.slot[element], table, _outward_sign(face)
        remote = np.broadcast_arrays(~arrival, packed_table, 1)
        batches[name] = make_sides(*np.where(element < mesh.count, local, remote))
    batches["boundary"] = faces.kind[::LANE_COUNT]
    is_boundary = batches["boundary"] >= 0
    batches["boundary_batch"] = np.cumsum(is_boundary) - 1
    batches["centred"] = faces.face[::LANE_COUNT] >= 2 * grid.explicit_directions
    batches["hanging"] = faces.subface[::LANE_COUNT] >= 0
    batches["half"] = faces.subface.reshape(-1, LANE_COUNT)
    batches["buffer"] = share_buffers(first_use, last_use)

    lifts, lift_batch = _lifts(sides, batches["buffer"], mesh, layout)
    normal, aux = _face_coefficients(sides, touched, layout, grid, problem.equations.face_auxiliaries)
    element_batches = np.arange(layout.batches + 1)
    first_batch = np.searchsorted(first_use, element_batches)
    first_lift = np.searchsorted(lift_batch, element_batches)
    schedule = FaceSchedule(batches, first_batch, lifts, first_lift, normal, aux, sent, halo, layout.early_batches)

    def by_side(left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.stack([left.reshape(-1, LANE_COUNT), right.reshape(-1, LANE_COUNT)], axis=1)

    return schedule, FaceSides(
        by_side(sides.element, sides.neighbour), by_side(sides.face, touched), is_boundary, mesh.dimension
    )


def _outward_sign(face: np.ndarray) -> np.ndarray:
    return 2 * (face & 1) - 1


def _list_faces(mesh: Mesh, kinds: np.ndarray, interior: bool) -> _FaceList:
    """List each face once. Its left side depends on the global mesh alone, so every rank computes the same flux."""
    table = mesh.faces
    element, face = np.nonzero((table.boundary >= 0) | (interior & (table.boundary == INTERIOR)))
    neighbour = table.neighbour[element, face].astype(int)
    neighbour_face = table.face[element, face].astype(int)
    orientation = table.orientation[element, face].astype(int)
    boundary = table.boundary[element, face].astype(int)
    interior_kind = np.where(neighbour < mesh.count, INTERIOR, REMOTE)
    kind = np.where(boundary >= 0, np.append(kinds, 0)[boundary], interior_kind)
    earlier = FACE_STRIDE * mesh.number[element] + face <= FACE_STRIDE * mesh.number[neighbour] + neighbour_face
    # Where a high face meets a low one, the high face's element is the left. Otherwise the global order decides.
    is_left = np.where((face ^ neighbour_face) & 1, (face & 1) > 0, earlier)
    faces = _FaceList(element, face, neighbour, neighbour_face, orientation, kind, is_left, np.full(len(face), -1))
    faces = faces.take(is_left | (kind == REMOTE))
    return _FaceList._make(map(np.append, faces, _list_hanging_faces(mesh))) if interior else faces


def _list_hanging_faces(mesh: Mesh) -> _FaceList:
    """List the hanging faces, whose fine side is always the left one."""
    fine, face, coarse, coarse_face, orientation = mesh.hanging
    subface = offsets_along_faces(mesh.cells.take(fine).child_offset, face) @ 2 ** np.arange(
        mesh.coarse.refined_directions - 1
    )
    kind = np.where(np.maximum(fine, coarse) < mesh.count, INTERIOR, REMOTE)
    return _FaceList(fine, face, coarse, coarse_face, orientation, kind, fine < mesh.count, subface).swap_right_sides()


def _batch_faces(
    faces: _FaceList, mesh: Mesh, layout: BatchLayout, explicit_directions: int
) -> tuple[_FaceList, np.ndarray, np.ndarray]:
    """Sort the faces into batches of one kind, and find the element batches that first and last need each."""
    owned_neighbour = np.where(faces.neighbour < mesh.count, faces.neighbour, faces.element)
    element_batches = layout.slot[np.array([faces.element, owned_neighbour])] // LANE_COUNT
    first = element_batches.min(axis=0)
    last = element_batches.max(axis=0)
    # Faces that fill a batch from one side of one batch of elements stay together, as they are the quickest to read.
    side = FACE_STRIDE * element_batches[0] + faces.face
    regular = (faces.kind == INTERIOR) & (element_batches[0] == first) & (faces.subface < 0)
    fills_batch = np.bincount(side, regular)[side] == LANE_COUNT
    # Only faces of one group share a batch. The offsets serve to keep the groups' numbers apart.
    group = np.where(faces.subface >= 0, faces.kind - 2 * LANE_COUNT, faces.kind)
    group = np.where(fills_batch, REMOTE - 1, group)
    is_implicit = faces.face >= 2 * explicit_directions
    group = np.where(is_implicit, 2 * group + 1, 2 * group)
    order = np.lexsort((last, faces.face, first))
    by_kind = [pad_to_batch(order[group[order] == kind]) for kind in np.unique(group)]
    batches = np.concatenate([order[:0], *by_kind]).reshape(-1, LANE_COUNT)
    batches = batches[np.argsort(first[batches[:, 0]], kind="stable")]
    return faces.take(batches.ravel()), first[batches[:, 0]], last[batches].max(axis=1)


def _face_halo(faces: _FaceList, mesh: Mesh, layout: BatchLayout) -> tuple[np.ndarray, Halo, np.ndarray]:
    """Return the faces to send, the halo that sends them, and the place where each remote face's far side arrives.

    A message lists faces by the sender's element and face number.
    """
    remote = np.flatnonzero(faces.kind == REMOTE)
    owner = mesh.owner[faces.neighbour[remote]]
    arrival = np.zeros(len(faces.kind), int)
    sent = [remote[:0]]
    sending = dict[int, int]()
    receiving = dict[int, int]()
    for rank in np.unique(owner).tolist():
        shared = remote[owner == rank]
        sent_keys = np.unique(FACE_STRIDE * faces.element[shared] + faces.face[shared])
        received_indices = np.unique(
            FACE_STRIDE * mesh.number[faces.neighbour[shared]] + faces.neighbour_face[shared], return_inverse=True
        )[1]
        arrival[shared] = LANE_COUNT * sum(receiving.values()) + received_indices
        sent.append(pad_to_batch(sent_keys))
        sending[rank] = len(sent[-1]) // LANE_COUNT
        receiving[rank] = int(received_indices.max()) // LANE_COUNT + 1
    element, face = np.divmod(np.concatenate(sent), FACE_STRIDE)
    return make_sides(layout.slot[element], face, _outward_sign(face)), Halo(mesh.ranks, sending, receiving), arrival


def _lifts(sides: _FaceList, buffers: np.ndarray, mesh: Mesh, layout: BatchLayout) -> tuple[np.ndarray, np.ndarray]:
    """Return what each face of each element batch lifts from the flux buffers, and the element batch of each lift."""
    rows = _TableOffsets(mesh.dimension)
    shape = (len(mesh.number), 2 * mesh.dimension, sides.subface.max(initial=0) + 1)
    place = np.full(shape, -1)
    table = np.full(shape, rows.packed)
    sign = np.zeros(shape)
    result = (LANE_COUNT * buffers[:, None] + np.arange(LANE_COUNT)).ravel()
    right_table = pairing_number(mesh.dimension, sides.neighbour_face, sides.face, sides.orientation)
    right_table += np.where(sides.subface < 0, rows.packed_touched, rows.projected)
    right = (sides.neighbour, sides.neighbour_face, sides.subface.clip(0))
    left = (sides.element, sides.face, 0)
    place[right] = result
    table[right] = right_table
    sign[right] = -1
    place[left] = result
    table[left] = rows.packed
    sign[left] = 1  # last, as a boundary face is its own right side
    place, table, sign = (
        column[layout.owned].reshape(layout.batches, LANE_COUNT, shape[1] * shape[2]).transpose(0, 2, 1)
        for column in (place, table, sign)
    )
    needed = np.nonzero(sign.any(axis=2))
    batch, face = needed
    # A lane with nothing to lift reads another lane's result, with a weight of zero.
    place = np.where(place < 0, place.max(axis=2, keepdims=True), place)
    lifts = np.zeros(len(batch), LIFT)
    lifts["source"] = make_sides(~place[needed].ravel(), table[needed].ravel(), sign[needed].ravel())
    lifts["face"] = face // shape[2]
    return lifts, batch


def _face_coefficients(
    sides: _FaceList, touched: np.ndarray, layout: BatchLayout, grid: NodalGrid, width: int
) -> tuple[Coefficients, Coefficients]:
    """Return the left element's unit normal and face area, and the first `width` auxiliary values of both sides."""
    count = len(touched) // LANE_COUNT
    components = grid.metric.width // grid.dimension
    normals = Coefficients(count, grid.face_nodes, components + 1)
    aux = Coefficients(2 * count, grid.face_nodes, width)
    tables = node_tables(grid.dimension, grid.points)
    for chunk in chunks(len(touched), grid.face_nodes):
        left = layout.slot[sides.element[chunk]]
        right = layout.slot[sides.neighbour[chunk]]
        face = sides.face[chunk]
        row = components * (face // 2)[:, None, None] + np.arange(components)
        normal = (
            np.take_along_axis(grid.metric.read(left, tables[face]), row, axis=2) * _outward_sign(face)[:, None, None]
        )
        area = np.linalg.norm(normal, axis=2, keepdims=True)
        normals.extend(np.concatenate([normal / area, area], axis=2))
        both_sides = np.array([grid.aux.read(left, tables[face]), grid.aux.read(right, tables[touched[chunk]])])[
            ..., :width
        ]
        batched = both_sides.reshape(2, len(face) // LANE_COUNT, LANE_COUNT, *both_sides.shape[2:]).swapaxes(0, 1)
        aux.extend(batched.reshape(2 * len(face), *both_sides.shape[2:]))
    return normals, aux
