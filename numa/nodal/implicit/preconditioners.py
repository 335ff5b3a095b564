"""This module holds the preconditioners of the Helmholtz equation for the pressure potential."""

import math
from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from numa.cython_kernels.core.basis import Basis, interpolate, lobatto
from numa.cython_kernels.core.storage import Array, Coefficients
from numa.cython_kernels.core.vectors import LinearCombination
from numa.cython_kernels.implicit.p_multigrid import ChebyshevRelaxation, DegreeProlongation, DegreeRestriction
from numa.cython_kernels.nodal.gather_scatter import GatherScatter
from numa.cython_kernels.nodal.projection import ContinuousProjection
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.hevi import build_hevi_columns
from numa.nodal.implicit.reference_waves import ReferenceWaveCoefficients
from numa.nodal.shared_nodes import NodeNumbers, SharedNodes
from numa.nodal.stability import mean_square_derivatives

COARSE_ERROR_REDUCTION = 0.3  # the factor by which Chebyshev's iteration reduces the error at degree 1
MAX_CHEBYSHEV_SWEEPS = 200  # stopping early still leaves a positive definite preconditioner


class HelmholtzPreconditioner(ABC):
    """This approximates the inverse of the Helmholtz operator. Every rank must call each method."""

    residual: Array
    correction: Array

    @abstractmethod
    def prepare(self, alpha: float) -> None:
        """Set up for the system 1 - alpha L."""

    @abstractmethod
    def apply(self) -> None:
        """Compute `correction` from `residual`."""


class HeviPreconditioner(HelmholtzPreconditioner):
    """This preconditions by the exact vertical solve, which suits elements that are much wider than tall."""

    def __init__(self, discretisation: Discretisation) -> None:
        self.residual = discretisation.array(discretisation.grid.nodes, 1)
        self.correction = discretisation.array(discretisation.grid.nodes, 1)
        self._discontinuous = discretisation.array(discretisation.grid.nodes, 1)
        self._columns = build_hevi_columns(discretisation, damped_walls=False)
        self._projection = ContinuousProjection(discretisation, self._discontinuous, self.correction, 1)

    def prepare(self, alpha: float) -> None:
        self._columns.factor(alpha)

    def apply(self) -> None:
        self._columns.precondition(self.residual, self._discontinuous)
        self._projection.run()


class AdditivePMultigrid(HelmholtzPreconditioner):
    """This is additive p-multigrid (Bramble, Pasciak and Xu 1990).

    It sums Jacobi's correction at the model's degree, the same at each halved degree, and a solve at degree 1. The
    lower degrees are continuous, for DG too. Only the operator of degree 1 is ever applied. It is inverted by
    Chebyshev's iteration, which needs no global sums.
    """

    def __init__(self, discretisation: Discretisation, reference_waves: ReferenceWaveCoefficients) -> None:
        degree = discretisation.basis.degree
        lower_degrees = [degree >> halvings for halvings in range(1, degree.bit_length())] or [1]
        levels = [
            _MultigridLevel(discretisation, discretisation.basis),
            *(_MultigridLevel(discretisation, lobatto(lower_degree)) for lower_degree in lower_degrees),
        ]
        self._levels = levels
        lowest = levels[-1]
        grid = discretisation.grid
        coupling = Array(grid.batches, 2**grid.dimension, grid.dimension)
        corners = np.arange(2**grid.dimension)
        directions = np.arange(grid.dimension)
        opposite_corners = corners[:, None] ^ (1 << directions)
        for chunk in reference_waves.coefficient_chunks():
            for level in levels:
                mass, frequencies_squared = level.set_coefficients(
                    chunk.slots, chunk.compressibility, chunk.frequencies_squared, level is levels[0]
                )
            # The loop ends on degree 1, whose edges couple their two corners.
            conductance = mass * frequencies_squared / 4
            opposite_conductance = conductance[:, opposite_corners, directions]
            coupling.write(chunk.slots, (conductance + opposite_conductance) / mass)
        for level in levels:
            level.connect(level is levels[0])
        # Gershgorin's theorem bounds the spectral radius of the operator of degree 1.
        self._spectral_radius = 2 * float(discretisation.mesh.ranks.maximum(coupling.values.sum(axis=2).max(initial=0)))
        self.residual = levels[0].residual
        self.correction = levels[0].correction
        self._increment = Array(grid.batches, coupling.nodes, 1)
        self._relaxation = ChebyshevRelaxation(
            discretisation,
            lowest.residual,
            coupling,
            lowest.correction,
            self._increment,
            lowest.gather_scatter(lowest.correction),
        )
        self._restrictions = list[DegreeRestriction]()
        self._prolongations = list[DegreeProlongation]()
        for fine, coarse in pairwise(levels):
            matrix = coarse.basis.interpolation(fine.basis.nodes)
            masses = (fine.mass, coarse.mass)
            coarse_dss = coarse.gather_scatter(coarse.residual)
            fine_dss = fine.gather_scatter(fine.correction)
            self._restrictions.append(
                DegreeRestriction(discretisation, fine.residual, matrix.T, coarse.residual, coarse_dss, masses)
            )
            self._prolongations.append(
                DegreeProlongation(
                    discretisation, coarse.correction, matrix, fine.correction, fine_dss, fine.residual, fine.diagonal
                )
            )

    def prepare(self, alpha: float) -> None:
        self._alpha_squared = alpha**2
        for sweep, level in zip(self._prolongations, self._levels, strict=False):
            sweep.alpha_squared = self._alpha_squared
            # A short step leaves nothing for the lower degrees to do.
            sweep.coarse_weight = 1 - 1 / (1 + self._alpha_squared * level.min_diagonal)

    def apply(self) -> None:
        for restrict in self._restrictions:
            restrict.run()
        lowest = self._levels[-1]
        # The eigenvalues at degree 1 lie within half_width of 1 + half_width.
        half_width = self._alpha_squared * self._spectral_radius / 2
        LinearCombination((1 / (1 + half_width), lowest.residual)).into(lowest.correction)
        LinearCombination((1, lowest.correction)).into(self._increment)
        ratio = half_width / (1 + half_width)
        sweeps_needed = math.sqrt(1 + 2 * half_width) / 2 * math.log(2 / COARSE_ERROR_REDUCTION)
        for _ in range(int(min(sweeps_needed, MAX_CHEBYSHEV_SWEEPS))):
            previous_ratio = ratio
            ratio = 1 / (2 * (1 + half_width) / half_width - ratio)
            self._relaxation.advance(self._alpha_squared, ratio * previous_ratio, 2 * ratio / half_width)
        for prolong in reversed(self._prolongations):
            prolong.run()


