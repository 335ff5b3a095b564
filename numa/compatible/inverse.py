"""Solves with a sum of bilinear forms on one space."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from numa.compatible.space import Space
from numa.cython_kernels.forms import Form, Sampler
from numa.cython_kernels.ledger import SOLVES
from numa.cython_kernels.storage import Array
from numa.nodal.layout import chunks
from numa.sparse import Unknowns
from numa.stepping.krylov import System

Terms = Sequence[tuple[float, Form]]


class Inverse(System):
    """Of the sum of `terms`, each a factor and a form, where the `fixed` entries are zero. All methods are collective.

    The first form is a mass matrix, whose diagonal preconditions conjugate gradients. The sum is `factored` instead if
    that is asked for, or if the basis is not nodal. In a nodal basis, which loses few digits, a sum that is
    diagonal or factored needs no iterations.
    """

    most = 10_000

    @SOLVES
    def __init__(self, space: Space, terms: Terms, fixed: np.ndarray | bool = False, factored: bool = False) -> None:
        self._space = space
        self._terms = terms
        self.ranks = space.mesh.ranks
        self.solution, self.residual, self.correction, self.direction, self.image = ((one,) for one in space.workspace)
        self._solution, self._residual, self._correction, self._direction, self._image = map(_flat, space.workspace)
        self._free = 1.0 * ((self._diagonal() > 0) & ~np.asarray(fixed))
        self.weights = (Array(1, self.image[0].nodes, 1),)
        _flat(self.weights[0])[:] = self._free * space.sharing.owned
        self._factors = Factors(space, terms, self._free) if factored or not space.pair.nodal else None
        self._scale()
        self._exact = space.pair.nodal and (factored or self._is_diagonal())

    @SOLVES
    def solve(self, part: np.ndarray, vector: np.ndarray, tolerance: float) -> int:
        """Improves `vector` until that share of its residual is left, and returns the iterations. `part` is this
        rank's of the right-hand side."""
        self._residual[:] = part
        if not self._exact and self.ranks.maximum(vector.any()):
            self._add_product(vector, self._residual, -1)
        self._space.sharing.add(self._residual)
        if self._exact:
            self.precondition()
            vector[:] = self._correction
            return 0
        self._solution[:] = vector
        iterations = self.iterate(tolerance)
        vector[:] = self._solution
        return iterations

    def reweighed(self) -> None:
        """To be called when the first form's weights have changed. Old factors then serve as a preconditioner."""
        self._exact &= not self._factors
        self._scale()

    def multiply(self) -> None:
        self._image[:] = 0
        self._add_product(self._direction, self._image, 1)
        self._space.sharing.add(self._image)

    def precondition(self) -> None:
        if self._factors:
            self._factors.solve(self._residual * self._free, self._correction)
        else:
            np.multiply(self._scaling, self._residual, self._correction)

    def _add_product(self, vector: np.ndarray, out: np.ndarray, sign: int) -> None:
        for factor, form in self._terms:
            form.add(vector, out, sign * factor)

    def _scale(self) -> None:
        self._scaling = self._free / (self._diagonal() + (1 - self._free))

    def _diagonal(self) -> np.ndarray:
        factor, form = self._terms[0]
        return factor * diagonal(self._space, form.weights, self._squares)

    @cached_property
    def _squares(self) -> Sampler:
        return self._terms[0][1].test.squared()

    def _is_diagonal(self) -> bool:
        self._direction[:] = self._free * self._space.sharing.add(np.random.default_rng(0).random(self._space.size))
        self.multiply()
        return bool(self.ranks.maximum(np.abs(self._scaling * self._image - self._direction).max()) < 1e-13)


def diagonal(space: Space, weights: Array, squares: Sampler | None = None) -> np.ndarray:
    """Of the mass matrix with these `weights`. Collective."""
    count = len(space.components)
    out = np.zeros(space.size)
    own = Array(len(weights.values), count, weights.width) if count > 1 else weights
    if count > 1:
        own.values[:] = weights.values[:, :: count + 1]
    (squares or space.values.squared()).integrate(own, out)
    return space.sharing.add(out)


class Factors:
    """Each element's inner coefficients are eliminated, and the sparse solver takes those on its faces."""

    def __init__(self, space: Space, terms: Terms, free: np.ndarray) -> None:
        self._space = space
        outer = space.outer
        count = space.mesh.count
        self._inner = space.index[:, ~outer]
        self._outer = space.index[:, outer]
        inner = int((~outer).sum())
        order = np.argsort(outer, kind="stable")
        sizes = (inner, len(outer) - inner)
        self._inverses, self._coupling, condensed = (np.empty((count, sizes[i], sizes[j])) for i, j in _BLOCKS)
        for part in chunks(count, len(outer) ** 2 // 32 + 1):
            sign = (space.sign[part] * free[space.index[part]])[:, order]
            matrices = np.sum([factor * form.matrices(np.arange(count)[part]) for factor, form in terms], axis=0)
            matrices = matrices[:, order[:, None], order] * sign[:, None] * sign[..., None]
            self._inverses[part] = np.linalg.inv(matrices[:, :inner, :inner])
            self._coupling[part] = self._inverses[part] @ matrices[:, :inner, inner:]
            condensed[part] = matrices[:, inner:, inner:] - matrices[:, inner:, :inner] @ self._coupling[part]
        if outer.any():
            unknowns = Unknowns(space.mesh.ranks, *space.sharing.numbers(self._outer))
            self._local = unknowns.local
            self._entries = np.empty(len(unknowns.numbers), int)
            self._entries[self._local] = self._outer
            self._sparse = unknowns.inverse(condensed, exact=True)

    def solve(self, given: np.ndarray, out: np.ndarray) -> None:
        out[:] = 0
        within = given[self._inner]
        inner = (self._inverses @ within[..., None])[..., 0]
        if self._outer.shape[1]:
            passed = np.bincount(self._local.ravel(), (within[:, None] @ self._coupling).ravel(), len(self._entries))
            out[self._entries] = self._sparse((given * self._space.sharing.owned)[self._entries] - passed)
            inner -= (self._coupling @ out[self._outer][..., None])[..., 0]
        out[self._inner] = inner


_BLOCKS = (0, 0), (0, 1), (1, 1)


def _flat(vector: Array) -> np.ndarray:
    return vector.values.reshape(-1)
