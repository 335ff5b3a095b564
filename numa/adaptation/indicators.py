"""How much each element needs refining, judged from one field and in that field's units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numa.adaptation.contacts import Contacts
from numa.amr.mesh import Mesh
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
    contacts = Contacts(mesh)
    peaks = contacts.jumps(basis, field[..., None])[1]
    return np.maximum(2 * np.sqrt(squares).max(axis=1), contacts.greatest(peaks[:, 0]))


def modal(mesh: Mesh, basis: Basis, field: np.ndarray) -> np.ndarray:
    """The amplitude of the highest Legendre modes."""
    grid = field.reshape(len(field), *[basis.points] * mesh.dimension, 1)
    modes = [np.abs(along(basis.top_modes, grid, direction)) for direction in range(mesh.coarse.halved)]
    return np.max([some.max(axis=tuple(range(1, grid.ndim))) for some in modes], axis=0)


def kelly(mesh: Mesh, basis: Basis, field: np.ndarray) -> np.ndarray:
    """The greatest over the faces of the root-mean-square of [f]^2 + h^2 [grad f]^2 / 2 N, for jumps [ ]."""
    positions = mesh.positions(slice(mesh.count), basis)
    contacts = Contacts(mesh)
    gradients = mesh.coarse.geometry(positions, basis).gradient(field[..., None])[:, :, 0]
    squares = contacts.jumps(basis, np.dstack([field, gradients]))[0]
    width = mesh.with_ghosts(widths(positions, basis, mesh.coarse.halved).max(axis=1))
    width = width[np.where(contacts.share < 1, contacts.neighbour, contacts.element)]  # the finer side's
    return contacts.greatest(np.sqrt(squares[:, 0] + squares[:, 1:].sum(axis=1) * width**2 / (2 * basis.degree)))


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
