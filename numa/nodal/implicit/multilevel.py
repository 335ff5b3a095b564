"""Preconditioners for the Helmholtz equation of the level."""

import math
from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np

from numa.cython_kernels.basis import Basis, interpolate, lobatto
from numa.cython_kernels.continuity import Continuity
from numa.cython_kernels.degrees import Prolong, Relax, Restrict
from numa.cython_kernels.storage import Array, Coefficients
from numa.cython_kernels.sums import Closing, Sum
from numa.nodal.discretisation import Discretisation
from numa.nodal.implicit.calm import Calm
from numa.nodal.implicit.vertical import columns_of
from numa.nodal.shared_nodes import NodeNumbers, SharedNodes
from numa.nodal.stability import squared_slopes

COARSE_ERROR = 0.3
MOST_SWEEPS = 200  # at degree 1; fewer than are due still leave a positive preconditioner


class Preconditioner(ABC):
    """Takes a `residual` to a `correction`."""

    residual: Array
    correction: Array

    @abstractmethod
    def prepare(self, alpha: float) -> None: ...

    @abstractmethod
    def apply(self) -> None: ...


class ByColumns(Preconditioner):
    """The exact vertical solve, for flat elements."""

    def __init__(self, nodal: Discretisation) -> None:
        self.residual, self.correction, self._broken = (nodal.array(nodal.grid.nodes, 1) for _ in range(3))
        self._columns = columns_of(nodal, False)
        self._closing = Closing(nodal, self._broken, self.correction, 1)

    def prepare(self, alpha: float) -> None:
        self._columns.factor(alpha)

    def apply(self) -> None:
        self._columns.precondition(self.residual, self._broken)
        self._closing.run()


class Multilevel(Preconditioner):
    """Additive p-multigrid (Bramble, Pasciak and Xu 1990): the sum of Jacobi's correction at the model's degree, at
    each halved degree, and a solve at degree 1. The lower degrees are continuous, for DG too.

    It needs no operator but the lowest. That is solved by Chebyshev's iteration, which takes no global sums.
    """

    def __init__(self, nodal: Discretisation, calm: Calm) -> None:
        degree = nodal.basis.degree
        lower = [degree >> halvings for halvings in range(1, degree.bit_length())] or [1]
        self._levels = levels = [_Level(nodal, nodal.basis), *(_Level(nodal, lobatto(one)) for one in lower)]
        lowest = levels[-1]
        grid = nodal.grid
        coupling = Array(grid.batches, 2**grid.dimension, grid.dimension)
        corners = np.arange(2**grid.dimension)
        directions = np.arange(grid.dimension)
        for part in calm.parts():
            for level in levels:
                mass, squares = level.take(part.slots, part.capacity, part.squares, level is levels[0])
            conductance = mass * squares / 4
            across = conductance[:, corners[:, None] ^ 1 << directions, directions]
            coupling.write(part.slots, (conductance + across) / mass)
        for level in levels:
            level.connect(level is levels[0])
        self._radius = 2 * float(nodal.mesh.ranks.maximum(coupling.values.sum(axis=2).max(initial=0)))
        self.residual = levels[0].residual
        self.correction = levels[0].correction
        self._change = Array(grid.batches, coupling.nodes, 1)
        self._relax = Relax(
            nodal, lowest.residual, coupling, lowest.correction, self._change, lowest.closing(lowest.correction)
        )
        self._down = list[Restrict]()
        self._up = list[Prolong]()
        for fine, coarse in pairwise(levels):
            matrix = coarse.basis.interpolation(fine.basis.nodes)
            masses = (fine.mass, coarse.mass)
            lowered = coarse.closing(coarse.residual)
            raised = fine.closing(fine.correction)
            self._down.append(Restrict(nodal, fine.residual, matrix.T, coarse.residual, lowered, masses))
            self._up.append(
                Prolong(nodal, coarse.correction, matrix, fine.correction, raised, fine.residual, fine.diagonal)
            )

    def prepare(self, alpha: float) -> None:
        self._square = alpha**2
        for sweep, level in zip(self._up, self._levels, strict=False):
            # A short step leaves nothing for the lower degrees to do.
            sweep.square = self._square
            sweep.share = 1 - 1 / (1 + self._square * level.least)

    def apply(self) -> None:
        for restrict in self._down:
            restrict.run()
        lowest = self._levels[-1]
        spread = self._square * self._radius / 2
        Sum((1 / (1 + spread), lowest.residual)).into(lowest.correction)
        Sum((1, lowest.correction)).into(self._change)
        ratio = spread / (1 + spread)
        for _ in range(int(min(math.sqrt(1 + 2 * spread) / 2 * math.log(2 / COARSE_ERROR), MOST_SWEEPS))):
            last = ratio
            ratio = 1 / (2 * (1 + spread) / spread - ratio)
            self._relax.advance(self._square, ratio * last, 2 * ratio / spread)
        for prolong in reversed(self._up):
            prolong.run()


class _Level:
    """Fields of one degree, whose operator has the diagonal 1 + alpha^2 `diagonal`."""

    def __init__(self, nodal: Discretisation, basis: Basis) -> None:
        self._nodal = nodal
        self.basis = basis
        nodes = basis.points**nodal.grid.dimension
        self.mass, self.diagonal = (Array(nodal.grid.batches, nodes, 1) for _ in range(2))

    def take(
        self, slots: np.ndarray, capacity: np.ndarray, squares: np.ndarray, highest: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """From the model's nodes. Returns the mass and the squares on its own."""
        basis = self.basis
        dimension = self._nodal.grid.dimension
        matrix = self._nodal.basis.linear_interpolation(basis.nodes)
        mass = interpolate(matrix, capacity, dimension) * basis.volume_weights(dimension)[:, None]
        squares = interpolate(matrix, squares, dimension)
        line = basis.weights @ basis.derivative**2 / basis.weights
        if highest:
            line = squared_slopes(basis, self._nodal.shared is not None)
        each = [line[np.arange(mass.shape[1]) // basis.points**d % basis.points] for d in range(dimension)]
        self.mass.write(slots, mass)
        self.diagonal.write(slots, (squares * np.transpose(each)).sum(axis=2, keepdims=True))
        return mass, squares

    def connect(self, highest: bool) -> None:
        nodal = self._nodal
        nodes = self.mass.nodes
        self._shared = self._nodal.shared
        if not highest:
            mass = Coefficients(nodal.grid.batches, nodes, 1)
            mass.extend(self.mass.read(np.arange(len(nodal.layout.owned))))
            numbers = NodeNumbers(nodal.mesh, self.basis.degree)
            self._shared = SharedNodes(nodal.mesh, nodal.layout, numbers, self.basis, mass)
        batches = nodal.grid.batches + (self._shared.constraints.count if self._shared else 0)
        self.residual = Array(batches, nodes, 1)
        self.correction = Array(batches, nodes, 1)
        self.least = float(nodal.mesh.ranks.maximum(self.diagonal.values.min(axis=1).max(initial=0)))

    def closing(self, values: Array) -> Continuity | None:
        return self._shared.continuity(values) if self._shared else None
