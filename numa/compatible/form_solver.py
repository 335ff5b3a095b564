"""Linear solves with a sum of bilinear forms on one space, such as a mass matrix or a Helmholtz operator."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from numa.compatible.space import FormSpace
from numa.core.batches import chunks
from numa.cython_kernels.compatible.forms import BasisEvaluator, BilinearForm
from numa.cython_kernels.core.profiler import SOLVES_TIMER
from numa.cython_kernels.core.storage import Array
from numa.numerics.krylov import ConjugateGradientSystem
from numa.numerics.sparse import Unknowns

FormTerms = Sequence[tuple[float, BilinearForm]]


class FormSolver(ConjugateGradientSystem):
    """Solves with the sum of `terms`, each a factor and a form, where the `fixed` entries are zero.

    The first form must be a mass matrix, whose diagonal preconditions conjugate gradients. The factors of the whole sum
    take its place if `factored` is true, or if the basis is not nodal. A nodal basis loses few digits, so there a sum
    that is diagonal or factored needs no iterations. Every rank must call its methods.
    """

    max_iterations = 10_000

    @SOLVES_TIMER
    def __init__(
        self, space: FormSpace, terms: FormTerms, fixed: np.ndarray | bool = False, factored: bool = False
    ) -> None:
        self._space = space
        self._terms = terms
        self.ranks = space.mesh.ranks
        solution, residual, correction, direction, product = space.workspace
        self.solution = (solution,)
        self.residual = (residual,)
        self.correction = (correction,)
        self.direction = (direction,)
        self.matrix_product = (product,)
        self._solution = _flat_view(solution)
        self._residual = _flat_view(residual)
        self._correction = _flat_view(correction)
        self._direction = _flat_view(direction)
        self._product = _flat_view(product)
        is_free = (self._mass_diagonal() > 0) & ~np.asarray(fixed)  # The padding has a zero diagonal.
        self._free = is_free.astype(float)
        self.weights = (Array(1, product.nodes, 1),)
        _flat_view(self.weights[0])[:] = self._free * space.sharing.owned
        self._factors = CondensedFactors(space, terms, self._free) if factored or not space.pair.nodal else None
        self._update_jacobi()
        self._is_direct = space.pair.nodal and (factored or self._is_diagonal())

    @SOLVES_TIMER
    def solve(self, load: np.ndarray, vector: np.ndarray, tolerance: float) -> int:
        """Improve `vector` until the fraction `tolerance` of its residual is left, and return the iterations.

        `load` is this rank's part of the right-hand side, before it is summed over the ranks.
        """
        self._residual[:] = load
        if not self._is_direct and self.ranks.maximum(vector.any()):
            self._add_product(vector, self._residual, -1)
        self._space.sharing.add(self._residual)
        if self._is_direct:
            self.precondition()
            vector[:] = self._correction
            return 0
        self._solution[:] = vector
        iterations = self.iterate(tolerance)
        vector[:] = self._solution
        return iterations

    def update_weights(self) -> None:
        """Take note that the first form's weights have changed. Any factors then serve only as a preconditioner."""
        if self._factors:
            self._is_direct = False
        self._update_jacobi()

    def multiply(self) -> None:
        self._product[:] = 0
        self._add_product(self._direction, self._product, 1)
        self._space.sharing.add(self._product)

    def precondition(self) -> None:
        if self._factors:
            self._factors.solve(self._residual * self._free, self._correction)
        else:
            np.multiply(self._inverse_diagonal, self._residual, self._correction)

    def _add_product(self, vector: np.ndarray, out: np.ndarray, sign: int) -> None:
        for factor, form in self._terms:
            form.add(vector, out, sign * factor)

    def _update_jacobi(self) -> None:
        self._inverse_diagonal = self._free / (self._mass_diagonal() + (1 - self._free))

    def _mass_diagonal(self) -> np.ndarray:
        factor, form = self._terms[0]
        return factor * mass_diagonal(self._space, form.weights, self._squared_basis)

    @cached_property
    def _squared_basis(self) -> BasisEvaluator:
        _, form = self._terms[0]
        return form.test.square_basis()

    def _is_diagonal(self) -> bool:
        """Return whether the inverse diagonal undoes the product with a random vector."""
        random_vector = self._space.sharing.add(np.random.default_rng(0).random(self._space.size))
        self._direction[:] = self._free * random_vector
        self.multiply()
        error = np.abs(self._inverse_diagonal * self._product - self._direction).max()
        return bool(self.ranks.maximum(error) < 1e-13)


