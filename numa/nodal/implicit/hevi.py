"""This module treats the fast waves along columns implicitly, by direct solves: the HEVI method."""

import math

import numpy as np

from numa.amr.forest import mesh
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination
from numa.cython_kernels.implicit.column_solve import HeviColumns
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.reference_waves import ReferenceWaveCoefficients
from numa.nodal.implicit.solver import ImplicitWaveSolver

# The phase, in radians, by which the terms that L misses may advance the shortest vertical wave in one stage.
MAX_PHASE_ERROR = 0.02


def build_hevi_columns(discretisation: Discretisation, damped_walls: bool) -> HeviColumns:
    """Build the column solver, with the matrix Q of the vertical derivative integrated against the basis.

    Q includes centred fluxes between elements, which cancel where CG's elements share a node.
    """
    assert isinstance(discretisation.mesh, mesh.ColumnMesh)
    basis = discretisation.basis
    layers = discretisation.mesh.coarse.layers
    periodic = discretisation.mesh.coarse.periodic[-1]
    unshared_rows = np.arange(layers * basis.points).reshape(layers, -1)
    node_rows = discretisation.mesh.levels(basis.degree) if discretisation.shared_nodes else unshared_rows
    if periodic:  # interleaving the two halves of a periodic column keeps its matrix banded
        node_rows = np.minimum(2 * node_rows, 2 * (node_rows.max() - node_rows) + 1)
    derivative = np.zeros((node_rows.max() + 1,) * 2)
    element_derivative = basis.weights[:, None] * basis.derivative
    np.add.at(
        derivative,
        (node_rows[:, :, None], node_rows[:, None]),
        np.where(np.abs(element_derivative) > 1e-12, element_derivative, 0),
    )
    interfaces = layers if periodic else layers - 1
    below = node_rows[:interfaces, -1]
    above = np.roll(node_rows[:, 0], -1)[:interfaces]
    for row in (below, above):
        np.add.at(derivative, (row, above), 0.5)
        np.add.at(derivative, (row, below), -0.5)
    return HeviColumns(discretisation, node_rows, derivative, damped_walls and not periodic)


class HeviSolver(ImplicitWaveSolver):
    """This solves the horizontally explicit, vertically implicit (HEVI) system.

    The LU factors are those of the reference state, and are reused while the step keeps its length. But whatever L
    misses of the true waves is explicit, so air that departs far from the reference is linearised anew for each step.
    """

    def __init__(self, discretisation: Discretisation, reference_waves: ReferenceWaveCoefficients) -> None:
        self._columns = build_hevi_columns(discretisation, damped_walls=True)
        self._ranks = discretisation.mesh.ranks
        self._max_frequency = (
            math.sqrt(reference_waves.max_frequencies_squared[-1]) * discretisation.basis.degree**2 / 2
        )
        self._factored_alpha: float | None = None  # None unless the factors are those of the reference state

    def linearise(self, q: Array, alpha: float) -> None:
        self._q = q
        allowed_departure = MAX_PHASE_ERROR / (alpha * self._max_frequency)
        if self._ranks.maximum(self._columns.departs_from_reference(q, allowed_departure)):
            self._columns.factor(alpha, q)
            self._factored_alpha = None
        elif self._factored_alpha != alpha:
            self._columns.factor(alpha)
            self._factored_alpha = alpha

    def solve(self, rhs: LinearCombination, base: LinearCombination, out: Array, tolerance: float) -> int:
        self._columns.solve(rhs, base, self._q, out)
        return 0
