"""Conjugate gradients on arrays in the kernels' layout."""

import math
from abc import ABC, abstractmethod

import numpy as np

from numa.amr.ranks import Ranks
from numa.cython_kernels.storage import Array
from numa.cython_kernels.sums import Sum, inner_product
from numa.model import Unconverged

Vector = tuple[Array, ...]


def combine(out: Vector, *terms: tuple[float, Vector]) -> None:
    for part, array in enumerate(out):
        Sum(*[(factor, vector[part]) for factor, vector in terms]).into(array)


class System(ABC):
    """A matrix that is positive, and symmetric under the `weights`, with the vectors on which its sweeps work."""

    ranks: Ranks
    most: int  # iterations
    weights: Vector
    solution: Vector
    residual: Vector
    correction: Vector
    direction: Vector
    image: Vector
    memory: list[tuple[Vector, Vector, float]]  # to be emptied when the matrix changes

    @abstractmethod
    def multiply(self) -> None:
        """From `direction` to `image`."""

    @abstractmethod
    def precondition(self) -> None:
        """From `residual` to `correction`, which may be the same."""

    def allowed(self) -> float:
        """The squared residual that the present solution may leave, whatever the tolerance."""
        return math.inf

    def dot(self, a: Vector, b: Vector) -> float:
        return self.ranks.total(np.concatenate(list(map(inner_product, self.weights, a, b))))

    def converge(self, tolerance: float) -> int:
        """Solve for the right-hand side in `residual`, and return the iterations. Collective.

        It starts from the best mixture of what the solves in `memory` found (Fischer 1998).
        """
        first = self.dot(self.residual, self.residual)
        combine(self.solution, (0, self.residual))
        for direction, image, curvature in self.memory:
            self._descend(direction, image, curvature)
        found = _copy(self.solution)
        image = _copy(self.residual)
        iterations = self.iterate(tolerance, first)
        combine(found, (1, self.solution), (-1, found))
        combine(image, (1, image), (-1, self.residual))
        if (curvature := self.dot(found, image)) > 0:
            self.memory.append((found, image, curvature))
        return iterations

    def iterate(self, tolerance: float, first: float | None = None) -> int:
        """Improve the `solution` until its `residual` is that share of the `first`, which is squared. Collective.

        Each direction is made conjugate to the last explicitly (Notay 2000), which forgives slight asymmetry.
        """
        iterations = 0
        curvature = 0.0
        size = self.dot(self.residual, self.residual)
        first = size if first is None else first
        while size > (wanted := tolerance**2 * first) or size > (wanted := self.allowed()):
            if iterations == self.most:
                raise Unconverged(math.sqrt(size / first), math.sqrt(wanted / first), iterations)
            self.precondition()
            earlier = [(-self.dot(self.correction, self.image) / curvature, self.direction)] if iterations else []
            combine(self.direction, (1, self.correction), *earlier)
            self.multiply()
            curvature = self.dot(self.direction, self.image) or math.nan
            self._descend(self.direction, self.image, curvature)
            size = self.dot(self.residual, self.residual)
            iterations = iterations + 1
        return iterations

    def _descend(self, direction: Vector, image: Vector, curvature: float) -> None:
        length = self.dot(direction, self.residual) / curvature
        combine(self.solution, (1, self.solution), (length, direction))
        combine(self.residual, (1, self.residual), (-length, image))


def _copy(vector: Vector) -> Vector:
    copy = tuple(Array(len(part.values), part.nodes, part.width) for part in vector)
    combine(copy, (1, vector))
    return copy