class _MultigridLevel:
    """This holds the fields of one degree, at which the operator has the diagonal 1 + alpha^2 `diagonal`."""

    def __init__(self, discretisation: Discretisation, basis: Basis) -> None:
        self._discretisation = discretisation
        self.basis = basis
        nodes = basis.points**discretisation.grid.dimension
        self.mass = Array(discretisation.grid.batches, nodes, 1)
        self.diagonal = Array(discretisation.grid.batches, nodes, 1)

    def set_coefficients(
        self, slots: np.ndarray, compressibility: np.ndarray, frequencies_squared: np.ndarray, highest: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Set the mass and the diagonal of some elements from coefficients at the model's nodes.

        Return the mass and `frequencies_squared` at this level's nodes. `highest` marks the model's own degree.
        """
        basis = self.basis
        dimension = self._discretisation.grid.dimension
        matrix = self._discretisation.basis.linear_interpolation(basis.nodes)
        mass = interpolate(matrix, compressibility, dimension) * basis.volume_weights(dimension)[:, None]
        frequencies_squared = interpolate(matrix, frequencies_squared, dimension)
        diagonal_1d = basis.weights @ basis.derivative**2 / basis.weights
        if highest:
            diagonal_1d = mean_square_derivatives(basis, self._discretisation.shared_nodes is not None)
        nodes = np.arange(mass.shape[1])
        by_direction = [diagonal_1d[nodes // basis.points**d % basis.points] for d in range(dimension)]
        self.mass.write(slots, mass)
        self.diagonal.write(slots, (frequencies_squared * np.transpose(by_direction)).sum(axis=2, keepdims=True))
        return mass, frequencies_squared

    def connect(self, highest: bool) -> None:
        """Number the shared nodes and allocate the vectors, once the coefficients are set. Every rank must call it."""
        discretisation = self._discretisation
        nodes = self.mass.nodes
        self._shared = self._discretisation.shared_nodes
        if not highest:
            mass = Coefficients(discretisation.grid.batches, nodes, 1)
            mass.extend(self.mass.read(np.arange(len(discretisation.layout.owned))))
            numbers = NodeNumbers(discretisation.mesh, self.basis.degree)
            self._shared = SharedNodes(discretisation.mesh, discretisation.layout, numbers, self.basis, mass)
        batches = discretisation.grid.batches + (self._shared.constraints.count if self._shared else 0)
        self.residual = Array(batches, nodes, 1)
        self.correction = Array(batches, nodes, 1)
        # This is the greatest, over all elements, of an element's least diagonal entry.
        self.min_diagonal = float(discretisation.mesh.ranks.maximum(self.diagonal.values.min(axis=1).max(initial=0)))

    def gather_scatter(self, values: Array) -> GatherScatter | None:
        """Return the direct stiffness summation of `values`, or None if this level is discontinuous."""
        return self._shared.gather_scatter(values) if self._shared else None
