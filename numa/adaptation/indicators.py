"""How much each element needs refining, judged from one field and in that field's units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numa.amr.coarse import INTERIOR, face_nodes
from numa.amr.hanging import along_faces, by_halves
from numa.amr.mesh import Mesh
from numa.amr.numbering import pairing_number, touched_nodes
from numa.cython_kernels.basis import Basis, along, slopes


class Indicator(NamedTuple):
    measure: Callable[[Mesh, Basis, np.ndarray], np.ndarray]  # from the field (element, node) to (element,); collective
    fraction: float  # of the field's range: the default threshold
    order: Callable[[int], int]  # with which it shrinks under refinement, at a degree


def size(mesh: Mesh, basis: Basis, field: np.ndarray) -> np.ndarray:
    return np.abs(field).max(axis=1)


def gradient(mesh: Mesh, basis: Basis, field: np.ndarray) -> np.ndarray:
    """The steepest slope times the element's width, or the greatest jump at a face."""
    squares = sum(slope[..., 0] ** 2 for slope in slopes(basis, field[..., None], mesh.dimension)[: mesh.coarse.halved])
    sides, jumps = _jumps(mesh, basis, field[..., None])
    return np.maximum(2 * np.sqrt(squares).max(axis=1), _worst_face(mesh, sides, np.abs(jumps[..., 0]).max(axis=1)))


def modal(mesh: Mesh, basis: Basis, field: np.ndarray) -> np.ndarray:
    """The amplitude of the highest Legendre modes."""
    grid = field.reshape(len(field), *[basis.points] * mesh.dimension, 1)
    modes = [np.abs(along(basis.top_modes, grid, direction)) for direction in range(mesh.coarse.halved)]
    return np.max([some.max(axis=tuple(range(1, grid.ndim))) for some in modes], axis=0)


def kelly(mesh: Mesh, basis: Basis, field: np.ndarray) -> np.ndarray:
    """The greatest over the faces of the root-mean-square of [f]^2 + h^2 [grad f]^2 / 2 N, for jumps [ ]."""
    positions = mesh.positions(slice(mesh.count), basis)
    sides, jumps = _jumps(
        mesh, basis, np.dstack([field, mesh.coarse.geometry(positions, basis).gradient(field[..., None])[:, :, 0]])
    )
    squares = jumps[..., 0] ** 2, (jumps[..., 1:] ** 2).sum(axis=2)
    steps, kinks = (np.ascontiguousarray(part).mean(axis=1) for part in squares)
    width = mesh.with_ghosts(widths(positions, basis, mesh.coarse.halved).max(axis=1))[sides[0]]
    return _worst_face(mesh, sides, np.sqrt(steps + kinks * width**2 / (2 * basis.degree)))


def _jumps(mesh: Mesh, basis: Basis, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The elements (side, face) at each face, and the jumps (face, face node, value) of `values` across it.

    Faces between layers are left out, as refinement does nothing for them.
    """
    dimension, faces, hanging, values = mesh.dimension, mesh.faces, mesh.hanging, mesh.with_ghosts(values)
    place = np.nonzero(faces.boundary[:, : 2 * mesh.coarse.halved] == INTERIOR)
    same = *place, faces.neighbour[place], faces.face[place], faces.orientation[place]
    element, face, neighbour, other, orientation = np.hstack([same, hanging])
    touched = touched_nodes(dimension, basis.points)[pairing_number(dimension, face, other, orientation)]
    beyond, coarse = values[neighbour[:, None], touched], slice(len(place[0]), None)
    upper = along_faces(mesh.cells.take(hanging.fine).upper, hanging.face)
    beyond[coarse] = by_halves(basis.to_halves, upper, beyond[coarse])
    return np.array([element, neighbour]), values[element[:, None], face_nodes(dimension, basis.points)[face]] - beyond


def _worst_face(mesh: Mesh, sides: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A conforming face is listed from each owned side, and a hanging one only from its fine side."""
    result, coarse = np.zeros(len(mesh.number)), slice(len(values) - len(mesh.hanging.fine), None)
    np.maximum.at(result, sides[0], values)
    np.maximum.at(result, sides[1, coarse], values[coarse])
    return result[: mesh.count]


def widths(positions: np.ndarray, basis: Basis, dimension: int) -> np.ndarray:
    """The length (element, direction) of the edges at each element's first corner."""
    return np.linalg.norm(positions[:, basis.degree * basis.points ** np.arange(dimension)] - positions[:, :1], axis=2)


INDICATORS = {
    "threshold": Indicator(size, 0.05, lambda degree: 0),
    "function": Indicator(size, 0.5, lambda degree: 0),
    "gradient": Indicator(gradient, 0.2, lambda degree: 1),
    "kelly": Indicator(kelly, 0.003, lambda degree: min(degree + 1, 4)),
    "modal": Indicator(modal, 0.003, lambda degree: min(degree, 4)),
}
