"""Puts the faces of a mesh into batches, each just before the first batch of elements that needs it."""

from functools import cache
from typing import NamedTuple

import numpy as np

from numa.amr.coarse import INTERIOR, face_nodes, face_permutation
from numa.amr.hanging import along_faces
from numa.amr.mesh import Mesh
from numa.amr.numbering import pairing_number, pairings, touched_nodes
from numa.amr.ranks import Halo
from numa.cython_kernels.faces import FACE_BATCH, LIFT, Faces, make_sides, share_buffers
from numa.cython_kernels.grid import Grid
from numa.cython_kernels.storage import LANE_COUNT, Coefficients
from numa.nodal.layout import Layout, chunks, padded
from numa.nodal.problem import Problem

REMOTE = -2  # an interior face that waits for another rank


@cache
def node_tables(dimension: int, points: int, by_direction: bool = False) -> np.ndarray:
    """The nodes (table, face node) to read for a face, in four blocks.

    They are: each face of an element; the neighbour's face for each pairing, in the order of ours; a packed face;
    and a packed neighbour's face for each pairing. `by_direction` reads an element's faces from its contravariant
    flux, which has a block of nodes for each direction.
    """
    ways = pairings(dimension)
    block = points**dimension * by_direction
    own = face_nodes(dimension, points) + block * (np.arange(2 * dimension) // 2)[:, None]
    touched = touched_nodes(dimension, points) + block * (np.array(ways)[:, 1:2] // 2)
    packed = [face_permutation(dimension, points, *way) for way in ways]
    return np.vstack([own, touched, np.arange(own.shape[1]), packed])


def result_tables(dimension: int, points: int, two_sided: bool) -> np.ndarray:
    """The `node_tables` of faces' results. The right side's follow the left side's if `two_sided`, and always in a
    fifth block, for the coarse side of a hanging face."""
    tables = node_tables(dimension, points)
    first = _Rows(dimension).packed_touched
    return np.vstack([tables[:first], *(tables[first:] + second * tables.shape[1] for second in (two_sided, True))])


class _Rows:
    """Where the later blocks of `node_tables` and `result_tables` start."""

    def __init__(self, dimension: int) -> None:
        self.touched = 2 * dimension
        self.packed = self.touched + len(pairings(dimension))
        self.packed_touched = self.packed + 1
        self.projected = self.packed_touched + len(pairings(dimension))


class _FaceList(NamedTuple):
    """Faces, each seen from an owned element."""

    element: np.ndarray
    face: np.ndarray
    neighbour: np.ndarray
    other: np.ndarray
    orientation: np.ndarray
    kind: np.ndarray  # of boundary, or INTERIOR, or REMOTE
    leads: np.ndarray  # whether `element` is the left side
    half: np.ndarray  # which part of a coarse right side the left side covers, or -1

    def take(self, which: np.ndarray) -> "_FaceList":
        return _FaceList(*(column[which] for column in self))

    def left_and_right(self) -> "_FaceList":
        """Seen from the left element, which may be a ghost; or, if done again, from the owned one."""
        ours = (self.element, self.face)
        theirs = (self.neighbour, self.other)
        return _FaceList._make([*np.where(self.leads, ours + theirs, theirs + ours), *self[4:]])


def schedule_faces(mesh: Mesh, layout: Layout, grid: Grid, problem: Problem, interior: bool) -> Faces:
    """CG leaves out the `interior` faces."""
    faces, first_use, last_use = _in_batches(
        _list_faces(mesh, problem.boundary_kinds, interior), mesh, layout, grid.explicit
    )
    sent, halo, arrival = _halo(faces, mesh, layout)
    sides = faces.left_and_right()
    rows = _Rows(mesh.dimension)
    pairing = pairing_number(mesh.dimension, sides.face, sides.other, sides.orientation)
    touched = np.where(sides.kind >= 0, sides.face, rows.touched + pairing)

    batches = np.zeros(len(first_use), FACE_BATCH)
    for name, element, face, table, packed_table in (
        ("left", sides.element, sides.face, sides.face, rows.packed),
        ("right", sides.neighbour, sides.other, touched, rows.packed_touched + pairing),
    ):
        local = layout.slot[element], table, _outward(face)
        remote = np.broadcast_arrays(~arrival, packed_table, 1)
        batches[name] = make_sides(*np.where(element < mesh.count, local, remote))
    batches["boundary"] = faces.kind[::LANE_COUNT]
    batches["centred"] = faces.face[::LANE_COUNT] >= 2 * grid.explicit
    batches["hanging"] = faces.half[::LANE_COUNT] >= 0
    batches["half"] = faces.half.reshape(-1, LANE_COUNT)
    batches["buffer"] = share_buffers(first_use, last_use)

    lifts, lift_batch = _lifts(sides, batches["buffer"], mesh, layout)
    normal, aux = _coefficients(sides, touched, layout, grid, problem.equations.face_auxiliaries)
    first_batch, first_lift = (np.searchsorted(due, np.arange(layout.batches + 1)) for due in (first_use, lift_batch))
    return Faces(batches, first_batch, lifts, first_lift, normal, aux, sent, halo, layout.early)


def _outward(face: np.ndarray) -> np.ndarray:
    return 2 * (face & 1) - 1


def _list_faces(mesh: Mesh, kinds: np.ndarray, interior: bool) -> _FaceList:
    """Each face once. Which side is left depends on the global mesh alone, so every rank computes the same flux."""
    table = mesh.faces
    element, face = np.nonzero((table.boundary >= 0) | (interior & (table.boundary == INTERIOR)))
    neighbour, other, orientation, name = (
        column[element, face].astype(int) for column in (table.neighbour, table.face, table.orientation, table.boundary)
    )
    kind = np.where(name >= 0, np.append(kinds, 0)[name], np.where(neighbour < mesh.count, INTERIOR, REMOTE))
    earlier = 8 * mesh.number[element] + face <= 8 * mesh.number[neighbour] + other
    leads = np.where((face ^ other) & 1, face & 1 > 0, earlier)
    faces = _FaceList(element, face, neighbour, other, orientation, kind, leads, np.full(len(face), -1))
    faces = faces.take(leads | (kind == REMOTE))
    return _FaceList._make(map(np.append, faces, _list_hanging_faces(mesh))) if interior else faces


def _list_hanging_faces(mesh: Mesh) -> _FaceList:
    """The fine side is the left one."""
    fine, face, coarse, other, orientation = mesh.hanging
    half = along_faces(mesh.cells.take(fine).upper, face) @ 2 ** np.arange(mesh.coarse.halved - 1)
    kind = np.where(np.maximum(fine, coarse) < mesh.count, INTERIOR, REMOTE)
    return _FaceList(fine, face, coarse, other, orientation, kind, fine < mesh.count, half).left_and_right()


def _in_batches(
    faces: _FaceList, mesh: Mesh, layout: Layout, explicit: int
) -> tuple[_FaceList, np.ndarray, np.ndarray]:
    """The faces in batches of one kind, and the element batches that first and last need each."""
    near = np.where(faces.neighbour < mesh.count, faces.neighbour, faces.element)
    users = layout.slot[np.array([faces.element, near])] // LANE_COUNT
    first = users.min(axis=0)
    last = users.max(axis=0)
    # Faces that fill a batch from one side of one batch of elements stay together, as they are the quickest to read.
    side = 8 * users[0] + faces.face
    whole = np.bincount(side, (faces.kind == INTERIOR) & (users[0] == first) & (faces.half < 0))[side] == LANE_COUNT
    group = np.where(whole, REMOTE - 1, faces.kind - 2 * LANE_COUNT * (faces.half >= 0))
    group = 2 * group + (faces.face >= 2 * explicit)
    order = np.lexsort((last, faces.face, first))
    by_kind = [padded(order[group[order] == kind]) for kind in np.unique(group)]
    batches = np.concatenate([order[:0], *by_kind]).reshape(-1, LANE_COUNT)
    batches = batches[np.argsort(first[batches[:, 0]], kind="stable")]
    return faces.take(batches.ravel()), first[batches[:, 0]], last[batches].max(axis=1)


def _halo(faces: _FaceList, mesh: Mesh, layout: Layout) -> tuple[np.ndarray, Halo, np.ndarray]:
    """The faces to send, who gets them, and the place where each remote face's far side arrives.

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
        ours = np.unique(8 * faces.element[shared] + faces.face[shared])
        theirs = np.unique(8 * mesh.number[faces.neighbour[shared]] + faces.other[shared], return_inverse=True)[1]
        arrival[shared] = LANE_COUNT * sum(receiving.values()) + theirs
        sent.append(padded(ours))
        sending[rank] = len(sent[-1]) // LANE_COUNT
        receiving[rank] = int(theirs.max()) // LANE_COUNT + 1
    element, face = np.divmod(np.concatenate(sent), 8)
    return make_sides(layout.slot[element], face, _outward(face)), Halo(mesh.ranks, sending, receiving), arrival


def _lifts(sides: _FaceList, buffers: np.ndarray, mesh: Mesh, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """What each face of each element batch reads from the buffers, and the element batch of each."""
    rows = _Rows(mesh.dimension)
    shape = (len(mesh.number), 2 * mesh.dimension, sides.half.max(initial=0) + 1)
    place = np.full(shape, -1)
    table = np.full(shape, rows.packed)
    sign = np.zeros(shape)
    result = (LANE_COUNT * buffers[:, None] + np.arange(LANE_COUNT)).ravel()
    back = pairing_number(mesh.dimension, sides.other, sides.face, sides.orientation)
    back += np.where(sides.half < 0, rows.packed_touched, rows.projected)
    right = (sides.neighbour, sides.other, sides.half.clip(0))
    left = (sides.element, sides.face, 0)
    place[right] = result
    table[right] = back
    sign[right] = -1
    place[left] = result
    table[left] = rows.packed
    sign[left] = 1  # last, as a boundary face is its own right side
    place, table, sign = (
        column[layout.owned].reshape(layout.batches, LANE_COUNT, shape[1] * shape[2]).transpose(0, 2, 1)
        for column in (place, table, sign)
    )
    batch, face = needed = np.nonzero(sign.any(axis=2))
    # A lane with nothing to lift reads another lane's result, with a weight of zero.
    place = np.where(place < 0, place.max(axis=2, keepdims=True), place)
    lifts = np.zeros(len(batch), LIFT)
    lifts["source"] = make_sides(~place[needed].ravel(), table[needed].ravel(), sign[needed].ravel())
    lifts["face"] = face // shape[2]
    return lifts, batch


def _coefficients(
    sides: _FaceList, touched: np.ndarray, layout: Layout, grid: Grid, width: int
) -> tuple[Coefficients, Coefficients]:
    """The left element's unit normal and area, and the first `width` auxiliary values of both sides."""
    count = len(touched) // LANE_COUNT
    components = grid.metric.width // grid.dimension
    normals = Coefficients(count, grid.face_nodes, components + 1)
    aux = Coefficients(2 * count, grid.face_nodes, width)
    tables = node_tables(grid.dimension, grid.points)
    for part in chunks(len(touched), grid.face_nodes):
        left = layout.slot[sides.element[part]]
        right = layout.slot[sides.neighbour[part]]
        face = sides.face[part]
        row = components * (face // 2)[:, None, None] + np.arange(components)
        normal = np.take_along_axis(grid.metric.read(left, tables[face]), row, axis=2) * _outward(face)[:, None, None]
        area = np.linalg.norm(normal, axis=2, keepdims=True)
        normals.extend(np.concatenate([normal / area, area], axis=2))
        both = np.array([grid.aux.read(left, tables[face]), grid.aux.read(right, tables[touched[part]])])[..., :width]
        batched = both.reshape(2, len(face) // LANE_COUNT, LANE_COUNT, *both.shape[2:]).swapaxes(0, 1)
        aux.extend(batched.reshape(2 * len(face), *both.shape[2:]))
    return normals, aux