def mass_diagonal(space: FormSpace, weights: Array, squared_basis: BasisEvaluator | None = None) -> np.ndarray:
    """Return the diagonal of the mass matrix with these `weights`. Every rank must call it."""
    components = len(space.components)
    diagonal_weights = weights
    if components > 1:
        diagonal_weights = Array(len(weights.values), components, weights.width)
        diagonal_weights.values[:] = weights.values[:, :: components + 1]
    squared_basis = squared_basis or space.values.square_basis()
    diagonal = np.zeros(space.size)
    squared_basis.integrate(diagonal_weights, diagonal)
    return space.sharing.add(diagonal)


class CondensedFactors:
    """Solves directly, by static condensation. Every rank must call its methods.

    Each element's interior coefficients are eliminated, and the sparse solver factors the Schur complement between
    those on the faces. `free` is 0 at the entries that are fixed, and 1 elsewhere.
    """

    def __init__(self, space: FormSpace, terms: FormTerms, free: np.ndarray) -> None:
        self._space = space
        is_shared = space.is_shared
        count = space.mesh.count
        self._interior_entries = space.index[:, ~is_shared]
        self._face_entries = space.index[:, is_shared]
        interior_count = int((~is_shared).sum())
        face_count = len(is_shared) - interior_count
        interior = slice(interior_count)
        face = slice(interior_count, None)
        order = np.argsort(is_shared, kind="stable")  # This puts the interior coefficients first.
        self._interior_inverses = np.empty((count, interior_count, interior_count))
        self._coupling = np.empty((count, interior_count, face_count))
        schur_complements = np.empty((count, face_count, face_count))
        for chunk in chunks(count, len(is_shared) ** 2 // 32 + 1):
            elements = np.arange(count)[chunk]
            sign = (space.sign[chunk] * free[space.index[chunk]])[:, order]
            matrices = np.sum([factor * form.element_matrices(elements) for factor, form in terms], axis=0)
            matrices = matrices[:, order[:, None], order] * sign[:, None] * sign[..., None]
            self._interior_inverses[chunk] = np.linalg.inv(matrices[:, interior, interior])
            self._coupling[chunk] = self._interior_inverses[chunk] @ matrices[:, interior, face]
            schur_complements[chunk] = matrices[:, face, face] - matrices[:, face, interior] @ self._coupling[chunk]
        if is_shared.any():
            unknowns = Unknowns(space.mesh.ranks, *space.sharing.numbers(self._face_entries))
            self._face_unknowns = unknowns.local
            self._unknown_entries = np.empty(len(unknowns.numbers), int)
            self._unknown_entries[self._face_unknowns] = self._face_entries
            self._sparse_inverse = unknowns.inverse(schur_complements, exact=True)

    def solve(self, right_hand_side: np.ndarray, out: np.ndarray) -> None:
        """Solve for a `right_hand_side` that has been summed over the ranks."""
        out[:] = 0
        interior_load = right_hand_side[self._interior_entries]
        interior_solution = (self._interior_inverses @ interior_load[..., None])[..., 0]
        if self._face_entries.shape[1]:
            eliminated = (interior_load[:, None] @ self._coupling).ravel()
            eliminated_load = np.bincount(self._face_unknowns.ravel(), eliminated, len(self._unknown_entries))
            face_load = (right_hand_side * self._space.sharing.owned)[self._unknown_entries]
            out[self._unknown_entries] = self._sparse_inverse(face_load - eliminated_load)
            interior_solution -= (self._coupling @ out[self._face_entries][..., None])[..., 0]
        out[self._interior_entries] = interior_solution


def _flat_view(vector: Array) -> np.ndarray:
    return vector.values.reshape(-1)
