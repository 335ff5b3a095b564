"""This is the preconditioned conjugate gradient method, on arrays in the kernels' layout."""

import math
from abc import ABC, abstractmethod

import numpy as np

from numa.amr.parallel.ranks import Ranks
from numa.core.errors import ConvergenceError
from numa.cython_kernels.core.storage import Array
from numa.cython_kernels.core.vectors import LinearCombination, inner_product

Vector = tuple[Array, ...]


def linear_combination(out: Vector, *terms: tuple[float, Vector]) -> None:
    """Set `out` to the sum of factor * vector over the `terms`, which may include `out` itself."""
    for component, array in enumerate(out):
        LinearCombination(*[(factor, vector[component]) for factor, vector in terms]).into(array)


class ConjugateGradientSystem(ABC):
    """A subclass gives a matrix A that is positive definite, and symmetric in the inner product with `weights`.

    It also owns the vectors on which its sweeps work. In the usual notation `solution` is x, `residual` is r,
    `correction` is the preconditioned residual z, `direction` is p and `matrix_product` is A p.
    """

    ranks: Ranks
    max_iterations: int
    weights: Vector
    solution: Vector
    residual: Vector
    correction: Vector
    direction: Vector
    matrix_product: Vector
    # Each earlier solve leaves its increment d, A d and d . A d. Empty the list when the matrix changes.
    previous_solutions: list[tuple[Vector, Vector, float]]

    @abstractmethod
    def multiply(self) -> None:
        """Multiply `direction` by the matrix, into `matrix_product`."""

    @abstractmethod
    def precondition(self) -> None:
        """Apply the preconditioner to `residual`, into `correction`, which may be the same vector."""

    def max_squared_residual(self) -> float:
        """Return the largest squared residual that the present solution may leave, whatever the tolerance."""
        return math.inf

    def dot(self, a: Vector, b: Vector) -> float:
        """Return the weighted inner product, which does not depend on the partition. Every rank must call it."""
        return self.ranks.reproducible_sum(np.concatenate(list(map(inner_product, self.weights, a, b))))

    def solve_with_projection(self, tolerance: float) -> int:
        """Solve for the right-hand side in `residual`, and return the number of iterations. Every rank must call it.

        The first guess is the projection onto the `previous_solutions` (Fischer 1998).
        """
        initial_norm_squared = self.dot(self.residual, self.residual)
        linear_combination(self.solution, (0, self.residual))
        for direction, product, curvature in self.previous_solutions:
            self._line_search(direction, product, curvature)
        increment = _copy(self.solution)
        product = _copy(self.residual)
        iterations = self.iterate(tolerance, initial_norm_squared)
        linear_combination(increment, (1, self.solution), (-1, increment))
        linear_combination(product, (1, product), (-1, self.residual))
        curvature = self.dot(increment, product)
        if curvature > 0:
            self.previous_solutions.append((increment, product, curvature))
        return iterations

    def iterate(self, tolerance: float, initial_norm_squared: float | None = None) -> int:
        """Iterate until the norm of `residual` falls to `tolerance` times its initial value, and return the count.

        Each direction is made conjugate to the last explicitly (flexible CG; Notay 2000), which tolerates slight
        asymmetry. Every rank must call it.
        """
        iterations = 0
        curvature = 0.0
        norm_squared = self.dot(self.residual, self.residual)
        initial_norm_squared = norm_squared if initial_norm_squared is None else initial_norm_squared
        while True:
            target = tolerance**2 * initial_norm_squared
            if not norm_squared > target:
                target = self.max_squared_residual()
            if not norm_squared > target:  # a NaN also ends the iteration
                break
            if iterations == self.max_iterations:
                raise ConvergenceError(
                    math.sqrt(norm_squared / initial_norm_squared), math.sqrt(target / initial_norm_squared), iterations
                )
            self.precondition()
            if iterations:
                beta = -self.dot(self.correction, self.matrix_product) / curvature
                linear_combination(self.direction, (1, self.correction), (beta, self.direction))
            else:
                linear_combination(self.direction, (1, self.correction))
            self.multiply()
            curvature = self.dot(self.direction, self.matrix_product) or math.nan
            self._line_search(self.direction, self.matrix_product, curvature)
            norm_squared = self.dot(self.residual, self.residual)
            iterations += 1
        return iterations

    def _line_search(self, direction: Vector, product: Vector, curvature: float) -> None:
        """Minimise the error along `direction`, given its `product` with the matrix and their inner product."""
        alpha = self.dot(direction, self.residual) / curvature
        linear_combination(self.solution, (1, self.solution), (alpha, direction))
        linear_combination(self.residual, (1, self.residual), (-alpha, product))


def _copy(vector: Vector) -> Vector:
    copy = tuple(Array(len(part.values), part.nodes, part.width) for part in vector)
    linear_combination(copy, (1, vector))
    return copy
