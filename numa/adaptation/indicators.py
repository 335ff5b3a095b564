"""Refinement indicators. Each gives a value for every element from one field, in that field's units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from numa.adaptation.face_pairs import FacePairs
from numa.amr.forest.mesh import Mesh
from numa.cython_kernels.core.basis import Basis, apply_along, reference_derivatives


class Indicator(NamedTuple):
    """A refinement indicator and its defaults. Every rank must call `measure`."""

    measure: Callable[[Mesh, Basis, np.ndarray], np.ndarray]  # maps the field (element, node) to values (element,)
    fraction: float  # the default threshold, as a fraction of the field's range
    order: Callable[[int], int]  # maps the degree to the order p at which the values shrink, as h^p


def magnitude_indicator(mesh: Mesh, basis: Basis, field: np.ndarray) -> np.ndarray:
    """Return the greatest magnitude of the field in each element."""
    return np.abs(field).max(axis=1)


def gradient_indicator(mesh: Mesh, basis: Basis, field: np.ndarray) -> np.ndarray:
    """Return the steepest slope times the element's width, or the greatest jump at a face if that is larger."""
    derivatives = reference_derivatives(basis, field[..., None], mesh.dimension)[: mesh.coarse.refined_directions]
    squares = sum(derivative[..., 0] ** 2 for derivative in derivatives)
    pairs = FacePairs(mesh)
    max_jumps = pairs.jumps(basis, field[..., None])[1]
    return np.maximum(2 * np.sqrt(squares).max(axis=1), pairs.max_per_element(max_jumps[:, 0]))


def modal_indicator(mesh: Mesh, basis: Basis, field: np.ndarray) -> np.ndarray:
    """Return the greatest amplitude of the highest Legendre modes, over the directions that refinement halves."""
    grid = field.reshape(len(field), *[basis.points] * mesh.dimension, 1)
    modes = [
        np.abs(apply_along(basis.highest_modes, grid, direction)) for direction in range(mesh.coarse.refined_directions)
    ]
    return np.max([amplitudes.max(axis=tuple(range(1, grid.ndim))) for amplitudes in modes], axis=0)


def kelly_indicator(mesh: Mesh, basis: Basis, field: np.ndarray) -> np.ndarray:
    """Return a Kelly-type indicator: the greatest over the faces of sqrt(mean([f]^2 + h^2 |[grad f]|^2 / (2 N))).

    [ ] is the jump across the face, h the width of the finer element there, and N the degree.
    """
    positions = mesh.positions(slice(mesh.count), basis)
    pairs = FacePairs(mesh)
    gradients = mesh.coarse.geometry(positions, basis).gradient(field[..., None])[:, :, 0]
    squares = pairs.jumps(basis, np.dstack([field, gradients]))[0]
    width = mesh.with_ghosts(element_widths(positions, basis, mesh.coarse.refined_directions).max(axis=1))
    width = width[np.where(pairs.face_fraction < 1, pairs.neighbour, pairs.element)]  # the finer side's
    return pairs.max_per_element(np.sqrt(squares[:, 0] + squares[:, 1:].sum(axis=1) * width**2 / (2 * basis.degree)))


def element_widths(positions: np.ndarray, basis: Basis, dimension: int) -> np.ndarray:
    """Return the lengths (element, direction) of the edges at each element's first corner."""
    adjacent_corners = basis.degree * basis.points ** np.arange(dimension)
    return np.linalg.norm(positions[:, adjacent_corners] - positions[:, :1], axis=2)


INDICATORS = {
    "threshold": Indicator(magnitude_indicator, 0.05, lambda degree: 0),
    "function": Indicator(magnitude_indicator, 0.5, lambda degree: 0),
    "gradient": Indicator(gradient_indicator, 0.2, lambda degree: 1),
    "kelly": Indicator(kelly_indicator, 0.003, lambda degree: min(degree + 1, 4)),
    "modal": Indicator(modal_indicator, 0.003, lambda degree: min(degree, 4)),
}
